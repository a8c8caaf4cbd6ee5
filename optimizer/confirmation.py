"""From the search's leaders to figures that carry no winner's curse.

The race ranks the leaders. The final stage, on fresh trials, takes the first of them that meets the
limits. Its eNPVs change the choice only if another finalist, the study's own design or the best
fixed design turns out to be clearly better.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from optimizer.axes import Point
from optimizer.evaluation import Bar, Evaluation, Listener
from optimizer.problem import Candidate, Problem, Score, Simulation
from optimizer.stages import CLOSE_CALL, FINAL, RUNNERS_UP, Stage
from optimizer.ties import is_loss
from trialsim.estimates import Estimate, estimate, total

# For each of these chances, a design is tried under the best policy that is so likely to pass.
# Trying policies with less chance than the first would let through too many that break a limit.
_CHANCES = (0.2, 0.5, 0.9, 0.99)
_NEAREST_POLICIES = 4
_FAINT_CHANCE = 0.01
# The expected gains, in the final stage's standard errors, that are worth a further simulation.
_PRICE_OF_A_TRY, _CLOSE_CALL_GAIN = 0.05, 1.0
_MOST_KEPT_TRIALS = 2_000_000


class Confirmed(NamedTuple):
    candidate: Candidate
    policy: Point
    score: Score
    feasible: bool
    values: Any  # as `Simulation.values` gives them
    stage: Stage = FINAL
    # In any other stage: the design through which it is compared, and its own lead over that.
    anchor: "tuple[Confirmed, Estimate] | None" = None


def lead(mean: Callable[[Any], Estimate], best: Confirmed, other: Confirmed) -> Estimate:
    """The paired difference in eNPV. `mean` is that of a simulation of the final stage."""
    if best.values is other.values:
        return estimate(0)
    if other.anchor and (other.stage == RUNNERS_UP or not best.anchor):
        return total([lead(mean, best, other.anchor[0]), _negated(other.anchor[1])])
    if best.anchor:
        return total([lead(mean, best.anchor[0], other), best.anchor[1]])
    return mean(best.values - other.values)


def _negated(figure: Estimate) -> Estimate:
    return estimate(-figure["mean"], figure["se"])


class Confirmation:
    def __init__(self, problem: Problem, listener: Listener) -> None:
        self._problem, self._listener = problem, listener
        self._bar = Bar.at(problem, FINAL)
        self._simulations: dict[str, Simulation] = {}
        self._told: dict[tuple[Stage, str], Evaluation] = {}
        self._leader: Confirmed | None = None
        self._leader_among_runners_up: Any = None
        self._close_call: Any = None  # its simulation
        self.rejected: list[Confirmed] = []

    def simulation(self, candidate: Candidate) -> Simulation:
        """If there is no room to keep it, it is simulated again when it is next needed."""
        kept = self._simulations
        if candidate.key not in kept:
            leader = self._leader and self._leader.candidate.key
            spare = [key for key in kept if key != leader]
            while spare and (len(kept) + 1) * self._problem.effort.final > _MOST_KEPT_TRIALS:
                del kept[spare.pop(0)]
            kept[candidate.key] = self._problem.simulate(candidate, FINAL)
        return kept[candidate.key]

    def confirm(self, candidate: Candidate, policy: Point) -> Confirmed:
        leader = self._leader
        if leader and (leader.candidate.key, leader.policy) == (candidate.key, policy):
            return leader._replace(candidate=candidate)  # a close call must not be judged again
        simulation = self.simulation(candidate)
        if (FINAL, candidate.key) not in self._told:
            simulation.score(policy)  # first, so that its values come from the same pass
            self._tell(FINAL, candidate, simulation)
        values, score = simulation.values(policy), simulation.score(policy)
        return Confirmed(candidate, policy, score, self._bar.excess(score) == 0, values)

    def _tell(self, stage: Stage, candidate: Candidate, simulation: Simulation) -> Evaluation:
        scores = [simulation.score(each) for each in self._problem.policies]
        found = Evaluation.of(candidate, scores, Bar.at(self._problem, stage))
        self._told[stage, candidate.key] = found
        self._listener(stage, found)
        return found

    def best_to_pass(
        self, raced: Sequence[Evaluation], price: float = _PRICE_OF_A_TRY
    ) -> Confirmed:
        """Of the choices that meet the limits here, the one that the race valued most.

        A design is simulated only if its chance of beating the choice in hand is worth `price`
        standard errors. If no design meets the limits, this gives the nearest.
        """
        failed: list[Confirmed] = []
        best, to_beat = None, -math.inf
        for tries, found in enumerate(sorted(raced, key=partial(_promise, price=price))[::-1]):
            # Designs share their luck, so each failure makes the next try less hopeful.
            if _promise(found, price * 3**tries) <= to_beat:
                break
            for policy in _policies_to_try(found):
                if found.values[policy] > to_beat:
                    confirmed = self.confirm(found.candidate, self._problem.policies[policy])
                    if confirmed.feasible:
                        best, to_beat = confirmed, found.values[policy]
                    else:
                        failed.append(confirmed)
        for found, policy in () if best else _nearest_first(raced):
            if not failed or found.chances_to_pass[policy] >= _FAINT_CHANCE:
                confirmed = self.confirm(found.candidate, self._problem.policies[policy])
                if confirmed.feasible:
                    best = confirmed
                    break
                failed.append(confirmed)
        if best is None:
            return min(failed, key=lambda confirmed: self._bar.excess(confirmed.score))
        self.rejected += failed
        return best

    def choose_leader(self, run_off: Sequence[Evaluation]) -> Confirmed:
        self._leader = self.best_to_pass(run_off)
        self._leader = self._settle_a_close_call(run_off, self._leader) or self._leader
        return self._leader

    def _settle_a_close_call(
        self, raced: Sequence[Evaluation], leader: Confirmed
    ) -> Confirmed | None:
        """A clearly more valuable choice, if more trials show that it does meet the limits."""
        problem, error = self._problem, leader.score.value["se"]
        if problem.effort.close_call <= problem.effort.final:
            return None
        (leading,) = (found for found in raced if found.candidate.key == leader.candidate.key)
        to_beat = leading.values[problem.policies.index(leader.policy)]
        if not leader.feasible:  # then any fair chance of meeting the limits is worth the trials
            to_beat = min(found.values.min() for found in raced) - 10 * _CLOSE_CALL_GAIN * error

        def gain(found: Evaluation) -> float:
            final = self._told.get((FINAL, found.candidate.key))
            chances = (found.pooled(final) if final else found).chances_as_a_close_call
            return (chances * (found.values - to_beat)).max()

        found = max(raced, key=gain)
        if gain(found) <= _CLOSE_CALL_GAIN * error:
            return None
        self._close_call = problem.simulate(found.candidate, CLOSE_CALL)
        longer = self._tell(CLOSE_CALL, found.candidate, self._close_call)
        # This is a second chance to pass by luck, so the race's trials must agree.
        verdicts = longer, found.pooled(longer)
        for place in np.argsort(-found.values, kind="stable"):
            is_broken = any(self._bar.excess(each.score(place)) for each in verdicts)
            if found.values[place] > to_beat and not is_broken:
                return self._lengthened(self.confirm(found.candidate, problem.policies[place]))
        return None

    def _lengthened(self, short: Confirmed) -> Confirmed:
        """The close call's figures, tied to those on the trials that it shares with its rivals."""
        values, score = self._close_call.values(short.policy), self._close_call.score(short.policy)
        whole, part = score.value, short.score.value
        change = estimate(
            whole["mean"] - part["mean"], max(part["se"] ** 2 - whole["se"] ** 2, 0) ** 0.5
        )
        anchor = short, change
        return Confirmed(short.candidate, short.policy, score, True, values, CLOSE_CALL, anchor)

    def simulation_of(self, confirmed: Confirmed) -> Simulation:
        if confirmed.stage == CLOSE_CALL:
            return self._close_call
        return self.simulation(confirmed.candidate)

    def runner_up(self, raced: Evaluation) -> Confirmed:
        """On fewer trials than the leader, unless those show that it could replace the leader."""
        problem, leader, candidate = self._problem, self._leader, raced.candidate
        assert leader is not None
        saves_nothing = problem.effort.trials(RUNNERS_UP) > problem.effort.final / 2
        if saves_nothing or candidate.key in self._simulations or not leader.feasible:
            return self.best_to_pass([raced])
        if self._leader_among_runners_up is None:
            simulation = problem.simulate(leader.candidate, RUNNERS_UP)
            self._tell(RUNNERS_UP, leader.candidate, simulation)
            self._leader_among_runners_up = simulation.values(leader.policy)
        simulation = problem.simulate(candidate, RUNNERS_UP)
        # These trials alone would leave the limits in far more doubt than the race has left them.
        pooled = raced.pooled(self._tell(RUNNERS_UP, candidate, simulation))
        place = min(pooled.ranking, key=lambda each: self._bar.excess(pooled.score(each)))
        policy, measures = problem.policies[place], pooled.score(place).measures
        values = simulation.values(policy)
        over_the_leader = simulation.mean(values - self._leader_among_runners_up)
        score = Score(total([leader.score.value, over_the_leader]), measures)
        is_feasible = self._bar.excess(score) == 0
        if is_feasible and is_loss(_negated(over_the_leader)):
            return self.best_to_pass([pooled])
        anchor = leader, over_the_leader
        return Confirmed(candidate, policy, score, is_feasible, values, RUNNERS_UP, anchor)


def _policies_to_try(found: Evaluation) -> list[int]:
    """The boldest first."""
    policies = dict.fromkeys(map(found.policy_with_chance, _CHANCES))
    return [policy for policy in policies if policy is not None]


def _promise(found: Evaluation, price: float) -> float:
    """The value in hand at which this design is no longer worth simulating."""
    cost = price * found.error * math.sqrt(found.bar.share)
    values = (found.values[n] - cost / found.chances_to_pass[n] for n in _policies_to_try(found))
    return max(values, default=-math.inf)


def _nearest_first(raced: Sequence[Evaluation]) -> list[tuple[Evaluation, int]]:
    nearest = [(found, policy) for found in raced for policy in found.ranking[:_NEAREST_POLICIES]]
    return sorted(nearest, key=lambda entry: entry[0].bar.rank(entry[0].score(entry[1])))
