"""How the compiled loop calls back into Python.

The callback's address is data, so one compilation serves every user's function, and no machine
code can go stale when one is edited. The callback takes no arguments: the request and its answer
pass through arrays that both sides hold.
"""

import ctypes
from typing import Any, NamedTuple

import numpy as np

from trialsim.analysis.model import ArmData, Fit, fit
from trialsim.compiled import intrinsic, kernel
from trialsim.estimates import Array
from trialsim.readout import Fallback, Readout, Stop

CALLBACK = ctypes.CFUNCTYPE(None)
ANALYSE, STOP_OR_CONTINUE, GO_OR_NO_GO = range(3)


class Callbacks(NamedTuple):
    address: int
    has_interim_rule: bool
    has_decision_rule: bool
    # One value each.
    question: Array
    trial_key: Array
    look: Array  # from 1, or 0 for the final analysis
    selected: Array  # for the go/no-go
    answer: Array

    @classmethod
    def none(cls) -> "Callbacks":
        question, look, selected = np.zeros((3, 1), np.int64)
        return cls(0, False, False, question, np.zeros(1, np.uint64), look, selected, np.zeros(1))


class PythonModel(NamedTuple):
    """The dose-response model of a trial that a user's function analyses."""

    callbacks: Callbacks


def _call_in_llvm() -> Any:
    from llvmlite import ir
    from numba import extending, types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.FunctionType(ir.VoidType(), []).as_pointer()
        builder.call(builder.inttoptr(arguments[0], pointer), [])
        return context.get_dummy_value()

    return extending.intrinsic(lambda context, address: (types.void(types.int64), generate))


@intrinsic(_call_in_llvm)
def _call(address: int) -> None:
    CALLBACK(address)()


@kernel
def _ask(callbacks: Callbacks, question: int, unanswered: float) -> float:
    """Once a function has failed, Python answers nothing more, and the chunk runs out quickly."""
    callbacks.question[0], callbacks.answer[0] = question, unanswered
    _call(callbacks.address)
    return callbacks.answer[0]


@kernel
def begin_analysis(callbacks: Callbacks, trial_key: np.uint64, look: int) -> None:
    callbacks.trial_key[0], callbacks.look[0] = trial_key, look


@fit.register(PythonModel)
def _fit(model: PythonModel, data: ArmData, result: Fit) -> None:
    """Python fills in `result`. Only the function can say whether the data are enough for it."""
    has_fit = _ask(model.callbacks, ANALYSE, 0.0)
    data.fallbacks[0] = 0 if has_fit else Fallback.NO_FIT.value


@kernel
def ask_interim_rule(callbacks: Callbacks) -> int:
    """A value of `Stop`."""
    return int(_ask(callbacks, STOP_OR_CONTINUE, float(Stop.COMPLETED.value)))


@kernel
def ask_decision_rule(callbacks: Callbacks, trial: int, readout: Readout) -> None:
    """No rule is asked about a trial that stopped for futility, or that has no fit or no signal."""
    may_go = readout.signal[trial] and readout.stop[trial] != Stop.FUTILITY.value
    if callbacks.has_decision_rule and may_go:
        callbacks.selected[0] = readout.selected[trial]
        readout.go_reading[trial] = _ask(callbacks, GO_OR_NO_GO, readout.go_reading[trial])
