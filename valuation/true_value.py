"""What each simulated programme would be worth if it went on. This reads the truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from trialsim.arms import FIRST_DOSE
from trialsim.estimates import Array
from trialsim.readout import Truths, Usage
from trialsim.utility import Utility
from valuation.flows import Flow, Leaf, chances_of, expected_value, leaves_of
from valuation.market import Market
from valuation.phase3.endings import Ending, Reached, endings, mean_patients, prob_success
from valuation.posterior_value import PosteriorValue
from valuation.programme import Programme
from valuation.timing import Timing
from valuation.true_doses import true_doses


class Phase3Choice(NamedTuple):
    """The Phase 3 that a sponsor would run. Each part is by trial, or is one for all trials."""

    columns: Sequence[Any]  # of its doses, in the truths
    per_arm: Array
    months: Array  # from today to the decision to run it


@dataclass(frozen=True)
class TrueValue:
    """One value for each trial. None depends on the go rule, so that is cheap to vary."""

    market: Market
    early: list[Flow]  # spent whatever is decided
    early_titles: list[str]
    leaves: list[Leaf]
    phase3_patients: Array
    prob_success: Array
    below_csmu: Array  # with two doses, a chance: see `launches_below_csmu`
    unsafe: Array  # either dose, since Phase 3's patients are given both

    @cached_property
    def sunk(self) -> Array:
        """The present value, after tax, of all that comes before the go/no-go. It is negative."""
        return sunk_value(self.early, self.market)

    @cached_property
    def if_go(self) -> Array:
        return expected_value(self.leaves, self.market)

    def prob_reaching(self, least: Reached) -> Array:
        """After a go."""
        return sum((leaf.chance for leaf in self.leaves if leaf.progress >= least), np.zeros(1))

    @cached_property
    def prob_approval(self) -> Array:
        return self.prob_reaching(Reached.SHELVED)

    @cached_property
    def prob_launch(self) -> Array:
        return self.prob_reaching(Reached.LAUNCHED)

    @property
    def years_to_launch(self) -> Array:
        """The mean date of a launch, if there is one."""
        dated = sum(leaf.chance * leaf.launch for leaf in self.leaves if leaf.launch is not None)
        return dated / np.maximum(self.prob_launch, 1e-300)

    @property
    def phase3_value(self) -> Array:
        """The present value, after tax, of what Phase 3 costs after a go. It is negative."""
        flows = chances_of(self.leaves).items()
        values = (chance * flow.present_value for flow, chance in flows if flow.stream == "phase3")
        return (1 - self.market.tax_rate) * sum(values, np.zeros(1))

    def expected_npv(self, go: Array) -> Array:
        return go * self.if_go + self.sunk

    def flows(self, go: Array) -> dict[Flow, Array]:
        """Each with the probability that it takes place."""
        later = {flow: go * chance for flow, chance in chances_of(self.leaves).items()}
        return dict.fromkeys(self.early, np.ones(len(go))) | later


def launches_below_csmu(poor: Sequence[Array], found: Sequence[Ending]) -> Array:
    """Whether the dose that would be launched is below the CSMU, given which doses are.

    That is the first dose, except when only the second passes. So a second dose counts for no
    more than its chance of taking the first one's place.
    """
    if len(poor) == 1:
        return poor[0]
    second = sum(ending.chance for ending in found if ending.dose == 1)
    return np.where(poor[0] == poor[1], poor[0], np.where(poor[0], 1 - second, second))


def early_flows(programme: Programme, usage: Mapping[str, Usage]) -> list[Flow]:
    """Each stage starts when the one before it ends."""
    flows, elapsed = [], 0.0
    for stage in programme.early:
        used = usage[stage.name]
        start, elapsed = np.broadcast_to(elapsed, used.months.shape), elapsed + used.months
        timing = Timing.of_cost(programme.market, start / 12, elapsed / 12)
        flows.append(Flow(stage.name, -stage.cost(used) * used.held, timing, used.patients))
    return flows


def sunk_value(early: Sequence[Flow], market: Market) -> Array:
    return (1 - market.tax_rate) * sum((flow.present_value for flow in early), np.zeros(1))


def true_value_among(
    rows: Array,
    programme: Programme,
    utility: Utility,
    posterior_value: PosteriorValue,
    truths: Truths,
) -> TrueValue:
    """What follows a go, for some of the trials. Those that cannot go on need no valuing."""
    readout = posterior_value.readout
    columns = [readout.arms[FIRST_DOSE + chosen[rows]] for chosen in posterior_value.doses]
    plan = Phase3Choice(columns, posterior_value.per_arm[rows], readout.months[rows])
    return true_value_at(programme._replace(early=()), utility, plan, truths.only(rows), {})


def true_value_of(
    programme: Programme,
    utility: Utility,
    posterior_value: PosteriorValue,
    truths: Truths,
    usage: Mapping[str, Usage],
    bridge_normals: Array | None = None,
) -> TrueValue:
    readout = posterior_value.readout
    columns = [readout.arms[FIRST_DOSE + chosen] for chosen in posterior_value.doses]
    plan = Phase3Choice(columns, posterior_value.per_arm, readout.months)
    return true_value_at(programme, utility, plan, truths, usage, bridge_normals)


def true_value_at(
    programme: Programme,
    utility: Utility,
    plan: Phase3Choice,
    truths: Truths,
    usage: Mapping[str, Usage],
    bridge_normals: Array | None = None,
) -> TrueValue:
    phase3, market, (columns, per_arm, months) = programme.phase3, programme.market, plan
    doses = true_doses(programme, truths, columns, bridge_normals)
    found = endings(phase3, per_arm, doses, market.tier_limits)
    trials = np.arange(len(truths.keys))
    effects, rates = (
        [t[trials, c] for c in columns] for t in (truths.effect, truths.non_tolerability)
    )
    poor = [*map(utility.is_below_csmu, effects, rates)]
    return TrueValue(
        market=market,
        early=early_flows(programme, usage),
        early_titles=[stage.title for stage in programme.early],
        leaves=leaves_of(phase3, market, months / 12, found),
        phase3_patients=mean_patients(phase3, found),
        prob_success=prob_success(found),
        below_csmu=launches_below_csmu(poor, found),
        unsafe=np.logical_or.reduce([utility.is_unsafe(rate) for rate in rates]),
    )
