"""The range of the eNPV over the uncertain inputs, and each input's part in it."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple, get_args

import numpy as np
from threadpoolctl import threadpool_limits

from trialsim.estimates import Array
from valuation.doubt.control import DrawnValue
from valuation.doubt.learning import GROUPS, as_figures, jackknifed, learning, with_stopping
from valuation.doubt.regression import Basis, Points, Regression, regress
from valuation.doubt.results import EnpvRange, InputEffect, RangePercentile

_PERCENTILES: tuple[RangePercentile, ...] = get_args(RangePercentile)


class ValuedDraws(NamedTuple):
    """Draws of the inputs, each with the eNPV of every action but stopping."""

    points: Points
    values: Sequence[Sequence[DrawnValue]]  # [draw][action], and the first action is the plan
    per_batch: int  # consecutive draws that share their trials, and so their noise


class Analysed(NamedTuple):
    range: EnpvRange
    inputs: list[InputEffect]
    best_action: int  # a position among the actions, after which comes stopping


def analyse(draws: ValuedDraws, population: Points, ends: Points) -> Analysed:
    """`population` is many more draws, which are not valued. `ends` is each input low and high."""
    with threadpool_limits(1):  # on matrices this small, more threads only wait for each other
        return _analysed(draws, population, ends)


def _analysed(draws: ValuedDraws, population: Points, ends: Points) -> Analysed:
    analysis = _Analysis(draws, population, ends)
    values, _, shared_errors = analysis.valued
    figures, means = analysis.figures(values)
    shifted = analysis.figures(values + shared_errors)[0] if shared_errors.any() else figures
    found = iter(jackknifed(figures, lambda group: analysis.figures(values, group)[0], shifted))
    enpv_range: EnpvRange = {
        "mean": next(found),
        "percentiles": {each: next(found) for each in _PERCENTILES},
        "prob_below_zero": next(found),
        "evpi": next(found),
    }
    inputs: list[InputEffect] = [
        {"variance_share": share, **as_figures(list(islice(found, 4)))} for share in found
    ]
    return Analysed(enpv_range, inputs, int(np.argmax([*means, 0])))


class _Analysis:
    def __init__(self, draws: ValuedDraws, population: Points, ends: Points) -> None:
        self._basis = basis = Basis(population)
        self._population, self._ends = basis.on_population, basis.at(ends)
        self._drawn, self._per_batch = basis.at(draws.points), draws.per_batch
        self.valued = np.array(draws.values).T  # [field of DrawnValue, action, draw]

    def figures(self, values: Array, left_out: int | None = None) -> tuple[Array, list[float]]:
        """Every figure in the order that `analyse` reads them, and each action's mean eNPV."""
        kept = _all_but(left_out, values.shape[1])
        drawn, values, noise = self._drawn[..., kept], values[:, kept], self.valued[1][:, kept]
        fits = [
            regress(drawn, each, variances, self._per_batch)
            for each, variances in zip(values, noise, strict=True)
        ]
        at_draws = np.array([fit.at(drawn) for fit in fits])
        residuals = _without_noise(values - at_draws, fits, noise)
        sample = self._sample(fits, at_draws[0], residuals)
        sample = with_stopping(sample[:, _all_but(left_out, sample.shape[1])])
        means = [fit.mean for fit in fits]
        variance = fits[0].variance(self._basis) + residuals[0].var()
        figures = [
            means[0],
            *np.percentile(sample[0], [int(each) for each in _PERCENTILES]),
            (sample[0] < 0).mean(),
            (sample.max(0) - sample[np.argmax([*means, 0])]).mean(),
        ]
        is_constant = variance <= 1e-20 * means[0] ** 2
        for index in range(len(drawn)):
            given = np.array([fit.given(index, self._population) for fit in fits])
            figures.append(0.0 if is_constant else min(given[0].var() / variance, 1.0))
            figures += learning(given, fits[0].given(index, self._ends))
        return np.array(figures), means

    def _sample(self, fits: list[Regression], at_draws: Array, residuals: Array) -> Array:
        """[action, point]: the eNPV over the population.

        To its prediction each point adds the residual of the valued draw whose prediction is
        nearest. That restores what the regression misses, such as the floor of a project that is
        abandoned.
        """
        predicted = np.array([fit.at(self._population) for fit in fits])
        order = at_draws.argsort()
        midpoints = (at_draws[order[1:]] + at_draws[order[:-1]]) / 2
        return predicted + residuals[:, order[np.searchsorted(midpoints, predicted[0])]]


def _without_noise(residuals: Array, fits: list[Regression], noise: Array) -> Array:
    """Shrinks them to the part that Monte Carlo noise cannot explain, which would widen a range."""
    freedom = residuals.shape[1] - np.array([len(fit.terms) for fit in fits])
    variances = np.maximum((residuals**2).sum(1) / freedom, 1e-300)
    return residuals * np.sqrt(np.maximum(variances - noise.mean(1), 0) / variances)[:, None]


def _all_but(group: int | None, count: int) -> Array:
    """Groups are consecutive, so that each is itself an even set of Sobol points."""
    return np.arange(count) * GROUPS // count != group
