"""A study, as the problem that the optimiser solves."""

from dataclasses import replace

from enpv.runs.calibrator import Calibrator
from enpv.runs.execution import Simulated, planned
from enpv.study.paths import value_at
from enpv.study.space_checks import DESIGN_SECTIONS, POLICY_SECTIONS, grid_of
from enpv.study.spec import Study
from optimizer.axes import Point
from optimizer.problem import Candidate, Score, Stage
from trialsim.estimates import Array, Estimate
from trialsim.parallel.design import INTERIM_RULES
from trialsim.parallel.simulate import simulate_trials
from trialsim.readout import Truths
from trialsim.truth.draw import draw_truths

_LEAST_SEARCH_TRIALS = 1000


class StudyProblem:
    size_path = "design.patients"

    def __init__(self, study: Study, workers: int) -> None:
        assert study.search is not None
        self._study, self._search, self._workers = study, study.search, workers
        self._truths: dict[Stage, Truths] = {}
        self._thresholds: dict[tuple[Stage, str], dict[str, float]] = {}
        self.designs = grid_of(study.search, DESIGN_SECTIONS)
        policies = grid_of(study.search, POLICY_SECTIONS)
        self.policies = [point for point in policies.points() if not study.varied(point)[1]]
        self.limits, self.margin_se = study.constraints.limits(), study.constraints.margin_se
        self.own = self._candidate(
            study, {path: value_at(study, path) for path in self.designs.axes}
        )
        self.own_policy = {path: value_at(study, path) for path in policies.axes}

    def candidate(self, point: Point, fixed: bool = False) -> Candidate | None:
        values = point
        if fixed:
            moot = tuple(f"design.{key}" for key in ("looks", *INTERIM_RULES))
            values = {path: value for path, value in point.items() if not path.startswith(moot)}
            values |= dict.fromkeys(moot)
        study, flaws = self._study.varied(values)
        return None if flaws else self._candidate(study, point)

    def _candidate(self, study: Study, point: Point) -> Candidate:
        study = study.effective()
        acting = {path: value_at(study, path) for path in point}
        # Two ways of writing the same looks are one design.
        design = study.design.model_dump_json(exclude={"looks"})
        others = [acting[path] for path in point if not path.startswith("design.")]
        looks, timeline = study.design.looks, study.timeline
        as_planned = timeline.accrual == "steady" and not study.truth.dropout
        when = study.schedule() if as_planned else looks and looks.triggers(study.design.patients)
        key = f"{design}{when}{others}{study.analysis.unfinished}{study.analysis.at_end}"
        return Candidate(key, point, acting, fixed=study.design.looks is None, study=study)

    def known_excess(self, candidate: Candidate) -> float:
        known = (limit for limit in self.limits if not limit.is_rate)
        return sum(max(-limit.slack(planned(candidate.study, limit)), 0) for limit in known)

    def trials(self, stage: Stage) -> int:
        full = self._study.simulation.trials
        few = self._search.trials or max(full // 5, _LEAST_SEARCH_TRIALS)
        return min(max(few, self._study.least_trials), full) if stage == "search" else full

    def simulate(self, candidate: Candidate, stage: Stage) -> "StudySimulation":
        study = self._study
        if stage not in self._truths:
            self._truths.clear()
            self._truths[stage] = draw_truths(
                study, self.trials(stage), study.simulation.seed, stage
            )
        truths = self._truths[stage]
        readout = simulate_trials(candidate.study, truths, self._workers)
        calibrator = Calibrator(candidate.study, self.trials(stage), stage, self._workers)
        thresholds = self._thresholds.setdefault((stage, candidate.key), {})
        return StudySimulation(Simulated(candidate.study, truths, readout, calibrator), thresholds)

    def threshold(self, candidate: Candidate, stage: Stage, policy: Point) -> float:
        """The go threshold under which a design was scored."""
        return self._thresholds[stage, candidate.key][repr(policy)]


class StudySimulation:
    def __init__(self, simulated: Simulated, thresholds: dict[str, float]) -> None:
        self._simulated, self._thresholds = simulated, thresholds

    def under(self, policy: Point) -> Simulated:
        return replace(self._simulated, study=self._simulated.study.varied(policy)[0])

    def _decide(self, policy: Point) -> tuple[Simulated, Array]:
        """The go threshold varies fastest, and the prospects are kept while only it changes."""
        kept, wanted = self._simulated, self.under(policy)
        if (kept.study.phase3, kept.study.market) != (wanted.study.phase3, wanted.study.market):
            kept = self._simulated = wanted
        self._thresholds[repr(policy)] = wanted.threshold
        return kept, kept.prospects.evidence >= wanted.threshold

    def score(self, policy: Point) -> Score:
        simulated, go = self._decide(policy)
        measures = (simulated.measure(limit, go) for limit in simulated.study.constraints.limits())
        return Score(self.mean(simulated.prospects.expected_npv(go)), tuple(measures))

    def values(self, policy: Point) -> Array:
        simulated, go = self._decide(policy)
        return simulated.prospects.expected_npv(go)

    def mean(self, values: Array) -> Estimate:
        return self._simulated.truths.strata.mean(values)
