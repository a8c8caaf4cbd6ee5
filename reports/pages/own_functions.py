"""What a report says when a run used a user's own Python functions."""

from collections.abc import Mapping, Sequence

from reports.numbers import listed

_ROLES = {
    "analysis": "the analysis",
    "interim_rule": "the stopping rule",
    "decision_rule": "the go/no-go",
    "revenue": "revenue",
}
_LISTS = ("dropped", "closed")


def functions_notice(functions: Mapping[str, str]) -> str:
    uses = listed([f"{name} for {_ROLES[keyword]}" for keyword, name in functions.items()])
    return f"This study uses your own Python, which enpv neither checks nor stores: {uses}."


def python_call(command: str, arguments: Sequence[str], functions: Mapping[str, str]) -> str:
    """The call that repeats a run. `arguments` are those that the command line would take."""
    options: dict[str, list[str]] = {}
    for option in arguments[1:]:
        key, _, value = option.removeprefix("--").partition("=")
        options.setdefault(key.replace("-", "_"), []).append(value)
    given = [repr(each) for each in ("study.yaml", *arguments[:1])]
    for key, values in options.items():
        shown = ", ".join(repr(each) if each.isalpha() else each for each in values)
        given.append(f"{key}=[{shown}]" if key in _LISTS else f"{key}={shown}")
    given += [f"{keyword}={name}" for keyword, name in functions.items()]
    return f"enpv.{command}({', '.join(given)})"
