"""Random numbers as pure functions of seed, trial, purpose and position.

No generator has state, so results cannot depend on workers or chunks, and two designs that ask
for the same patient get the same one. The mixing function is SplitMix64's.
"""

import hashlib
import math
from typing import Any

import numpy as np

from trialsim.compiled import kernel, wrapping
from trialsim.estimates import Array
from trialsim.vector_math import f32, f64, log_each
from trialsim.vectors import WIDTH, Vector, highest_of, load, maximum, store, vector_of, view_as

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
_BITS_OF_ONE = np.float64(1).view(np.uint64)


def key_of(*names: object) -> np.uint64:
    """A 64-bit key for a seed or a purpose."""
    digest = hashlib.blake2b(repr(names).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@kernel
@wrapping
def _mix(bits: Any) -> Any:
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return bits ^ (bits >> np.uint64(31))


@kernel
def stream(trial_key: np.uint64, purpose: np.uint64) -> np.uint64:
    return _mix(trial_key ^ purpose)


@kernel
@wrapping
def uniform(stream_key: np.uint64, position: int) -> float:
    """Strictly between 0 and 1."""
    bits = _mix(stream_key + np.uint64(position + 1) * _GOLDEN)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def uniform_each(stream_keys: Vector, positions: Vector) -> Vector:
    """`uniform` at 16 positions, of one stream or of a stream for each."""
    bits = _mix(stream_keys + vector_of(positions + 1, np.uint64) * _GOLDEN)
    from_one_to_two = view_as(bits >> np.uint64(12) | _BITS_OF_ONE, f64)
    return from_one_to_two - (1 - 2.0**-53)


# Coefficients of Acklam's rational approximation, highest power first.
_CENTRE_TOP = (
    -39.69683028665376, 220.9460984245205, -275.9285104469687,
    138.3577518672690, -30.66479806614716, 2.506628277459239,
)  # fmt: skip
_CENTRE_BOTTOM = (
    -54.47609879822406, 161.5858368580409, -155.6989798598866,
    66.80131188771972, -13.28068155288572, 1.0,
)  # fmt: skip
_TAIL_TOP = (
    -0.007784894002430293, -0.3223964580411365, -2.400758277161838,
    -2.549732539343734, 4.374664141464968, 2.938163982698783,
)  # fmt: skip
_TAIL_BOTTOM = (
    0.0, 0.007784695709041462, 0.3224671290700398,
    2.445134137142996, 3.754408661907416, 1.0,
)  # fmt: skip


@kernel
def _quintic(c: tuple[float, ...], x: Any) -> Any:
    return ((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]


_CENTRE = 0.47575


@kernel
def normal_quantile(probability: float) -> float:
    """Good to nine digits. SciPy's cannot be called from a kernel that is kept on disk."""
    offset = probability - 0.5
    if abs(offset) <= _CENTRE:
        square = offset * offset
        return offset * _quintic(_CENTRE_TOP, square) / _quintic(_CENTRE_BOTTOM, square)
    root = math.sqrt(-2 * math.log(min(probability, 1 - probability)))
    lower = _quintic(_TAIL_TOP, root) / _quintic(_TAIL_BOTTOM, root)
    return lower if offset < 0 else -lower


# With w = −log(4p(1 − p)), the normal quantile of p is (p − ½) times a smooth function of w. This
# polynomial in w − 4, highest power first, interpolates it at the Chebyshev points from 0 to 8.
_DEPTH_HIGH_TERMS = (
    -1.12012415e-10, 1.02061634e-09, 3.50547623e-09,
    -9.5500102e-08, 5.15857806e-07, 1.37446138e-06,
)  # fmt: skip
_DEPTH_LOW_TERMS = (
    -4.3938215e-05, 0.000336260953, -0.000576844753,
    -0.0204242857, 0.645884569, 5.25742127,
)  # fmt: skip
_EDGE_OF_POLYNOMIAL = math.sqrt(1 - math.exp(-8)) / 2


@kernel
def normal_quantiles(probabilities: Array, count: int, quantiles: Array) -> None:
    """The same for the first `count`, to seven digits. Both arrays hold whole vectors."""
    deepest = vector_of(0, f32)
    for start in range(0, count, WIDTH):
        probability = load(probabilities, start)
        x = -4 - log_each(4 * probability * (1 - probability))
        deepest, cube = maximum(deepest, x), x * x * x
        factor = _quintic(_DEPTH_HIGH_TERMS, x) * (cube * cube) + _quintic(_DEPTH_LOW_TERMS, x)
        store(quantiles, start, factor * vector_of(probability - 0.5, f32))
    # One draw in 6,000 lies beyond the polynomial's range.
    for index in range(count if highest_of(deepest) > 3.9 else 0):
        if abs(probabilities[index] - 0.5) > _EDGE_OF_POLYNOMIAL:
            quantiles[index] = normal_quantile(probabilities[index])


@kernel
def correlated_uniform(draw: float, normal: float, correlation: float) -> float:
    """Uniform, as `draw` is, but tied by a Gaussian copula: low when `normal` is high."""
    own = math.sqrt(1 - correlation * correlation) * normal_quantile(draw)
    return 0.5 * math.erfc((correlation * normal - own) / math.sqrt(2))


def trial_keys(trials: int, *names: object) -> Array:
    """Keys of the first trials of the run and scenario that `names` identify."""
    return _mix(key_of(*names) + np.arange(1, trials + 1, dtype=np.uint64) * _GOLDEN)


def trial_uniforms(keys: Array, *purpose: object) -> Array:
    """For each trial, `uniform` at the start of its stream. In NumPy, it needs no compiling."""
    bits: Any = _mix(_mix(keys ^ key_of(*purpose)) + _GOLDEN)
    return ((bits >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52
