"""Designs valued side by side after a search, on trials that the search did not use."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from enpv.runs.calibrator import Calibrator
from enpv.runs.execution import Simulated
from enpv.runs.governance.valuer import Valuer
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from enpv.study.words import limit_label
from enpv.study.words.programme import short_programme
from optimizer.axes import Point
from optimizer.problem import Candidate
from optimizer.ties import TIE_SE
from reports.results.robustness import ConstraintStatus
from reports.searched_fields import label
from trialsim.estimates import Estimate
from trialsim.randomness import key_of
from valuation.threshold_noise import Calibrated


def description_of(study: BaseStudy, settings: Point) -> str:
    return label(short_programme(study), settings, study.escalation is not None)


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
    def settings(self) -> Point:
        return self.candidate.acting | self.policy

    @property
    def description(self) -> str:
        return description_of(self.study, self.settings)


class HeldThreshold(Calibrator):
    """A protocol fixes its go threshold before anyone knows which case is true."""

    def __init__(self, calibrated: Calibrated | None) -> None:
        self._held = calibrated

    def calibrated(self, study: BaseStudy) -> Calibrated | None:
        return self._held


class Comparison:
    """One set of common random numbers. Comparisons with different purposes share none."""

    def __init__(self, study: BaseStudy, purpose: str, trials: int, workers: Workers) -> None:
        self.study, self.trials, self.workers, self._purpose = study, trials, workers, purpose
        self._seed = int(key_of(study.simulation.seed, purpose)) % 10**18
        self._valuer = Valuer(trials, workers)

    def apart(self, purpose: str, trials: int) -> "Comparison":
        return Comparison(self.study, f"{self._purpose} {purpose}", trials, self.workers)

    def reseeded(self, study: BaseStudy) -> BaseStudy:
        simulation = study.simulation.model_copy(update={"seed": self._seed})
        return study.model_copy(update={"simulation": simulation})

    def run(self, contender: Contender, variant: BaseStudy | None = None) -> Simulated:
        """The design's trials, under its own study or under a variant of it."""
        study = variant or contender.study
        run = self._valuer.run(self.reseeded(study))
        if study.decision != contender.study.decision:
            return run  # another go rule needs a threshold of its own
        return replace(run, calibrator=HeldThreshold(contender.calibrated))


def measures_of(run: Simulated) -> list[Estimate]:
    return [run.measure(limit) for limit in run.study.constraints.limits()]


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
