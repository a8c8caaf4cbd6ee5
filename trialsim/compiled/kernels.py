"""The marks that make a function a kernel. `trialsim.compiled.front_end` reads them."""

import os
from collections.abc import Callable
from functools import cache, partial, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

PLAIN_PYTHON = os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0")

# Tuples that have a kernel from outside this package.
with_outside_code: set[type] = set()
# Whatever is known of compiled kernels in this process. It is emptied when one is replaced.
_memories: list[dict[Any, Any]] = []


def new_memory() -> dict[Any, Any]:
    _memories.append({})
    return _memories[-1]


def is_ours(function_or_class: Any) -> bool:
    """Whether its source is in the hash that names the cache, so that an edit to it is noticed."""
    return function_or_class.__module__.startswith("trialsim.")


class Kernel:
    """A function that other kernels can call. Called from Python, it runs as plain Python."""

    __qualname__: str

    def __init__(self, function: Callable[..., Any], always_inline: bool = False) -> None:
        update_wrapper(self, function)
        self.py_func, self.always_inline = function, always_inline

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.py_func(*arguments, **named)

    def __reduce__(self) -> str:
        return self.__qualname__


class ByType:
    """A kernel with one version for each NamedTuple that its first argument may be.

    Mark each version with `@it.register(Tuple)`. Callers are compiled once for each type, and a
    version that is registered again takes the place of the earlier one.
    """

    def __init__(self) -> None:
        self._versions: dict[type, Kernel] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self.version_for(type(arguments[0])).py_func(*arguments)

    def version_for(self, kind: type) -> Kernel:
        if kind not in self._versions:
            others = ", ".join(f"{k.__module__}.{k.__name__}" for k in self._versions.values())  # type: ignore[attr-defined]
            raise NotImplementedError(f"{kind.__name__} needs its own version of {others}")
        return self._versions[kind]

    def register(self, kind: type) -> Callable[[_Function], _Function]:
        return partial(self._register, kind)

    def _register(self, kind: type, version: _Function) -> _Function:
        if not is_ours(version):
            with_outside_code.add(kind)
        if kind in self._versions:  # machine code holds copies of all that it calls
            for memory in _memories:
                memory.clear()
        self._versions[kind] = version if isinstance(version, Kernel) else Kernel(version)
        return cast(_Function, self._versions[kind])


class Intrinsic(Kernel):
    def __init__(self, function: Callable[..., Any], define: Callable[[], Any]) -> None:
        super().__init__(function)
        self.define = cache(define)


def kernel(function: _Function) -> _Function:
    """Mark a function that other kernels call. It is compiled into each part that reaches it."""
    return cast(_Function, Kernel(function))


def inlined(function: _Function) -> _Function:
    """Mark a kernel that is always copied into its callers, whatever LLVM makes of its size."""
    return cast(_Function, Kernel(function, always_inline=True))


def by_type() -> Any:
    return ByType()


def intrinsic(define: Callable[[], Any]) -> Callable[[_Function], _Function]:
    """Mark the plain Python of a kernel that is written in LLVM's own instructions.

    `define` returns the numba intrinsic. It imports numba itself, and is called only to compile.
    """
    return cast(Any, partial(Intrinsic, define=define))


def wrapping(function: _Function) -> _Function:
    """Mark a kernel whose integers are meant to overflow, so that plain Python does not warn."""
    return np.errstate(over="ignore")(function) if PLAIN_PYTHON else function
