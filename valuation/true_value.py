"""What each simulated programme would be worth if it went on. This reads the truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from trialsim.arms import FIRST_DOSE
from trialsim.estimates import Array
from trialsim.readout import Truths, Usage
from trialsim.utility import Utility
from valuation.flows import Flow, Leaf, chances_of, expected_value, leaves_of
from valuation.market import Market
from valuation.phase3.endings import Dose, Ending, endings, prob_success
from valuation.phase3.power import standard_errors
from valuation.posterior_value import PosteriorValue
from valuation.programme import Programme
from valuation.revenue import revenue_model
from valuation.timing import Timing


@dataclass(frozen=True)
class TrueValue:
    """One value for each trial. None depends on the go rule, so that is cheap to vary."""

    market: Market
    early: list[Flow]  # spent whatever is decided
    early_titles: list[str]
    leaves: list[Leaf]
    phase3_patients: Array
    prob_success: Array
    prob_launch: Array
    below_csmu: Array  # with two doses, a chance: see `launches_below_csmu`
    unsafe: Array  # either dose, since Phase 3's patients are given both

    @cached_property
    def sunk(self) -> Array:
        """The present value, after tax, of all that comes before the go/no-go. It is negative."""
        return (1 - self.market.tax_rate) * sum(
            (flow.present_value for flow in self.early), np.zeros(1)
        )

    @cached_property
    def if_go(self) -> Array:
        return expected_value(self.leaves, self.market)

    def expected_npv(self, go: Array) -> Array:
        return go * self.if_go + self.sunk

    def flows(self, go: Array) -> dict[Flow, Array]:
        """Each with the probability that it takes place."""
        later = {flow: go * chance for flow, chance in chances_of(self.leaves).items()}
        return dict.fromkeys(self.early, np.ones(len(go))) | later


def true_doses(programme: Programme, truths: Truths, columns: Sequence[Any]) -> list[Dose]:
    """Each of `columns` is a column of the truths, or one for each trial."""
    doses, trials = [], np.arange(len(truths.keys))
    for column in columns:
        effect, rate = truths.effect[trials, column], truths.non_tolerability[trials, column]
        errors = standard_errors(programme.phase3, truths.family, truths.placebo, effect, truths.sd)
        doses.append(Dose(effect, errors, revenue_model(programme.market).at(effect, rate)))
    return doses


def launches_below_csmu(poor: Sequence[Array], found: Sequence[Ending]) -> Array:
    """Whether the dose that would be launched is below the CSMU, given which doses are.

    That is the first dose, except when only the second passes. So a second dose counts for no
    more than its chance of taking the first one's place.
    """
    if len(poor) == 1:
        return poor[0]
    second = sum(ending.chance for ending in found if ending.dose == 1)
    return np.where(poor[0] == poor[1], poor[0], np.where(poor[0], 1 - second, second))


def _early_flows(programme: Programme, usage: Mapping[str, Usage]) -> list[Flow]:
    """Each stage starts when the one before it ends."""
    flows, elapsed = [], 0.0
    for stage in programme.early:
        used = usage[stage.name]
        start, elapsed = np.broadcast_to(elapsed, used.months.shape), elapsed + used.months
        timing = Timing.of_cost(programme.market, start / 12, elapsed / 12)
        flows.append(Flow(stage.name, -stage.cost(used) * used.held, timing, used.patients))
    return flows


def true_value_of(
    programme: Programme,
    utility: Utility,
    posterior_value: PosteriorValue,
    truths: Truths,
    usage: Mapping[str, Usage],
) -> TrueValue:
    phase3, market, readout = programme.phase3, programme.market, posterior_value.readout
    columns = [readout.arms[FIRST_DOSE + chosen] for chosen in posterior_value.doses]
    doses = true_doses(programme, truths, columns)
    found = endings(phase3, posterior_value.per_arm, doses, market.tier_limits)
    rates = [truths.non_tolerability[np.arange(len(column)), column] for column in columns]
    poor = [utility.is_below_csmu(d.effect, rate) for d, rate in zip(doses, rates, strict=True)]
    success, patients = prob_success(found), found[-1].run.patients
    if phase3.sequential:
        patients = sum(ending.chance * ending.run.patients for ending in found)
    return TrueValue(
        market=market,
        early=_early_flows(programme, usage),
        early_titles=[stage.title for stage in programme.early],
        leaves=leaves_of(phase3, market, readout.months / 12, found, doses),
        phase3_patients=patients,
        prob_success=success,
        prob_launch=success * phase3.approval_probability,
        below_csmu=launches_below_csmu(poor, found),
        unsafe=np.logical_or.reduce([utility.is_unsafe(rate) for rate in rates]),
    )
