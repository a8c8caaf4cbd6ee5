"""How promising an untried design is: expected improvement, under the constraints."""

from collections.abc import Iterable, Sequence

import numpy as np

from optimizer.evaluation import Evaluation
from optimizer.pool import Pool
from optimizer.problem import Candidate, Problem
from optimizer.surrogate import Surrogate
from trialsim.estimates import Array, Estimate, estimate

_LEAST = 1e-100
_HOPE_SD = 3
_LARGE_GAIN = 0.5  # in the logarithm of a design's shortfall
# Two ratings of each design: as the best in the space (False), and as the best fixed one (True).
Ratings = dict[bool, Array]


class Acquisition:
    def __init__(self, pool: Pool, problem: Problem) -> None:
        self._pool = pool
        features = len(pool.features[problem.own.key])
        self._regret, self._slack = Surrogate(features), Surrogate(features)

    def fit(
        self,
        tried: Sequence[Evaluation],
        leaders: Sequence[Evaluation],
        fixed: Sequence[Evaluation],
        tunes: bool,
    ) -> None:
        seen = self._features(found.candidate for found in tried)
        self._fit_regret(seen, tried, tunes)
        self._fit_slack(seen, tried, tunes)
        self._to_beat = {False: self._incumbent(leaders), True: self._incumbent(fixed)}

    def aim_higher(self) -> None:
        """Until the next fit, only a large gain counts. This leads the search off a plateau."""
        if (best := self._to_beat[False]) is not None:
            self._to_beat[False] = best - _LARGE_GAIN

    def _fit_regret(self, seen: Array, tried: Sequence[Evaluation], tunes: bool) -> None:
        """Models how far each design falls short of the best so far.

        The scale is logarithmic, so that poor designs do not drown the differences among good ones.
        """
        values = np.array([found.smoothed_value for found in tried])
        errors = np.array([found.error for found in tried])
        self._top = values.max() + max(np.median(values.max() - values), 2 * errors.max(), 1e-12)
        regret = np.maximum(self._top - values, 1e-12)
        # Common random numbers cancel about half of the variance between designs.
        self._regret.fit(seen, np.log(regret), errors / regret * np.sqrt(0.5), tunes)

    def expectations(self) -> list[Estimate]:
        """What the other designs' results say of each tried design's eNPV, in the order fitted."""
        means, sds = self._regret.from_the_others()
        regrets = np.exp(means)
        return list(map(estimate, self._top - regrets, regrets * sds))

    def _fit_slack(self, seen: Array, tried: Sequence[Evaluation], tunes: bool) -> None:
        """Models the room under the tightest simulated limit, at each design's safest policy.

        It does so only once some design has come near to breaking one.
        """
        simulated = [n for n, limit in enumerate(tried[0].bar.limits) if limit.is_simulated]
        self._is_in_doubt = False
        if not simulated:
            return
        slacks, errors = np.empty((2, len(tried)))
        for place, found in enumerate(tried):
            room = found.slacks[:, simulated]
            policy = room.min(axis=1).argmax()
            limit = simulated[room[policy].argmin()]
            slacks[place], errors[place] = (
                found.slacks[policy, limit],
                found.slack_errors[policy, limit],
            )
        if errors.any() and (slacks < 2 * errors).any():
            self._is_in_doubt = True
            self._slack.fit(seen, np.arcsinh(slacks), errors / np.hypot(1, slacks), tunes)

    def _incumbent(self, leaders: Sequence[Evaluation]) -> float | None:
        """The modelled best, since the observed best is biased upwards."""
        feasible = [found.candidate for found in leaders if found.chance_feasible > 0.5]
        return self._regret.predict(self._features(feasible))[0].min() if feasible else None

    def _features(self, candidates: Iterable[Candidate]) -> Array:
        return np.array([self._pool.features[candidate.key] for candidate in candidates], float)

    def rate(self, features: Array) -> Ratings:
        chance = np.ones(len(features))
        if self._is_in_doubt:
            chance = np.maximum(self._slack.chance_positive(features), _LEAST)
        return {
            fixed: chance
            if best is None
            else chance * np.maximum(self._regret.expected_improvement(features, best), _LEAST)
            for fixed, best in self._to_beat.items()
        }

    def hope(self, features: Array) -> Array:
        """Higher for a design that could well be good, however little is expected of it."""
        shortfall, sd = self._regret.predict(features)
        return _HOPE_SD * sd - shortfall

    def rate_designs(self, candidates: Sequence[Candidate]) -> Ratings:
        """A design gets no rating for a group that it is not in."""
        if not candidates:
            return {False: np.zeros(0), True: np.zeros(0)}
        rated = self.rate(self._features(candidates))
        return {
            False: rated[False] * [each.key in self._pool.in_space for each in candidates],
            True: rated[True] * [each.fixed for each in candidates],
        }

    def batch(self, candidates: Sequence[Candidate], size: int) -> list[Candidate]:
        rated, features, batch = self.rate_designs(candidates), self._features(candidates), []
        for slot in range(size):
            # The best fixed design is reported for comparison, so each batch has a slot for it.
            its_turn = slot == size - 1 or not rated[False].any()
            fixed = its_turn and bool(rated[True].any())
            if rated[fixed].any():
                pick = int(np.argmax(rated[fixed]))
                batch.append(candidates[pick])
                # Spread the batch: little is learnt from two designs that are much alike.
                novelty = np.maximum(1 - self._regret.correlation(features, features[pick]), 1e-6)
                novelty[pick] = 0
                rated = {group: scores * novelty**0.5 for group, scores in rated.items()}
        return batch
