"""What a user's analysis and rules return, checked and put into the loop's own terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trialsim.analysis.model import Fit
from trialsim.analysis.quasi_draws import quasi_draws
from trialsim.arms import CONTROL, FIRST_DOSE, Arms
from trialsim.estimates import Array
from trialsim.parallel.own.views import TrialData
from trialsim.readout import SAID_GO, SAID_NO_GO, Stop
from trialsim.user_functions import UserFunction, shown

_FORMS = ({"draws"}, {"draws", "weights"}, {"mean", "se"}, {"mean", "covariance"})
_OPTIONAL = {"sd", "signal"}
_RETURN_A_FIT = (
    'Return {"draws": ...}, {"mean": ..., "se": ...} or {"mean": ..., "covariance": ...}, or None '
    'if there are too few data. "sd" and "signal" may be added to any, and "weights" to draws.'
)
_STOPS = {"continue": Stop.COMPLETED, "futility": Stop.FUTILITY, "success": Stop.SUCCESS}
_LARGEST = 1e18  # its square still fits in single precision
_ROUNDING = 1e-8


def stop_of(function: UserFunction, returned: Any, occasion: object) -> Stop:
    if not (isinstance(returned, str) and returned in _STOPS):
        function.refuse(
            f"it returned {shown(returned)} for {occasion}",
            'Return "continue", "futility" or "success".',
        )
    return _STOPS[returned]


def go_reading_of(function: UserFunction, returned: Any, occasion: object) -> float:
    if isinstance(returned, np.ndarray | np.generic) and returned.ndim == 0:
        returned = returned.item()
    if isinstance(returned, bool):
        return SAID_GO if returned else SAID_NO_GO
    # A probability that is a sum of weights can pass 1 by rounding.
    if not (isinstance(returned, int | float) and -1e-6 <= returned <= 1 + 1e-6):
        function.refuse(
            f"it returned {shown(returned)} for {occasion}",
            "Return True or False, or a number from 0 to 1 that rises with the case for going on.",
        )
    return min(max(float(returned), 0.0), 1.0)


class FitReader:
    """Turns what an analysis returned into draws of each arm's mean, as every model makes."""

    def __init__(self, function: UserFunction, arms: Arms, fit: Fit) -> None:
        self._function, self._names, self._endpoint = function, arms.names, arms.endpoint
        self._fit = fit
        doses, self._size = fit.effect_draws.shape
        points = quasi_draws(doses, self._size)
        normals = points.normals(points.response_ranks[: arms.size]).astype(np.float64)
        # Whitened, so that the draws have exactly the covariance that they are given.
        root = np.linalg.cholesky(normals @ normals.T / self._size)
        self._normals = np.linalg.solve(root, normals)
        self._equal_weights = np.full(self._size, 1 / self._size)

    def read(self, returned: Any, pooled_sd: float, occasion: TrialData) -> None:
        """Fill in the fit. `pooled_sd` stands for a patient's sd if the function gives none."""
        self._occasion = occasion
        if not isinstance(returned, Mapping):
            self._refuse(shown(returned), _RETURN_A_FIT)
        if set(returned) - _OPTIONAL not in _FORMS:
            self._refuse(f"a dict with the keys {shown(list(returned))}", _RETURN_A_FIT)
        if "draws" in returned:
            draws, weights = self._from_draws(returned["draws"], returned.get("weights"))
        else:
            draws, weights = self._from_estimates(returned), self._equal_weights
        self._fill(draws, weights)
        self._fit.sigma[0] = self._patient_sd(returned.get("sd"), pooled_sd)
        if not isinstance(signal := returned.get("signal", True), bool | np.bool_):
            self._refuse(f'{shown(signal)} as "signal"', "Give True or False.")
        self._fit.signal[0] = signal

    def clear(self) -> None:
        """For an analysis with no fit, which must not inherit that of the one before."""
        self._fill(np.zeros_like(self._normals), self._equal_weights)
        self._fit.sigma[0], self._fit.signal[0] = 0.0, False

    def _refuse(self, what: str, fix: str) -> None:
        self._function.refuse(f"it returned {what} for {self._occasion}", fix)

    def _numbers(self, given: Any, key: str) -> Array:
        values = self._function.numbers(given, f'"{key}"')
        if not (abs(values) < _LARGEST).all():
            self._refuse(
                f'{values.flat[(abs(values) < _LARGEST).argmin()]:g} in "{key}"',
                "Return finite numbers. A response that has not been seen is NaN, so leave those "
                "patients out. If an arm has too few data, return None in place of the dict.",
            )
        return values

    def _by_arm(self, given: Any, key: str, shape: tuple[int | None, ...]) -> Array:
        """None in `shape` is any length. A pandas axis of the arms' names is read by name."""
        for axis, labels in enumerate(getattr(given, "axes", ())):
            if len(labels) == len(self._names) and set(labels) == set(self._names):
                given = given.reindex(self._names, axis=axis)
        values = self._numbers(given, key)
        fits = values.ndim == len(shape) and all(
            length > 1 if wanted is None else length == wanted
            for length, wanted in zip(values.shape, shape, strict=True)
        )
        if not fits:
            wanted = ", ".join("draws" if length is None else str(length) for length in shape)
            self._refuse(
                f'"{key}" of shape {values.shape}',
                f"Give it the shape ({wanted}{',' * (len(shape) == 1)}), for the arms "
                f"{', '.join(self._names)}, in that order.",
            )
        return values

    def _from_draws(self, given: Any, given_weights: Any) -> tuple[Array, Array]:
        """[arm, draw], and the weights. Draws that are too few are repeated, sharing a weight."""
        draws = self._by_arm(given, "draws", (None, len(self._names))).T
        count = draws.shape[1]
        if count > self._size:
            self._refuse(
                f"{count:,} draws, when analysis.draws is {self._size:,},",
                "Return fewer, or raise analysis.draws to 2048, 4096, 8192 or 16384.",
            )
        weights = np.ones(count)
        if given_weights is not None:
            weights = self._numbers(given_weights, "weights")
            if weights.shape != (count,) or weights.min() < 0 or not weights.any():
                fix = "Give each draw a weight of 0 or more, and not 0 to all."
                self._refuse(f'{shown(weights)} as the "weights" of {count:,} draws', fix)
        if count < self._size:
            repeated = np.arange(self._size) % count
            draws, weights = draws[:, repeated], (weights / np.bincount(repeated))[repeated]
        return draws, weights / weights.sum()

    def _from_estimates(self, returned: Mapping[str, Any]) -> Array:
        """[arm, draw]: quasi-random draws from the normal distribution that they describe."""
        arms = len(self._names)
        mean = self._by_arm(returned["mean"], "mean", (arms,))[:, None]
        if "se" in returned:
            se = self._by_arm(returned["se"], "se", (arms,))
            if se.min() < 0:
                self._refuse(f'{se.min():g} in "se"', "Give standard errors of 0 or more.")
            return mean + se[:, None] * self._normals
        covariance = self._by_arm(returned["covariance"], "covariance", (arms, arms))
        # A fitted curve has fewer parameters than arms, so its covariance has no Cholesky root.
        values, vectors = np.linalg.eigh(covariance)
        rounding = _ROUNDING * abs(values).max()
        if values[0] < -rounding or abs(covariance - covariance.T).max() > rounding:
            fix = "Give a symmetric matrix with no negative eigenvalue."
            self._refuse('a "covariance" that no estimates could have', fix)
        return mean + (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T @ self._normals

    def _fill(self, own_scale: Array, weights: Array) -> None:
        fit, draws = self._fit, self._endpoint.oriented(own_scale)
        mean = draws @ weights
        if self._endpoint.family.has_responders and abs(mean - 0.5).max() > 0.5 + _ROUNDING:
            worst = self._endpoint.oriented(mean[abs(mean - 0.5).argmax()])
            fix = "Return each arm's rate, from 0 to 1, and not its log odds or its effect."
            self._refuse(f"a mean of {worst:.3g}", fix)
        doses = draws[FIRST_DOSE : FIRST_DOSE + len(fit.effect_draws)]
        fit.mean[:], fit.variance[:] = mean, (draws - mean[:, None]) ** 2 @ weights
        fit.centre[0], fit.weights[:] = mean[CONTROL], weights
        fit.placebo_draws[:] = draws[CONTROL] - mean[CONTROL]
        fit.effect_draws[:] = doses - draws[CONTROL]
        for row, arm in enumerate(fit.contrast_arm):
            beats = doses - draws[arm] > fit.contrast_margin[row]
            fit.prob_contrast[row] = np.minimum(beats @ weights, 1)

    def _patient_sd(self, given: Any, pooled_sd: float) -> float:
        if not self._endpoint.family.has_sd:
            if given is not None:
                self._refuse('"sd"', f"Leave it out: a {self._endpoint.kind} endpoint has none.")
            return 0.0
        if given is None:
            if not pooled_sd and self._occasion.is_final:
                fix = "Too few patients finished to pool an sd, which Phase 3 needs: give it, or "
                self._refuse('no "sd"', fix + "return None.")
            return pooled_sd
        sd = self._numbers(given, "sd")
        if sd.ndim or sd <= 0:
            fix = "Give one positive number: the standard deviation of a patient's response."
            self._refuse(f'{shown(given)} as "sd"', fix)
        return float(sd)
