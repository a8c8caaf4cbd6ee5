"""A study's truth, updated by data: posterior ∝ prior × likelihood, by importance sampling.

Within a scenario, each uncertain parameter is a quantile of its distribution, and so a function of
a standard normal score. Scores are drawn at scrambled Sobol points from a heavy-tailed proposal,
which is first moved to where the posterior lies. So a large trial does not leave all the weight on
a few draws. Independent scrambles give the Monte Carlo error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri, softmax

from trialsim.estimates import Array, Estimate, Strata, estimate
from trialsim.readout import Truths
from trialsim.setting import Setting
from trialsim.sobol import scrambled_sobol
from trialsim.truth.draw import empty_truths, fill_truths
from trialsim.truth.scenarios import Scenario

# The log of the data's probability under each truth, up to a constant.
LogLikelihood = Callable[[Truths], Array]

DRAWS = 2**14  # in all, shared among the scenarios by their updated weights
_SCRAMBLES = 16
_LEAST_POINTS = 8  # of one scenario, in each scramble
_PILOT_POINTS = 512
_MOST_PILOTS = 25
_LEAST_EFFECTIVE = 0.15  # the share of a pilot's points on which the next proposal must rest
_LOGISTIC_SCALE = 0.6  # gives a logistic variable an sd a little above 1
_EDGE = 1e-15  # keeps a quantile finite


@dataclass(frozen=True)
class Updated:
    """Weighted draws of the truth. The strata of `truths` have the scenarios' prior weights."""

    truths: Truths
    weights: Array  # they sum to 1
    scramble: Array  # the number of the scramble that each draw is from
    spare_normals: Array  # independent of all else, for one more thing to be integrated over
    log_evidence: float  # of the likelihood's mean over the prior
    is_exact: bool  # whether nothing was uncertain but the scenario

    @property
    def effective_draws(self) -> float:
        return float(1 / (self.weights**2).sum())

    def mean(self, values: Array) -> Estimate:
        """The posterior mean of one value for each draw. Its error is by the delta method."""
        mean = (self.weights * values).sum()
        if self.is_exact:
            return estimate(mean)
        misses = np.bincount(self.scramble, self.weights * (values - mean))
        return estimate(mean, math.sqrt((misses**2).sum() * _SCRAMBLES / (_SCRAMBLES - 1)))

    def probability(self, scenarios: Array) -> Estimate:
        """That the true scenario is one of those marked."""
        return self.mean(np.repeat(scenarios, self.truths.strata.counts))


class _Proposal(NamedTuple):
    """Scores are centre + mixing × independent logistic variables.

    Those have heavier tails than the prior, so no weight can grow without bound.
    """

    centre: Array
    mixing: Array

    def draw(self, points: Array) -> tuple[Array, Array]:
        """Scores by [point, parameter], and the log of the prior's density over the proposal's."""
        scores = self.centre + _LOGISTIC_SCALE * np.log(points / (1 - points)) @ self.mixing.T
        prior = (-(scores**2) / 2 - math.log(2 * math.pi) / 2).sum(1)
        own = np.log(points * (1 - points) / _LOGISTIC_SCALE).sum(1)
        return scores, prior - own + np.log(np.diag(self.mixing)).sum()


class _Sampler:
    """Draws from one scenario."""

    def __init__(self, setting: Setting, scenario: Scenario) -> None:
        self._setting, self._scenario = setting, scenario
        self.parameters: list[tuple[str, str]] = []
        self._truths(1, self._note)
        count = len(self.parameters)
        self.proposal = _Proposal(np.zeros(count), np.eye(count))

    def _note(self, *parameter: str) -> Array:
        if (owner_and_name := (parameter[0], parameter[1])) not in self.parameters:
            self.parameters.append(owner_and_name)
        return np.full(1, 0.5)

    def _truths(self, count: int, uniforms: Callable[[str, str], Array]) -> Truths:
        truths = empty_truths(self._setting, Strata(np.ones(1), np.array([count])))
        fill_truths(truths, slice(None), self._setting, self._scenario, uniforms)
        return truths

    def _quantiles(self, scores: Array) -> Callable[[str, str], Array]:
        quantiles = np.clip(ndtr(scores), _EDGE, 1 - _EDGE)
        return lambda owner, name: quantiles[:, self.parameters.index((owner, name))]

    def fill(self, truths: Truths, rows: slice, points: Array) -> Array:
        """Returns the log of each draw's weight under the prior."""
        scores, log_weights = self.proposal.draw(points[:, : len(self.parameters)])
        fill_truths(truths, rows, self._setting, self._scenario, self._quantiles(scores))
        return log_weights

    def adapt(self, log_likelihood: LogLikelihood, points: Array) -> float:
        """Move the proposal to the posterior. Returns a first estimate of the log evidence."""
        points = points[: _PILOT_POINTS if self.parameters else 1, : len(self.parameters)]
        for _ in range(_MOST_PILOTS):
            scores, log_weights = self.proposal.draw(points)
            log_weights += log_likelihood(self._truths(len(points), self._quantiles(scores)))
            if not self.parameters:
                break
            weights, is_tempered = _tempered(log_weights)
            centre = weights @ scores
            covariance = (weights * (scores - centre).T) @ (scores - centre)
            # Some of the old spread is kept, so that a proposal cannot collapse on its way.
            old = self.proposal.mixing @ self.proposal.mixing.T
            covariance += (0.1 if is_tempered else 0.01) * old
            self.proposal = _Proposal(centre, np.linalg.cholesky(covariance))
            if not is_tempered:
                break
        return float(logsumexp(log_weights)) - math.log(len(points))


def _tempered(log_weights: Array) -> tuple[Array, bool]:
    """Normalised weights, flattened until enough draws count, and whether they had to be."""
    power, below_best = 1.0, np.maximum(log_weights - log_weights.max(), -1e300)
    while True:
        weights = np.exp(power * below_best)
        weights /= weights.sum()
        if 1 / (weights**2).sum() >= _LEAST_EFFECTIVE * len(weights):
            return weights, power < 1
        power *= 0.7


def _sobol_points(dimensions: int, count: int, seed: int, scramble: int) -> Array:
    return np.clip(scrambled_sobol(dimensions, count, [seed, scramble]), _EDGE, 1 - _EDGE)


def update_truth(
    setting: Setting,
    log_likelihood: LogLikelihood,
    seed: int,
    with_spare_normals: bool = False,
    draws: int = DRAWS,
) -> Updated:
    """Without `with_spare_normals` those are zero, and a scenario with no doubt in it is exact."""
    prior = setting.truth.weights()
    samplers = [_Sampler(setting, scenario) for scenario in setting.truth.scenarios()]
    dimensions = np.array([len(each.parameters) + with_spare_normals for each in samplers])
    width = max(int(dimensions.max()), 1)
    pilot = _sobol_points(width, _PILOT_POINTS, seed, _SCRAMBLES)
    with np.errstate(divide="ignore"):  # a scenario may have no weight
        log_prior = np.log(prior)
    rough = log_prior + [each.adapt(log_likelihood, pilot) for each in samplers]
    wanted = np.maximum(np.exp(rough - logsumexp(rough)) * draws / _SCRAMBLES, _LEAST_POINTS)
    sizes = np.where(dimensions > 0, 2 ** np.ceil(np.log2(wanted)), 1).astype(np.int64)
    scrambles = np.stack([_sobol_points(width, sizes.max(), seed, n) for n in range(_SCRAMBLES)])

    truths = empty_truths(setting, Strata(prior, _SCRAMBLES * sizes))
    log_weights = np.repeat(log_prior - np.log(truths.strata.counts), truths.strata.counts)
    spare = np.zeros(truths.strata.trials)
    for sampler, rows, size in zip(samplers, truths.strata.slices(), sizes, strict=True):
        points = scrambles[:, :size].reshape(-1, width)
        log_weights[rows] += sampler.fill(truths, rows, points)
        if with_spare_normals:
            spare[rows] = ndtri(points[:, len(sampler.parameters)])
    log_weights += log_likelihood(truths)
    return Updated(
        truths=truths,
        weights=softmax(log_weights),
        scramble=np.concatenate([np.repeat(np.arange(_SCRAMBLES), size) for size in sizes]),
        spare_normals=spare,
        log_evidence=float(logsumexp(log_weights)),
        is_exact=not dimensions.any(),
    )
