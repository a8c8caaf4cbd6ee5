"""The rules of an interim analysis: stopping for futility or success, and arm dropping."""

from typing import NamedTuple

from trialsim.analysis.model import Contrast, Fit
from trialsim.analysis.scores import Scores
from trialsim.arms import Arms, Role
from trialsim.compiled import kernel
from trialsim.estimates import Array
from trialsim.parallel.design import Design
from trialsim.parallel.rules import PosteriorRule
from trialsim.parallel.timeline import MAX_LOOKS
from trialsim.readout import Stop

_UTILITY = -1


class _Rule(NamedTuple):
    from_look: int
    threshold: float
    contrast: int  # a row of `Fit.prob_contrast`, or _UTILITY


class Rules(NamedTuple):
    futility: _Rule
    success: _Rule
    dropping: _Rule
    keep_at_least: int

    @property
    def read_utility(self) -> bool:
        rules = self.futility, self.success, self.dropping
        return any(rule.contrast == _UTILITY and rule is not _NEVER for rule in rules)


_NEVER = _Rule(MAX_LOOKS + 1, 0.0, _UTILITY)


def new_rules(design: Design, arms: Arms) -> tuple[Rules, list[Contrast]]:
    """The rules, and the contrasts that the model must compute for them."""
    contrasts: list[Contrast] = []

    def compiled(rule: PosteriorRule | None, threshold: str) -> _Rule:
        if rule is None:
            return _NEVER
        row = _UTILITY
        if rule.margin is not None:
            against = Role.CONTROL if rule.reads == "effect" else Role.COMPARATOR
            contrast = Contrast(arms.position(against), rule.margin)
            if contrast not in contrasts:
                contrasts.append(contrast)
            row = contrasts.index(contrast)
        return _Rule(rule.from_look, getattr(rule, threshold), row)

    rules = Rules(
        compiled(design.futility, "below"),
        compiled(design.success, "above"),
        compiled(design.dropping, "below"),
        design.dropping.keep_at_least if design.dropping else 0,
    )
    return rules, contrasts


@kernel
def verdict(rules: Rules, look: int, fit: Fit, scores: Scores, eligible: Array) -> int:
    """Looks count from 1. Where both rules hold, futility wins."""
    futility, success = rules.futility, rules.success
    if look >= futility.from_look and highest(futility, fit, scores, eligible) < futility.threshold:
        return Stop.FUTILITY.value
    if look >= success.from_look and highest(success, fit, scores, eligible) > success.threshold:
        return Stop.SUCCESS.value
    return Stop.COMPLETED.value


@kernel
def highest(rule: _Rule, fit: Fit, scores: Scores, eligible: Array) -> float:
    most = 0.0
    for dose in range(len(eligible)):
        most = max(most, _read(rule, fit, scores, dose) * eligible[dose])
    return most


@kernel
def _read(rule: _Rule, fit: Fit, scores: Scores, dose: int) -> float:
    if rule.contrast == _UTILITY:
        return scores.prob_csmu[dose]
    return fit.prob_contrast[rule.contrast, dose]


@kernel
def drop_doses(
    rules: Rules, look: int, fit: Fit, scores: Scores, eligible: Array, enrolling: Array
) -> None:
    """Drop the worst dose first, as long as enough stay open. In a tie, drop the higher dose."""
    if look < rules.dropping.from_look:
        return
    for _ in range(enrolling.sum() - rules.keep_at_least):
        worst, least = -1, rules.dropping.threshold
        for dose in range(len(enrolling) - 1, -1, -1):
            probability = _read(rules.dropping, fit, scores, dose)
            if enrolling[dose] and probability < least:
                worst, least = dose, probability
        if worst >= 0:
            eligible[worst] = enrolling[worst] = False
