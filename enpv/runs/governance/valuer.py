"""Values variants of one study on common random numbers, and simulates only when it must."""

from dataclasses import replace

from enpv.runs.calibrator import Calibrator
from enpv.runs.execution import Simulated
from enpv.runs.recalling import Recalling
from enpv.runs.workers import Workers
from enpv.study.changing import changed
from enpv.study.file import StudyFile, TreeStudy
from enpv.study.spec import BaseStudy
from enpv.study.uncertain_input import TAIL, UncertainInput
from trialsim.estimates import Array, Strata
from trialsim.readout import Truths
from trialsim.stages import ADDED
from trialsim.trial import Trial
from trialsim.truth.draw import draw_truths
from valuation.worth import Worth

_KEPT_TRIALS = 300_000
ALL_WEIGHTS = {key: {"__all__": {"weight"}} for key in ("efficacy", "safety", "pairs")}


def simulation_key(study: BaseStudy) -> str:
    """Studies with the same key can share their trials.

    Scenario weights only change how the trials are averaged, so they are left out of the key,
    unless a go threshold is calibrated on them.
    """
    calibrated = study.decision and study.decision.calibrate
    exclude = None if calibrated else {"truth": ALL_WEIGHTS}
    return study.model_dump_json(include={*Trial.model_fields, *ADDED}, exclude=exclude)  # type: ignore[arg-type]


def changes_the_trials(study: BaseStudy, each: UncertainInput) -> bool:
    """Whether the trials must be simulated again when this input moves and no threshold does."""
    law = each.distribution.law()
    ends = [changed(study, each.at(law.quantile(tail)))[0] for tail in (TAIL, 1 - TAIL)]
    undecided = (variant.model_copy(update={"decision": None}) for variant in (study, *ends))
    return len(set(map(simulation_key, undecided))) > 1


class Valuer:
    def __init__(
        self,
        trials: int,
        workers: Workers,
        counts: Array | None = None,
        kept_trials: int = _KEPT_TRIALS,
    ) -> None:
        """`counts` shares the trials among the scenarios. By default the first study does."""
        self._trials, self._counts = trials, counts
        self._most_kept = max(kept_trials // trials, 2)
        self._workers = workers if isinstance(workers, Recalling) else Recalling(workers)
        self._kept: dict[str, Simulated] = {}
        self._first: Simulated | None = None  # keeps its values too, since it is the plan
        self._drawn: tuple[tuple[object, ...], Truths] | None = None  # the last, and from what
        self.simulations = 0

    def run(self, study: BaseStudy) -> Simulated:
        if self._first and self._first.study is study:
            return self._first
        key = simulation_key(study)
        kept = self._kept.pop(key, None) or self._simulate(study)
        self._kept[key] = kept
        while len(self._kept) > self._most_kept:
            del self._kept[next(iter(self._kept))]
        strata, stages = Strata(study.truth.weights(), kept.truths.strata.counts), kept.stages
        drawn, truths = (replace(each, strata=strata) for each in (stages.drawn, stages.truths))
        run = replace(kept, study=study, stages=stages._replace(drawn=drawn, truths=truths))
        self._first = self._first or run
        return run

    def _simulate(self, study: BaseStudy) -> Simulated:
        trials = max(self._trials, study.least_trials)
        self.simulations += 1
        stages = self._workers.run(study, self._truths(study, trials))
        return Simulated(study, stages, Calibrator(study, trials, "final", self._workers))

    def _truths(self, study: BaseStudy, trials: int) -> Truths:
        sources = study.truth, study.doses, study.endpoint, study.simulation.seed
        if self._drawn is None or self._drawn[0] != sources:
            counts = self._counts
            if counts is not None and len(counts) != study.truth.scenario_count():
                counts = None
            truths = draw_truths(study, trials, study.simulation.seed, counts=counts)
            self._counts = truths.strata.counts if self._counts is None else self._counts
            self._drawn = sources, truths
        return self._drawn[1]

    def worth(self, study: StudyFile) -> Worth:
        if isinstance(study, TreeStudy):
            return Worth.exact(study.tree.solved()["value"])
        assert isinstance(study, BaseStudy)
        return self.run(study).worth
