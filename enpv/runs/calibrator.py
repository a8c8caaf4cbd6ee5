"""The go threshold of a run: as given, or calibrated by simulation."""

import math
from typing import Any

from enpv.runs.workers import Workers
from enpv.study.paths import plain
from enpv.study.spec import BaseStudy
from trialsim.estimates import Array, Strata
from trialsim.readout import Readout
from valuation.calibration import lowest_threshold
from valuation.outlook import Outlook

_CONFIRMING_SE = 1.96


def outlook_of(study: BaseStudy, readout: Readout) -> Outlook:
    return Outlook(readout, study.endpoint.binary, study.phase3, study.market)


class Calibrator:
    """One design's trials under the scenarios that a go threshold is set and confirmed on.

    Its methods take that design under any go rule, Phase 3 and market.
    """

    def __init__(self, study: BaseStudy, trials: int, stage: str, workers: Workers) -> None:
        self._study, self._stage, self._workers = study, stage, workers
        self.trials = max(trials // 2, study.least_trials)
        self._kept: dict[tuple[str, str], tuple[Readout, Strata]] = {}

    def _evidence(self, study: BaseStudy, purpose: str) -> tuple[Array, Strata]:
        from trialsim.truth.draw import draw_truths

        assert study.decision is not None and study.decision.calibrate is not None
        scenario, design = study.decision.calibrate.scenario, self._study
        if (scenario, purpose) not in self._kept:
            stage = f"{self._stage} {purpose}"
            truths = draw_truths(design, self.trials, design.simulation.seed, stage, scenario)
            readout = self._workers.run(design, truths).readout
            assert readout is not None
            self._kept[scenario, purpose] = readout, truths.strata
        readout, strata = self._kept[scenario, purpose]
        return outlook_of(study, readout).evidence(study.decision), strata

    def threshold(self, study: BaseStudy) -> float | None:
        """None under the rule that has none."""
        decision = study.decision
        if decision is None or decision.rule == "value":
            return None
        if (goal := decision.calibrate) is None:
            return decision.go_probability
        return lowest_threshold(*self._evidence(study, "calibration"), goal.false_positive_rate)

    def one_error_either_way(self, study: BaseStudy, rate: float) -> list[float]:
        """The thresholds for a rate one standard error above and below the target."""
        evidence, strata = self._evidence(study, "calibration")
        se = math.sqrt(rate * (1 - rate) * (strata.trial_weights() ** 2).sum())
        return [lowest_threshold(evidence, strata, max(rate + gap, 0)) for gap in (se, -se)]

    def confirmed(self, study: BaseStudy) -> dict[str, Any] | None:
        if study.decision is None or (goal := study.decision.calibrate) is None:
            return None
        threshold, (evidence, strata) = self.threshold(study), self._evidence(study, "confirmation")
        rate = strata.mean(evidence >= (threshold or 0))
        # The threshold came from as many trials again, so the gap has twice the variance.
        doubt = _CONFIRMING_SE * math.sqrt(2) * rate["se"]
        low, high = self.one_error_either_way(study, goal.false_positive_rate)
        return plain(goal) | {
            "go_probability": threshold,
            "go_probability_se": (high - low) / 2,
            "trials": self.trials,
            "rate": rate,
            "confirmed": rate["mean"] - doubt <= goal.false_positive_rate,
        }
