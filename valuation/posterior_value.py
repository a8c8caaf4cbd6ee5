"""What a sponsor makes of a readout: Phase 3's doses, size, assurance and expected value.

Nothing here sees the truth. `posterior_doses.py` has the posterior that these are averaged over.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from trialsim.arms import FIRST_DOSE
from trialsim.estimates import Array
from trialsim.families.family import Family
from trialsim.readout import Readout, Stop
from valuation.decision import Decision
from valuation.flows import Leaf, expected_value, leaves_of
from valuation.go_function import reading_of_function
from valuation.market import Market
from valuation.phase3.endings import Dose, endings, prob_success
from valuation.phase3.power import results_needed
from valuation.phase3.spec import Phase3
from valuation.posterior_doses import Normal, PosteriorDoses, posterior_effects

_SIZES = 13
_SET_ASIDE = 1e9


def sizes_to_try(phase3: Phase3, count: int = _SIZES) -> Array:
    if phase3.size == "fixed":
        return np.array([phase3.per_arm], float)
    return np.unique(np.geomspace(phase3.least_per_arm, phase3.max_per_arm, count).round())


@dataclass(frozen=True)
class PosteriorValue:
    """One value for each trial. A rule needs only the sections that it reads."""

    readout: Readout
    family: Family
    plan: Phase3 | None
    prices: Market | None
    comparator_prior: Normal | None = None  # for its mean response, if the trial has no such arm

    @property
    def phase3(self) -> Phase3:
        assert self.plan is not None
        return self.plan

    @cached_property
    def doses(self) -> list[Array]:
        """The selected dose, and for a two-dose Phase 3 the best other that is tried and open."""
        readout = self.readout
        if self.phase3.doses == 1:
            return [readout.selected]
        merit = readout.utility - _SET_ASIDE * (~self._is_open).astype(np.float64)
        merit[np.arange(len(merit)), readout.selected] = -np.inf
        return [readout.selected, merit.argmax(1)]

    @cached_property
    def _is_open(self) -> Array:
        """[trial, dose]: tried, and not closed since."""
        return (
            self.readout.assigned[:, FIRST_DOSE : FIRST_DOSE + self.readout.dose_count] > 0
        ) & ~self.readout.closed

    @cached_property
    def lacks_a_second_dose(self) -> Array:
        if self.plan is None or self.plan.doses == 1:
            return np.zeros(len(self.readout.months), np.bool_)
        return ~np.take_along_axis(self._is_open, self.doses[1][:, None], 1)[:, 0]

    def prob_effect_above(self, margin: float, control: str = "placebo") -> Array:
        """That the selected dose beats placebo, or the comparator, on the trial's own endpoint."""
        effects = posterior_effects(self.readout, self.readout.selected, self.comparator_prior)
        mean, variance = effects.over(control)
        return ndtr((mean - margin) / np.maximum(np.sqrt(variance), 1e-30))[:, 0]

    @cached_property
    def _posterior(self) -> PosteriorDoses:
        return PosteriorDoses(
            self.readout, self.doses, self.family, self.phase3, self.prices, self.comparator_prior
        )

    def _in_batches(self, work: Callable[[slice], Array]) -> Array:
        size = self._posterior.batch
        starts = range(0, len(self.readout.months), size)
        return np.concatenate([work(slice(first, first + size)) for first in starts])

    def _assurance(self, per_arm: Array, doses: list[Dose]) -> Array:
        success = prob_success(endings(self.phase3, per_arm[:, None], doses))
        return (success * self._posterior.grid[1]).sum(1)

    def _leaves(self, rows: slice, per_arm: Array, doses: list[Dose]) -> list[Leaf]:
        """Their chances are by [trial, point of the posterior], and sum to 1 over the points."""
        phase3, market, weights = self.phase3, self.prices, self._posterior.grid[1]
        assert market is not None
        found = endings(phase3, per_arm[:, None], doses, market.tier_limits)
        leaves = leaves_of(phase3, market, self.readout.months[rows, None] / 12, found)
        return [leaf._replace(chance=leaf.chance * weights) for leaf in leaves]

    def _value(self, rows: slice, per_arm: Array, doses: list[Dose]) -> Array:
        assert self.prices is not None
        return expected_value(self._leaves(rows, per_arm, doses), self.prices).sum(1)

    def leaves(self) -> list[Leaf]:
        """What may follow a go, as the sponsor sees it."""
        return self._leaves(slice(None), self.per_arm, self._posterior.at(slice(None), True))

    @cached_property
    def per_arm(self) -> Array:
        """The patients that each Phase 3 trial enrols on placebo, counting later dropouts."""
        phase3 = self.phase3
        if phase3.size == "fixed":
            return np.full(len(self.readout.months), float(phase3.per_arm or 0))
        if phase3.size != "estimate":
            return self._in_batches(
                self._most_valuable_size if phase3.size == "value" else self._assured_size
            )
        effects = self._posterior.effects(0, slice(None))
        gain = effects.over(phase3.control).mean
        errors = self._posterior.errors(slice(None), effects, gain, phase3.planning_sd)
        estimate = gain + phase3.non_inferiority_margin
        needed = results_needed(phase3, np.maximum(estimate, 1e-100), errors) / (1 - phase3.dropout)
        sized = np.clip(np.ceil(needed), phase3.least_per_arm, phase3.max_per_arm)
        return np.where(estimate > 0, sized, phase3.max_per_arm)[:, 0]

    def _assured_size(self, rows: slice) -> Array:
        phase3, doses = self.phase3, self._posterior.at(rows)
        low = np.full(len(doses[0].effect), float(phase3.least_per_arm))
        high = np.full_like(low, phase3.max_per_arm)
        while (low < high).any():
            middle = (low + high) // 2
            enough = self._assurance(middle, doses) >= phase3.assurance
            low, high = (
                np.where(enough, low, np.minimum(middle + 1, high)),
                np.where(enough, middle, high),
            )
        return high

    def _most_valuable_size(self, rows: slice) -> Array:
        sizes, doses = sizes_to_try(self.phase3), self._posterior.at(rows, with_revenue=True)
        values = [self._value(rows, np.full(len(doses[0].effect), size), doses) for size in sizes]
        return sizes[np.argmax(values, 0)]

    @cached_property
    def assurance(self) -> Array:
        """The posterior chance that Phase 3 succeeds."""
        return self._in_batches(
            lambda rows: self._assurance(self.per_arm[rows], self._posterior.at(rows))
        )

    @cached_property
    def value(self) -> Array:
        """The posterior expected value of going on, in the money of the study's first day."""
        return self._in_batches(
            lambda rows: self._value(rows, self.per_arm[rows], self._posterior.at(rows, True))
        )

    @cached_property
    def may_go(self) -> Array:
        """False with too few doses, after a stop for futility, or if a test found no signal."""
        return (
            (self.readout.stop != Stop.FUTILITY) & self.readout.signal & ~self.lacks_a_second_dose
        )

    def evidence(self, decision: Decision) -> Array:
        """The figure that is compared with the go threshold, or −1 where there can be no go."""
        reading: Array = self.readout.at_selected(self.readout.prob_csmu).astype(np.float64)
        if decision.function_name:
            reading = reading_of_function(decision, self.readout)
        elif decision.rule == "effect":
            reading = self.prob_effect_above(decision.margin or 0, decision.against)
        elif decision.rule == "assurance":
            reading = self.assurance
        elif decision.rule == "value":
            reading = np.where(self.value > 0, 1.0, -1.0)
        elif decision.rule == "targets" and (targets := decision.targets):
            likely = self.prob_effect_above(targets.lower_reference, decision.against)
            hopeful = self.prob_effect_above(targets.target, decision.against) >= targets.stop_below
            reading = np.where(hopeful, 1.0 if targets.consider_means == "go" else likely, -1.0)
        return np.where(self.may_go, reading, -1.0)

    def verdicts(self, decision: Decision, threshold: float) -> dict[str, Array]:
        """Go, consider and stop. Only the `targets` rule ever says consider."""
        targets = decision.targets if decision.rule == "targets" else None
        go = self.evidence(decision) >= threshold
        if targets is None:
            return {"go": go, "consider": np.zeros_like(go), "stop": ~go}
        hopeful = self.may_go & (
            self.prob_effect_above(targets.target, decision.against) >= targets.stop_below
        )
        go = hopeful & (
            self.prob_effect_above(targets.lower_reference, decision.against) >= threshold
        )
        return {"go": go, "consider": hopeful & ~go, "stop": ~hopeful}
