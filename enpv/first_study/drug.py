"""The few numbers that a user gives about a drug, checked and completed with defaults."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, ValidationError

from enpv.errors import InputError, Mistake
from enpv.study.messages import flaws_in
from trialsim.spec import Dose, Flaw, Flaws, Label, Real, Spec, check, must_rise
from valuation.industry.area_name import AreaName
from valuation.industry.areas import ALL_AREAS

_MOST_DOSES = 7
_Size = Annotated[Real, Field(ge=1e-6, le=1e9)]
_EFFECT_IN_SDS = 0.4
_EFFECT_IN_RATE, _PLACEBO_RATE = 0.2, 0.3
# Beyond these, the effect and the sd are almost surely in different units.
_FEWEST_SDS, _MOST_SDS = 0.02, 10
_LEAST_RATE = 0.001


class Given(Spec):
    """The options of `init`. None is one that was left out."""

    area: AreaName | None = None
    endpoint: Literal["continuous", "binary"] | None = None
    better: Literal["higher", "lower"] | None = None
    doses: Annotated[tuple[Dose, ...], Field(min_length=1, max_length=_MOST_DOSES)] | None = None
    dose_unit: Label | None = None
    placebo: Annotated[Real, Field(ge=-1e9, le=1e9)] | None = None
    sd: _Size | None = None
    effect: Annotated[Real, Field(ge=-1e9, le=1e9)] | None = None
    least_effect: Annotated[Real, Field(ge=-1e9, le=1e9)] | None = None
    peak_sales: Annotated[Real, Field(ge=0.001, le=1e15)] | None = None
    patent_years: Annotated[Real, Field(ge=0, le=30)] | None = None

    @check
    def _doses_rise(self) -> Flaws:
        yield from must_rise(self.doses or (), "doses")

    @check
    def _effects_are_benefits(self) -> Flaws:
        for key in ("effect", "least_effect"):
            if (value := getattr(self, key)) is not None and value <= 0:
                yield Flaw(
                    (key,),
                    "an effect is a benefit over placebo, so it is above 0",
                    "Give its size. If a fall is good, also say that lower is better.",
                )

    @check
    def _least_effect_is_the_smaller(self) -> Flaws:
        if self.effect and self.least_effect and self.least_effect > self.effect > 0:
            yield Flaw(
                ("least_effect",),
                f"{self.least_effect:g} is more than the effect that is hoped for, {self.effect:g}",
                "Swap the two, or lower this.",
            )

    @check
    def _sales_are_in_millions(self) -> Flaws:
        if self.peak_sales and self.peak_sales > 100_000:
            message = "this is more than any drug has sold in a year"
            yield Flaw(("peak_sales",), message, "Give millions of dollars: $1.2 billion is 1200.")

    @check
    def _continuous_numbers_have_a_scale(self) -> Flaws:
        if self.endpoint == "binary":
            return
        if self.sd is None and (self.effect or self.least_effect or self.placebo):
            yield Flaw(
                ("sd",),
                "a response or an effect means nothing without one patient's standard deviation",
                "Give it, in the same units. For response rates, make the endpoint binary.",
            )
        for key in ("effect", "least_effect"):
            size = getattr(self, key)
            if self.sd and size and size > 0 and not _FEWEST_SDS <= size / self.sd <= _MOST_SDS:
                message = f"this is {size / self.sd:.2g} standard deviations"
                yield Flaw((key,), message, "Give the effect and the sd in the same units.")

    @check
    def _binary_numbers_are_rates(self) -> Flaws:
        if self.endpoint != "binary":
            return
        if self.sd is not None:
            yield Flaw(("sd",), "a binary endpoint has no sd of its own", "Leave it out.")
        if self.placebo is not None and not _LEAST_RATE <= self.placebo <= 1 - _LEAST_RATE:
            fix = "Give a rate between 0.001 and 0.999: 30% is 0.3."
            yield Flaw(("placebo",), "for a binary endpoint this is a rate", fix)
            return
        for key in ("effect", "least_effect"):
            size = getattr(self, key) or 0
            if size >= self.room - 1e-12 or 0 < size < _LEAST_RATE / 10:
                yield Flaw(
                    (key,),
                    f"from placebo's rate, a benefit must be from 0.0001 to below {self.room:g}",
                    "Give a difference in rate: 15 points is 0.15. Check which way is better.",
                )

    @property
    def room(self) -> float:
        """The largest benefit that the endpoint allows."""
        if self.endpoint != "binary":
            return math.inf
        rate = self.placebo or _PLACEBO_RATE
        return rate if self.better == "lower" else 1 - rate


class Drug(NamedTuple):
    area: str
    is_binary: bool
    better: str
    doses: tuple[float, ...]
    dose_unit: str
    placebo: float
    sd: float  # of one patient's response. For a rate, that halfway to the effect.
    effect: float
    least_effect: float
    room: float
    peak_sales: float
    patent_years: float
    given: frozenset[str]  # the options that are the user's

    @property
    def sign(self) -> int:
        return -1 if self.better == "lower" else 1


def drug_from(options: Mapping[str, Any]) -> Drug:
    given = _checked({key: value for key, value in options.items() if value is not None})
    is_binary, sd = given.endpoint == "binary", given.sd or 1.0
    placebo = given.placebo or (_PLACEBO_RATE if is_binary else 0.0)
    effect = min(_EFFECT_IN_RATE, given.room / 2) if is_binary else _EFFECT_IN_SDS * sd
    if given.least_effect:
        effect = min(2 * given.least_effect, (given.least_effect + given.room) / 2)
    effect = given.effect or effect
    if is_binary:
        halfway = placebo + (-effect if given.better == "lower" else effect) / 2
        sd = math.sqrt(halfway * (1 - halfway))
    return Drug(
        area=given.area or ALL_AREAS,
        is_binary=is_binary,
        better=given.better or "higher",
        doses=given.doses or (10, 20, 40, 80),
        dose_unit=given.dose_unit or "mg",
        placebo=placebo,
        sd=sd,
        effect=effect,
        least_effect=given.least_effect or effect / 2,
        room=given.room,
        peak_sales=given.peak_sales or 1000,
        patent_years=15 if given.patent_years is None else given.patent_years,
        given=frozenset(given.model_fields_set),
    )


def _checked(options: dict[str, Any]) -> Given:
    try:
        given = Given.model_validate(options)
        flaws = list(given.flaws())
    except ValidationError as error:
        flaws = [*flaws_in(error, Given), *Given.salvage(options).flaws()]
    if flaws:
        raise InputError(
            Mistake(f"--{flaw.location[0]}".replace("_", "-"), None, None, flaw.message, flaw.fix)
            for flaw in flaws
        )
    return given
