"""How kernels are compiled. With NUMBA_DISABLE_JIT=1 they run as plain Python instead."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar
from weakref import WeakSet

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import cpu_target
from numba.extending import overload

from trialsim.kernel_cache import KernelCache, is_hashed, never_keep

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CACHE_LINE = 64

# Without numba's runtime a kernel cannot allocate, and threads do not fight over the reference
# counts of the tables they share. fastmath assumes that no kernel makes a NaN or an infinity.
OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy", "_nrt": False}


# Everything that holds machine code in this process, so that it can be made to forget it.
_dispatchers: WeakSet[Any] = WeakSet()
_kernels_by_type: list[Callable[..., Any]] = []


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    if numba.config.DISABLE_JIT:
        function.py_func = function  # type: ignore[attr-defined]
        return function
    dispatcher = numba.njit(**options, **OPTIONS)(function)
    _dispatchers.add(dispatcher)
    return dispatcher


def kernel(function: _Function) -> _Function:
    """Compile a function that only other kernels call."""
    return _compiled(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def inlined(function: _Function) -> _Function:
    """For a kernel that mostly calls others. Compiled alone, it would compile them all again."""
    return _compiled(function, inline="always")


def by_type() -> Any:
    """A kernel with one version for each NamedTuple that its first argument may be.

    Mark each version with `@it.register(Tuple)`. Callers are compiled once for each type, and a
    version that is registered again takes the place of the earlier one.
    """
    versions: dict[type, Any] = {}

    def version_for(kind: type) -> Any:
        if kind not in versions:
            others = ", ".join(f"{each.__module__}.{each.__name__}" for each in versions.values())
            raise NotImplementedError(f"{kind.__name__} needs its own version of {others}")
        return versions[kind]

    def chosen(*arguments: Any) -> Any:
        return version_for(type(arguments[0]))(*arguments)

    @overload(chosen, jit_options=OPTIONS, strict=False)
    def _in_kernels(*arguments: Any) -> Any:
        return version_for(arguments[0].instance_class)

    def register(kind: type, version: _Function) -> _Function:
        if not is_hashed(version):
            never_keep(kind)
            # numba tells tuples apart by name, so a class that is defined again counts too.
            if any(each.__name__ == kind.__name__ for each in versions):
                _forget_machine_code()
        versions[kind] = version
        return version

    chosen.register = lambda kind: partial(register, kind)  # type: ignore[attr-defined]
    _kernels_by_type.append(chosen)
    return chosen


def _forget_machine_code() -> None:
    """A kernel holds copies of all that it calls, so each is compiled or loaded afresh."""
    for dispatcher in _dispatchers:
        dispatcher._reset_overloads()
    cpu_target.typing_context.refresh()
    for chosen in _kernels_by_type:
        for template in cpu_target.typing_context.resolve_value_type(chosen).templates:
            template._impl_cache.clear()


class _OwnCopies(JITCodeLibrary):
    """Machine code that calls its own copies of other kernels.

    Else the process that compiles it calls the copies that were compiled alone, which round
    differently, and a first run does not give the result of later ones from the cache.
    """

    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"


class _EntryCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        library = _OwnCopies(target.codegen(), "entry")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


def entry_kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep it on disk with all that it calls."""
    dispatcher = _compiled(function, no_cfunc_wrapper=True, pipeline_class=_EntryCompiler)
    if is_hashed(function):
        dispatcher._cache = KernelCache(function)
    return dispatcher


def wrapping(function: _Function) -> _Function:
    """Mark a kernel whose integers are meant to overflow, so that plain Python does not warn."""
    return np.errstate(over="ignore")(function) if numba.config.DISABLE_JIT else function


def aligned(part: Any) -> Any:
    """A copy of nested tuples whose arrays each start a cache line, as vector loads like best."""
    if isinstance(part, np.ndarray):
        memory = np.empty(part.nbytes + _CACHE_LINE, np.uint8)
        start = -memory.ctypes.data % _CACHE_LINE
        copy = memory[start : start + part.nbytes].view(part.dtype).reshape(part.shape)
        copy[...] = part
        return copy
    return type(part)(*map(aligned, part)) if isinstance(part, tuple) else part
