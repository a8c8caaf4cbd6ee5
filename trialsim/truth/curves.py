"""True dose-response curves for efficacy and non-tolerability, by table or by shape."""

from collections.abc import Callable, Sequence
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from trialsim.estimates import Array
from trialsim.spec import Flaws, Label, Number, Probability, Spec, check, must_give
from trialsim.truth.distributions import (
    Uncertain,
    UncertainDose,
    UncertainPositive,
    UncertainRate,
    extremes,
    must_stay_a_rate,
    must_stay_positive,
)

# Gives a named parameter as a column, with one row for each trial or one row for all.
Parameter = Callable[[str], Array]

_SHAPE_NEEDS = {
    "flat": (),
    "linear": (),
    "emax": ("ed50",),
    "sigmoid": ("ed50", "hill"),
    "umbrella": ("peak_dose",),
}
_SHAPE_KEYS = ("ed50", "hill", "peak_dose")


class Curve(Spec):
    name: Label = Field(description="Used in reports and in `constraints.go_rate`.")
    weight: Probability | None = Field(
        None,
        description=(
            "The probability that this one is true. Leave it out if there is only one, or if you "
            "give `pairs`."
        ),
    )
    shape: Literal["table", "flat", "linear", "emax", "sigmoid", "umbrella"] = Field(
        "table", description="The curve's shape, or `table` to list a value for each dose."
    )
    ed50: UncertainDose | None = Field(
        None, description="Emax and sigmoid: the dose with half the asymptote."
    )
    hill: UncertainPositive | None = Field(
        None,
        description=(
            "Sigmoid: the Hill coefficient. Umbrella: how narrow the peak is, 1 if left out."
        ),
    )
    peak_dose: UncertainDose | None = Field(
        None, description="Umbrella: the dose at which the curve is highest."
    )

    @check
    def _positive_parameters(self) -> Flaws:
        yield from must_stay_positive(self, *_SHAPE_KEYS)

    def _keys_suit_the_shape(
        self, table: str, height: str, table_options: Sequence[str] = (), unused: Sequence[str] = ()
    ) -> Flaws:
        if self.shape == "table":
            what, needed, allowed = "a curve with no shape", [table], list(table_options)
        else:
            what, needed = f"the {self.shape} shape", [*_SHAPE_NEEDS[self.shape]]
            allowed = ["hill"] if self.shape == "umbrella" else []
            (allowed if self.shape == "flat" else needed).append(height)
        keys = (table, height, *table_options, *unused, *_SHAPE_KEYS)
        yield from must_give(self, what, needed, allowed, keys)

    @np.errstate(divide="ignore")  # a dose of 0 has a logarithm of −∞, and so no rise
    def _rise(self, doses: Array, parameter: Parameter, to_asymptote: bool = False) -> Array:
        """The shape, scaled to 1 at the top dose, at an umbrella's peak, or at the asymptote."""
        if self.shape == "flat":
            return np.ones_like(doses)
        if self.shape == "linear":
            return doses / doses[-1]
        hill = 1.0 if self.hill is None else parameter("hill")
        if self.shape == "umbrella":
            ratio = doses / parameter("peak_dose")
            return np.exp(hill * (np.log(ratio) + 1 - ratio))
        # d^h / (ED50^h + d^h), in logarithms so that a steep curve cannot overflow.
        log_rise = -np.logaddexp(0, hill * np.log(parameter("ed50") / doses))
        return np.exp(log_rise if to_asymptote else log_rise - log_rise[:, -1:])


class EfficacyCurve(Curve):
    """The true benefit over placebo at each dose. A positive effect is always good."""

    alternatives: ClassVar = (("max_effect",), ("asymptote",))

    effect: tuple[Number, ...] | None = Field(None, description="Table: one effect for each dose.")
    scale: Uncertain | None = Field(None, description="Table: a multiplier of the whole table.")
    max_effect: Uncertain | None = Field(
        None,
        description="Shapes: the effect at the top dose (not the asymptote), or at an umbrella's "
        "peak. Flat: the effect at every dose, 0 if left out.",
    )
    asymptote: Uncertain | None = Field(
        None,
        description=(
            "Emax and sigmoid, in place of `max_effect`: the effect that the curve approaches at "
            "very high doses."
        ),
    )

    @check
    def _keys(self) -> Flaws:
        height, unused = "max_effect", "asymptote"
        if self.asymptote is not None and self.shape in ("emax", "sigmoid"):
            height, unused = unused, height
        yield from self._keys_suit_the_shape("effect", height, ["scale"], [unused])

    def extremes(self) -> tuple[float, float]:
        """Bounds on the effect at any dose, placebo's 0 included."""
        if self.effect is None:
            effects = list(extremes(self.asymptote or self.max_effect or 0))
        else:
            scales = extremes(1 if self.scale is None else self.scale)
            effects = [effect * scale for effect in self.effect if effect for scale in scales]
        return min([0, *effects]), max([0, *effects])

    def at(self, doses: Array, parameter: Parameter) -> Array:
        if self.effect is not None:
            return np.array(self.effect) * (1.0 if self.scale is None else parameter("scale"))
        if self.asymptote is not None:
            return parameter("asymptote") * self._rise(doses, parameter, to_asymptote=True)
        height = 0.0 if self.max_effect is None else parameter("max_effect")
        return height * self._rise(doses, parameter)


class SafetyProfile(Curve):
    """The true share of patients who do not tolerate each dose."""

    non_tolerability: tuple[Probability, ...] | None = Field(
        None, description="Table: one rate for each dose."
    )
    max_rate: UncertainRate | None = Field(
        None,
        description="Shapes: the rate at the top dose, or at an umbrella's peak. "
        "Flat: the rate at every dose, placebo's if left out.",
    )
    placebo_rate: UncertainRate = Field(
        0.0, description="The rate on placebo, which is also where a shape starts."
    )
    comparator_rate: UncertainRate | None = Field(
        None, description="The rate on the comparator, placebo's if left out."
    )

    @check
    def _keys(self) -> Flaws:
        yield from self._keys_suit_the_shape("non_tolerability", "max_rate")

    @check
    def _rates(self) -> Flaws:
        yield from must_stay_a_rate(self, "max_rate", "placebo_rate", "comparator_rate")

    def at(self, doses: Array, parameter: Parameter) -> Array:
        if self.non_tolerability is not None:
            return np.array(self.non_tolerability)
        start = parameter("placebo_rate")
        top = start if self.max_rate is None else parameter("max_rate")
        rise = self._rise(doses, parameter)
        return start * (1 - rise) + top * rise
