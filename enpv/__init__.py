"""Find the early-phase trial with the highest expected net present value.

The names here are the public API. Every other module and package may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from enpv import name_clashes as _name_clashes  # noqa: F401 - importing it runs its check

# Each name is imported when it is first used, so that `enpv --help` waits for no library.
_HOMES = {
    "InputError": "errors",
    "Result": "runs.result",
    "check": "commands.files",
    "decide": "commands.conduct",
    "init": "commands.files",
    "load_study": "study.loading",
    "optimize": "commands.planning",
    "pathways": "commands.conduct",
    "portfolio": "commands.funding",
    "report": "commands.files",
    "scenarios": "commands.planning",
    "simulate": "commands.planning",
    "validate": "validation.command",
    "value": "commands.planning",
}
__all__ = [
    "InputError",
    "Result",
    "check",
    "decide",
    "init",
    "load_study",
    "optimize",
    "pathways",
    "portfolio",
    "report",
    "scenarios",
    "simulate",
    "validate",
    "value",
]

if TYPE_CHECKING:
    from enpv.commands.conduct import decide, pathways
    from enpv.commands.files import check, init, report
    from enpv.commands.funding import portfolio
    from enpv.commands.planning import optimize, scenarios, simulate, value
    from enpv.errors import InputError
    from enpv.runs.result import Result
    from enpv.study.loading import load_study
    from enpv.validation.command import validate
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'enpv' has no attribute '{name}'")
        return getattr(import_module(f"enpv.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, *(name for name in globals() if name.startswith("__"))]
