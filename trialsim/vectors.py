"""Vectors of 16 numbers, which a kernel keeps in the processor's registers.

The compiler vectorises only innermost loops, and leaves up to 63 elements to a scalar remainder.
That is most of a loop over a grid's cells or a look's new patients. With these vectors a kernel
takes 16 elements through a whole calculation at once, and LLVM splits each operation into the
instructions that the processor has.

Vectors have the arithmetic, bitwise and comparison operators. Two vectors must have the same type
of element, and a scalar takes the type of the vector that it meets. As plain Python a vector is a
NumPy array, so `+=` also changes any other name for it. This file is that plain Python, and
`trialsim.compiled.vector_instructions` says how each function is compiled.
"""

from typing import Any

import numpy as np

from trialsim.estimates import Array

WIDTH = 16
Vector = Any
Index = int | tuple[int, ...]


def padded(count: int) -> int:
    """The length of an array that holds `count` elements in whole vectors."""
    return count + -count % WIDTH


def _span(index: Index) -> tuple[Any, ...]:
    *row, start = index if isinstance(index, tuple) else (index,)
    return *row, slice(start, start + WIDTH)


def load(array: Array, index: Index) -> Vector:
    """The 16 elements from `index` on, along the last axis. The array must have them all."""
    return array[_span(index)].reshape(WIDTH).copy()


def store(array: Array, index: Index, value: Vector) -> None:
    """Write 16 elements, converted to the array's type. A scalar is written to them all."""
    array[_span(index)].reshape(WIDTH)[:] = value


def load_where(array: Array, index: Index, mask: Vector) -> Vector:
    """Elements outside the mask are 0, and may lie beyond the array's end."""
    vector = np.zeros(WIDTH, array.dtype)
    vector[mask] = array[_span(index)][np.flatnonzero(mask)]
    return vector


def store_where(array: Array, index: Index, value: Vector, mask: Vector) -> None:
    array[_span(index)][np.flatnonzero(mask)] = np.broadcast_to(value, WIDTH)[mask]


def counting_from(start: int) -> Vector:
    return np.arange(start, start + WIDTH, dtype=np.int32)


def vector_of(value: Any, element: type) -> Vector:
    """A vector converted to another type of element, or a scalar repeated 16 times."""
    return np.broadcast_to(value, WIDTH).astype(element)


def view_as(vector: Vector, element: type) -> Vector:
    """The same bits, read as another type of the same size."""
    return vector.view(element)


def where(mask: Vector, if_true: Vector, if_false: Vector) -> Vector:
    """At least one of the two must be a vector."""
    element = (if_true if np.ndim(if_true) else if_false).dtype
    return np.where(mask, np.asarray(if_true, element), np.asarray(if_false, element))


def maximum(first: Vector, second: Vector) -> Vector:
    return where(first > second, first, second)


def minimum(first: Vector, second: Vector) -> Vector:
    return where(first < second, first, second)


def sqrt(vector: Vector) -> Vector:
    return np.sqrt(vector)


def sum_of(vector: Vector) -> Any:
    return vector.sum()


def highest_of(vector: Vector) -> Any:
    return vector.max()


def running_sum(vector: Vector) -> Vector:
    """Of floats."""
    return np.cumsum(vector)


def take(table: Vector, places: Vector) -> Vector:
    """table[places], for places from 0 to 15. It is fast only in single precision."""
    return table[places]
