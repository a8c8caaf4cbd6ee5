"""The types of the figures on doubt about the inputs. Money is in the study's unit."""

from typing import Literal

from typing_extensions import TypedDict

from trialsim.estimates import Estimate

RangePercentile = Literal["5", "10", "50", "90", "95"]
Action = Literal["run", "stop", "straight_to_phase3"]


class InputInDoubt(TypedDict):
    name: str
    """The input's name."""
    path: str
    """Its dotted path in the study, or the first of them."""
    is_factor: bool
    """Whether its settings are multiples of what the study gives."""
    low: float
    """The 10th percentile of its distribution."""
    high: float
    """The 90th percentile."""


class WorthLearning(TypedDict):
    enpv_if_low: Estimate
    """The eNPV if the input is at its 10th percentile, averaged over the other inputs."""
    enpv_if_high: Estimate
    """The same at its 90th percentile."""
    prob_changes_decision: Estimate
    """The probability that learning this input alone would change today's best action."""
    evppi: Estimate
    """The expected value of partial perfect information: what learning it today is worth."""


class VarianceShare(TypedDict):
    variance_share: Estimate
    """The share of the eNPV's variance that this input explains alone: its first-order index."""


class InputEffect(WorthLearning, VarianceShare):
    """What one uncertain input does to the eNPV."""


class UncertainInputFigures(InputInDoubt, InputEffect):
    """One of the study's uncertain inputs."""


class TruthParameterFigures(InputInDoubt, WorthLearning):
    """A parameter that each simulated programme draws, and which the eNPV averages over."""


class EnpvRange(TypedDict):
    mean: Estimate
    """The eNPV averaged over the uncertain inputs."""
    percentiles: dict[RangePercentile, Estimate]
    """Percentiles of the eNPV over the uncertain inputs."""
    prob_below_zero: Estimate
    """The probability that the inputs are such that the eNPV is below zero."""
    evpi: Estimate
    """What it is worth to learn all of the uncertain inputs today."""


class Doubt(EnpvRange):
    """How the eNPV varies over the study's uncertain inputs."""

    actions: list[Action]
    """The actions among which the values of information choose."""
    best_action: Action
    """The one with the highest eNPV, averaged over the uncertain inputs."""
    inputs: list[UncertainInputFigures]
    """The uncertain inputs, by their EVPPI and then by their share of the variance."""
    draws: int
    """The number of draws of the inputs that were valued."""
    trials_per_draw: int | None
    """The simulated programmes behind each draw. Null where no trial is simulated."""


class DoubtFigures(TypedDict):
    doubt: Doubt | None
    """The range of the eNPV. Null if the study has no uncertain input."""
    truth_parameters: list[TruthParameterFigures] | None
    """The distributions that the truth draws for each programme, by their EVPPI, with uncertain
    inputs at their central values. Null where none was analysed."""
