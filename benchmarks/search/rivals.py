"""Other optimisers on the same problems.

Each is given what is not the search itself: common random numbers, the best go threshold for each
design, and no charge for a design that is invalid, over budget or already tried. Trials that this
saves go on a run-off among its five best.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from problems import DESIGNS
from replay import World

from optimizer.axes import Point, SubsetAxis
from optimizer.evaluation import Bar, Evaluation
from optimizer.problem import Candidate

_FINALISTS = 5
Variables = dict[str, int | list[int]]  # how many ordered values, or the unordered ones


class Objective:
    def __init__(self, world: World, seed: int, calls: int) -> None:
        self._world, self._seed, self.calls = world, seed, calls
        self._problem, self._each = world.problem, world.trials // calls
        self._sample = world.sample(self._each, seed, "rival")
        self._bar = Bar(self._problem.limits, self._problem.margin_se)
        self._tried: dict[str, Evaluation] = {}
        self._scale = abs(world.truth(self._problem.own, self._problem.policies[:1])[0][0])
        self._members = {
            path: sorted({dose for doses in axis.values() for dose in doses})
            for path, axis in self._problem.designs.axes.items()
            if isinstance(axis, SubsetAxis)
        }
        self.variables: Variables = {}
        for path, axis in self._problem.designs.axes.items():
            if path in self._members:
                self.variables |= {f"{path} {dose}": 2 for dose in self._members[path]}
            else:
                self.variables[path] = axis.count if axis.ordered else list(range(axis.count))

    def _point(self, chosen: dict[str, int]) -> Point:
        return {
            path: [dose for dose in self._members[path] if chosen[f"{path} {dose}"]]
            if path in self._members
            else list(axis.values())[chosen[path]]
            for path, axis in self._problem.designs.axes.items()
        }

    def _evaluate(self, candidate: Candidate, sample: Any) -> Evaluation:
        scores = map(self._world.replay(candidate, *sample).score, self._problem.policies)
        return Evaluation.of(candidate, list(scores), self._bar)

    def __call__(self, chosen: dict[str, int]) -> float:
        """To be maximised. What cannot be run scores as the worst so far."""
        point = self._point(chosen)
        candidate = self._problem.designs.holds(point) and self._problem.candidate(point)
        if not candidate or self._problem.known_excess(candidate) > 0:
            return min(map(self._penalised, self._tried.values()), default=self._scale / 2)
        if candidate.key not in self._tried:
            self._tried[candidate.key] = self._evaluate(candidate, self._sample)
        return self._penalised(self._tried[candidate.key])

    def _penalised(self, found: Evaluation) -> float:
        excess = min(self._bar.excess(found.best), 1)
        return found.best.value["mean"] - self._scale * (0.05 * (excess > 0) + 0.3 * excess)

    def recommendation(self) -> tuple[Candidate, Point, dict[str, float]]:
        def rank(found: Evaluation) -> tuple[float, float]:
            return self._bar.rank(found.best)

        leaders = sorted(self._tried.values(), key=rank)[:_FINALISTS]
        if (
            each := (self._world.trials - self._each * len(self._tried)) // _FINALISTS
        ) > self._each:
            sample = self._world.sample(each, self._seed, "rival run-off")
            leaders = sorted((self._evaluate(n.candidate, sample) for n in leaders), key=rank)
        best = leaders[0]
        return best.candidate, self._problem.policies[best.ranking[0]], dict(best.best.value)


def _gp_minimize(objective: Objective, seed: int) -> None:
    from skopt import gp_minimize
    from skopt.space import Categorical, Integer

    variables = objective.variables
    space = [
        Categorical(n) if isinstance(n, list) else Integer(0, n - 1) for n in variables.values()
    ]

    def loss(row: list[int]) -> float:
        return -objective(dict(zip(variables, row, strict=True)))

    gp_minimize(loss, space, n_calls=objective.calls, random_state=seed)


def _optuna(sampler: str, objective: Objective, seed: int) -> None:
    import optuna

    def suggest(trial: Any, name: str, values: int | list[int]) -> int:
        if isinstance(values, list):
            return trial.suggest_categorical(name, values)
        return trial.suggest_int(name, 0, values - 1)

    def value(trial: Any) -> float:
        return objective({name: suggest(trial, name, n) for name, n in objective.variables.items()})

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    chosen = getattr(optuna.samplers, sampler)(seed=seed)
    optuna.create_study(direction="maximize", sampler=chosen).optimize(value, objective.calls)


def _random(objective: Objective, seed: int) -> None:
    rng = np.random.default_rng(seed)
    for _ in range(objective.calls):
        objective({name: int(rng.choice(n)) for name, n in objective.variables.items()})


# Those whose proposals cost little are also run on many designs, with fewer trials for each.
RIVALS: dict[str, tuple[Callable[[Objective, int], None], int]] = {
    "gp_minimize": (_gp_minimize, DESIGNS),
    "Optuna GP": (partial(_optuna, "GPSampler"), DESIGNS),
    "Optuna TPE": (partial(_optuna, "TPESampler"), DESIGNS),
    "Optuna TPE, 200 calls": (partial(_optuna, "TPESampler"), 200),
    "random": (_random, DESIGNS),
    "random, 200 calls": (_random, 200),
}


def run_rival(name: str, world: World, seed: int) -> dict[str, Any]:
    search, calls = RIVALS[name]
    objective = Objective(world, seed, calls)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        search(objective, seed)
    candidate, policy, reported = objective.recommendation()
    ((true, is_met),) = world.truth(candidate, [policy])
    return {"true": true, "is_met": is_met, "reported": reported, "trials": world.trials}
