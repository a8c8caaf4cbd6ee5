"""What a Bayesian dose-response model is: linear and Gaussian, given a few hyperparameters.

So it is only a table: over a grid of those hyperparameters, the arms' means (or log odds) are
`mean + loadings @ z`, with z standard normal. One compiled engine fits them all.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from trialsim.analysis.priors import LognormalPrior, NormalPrior, ScalePrior
from trialsim.estimates import Array
from trialsim.spec import Flaws, Spec

# Draws come in rows of this many. A model that is a mixture gives each column one component, so
# that a row is one vector operation.
LANES = 64


class CurvePrior(NamedTuple):
    mean: Array  # [cell, arm]
    loadings: Array  # [cell, arm, factor]
    log_prior: Array  # [cell]: cells are sampled in this order, so neighbours should be alike
    # [cell]: with more weight than this in a cell, the grid is too coarse or too short.
    most_weight: Array

    @classmethod
    def single(cls, mean: Array, loadings: Array) -> "CurvePrior":
        """The table of a model with no hyperparameter, which has one cell."""
        return cls(mean[None], loadings[None], np.zeros(1), np.full(1, 2.0))


class Layout(NamedTuple):
    """The arms that a table is for: placebo, then the doses."""

    doses: Array
    placebo: NormalPrior
    # Multiply a prior for a response by this, so that higher is better. A prior for a benefit
    # over placebo already has that direction.
    sign: float


class Curve(NamedTuple):
    title: str  # as reports name it
    section: str  # the key of its priors in a study's analysis
    priors: type[Spec]
    table: Callable[[Any, Layout], CurvePrior]  # is given those priors
    # The keys of its normal priors for a response, which are checked as log odds if the endpoint
    # is binary. The key "" stands for the section itself.
    on_response_scale: tuple[str, ...] = ()
    unread: tuple[str, ...] = ()  # keys that it ignores, in a section shared with another model
    flaws: Callable[[Any], Flaws] = lambda priors: iter(())


def apart_from_placebo(arms: Layout, mean: Array, loadings: Array) -> CurvePrior:
    """A table of one cell, with these doses and a placebo arm that is independent of them."""
    loadings = np.pad(loadings, ((1, 0), (1, 0)))
    loadings[0, 0] = arms.placebo.sd
    return CurvePrior.single(np.array([arms.sign * arms.placebo.mean, *mean]), loadings)


def with_drift(prior: CurvePrior, tau: ScalePrior, first: int) -> CurvePrior:
    """Scale the factors from `first` on by τ, over an even grid of log(τ² / centre²)."""
    steps = prior.loadings.shape[2] - first
    if steps <= 0:
        return prior
    sharpest = math.sqrt(2 / (tau.weight + steps))
    lowest = math.log(tau.weight / (tau.weight + steps)) - min(5 * sharpest, 2.6)
    x = np.linspace(lowest, min(40 * sharpest, 16), LANES)
    loadings = np.repeat(prior.loadings, LANES, axis=0)
    loadings[:, :, first:] *= tau.centre * np.exp(x / 2)[:, None, None]
    most_weight = np.append(np.full(LANES - 1, 0.7), 0.01)
    log_prior = -tau.weight / 2 * (x + np.expm1(-x))
    return CurvePrior(np.repeat(prior.mean, LANES, axis=0), loadings, log_prior, most_weight)


def lognormal_grid(prior: LognormalPrior, points: int) -> tuple[Array, Array]:
    """An even grid on the parameter's logarithm, and the log prior density at each point."""
    z = 4 * ((2 * np.arange(points) + 1) / points - 1)
    return math.log(prior.median) + prior.log_sd * z, -z * z / 2


def with_comparator(table: CurvePrior, prior: NormalPrior, sign: float) -> CurvePrior:
    mean = np.pad(table.mean, ((0, 0), (0, 1)))
    loadings = np.pad(table.loadings, ((0, 0), (0, 1), (0, 1)))
    mean[:, -1], loadings[:, -1, -1] = sign * prior.mean, prior.sd
    return table._replace(mean=mean, loadings=loadings)
