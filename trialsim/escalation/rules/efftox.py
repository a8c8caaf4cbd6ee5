"""EffTox: the admissible dose with the highest utility, without skipping an untried dose."""

import threading
from typing import NamedTuple

import numpy as np

from trialsim.compiled import kernel
from trialsim.escalation.history import (
    ADMISSIBLE,
    EFFECTIVE,
    EFFECTIVE_DRAWS,
    EFFICACY,
    ENDING,
    NO_DOSE,
    POOR_SAMPLE,
    SAFE,
    TOXICITY,
    UTILITY,
    Advice,
    History,
    choose,
    recommend,
    tried,
)
from trialsim.escalation.rules.efftox_posterior import Sampler, fit_efftox, new_sampler
from trialsim.escalation.rules.efftox_spec import EffTox
from trialsim.escalation.rules.trade_off import TradeOff, utility_of
from trialsim.estimates import Array
from trialsim.randomness import key_of, stream
from trialsim.readout import Ending

_FEW_DRAWS = 200
# The hash starts from an arbitrary key. From 0, some counts would hash to 0, like an empty slot.
_FIRST_KEY = key_of("counts")
_KEPT_FIGURES = 2**21  # at most: 16 MB for each worker
_MANY_ANALYSES = 10_000
_last = threading.local()


class EffToxRule(NamedTuple):
    sampler: Sampler
    trade_off: TradeOff
    eff_cutoff: float
    tox_cutoff: float
    # Posteriors already found, by a hash of their counts. Trials often meet the same ones.
    keys: Array  # [slot]
    kept: Array  # [slot, figure, dose]
    kept_draws: Array


def new_efftox(efftox: EffTox, doses: tuple[float, ...], analyses: int) -> EffToxRule:
    keys, kept, kept_draws = _cache(efftox, doses, analyses)
    return EffToxRule(
        sampler=new_sampler(efftox, doses),
        trade_off=TradeOff.of(efftox.contour),
        eff_cutoff=efftox.eff_cutoff,
        tox_cutoff=efftox.tox_cutoff,
        keys=keys,
        kept=kept,
        kept_draws=kept_draws,
    )


def _cache(efftox: EffTox, doses: tuple[float, ...], analyses: int) -> tuple[Array, Array, Array]:
    """A long simulation takes over the posteriors that its thread found in the one before it.

    They depend only on the counts, so a run's blocks can share them.
    """

    def empty(slots: int) -> tuple[Array, Array, Array]:
        return np.zeros(slots, np.uint64), np.zeros((slots, UTILITY, len(doses))), np.zeros(slots)

    most = _KEPT_FIGURES // (UTILITY * len(doses))
    if analyses < _MANY_ANALYSES:
        return empty(min(2 * analyses, most))
    if getattr(_last, "model", None) != (model := (efftox, doses, most)):
        _last.model, _last.cache = model, empty(most)
    return _last.cache


@recommend.register(EffToxRule)
def _recommend(rule: EffToxRule, history: History, advice: Advice) -> None:
    slot, figures = _posterior(rule, history.outcomes[1:]), advice.by_dose
    lowest, highest = tried(history)
    best, some_safe = NO_DOSE, False
    for dose in range(figures.shape[1]):
        for figure in range(UTILITY):
            figures[figure, dose] = rule.kept[slot, figure, dose]
        utility = utility_of(rule.trade_off, figures[EFFICACY, dose], figures[TOXICITY, dose])
        safe = figures[SAFE, dose] > rule.tox_cutoff
        admissible = safe and figures[EFFECTIVE, dose] > rule.eff_cutoff
        figures[UTILITY, dose], figures[ADMISSIBLE, dose] = utility, admissible
        if lowest - 1 <= dose <= highest + 1:
            some_safe = some_safe or safe
            if admissible and (best == NO_DOSE or utility > figures[UTILITY, best]):
                best = dose
    choose(advice, best, best)
    if best == NO_DOSE and some_safe:
        advice.choice[ENDING] = Ending.FUTILE.value
    advice.facts[EFFECTIVE_DRAWS] = rule.kept_draws[slot]
    advice.choice[POOR_SAMPLE] = rule.kept_draws[slot] < _FEW_DRAWS


@kernel
def _posterior(rule: EffToxRule, outcomes: Array) -> int:
    """The slot of the cache that holds the posterior for these outcomes, computed if need be."""
    key = _FIRST_KEY
    for counts in outcomes:
        packed = counts[0] | counts[1] << 15 | counts[2] << 30 | counts[3] << 45
        key = stream(key, np.uint64(packed))
    slot = np.int64(key % np.uint64(len(rule.keys)))
    if rule.keys[slot] != key:
        rule.kept_draws[slot] = fit_efftox(rule.sampler, outcomes, rule.kept[slot])
        rule.keys[slot] = key
    return int(slot)
