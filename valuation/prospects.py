"""What each simulated programme would be worth if it went on, and whether it does."""

from dataclasses import dataclass

import numpy as np

from trialsim.estimates import Array
from trialsim.readout import Escalated, Readout, Stop, Truths
from trialsim.utility import Utility
from valuation.discounting import lump, spread
from valuation.market import Market
from valuation.phase3 import Spread
from valuation.programme import Programme

# Each stream's sign in the NPV.
STREAMS = {"escalation": -1, "phase2": -1, "phase3": -1, "launch": -1, "margin": 1}
_EARLY = ("escalation", "phase2")  # spent whatever is decided, by a programme that has that stage


@dataclass(frozen=True)
class Milestones:
    """In years from today."""

    escalation_end: Array
    phase2_end: Array
    phase3_start: Array
    phase3_end: Array
    launch: Array

    def factors(self, market: Market, force: float, until: float = np.inf) -> dict[str, Array]:
        """Today's value of one unit of each stream, as far as year `until`."""
        return {
            "escalation": spread(np.zeros(1), self.escalation_end, force, until),
            "phase2": spread(self.escalation_end, self.phase2_end, force, until),
            "phase3": spread(self.phase3_start, self.phase3_end, force, until),
            "launch": lump(self.launch, force, until),
            "margin": market.sales(self.launch, force, until),
        }


@dataclass(frozen=True)
class Prospects:
    """One value for each trial. None depends on the go threshold, so it is cheap to vary."""

    evidence: Array
    phase3_patients: Array
    milestones: Milestones
    amounts: dict[str, Array]  # by stream; for the margin, its rate in the fifth year
    present_values: dict[str, Array]
    # These read the truth. They score a decision and never make one.
    prob_success: Array
    prob_launch: Array
    below_csmu: Array
    unsafe: Array

    @property
    def streams(self) -> dict[str, int]:
        """Those of `STREAMS` that this programme has."""
        return {name: sign for name, sign in STREAMS.items() if name in self.amounts}

    @property
    def sunk(self) -> Array:
        """The present value of all that is spent before the go/no-go."""
        first, *rest = (self.present_values[name] for name in _EARLY if name in self.amounts)
        return sum(rest, first)

    def chances(self, go: Array) -> dict[str, Array]:
        """The probability that each stream flows."""
        launch = go * self.prob_launch
        early = dict.fromkeys(_EARLY, np.ones(len(go)))
        return early | {"phase3": go, "launch": launch, "margin": launch}

    def expected_npv(self, go: Array) -> Array:
        pv = self.present_values
        return go * (self.prob_launch * (pv["margin"] - pv["launch"]) - pv["phase3"]) - self.sunk


def evidence_for_go(readout: Readout) -> Array:
    """The selected dose's Pr(utility ≥ CSMU); negative for no dose, futility or a failed test."""
    probability = readout.at_selected(readout.prob_csmu).astype(np.float64)
    return np.where((readout.stop == Stop.FUTILITY) | ~readout.signal, -1.0, probability)


def _early_costs(
    programme: Programme, readout: Readout, escalated: Escalated | None
) -> dict[str, Array]:
    costs = {}
    if escalated is not None and programme.escalation_costs:
        costs["escalation"] = programme.escalation_costs.total(
            escalated.patients, escalated.cohorts
        )
    if programme.phase2_costs:
        doses = readout.dose_count if escalated is None else escalated.handed_over
        if_run = programme.phase2_costs.total(readout.patients, doses, readout.looks)
        costs["phase2"] = if_run * (readout.stop != Stop.NO_DOSE)
    return costs


def prospects_of(
    programme: Programme,
    utility: Utility,
    readout: Readout,
    truths: Truths,
    escalated: Escalated | None = None,
) -> Prospects:
    phase3, market = programme.phase3, programme.market
    estimate, effect = readout.selected_effect(), readout.truth_at_selected(truths.effect)
    if truths.sd is None:
        planned, true = (
            Spread.of_rates(readout.placebo, estimate),
            Spread.of_rates(truths.placebo, effect),
        )
    else:
        sd = readout.sd.astype(np.float64) if phase3.planning_sd is None else phase3.planning_sd
        planned, true = Spread.of_means(sd), Spread.of_means(truths.sd)
    per_arm = phase3.per_arm(estimate, planned)
    prob_success = phase3.prob_success(per_arm, effect, true)
    del planned, true  # a million trials must fit in a gigabyte
    phase3_start = (readout.months + phase3.setup_months) / 12
    phase3_end = phase3_start + phase3.run_months(per_arm) / 12
    launch = phase3_end + phase3.review_months / 12
    start = np.broadcast_to(0.0, launch.shape) if escalated is None else escalated.months / 12
    milestones = Milestones(start, readout.months / 12, phase3_start, phase3_end, launch)
    non_tolerability = readout.truth_at_selected(truths.non_tolerability)
    amounts = {
        **_early_costs(programme, readout, escalated),
        "phase3": phase3.cost(per_arm),
        "launch": np.broadcast_to(market.launch_cost, per_arm.shape),
        "margin": market.margin * market.revenue(effect, non_tolerability),
    }
    factors = milestones.factors(market, market.force)
    return Prospects(
        evidence=evidence_for_go(readout),
        phase3_patients=phase3.patients(per_arm),
        milestones=milestones,
        amounts=amounts,
        present_values={stream: amounts[stream] * factors[stream] for stream in amounts},
        prob_success=prob_success,
        prob_launch=prob_success * phase3.approval_probability,
        below_csmu=utility.is_below_csmu(effect, non_tolerability),
        unsafe=utility.is_unsafe(non_tolerability),
    )
