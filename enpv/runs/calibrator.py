"""The go threshold of a run: as given, or calibrated by simulation."""

from functools import partial

from enpv.runs.blocks import Trials
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from reports.results.design import CalibrationFigures
from trialsim.estimates import Array, Strata, normal_grid
from trialsim.moments import pooled
from trialsim.readout import Readout
from trialsim.stages.running import Stages
from valuation.calibration import is_confirmed
from valuation.posterior_doses import Normal
from valuation.posterior_value import PosteriorValue
from valuation.threshold_noise import Calibrated


def posterior_value_of(study: BaseStudy, readout: Readout) -> PosteriorValue:
    family, comparator = study.endpoint.family, _comparator_prior(study)
    return PosteriorValue(readout, family, study.phase3, study.market, comparator)


def _comparator_prior(study: BaseStudy) -> Normal | None:
    """The mean and variance of the comparator's oriented response, under the analysis's prior."""
    if not (prior := study.analysis.comparator if study.analysis else None):
        return None
    normals, weights = normal_grid(7, 141)
    endpoint = study.endpoint
    responses = endpoint.oriented(endpoint.family.inverse_link(prior.mean + prior.sd * normals))
    mean = responses @ weights
    return Normal(mean, (responses - mean) ** 2 @ weights)


def _evidence_and_keys(study: BaseStudy, stages: Stages) -> tuple[Array, Array]:
    assert study.decision is not None and stages.readout is not None
    return posterior_value_of(study, stages.readout).evidence(study.decision), stages.drawn.keys


class Calibrator:
    """One design's trials under the scenarios that a go threshold is set and confirmed on.

    Its methods take that design under any go rule, Phase 3 and market.
    """

    def __init__(self, study: BaseStudy, trials: int, stage: str, workers: Workers) -> None:
        self._study, self._stage, self._workers = study, stage, workers
        self.trials = max(trials // 2, study.least_trials)
        self._kept: dict[tuple[str, str], Trials] = {}
        self._last: tuple[BaseStudy, Calibrated] | None = None

    def _evidence(self, study: BaseStudy, purpose: str) -> tuple[Array, Strata, Array]:
        """What the go rule reads in each trial, with the trials' strata and random keys."""
        assert study.decision is not None and study.decision.calibrate is not None
        scenario = study.decision.calibrate.scenario
        if (scenario, purpose) not in self._kept:
            stage = f"{self._stage} {purpose}"
            trials = Trials(self._study, self.trials, stage, self._workers, scenario)
            self._kept[scenario, purpose] = trials
        trials = self._kept[scenario, purpose]
        evidence, keys = pooled(list(trials.each(partial(_evidence_and_keys, study))))
        return evidence, trials.strata, keys

    def calibrated(self, study: BaseStudy) -> Calibrated | None:
        """None unless the study asks for calibration."""
        if study.decision is None or (goal := study.decision.calibrate) is None:
            return None
        if self._last is None or self._last[0] is not study:
            found = Calibrated.on(*self._evidence(study, "calibration"), goal.false_positive_rate)
            self._last = study, found
        return self._last[1]

    def threshold(self, study: BaseStudy) -> float | None:
        """None under the value rule, which has no threshold."""
        found = self.calibrated(study)
        return found.threshold if found else given_threshold(study)

    def confirmed(self, study: BaseStudy) -> CalibrationFigures | None:
        """The calibrated threshold, and its type I error on trials that did not set it."""
        if (found := self.calibrated(study)) is None:
            return None
        assert study.decision is not None and study.decision.calibrate is not None
        goal = study.decision.calibrate
        evidence, strata, _ = self._evidence(study, "confirmation")
        rate = strata.mean(evidence >= found.threshold)
        return {
            "scenario": goal.scenario,
            "false_positive_rate": goal.false_positive_rate,
            "go_probability": found.threshold,
            "go_probability_se": found.se,
            "go_probability_range": [found.lenient, found.strict],
            "trials": self.trials,
            "rate": rate,
            "confirmed": is_confirmed(rate, goal.false_positive_rate),
        }


class HeldThreshold(Calibrator):
    """Holds a calibrated threshold where it was put, with its noise, and simulates nothing."""

    def __init__(self, calibrated: Calibrated | None) -> None:
        self._held = calibrated

    def calibrated(self, study: BaseStudy) -> Calibrated | None:
        """None if the study gives another threshold in its place."""
        held, decision = self._held, study.decision
        if held and decision and (decision.calibrate or decision.go_probability == held.threshold):
            return held
        return None


def given_threshold(study: BaseStudy) -> float | None:
    decision = study.decision
    return None if decision is None or decision.rule == "value" else decision.go_probability
