"""Parameters of the truth that are a number or a distribution."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from trialsim.estimates import Array
from trialsim.spec import (
    Dose,
    Flaw,
    Flaws,
    Number,
    Positive,
    Probability,
    Real,
    Spec,
    check,
    must_give,
)

_NEEDS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "log_sd"),
    "uniform": ("lower", "upper"),
    "beta": ("alpha", "beta"),
}
_KEYS = ("mean", "sd", "median", "log_sd", "lower", "upper", "alpha", "beta")


class Distribution(Spec):
    """A parameter that is drawn afresh for each simulated programme."""

    distribution: Literal["normal", "lognormal", "uniform", "beta"] = Field(
        description="The kind of distribution."
    )
    mean: Number | None = Field(None, description="Normal: the mean before any truncation.")
    sd: Positive | None = Field(None, description="Normal: the sd before any truncation.")
    median: Dose | None = Field(None, description="Lognormal: the median.")
    log_sd: Annotated[Real, Field(gt=0, le=3)] | None = Field(
        None, description="Lognormal: the sd of the natural logarithm."
    )
    lower: Number | None = Field(
        None, description="Uniform: the lower end. Normal: a lower truncation point."
    )
    upper: Number | None = Field(
        None, description="Uniform: the upper end. Normal: an upper truncation point."
    )
    alpha: Positive | None = Field(None, description="Beta: the first shape parameter.")
    beta: Positive | None = Field(None, description="Beta: the second shape parameter.")

    @check
    def _parameters_suit_the_family(self) -> Flaws:
        optional = ("lower", "upper") if self.distribution == "normal" else ()
        what = f"a {self.distribution} distribution"
        yield from must_give(self, what, _NEEDS[self.distribution], optional, _KEYS)

    @check
    def _ends_in_order(self) -> Flaws:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            yield Flaw(("upper",), "upper is not above lower", f"Use more than {self.lower:g}.")

    def support(self) -> tuple[float, float]:
        if self.distribution == "lognormal":
            return math.ulp(0), math.inf
        if self.distribution == "beta":
            return math.ulp(0), 1.0
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )

    def typical(self) -> float:
        """A central value, found without SciPy."""
        first, second = (getattr(self, key) for key in _NEEDS[self.distribution])
        if self.distribution == "beta":
            return first / (first + second)
        low, high = self.support()
        return (low + high) / 2 if self.distribution == "uniform" else min(max(first, low), high)

    def quantile(self, probability: Array) -> Array:
        from scipy import stats  # slow to import, and `enpv check` has no use for it

        first, second = (getattr(self, key) for key in _NEEDS[self.distribution])
        match self.distribution:
            case "normal":
                lower, upper = (np.array(self.support()) - first) / second
                drawn = stats.truncnorm.ppf(probability, lower, upper, loc=first, scale=second)
                return np.clip(drawn, *self.support())  # a vast sd rounds past the bounds
            case "lognormal":
                return stats.lognorm.ppf(probability, second, scale=first)
            case "uniform":
                return first + (second - first) * probability
            case "beta":
                return np.maximum(stats.beta.ppf(probability, first, second), 1e-100)

    def __str__(self) -> str:
        given = (f"{key} {value:g}" for key in _KEYS if (value := getattr(self, key)) is not None)
        return f"{self.distribution}({', '.join(given)})"


# Pydantic puts these tags in an error's location; the brackets tell them from keys.
_NUMBER, _DISTRIBUTION = Tag("<number>"), Tag("<distribution>")


def _tag(value: Any) -> str:
    return (_DISTRIBUTION if isinstance(value, dict | Distribution) else _NUMBER).tag


_Drawn = Annotated[Distribution, _DISTRIBUTION]
Uncertain = Annotated[Annotated[Number, _NUMBER] | _Drawn, Discriminator(_tag)]
UncertainPositive = Annotated[Annotated[Positive, _NUMBER] | _Drawn, Discriminator(_tag)]
UncertainDose = Annotated[Annotated[Dose, _NUMBER] | _Drawn, Discriminator(_tag)]
UncertainRate = Annotated[Annotated[Probability, _NUMBER] | _Drawn, Discriminator(_tag)]


def typical(value: float | Distribution) -> float:
    return value.typical() if isinstance(value, Distribution) else value


def extremes(value: float | Distribution) -> tuple[float, float]:
    return value.support() if isinstance(value, Distribution) else (value, value)


def must_stay_positive(spec: Spec, *keys: str) -> Flaws:
    for key in keys:
        value = getattr(spec, key)
        if isinstance(value, Distribution) and value.support()[0] <= 0:
            yield Flaw(
                (key,),
                f"{key} must be above 0, but this distribution reaches 0 or less",
                "Use a lognormal distribution, or set lower above 0.",
            )


def must_stay_a_rate(spec: Spec, *keys: str) -> Flaws:
    for key in keys:
        value = getattr(spec, key)
        if isinstance(value, Distribution) and (value.support()[0] < 0 or value.support()[1] > 1):
            yield Flaw(
                (key,),
                f"{key} is a rate, but this distribution reaches outside 0 to 1",
                "Use a beta distribution, or set lower and upper within 0 and 1.",
            )
