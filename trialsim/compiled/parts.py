"""A part is a kernel with its arguments. Its machine code is compiled and kept on its own.

A part can be among another's arguments, and is then called through its address. So the caller's
code does not depend on which part it is, and a new combination of parts costs nothing.
"""

import ctypes
import struct
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar, cast

from trialsim.compiled import cache, machine_code
from trialsim.compiled.arguments import WORD, Kind, Row, format_of, rebuilt, words_in
from trialsim.compiled.cache import Signature
from trialsim.compiled.kernels import PLAIN_PYTHON, ByType, Kernel, new_memory
from trialsim.compiled.machine_code import MachineCode

_Function = TypeVar("_Function", bound=Callable[..., Any])
Part = Callable[..., Any]
# ctypes releases the GIL for the call.
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)


class _Loaded(NamedTuple):
    address: int
    returns: Kind
    engine: Any  # it owns the memory that the code is in


_loaded: dict[Signature, _Loaded] = new_memory()
_lock = threading.RLock()


class _Part(Row):
    def __init__(self, kernel: Kernel, arguments: tuple[Any, ...], title: str) -> None:
        super().__init__(arguments)
        self.signature, self.title = Signature(kernel, self.kinds), title
        self.code: _Loaded | None = None

    def with_inner_parts(self) -> Iterator["_Part"]:
        yield self
        for inner in self.inner_rows:
            yield from inner.with_inner_parts()

    def __call__(self, *later: float) -> Any:
        if self.code is None:
            make_ready([self])
        assert self.code is not None
        returns = self.code.returns
        result = ctypes.create_string_buffer(WORD * (1 + words_in(returns)))
        if _ENTRY(self.code.address)(
            self.words, struct.pack(format_of(self.takes), *later), result
        ):
            raise RuntimeError(
                f"The kernel {self.signature.kernel.__qualname__} raised an exception. "
                "Set NUMBA_DISABLE_JIT=1 to see it."
            )
        return rebuilt(returns, iter(struct.unpack_from(format_of([returns]), result, WORD)))


def part(title: str, kernel: Any, *arguments: Any) -> Part:
    """Bind a kernel to its arguments. `title` names it to a user who waits for it to compile.

    In place of an argument, `int` or `float` stands for a number that is given with each call.
    To a kernel that calls it, a part returns a float, which is 0 if its kernel returns no number.
    """
    if isinstance(kernel, ByType):
        kernel = kernel.version_for(type(arguments[0]))
    if not PLAIN_PYTHON:
        return _Part(kernel, arguments, title)

    def in_plain_python(*later: float) -> Any:
        given = iter(later)
        return kernel.py_func(*(next(given) if isinstance(a, type) else a for a in arguments))

    return in_plain_python


class _EntryKernel(Kernel):
    def __call__(self, *arguments: Any) -> Any:  # type: ignore[override]
        return part(f"the kernel {self.__qualname__.strip('_')}", self, *arguments)()


def entry_kernel(function: _Function) -> _Function:
    """Mark a kernel that Python calls. Each call makes a part of it, and runs that."""
    return cast(_Function, _EntryKernel(function))


def make_ready(parts: Iterable[Part], cores: int = 1) -> None:
    """Load the code of these parts and of those within them, and compile what is missing."""
    every = _every(parts)
    with _lock:
        missing: dict[Signature, str] = {}
        for each in every:
            if each.signature not in _loaded and each.signature not in missing:
                if code := cache.read(each.signature):
                    _loaded[each.signature] = _load(code)
                else:
                    missing[each.signature] = each.title
        if missing:
            from trialsim.compiled.compiling import compile_all

            for signature, code in compile_all(missing, cores).items():
                _loaded[signature] = _load(code)
        for each in reversed(every):  # a part is ready only once those within it are
            loaded = _loaded[each.signature]
            if any(words_in(inner.code.returns) > 1 for inner in each.inner_rows):
                raise TypeError("A part that a kernel calls can return one number at most.")
            each.words[0], each.code = loaded.address, loaded


def keep_on_disk(parts: Iterable[Part], cores: int) -> tuple[int, int]:
    """Returns how many parts the cache now holds of these, and how many of them were missing.

    Unlike a run, this raises `OSError` if a part cannot be written.
    """
    every = {each.signature: each.title for each in _every(parts) if each.signature.can_be_kept()}
    missing = {signature: title for signature, title in every.items() if not cache.read(signature)}
    if missing:
        from trialsim.compiled.compiling import compile_all

        cache.check_writable()
        for signature, code in compile_all(missing, cores).items():
            if not cache.read(signature):
                cache.write(signature, code)
    return len(every), len(missing)


def _every(parts: Iterable[Part]) -> list[_Part]:
    return [each for top in parts if isinstance(top, _Part) for each in top.with_inner_parts()]


def _load(code: MachineCode) -> _Loaded:
    engine = machine_code.new_engine()
    if machine_code.needs_numba(code):
        from trialsim.compiled.front_end import start_numba

        start_numba()
    return _Loaded(machine_code.load(code, engine), code.returns, engine)
