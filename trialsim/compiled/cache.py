"""Where machine code is kept between runs: one file for each part and processor.

Every file has a checksum, and whatever cannot be loaded is compiled again. There is no lock: if
two processes save at once, the worst outcome is one more compilation.
"""

import hashlib
import os
import pickle
import sys
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from platformdirs import user_cache_path

from trialsim.compiled.arguments import Kind, TupleOf, within
from trialsim.compiled.kernels import Kernel, is_ours, with_outside_code
from trialsim.compiled.machine_code import MachineCode, processor

_CHECKSUM_BYTES = 16


def _source_hash() -> str:
    """Of all kernel source, since a part holds all that it calls, and of what compiles it."""
    versions = map(version, ("numba", "llvmlite", "numpy"))
    digest = hashlib.sha256(repr([sys.implementation.cache_tag, *versions]).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


# Taken as the kernels are imported, since their files may be edited while this process runs.
SOURCE_HASH = _source_hash()


class Signature(NamedTuple):
    """All that a part's machine code depends on, besides the source and the processor."""

    kernel: Kernel
    kinds: tuple[Kind, ...]

    def can_be_kept(self) -> bool:
        classes = [each.cls for each in within(self.kinds) if isinstance(each, TupleOf)]
        return is_ours(self.kernel) and all(
            cls is tuple or (is_ours(cls) and cls not in with_outside_code) for cls in classes
        )


def folder() -> Path:
    root = Path(os.environ.get("ENPV_CACHE_DIR") or user_cache_path("enpv"))
    return root.absolute() / f"kernels-{SOURCE_HASH}"


def path_of(signature: Signature) -> Path:
    function = signature.kernel.py_func
    name = f"{function.__module__.removeprefix('trialsim.')}.{function.__name__.strip('<>')}"
    checks_bounds = os.environ.get("NUMBA_BOUNDSCHECK")
    key = function.__code__.co_firstlineno, signature.kinds, processor(), checks_bounds
    return folder() / f"{name}.{_checksum(repr(key).encode()).hex()}.part"


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()[:_CHECKSUM_BYTES]


def read(signature: Signature) -> MachineCode | None:
    if not signature.can_be_kept():
        return None
    path = path_of(signature)
    with suppress(OSError):
        content = path.read_bytes()
        checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum == _checksum(path.name.encode() + pickled):
            return pickle.loads(pickled)
    return None


def write(signature: Signature, code: MachineCode) -> None:
    if signature.can_be_kept() and not code.holds_addresses:
        _write(path_of(signature), code)


def _write(path: Path, value: Any) -> None:
    """Replace the file in one step. Its checksum covers its name, so it cannot pass for another."""
    path.parent.mkdir(parents=True, exist_ok=True)
    pickled, partial = pickle.dumps(value), path.with_name(f"{os.urandom(8).hex()}.partial")
    try:
        partial.write_bytes(_checksum(path.name.encode() + pickled) + pickled)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def check_writable() -> None:
    """Raises the system's own error if nothing can be kept."""
    probe = folder() / f"{os.urandom(8).hex()}.partial"
    _write(probe, None)
    probe.unlink()


def is_writable() -> bool:
    with suppress(OSError):
        check_writable()
        return True
    return False
