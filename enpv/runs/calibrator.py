"""The go threshold of a run: as given, or calibrated by simulation."""

import math
from typing import Any

from enpv.study.paths import plain
from enpv.study.spec import BaseStudy
from trialsim.estimates import Array, Strata
from trialsim.stages import run_stages
from valuation.calibration import lowest_threshold
from valuation.programme import Decision
from valuation.prospects import evidence_for_go

_CONFIRMING_SE = 1.96


class Calibrator:
    """One design's trials under the scenarios that a go threshold is set and confirmed on."""

    def __init__(self, study: BaseStudy, trials: int, stage: str, workers: int) -> None:
        self._study, self._stage, self._workers = study, stage, workers
        self.trials = max(trials // 2, study.least_trials)
        self._kept: dict[tuple[str, str], tuple[Array, Strata]] = {}

    def _evidence(self, scenario: str, purpose: str) -> tuple[Array, Strata]:
        from trialsim.truth.draw import draw_truths

        if (scenario, purpose) not in self._kept:
            study, stage = self._study, f"{self._stage} {purpose}"
            truths = draw_truths(study, self.trials, study.simulation.seed, stage, scenario)
            readout = run_stages(study, truths, self._workers, decides=True).readout
            assert readout is not None
            self._kept[scenario, purpose] = evidence_for_go(readout), truths.strata
        return self._kept[scenario, purpose]

    def threshold(self, decision: Decision) -> float:
        if (goal := decision.calibrate) is None:
            assert decision.go_probability is not None
            return decision.go_probability
        evidence, strata = self._evidence(goal.scenario, "calibration")
        return lowest_threshold(evidence, strata, goal.false_positive_rate)

    def one_error_either_way(self, decision: Decision) -> list[float]:
        """The thresholds for a rate one standard error above and below the target."""
        assert decision.calibrate is not None
        rate = decision.calibrate.false_positive_rate
        evidence, strata = self._evidence(decision.calibrate.scenario, "calibration")
        se = math.sqrt(rate * (1 - rate) * (strata.trial_weights() ** 2).sum())
        return [lowest_threshold(evidence, strata, max(rate + gap, 0)) for gap in (se, -se)]

    def confirmed(self, decision: Decision) -> dict[str, Any] | None:
        if (goal := decision.calibrate) is None:
            return None
        threshold = self.threshold(decision)
        evidence, strata = self._evidence(goal.scenario, "confirmation")
        rate = strata.mean(evidence >= threshold)
        # The threshold came from as many trials again, so the gap has twice the variance.
        doubt = _CONFIRMING_SE * math.sqrt(2) * rate["se"]
        low, high = self.one_error_either_way(decision)
        return plain(goal) | {
            "go_probability": threshold,
            "go_probability_se": (high - low) / 2,
            "trials": self.trials,
            "rate": rate,
            "confirmed": rate["mean"] - doubt <= goal.false_positive_rate,
        }
