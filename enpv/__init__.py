"""Find the early-phase trial with the highest expected net present value.

The names here are the public API. Every other module and package may change between releases.
"""

from enpv import name_clashes as _name_clashes  # noqa: F401 - importing it runs its check
from enpv.commands.conduct import decide, pathways
from enpv.commands.files import check, init, report
from enpv.commands.funding import portfolio
from enpv.commands.planning import optimize, scenarios, simulate, value
from enpv.errors import InputError
from enpv.runs.result import Result
from enpv.study.loading import load_study
from enpv.validation.command import validate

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
