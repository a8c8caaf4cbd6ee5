"""What an endpoint family says of its scale, its Phase 3 test, its data and its words.

A family is a folder of three files. This is the interface of its `__init__.py`, which any package
may use and which imports neither numba nor SciPy at the top. `checks.py` and `kernels.py` beside
this file give the interfaces of the other two.
"""

from abc import ABC, abstractmethod
from typing import Any, Literal, NamedTuple

import numpy as np

from trialsim.estimates import Array
from trialsim.spec import Flaws


class Words(NamedTuple):
    mean: str  # an arm's, as in "on placebo its rate is 0.2"
    axis: str  # the same, as the label of a chart's axis
    effect_unit: str | None  # as in "benefit over placebo, in rate"
    link_scale: str | None  # on which models work, if it is not the response's own
    priors_are_for: str  # the scale of an arm's prior, and the one that it is mistaken for
    nuisance: str  # what Phase 3 is sized on besides the effect, as in "its sd"


class StandardErrors(NamedTuple):
    """Of Phase 3's estimated effect, each times the square root of placebo's results."""

    null: Any  # as the test takes it
    actual: Any
    rates: tuple[Any, Any] | None = None  # placebo's and the dose's, if the test compares rates

    @classmethod
    def of_means(cls, sd: Any, allocation_ratio: float) -> "StandardErrors":
        both = np.sqrt(1 + 1 / allocation_ratio) * sd
        return cls(both, both)


class ArmResponses(NamedTuple):
    """Real patients' final responses, oriented and summed up by arm."""

    patients: Array
    mean: Array
    sum_of_squares: Array  # about that mean
    # How many patients the mean is worth. That is `patients`, unless it came with a standard error.
    worth: Array

    @property
    def pooled_variance(self) -> float:
        return float(self.sum_of_squares.sum() / max(np.maximum(self.patients - 1, 0).sum(), 1))


def binomial_log_likelihood(events: Array, patients: Array, rates: Array) -> Array:
    """Rates are kept off 0 and 1, so that data which no truth allows still rank the truths."""
    rates = np.clip(rates, 1e-9, 1 - 1e-9)
    return events * np.log(rates) + (patients - events) * np.log1p(-rates)


class Family(ABC):
    """There is no default for anything that a family must decide."""

    words: Words
    # Whether the sd is a parameter of its own, rather than a function of the mean.
    has_sd: bool
    # Whether each patient either responds or does not, as EffTox and outcome strings need.
    has_responders: bool
    # How a data file holds one patient's outcome.
    recorded_as: Literal["number", "yes or no"]
    # The values of `analysis.unfinished` that model this family's earlier visits.
    longitudinal_models: tuple[str, ...]

    @abstractmethod
    def reversed(self, mean: Any) -> Any:
        """A response or a mean on the scale where the other direction is the better one."""

    @abstractmethod
    def link(self, mean: float) -> float | None:
        """A mean on the scale of the models and their priors. None if it has no value there."""

    @abstractmethod
    def inverse_link(self, values: Array) -> Array:
        """Means, from values on the scale of the models and their priors."""

    @abstractmethod
    def true_effects(self, placebo: Array, effects: Array, effect_scale: str) -> Array:
        """Differences from placebo, by [trial, arm], from those on `truth.effect_scale`."""

    @abstractmethod
    def is_the_link_scale(self, effect_scale: str) -> bool:
        """Whether true curves on `truth.effect_scale` are on the scale that models fit."""

    @abstractmethod
    def effect_flaws(self, effect: float, *location: str | int) -> Flaws:
        """What is wrong with a benefit over placebo that a study gives at `location`."""

    @abstractmethod
    def log_likelihood(self, seen: ArmResponses, means: Array, sd: Any) -> Array:
        """Up to a constant, by [truth, arm], given oriented true means. Arrays broadcast."""

    @abstractmethod
    def phase3_errors(self, placebo: Any, effect: Any, sd: Any, ratio: float) -> StandardErrors:
        """With `ratio` patients on the dose for each on placebo. Arrays broadcast."""
