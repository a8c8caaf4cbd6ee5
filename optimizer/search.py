"""The whole optimisation: search, run-off and confirmation."""

from collections.abc import Sequence
from dataclasses import dataclass

from optimizer.confirmation import Confirmation, Confirmed
from optimizer.evaluation import Bar, Evaluation, Listener
from optimizer.exploration import Exploration
from optimizer.problem import Problem, Simulation
from optimizer.run_off import run_off
from optimizer.ties import is_loss, is_tie
from trialsim.estimates import Estimate

FIXED_FINALISTS = 2
RUNNERS_UP = 3
_SAFE_CHANCE = 0.95


@dataclass(frozen=True)
class Answer:
    best: Confirmed  # the nearest design, if it is not feasible
    simulation: Simulation  # the best design's, in the final stage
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
        return self.simulation.mean(self.best.values - other.values)

    def ties_with(self, other: Confirmed) -> bool:
        return is_tie(self.lead_over(other))


def optimise(problem: Problem, budget: int, seed: int, listener: Listener) -> Answer:
    exploration = Exploration(problem, budget, seed, listener)
    exploration.run()
    in_space = exploration.pool.in_space
    ranked, fixed = run_off(
        problem, exploration.leaders(), exploration.leaders(fixed=True), listener
    )
    finalists, fixed = ranked[: 1 + RUNNERS_UP], fixed[:FIXED_FINALISTS]
    # The finalists may all be near a limit and miss it, so a design that is safely within follows.
    fallback = [each for each in ranked if each.best_with_chance(_SAFE_CHANCE)][:1]

    final = Confirmation(problem, listener)
    best = final.first_to_pass([*dict.fromkeys([*finalists, *fallback])])
    bar = Bar.at(problem, "final")
    overtaken = [bar.slacks(confirmed.score) for confirmed in final.rejected]
    close_calls = [
        each for each in final.rejected if Bar(problem.limits, 0).excess(each.score) == 0
    ]
    others = [found for found in finalists if found.candidate.key != best.candidate.key]
    del others[RUNNERS_UP:]
    own = final.confirm(problem.own, problem.own_policy)
    final.keep_only([*_as_good_as(best, [own]), *fixed, *others])
    best_fixed = final.first_to_pass(fixed) if fixed else None
    baselines, runners_up = [own, *filter(None, [best_fixed])], list[Confirmed]()
    for rank, found in enumerate(others):
        final.keep_only([*_as_good_as(best, [*baselines, *runners_up]), *others[rank:]])
        runners_up.append(final.first_to_pass([found]))
    first = best
    best = _unbeaten(first, [*runners_up, *baselines], final.simulations[first.candidate.key])
    if best is not first:
        rest = [each for each in (first, *runners_up) if each is not best]
        runners_up = sorted(rest, key=_standing, reverse=True)[:RUNNERS_UP]
        if best_fixed and best.candidate.fixed and _standing(best) > _standing(best_fixed):
            best_fixed = best
    tried = list(exploration.tried.values())
    searched = [found for found in tried if found.candidate.key in in_space]
    return Answer(
        best=best,
        simulation=final.simulations[best.candidate.key],
        own=own,
        best_fixed=best_fixed,
        runners_up=runners_up,
        close_calls=close_calls,
        binding=[
            bar.slacks(best.score)[limit] < 0
            or any(slacks[limit] < 0 for slacks in overtaken)
            or _holds_back(limit, ranked)
            or _holds_back(limit, searched)
            for limit in range(len(problem.limits))
        ],
        tried=tried,
        profile=exploration.profile,
        in_space=in_space,
        invalid=exploration.pool.invalid,
        overtook=best is not first,
    )


def _standing(confirmed: Confirmed) -> tuple[bool, float]:
    return confirmed.feasible, confirmed.score.value["mean"]


def _as_good_as(best: Confirmed, rivals: Sequence[Confirmed]) -> list[Confirmed]:
    """`best`, and the rivals that meet the limits and are ahead of it, so could replace it."""
    return [best, *(each for each in rivals if each.feasible and _standing(each) > _standing(best))]


def _unbeaten(best: Confirmed, rivals: Sequence[Confirmed], simulation: Simulation) -> Confirmed:
    """The design to recommend.

    A rival that meets the limits replaces `best` if it is clearly worth more, or if `best` itself
    does not meet them.
    """
    ahead = [
        each
        for each in rivals
        if each.feasible
        and (not best.feasible or is_loss(simulation.mean(best.values - each.values)))
    ]
    return _unbeaten(max(ahead, key=_standing), rivals, simulation) if ahead else best


def _holds_back(limit: int, evaluations: Sequence[Evaluation]) -> bool:
    """Whether this limit costs value.

    It does if some design and policy break only this limit, and have an eNPV more than one standard
    error above that of the best which break none.
    """
    allowed, barred = [], []
    for found in evaluations:
        for score in found.scores:
            broken = [index for index, slack in enumerate(found.bar.slacks(score)) if slack < 0]
            if not broken:
                allowed.append(score.value["mean"])
            elif broken == [limit]:
                barred.append(score.value["mean"] - score.value["se"])
    return bool(allowed and barred) and max(barred) > max(allowed)
