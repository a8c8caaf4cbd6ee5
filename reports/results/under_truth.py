"""What `enpv decide` makes of going on, under the study's `truth` updated by the data."""

from typing import Literal

from typing_extensions import TypedDict

from trialsim.estimates import Estimate
from valuation.doubt.results import Doubt


class UpdatedWeight(TypedDict):
    """The probability of a scenario, an efficacy curve or a safety profile."""

    name: str
    """Its name in the study."""
    prior: float
    """Its probability before the trial."""
    updated: Estimate
    """Its probability given the data."""


class NuisanceConflict(TypedDict):
    """A number in `truth` that describes the trial's patients, and that the data contradict."""

    key: Literal["placebo", "sd", "comparator_effect"]
    """Its key in `truth`."""
    stated: float
    """Its mean under `truth`."""
    estimated: float
    """Its mean given the data, under a vague prior."""


class UnderTruth(TypedDict):
    """Going on with the Phase 3 that the sponsor chose, valued under `truth` given the data."""

    value: Estimate
    """The eNPV of going on, from today. Sunk costs are left out."""
    doubt: Doubt | None
    """Its range over the uncertain inputs of Phase 3 and the market. Null if there are none."""
    assurance: Estimate
    """The probability that Phase 3 succeeds."""
    prob_launch: Estimate
    """The probability of a launch (PTRS)."""
    effect: Estimate
    """The mean of the selected dose's true benefit over placebo, on the early trial's endpoint."""
    prob_inert: Estimate
    """The probability that the drug has no effect at any dose."""
    prior_prob_inert: float
    """That probability before the trial."""
    efficacy_curves: list[UpdatedWeight]
    """The weight of each efficacy curve."""
    safety_profiles: list[UpdatedWeight]
    """The weight of each safety profile."""
    scenarios: list[UpdatedWeight]
    """The weight of each scenario."""
    conflicts: list[NuisanceConflict]
    """If there are any, every other figure here takes the placebo response, the sd and the
    comparator's effect from the data, and not from `truth`."""
    value_as_stated: Estimate
    """The eNPV of going on with those three as `truth` states them."""
    value_with_nuisances_estimated: Estimate | None
    """The eNPV of going on with those three estimated. Null if the data measure none of them."""
    misfits: list[Literal["efficacy", "tolerability"]]
    """What no scenario accounts for. If there is any, the figures here are not to be relied on."""
    efficacy_is_certain: bool
    """Whether `truth` allows only one set of effects, so that no data could change them."""
    effective_draws: float | None
    """The effective sample size of the weighted draws. Null if the figures are exact."""
    left_out: list[str]
    """What the update did not use, as sentences."""
