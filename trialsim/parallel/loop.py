"""The one trial loop for all parallel-arm designs."""

from typing import Any, NamedTuple

from trialsim.analysis.model import ArmData, Fit, fit
from trialsim.analysis.scores import Scores, score_doses
from trialsim.analysis.tolerability import mean_rate
from trialsim.compiled import entry_kernel, kernel
from trialsim.estimates import Array
from trialsim.parallel.allocation import Allocator, adapt, drawn_arm
from trialsim.parallel.patients import Population, follow_up
from trialsim.parallel.stopping import Rules, verdict
from trialsim.randomness import key_of, stream, uniform
from trialsim.readout import Readout, Stop

_ALLOCATION = key_of("allocation")


class Conduct(NamedTuple):
    """A design's parts, with one worker's scratch space."""

    model: Any
    fit: Fit
    scores: Scores
    allocator: Allocator
    rules: Rules
    enrolled_at: Array  # [look], then the full size
    seen_at: Array  # [look]
    data: ArmData
    arm_of: Array  # [patient]
    assigned: Array  # [arm]
    finished: Array  # [arm]


@entry_kernel
def run_trials(
    conduct: Conduct, population: Population, first: int, last: int, readout: Readout
) -> None:
    data, assigned, finished = conduct.data, conduct.assigned, conduct.finished
    for trial in range(first, last):
        for arm in range(len(assigned)):
            assigned[arm] = finished[arm] = 0
            data.patients[arm] = data.mean[arm] = data.squares[arm] = data.events[arm] = 0.0
        lottery = stream(population.keys[trial], _ALLOCATION)
        enrolled, seen, looks, stop = 0, 0, 0, Stop.COMPLETED.value
        while stop == Stop.COMPLETED.value:
            adapted = conduct.allocator.adaptive and looks > 0
            for patient in range(enrolled, conduct.enrolled_at[looks]):
                if adapted:
                    arm = drawn_arm(conduct.allocator, uniform(lottery, patient))
                else:
                    arm = conduct.allocator.rotation[patient]
                conduct.arm_of[patient] = arm
                assigned[arm] += 1
            enrolled = conduct.enrolled_at[looks]
            if looks == len(conduct.seen_at):
                break
            for patient in range(seen, conduct.seen_at[looks]):
                finished[conduct.arm_of[patient]] += 1
            seen, looks = conduct.seen_at[looks], looks + 1
            follow_up(population, trial, finished, data)
            _analyse(conduct)
            stop = verdict(conduct.rules, looks, conduct.fit, conduct.scores)
            if conduct.allocator.adaptive and stop == Stop.COMPLETED.value:
                adapt(conduct.allocator, conduct.fit, conduct.scores, assigned)
        follow_up(population, trial, assigned, data)
        _analyse(conduct)
        readout.patients[trial], readout.looks[trial], readout.stop[trial] = enrolled, looks, stop
        _record(conduct, trial, readout)


@kernel
def _analyse(conduct: Conduct) -> None:
    fit(conduct.model, conduct.data, conduct.fit)
    score_doses(conduct.scores, conduct.data, conduct.fit.effect_draws)


@kernel
def _record(conduct: Conduct, trial: int, readout: Readout) -> None:
    data, scores, selected = conduct.data, conduct.scores, 0
    for dose in range(len(scores.mean_utility)):
        readout.utility[trial, dose] = scores.mean_utility[dose]
        readout.prob_csmu[trial, dose] = scores.prob_csmu[dose]
        if scores.mean_utility[dose] > scores.mean_utility[selected]:
            selected = dose
    readout.selected[trial] = selected
    readout.sd[trial] = conduct.fit.sigma[0]
    for arm in range(len(conduct.assigned)):
        readout.assigned[trial, arm] = conduct.assigned[arm]
        readout.effect[trial, arm] = conduct.fit.mean[arm] - conduct.fit.mean[0]
        readout.non_tolerability[trial, arm] = mean_rate(
            scores.tolerability, data.events[arm], data.patients[arm]
        )
