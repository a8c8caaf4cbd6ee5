"""A distribution as a study gives it, and the parameters of the truth that may have one."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from trialsim.estimates import Array
from trialsim.spec import (
    LARGEST_DOSE,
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
    must_rise,
)
from trialsim.truth.elicitation import fitted
from trialsim.truth.laws import FamilyName, Law, normal_cdf

_PARAMETERS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "log_sd"),
    "uniform": ("lower", "upper"),
    "beta": ("alpha", "beta"),
}
_QUANTILES = ("values", "probabilities")
_KEYS = ("mean", "sd", "median", "log_sd", "lower", "upper", "alpha", "beta")
_DEFAULT_ENDS = {"lognormal": (0.0, math.inf), "beta": (0.0, 1.0)}
_LARGEST_LOG_SD = 3
_MOST_QUANTILES = 20

_Value = Annotated[Real, Field(ge=-LARGEST_DOSE, le=LARGEST_DOSE)]
_Inside = Annotated[Real, Field(gt=0, lt=1)]


def _truncated_normal_quantile(probability: Array, start: float, end: float) -> Array:
    """The z with Φ(z) = (1 − p) Φ(start) + p Φ(end), in logs for the sake of far tails."""
    from scipy.special import log_ndtr, ndtri_exp

    sign = 1 if start < 0 else -1  # an upper tail is mirrored, since Φ rounds to 1 there
    with np.errstate(divide="ignore"):
        at_start = np.log1p(-probability) + log_ndtr(sign * start)
        at_end = np.log(probability) + log_ndtr(sign * end)
    return sign * ndtri_exp(np.minimum(np.logaddexp(at_start, at_end), 0))


class Distribution(Spec):
    """An uncertain number. Give its parameters, or an expert's `values` and `probabilities`."""

    distribution: FamilyName = Field(description="The family of distributions.")
    mean: Number | None = Field(None, description="Normal: the mean before any truncation.")
    sd: Positive | None = Field(None, description="Normal: the sd before any truncation.")
    median: _Value | None = Field(None, description="Lognormal: the median before any truncation.")
    log_sd: Annotated[Real, Field(gt=0, le=_LARGEST_LOG_SD)] | None = Field(
        None, description="Lognormal: the sd of the natural logarithm of the excess over `lower`."
    )
    lower: Number | None = Field(
        None,
        description=(
            "Normal: a lower truncation point. Otherwise the lower end, which for a lognormal or "
            "a beta is 0 if left out."
        ),
    )
    upper: Number | None = Field(
        None,
        description=(
            "Normal and lognormal: an upper truncation point. Otherwise the upper end, which for "
            "a beta is 1 if left out."
        ),
    )
    alpha: Positive | None = Field(None, description="Beta: the first shape parameter.")
    beta: Positive | None = Field(None, description="Beta: the second shape parameter.")
    values: (
        Annotated[tuple[_Value, ...], Field(min_length=2, max_length=_MOST_QUANTILES)] | None
    ) = Field(
        None, description="An expert's quantiles, lowest first, to which the family is fitted."
    )
    probabilities: (
        Annotated[tuple[_Inside, ...], Field(min_length=2, max_length=_MOST_QUANTILES)] | None
    ) = Field(None, description="For each of `values`, the chance that the number is no higher.")

    @check
    def _is_well_defined(self) -> Flaws:
        """Each step relies on those before it, so only the first that fails is reported."""
        for step in (self._key_flaws, self._end_flaws, self._quantile_flaws, self._law_flaws):
            if flaws := list(step()):
                yield from flaws
                return

    def _key_flaws(self) -> Flaws:
        what, needed = f"a {self.distribution} distribution", _PARAMETERS[self.distribution]
        if self.values is not None or self.probabilities is not None:
            what, needed = f"{what} that is fitted to quantiles", _QUANTILES
        ends = () if self.distribution == "uniform" else ("lower", "upper")
        yield from must_give(self, what, needed, ends, (*_KEYS, *_QUANTILES))

    def _end_flaws(self) -> Flaws:
        lower, upper = self._ends()
        if lower >= upper and self.upper is None:
            yield Flaw(("lower",), "a beta ends at 1 unless upper is given", "Add upper.")
        elif lower >= upper:
            yield Flaw(("upper",), "upper is not above lower", f"Use more than {lower:g}.")
        elif self.median is not None and self.median <= lower:
            message = f"this lognormal starts at {lower:g}, so its median must be higher"
            yield Flaw(("median",), message, f"Use more than {lower:g}, or change lower.")

    def _quantile_flaws(self) -> Flaws:
        if self.values is None or self.probabilities is None:
            return
        if len(self.values) != len(self.probabilities):
            yield Flaw(
                ("probabilities",),
                f"there are {len(self.probabilities)} probabilities for {len(self.values)} values",
                "Give one for each value, such as [0.1, 0.5, 0.9] for a low, middle and high one.",
            )
        yield from must_rise(self.values, "values")
        yield from must_rise(self.probabilities, "probabilities")
        lower, upper = self._ends()
        if outside := [value for value in self.values if not lower < value < upper]:
            key, side, end = ("lower", "above", lower)
            if outside[0] >= upper:
                key, side, end = ("upper", "below", upper)
            yield Flaw(
                ("values",),
                f"{outside[0]:g} is not {side} this distribution's {key} end, {end:g}",
                f"Set {key} to a limit that the number cannot reach, or change the value.",
            )

    def _law_flaws(self) -> Flaws:
        if self.values and self.distribution == "lognormal" and self.law().second > _LARGEST_LOG_SD:
            yield Flaw(
                ("values",),
                f"the lognormal that fits these has a log_sd of {self.law().second:.3g}, and the "
                f"limit is {_LARGEST_LOG_SD}",
                "Check the values, or use a beta distribution between lower and upper.",
            )

    def _ends(self) -> tuple[float, float]:
        lower, upper = _DEFAULT_ENDS.get(self.distribution, (-math.inf, math.inf))
        return (
            lower if self.lower is None else self.lower,
            upper if self.upper is None else self.upper,
        )

    def law(self) -> Law:
        """With its parameters as given, or as fitted."""
        lower, upper = self._ends()
        if self.values is not None and self.probabilities is not None:
            return fitted(self.distribution, self.values, self.probabilities, lower, upper)
        first, second = (getattr(self, key) for key in _PARAMETERS[self.distribution])
        if self.distribution == "lognormal":
            first = math.log(first - lower)
        return Law(self.distribution, first, second, lower, upper)

    def parameters(self) -> dict[str, float]:
        """By their keys, as a study would give them in place of any quantiles."""
        given = {key: value for key in _KEYS if (value := getattr(self, key)) is not None}
        if self.values is None:
            return given
        law = self.law()
        found = (law.lower, law.upper) if law.family == "uniform" else (law.first, law.second)
        if law.family == "lognormal":
            found = law.lower + math.exp(law.first), law.second
        return dict(zip(_PARAMETERS[law.family], found, strict=True)) | given

    def support(self) -> tuple[float, float]:
        lower, upper = self._ends()
        # Other checks ask for this before they know that the distribution can be fitted.
        if self.distribution == "uniform" and self.values and not any(self.own_flaws()):
            lower, upper = self.law().lower, self.law().upper
        if self.distribution in _DEFAULT_ENDS and lower == 0:
            lower = math.ulp(0)  # these two families never reach their lower end
        return lower, upper

    def typical(self) -> float:
        """A central value, found without SciPy."""
        first, second = (self.parameters()[key] for key in _PARAMETERS[self.distribution])
        low, high = self.support()
        if self.distribution == "beta":
            return low + (high - low) * first / (first + second)
        return (low + high) / 2 if self.distribution == "uniform" else min(max(first, low), high)

    def quantile(self, probability: Array) -> Array:
        from scipy.special import (  # slow to import, and `enpv check` has no use for it
            betaincinv,
            ndtri,
        )

        first, second = (self.parameters()[key] for key in _PARAMETERS[self.distribution])
        lower, upper = self._ends()
        match self.distribution:
            case "normal":
                start, end = (np.array([lower, upper]) - first) / second
                drawn = first + second * _truncated_normal_quantile(probability, start, end)
                return np.clip(drawn, lower, upper)  # a vast sd rounds past the bounds
            case "lognormal":
                kept = normal_cdf(self.law().score(upper))
                excess = (first - lower) * np.exp(second * ndtri(kept * probability))
                return np.minimum(lower + excess, upper)
            case "uniform":
                return first + (second - first) * probability
            case "beta":
                share = np.maximum(betaincinv(first, second, probability), 1e-100)
                return np.minimum(lower + (upper - lower) * share, upper)

    def __str__(self) -> str:
        digits = 6 if self.values is None else 4
        shown = (f"{key} {float(f'{n:.{digits}g}'):g}" for key, n in self.parameters().items())
        return f"{self.distribution}({', '.join(shown)})"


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
