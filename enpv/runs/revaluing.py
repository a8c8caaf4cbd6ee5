"""A finished valuation under another price, discount rate, Phase 3 cost or go threshold."""

from pathlib import Path
from typing import NamedTuple

from enpv.errors import InputError
from enpv.runs.calibrator import HeldThreshold
from enpv.runs.design_figures import constraint_figures
from enpv.runs.execution import Simulated
from enpv.runs.kept_trials import keep, keeping_trials, kept_stages
from enpv.runs.stored import stored_run, valued_study
from enpv.runs.workers import Workers
from enpv.study.changing import changed
from enpv.study.file import TreeStudy
from enpv.study.functions import missing_function_flaws
from enpv.study.spec import BaseStudy
from enpv.study.what_ifs import WhatIf
from reports.results.commands import valuation_in
from reports.results.design import CalibrationFigures
from reports.results.value import Revaluation
from trialsim.estimates import estimate
from trialsim.stages.running import Stages
from trialsim.truth.draw import draw_truths
from valuation.summary import headline
from valuation.threshold_noise import Calibrated
from valuation.worth import Worth


class Levers(NamedTuple):
    """What may be changed.

    In a request, None leaves a setting as it was. Among a run's own, None means that it has none.
    """

    price_factor: float | None = None
    discount_rate: float | None = None
    phase3_cost_factor: float | None = None
    go_probability: float | None = None


def _calibrated(calibration: CalibrationFigures | None) -> Calibrated | None:
    """The threshold that a stored run found, with its noise."""
    if calibration and (others := calibration["go_probability_range"]):
        return Calibrated(calibration["go_probability"], others[0], others[1])
    return None


class Revaluer:
    def __init__(self, run: Path, kept: Path, workers: Workers) -> None:
        stored = stored_run(run)
        study = valued_study(stored)
        if isinstance(study, TreeStudy):
            self._planned = Levers(1.0, study.tree.discount_rate)
        else:
            assert isinstance(study, BaseStudy) and study.decision and study.market
            study._source.refuse(missing_function_flaws(study))
            valuation = valuation_in(stored._typed())
            assert valuation is not None
            threshold = valuation["go_probability"]
            self._planned = Levers(1.0, study.market.discount_rate, 1.0, threshold)
            if study.decision.calibrate:  # held where the run put it
                rule = study.decision.model_copy(
                    update={"calibrate": None, "go_probability": threshold}
                )
                study = study.model_copy(update={"decision": rule})
            calibrator = HeldThreshold(_calibrated(valuation["calibration"]))
            self._last = Simulated(study, _stages(study, kept, workers), calibrator)
            self._worth = self._last.worth
        self._study = study

    def figures(self, levers: Levers) -> Revaluation:
        """What `enpv value` would give with the same changes, and its paired change."""
        pairs = zip(Levers._fields, levers, self._planned, strict=True)
        for name, given, own in pairs:
            if given is not None and own is None:
                message = "this run has no such setting"
                raise InputError.at("request", message, "Leave it out.", field=name)
        study, flaws = changed(self._study, self._change(levers))
        self._study._source.refuse(flaws)
        planned = self._planned._asdict()
        if isinstance(study, TreeStudy):
            assert isinstance(self._study, TreeStudy)
            solved, before = study.tree.solved(), self._study.tree.solved()["value"]
            return {
                "planned": planned,
                "unit": study.tree.unit,
                "enpv": estimate(solved["value"]),
                "change": Worth.exact(solved["value"]).less(Worth.exact(before)),
                "prob_go": None,
                "prob_launch": estimate(solved["prob_payoff"]),
                "constraints": [],
            }
        assert isinstance(study, BaseStudy)
        run = self._last = self._last.under(study)
        figures = run.figures(lambda go: headline(run.true_value, go, run.truths.strata))
        return {
            "planned": planned,
            "unit": run.true_value.market.unit,
            "enpv": figures["enpv"],
            "prob_go": figures["prob_go"],
            "prob_launch": figures["prob_launch"],
            "change": (run.worth - self._worth).enpv,
            "constraints": constraint_figures(
                study, [*map(run.measure, study.constraints.limits())]
            ),
        }

    def _change(self, levers: Levers) -> WhatIf:
        study, times = self._study, dict[str, float | None]()
        if isinstance(study, TreeStudy):
            gains = (n for n, payoff in enumerate(study.tree.payoffs) if payoff.value > 0)
            times |= {f"tree.payoffs.{n}.value": levers.price_factor for n in gains}
            values = {"tree.discount_rate": levers.discount_rate}
        else:
            assert isinstance(study, BaseStudy) and study.market and study.phase3
            times[study.market.revenue_path] = levers.price_factor
            times |= {f"phase3.{key}": levers.phase3_cost_factor for key in study.phase3.cost_keys}
            values = {
                "market.discount_rate": levers.discount_rate,
                "decision.go_probability": levers.go_probability,
            }
        given = {
            key: {path: each for path, each in part.items() if each is not None}
            for key, part in (("times", times), ("set", values))
        }
        return WhatIf(name="Levers").model_copy(update=given)


def _stages(study: BaseStudy, kept: Path, workers: Workers) -> Stages:
    truths = draw_truths(study, study.simulation.trials, study.simulation.seed)
    if (stages := kept_stages(kept, truths)) is None:
        with keeping_trials(kept):
            keep(stages := workers.run(study, truths))
    return stages
