"""The chance that a drug is inert at which a conventional programme succeeds as often as usual.

The published rates come from conventional programmes, so the study's own design and go rule are
left out: matching those would blame the drug for a lenient rule, and credit it with a good design.
The conventional programme tests one dose against placebo in Phase 2, with 80% power at a one-sided
5% level. It goes on if that test passes and the dose does not look unsafe, to the study's own
Phase 3. Given the truth, both phases have closed forms, so no trial is simulated.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, ndtr, ndtri

from trialsim.arms import DOSE_COLUMNS, FIRST_DOSE
from trialsim.estimates import Array, Estimate, Strata, estimate
from trialsim.families.family import StandardErrors
from trialsim.readout import Truths
from trialsim.truth.curves import EfficacyCurve
from trialsim.truth.scenarios import Truth
from trialsim.utility import Utility
from valuation.phase3.endings import endings, prob_success
from valuation.phase3.power import results_needed
from valuation.programme import Programme
from valuation.true_value import true_doses

PHASE2_ALPHA, PHASE2_POWER = 0.05, 0.8
_FEWEST_PER_ARM, _MOST_PER_ARM = 10, 1000


def is_inert(curve: EfficacyCurve) -> bool:
    return curve.extremes() == (0, 0)


class Split(NamedTuple):
    """The scenarios' weights given that the drug is inert, and given that it is active."""

    inert: Array
    active: Array

    @classmethod
    def of(cls, truth: Truth) -> "Split":
        """Curves keep their proportions within each side. Where all weigh 0, they are equal."""
        weights = truth.weights()

        def given(inert: bool) -> Array:
            among = np.array([is_inert(each.efficacy) == inert for each in truth.scenarios()])
            side = weights * among
            if not side.any():
                names = {
                    s.efficacy.name for s in truth.scenarios() if is_inert(s.efficacy) == inert
                }
                side = sum((truth.weights(name) for name in sorted(names)), side)
            return side / side.sum() if side.any() else side

        return cls(given(True), given(False))

    def at(self, chance_inert: float) -> Array:
        return chance_inert * self.inert + (1 - chance_inert) * self.active


@dataclass(frozen=True)
class Conventional:
    """By drawn truth, the chance that a conventional programme gets as far as each point."""

    split: Split
    counts: Array  # of the truths, by scenario
    starts: Array  # Phase 2
    goes: Array
    files: Array

    def _strata(self, chance_inert: float) -> Strata:
        return Strata(self.split.at(chance_inert), self.counts)

    def rate(self, top: Array, bottom: Array, chance_inert: float) -> Estimate | None:
        return self._strata(chance_inert).weighted_mean(top / np.maximum(bottom, 1e-300), bottom)

    def success(self, chance_inert: float) -> float:
        """The chance of passing both phases, given that Phase 2 starts."""
        rate = self.rate(self.files, self.starts, chance_inert)
        return rate["mean"] if rate else 0.0

    def solve(self, target: float) -> Estimate | None:
        """The mean of files − target × starts is linear in the chance, and is 0 at the answer."""
        excess = self.files - target * self.starts
        if_active, if_inert = (self._strata(end).mean(excess)["mean"] for end in (0, 1))
        if not if_inert < 0 < if_active:
            return None
        chance = if_active / (if_active - if_inert)
        return estimate(chance, self._strata(chance).mean(excess)["se"] / (if_active - if_inert))


def _chosen_doses(utility: Utility, truths: Truths, weights: Array, groups: Array) -> Array:
    """In each group of truths, the column of the dose with the highest mean utility.

    It is −1 for a group in which every dose is unsafe on average.
    """
    rates = truths.non_tolerability[:, DOSE_COLUMNS]
    utilities, chosen = utility.of(truths.effect[:, DOSE_COLUMNS], rates), np.empty_like(groups)
    for group in np.unique(groups):
        rows = groups == group
        among = weights[rows] if weights[rows].any() else None
        safe = ~utility.is_unsafe(np.average(rates[rows], 0, among))
        merit = np.where(safe, np.average(utilities[rows], 0, among), -1.0)
        chosen[rows] = FIRST_DOSE + merit.argmax() if safe.any() else -1
    return chosen


def _mean_errors(errors: StandardErrors, weights: Array) -> StandardErrors:
    return StandardErrors(np.sum(weights * errors.null), np.sum(weights * errors.actual))


def _passes_phase2(utility: Utility, truths: Truths, columns: Array, planning: Array) -> Array:
    """The trial is sized for the mean effect and variability under the weights `planning`."""
    rows = np.arange(len(columns))
    effect, rate = truths.effect[rows, columns], truths.non_tolerability[rows, columns]
    errors = truths.family.phase3_errors(truths.placebo, effect, truths.sd, 1.0)
    usual, critical = _mean_errors(errors, planning), -ndtri(PHASE2_ALPHA)
    hoped_for = max(np.sum(planning * effect), 1e-100)
    needed = ((critical * usual.null + ndtri(PHASE2_POWER) * usual.actual) / hoped_for) ** 2
    per_arm = int(np.clip(np.ceil(needed), _FEWEST_PER_ARM, _MOST_PER_ARM))
    significant = ndtr((effect * np.sqrt(per_arm) - critical * errors.null) / errors.actual)
    return significant * bdtr(np.floor(utility.unsafe_above * per_arm + 1e-9), per_arm, rate)


def _passes_phase3(programme: Programme, truths: Truths, columns: Array, planning: Array) -> Array:
    """With one dose, and sized in the same way unless the study fixes its size."""
    phase3 = programme.phase3.model_copy(update={"doses": 1})
    (dose,) = true_doses(programme._replace(phase3=phase3), truths, [columns])
    per_arm = np.array([float(phase3.per_arm or 0)])
    if phase3.size != "fixed":
        hoped_for = np.maximum([np.sum(planning * dose.effect)], 1e-100)
        needed = results_needed(phase3, hoped_for, _mean_errors(dose.errors, planning))
        per_arm = np.ceil(needed / (1 - phase3.dropout))
        per_arm = np.clip(per_arm, programme.phase3.least_per_arm, phase3.max_per_arm)
    return prob_success(endings(phase3, per_arm, [dose]))


def conventional_programme(
    programme: Programme, utility: Utility, truth: Truth, truths: Truths, after_phase1: bool
) -> Conventional:
    """The dose is the best one for an active drug, on average.

    If a Phase 1 comes first, it is taken to show which safety profile is true. The dose is then
    chosen for that profile, and a drug with no safe dose does not start Phase 2.
    """
    split, counts = Split.of(truth), truths.strata.counts
    if_active = Strata(split.active, counts).trial_weights()
    names = [each.safety.name if after_phase1 else "" for each in truth.scenarios()]
    groups = np.repeat([names.index(name) for name in names], counts)
    chosen = _chosen_doses(utility, truths, if_active, groups)
    starts, columns = (chosen >= 0) * 1.0, np.maximum(chosen, FIRST_DOSE)
    planning = if_active * starts / max(np.sum(if_active * starts), 1e-300)
    if not planning.any():
        planning = if_active
    goes = starts * _passes_phase2(utility, truths, columns, planning)
    files = goes * _passes_phase3(programme, truths, columns, planning)
    return Conventional(split, counts, starts, goes, files)
