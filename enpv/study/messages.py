"""Pydantic's findings, in words that say how to mend them."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from enpv.study.paths import fields_of, spec_at, unknown_key_fix
from trialsim.spec import Flaw, Flaws, Location, Spec
from trialsim.truth.distributions import Distribution

_UNION_TAGS = ("<number>", "<distribution>", "<word>")
_KINDS = {
    "float_type": ("a number", "Write it like 0.25 or 1e-3, with no quotes, units, commas or %."),
    "finite_number": ("a finite number", "Use an ordinary number."),
    "int_type": ("a whole number", "Write it like 360, with no quotes, commas or fraction."),
    "bool_type": ("true or false", "Write true or false, with no quotes."),
    "string_type": ("text", "Write some text, in quotes if need be."),
    "string_unicode": ("valid text", "Remove the escape sequence."),
    "string_pattern_mismatch": ("one line of text", "Remove line breaks and control characters."),
    "tuple_type": ("a list", "Write it in square brackets, like [6, 12, 18]."),
    "model_type": ("a section of keys", "Write `key: value` lines, indented under it."),
    "dict_type": ("a section of keys", "Write `key: value` lines, indented under it."),
}
_BOUNDS = {
    "less_than_equal": ("le", "is above the limit of {}", "Use {} or less."),
    "less_than": ("lt", "is not below {}", "Use less than {}."),
    "greater_than_equal": ("ge", "is below the limit of {}", "Use {} or more."),
    "greater_than": ("gt", "is not above {}", "Use more than {}."),
}


def location_of(detail: Mapping[str, Any]) -> Location:
    return tuple(part for part in detail["loc"] if part not in _UNION_TAGS)


def flaws_in(error: ValidationError, root: type[Spec] | None = None) -> Flaws:
    for detail in error.errors(include_url=False):
        # Pydantic counts only the valid items of a list, and then calls the list short.
        if detail["type"] == "too_short" and len(detail["input"]) >= detail["ctx"]["min_length"]:
            continue
        location = location_of(detail)
        section = spec_at(root, location[:-1]) if root else None
        yield Flaw(location, *_words(detail, location, section))


def _words(
    detail: Mapping[str, Any], location: Location, section: type[Spec] | None
) -> tuple[str, str]:
    kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
    key = location[-1] if location else ""
    if kind == "extra_forbidden":
        return "unknown key", unknown_key_fix(str(key), section) if section else "Remove it."
    if kind == "missing":
        if isinstance(key, int):
            return (
                "this needs two values",
                "Write both in square brackets, with a comma between them.",
            )
        help_text = fields_of(section)[key].description if section else ""
        return "this is missing", f"Add {key}. {help_text}".strip()
    if kind in ("float_type", "int_type") and isinstance(given, dict):
        if "distribution" in given:
            fix = (
                "Give a number. A distribution belongs in a study's own sections, or in uncertain."
            )
            return "a distribution cannot be given here", fix
        if given.keys() & Distribution.model_fields.keys():
            fix = "Add its family, such as `distribution: lognormal`, or give a number."
            return "this is neither a number nor a distribution", fix
    if kind in _KINDS:
        expected, fix = _KINDS[kind]
        if kind == "model_type" and section and (inner := spec_at(section, (key,))):
            fix += f" Its keys are: {', '.join(fields_of(inner))}."
        return f"expected {expected}, but found {_shown(given)}", fix
    if kind in _BOUNDS:
        name, message, fix = _BOUNDS[kind]
        bound = context[name]
        if 0 < bound < 1e-9:
            return f"{_shown(given)} is not a usable positive number", "Use a value above 0."
        if name in ("le", "lt") and bound == 1 and given > 1:
            fix += " Rates are fractions: 14% is 0.14."
        shown = f"{bound:,.15g}"
        return f"{_shown(given)} {message.format(shown)}", fix.format(shown)
    if kind == "literal_error":
        return f"{_shown(given)} is not a choice here", f"Use {context['expected']}."
    if kind == "too_short" and (least := context["min_length"]) > 1:
        return "this is too short", f"Give at least {least} values."
    if kind in ("too_short", "string_too_short"):
        return "this is empty", "Give at least one value."
    if kind in ("too_long", "string_too_long"):
        most = context["max_length"]
        return f"its length of {len(given):,} is over the limit of {most}", f"Cut it to {most}."
    return detail["msg"].lower(), "Correct the value."


def _shown(value: Any) -> str:
    if value is None:
        return "nothing"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict | list | tuple):
        return "a section" if isinstance(value, dict) else "a list"
    text = repr(value)
    return text if len(text) <= 40 else f"{text[:37]}..."
