"""The whole optimisation: exploration, run-off and confirmation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from optimizer.confirmation import Confirmation, Confirmed, lead
from optimizer.evaluation import Bar, Evaluation, Listener
from optimizer.exploration import Exploration
from optimizer.problem import Problem, Simulation
from optimizer.race import Race
from optimizer.run_off import run_off
from optimizer.stages import FINAL
from optimizer.ties import is_loss, is_tie
from trialsim.estimates import Estimate

FIXED_FINALISTS = 2
RUNNERS_UP = 3
_SAFE_CHANCE = 0.95
_ROUGH_SE = 2
_PRICE_OF_A_FIXED_TRY = 1.0


@dataclass(frozen=True)
class Answer:
    best: Confirmed  # the nearest design, if it is not feasible
    simulation: Simulation  # the best design's, in the stage that confirmed it
    mean: Callable[[Any], Estimate]  # of values in the final stage
    own: Confirmed
    best_fixed: Confirmed | None
    runners_up: list[Confirmed]
    close_calls: list[Confirmed]  # within the limits in the final stage, but not by the margin
    binding: list[bool]  # whether each limit costs value
    tried: list[Evaluation]
    profile: list[Evaluation]
    in_space: set[str]
    invalid: int
    overtook: bool  # whether the final stage put `best` ahead of the run-off's choice

    def lead_over(self, other: Confirmed) -> Estimate:
        return lead(self.mean, self.best, other)

    def ties_with(self, other: Confirmed) -> bool:
        return is_tie(self.lead_over(other))


def optimise(problem: Problem, budget: int, seed: int, listener: Listener) -> Answer:
    race = Race(problem, listener)
    exploration = Exploration(problem, race, budget, seed)
    exploration.run()
    in_space = exploration.pool.in_space
    ranked, fixed = run_off(problem, race, exploration.in_space, exploration.is_fixed)
    finalists, fixed = ranked[: 1 + RUNNERS_UP], fixed[:FIXED_FINALISTS]
    # The finalists may all be near a limit and miss it, so a design that is safely within follows.
    fallback = [each for each in ranked if each.policy_with_chance(_SAFE_CHANCE) is not None][:1]

    final = Confirmation(problem, listener)
    first = final.choose_leader([*dict.fromkeys([*finalists, *fallback])])
    bar = Bar.at(problem, FINAL)
    overtaken = [bar.slacks(confirmed.score) for confirmed in final.rejected]
    close_calls = [
        each for each in final.rejected if Bar(problem.limits, 0).excess(each.score) == 0
    ]
    others = [
        found.candidate.key for found in finalists if found.candidate.key != first.candidate.key
    ]
    runners_up = [final.runner_up(race.results[key]) for key in others[:RUNNERS_UP]]
    own = final.confirm(problem.own, problem.own_policy)
    best_fixed = None
    if first.candidate.fixed and all(found.candidate.key in in_space for found in fixed):
        best_fixed = first
    elif fixed:
        best_fixed = final.best_to_pass(fixed, _PRICE_OF_A_FIXED_TRY)
    rivals = [*runners_up, own, *filter(None, [best_fixed])]
    mean = final.simulation(first.candidate).mean
    best = _unbeaten(first, [each for each in rivals if each.stage == FINAL], mean)
    if best is not first:
        rest = [each for each in (first, *runners_up) if each is not best]
        runners_up = sorted(rest, key=_standing, reverse=True)[:RUNNERS_UP]
        if best_fixed and best.candidate.fixed and _standing(best) > _standing(best_fixed):
            best_fixed = best
    tried = list(race.results.values())
    searched = [found for found in tried if found.candidate.key in in_space]
    return Answer(
        best=best,
        simulation=final.simulation_of(best),
        mean=mean,
        own=own,
        best_fixed=best_fixed,
        runners_up=runners_up,
        close_calls=close_calls,
        binding=[
            bar.slacks(best.score)[limit] < 0
            or any(slacks[limit] < 0 for slacks in overtaken)
            or _holds_back(limit, searched, problem.effort.exploring / problem.effort.final)
            for limit in range(len(problem.limits))
        ],
        tried=tried,
        profile=[race.results[key] for key in exploration.profile],
        in_space=in_space,
        invalid=exploration.pool.invalid,
        overtook=best is not first,
    )


def _standing(confirmed: Confirmed) -> tuple[bool, float]:
    return confirmed.feasible, confirmed.score.value["mean"]


def _unbeaten(
    best: Confirmed, rivals: Sequence[Confirmed], mean: Callable[[Any], Estimate]
) -> Confirmed:
    """The design to recommend.

    A rival that meets the limits replaces `best` if it is clearly worth more, or if `best` itself
    does not meet them.
    """
    ahead = [
        each
        for each in rivals
        if each.feasible and (not best.feasible or is_loss(lead(mean, best, each)))
    ]
    return _unbeaten(max(ahead, key=_standing), rivals, mean) if ahead else best


def _holds_back(limit: int, evaluations: Sequence[Evaluation], enough: float) -> bool:
    """Whether this limit costs value.

    It does if some design and policy break only this limit, and have an eNPV more than one standard
    error above that of the best which break none. A design that left the race with under `enough`
    of the final stage's trials is one of many rough results, so it must show more.
    """
    allowed, barred = [-np.inf], [-np.inf]
    for found in evaluations:
        caution = 0 if found.bar.share > 0.9 * enough else _ROUGH_SE
        broken, error = found.slacks < 0, found.errors[:, 0]
        only_this = broken.sum(axis=1) == 1
        only_this &= found.slacks[:, limit] < -caution * found.slack_errors[:, limit]
        allowed += list((found.values - caution * error)[~broken.any(axis=1)])
        barred += list((found.values - (1 + caution) * error)[only_this])
    return bool(-np.inf < max(allowed) < max(barred))
