"""Gaussian processes and the starting design. The only module that imports scikit-optimize."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr
from skopt.acquisition import gaussian_ei
from skopt.learning import GaussianProcessRegressor
from skopt.learning.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from skopt.sampler import Lhs

from trialsim.estimates import Array

# The logarithms of the amplitude, each length scale and the nugget have normal priors, with these
# means and one sd. With few designs and many features, plain maximum likelihood overfits.
_LOG_AMPLITUDE, _LOG_LENGTH, _LOG_NUGGET, _LOG_SD = 0.5, 0.8, -6.0, 1.2


def latin_hypercube(points: int, axes: int, seed: int) -> Array:
    sampler = Lhs(criterion="maximin", iterations=50)
    return np.array(sampler.generate([(0.0, 1.0)] * axes, points, random_state=seed))


class Surrogate:
    """A Matérn process with each observation's own Monte Carlo variance as its noise."""

    def __init__(self, features: int) -> None:
        self._prior = np.array([_LOG_AMPLITUDE, *[_LOG_LENGTH] * features, _LOG_NUGGET])
        self._theta = self._prior
        self._kernel = ConstantKernel() * Matern(np.ones(features), nu=2.5) + WhiteKernel()

    def fit(self, features: Array, values: Array, errors: Array, tunes: bool) -> None:
        """Unless it `tunes`, it keeps the length scales of the last fit, which is much quicker."""
        self._centre, self._scale = values.mean(), max(values.std(), errors.max(), 1e-12)
        self._process = GaussianProcessRegressor(
            self._kernel.clone_with_theta(self._theta),
            alpha=(errors / self._scale) ** 2 + 1e-8,
            optimizer=self._tune if tunes else None,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self._process.fit(features, (values - self._centre) / self._scale)

    def _tune(self, objective: Callable[..., Any], _: Array, bounds: Array) -> tuple[Array, float]:
        def penalised(theta: Array) -> tuple[float, Array]:
            loss, gradient = objective(theta)
            away = (theta - self._prior) / _LOG_SD
            return loss + 0.5 * away @ away, gradient + away / _LOG_SD

        # Each fit starts from the last, so a few steps are enough.
        best = minimize(
            penalised,
            self._theta,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxfun": 8},
        )
        self._theta = best.x
        return best.x, best.fun

    def predict(self, features: Array, return_std: bool = True) -> tuple[Array, Array]:
        process = self._process
        # scikit-optimize's own variance is a three-way einsum, which is many times slower.
        cross = process.kernel_(features, process.X_train_)
        variance = np.exp(self._theta[0]) - ((cross @ process.K_inv_) * cross).sum(axis=1)
        mean = self._centre + self._scale * (cross @ process.alpha_)
        return mean, self._scale * np.sqrt(np.maximum(variance, 1e-12))

    def from_the_others(self) -> tuple[Array, Array]:
        """The mean and sd of each observed figure's true value, given the other observations."""
        process, precision = self._process, np.diag(self._process.K_inv_)
        mean = process.y_train_ - process.alpha_ / precision
        variance = np.maximum(1 / precision - process.alpha, 1e-12)
        return self._centre + self._scale * mean, self._scale * np.sqrt(variance)

    def expected_improvement(self, features: Array, incumbent: float) -> Array:
        """The expected amount by which the modelled figure is below `incumbent`."""
        return gaussian_ei(features, self, y_opt=incumbent, xi=0.0)

    def chance_positive(self, features: Array) -> Array:
        mean, sd = self.predict(features)
        return ndtr(mean / sd)

    def correlation(self, features: Array, other: Array) -> Array:
        return self._process.kernel_.k1.k2(features, other[None])[:, 0]
