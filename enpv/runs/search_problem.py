"""A study, as the problem that the optimiser solves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from enpv.runs.blocks import HeldTrials, Trials
from enpv.runs.calibrator import Calibrator
from enpv.runs.design_figures import planned_figure
from enpv.runs.journal import Entry, Journal
from enpv.runs.scoring import Scored, Scorer
from enpv.runs.search_simulation import StudySimulation
from enpv.runs.workers import Workers
from enpv.study.paths import dotted, value_at
from enpv.study.space_checks import DESIGN_SECTIONS, POLICY_SECTIONS, grid_of
from enpv.study.spec import BaseStudy, Study
from optimizer.axes import Point
from optimizer.evaluation import Evaluation
from optimizer.frontier import TradeOffs
from optimizer.problem import Candidate, Score
from optimizer.stages import CLOSE_CALL, FINAL, SEARCH, Effort, Stage
from trialsim.parallel.design import INTERIM_RULES


def size_path(study: BaseStudy) -> str:
    """The patients of the last trial before the go/no-go."""
    return "design.patients" if isinstance(study, Study) else "escalation.patients"


class StudyProblem:
    def __init__(self, study: BaseStudy, workers: Workers, journal: Journal | None = None) -> None:
        assert study.search is not None
        self._study, self._workers = study, workers
        self._journal = journal or Journal()
        self.first_flaw: str | None = None  # of a combination that makes no valid trial
        self.trade_offs: dict[str, list[TradeOffs]] = {}  # [design's key][policy], at its first try
        self.size_path = size_path(study)
        self.effort = Effort(
            exploring=study.search_trials(),
            final=study.simulation.trials,
            close_call=study.close_call_trials(),
            scenarios=study.truth.scenario_count(),
        )
        self._twins: dict[str, Candidate | None] = {}
        self._policy_sections: dict[str, dict[str, Any]] = {}
        self._thresholds: dict[tuple[Stage, str], dict[str, float | None]] = {}
        self.designs = grid_of(study.search, DESIGN_SECTIONS)
        policies = grid_of(study.search, POLICY_SECTIONS)
        self.policies = [point for point in policies.points() if not study.varied(point)[1]]
        self._policy_names = [repr(policy) for policy in self.policies]
        self._scorer = Scorer(study, self.policies, workers)
        self._held = HeldTrials()
        # A design must suit every policy, and only Phase 3's doses can make it fail to.
        plans = (study.varied(point)[0].phase3 for point in self.policies)
        self._least_doses = max(plan.doses if plan else 1 for plan in plans)
        if self._least_doses > 1 and not any(map(self.candidate, self.designs.survey())):
            message = "no design in the space keeps the two doses that Phase 3 may take"
            study.refuse(("search", "space"), message, "Allow more doses, or use phase3.doses: 1.")
        self.limits, self.margin_se = study.constraints.limits(), study.constraints.margin_se
        self.own = self._candidate(
            study, {path: value_at(study, path) for path in self.designs.axes}
        )
        self.own_policy = {path: value_at(study, path) for path in policies.axes}

    def candidate(self, point: Point, fixed: bool = False) -> Candidate | None:
        if not fixed:
            return self._if_valid(point, point)
        if not isinstance(self._study, Study):
            return None
        moot = tuple(f"design.{key}" for key in ("looks", *INTERIM_RULES))
        values = {path: value for path, value in point.items() if not path.startswith(moot)}
        # Many points have the same fixed twin, which is built and checked only once.
        if (name := repr(values)) not in self._twins:
            self._twins[name] = self._if_valid(values | dict.fromkeys(moot), point)
        twin = self._twins[name]
        return twin and replace(twin, point=point)

    def _if_valid(self, values: Point, point: Point) -> Candidate | None:
        study, flaws = self._study.varied(values)
        if flaws and self.first_flaw is None:
            self.first_flaw = f"{dotted(flaws[0].location)}: {flaws[0].message}"
        if flaws or study.fewest_doses() < self._least_doses:
            return None
        return self._candidate(study, point)

    def _candidate(self, study: BaseStudy, point: Point) -> Candidate:
        if isinstance(study, Study):
            study = study.effective()
        # The study keeps its idle escalation sections, so that the best design's file has them.
        escalation = study.escalation and study.acting_escalation()
        bare = study.model_copy(update={"escalation": escalation})
        acting = {path: value_at(bare, path) for path in point}
        others = [acting[path] for path in point if not path.startswith("design.")]
        key, fixed = f"{others}{escalation.model_dump_json() if escalation else ''}", False
        if isinstance(study, Study):
            key, fixed = _phase2_key(study) + key, study.design.looks is None
        return Candidate(key, point, acting, fixed, study)

    def with_policy(self, study: BaseStudy, policy: Point) -> BaseStudy:
        """No design changes the sections that a policy sets, so each is built only once."""
        if (name := repr(policy)) not in self._policy_sections:
            varied, keys = self._study.varied(policy)[0], (p.partition(".")[0] for p in policy)
            self._policy_sections[name] = {key: getattr(varied, key) for key in keys}
        return study.model_copy(update=self._policy_sections[name])

    def known_excess(self, candidate: Candidate) -> float:
        known = (limit for limit in self.limits if not limit.is_simulated)
        return sum(max(-limit.slack(planned_figure(candidate.study, limit)), 0) for limit in known)

    def trials(self, stage: Stage) -> int:
        return self.effort.trials(stage)

    def simulate(self, candidate: Candidate, stage: Stage) -> StudySimulation:
        study, count = candidate.study, self.trials(stage)
        thresholds = self._thresholds.setdefault((stage, candidate.key), {})
        if stage == CLOSE_CALL:  # as `enpv value` would run it on so many trials
            simulation = study.simulation.model_copy(update={"trials": count})
            study, stage = study.model_copy(update={"simulation": simulation}), FINAL
        trials = Trials(study, count, stage, self._workers)
        self._held.add(trials)
        calibrator = Calibrator(study, count, stage, self._workers)
        return StudySimulation(
            study, trials, calibrator, self._scorer, self.with_policy, thresholds
        )

    def scores(self, batch: Sequence[Candidate], stage: Stage) -> Iterator[Sequence[Score]]:
        """From the journal where it has them, so that a resumed search retraces its steps."""
        entries = [self._journal.recall(stage, candidate.key) for candidate in batch]
        new = [each.study for each, entry in zip(batch, entries, strict=True) if entry is None]
        runs = self._scorer.scored(new, stage, self.trials(stage))
        for candidate, entry in zip(batch, entries, strict=True):
            if entry is None:
                yield self._scored(candidate, stage, next(runs))
            else:
                yield self._recalled(candidate, stage, entry)

    def _scored(self, candidate: Candidate, stage: Stage, scored: list[Scored]) -> list[Score]:
        scores, thresholds = [each.score for each in scored], (each.threshold for each in scored)
        self._thresholds[stage, candidate.key] = dict(
            zip(self._policy_names, thresholds, strict=True)
        )
        if stage == SEARCH:
            self.trade_offs[candidate.key] = [each.trade_offs() for each in scored]
        return scores

    def record(self, stage: Stage, found: Evaluation, summary: Entry) -> None:
        candidate, names = found.candidate, [limit.name for limit in self.limits]
        scores = [
            {"policy": policy, "go_probability": self.threshold(candidate, stage, policy)}
            | {"enpv": score.value, **dict(zip(names, score.measures, strict=True))}
            for policy, score in zip(self.policies, found.scores, strict=True)
        ]
        about = {"trials": self.trials(stage), "point": candidate.point, "fixed": candidate.fixed}
        entry: Entry = about | {"best": summary, "scores": scores}
        if stage == SEARCH:
            entry["trade_offs"] = self.trade_offs[candidate.key]
        self._journal.record(stage, candidate.key, entry)

    def _recalled(self, candidate: Candidate, stage: Stage, entry: Entry) -> list[Score]:
        rows = entry["scores"]
        if stage == SEARCH:
            self.trade_offs[candidate.key] = entry["trade_offs"]
        self._thresholds[stage, candidate.key] = {
            repr(policy): row["go_probability"]
            for policy, row in zip(self.policies, rows, strict=True)
        }
        return [Score(row["enpv"], tuple(row[limit.name] for limit in self.limits)) for row in rows]

    def threshold(self, candidate: Candidate, stage: Stage, policy: Point) -> float | None:
        """The go threshold under which a design was scored."""
        return self._thresholds[stage, candidate.key][repr(policy)]


def _phase2_key(study: Study) -> str:
    """Two ways of writing the same looks are one design."""
    design, looks, analysis = study.design, study.design.looks, study.analysis
    as_planned = study.timeline.accrual == "steady" and not study.truth.dropout
    when = study.schedule() if as_planned else looks and looks.triggers(design.patients)
    return (
        f"{design.model_dump_json(exclude={'looks'})}{when}{analysis.unfinished}{analysis.at_end}"
    )
