"""enpv's own search, with its trials drawn from a table."""

from collections.abc import Iterator, Sequence
from typing import Any

from replay import Replayed, World

from optimizer.problem import Candidate, Score
from optimizer.search import optimise
from optimizer.stages import CLOSE_CALL, FINAL, Stage
from trialsim.estimates import Array, Strata


class Replay:
    """The study's problem in all but simulating."""

    def __init__(self, world: World, seed: int) -> None:
        self._world, self._seed, self.spent = world, seed, 0
        self._samples: dict[Stage, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._world.problem, name)

    def simulate(self, candidate: Candidate, stage: Stage) -> Replayed:
        if stage not in self._samples:
            self._samples[stage] = self._sample(stage)
        self.spent += self.trials(stage)
        return self._world.replay(candidate, *self._samples[stage])

    def _sample(self, stage: Stage) -> tuple[Array, Strata]:
        rows, strata = self._world.sample(self.trials(stage), self._seed, stage)
        if stage == CLOSE_CALL:  # each scenario's trials begin with the final stage's
            first_rows, first = self._samples[FINAL]
            for start, part in zip(strata.starts, first.slices(), strict=True):
                rows[start : start + part.stop - part.start] = first_rows[part]
        return rows, strata

    def scores(self, batch: Sequence[Candidate], stage: Stage) -> Iterator[Sequence[Score]]:
        return (list(map(self.simulate(each, stage).score, self.policies)) for each in batch)


def run_ours(world: World, seed: int) -> dict[str, Any]:
    problem: Any = Replay(world, seed)
    best = optimise(problem, world.study.search.designs, seed, lambda *_: None).best
    ((true, is_met),) = world.truth(best.candidate, [best.policy])
    return {"true": true, "is_met": is_met, "reported": best.score.value, "trials": problem.spent}
