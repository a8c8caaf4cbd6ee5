"""The race: a design gets more trials for as long as they might change which design is chosen."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from optimizer.evaluation import Evaluation, Listener, evaluate
from optimizer.knowledge import UNSHARED, gains_from_knowing
from optimizer.problem import Candidate, Problem
from optimizer.stages import SEARCH, stage_of_round
from trialsim.estimates import Array, Estimate

# A round is run if the gain from knowing a design's true figures, in the final stage's standard
# errors, is over this times the square root of its trials, as a share of the final stage's.
PRICE = 0.4
FIXED_FACTOR = 5  # the best fixed design is wanted only for comparison, so its price is higher
Group = Callable[[Candidate], bool]
_ANCHORS = 5  # the designs by which a round's luck is judged
_SHARED = 0.6  # how much of their luck another design is taken to have had
_ROUGHNESS = 3  # in the final stage's standard errors


class Race:
    def __init__(self, problem: Problem, listener: Listener) -> None:
        self._problem, self._listener = problem, listener
        # Each design's pooled figures after each of its rounds.
        self._history: dict[str, list[Evaluation]] = {}
        self._standings: dict[str, Evaluation] | None = None
        self._expectations: dict[str, Estimate] = {}
        self.spent = 0.0  # in units of the final stage's trials

    def __contains__(self, key: str) -> bool:
        return key in self._history

    def __len__(self) -> int:
        return len(self._history)

    @property
    def results(self) -> dict[str, Evaluation]:
        """Each design's figures on all of its own trials, in the order of entry."""
        return {key: rounds[-1] for key, rounds in self._history.items()}

    @property
    def standings(self) -> dict[str, Evaluation]:
        """The results, less the luck that each round gave to all designs alike."""
        if self._standings is None:
            results = self.results
            luck = {n: self._luck(n) for n in {found.rounds for found in results.values()}}
            self._standings = {
                key: Evaluation(f.candidate, f.means - luck[f.rounds], f.errors, f.bar, f.rounds)
                for key, f in results.items()
            }
        return self._standings

    def _luck(self, rounds: int) -> Array | float:
        """How much higher the most tested designs' figures stood after so many rounds than now."""
        further = [each for each in self._history.values() if len(each) > rounds + 1]
        anchors = sorted(further, key=len, reverse=True)[:_ANCHORS]
        if not anchors:
            return 0.0
        return _SHARED * np.mean([each[rounds].means - each[-1].means for each in anchors], 0)

    def leaders(self, group: Group) -> list[Evaluation]:
        """The group's standings, each drawn towards what is expected of it. The best is first."""
        members = (found for found in self.standings.values() if group(found.candidate))
        return sorted(map(self._believed, members), key=Evaluation.rank)

    def expect(self, expectations: dict[str, Estimate]) -> None:
        """Takes what the surrogate says of each design's eNPV, apart from its own trials."""
        self._expectations = expectations

    def _believed(self, found: Evaluation) -> Evaluation:
        if (expected := self._expectations.get(found.candidate.key)) is None:
            return found
        error = found.error
        # The steps of a policy make the eNPV rougher than the surrogate can follow.
        doubt = expected["se"] ** 2 + (_ROUGHNESS * error) ** 2 * found.bar.share
        weight = UNSHARED**2 * error**2 / max(UNSHARED**2 * error**2 + doubt, 1e-300)
        return found.moved(weight * (expected["mean"] - found.smoothed_value), (1 - weight) ** 0.5)

    def enter(self, batch: Sequence[Candidate]) -> None:
        for found in evaluate(self._problem, batch, SEARCH, self._listener):
            self._history[found.candidate.key], self._standings = [found], None

    def advance(self, keys: Iterable[str]) -> None:
        """Gives each of these designs its next round."""
        batches: dict[int, list[Candidate]] = {}
        for key in dict.fromkeys(keys):
            history = self._history[key]
            batches.setdefault(len(history), []).append(history[0].candidate)
        for number, batch in sorted(batches.items()):
            for found in evaluate(self._problem, batch, stage_of_round(number), self._listener):
                history = self._history[found.candidate.key]
                history.append(history[-1].pooled(found))
                self.spent, self._standings = self.spent + found.bar.share, None

    def _has_room(self, found: Evaluation, most_trials: float) -> bool:
        return (
            found.bar.share + self._cost(found)
        ) * self._problem.effort.final <= most_trials + 0.5

    def bring_up_to(self, keys: Sequence[str], trials: float) -> None:
        """Gives these designs every round that keeps them within so many trials."""
        while behind := [key for key in keys if self._has_room(self._history[key][-1], trials)]:
            fewest = min(len(self._history[key]) for key in behind)
            self.advance(key for key in behind if len(self._history[key]) == fewest)

    def _cost(self, found: Evaluation) -> float:
        effort = self._problem.effort
        return effort.trials(stage_of_round(found.rounds + 1)) / effort.final

    def worth_a_round(self, group: Group, most_trials: float, price: float) -> list[str]:
        """The designs whose next round is worth its trials, the most worthwhile first."""
        leaders = self.leaders(group)
        if not leaders:
            return []
        worth = {
            found.candidate.key: gain / self._cost(found) ** 0.5
            for found, gain in zip(leaders, gains_from_knowing(leaders), strict=True)
            if self._has_room(found, most_trials)
        }
        return sorted((k for k in worth if worth[k] > price), key=worth.__getitem__, reverse=True)
