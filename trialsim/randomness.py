"""Random numbers as pure functions of seed, trial, purpose and position.

No generator has state, so results cannot depend on workers or chunks, and two designs that ask
for the same patient get the same one. The mixing function is SplitMix64's.
"""

import hashlib
import math

import numpy as np

from trialsim.compiled import entry_kernel, kernel, wrapping
from trialsim.estimates import Array

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)


def key_of(*names: object) -> np.uint64:
    """A 64-bit key for a seed or a purpose."""
    digest = hashlib.blake2b(repr(names).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@kernel
@wrapping
def _mix(bits: np.uint64) -> np.uint64:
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
def _quintic(c: tuple[float, ...], x: float) -> float:
    return ((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]


_CENTRE = 0.47575


@kernel
def _central_quantile(offset: float) -> float:
    square = offset * offset
    return offset * _quintic(_CENTRE_TOP, square) / _quintic(_CENTRE_BOTTOM, square)


@kernel
def normal_quantile(probability: float) -> float:
    """Good to nine digits. SciPy's cannot be called from a kernel that is kept on disk."""
    offset = probability - 0.5
    if abs(offset) <= _CENTRE:
        return _central_quantile(offset)
    root = math.sqrt(-2 * math.log(min(probability, 1 - probability)))
    lower = _quintic(_TAIL_TOP, root) / _quintic(_TAIL_BOTTOM, root)
    return lower if offset < 0 else -lower


@kernel
def normal_quantiles(probabilities: Array, quantiles: Array) -> None:
    """The same for many. The first loop has no branch, and the second has few to do."""
    for index in range(len(probabilities)):
        quantiles[index] = _central_quantile(probabilities[index] - 0.5)
    for index in range(len(probabilities)):
        if abs(probabilities[index] - 0.5) > _CENTRE:
            quantiles[index] = normal_quantile(probabilities[index])


@kernel
def correlated_uniform(draw: float, normal: float, correlation: float) -> float:
    """Uniform, as `draw` is, but tied by a Gaussian copula: low when `normal` is high."""
    own = math.sqrt(1 - correlation * correlation) * normal_quantile(draw)
    return 0.5 * math.erfc((correlation * normal - own) / math.sqrt(2))


@entry_kernel
@wrapping
def _fill_keys(scenario_key: np.uint64, keys: Array) -> None:
    for trial in range(len(keys)):
        keys[trial] = _mix(scenario_key + np.uint64(trial + 1) * _GOLDEN)


@entry_kernel
def _fill_uniforms(keys: Array, purpose: np.uint64, uniforms: Array) -> None:
    for trial in range(len(keys)):
        uniforms[trial] = uniform(stream(keys[trial], purpose), 0)


def trial_keys(trials: int, *names: object) -> Array:
    """Keys of the first trials of the run and scenario that `names` identify."""
    keys = np.empty(trials, np.uint64)
    _fill_keys(key_of(*names), keys)
    return keys


def trial_uniforms(keys: Array, *purpose: object) -> Array:
    """One uniform number for each trial."""
    uniforms = np.empty(len(keys))
    _fill_uniforms(keys, key_of(*purpose), uniforms)
    return uniforms
