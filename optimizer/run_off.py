"""The end of the race, when no more designs enter it."""

from optimizer.evaluation import Evaluation
from optimizer.problem import Problem
from optimizer.race import FIXED_FACTOR, PRICE, Group, Race

_AT_ONCE = 4
_MOST_FOR_ONE, _USUAL_SPEND, _MOST_IN_ALL = 4, 7, 7  # trials, in units of the final stage's


def run_off(
    problem: Problem, race: Race, in_space: Group, is_fixed: Group
) -> tuple[list[Evaluation], list[Evaluation]]:
    """Ranks the designs of the search space, and apart from them the fixed designs."""
    spent, most = race.spent, _MOST_FOR_ONE * problem.effort.final
    race.advance(found.candidate.key for found in race.leaders(in_space)[:_AT_ONCE])
    while race.spent - spent < _MOST_IN_ALL:
        # A search that has cost little so far can afford to tell closer designs apart.
        price = PRICE * min(max((race.spent / _USUAL_SPEND) ** 3, 0.05), 1.25)
        keys = race.worth_a_round(in_space, most, price)[:_AT_ONCE]
        keys += race.worth_a_round(is_fixed, most / 4, PRICE * FIXED_FACTOR)[: _AT_ONCE // 2]
        if not keys:
            break
        race.advance(keys)
    return _ranked(race, in_space), _ranked(race, is_fixed)


def _ranked(race: Race, group: Group) -> list[Evaluation]:
    """A design is marked down by its standard error, so that a well tested one comes first."""

    def cautious(found: Evaluation) -> tuple[float, float]:
        excess, shortfall = found.rank()
        return excess, shortfall + found.error

    return sorted(race.leaders(group), key=cautious)
