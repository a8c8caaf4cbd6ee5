"""The run-off: rounds of fresh trials, each for the designs that could still be the best."""

from collections.abc import Sequence
from itertools import zip_longest

from optimizer.evaluation import Evaluation, Listener, evaluate
from optimizer.problem import RUN_OFF, Problem

# The most designs in each round. A round has a quarter of the confirmation's trials.
_FIELD = (10, 7, 5, 4, 3, 3)
# The best design with no interim analyses is wanted only for comparison, so it gets fewer rounds.
_FIXED_FIELD = (3, 2)
_UPPER_BOUND_SE = 2.0
# Chances that a design meets the limits when it is confirmed on the final stage's trials.
_MAY_PASS, _LIKELY_TO_PASS = 0.05, 0.8


def run_off(
    problem: Problem, leaders: Sequence[Evaluation], fixed: Sequence[Evaluation], listener: Listener
) -> tuple[list[Evaluation], list[Evaluation]]:
    """Ranks the leading designs, and apart from them the leading fixed designs.

    Those that lasted the most rounds come first. Each design's scores pool all of its trials.
    """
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
        """Keeps at most so many designs for the next round, and returns them.

        The eNPV to beat is the highest among designs that are likely to meet the limits. A design
        stays in if it still has some chance of meeting them, and its own eNPV is not more than two
        standard errors short of that.
        """
        ranked = sorted(self.racing, key=Evaluation.rank)
        likely = (each.best_with_chance(_LIKELY_TO_PASS) for each in ranked)
        to_beat = max((score.value["mean"] for score in likely if score), default=None)

        def could_win(found: Evaluation) -> bool:
            if (score := found.best_with_chance(_MAY_PASS)) is None:
                # If no design is likely to meet the limits, the nearest one stays in.
                return to_beat is None and found is ranked[0]
            upper_bound = score.value["mean"] + _UPPER_BOUND_SE * score.value["se"]
            return to_beat is None or upper_bound >= to_beat

        self.racing = list(filter(could_win, ranked))[:most]
        if len(self.racing) == 1 and _is_settled(self.racing[0]):
            ranked.sort(key=lambda each: each not in self.racing)
            self.racing = []
        self.out[:0] = [each for each in ranked if each not in self.racing]
        return self.racing


def _is_settled(found: Evaluation) -> bool:
    """Whether more trials are unlikely to change which policy is best for this design.

    That needs at least one round of the run-off, so that the search's trials do not decide alone.
    """
    boldest, safer = map(found.policy_with_chance, (_MAY_PASS, _LIKELY_TO_PASS))
    return found.rounds > 0 and boldest == safer
