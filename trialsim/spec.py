"""The base of every part of a study file, and the checks that span several fields.

Pydantic stops a model's own validators once one field is bad. So that a user sees all mistakes at
once, rules across fields are `@check` methods instead. They also run on a salvaged model, in which
each bad field holds a marker; a check that touches the marker is skipped.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, pairwise
from typing import (
    Annotated,
    Any,
    ClassVar,
    NamedTuple,
    NoReturn,
    Self,
    TypeGuard,
    TypeVar,
    get_args,
)

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

Location = tuple[str | int, ...]

LARGEST_NUMBER = 1e12
LARGEST_DOSE = 1e18  # gene therapies are dosed in vector genomes
MAX_DOSES = 30  # in Phase 2
MAX_LEVELS = 100  # in a study, all of which escalation may use
MAX_PATIENTS = 20_000
MAX_VISITS = 26


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Real = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Number = Annotated[Real, Field(ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
NonNegative = Annotated[Real, Field(ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[Real, Field(ge=1 / LARGEST_NUMBER, le=LARGEST_NUMBER)]
Probability = Annotated[Real, Field(ge=0, le=1)]
Months = Annotated[Real, Field(ge=0, le=600)]
PatientsPerMonth = Annotated[Real, Field(ge=0.01, le=1e6)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Label = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]
Dose = Annotated[Real, Field(ge=1 / LARGEST_NUMBER, le=LARGEST_DOSE)]
Doses = Annotated[tuple[Dose, ...], Field(min_length=1, max_length=MAX_DOSES)]
# Escalation's lowest level may be 0, where the drug is added to another treatment.
DoseOrZero = Annotated[Real, Field(ge=0, le=LARGEST_DOSE)]
Levels = Annotated[tuple[DoseOrZero, ...], Field(min_length=1, max_length=MAX_LEVELS)]


def dose_text(dose: float) -> str:
    """As protocols write doses, and as a study file reads them: 2.5, 400 or 6e11."""
    return f"{dose:g}".replace("e+0", "e").replace("e+", "e")


class Flaw(NamedTuple):
    """Something wrong with a field, and what to do about it."""

    location: Location
    message: str
    fix: str

    def within(self, *section: str | int) -> "Flaw":
        return self._replace(location=(*section, *self.location))


Flaws = Iterator[Flaw]
_Check = TypeVar("_Check", bound=Callable[[Any], Flaws])


def check(method: _Check) -> _Check:
    """Mark a method of a spec as a rule across its fields."""
    method.is_check = True  # type: ignore[attr-defined]
    return method


class _Unreadable(Exception):
    pass


_SKIPPING = suppress(_Unreadable)


def readable() -> suppress:
    """Skips the rest of its block if that touches a bad field."""
    return _SKIPPING


class _BadField:
    def _skip(self, *_: object) -> NoReturn:
        raise _Unreadable

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(name) if name.startswith("__") else _Unreadable

    __bool__ = __len__ = __iter__ = __contains__ = __getitem__ = __hash__ = _skip
    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _skip
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _skip
    __truediv__ = __rtruediv__ = __neg__ = __abs__ = _skip
    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = __pow__ = __rpow__ = _skip
    __float__ = __index__ = __format__ = __str__ = __repr__ = _skip


_BAD_FIELD = _BadField()
_SALVAGE = {"salvage": True}
_BUILDING = threading.RLock()
_SCALARS = frozenset({type(None), bool, int, float, str})


class Spec(BaseModel):
    """A frozen part of a study, with unknown keys refused."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", coerce_numbers_to_str=True, defer_build=True
    )

    # Set once every check has passed. A slot is neither copied nor compared, as a field would be.
    __slots__ = ("_is_sound",)

    # Groups of keys that say one thing in different ways: overriding one clears the others.
    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = ()

    @classmethod
    def model_rebuild(cls, **options: Any) -> bool | None:
        """Pydantic calls this on a spec's first use, which may be in any thread.

        The parts are built first. The whole then reuses their schemas, and a variant of a study,
        which validates a part by itself, need not build them again.
        """
        with _BUILDING:
            if not cls.__pydantic_complete__:
                for field in cls.model_fields.values():
                    if part := spec_in(field.annotation):
                        part.model_rebuild()
            return super().model_rebuild(**options)

    @classmethod
    def salvage(cls, data: Mapping[str, Any]) -> Self:
        """What can be read of invalid data. Good only for `flaws`."""
        return cls.model_validate(data, context=_SALVAGE)

    @model_validator(mode="before")
    @classmethod
    def _mark_missing(cls, data: Any, info: ValidationInfo) -> Any:
        if info.context is not _SALVAGE or not isinstance(data, dict):
            return data
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        return {
            key: data.get(key, _BAD_FIELD)
            for key, field in fields.items()
            if key in data or field.is_required()
        }

    @field_validator("*", mode="wrap")
    @classmethod
    def _mark_invalid(
        cls, value: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> Any:
        if value is _BAD_FIELD:
            return value
        try:
            return handler(value)
        except ValidationError:
            if info.context is _SALVAGE:
                return _BAD_FIELD
            raise

    def own_flaws(self, checks: Iterable[str] | None = None) -> Flaws:
        """The findings of this spec's checks, or of those named, without those of its parts."""
        if _is_known_to_be_sound(self):
            return
        for name in check_names(type(self)) if checks is None else checks:
            try:
                yield from getattr(self, name)()
            except _Unreadable:
                continue

    def flaws(self) -> Flaws:
        """The findings of every check in this spec and its parts.

        A spec is frozen, so one that has passed is not checked again, whichever study holds it.
        """
        if _is_known_to_be_sound(self):
            return
        is_sound = True
        for flaw in chain(self.own_flaws(), self._flaws_of_parts()):
            is_sound = False
            yield flaw
        if is_sound:
            object.__setattr__(self, "_is_sound", True)

    def _flaws_of_parts(self) -> Flaws:
        for name, value in self.__dict__.items():
            if type(value) not in _SCALARS:
                for location, part in _parts((name,), value):
                    for flaw in part.flaws():
                        yield flaw.within(*location)


def is_spec(value: object) -> TypeGuard[Spec]:
    """Several times quicker than `isinstance`, which goes through pydantic's metaclass."""
    return Spec in type(value).__mro__


def spec_in(annotation: Any) -> type[Spec] | None:
    """The spec that a field holds, whether alone, optional, or in a list or mapping."""
    if isinstance(annotation, type) and issubclass(annotation, Spec):
        return annotation
    return next(filter(None, map(spec_in, get_args(annotation))), None)


def _is_known_to_be_sound(spec: Spec) -> bool:
    try:
        return object.__getattribute__(spec, "_is_sound")
    except AttributeError:
        return False


@cache
def check_names(spec: type[Spec]) -> tuple[str, ...]:
    members = {name: member for base in spec.__mro__[::-1] for name, member in vars(base).items()}
    return tuple(
        name
        for name, member in members.items()
        if callable(member) and getattr(member, "is_check", False)
    )


def _parts(location: Location, value: Any) -> Iterator[tuple[Location, Spec]]:
    if isinstance(value, tuple | dict):
        for key, item in enumerate(value) if isinstance(value, tuple) else value.items():
            if is_spec(item):
                yield (*location, key), item
    elif is_spec(value):
        yield location, value


def must_rise(values: Sequence[float], *location: str | int) -> Flaws:
    for before, after in pairwise(values):
        if after <= before:
            yield Flaw(
                location,
                f"the values must rise, but {after:g} follows {before:g}",
                "List them from lowest to highest, each once.",
            )
            return


def must_sum_to_one(weights: Sequence[float], *location: str | int) -> Flaws:
    total = sum(weights)
    # Wide enough for thirds typed as 0.333; the weights are rescaled before use.
    if abs(total - 1) > 0.0011:
        yield Flaw(
            location,
            f"the weights sum to {total:.6g}, not 1",
            f"{'Add' if total < 1 else 'Take off'} {abs(1 - total):.6g} among them.",
        )


def must_give(
    spec: Spec, what: str, needed: Sequence[str], allowed: Sequence[str], among: Sequence[str]
) -> Flaws:
    """Of the optional keys `among`, `what` takes all of `needed` and any of `allowed`."""
    for key in among:
        given = getattr(spec, key) is not None
        if key in needed and not given:
            yield Flaw((key,), f"{what} needs {key}", f"Add {key}.")
        elif given and key not in (*needed, *allowed):
            yield Flaw((key,), f"{what} does not use {key}", f"Remove {key}.")
