"""A user's own Python function, standing in for a part of a study.

The section that a function stands in for records the function's name, so that stored studies and
reports say what was run. That name is only a label, and nothing ever imports or looks it up. The
function itself is held outside the section's fields, where only the Python API can put it.
"""

import reprlib
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple, NoReturn, Self

import numpy as np
from pydantic import Field, PrivateAttr, SerializerFunctionWrapHandler, model_serializer

from trialsim.estimates import Array
from trialsim.spec import Flaw, Flaws, Label, Spec, check

_LONGEST_NAME = 100


class FunctionMisused(Exception):
    """A function returned something that cannot be used, or is named but was not given."""

    def __init__(self, source: str, message: str, fix: str) -> None:
        super().__init__(source, message, fix)
        self.source, self.message, self.fix = source, message, fix


class FunctionRaised(Exception):
    """Carries a function's own exception to the caller, past any handler of ours on the way."""

    def __init__(self, error: Exception) -> None:
        super().__init__(error)
        self.error = error


def _name_of(function: Any) -> str:
    while isinstance(function, partial):
        function = function.func
    name = str(getattr(function, "__name__", None) or type(function).__name__)
    return "".join(filter(str.isprintable, name))[:_LONGEST_NAME] or "function"


def shown(returned: Any) -> str:
    """Short enough for an error message."""
    if shape := getattr(returned, "shape", None):
        return f"{type(returned).__name__} of shape {shape}"
    return reprlib.repr(returned)


class UserFunction:
    """The function that was passed under `keyword`, such as `analysis`."""

    def __init__(self, keyword: str, function: Callable[[Any], Any]) -> None:
        self.keyword, self.function, self.name = keyword, function, _name_of(function)
        self.was_called = False

    def __str__(self) -> str:
        return f"{self.keyword}={self.name}"

    def __call__(self, given: Any) -> Any:
        """`given` describes itself in words, so that an error can say when it happened."""
        self.was_called = True
        try:
            return self.function(given)
        except FunctionMisused:
            raise
        except Exception as error:
            error.add_note(f"enpv was calling {self} with {given}.")
            raise FunctionRaised(error) from None

    def refuse(self, message: str, fix: str) -> NoReturn:
        raise FunctionMisused(str(self), message, fix)

    def numbers(self, returned: Any, what: str) -> Array:
        """Part of what the function returned, as an array of floats."""
        try:
            values = np.asarray(returned)
        except (TypeError, ValueError):  # rows of unequal length
            values = np.asarray(None)
        if values.dtype.kind not in "fiu":
            self.refuse(
                f"it returned {shown(returned)} as {what}",
                "Return numbers, as a NumPy array or anything that np.asarray takes.",
            )
        return values.astype(np.float64, copy=False)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled study leaves its functions behind, so that code never travels with it."""
        return type(None), ()


class TrialFunctions(NamedTuple):
    analysis: UserFunction | None = None
    interim_rule: UserFunction | None = None
    decision_rule: UserFunction | None = None


class Replaceable(Spec):
    """A section of a study for which a function can stand in."""

    # The keyword of the Python API that takes the function, and the keys that it replaces.
    keyword: ClassVar[str]
    replaced_keys: ClassVar[tuple[str, ...]]

    function_name: Label | None = None  # each section describes it in its own words

    _function: UserFunction | None = PrivateAttr(None)

    @property
    def function(self) -> UserFunction | None:
        """None if the section's own settings apply. They never stand in for a missing function."""
        if self.function_name is None:
            return None
        if self.lacks_its_function:
            raise FunctionMisused("study", *self.missing_function())
        return self._function

    @property
    def lacks_its_function(self) -> bool:
        return self.function_name is not None and self._function is None

    def missing_function(self) -> tuple[str, str]:
        """The message and the fix for a study that names a function and does not carry it."""
        return (
            f"this study uses the Python function '{self.function_name}', and a file holds only "
            "its name",
            f"Run the study from Python, and pass the function as `{self.keyword}=`. Or remove "
            "function_name, and give the settings that the function replaces.",
        )

    def carry_function_of(self, other: Any) -> None:
        """For a section that was rebuilt from the data of `other`."""
        if isinstance(other, Replaceable) and other.function_name == self.function_name:
            self._function = other._function

    @classmethod
    def replaced_key_flaw(cls, key: str, function_name: str) -> Flaw:
        message = f"the function '{function_name}' replaces this setting, so it would do nothing"
        return Flaw((key,), message, f"Remove it, or run without `{cls.keyword}=`.")

    @check
    def _nothing_replaced_is_given(self) -> Flaws:
        if self.function_name:
            for key in self.replaced_keys:
                if key in self.model_fields_set and getattr(self, key) is not None:
                    yield self.replaced_key_flaw(key, self.function_name)

    @model_serializer(mode="wrap")
    def _without_replaced_defaults(self, dump: SerializerFunctionWrapHandler) -> Any:
        """A stored study must not spell out the default of a setting that was not used."""
        data = dump(self)
        if self.function_name is None:
            return data
        return {key: value for key, value in data.items() if key not in self.replaced_keys}


def function_name_field(replaces: str, keyword: str) -> Any:
    return Field(
        None,
        description=f"Written by enpv when your own Python function replaces {replaces}. "
        f"It is only a label: the function itself must be passed as `{keyword}=`.",
    )
