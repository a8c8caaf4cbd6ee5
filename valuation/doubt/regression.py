"""A regression of the eNPV on the uncertain inputs, which stands in for it between the draws.

An eNPV is close to a sum of products, such as chance × revenue × margin. So each term is a product
of functions of one input each, and terms are added one at a time while they improve the fit, as in
Friedman's MARS. Each function has a mean of zero and the inputs are independent. So the constant
is the mean eNPV, and the terms in one input alone are its effect averaged over all the others.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from trialsim.estimates import Array

_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.9)  # as probabilities
_VALUE, _SCORE = 0, 1  # the first two functions of an input, which alone enter products
_MOST_FACTORS = 4
_MOST_TERMS = 50  # beside the constant and a straight line for each input
_DRAWS_PER_TERM = 3
_LEAST_F_RATIO = 8  # well above the usual 4, since each term is the best of many
_NOISE_RATIO = 3  # a term must explain this many times what noise alone would
_NOISE_FLOOR = 0.2  # as a share of the mean variance, so that no one draw outweighs the rest
_NEGLIGIBLE = 1e-7  # as a share of the sum of squares

Term = tuple[tuple[int, int], ...]  # for each factor, an input and one of its functions


@dataclass(frozen=True)
class Points:
    """Values of the inputs, each with its place in the input's distribution: [point, input]."""

    settings: Array
    probabilities: Array


class Basis:
    """The functions of each input: its value, normal score and probability, and hinges at knots.

    The probability levels off at both ends, as the eNPV does with a very weak or strong effect.
    """

    def __init__(self, population: Points) -> None:
        """The functions are centred and scaled on `population`, which must be large and even."""
        self._knots = np.quantile(population.settings, _KNOTS, axis=0)
        raw = self._raw(population)
        self._mean, sd = raw.mean(2, keepdims=True), raw.std(2, keepdims=True)
        self._sd = np.where(sd > 0, sd, 1)
        self.on_population = (raw - self._mean) / self._sd
        # [input, function, function]: the mean of each product, with a constant as the last one.
        whole = np.pad(self.on_population, ((0, 0), (0, 1), (0, 0)), constant_values=1)
        self.products = whole @ whole.transpose(0, 2, 1) / whole.shape[2]

    def _raw(self, points: Points) -> Array:
        hinges = [np.maximum(points.settings - knot, 0) for knot in self._knots]
        scores = ndtri(points.probabilities)
        functions = np.array([points.settings, scores, points.probabilities, *hinges])
        return np.ascontiguousarray(functions.transpose(2, 0, 1))

    def at(self, points: Points) -> Array:
        """[input, function, point]"""
        return (self._raw(points) - self._mean) / self._sd


@dataclass(frozen=True)
class Regression:
    """Its methods take the functions' values from `Basis.at`."""

    terms: list[Term]
    coefficients: Array  # the first term is the constant

    @property
    def mean(self) -> float:
        return float(self.coefficients[0])

    def at(self, functions: Array) -> Array:
        return self.coefficients @ _columns(self.terms, functions)

    def variance(self, basis: Basis) -> float:
        """The inputs are independent, so the mean of two terms' product factorises over them."""
        covariances = np.ones((len(self.terms) - 1,) * 2)
        for index, products in enumerate(basis.products):
            kinds = [dict(term).get(index, -1) for term in self.terms[1:]]
            covariances *= products[np.ix_(kinds, kinds)]
        return float(self.coefficients[1:] @ covariances @ self.coefficients[1:])

    def given(self, index: int, functions: Array) -> Array:
        """The eNPV at each value of one input, averaged over the others."""
        own = [n for n, term in enumerate(self.terms) if all(i == index for i, _ in term)]
        return self.coefficients[own] @ _columns([self.terms[n] for n in own], functions)


def _columns(terms: list[Term], functions: Array) -> Array:
    """[term, point]"""
    columns = np.ones((len(terms), functions.shape[2]))
    for column, term in zip(columns, terms, strict=True):
        for factor in term:
            column *= functions[factor]
    return columns


def regress(functions: Array, values: Array, noise: Array, per_batch: int) -> Regression:
    """`noise` is each value's Monte Carlo variance, which `per_batch` of them share.

    Precise values count for more. They are the small ones, which is where a decision changes.
    """
    weights = (noise + _NOISE_FLOOR * noise.mean()) ** -0.5 if noise.any() else np.ones(len(values))
    values = values * weights

    def columns(some: list[Term]) -> Array:
        return _columns(some, functions) * weights

    inputs, count, draws = functions.shape
    terms: list[Term] = [(), *(((index, _VALUE),) for index in range(inputs))]
    offered: list[Term] = [((index, kind),) for index in range(inputs) for kind in range(1, count)]
    offered += dict.fromkeys(each for term in terms[1:] for each in _products(term, inputs))
    seen = {*terms, *offered}
    # Rows of `fitted` are orthonormal and span the terms. What they explain is taken out of both
    # the values and the offered terms, so that each offer's gain is one dot product.
    fitted = np.linalg.qr(columns(terms).T)[0].T

    def unexplained(rows: Array) -> Array:
        return rows - rows @ fitted.T @ fitted

    residuals, offers = unexplained(values), unexplained(columns(offered))
    by_noise = _NOISE_RATIO * per_batch * float((noise * weights**2).mean())
    least_gain = max(by_noise, _NEGLIGIBLE * draws * float(values.var()))
    least_length = 1e-4 * float(weights @ weights)
    most_terms = min(len(terms) + _MOST_TERMS, draws // _DRAWS_PER_TERM)
    while len(terms) < most_terms:
        lengths = np.einsum("ij,ij->i", offers, offers)
        # An offer that the draws can hardly tell from the present terms would be wild elsewhere.
        gains = np.where(lengths > least_length, (offers @ residuals) ** 2 / (lengths + 1e-300), 0)
        best = int(gains.argmax())
        variance = (residuals @ residuals - gains[best]) / (draws - len(terms) - 1)
        if gains[best] <= max(least_gain, _LEAST_F_RATIO * variance):
            break
        terms.append(offered[best])
        direction = offers[best] / np.sqrt(lengths[best])
        fitted = np.vstack([fitted, direction])
        residuals = residuals - (residuals @ direction) * direction
        offers -= np.outer(offers @ direction, direction)
        new = [each for each in _products(terms[-1], inputs) if each not in seen]
        seen.update(new)
        offered += new
        offers = np.vstack([offers, unexplained(columns(new))])
    return Regression(terms, np.linalg.lstsq(columns(terms).T, values, rcond=None)[0])


def _products(term: Term, inputs: int) -> list[Term]:
    """The term times a function of each input that it lacks."""
    others = sorted(set(range(inputs)) - {index for index, _ in term})
    if len(term) == _MOST_FACTORS:
        return []
    return [tuple(sorted([*term, (other, kind)])) for other in others for kind in (_VALUE, _SCORE)]
