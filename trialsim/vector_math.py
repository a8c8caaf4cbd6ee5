"""exp and log with no branch or library call, so that loops over them vectorise.

The single-precision ones are good to about seven digits, and never give an infinity.
"""

from typing import Any

import numpy as np

from trialsim.compiled import inlined, kernel
from trialsim.vectors import Vector, maximum, minimum, vector_of, view_as

# Kernels mix single and double precision freely, which a type checker cannot follow.
Scalar = Any
f32: Any = np.float32
f64: Any = np.float64
ZERO, HALF, ONE = f32(0), f32(0.5), f32(1)
_LOG_2 = f32(np.log(2))
_LIMIT = f32(86)
_BITS_OF_ROOT_HALF = 0x3F3504F3
_WIDE_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


@kernel
def exp32(power: Scalar) -> Scalar:
    x = f32(power)
    x = x if x > -_LIMIT else -_LIMIT
    x = x if x < _LIMIT else _LIMIT
    # x = n·log 2 + r, with the exponent's bias of 127 already in n.
    n = np.int32(x / _LOG_2 + f32(127.5))
    r = x - f32(np.int32(n - 127)) * _LOG_2
    return _exp_series(r) * np.int32(n << 23).view(np.float32)


@kernel
def exp_each(powers: Vector) -> Vector:
    """`exp32` of a vector."""
    x = minimum(maximum(vector_of(powers, f32), -_LIMIT), _LIMIT)
    n = vector_of(x * (ONE / _LOG_2) + 127.5, np.int32)
    return _exp_series(x - vector_of(n - 127, f32) * _LOG_2) * view_as(n << 23, f32)


@inlined
def _exp_series(r: Scalar) -> Scalar:
    high_terms = f32(1 / 24) + r * (f32(1 / 120) + r * f32(1 / 720))
    return ONE + r * (ONE + r * (HALF + r * (f32(1 / 6) + r * high_terms)))


@kernel
def exp_of_log_share(power: float) -> float:
    """In double precision, for a power of at most 0: a short series at power / 64, squared."""
    x = (power if power > -64 else -64.0) / 64
    high_terms = 1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * (1 / 40320 + x / 362880)))
    root = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * high_terms))))
    for _ in range(6):
        root *= root
    return root


@kernel
def log32(positive: Scalar) -> Scalar:
    bits = f32(positive).view(np.int32)
    # positive = m × 2ⁿ, with m between √½ and √2.
    n = np.int32(np.int32(bits - _BITS_OF_ROOT_HALF) >> 23)
    m = np.int32(bits - (n << 23)).view(np.float32)
    return _log_series(m) + f32(n) * _LOG_2


@kernel
def log_each(positives: Vector) -> Vector:
    """`log32` of a vector."""
    bits = view_as(vector_of(positives, f32), np.int32)
    n = (bits - _BITS_OF_ROOT_HALF) >> 23
    return _log_series(view_as(bits - (n << 23), f32)) + vector_of(n, f32) * _LOG_2


@kernel
def wide_log_each(positives: Vector) -> Vector:
    """The same to seven decimal places, over the whole range of double precision."""
    bits = view_as(positives, np.int64)
    n = (bits - _WIDE_BITS_OF_ROOT_HALF) >> 52
    rest = _log_series(vector_of(view_as(bits - (n << 52), f64), f32))
    return vector_of(rest, f64) + vector_of(vector_of(n, np.int32), f64) * np.log(2.0)


@inlined
def _log_series(m: Scalar) -> Scalar:
    s = (m - ONE) / (m + ONE)
    s2 = s * s
    series = f32(2) + s2 * (f32(2 / 3) + s2 * (f32(2 / 5) + s2 * (f32(2 / 7) + s2 * f32(2 / 9))))
    return s * series


@kernel
def expit32(log_odds: Scalar) -> Scalar:
    return ONE / (ONE + exp32(-log_odds))


@kernel
def expit_each(log_odds: Vector) -> Vector:
    return 1 / (1 + exp_each(0 - log_odds))


@kernel
def softplus32(log_odds: Scalar) -> Scalar:
    """log(1 + eˣ)."""
    x = f32(log_odds)
    return (x if x > ZERO else ZERO) + log32(ONE + exp32(-abs(x)))
