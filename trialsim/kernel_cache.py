"""Where compiled kernels are kept between runs.

numba's own cache stops at a damaged index, runs damaged machine code, and ignores a folder that
it cannot write to. Here every file has a checksum, and whatever cannot be loaded is compiled again.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from platformdirs import user_cache_path

_CHECKSUM_BYTES = 16
# Tuples that have a kernel from outside this package.
_never_kept: set[type] = set()


def is_hashed(function: Callable[..., Any]) -> bool:
    """Whether its source is in the hash that names the cache, so that an edit to it is noticed."""
    return function.__module__.startswith("trialsim.")


def never_keep(kind: type) -> None:
    """From now on, a kernel that is given this tuple is compiled in every process."""
    _never_kept.add(kind)


def _can_be_kept(argument_types: Any) -> bool:
    """Tuples are searched at every depth, since a model is passed within other parts."""
    return all(
        getattr(each, "instance_class", None) not in _never_kept
        and _can_be_kept(getattr(each, "types", ()))
        for each in argument_types
    )


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:_CHECKSUM_BYTES]


@cache
def _folder_name() -> str:
    """A hash of all kernel source, since a kernel holds its callees, and of what compiles it."""
    versions = [each.__version__ for each in (numba, llvmlite, np)]
    digest = hashlib.sha256(repr([sys.implementation.cache_tag, *versions]).encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return f"kernels-{digest.hexdigest()[:16]}"


def _read(path: Path) -> Any:
    content = path.read_bytes()
    checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if checksum != _checksum(path.name.encode() + pickled):
        raise ValueError(f"{path} is damaged")
    return pickle.loads(pickled)


def _write(path: Path, value: Any) -> None:
    """Replace the file in one step. Its checksum covers its name, so it cannot pass for another."""
    pickled, partial = dumps(value), path.with_name(f"{os.urandom(8).hex()}.partial")
    try:
        partial.write_bytes(_checksum(path.name.encode() + pickled) + pickled)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


class KernelCache(NullCache):
    """One function's index (.nbi), and its machine code (.nbc) for each signature and processor.

    It needs no lock. If two processes save at once, the worst outcome is one more compilation.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        root = Path(os.environ.get("ENPV_CACHE_DIR") or user_cache_path("enpv"))
        self._folder = root.absolute() / _folder_name()
        self._name = f"{function.__module__.removeprefix('trialsim.')}.{function.__name__}"
        self._index_path = self._folder / f"{self._name}.nbi"

    def _index(self) -> dict[Any, str]:
        try:
            return _read(self._index_path)
        except Exception:  # unpickling can raise anything
            return {}

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if not _can_be_kept(signature):
            return None
        try:
            file_name = self._index()[signature, context.codegen().magic_tuple()]
            return CompileResult._rebuild(context, *_read(self._folder / file_name))
        except Exception:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # it holds addresses in this process
            return
        if not _can_be_kept(signature):
            return
        key = signature, compiled.codegen.magic_tuple()
        file_name = self._index().get(key) or f"{self._name}.{os.urandom(6).hex()}.nbc"
        with suppress(OSError):  # a full or read-only disk only costs time
            self._folder.mkdir(parents=True, exist_ok=True)
            _write(self._folder / file_name, compiled._reduce())
            _write(self._index_path, self._index() | {key: file_name})
