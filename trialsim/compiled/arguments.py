"""How Python's values reach machine code: as a row of 8-byte words, and a kind that describes it.

A number takes one word. An array takes its address, its shape and its strides. A tuple takes the
words of its members, and a part the address of its own row. `trialsim.compiled.front_end` writes
the code that reads them.
"""

import ctypes
import math
import struct
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

WORD = 8
_CACHE_LINE = 64
# How `struct` writes a word, for each of NumPy's letters for a kind of number.
_FORMATS = {"b": "q", "i": "q", "u": "Q", "f": "d"}


class Number(NamedTuple):
    dtype: str


class ArrayOf(NamedTuple):
    dtype: str
    dimensions: int
    layout: str  # C, F, or A for any other
    is_writable: bool
    is_aligned: bool


class TupleOf(NamedTuple):
    cls: type
    members: tuple["Kind", ...]


class Later(NamedTuple):
    """An argument of a part that is given with each call. It takes no word."""

    number: Number


class PartOf(NamedTuple):
    """All that a caller knows of a part, so that one caller serves every part of this kind."""

    takes: tuple[Number, ...]


Kind = Number | ArrayOf | TupleOf | Later | PartOf | None
BOOL, INT, FLOAT = (Number(np.dtype(each).str) for each in (np.bool_, np.int64, np.float64))
_LATER: dict[type, Kind] = {int: Later(INT), float: Later(FLOAT)}


def words_in(kind: Kind) -> int:
    if isinstance(kind, TupleOf):
        return sum(map(words_in, kind.members))
    if isinstance(kind, ArrayOf):
        return 1 + 2 * kind.dimensions
    return int(isinstance(kind, Number | PartOf))


def within(kinds: Iterable[Kind]) -> Iterator[Kind]:
    """These kinds, and their members at every depth."""
    for kind in kinds:
        yield kind
        if isinstance(kind, TupleOf):
            yield from within(kind.members)


def format_of(kinds: Iterable[Kind]) -> str:
    """For `struct`, of values that hold nothing but numbers."""
    return "".join(_FORMATS[each.dtype[1]] for each in within(kinds) if isinstance(each, Number))


def rebuilt(kind: Kind, numbers: Iterator[Any]) -> Any:
    """A kernel's result, from the numbers in its words."""
    if isinstance(kind, TupleOf):
        members = [rebuilt(member, numbers) for member in kind.members]
        return tuple(members) if kind.cls is tuple else kind.cls(*members)
    if kind is None:
        return None
    return bool(next(numbers)) if kind == BOOL else next(numbers)


class _Recent(threading.local):
    # By a tuple's id: the tuple, which keeps that id its own, and its kind, values and formats.
    tuples: dict[int, tuple[Any, Kind, list[Any], list[str]]] | None = None


_recent = _Recent()


@contextmanager
def sharing_arguments() -> Iterator[None]:
    """Within this, a tuple that several parts are given is turned into words only once."""
    _recent.tuples = {}
    try:
        yield
    finally:
        _recent.tuples = None


class Row:
    """A kernel's arguments as words. The first word is kept for the address of its code."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self._arguments = arguments  # the arrays must outlive their addresses
        self._values: list[Any] = [0]
        self._formats = ["Q"]
        self.inner_rows: list[Any] = []
        self.kinds = tuple(map(self._add, arguments))
        self.takes = tuple(each.number for each in self.kinds if isinstance(each, Later))
        packed = struct.pack("".join(self._formats), *self._values)
        self.words = (ctypes.c_uint64 * len(self._values)).from_buffer_copy(packed)

    def _add(self, value: Any) -> Kind:
        if isinstance(value, np.ndarray):
            flags = value.flags
            self._values += (value.ctypes.data, *value.shape, *value.strides)
            self._formats.append("Q" + "qq" * value.ndim)
            layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
            return ArrayOf(value.dtype.str, value.ndim, layout, flags.writeable, flags.aligned)
        if isinstance(value, tuple):
            return self._add_tuple(value)
        if value is None:
            return None
        if isinstance(value, Row):
            self.inner_rows.append(value)
            self._values.append(ctypes.addressof(value.words))
            self._formats.append("Q")
            return PartOf(value.takes)
        if isinstance(value, type):
            return _LATER[value]
        number = np.asarray(value)
        if number.ndim or number.dtype.kind not in _FORMATS:
            raise TypeError(f"A kernel cannot be given {value!r}.")
        self._values.append(number.item())
        self._formats.append(_FORMATS[number.dtype.kind])
        return Number(number.dtype.str)

    def _add_tuple(self, value: tuple[Any, ...]) -> Kind:
        known = _recent.tuples
        if known and id(value) in known:
            _, kind, values, formats = known[id(value)]
            self._values += values
            self._formats += formats
            return kind
        first_value, first_format, rows = map(len, (self._values, self._formats, self.inner_rows))
        kind = TupleOf(type(value), tuple(map(self._add, value)))
        if known is not None and rows == len(self.inner_rows):
            known[id(value)] = value, kind, self._values[first_value:], self._formats[first_format:]
        return kind


def aligned_empty(shape: int | tuple[int, ...], dtype: Any = float) -> Any:
    """Like `np.empty`, but it starts a cache line, as vector loads like best."""
    size = math.prod(shape) if isinstance(shape, tuple) else shape
    memory = np.empty(size * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _CACHE_LINE)


def aligned(part: Any) -> Any:
    """Nested tuples whose arrays are contiguous, and start a cache line if they are any longer."""
    if isinstance(part, np.ndarray):
        is_placed = part.nbytes <= _CACHE_LINE or part.ctypes.data % _CACHE_LINE == 0
        if is_placed and part.flags.c_contiguous:
            return part
        copy = aligned_empty(part.shape, part.dtype)
        copy[...] = part
        return copy
    if type(part) is tuple:
        return tuple(map(aligned, part))
    return type(part)(*map(aligned, part)) if isinstance(part, tuple) else part
