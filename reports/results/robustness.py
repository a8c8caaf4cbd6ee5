"""The parts of a search's result that say how far its answer can be trusted."""

from typing import Literal

from pydantic import JsonValue
from typing_extensions import TypedDict

from optimizer.frontier import Aim, TradeOffs
from trialsim.estimates import Estimate

ConstraintStatus = Literal["met", "too_close", "broken"]
Role = Literal["best", "highest_enpv", "own", "best_fixed", "runner_up", "frontier", "stop"]


class FrontierPoint(TradeOffs):
    """A design on the frontier, with its figures on the comparison's trials."""

    name: str
    """What the report calls it."""
    description: str
    """The design in one line."""
    settings: dict[str, JsonValue]
    """Its value of each searched field, by dotted path. Null for one that has no effect."""
    file: str
    """The name of its study file in the run folder."""
    is_best: bool
    """Whether it is the recommended design."""
    aims: list[Aim]
    """The figures against which it is on the frontier. The first point has all three."""
    enpv_given_up: Estimate
    """The first point's eNPV less its own, as a paired difference."""
    constraints: Literal["met", "too_close"]
    """Whether it was confirmed or seen to meet every constraint, or was too near one to tell."""


class Frontier(TypedDict):
    """What a lower cost, an earlier launch or a higher probability of success costs in eNPV."""

    trials: int
    """The simulated trials behind each point. The search did not use them."""
    points: list[FrontierPoint]
    """The design of highest eNPV that the search found, and then the others by falling eNPV."""
    tried: list[TradeOffs]
    """The search's rougher figures for each design that met the constraints on its trials."""


class RegretCase(TypedDict):
    """One way in which the study may be wrong, or the study as it stands."""

    name: str
    """A what-if's own name, or what the report calls the case."""
    kind: Literal["planned", "what_if", "uncertain"]
    """The study as it stands, one of its what-ifs, or the draws of its uncertain inputs."""
    best: str | None
    """The name of the best option that meets the constraints as planned. Null for the draws."""


class RegretInCase(TypedDict):
    """How one option does in one case."""

    enpv: Estimate | None
    """Its eNPV, or for the draws its mean over them. Null if the design cannot be run."""
    regret: Estimate | None
    """The best option's eNPV less its own. For the draws, the mean over its worst quarter."""
    constraints: ConstraintStatus | None
    """How it stands against the constraints, or for the draws how its mean figures stand."""
    broken: list[str]
    """The labels of the constraints that it breaks by more than Monte Carlo error."""
    invalid: str | None
    """Why the design cannot be run in this case, if it cannot."""


class RegretOption(TypedDict):
    """A design, or running no trial, and its regret in each case."""

    name: str
    """What the report calls it."""
    role: Role
    """Why it is compared."""
    description: str
    """The option in one line."""
    settings: dict[str, JsonValue] | None
    """Its value of each searched field. Null for running no trial."""
    feasible: bool
    """Whether it meets the constraints as planned. If not, no regret is measured from it."""
    cases: list[RegretInCase]
    """How it does in each case, in their order."""
    worst_regret: Estimate | None
    """The highest of its regrets. Null if it cannot be run in some case."""
    worst_case: str
    """The name of the case with that regret, or of the first in which it cannot be run."""


class CaseLeftOut(TypedDict):
    """A case under which the designs could not be compared."""

    name: str
    """The case's name."""
    because: str
    """The reason, as a clause."""


class Regret(TypedDict):
    """The leading designs under the study's what-ifs and uncertain inputs."""

    trials: int
    """The simulated trials behind each design in each what-if. They did not choose the design."""
    draws: int
    """The number of draws of the uncertain inputs, or 0 if there are none."""
    cases: list[RegretCase]
    """The study as it stands, each what-if, and then the uncertain inputs."""
    options: list[RegretOption]
    """The recommended design first, and running no trial last."""
    left_out: list[CaseLeftOut]
    """The cases under which the designs could not be compared."""


class RivalDoses(TypedDict):
    """The recommended design with another set of doses."""

    doses: list[float]
    """The other set."""
    lead_as_listed: Estimate
    """The recommended set's eNPV less this one's, under the curves that the truth lists."""
    lead_smoothed: Estimate
    """The same lead when each curve's position and height are jittered."""
    verdict: Literal["holds", "shrinks", "reverses"]
    """Whether the jitter clearly takes half or more of the lead, or clearly turns it over."""


class DoseSetCheck(TypedDict):
    """Whether the recommended doses lead only because of the few curves that the truth lists."""

    doses: list[float]
    """The recommended set."""
    dose_unit: str | None
    """The unit of the doses, if the study gives one."""
    curves: list[str]
    """The names of the efficacy curves that were jittered."""
    position_sd: float
    """The standard deviation of the log of the factor that stretches a curve along the doses."""
    height_sd: float
    """The standard deviation of the log of the factor on a curve's height."""
    trials: int
    """The simulated trials of each set under each truth."""
    rivals: list[RivalDoses]
    """The best other sets that the search tried, and the set of all its doses."""
    is_fragile: bool
    """Whether the lead over some rival shrinks or reverses."""
