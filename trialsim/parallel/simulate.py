"""Run a design against drawn truths, on several threads."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from trialsim.analysis.model import ArmData, Fit
from trialsim.analysis.posterior import new_model
from trialsim.analysis.scores import new_scores
from trialsim.parallel.allocation import new_allocator
from trialsim.parallel.loop import Conduct, run_trials
from trialsim.parallel.patients import new_population
from trialsim.parallel.stopping import new_rules
from trialsim.readout import Readout, Truths
from trialsim.trial import Trial

_CHUNK = 1000


def simulate_trials(
    trial: Trial, truths: Truths, workers: int = 1, advance: Callable[[int], None] | None = None
) -> Readout:
    """`advance` is told how many trials have finished so far."""
    trial = trial.model_copy(update={"design": trial.design.effective()})
    design, trials = trial.design, truths.strata.trials
    columns = [0, *(1 + trial.doses.index(dose) for dose in design.doses)]
    columns += [len(trial.doses) + 1] * design.comparator
    readout = Readout.empty(trials, np.array(columns, np.int64), len(design.doses))
    population = new_population(truths, readout.arms, trial.endpoint.sign)
    starts = range(0, trials, _CHUNK)
    workers = min(workers, len(starts))
    spare = [_new_conduct(trial) for _ in range(workers)]
    # Compile here, where Ctrl-C is heard, and not in a worker.
    run_trials(spare[0], population, 0, 0, readout)
    mine = threading.local()

    def take_scratch() -> None:
        mine.conduct = spare.pop()

    def run_chunk(first: int) -> int:
        last = min(first + _CHUNK, trials)
        run_trials(mine.conduct, population, first, last, readout)
        return last

    with ThreadPoolExecutor(workers, initializer=take_scratch) as pool:
        try:
            for done in pool.map(run_chunk, starts):
                if advance:
                    advance(done)
        finally:
            pool.shutdown(cancel_futures=True)
    timeline = trial.timeline
    readout.months[:] = timeline.months(0) + readout.patients / timeline.patients_per_month
    return readout


def _new_conduct(trial: Trial) -> Conduct:
    design, analysis, schedule = trial.design, trial.analysis, trial.schedule()
    rules, contrasts = new_rules(design)
    return Conduct(
        model=new_model(analysis, design.doses, design.comparator, trial.endpoint.sign),
        fit=Fit.empty(design.arm_count, len(design.doses), analysis.draws, contrasts),
        scores=new_scores(analysis, trial.utility, len(design.doses)),
        allocator=new_allocator(design),
        rules=rules,
        enrolled_at=np.array([*(look.enrolled for look in schedule), design.patients], np.int64),
        seen_at=np.array([look.seen for look in schedule], np.int64),
        data=ArmData.empty(design.arm_count),
        arm_of=np.zeros(design.patients, np.int64),
        assigned=np.zeros(design.arm_count, np.int64),
        finished=np.zeros(design.arm_count, np.int64),
    )
