"""The one trial loop for all parallel-arm designs."""

from typing import NamedTuple

from trialsim.analysis.longitudinal.records import Records
from trialsim.compiled import Part, kernel, part, sharing_arguments
from trialsim.parallel.allocation import Allocator, assign, restart
from trialsim.parallel.clock import BY_COMPLETERS, BY_ENROLLED, Clock, draw_arrivals, enrolled_by
from trialsim.parallel.conduct import Conduct, analyse, decide, with_steps
from trialsim.parallel.own.callbacks import ask_decision_rule, begin_analysis
from trialsim.parallel.patients import begin_trial, draw_patients, reveal
from trialsim.parallel.population import Population
from trialsim.parallel.recording import record
from trialsim.parallel.story import Story, note_decision, note_evidence
from trialsim.readout import Readout, Stop


class _Patients(NamedTuple):
    """The population, less what depends on the endpoint family, which only the parts hold."""

    population: Population
    begin_trial: Part  # takes the trial
    draw: Part  # takes the trial, the first patient and one past the last


@sharing_arguments()
def new_loop(
    conduct: Conduct, clock: Clock, population: Population, readout: Readout, story: Story
) -> Part:
    """It takes the first trial to run, and one past the last."""
    title = "the simulated patients"
    patients = _Patients(
        population._replace(outcomes=None),
        begin_trial=part(title, begin_trial, population, int),
        draw=part(title, draw_patients, population, int, conduct.records, int, int),
    )
    arguments = with_steps(conduct), clock, patients, readout, story
    return part("the trial loop", _run_trials, *arguments, int, int)


@kernel
def _run_trials(
    conduct: Conduct,
    clock: Clock,
    patients: _Patients,
    readout: Readout,
    story: Story,
    first: int,
    last: int,
) -> None:
    allocator, records, size = conduct.allocator, conduct.records, len(clock.arrival)
    population = patients.population
    for trial in range(first, last):
        patients.begin_trial(trial)
        draw_arrivals(clock, population.keys[trial])
        restart(allocator)
        records.counts[:] = 0
        conduct.eligible[:] = True
        enrolled, looks, decided, fallbacks, stop = 0, 0, 0.0, 0, Stop.COMPLETED.value
        while True:
            final = stop != Stop.COMPLETED.value or looks == len(clock.look_at)
            if not final:
                enrolled, cut = _reach_look(
                    clock, allocator, patients, records, trial, looks, decided
                )
                final = enrolled == size  # too late to act
            elif stop == Stop.COMPLETED.value:
                enrolled = _enrol(allocator, patients, records, trial, size)
            if final:
                cut = max(clock.arrival[enrolled - 1] + clock.follow_up, decided - clock.delay)
            reveal(population, clock.arrival, enrolled, cut, records)
            begin_analysis(conduct.callbacks, population.keys[trial], 0 if final else looks + 1)
            analyse(conduct, final)
            note_evidence(story, looks, conduct, cut)
            decided = cut + clock.delay
            if final:
                break
            # Until the decision is known, patients enrol under the rules from before it.
            enrolled = _enrol(
                allocator, patients, records, trial, enrolled_by(clock, decided, enrolled)
            )
            stop = decide(conduct, looks + 1)
            note_decision(story, looks, conduct, stop)
            looks, fallbacks = looks + 1, fallbacks | conduct.data.fallbacks[0]
        note_decision(story, looks, conduct, stop)
        record(conduct, trial, readout)
        readout.patients[trial], readout.looks[trial], readout.stop[trial] = enrolled, looks, stop
        readout.months[trial] = decided
        readout.fallbacks[trial] = fallbacks | conduct.data.fallbacks[0]
        ask_decision_rule(conduct.callbacks, trial, readout)


@kernel
def _enrol(
    allocator: Allocator, patients: _Patients, records: Records, trial: int, last: int
) -> int:
    first = allocator.assigned.sum()
    assign(allocator, patients.population.keys[trial], records.arm, first, last)
    patients.draw(trial, first, last)
    return max(first, last)


@kernel
def _reach_look(
    clock: Clock,
    allocator: Allocator,
    patients: _Patients,
    records: Records,
    trial: int,
    look: int,
    earliest: float,
) -> tuple[int, float]:
    """Enrol up to a look's data cut, which waits for the decision before it. Returns both."""
    cut, size, enrolled = clock.look_at[look], len(clock.arrival), allocator.assigned.sum()
    if clock.trigger == BY_ENROLLED:
        enrolled = max(enrolled, int(cut))
        cut = clock.arrival[int(cut) - 1]
    elif clock.trigger == BY_COMPLETERS:
        # Patients finish in the order that they enrol, so all of these enrol before the cut.
        wanted, patient = int(cut), 0
        while wanted and patient < size:
            if patient == enrolled:
                enrolled = _enrol(allocator, patients, records, trial, min(enrolled + wanted, size))
            wanted -= patients.population.stays[patient] == records.response.shape[1]
            patient += 1
        cut = clock.arrival[patient - 1] + clock.follow_up
    cut = max(cut, earliest)
    return _enrol(allocator, patients, records, trial, enrolled_by(clock, cut, enrolled)), cut
