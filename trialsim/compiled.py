"""How kernels are compiled, and where the machine code is kept between runs."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from filelock import FileLock
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import overload
from platformdirs import user_cache_path

_Function = TypeVar("_Function", bound=Callable[..., Any])
_CACHE_LINE = 64

# Without numba's runtime a kernel cannot allocate, and threads do not fight over the reference
# counts of the tables they share. fastmath assumes that no kernel makes a NaN or an infinity.
OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy", "_nrt": False}


@cache
def _cache_folder() -> Path | None:
    """A folder named for all kernel source: numba alone misses edits to a callee's file."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    root = Path(os.environ.get("ENPV_CACHE_DIR") or user_cache_path("enpv"))
    folder = root / f"kernels-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def kernel(function: _Function) -> _Function:
    """Compile a function that only other kernels call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)(function)


def inlined(function: _Function) -> _Function:
    """For a kernel that mostly calls others. Compiled alone, it would compile them all again."""
    return numba.njit(inline="always", **OPTIONS)(function)


def by_type() -> Any:
    """A kernel of three arguments with one version for each NamedTuple that its first may be.

    Mark each version with `@it.register(Tuple)`. Callers are compiled once for each type.
    """
    versions: dict[type, Any] = {}

    def chosen(part: Any, first: Any, second: Any) -> None:
        versions[type(part)](part, first, second)

    @overload(chosen, jit_options=OPTIONS, strict=False)
    def _in_kernels(part: Any, first: Any, second: Any) -> Any:
        return versions[part.instance_class]

    chosen.register = lambda kind: partial(versions.setdefault, kind)  # type: ignore[attr-defined]
    return chosen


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
    folder = _cache_folder()
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or users_folder)
    try:
        dispatcher = numba.njit(
            cache=folder is not None,
            no_cfunc_wrapper=True,
            pipeline_class=_EntryCompiler,
            **OPTIONS,
        )(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    if folder is not None:
        disk = dispatcher._cache
        disk.save_overload = partial(_save_alone, folder, disk.save_overload)
    return dispatcher


def _save_alone(folder: Path, save: Callable[..., None], *compiled: Any) -> None:
    """Two processes could take one file name for different code. A full disk only costs time."""
    with suppress(OSError), FileLock(folder / "lock", timeout=60):
        save(*compiled)


def aligned(part: Any) -> Any:
    """A copy of nested tuples whose arrays each start a cache line, as vector loads like best."""
    if isinstance(part, np.ndarray):
        memory = np.empty(part.nbytes + _CACHE_LINE, np.uint8)
        start = -memory.ctypes.data % _CACHE_LINE
        copy = memory[start : start + part.nbytes].view(part.dtype).reshape(part.shape)
        copy[...] = part
        return copy
    return type(part)(*map(aligned, part)) if isinstance(part, tuple) else part
