"""The run-off: rounds of fresh trials, each for the designs that could still be the best."""

from collections.abc import Sequence
from itertools import zip_longest

from optimizer.evaluation import Evaluation, Listener, evaluate
from optimizer.problem import RUN_OFF, Problem

# The most designs in each round. A round has a quarter of the confirmation's trials.
_FIELD = (10, 7, 5, 4, 3, 3)
_FIXED_FIELD = (3, 2)  # the best design with no looks is only a yardstick
_DOUBT_SE = 2.0
_WITH_LUCK, _FAIRLY_SURE = 0.05, 0.8  # chances of passing the confirmation


def run_off(
    problem: Problem, leaders: Sequence[Evaluation], fixed: Sequence[Evaluation], listener: Listener
) -> tuple[list[Evaluation], list[Evaluation]]:
    """Each group, with each design's trials pooled, and those that lasted longest first."""
    races = _Race(leaders[: _FIELD[0]]), _Race(fixed[: _FIXED_FIELD[0]])
    known = {found.candidate.key: found for found in (*leaders, *fixed)}
    for turn, most in enumerate(zip_longest(_FIELD, _FIXED_FIELD, fillvalue=0), 1):
        racing = [each for race, room in zip(races, most, strict=True) for each in race.cut(room)]
        batch = list({each.candidate.key: each.candidate for each in racing}.values())
        for found in evaluate(problem, batch, f"{RUN_OFF} {turn}", listener):
            known[found.candidate.key] = known[found.candidate.key].pooled(found)
        for race in races:
            race.racing = [known[each.candidate.key] for each in race.racing]
    for race in races:
        race.cut(0)
    return races[0].out, races[1].out


class _Race:
    def __init__(self, entrants: Sequence[Evaluation]) -> None:
        self.racing, self.out = list(entrants), list[Evaluation]()

    def cut(self, most: int) -> list[Evaluation]:
        """Keep those that with luck would beat the best that is fairly sure."""
        ranked = sorted(self.racing, key=Evaluation.promise)
        sure = (each.best_with_chance(_FAIRLY_SURE) for each in ranked)
        mark = max((score.value["mean"] for score in sure if score), default=None)

        def could_win(found: Evaluation) -> bool:
            if (hope := found.best_with_chance(_WITH_LUCK)) is None:
                return mark is None and found is ranked[0]
            return mark is None or hope.value["mean"] + _DOUBT_SE * hope.value["se"] >= mark

        self.racing = list(filter(could_win, ranked))[:most]
        if len(self.racing) == 1 and _is_settled(self.racing[0]):
            ranked.sort(key=lambda each: each not in self.racing)
            self.racing = []
        self.out[:0] = [each for each in ranked if each not in self.racing]
        return self.racing


def _is_settled(found: Evaluation) -> bool:
    """Its policy has been chosen on more than the search's trials, and is not in doubt."""
    return found.rounds > 0 and found.policy_with_chance(_WITH_LUCK) == found.policy_with_chance(
        _FAIRLY_SURE
    )
