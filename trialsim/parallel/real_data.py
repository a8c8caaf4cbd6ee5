"""A real trial's data, through the analysis and the rules that simulated trials use."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from trialsim.analysis.longitudinal.records import Records, pool_latest, summarise
from trialsim.analysis.model import ArmData
from trialsim.compiled import Part, aligned, kernel, part
from trialsim.estimates import Array
from trialsim.parallel.conduct import Conduct, analyse, decide, new_conduct, with_steps
from trialsim.parallel.own.callbacks import ask_decision_rule, begin_analysis
from trialsim.parallel.own.responder import with_own_functions
from trialsim.parallel.recording import record
from trialsim.parallel.story import Story, note_decision, note_evidence
from trialsim.randomness import key_of
from trialsim.readout import Readout, Stop
from trialsim.results.phase2 import Analysis
from trialsim.trial import Trial


class Patients(NamedTuple):
    """In any order. NaN is not known."""

    arm: Array  # placebo, the design's doses, any comparator
    response: Array  # [patient, visit of the timeline], on the endpoint's own scale
    event: Array  # whether they did not tolerate the arm
    error: Array | None = None  # the standard error of their arm's mean, if that was what was given
    by_arm: bool = False  # whether they were made up to match a summary of each arm


class ByPrecision(NamedTuple):
    """Means that came with standard errors, which may be a model's and need not share one sd."""

    error: Array  # [arm]; 0 for an arm that has none


@summarise.register(ByPrecision)
def _summarise(method: ByPrecision, records: Records, data: ArmData) -> None:
    """Each arm is worth as many patients as would give its error with the pooled sd."""
    pool_latest(records, False, data)
    for arm, error in enumerate(method.error):
        if error > 0:
            data.patients[arm] = data.sum_of_squares[0] / data.df[0] / error**2


class Analysed(NamedTuple):
    readout: Readout  # one row
    story: Analysis
    data: ArmData
    mean: Array  # [arm], on the endpoint's own scale
    sd: Array
    next_share: Array  # [arm]: of the patients who enrol next


def analyse_real_data(
    trial: Trial,
    patients: Patients,
    look: int | None,
    dropped: Collection[float] = (),
    closed: Collection[float] = (),
    seed: int = 1,
) -> Analysed:
    """`look` counts from 1, and is None at the end. Closed doses can still be selected.

    `seed` is for a user's functions, since nothing else here is random.
    """
    trial, count = trial.effective(is_real=True), len(patients.arm)
    design = trial.design.model_copy(update={"patients": max(trial.design.patients, count)})
    visits = trial.visits_read(is_real=True)
    conduct = aligned(new_conduct(trial.model_copy(update={"design": design}), visits))
    _fill(
        conduct.records,
        visits,
        patients._replace(response=trial.endpoint.oriented(patients.response[:, -len(visits) :])),
    )
    if patients.error is not None:
        by_arm = np.zeros(design.arm_count)
        by_arm[patients.arm] = patients.error
        conduct = conduct._replace(method=ByPrecision(by_arm), plain_end=False, approximates=False)
    allocator, doses = conduct.allocator, design.doses
    allocator.assigned[:] = np.bincount(patients.arm, minlength=design.arm_count)
    conduct.eligible[:] = [dose not in dropped for dose in doses]
    allocator.enrolling[:] = conduct.eligible & [dose not in closed for dose in doses]
    readout = Readout.empty(1, np.array(trial.columns(), np.int64), len(doses))
    story = Story.empty(1, len(doses))
    conduct = conduct._replace(looks_read_utility=True)
    with with_own_functions(trial, conduct, visits, not patients.by_arm) as connected:
        advice_part(connected, key_of("real data", seed), look or 0, readout, story)()
    readout.patients[0] = count
    mean, sd = trial.endpoint.oriented(conduct.fit.mean), np.sqrt(conduct.fit.variance)
    return Analysed(
        readout, story.as_rows(1)[0], conduct.data, mean, sd, _next_shares(trial, conduct)
    )


def _fill(records: Records, visits: list[float], patients: Patients) -> None:
    """Those whose tolerability is known come first. The order given plays no part."""
    known = np.isfinite(patients.response)
    seen = (known * np.arange(1, known.shape[1] + 1)).max(1)
    response, judged = np.nan_to_num(patients.response), np.isfinite(patients.event)
    event = np.nan_to_num(patients.event)
    order = np.lexsort((*response.T, event, seen, patients.arm, ~judged))
    count = len(order)
    records.arm[:count], records.response[:count] = patients.arm[order], response[order]
    records.seen[:count], records.intolerance[:count] = seen[order], event[order]
    records.observed[:count] = np.array([0.0, *visits])[seen[order]]
    records.missed[:count] = (~known << np.arange(known.shape[1])).sum(1)[order]
    records.counts[:] = count, judged.sum()


def _next_shares(trial: Trial, conduct: Conduct) -> Array:
    allocator, rule, design = conduct.allocator, trial.design.allocation, trial.design
    if allocator.weights.any():
        controls, doses = [rule.placebo_share, allocator.comparator_share], allocator.weights
    else:
        turns = np.array([rule.placebo_ratio, rule.comparator_ratio * design.comparator])
        controls = (turns / (turns.sum() + len(design.doses))).tolist()
        doses = allocator.enrolling / max(allocator.enrolling.sum(), 1)
    return np.r_[controls[0], (1 - sum(controls)) * doses, controls[1]][: design.arm_count]


def advice_part(
    conduct: Conduct, key: np.uint64, look: int, readout: Readout, story: Story
) -> Part:
    title = "the analysis of real data"
    return part(title, _advise, with_steps(conduct), key, look, readout, story)


@kernel
def _advise(conduct: Conduct, key: np.uint64, look: int, readout: Readout, story: Story) -> None:
    begin_analysis(conduct.callbacks, key, look)
    analyse(conduct, look == 0)
    note_evidence(story, 0, conduct, 0.0)
    stop = decide(conduct, look) if look else Stop.COMPLETED.value
    note_decision(story, 0, conduct, stop)
    record(conduct, 0, readout)
    readout.stop[0], readout.fallbacks[0] = stop, conduct.data.fallbacks[0]
    if look == 0:
        ask_decision_rule(conduct.callbacks, 0, readout)
