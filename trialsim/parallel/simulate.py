"""Run a design against drawn truths, on several threads."""

from collections.abc import Callable

import numpy as np

from trialsim.analysis.spec import TWO_COMPONENT
from trialsim.chunks import CHUNK, Chunks, run_in_chunks
from trialsim.compiled import Part, aligned
from trialsim.parallel.clock import Clock, new_clock
from trialsim.parallel.conduct import Conduct, new_conduct
from trialsim.parallel.loop import new_loop
from trialsim.parallel.own.responder import with_own_functions
from trialsim.parallel.patients import new_population
from trialsim.parallel.population import Population
from trialsim.parallel.story import Story
from trialsim.readout import Readout, Truths
from trialsim.results.phase2 import Analysis
from trialsim.trial import Trial

_SLOW_CHUNK = 50


def simulate_trials(
    trial: Trial, truths: Truths, workers: int = 1, advance: Callable[[int], None] | None = None
) -> Readout:
    """`advance` is told how many trials have finished so far."""
    trial, trials = trial.effective(), truths.strata.trials
    doses = len(trial.design.doses)
    readout = Readout.empty(trials, np.array(trial.columns(), np.int64), doses)
    calls_python = trial.shows_its_patients()
    slow = calls_python or trial.design.subset or trial.analysis.unfinished in TWO_COMPONENT
    chunk, no_story = _SLOW_CHUNK if slow else CHUNK, Story.empty(0, doses)
    # A user's function need not be safe to call from two threads, and would gain nothing by it.
    run_in_chunks(
        lambda: _loop(trial, *new_worker(trial, truths), readout, no_story),
        Chunks(trials, chunk, 1 if calls_python else workers, advance),
    )
    readout.months[:] += trial.timeline.setup_months
    return readout


def retell(trial: Trial, truths: Truths, index: int) -> list[Analysis]:
    """Run one of the trials again, and return each of its analyses, the final one last."""
    trial = trial.effective()
    doses = len(trial.design.doses)
    story = Story.empty(trial.design.look_count + 1, doses)
    readout = Readout.empty(1, np.array(trial.columns(), np.int64), doses)
    conduct, clock, population = new_worker(trial, truths.only(index))
    conduct = conduct._replace(looks_read_utility=True)
    _loop(trial, conduct, clock, population, readout, story)(0, 1)
    return story.as_rows(int(readout.looks[0]) + 1)


def _loop(
    trial: Trial,
    conduct: Conduct,
    clock: Clock,
    population: Population,
    readout: Readout,
    story: Story,
) -> Part:
    if not any(trial.functions()):
        return new_loop(conduct, clock, population, readout, story)

    def run_and_raise_their_errors(first: int, last: int) -> None:
        with with_own_functions(trial, conduct, trial.visits_read()) as connected:
            new_loop(connected, clock, population, readout, story)(first, last)

    return run_and_raise_their_errors


def new_worker(trial: Trial, truths: Truths) -> tuple[Conduct, Clock, Population]:
    """The design and the truths, with one thread's own scratch space."""
    conduct = aligned(new_conduct(trial, trial.visits_read()))
    return conduct, new_clock(trial.timeline, trial.design), new_population(trial, truths)
