"""Whether a look ends enrolment, and why."""

from typing import NamedTuple

from trialsim.analysis.model import Contrast, Fit
from trialsim.analysis.scores import Scores
from trialsim.compiled import kernel
from trialsim.parallel.design import MAX_LOOKS, Design, StoppingRule
from trialsim.readout import Stop

_UTILITY = -1


class _Rule(NamedTuple):
    from_look: int
    threshold: float
    contrast: int  # a row of `Fit.prob_contrast`, or _UTILITY


class Rules(NamedTuple):
    futility: _Rule
    success: _Rule


_NEVER = _Rule(MAX_LOOKS + 1, 0.0, _UTILITY)


def new_rules(design: Design) -> tuple[Rules, list[Contrast]]:
    """The rules, and the contrasts that the model must compute for them."""
    contrasts: list[Contrast] = []

    def compiled(rule: StoppingRule, threshold: float) -> _Rule:
        if rule.margin is None:
            return _Rule(rule.from_look, threshold, _UTILITY)
        contrasts.append(
            Contrast(0 if rule.reads == "effect" else design.arm_count - 1, rule.margin)
        )
        return _Rule(rule.from_look, threshold, len(contrasts) - 1)

    futility = compiled(design.futility, design.futility.below) if design.futility else _NEVER
    success = compiled(design.success, design.success.above) if design.success else _NEVER
    return Rules(futility, success), contrasts


@kernel
def verdict(rules: Rules, look: int, fit: Fit, scores: Scores) -> int:
    """Looks count from 1. Where both rules hold, futility wins."""
    futility, success = rules
    if look >= futility.from_look and _highest(futility, fit, scores) < futility.threshold:
        return Stop.FUTILITY.value
    if look >= success.from_look and _highest(success, fit, scores) > success.threshold:
        return Stop.SUCCESS.value
    return Stop.COMPLETED.value


@kernel
def _highest(rule: _Rule, fit: Fit, scores: Scores) -> float:
    by_dose = scores.prob_csmu if rule.contrast == _UTILITY else fit.prob_contrast[rule.contrast]
    highest = 0.0
    for probability in by_dose:
        highest = max(highest, probability)
    return highest
