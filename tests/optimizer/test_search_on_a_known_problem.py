"""A made-up problem whose true optimum is known, so that the search can be held to it."""

from collections import Counter

import numpy as np
import pytest

from optimizer.axes import Grid
from optimizer.constraints import Limit
from optimizer.evaluation import Bar, Evaluation
from optimizer.problem import Candidate, Score
from optimizer.search import optimise
from optimizer.space import Dimension
from optimizer.stages import CLOSE_CALL, RUNNERS_UP, Effort
from trialsim.estimates import estimate
from trialsim.randomness import key_of

SPACE = {
    "size": Dimension.model_validate({"from": 10, "to": 200, "step": 10}),
    "set": Dimension(subset_of=(1, 2, 3, 4), at_least=2, must_include=(4,)),
}


def true_value(point, cut):
    fit = 8 * (2 in point["set"]) - 5 * len(point["set"])
    return 100 - 40 * np.log(point["size"] / 70) ** 2 + fit - 30 * cut


def true_risk(point, cut):
    return (1 - cut) * 6 / (point["size"] + 30)


class Toy:
    size_path, margin_se = "size", 1.645
    effort = Effort(exploring=2000, final=20_000, close_call=20_000)

    def __init__(self, seed, risk=0.04, budget=1000, flat=False):
        self.seed, self.flat, self.simulated = seed, flat, Counter()
        self.designs, self.policies = Grid(SPACE), [{"cut": cut / 10} for cut in range(8)]
        self.limits = [Limit("false_go", risk), Limit("phase2_budget", budget)]
        self.own, self.own_policy = self.candidate({"size": 200, "set": [1, 2, 3, 4]}), {"cut": 0.5}

    def candidate(self, point, fixed=False):
        return None if point["size"] == 10 else Candidate(repr(point), point, point, True, None)

    def known_excess(self, candidate):
        return max(-self.limits[1].slack(estimate(candidate.point["size"])), 0)

    def trials(self, stage):
        return self.effort.trials(stage)

    def simulate(self, candidate, stage):
        self.simulated[stage, candidate.key] += 1
        return ToySimulation(self, candidate, stage)

    def scores(self, batch, stage):
        return (list(map(self.simulate(each, stage).score, self.policies)) for each in batch)


class ToySimulation:
    def __init__(self, problem, candidate, stage):
        rng = np.random.default_rng(key_of(problem.seed, stage, candidate.key))
        self.point, self.flat = candidate.point, problem.flat
        self.noise, self.luck = (
            rng.normal(0, 30, problem.trials(stage)),
            rng.random(problem.trials(stage)),
        )

    def values(self, policy):
        return self.noise + (0 if self.flat else true_value(self.point, **policy))

    def mean(self, values):
        return estimate(values.mean(), values.std() / np.sqrt(len(values)))

    def score(self, policy):
        risk = self.mean(self.luck < true_risk(self.point, **policy))
        return Score(self.mean(self.values(policy)), (risk, estimate(self.point["size"])))


def solve(problem, budget=36):
    return optimise(problem, budget, problem.seed, lambda *_: None)


@pytest.mark.parametrize("seed", range(4))
def test_finds_the_constrained_optimum_without_repeats(seed):
    problem = Toy(seed)
    answer = solve(problem)
    optimum = max(
        true_value(point, **policy)
        for point in problem.designs.points()
        for policy in problem.policies
        if true_risk(point, **policy) < 0.04 - 0.0023  # the margin
    )
    point, policy = answer.best.candidate.point, answer.best.policy
    assert true_value(point, **policy) > optimum - 2
    assert true_risk(point, **policy) <= 0.04
    assert answer.binding == [True, False]
    assert set(problem.simulated.values()) == {1}
    assert sum(stage == "search" for stage, _ in problem.simulated) <= 36
    assert all(4 in each.candidate.point["set"] for each in answer.tried)
    lead = answer.lead_over(answer.own)
    truth = true_value(point, **policy) - true_value(problem.own.point, 0.5)
    assert abs(lead["mean"] - truth) < 4 * lead["se"]


def test_a_budget_binds_and_is_kept():
    answer = solve(Toy(1, risk=1, budget=40))
    assert answer.best.candidate.point == {"size": 40, "set": [2, 4]}
    assert answer.binding == [False, True]
    assert not answer.own.feasible


def test_nothing_feasible_gives_the_nearest_design():
    answer = solve(Toy(1, risk=0.001))
    assert not answer.best.feasible
    assert answer.best.candidate.point["size"] >= 150
    assert answer.best.policy == {"cut": 0.7}


def test_an_impossible_budget_gives_the_cheapest_design():
    answer = solve(Toy(1, risk=1, budget=5))
    assert not answer.best.feasible
    assert answer.best.candidate.point["size"] == 20


def test_the_reported_value_has_no_winners_curse():
    """Every design is truly worth 0, so the best of the search is all luck."""
    answers = [solve(Toy(seed, risk=1, flat=True), budget=8) for seed in range(30)]
    searched = [
        max(each.best.value["mean"] / each.best.value["se"] for each in a.tried) for a in answers
    ]
    reported = [a.best.score.value["mean"] / a.best.score.value["se"] for a in answers]
    assert np.mean(searched) > 1
    assert abs(np.mean(reported)) < 3 / np.sqrt(30)
    assert np.mean([a.ties_with(other) for a in answers for other in a.runners_up]) > 0.85


def test_a_design_that_is_clearly_better_in_the_end_is_recommended_from_outside_the_space():
    problem = Toy(1, risk=1)
    problem.own, problem.own_policy = problem.candidate({"size": 70, "set": [2]}), {"cut": 0.0}
    answer = solve(problem, budget=8)
    assert answer.overtook and answer.best is answer.own
    assert answer.runners_up[0].candidate.key in answer.in_space
    assert answer.simulation.point == problem.own.point
    assert set(problem.simulated.values()) == {1}


def test_a_design_that_keeps_the_limits_is_preferred_to_the_nearest():
    problem = Toy(1, risk=1, budget=15)
    problem.own = problem.candidate({"size": 15, "set": [2, 4]})
    answer = solve(problem, budget=8)
    assert answer.best.feasible and answer.best.candidate.key == problem.own.key


def test_a_rate_must_clear_its_limit_by_the_margin():
    limit = Limit("false_go", 0.05)
    assert (
        limit.slack(estimate(0.049, 0.001), 1.645) < 0 < limit.slack(estimate(0.048, 0.001), 1.645)
    )
    assert Limit("go_rate", 0.8, at_most=False).slack(estimate(0.81, 0.01), 1.645) < 0


def test_ranges_include_both_ends_exactly():
    values = Dimension.model_validate({"from": 0.2, "to": 0.9, "step": 0.05}).values
    assert (len(values), values[2], values[-1]) == (15, 0.3, 0.9)


def test_pooled_rounds_are_as_one_run_of_all_their_trials():
    rng, bar = np.random.default_rng(0), Bar([Limit("false_go", 0.5)], 1.645)
    few, many = rng.normal(size=2000), rng.normal(size=6000)

    def scored(values):
        figure = estimate(values.mean(), values.std() / np.sqrt(len(values)))
        return Evaluation.of(
            None, [Score(figure, (figure,))], bar._replace(share=len(values) / 8000)
        )

    pooled, whole = scored(few).pooled(scored(many)), scored(np.append(few, many))
    assert pooled.scores[0].value == pytest.approx(whole.scores[0].value, rel=1e-3)
    assert pooled.bar.margin_se == pytest.approx(1.645)


def test_poor_designs_leave_the_race_early():
    problem = Toy(2, risk=1)
    problem.effort = Effort(exploring=16_000, final=20_000, close_call=20_000)
    answer = solve(problem)
    best = true_value({"size": 70, "set": [2, 4]}, 0)
    assert true_value(answer.best.candidate.point, **answer.best.policy) == best
    poor = [each for each in answer.tried if true_value(each.candidate.point, 0) < best - 15]
    assert len(poor) > 5
    assert np.median([each.rounds for each in poor]) == 0
    assert sum(problem.trials(stage) for stage, _ in problem.simulated) < 36 * 16_000 / 2


def test_runners_up_on_fewer_trials_have_honest_errors():
    """Every design is truly worth 0, so each figure over its error is a standard normal."""
    values, leads = [], []
    for seed in range(25):
        problem = Toy(seed, risk=1, flat=True)
        problem.policies, problem.own_policy = [{"cut": 0.0}], {"cut": 0.0}
        problem.effort = Effort(exploring=2000, final=100_000, close_call=100_000)
        answer = solve(problem, budget=5)
        for other in (each for each in answer.runners_up if each.stage == RUNNERS_UP):
            value, lead = other.score.value, answer.lead_over(other)
            assert lead["mean"] == pytest.approx(answer.best.score.value["mean"] - value["mean"])
            values.append(value["mean"] / value["se"])
            leads.append(lead["mean"] / lead["se"])
    assert len(values) > 40
    assert 0.7 < np.sqrt(np.mean(np.square(values))) < 1.3
    assert 0.7 < np.sqrt(np.mean(np.square(leads))) < 1.3


@pytest.mark.parametrize(("room", "is_taken"), [(0.0009, True), (-0.0009, False)])
def test_a_close_call_is_settled_on_more_trials(room, is_taken):
    """The final stage's margin is 0.0023, and it is 0.0004 on 40 times the trials."""
    point, taken = {"size": 70, "set": [2, 4]}, []
    for seed in range(4):
        problem = Toy(seed, risk=true_risk(point, 0.3) + room)
        problem.policies = [{"cut": 0.3}, {"cut": 0.6}]
        problem.designs, problem.own = Grid({}), problem.candidate(point)
        problem.candidate = lambda *_, own=problem.own, **__: own
        problem.effort = Effort(exploring=80_000, final=20_000, close_call=800_000)
        answer = solve(problem)
        taken.append(answer.best.policy == {"cut": 0.3})
        if answer.best.stage == CLOSE_CALL:
            gap = answer.best.score.value["mean"] - answer.own.score.value["mean"]
            assert answer.lead_over(answer.own)["mean"] == pytest.approx(gap)
    assert sum(taken) >= 3 if is_taken else not any(taken)
