"""How a user's Python functions join a study, and what they cannot be combined with."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from enpv.errors import InputError
from trialsim.analysis.spec import Analysis
from trialsim.parallel.design import Design
from trialsim.spec import Flaw, Flaws, Spec
from trialsim.user_functions import Replaceable, UserFunction
from valuation.decision import Decision
from valuation.market import Market

Function = Callable[[Any], Any]
BySection = Mapping[str, UserFunction]

_SECTIONS: dict[str, type[Replaceable]] = {
    "analysis": Analysis,
    "design": Design,
    "decision": Decision,
    "market": Market,
}
# The functions of these sections are given Phase 2's patients, inside the trial loop.
READ_PATIENTS = ("analysis", "design", "decision")


class Functions(NamedTuple):
    """As a command takes them."""

    analysis: Function | None = None
    interim_rule: Function | None = None
    decision_rule: Function | None = None
    revenue: Function | None = None


NO_FUNCTIONS = Functions()


def replaced_sections(study: object) -> dict[str, Replaceable]:
    """Those of the study's sections that name a function, by their keys."""
    sections = ((key, getattr(study, key, None)) for key in _SECTIONS)
    return {k: each for k, each in sections if isinstance(each, Replaceable) and each.function_name}


def function_names(study: object) -> dict[str, str]:
    """By the keyword that takes each function."""
    return {each.keyword: str(each.function_name) for each in replaced_sections(study).values()}


def functions_for(study: object, given: Functions, overrides: Mapping[str, Any]) -> BySection:
    """The functions that a loaded study carries, and over them those that are given now.

    An override that removes a section, or its `function_name`, removes the carried function too.
    """
    functions = {}
    for key, section in replaced_sections(study).items():
        is_removed = any(overrides.get(path, ...) is None for path in (key, f"{key}.function_name"))
        if section._function and not is_removed:
            functions[key] = UserFunction(section.keyword, section._function.function)
    for key, spec in _SECTIONS.items():
        if (function := getattr(given, spec.keyword)) is None:
            continue
        _must_take_one_argument(spec.keyword, function)
        functions[key] = UserFunction(spec.keyword, function)
    return functions


def _must_take_one_argument(keyword: str, function: Any) -> None:
    if not callable(function):
        message = f"this must be a function, and is of type {type(function).__name__}"
        fix = "Pass the function itself, with no quotes around it and no brackets after it."
        raise InputError.at(keyword, message, fix)
    try:
        with suppress(ValueError):  # some built-in functions do not give their signature
            inspect.signature(function, follow_wrapped=False).bind(None)
    except TypeError:
        raise InputError.at(
            UserFunction(keyword, function),
            "enpv calls this function with one argument, and it does not take one",
            "Take one argument and read its attributes. Give any others defaults, or set them "
            "with functools.partial.",
        ) from None


def remove_replaced_settings(data: dict[str, Any], functions: BySection) -> None:
    """This comes before the overrides, so that one which sets a replaced key is refused."""
    for key in functions:
        if isinstance(section := data.get(key), dict):
            for replaced in _SECTIONS[key].replaced_keys:
                section.pop(replaced, None)
    if "market" in functions and isinstance(inputs := data.get("uncertain"), list):
        data["uncertain"] = [*map(_on_the_functions_revenue, inputs)]


def _on_the_functions_revenue(uncertain: Any) -> Any:
    """An uncertain factor on all revenue still holds when a function gives that revenue."""
    if not (isinstance(uncertain, dict) and "times" in uncertain):
        return uncertain
    on_revenue = [f"market.{key}" for keys in Market.alternatives for key in keys]
    if uncertain.get("path") in on_revenue:
        return uncertain | {"path": "market.revenue_factor"}
    return uncertain


def name_functions(data: dict[str, Any], kind: type[Spec], functions: BySection) -> None:
    """Record each function's name in the data of a study of this kind."""
    for key, function in functions.items():
        _refuse_if_it_has_no_place(kind, key, function)
        if data.get(key) is None:
            data[key] = {}
        if isinstance(section := data[key], dict):
            section["function_name"] = function.name
            if key == "market":
                section.setdefault("revenue_factor", 1)  # for the tornado chart to vary


def _refuse_if_it_has_no_place(kind: type[Spec], key: str, function: UserFunction) -> None:
    if "market" not in kind.model_fields:
        message = "a decision tree or a portfolio has no trial or market for a function to act on"
    elif key in READ_PATIENTS and "design" not in kind.model_fields:
        message = "this function is given Phase 2's patients, and the study has no Phase 2"
    else:
        return
    raise InputError.at(function, message, f"Leave out `{function.keyword}=`.")


def attach_functions(study: Spec, functions: BySection) -> None:
    for key, function in functions.items():
        getattr(study, key)._function = function


def missing_function_flaws(study: object) -> Flaws:
    """A stored study names its functions, and must not be run as if it had none."""
    for key, section in replaced_sections(study).items():
        if section.lacks_its_function:
            yield Flaw((key, "function_name"), *section.missing_function())


def why_it_cannot_vary(study: object, path: str) -> tuple[str, str] | None:
    """The message and the fix, if a search or a what-if may not change this path."""
    key, _, rest = path.partition(".")
    field = rest.partition(".")[0].partition("[")[0]
    if field == "function_name":
        return "this is only a label", "Run once with each function, from Python."
    section = replaced_sections(study).get(key)
    if section is None or (field and field not in section.replaced_keys):
        return None
    fix = f"Leave it out, or run without `{section.keyword}=`."
    if key == "market":
        fix += " To scale the function's revenue, use market.revenue_factor."
    what = "this setting" if field else "settings of this section"
    return f"the function '{section.function_name}' replaces {what}", fix


def idle_dimensions(study: object) -> Iterator[Flaw]:
    """Those of the study's search space that a function leaves with nothing to act on."""
    search = getattr(study, "search", None)
    for path in search.space if search else ():
        if reason := why_it_cannot_vary(study, path):
            removal = f' The override {{"search.space.{path}": None}} leaves it out.'
            yield Flaw(("search", "space", path), reason[0], reason[1] + removal)
