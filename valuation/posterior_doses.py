"""What a sponsor may suppose of a dose in Phase 3 and the market, given a readout.

Effects are jointly normal, with the readout's means and variances, and non-tolerability has its
Beta. Phase 3's power reads one effect, whose posterior is a grid of points. All else that is
uncertain is averaged at each of those points, as the cases of an `UncertainFiling`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from trialsim.arms import COMPARATOR_COLUMN, CONTROL, FIRST_DOSE
from trialsim.estimates import Array, normal_grid
from trialsim.families.family import Family, StandardErrors
from trialsim.readout import Readout
from valuation.market import Market
from valuation.phase3.endings import Dose
from valuation.phase3.filing import KnownFiling, UncertainFiling, approval, safety_failure
from valuation.phase3.options import Bridge
from valuation.phase3.power import phase3_sd, standard_errors
from valuation.phase3.spec import Phase3
from valuation.rate_posterior import RatePosterior
from valuation.revenue import revenue_model

_POINTS = 31
_POINTS_FOR_A_STEP = 601  # a decision not to launch makes the chance of launch jump
_RESIDUALS, _RESIDUAL_WEIGHTS = normal_grid(4, 17)
_TINY = 1e-300


class Normal(NamedTuple):
    mean: Any
    variance: Any


class Effects(NamedTuple):
    """The joint posterior of a dose's and the comparator's benefits over placebo, as columns."""

    dose: Normal
    comparator: Normal = Normal(0.0, 0.0)
    covariance: Any = 0.0

    def over(self, control: str) -> Normal:
        """The dose's benefit over placebo, or over the comparator."""
        if control == "placebo":
            return self.dose
        variance = self.dose.variance + self.comparator.variance - 2 * self.covariance
        return Normal(self.dose.mean - self.comparator.mean, np.maximum(variance, 0))

    def across(self, bridge: Bridge) -> "Effects":
        square = bridge.slope**2
        return Effects(
            Normal(
                bridge.carried(self.dose.mean), square * self.dose.variance + bridge.noise_sd**2
            ),
            Normal(bridge.carried(self.comparator.mean), square * self.comparator.variance),
            square * self.covariance,
        )


def _at(by_dose: Array, chosen: Array, rows: slice) -> Array:
    return np.take_along_axis(by_dose[rows], chosen[rows, None], 1).astype(np.float64)


def posterior_effects(
    readout: Readout, chosen: Array, comparator_prior: Normal | None, rows: slice = slice(None)
) -> Effects:
    """On the earlier trial's endpoint. `comparator_prior` is for the comparator's mean response.

    The trial's own comparator arm is used if it has one. No model ties that arm to the others.
    """
    mean = _at(readout.effect[:, FIRST_DOSE:], chosen, rows)
    dose = Normal(mean, _at(readout.effect_sd, chosen, rows) ** 2)
    variances = readout.response_sd[rows].astype(np.float64) ** 2
    placebo = variances[:, CONTROL, None]
    if len(readout.arms) > FIRST_DOSE + readout.dose_count:
        effect = readout.effect[rows, COMPARATOR_COLUMN, None].astype(np.float64)
        comparator = Normal(effect, variances[:, COMPARATOR_COLUMN, None] + placebo)
    elif comparator_prior:
        effect = comparator_prior.mean - readout.placebo[rows, None].astype(np.float64)
        comparator = Normal(effect, comparator_prior.variance + placebo)
    else:
        return Effects(dose)
    own = _at(readout.response_sd[:, FIRST_DOSE:], chosen, rows) ** 2
    return Effects(dose, comparator, (dose.variance + placebo - own) / 2)


@dataclass(frozen=True)
class PosteriorDoses:
    readout: Readout
    chosen: Sequence[Array]  # for each dose of Phase 3, its position in each trial
    family: Family
    phase3: Phase3
    market: Market | None
    comparator_prior: Normal | None

    @property
    def _weighs_the_launch(self) -> bool:
        return self.market is not None and not self.market.launch_at_a_loss

    @property
    def _sales_read_another_effect(self) -> bool:
        return self.market is not None and self.market.effect_over != self.phase3.control

    @cached_property
    def grid(self) -> tuple[Array, Array]:
        """Standard normal points and their weights. One real readout can afford a fine grid."""
        is_fine = self._weighs_the_launch and len(self.readout.months) == 1
        return normal_grid(4.5, _POINTS_FOR_A_STEP if is_fine else _POINTS)

    @property
    def batch(self) -> int:
        """The trials to take at a time, so that the work stays in the processor's cache."""
        if self._sales_read_another_effect:
            return 40
        return 400 if self._weighs_the_launch or self.phase3.depends_on_tolerability else 2000

    @cached_property
    def _rates(self) -> list[RatePosterior]:
        readout, rows = self.readout, slice(None)
        columns = (readout.non_tolerability[:, FIRST_DOSE:], readout.rate_weight)
        return [RatePosterior(*(_at(c, each, rows)[:, 0] for c in columns)) for each in self.chosen]

    def effects(self, index: int, rows: slice) -> Effects:
        """In Phase 3, after any discount on the estimate."""
        found = posterior_effects(self.readout, self.chosen[index], self.comparator_prior, rows)
        dose = found.dose._replace(mean=(1 - self.phase3.discount) * found.dose.mean)
        found = found._replace(dose=dose)
        return found.across(self.phase3.bridge) if self.phase3.bridge else found

    def errors(
        self, rows: slice, effects: Effects, gain: Array, assumed_sd: float | None = None
    ) -> StandardErrors:
        """For gains over the control by [trial, point], at the data's sd unless one is assumed."""
        phase3, estimated = self.phase3, self.readout.sd[rows, None].astype(np.float64)
        # The estimate is 0 if no trial was analysed.
        earlier_sd = np.where(estimated > 0, estimated, phase3.planning_sd or 1.0)
        control = effects.comparator.mean if phase3.control == "comparator" else 0.0
        placebo, sd = self.readout.placebo[rows, None], assumed_sd or phase3_sd(phase3, earlier_sd)
        return standard_errors(phase3, self.family, placebo, gain, sd, control)

    def at(self, rows: slice, with_revenue: bool = False) -> list[Dose]:
        """By [trial, point of the posterior]. Two doses' effects are taken to move together."""
        doses = []
        for index in range(len(self.chosen)):
            effects = self.effects(index, rows)
            mean, variance = effects.over(self.phase3.control)
            gain = mean + np.sqrt(variance) * self.grid[0]
            dose = Dose(gain + self.phase3.non_inferiority_margin, self.errors(rows, effects, gain))
            sold_on = self._sold_on(effects, gain) if with_revenue else None
            doses.append(self._with_filings(dose, index, rows, sold_on))
        return doses

    def _sold_on(self, effects: Effects, gain: Array) -> Array:
        """The effect that revenue reads, by [trial, point, residual], given the one tested."""
        if not self._sales_read_another_effect:
            return gain[..., None]
        assert self.market is not None
        tested, sold = effects.over(self.phase3.control), effects.over(self.market.effect_over)
        covariance = effects.dose.variance - effects.covariance
        slope = covariance / np.maximum(tested.variance, _TINY)
        residual_sd = np.sqrt(np.maximum(sold.variance - slope * covariance, 0))
        mean = sold.mean + slope * (gain - tested.mean)
        return mean[..., None] + residual_sd[..., None] * _RESIDUALS

    def _with_filings(self, dose: Dose, index: int, rows: slice, sold_on: Array | None) -> Dose:
        phase3, rate = self.phase3, self._rates[index]
        model = revenue_model(self.market) if self.market and sold_on is not None else None
        revenue: Any = 0.0
        must_average = model and (self._weighs_the_launch or self._sales_read_another_effect)
        if not (phase3.depends_on_tolerability or must_average):
            if model and sold_on is not None:
                revenue = model.expected(sold_on[..., 0], rate.mean[rows], rate.weight[rows])
            return dose._replace(filing=KnownFiling(1.0, phase3.approval_probability, revenue))
        rates, chances = rate.parts(rows)
        risk, residuals = safety_failure(phase3, rates), np.ones(1)
        revenue = np.zeros((len(rates), 1, rates.shape[1]))
        if model and sold_on is not None:
            residuals = _RESIDUAL_WEIGHTS if self._sales_read_another_effect else residuals
            revenue = model.crossed(sold_on.reshape(len(rates), -1), rates)
            revenue = revenue.reshape(*sold_on.shape[:2], -1)

        def filing(safe: Any) -> UncertainFiling:
            by_case = (residuals[:, None] * (chances * safe)[:, None]).reshape(len(rates), 1, -1)
            approved = approval(phase3, np.tile(rates, len(residuals))[:, None])
            return UncertainFiling(by_case, approved, revenue)

        dose = dose._replace(filing=filing(1 - risk))
        if index == 0 or not phase3.safety_failure:
            return dose
        first_rates, first_chances = self._rates[0].parts(rows)
        spared = np.maximum(safety_failure(phase3, first_rates)[:, :, None] - risk[:, None], 0)
        return dose._replace(as_safer=filing(np.einsum("tf,tfs->ts", first_chances, spared)))
