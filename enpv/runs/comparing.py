"""Designs valued side by side after a search, on trials that the search did not use."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from enpv.runs.calibrator import HeldThreshold
from enpv.runs.execution import Simulated
from enpv.runs.governance.valuer import Valuer
from enpv.runs.recalling import KnownTrials, Recalling
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from enpv.study.words import limit_label
from enpv.study.words.programme import short_programme
from optimizer.axes import Point
from optimizer.frontier import TradeOffs
from optimizer.problem import Candidate
from optimizer.ties import TIE_SE
from reports.results.robustness import ConstraintStatus
from reports.searched_fields import label
from trialsim.estimates import Array, Estimate
from trialsim.randomness import key_of
from trialsim.truth.draw import strata_of
from valuation.summary import years_to_launch
from valuation.threshold_noise import Calibrated
from valuation.worth import Worth

_KEPT_TRIALS = 150_000  # over all the designs, for the cases that can build on them
_KEPT_IN_A_TASK = 40_000  # few, since every thread has a task


def trade_offs_of(run: Simulated) -> TradeOffs:
    true_value, strata = run.true_value, run.truths.strata
    spent = [-flow.amount * flow.timing.price_level for flow in true_value.early]
    return {
        "enpv": run.worth.enpv,
        "cost": strata.mean(np.sum(spent, axis=0)),
        "years_to_launch": run.figures(lambda go: years_to_launch(true_value, go, strata)),
        "prob_phase3_success": run.mean_with_go(true_value.prob_success),
    }


def description_of(study: BaseStudy, settings: Point) -> str:
    return label(short_programme(study), settings, study.escalation is not None)


class Plan(NamedTuple):
    """All that a worker needs to know of a contender."""

    study: BaseStudy
    calibrated: Calibrated | None


@dataclass(frozen=True, eq=False)
class Contender:
    """A design under one policy, as it would be run."""

    candidate: Candidate
    policy: Point
    study: BaseStudy  # with the design and the policy in place
    calibrated: Calibrated | None  # its go threshold, if the study has it calibrated
    feasible: bool = True
    is_confirmed: bool = False  # whether the final stage has judged `feasible`

    @property
    def key(self) -> tuple[str, str]:
        return self.candidate.key, repr(self.policy)

    @property
    def plan(self) -> Plan:
        return Plan(self.study, self.calibrated)

    @property
    def settings(self) -> Point:
        return self.candidate.acting | self.policy

    @property
    def description(self) -> str:
        return description_of(self.study, self.settings)


class Appraisal(NamedTuple):
    """What a comparison's trials say of one design in one case."""

    worth: Worth
    measures: list[Estimate]  # one for each constraint
    trade_offs: TradeOffs | None  # only as planned


class CommonTrials(NamedTuple):
    """Says which trials the designs meet. They are drawn where they are simulated."""

    seed: int
    trials: int
    by_scenario: Array | None = None  # by default, as the first study to be run shares them

    def reseeded(self, study: BaseStudy) -> BaseStudy:
        simulation = study.simulation.model_copy(update={"seed": self.seed})
        return study.model_copy(update={"simulation": simulation})

    def valuer(self, workers: Workers) -> Valuer:
        return Valuer(self.trials, workers, self.by_scenario, _KEPT_IN_A_TASK)

    def appraised(self, valuer: Valuer, plan: Plan, variant: BaseStudy | None) -> Appraisal:
        """A design as planned, or under a variant of its study."""
        study = variant or plan.study
        run = valuer.run(self.reseeded(study))
        # A protocol fixes its go threshold before anyone knows which case is true. Only another
        # go rule needs a threshold of its own.
        if study.decision == plan.study.decision:
            run = replace(run, calibrator=HeldThreshold(plan.calibrated))
        measures = [run.measure(limit) for limit in study.constraints.limits()]
        return Appraisal(run.worth, measures, None if variant else trade_offs_of(run))


class Comparison:
    """One set of common random numbers. Comparisons with different purposes share none."""

    def __init__(self, study: BaseStudy, purpose: str, trials: int, workers: Workers) -> None:
        self.study, self.trials, self._purpose = study, trials, purpose
        self.workers = workers.suited_to(study)
        counts = strata_of(study.truth, max(trials, study.least_trials)).counts
        self.common = CommonTrials(self._seed(purpose), trials, counts)
        self._planned: dict[Contender, Appraisal] = {}
        self._known: dict[str, KnownTrials] = {}  # as planned, by the candidates' keys

    def _seed(self, purpose: str) -> int:
        return int(key_of(self.study.simulation.seed, purpose)) % 10**18

    def apart(self, purpose: str, trials: int) -> "Comparison":
        return Comparison(self.study, f"{self._purpose} {purpose}", trials, self.workers)

    def trials_apart(self, purpose: str, count: int) -> CommonTrials:
        return CommonTrials(self._seed(f"{self._purpose} {purpose}"), count)

    def known_trials(self, design: Contender) -> KnownTrials | None:
        return self._known.get(design.candidate.key)

    def as_planned(self, designs: Iterable[Contender]) -> dict[Contender, Appraisal]:
        found = self.in_cases({design: [] for design in designs})
        return {design: planned for design, (planned,) in found.items()}

    def in_cases(
        self, variants: Mapping[Contender, Sequence[BaseStudy]]
    ) -> dict[Contender, list[Appraisal]]:
        """Each design as planned, and then under each of its variants."""
        due = [each for each in variants if variants[each] or each not in self._planned]
        room = _KEPT_TRIALS // self.trials - len(self._known) if has_cases(self.study) else 0
        tasks = []
        for design in due:
            known, cases = self.known_trials(design), list[BaseStudy | None](variants[design])
            if is_new := design not in self._planned:
                cases.insert(0, None)  # first, since the other cases build on its trials
            keeps = is_new and known is None and room > 0
            room -= keeps
            tasks.append(partial(_appraised, self.common, design.plan, cases, known, keeps))
        found = {design: list[Appraisal]() for design in variants}
        for design, (appraisals, kept) in zip(due, self.workers.each(tasks), strict=True):
            if len(appraisals) > len(variants[design]):
                self._planned[design] = appraisals.pop(0)
            found[design] = appraisals
            if kept:
                self._known[design.candidate.key] = kept
        return {design: [self._planned[design], *found[design]] for design in variants}


def _appraised(
    trials: CommonTrials,
    plan: Plan,
    cases: Sequence[BaseStudy | None],
    known: KnownTrials | None,
    keeps: bool,
    workers: Workers,
) -> tuple[list[Appraisal], KnownTrials | None]:
    recalling = Recalling(workers, known)
    valuer = trials.valuer(recalling)
    appraisals = [trials.appraised(valuer, plan, case) for case in cases]
    return appraisals, recalling.known if keeps else None


def has_cases(study: BaseStudy) -> bool:
    return bool(study.uncertain or (study.scenarios and study.scenarios.what_ifs))


def against_the_constraints(
    study: BaseStudy, measures: Sequence[Estimate]
) -> tuple[ConstraintStatus, list[str]]:
    """The status, and the labels of the constraints that are broken by more than noise."""
    pairs = list(zip(study.constraints.limits(), measures, strict=True))
    broken = [limit for limit, figure in pairs if limit.slack(figure, -TIE_SE) < 0]
    if broken:
        return "broken", [limit_label(limit, study.truth) for limit in broken]
    is_met = all(limit.slack(figure, study.constraints.margin_se) >= 0 for limit, figure in pairs)
    return "met" if is_met else "too_close", []
