"""The go/no-go on one real readout, and what going on is worth from today."""

from enpv.runs.benchmarks import readout_benchmarks
from enpv.runs.calibrator import Calibrator, posterior_value_of
from enpv.runs.go_reason import go_reason
from enpv.runs.governance.doubt import doubt_ahead
from enpv.runs.governance.drivers import bars_of
from enpv.runs.governance.under_truth import RealTrials, under_truth
from enpv.runs.workers import Workers
from enpv.study.spec import BaseStudy
from enpv.study.usual_ranges import ranges_of
from enpv.study.words.programme import go_rule
from reports.numbers import percent
from reports.results.decide import Conclusion, Phase3Plan, ValuedPhase3Plan, is_valued
from reports.results.design import CalibrationFigures
from trialsim.estimates import Estimate, estimate
from trialsim.readout import Fallback, Readout
from valuation.decision import Decision
from valuation.going_on import money_from_today, phase3_plan, value_today
from valuation.posterior_value import PosteriorValue


def _reading(decision: Decision, posterior_value: PosteriorValue) -> str:
    readout = posterior_value.readout
    if readout.fallbacks[0] & Fallback.NO_FIT:
        return "There are too few data for any fit."
    return go_reason(decision, posterior_value, 0)


def go_no_go(
    study: BaseStudy, readout: Readout, labels: list[str], real: RealTrials, workers: Workers
) -> Conclusion:
    """`readout.months` is today, in the study's time. `labels` are those of its doses."""
    decision, posterior_value = study.decision, posterior_value_of(study, readout)
    assert decision is not None
    calibrator = Calibrator(study, study.simulation.trials, "final", workers)
    threshold, dose = calibrator.threshold(study), labels[readout.selected[0]]
    action = next(
        name
        for name, holds in posterior_value.verdicts(decision, threshold or 0).items()
        if holds[0]
    )
    headline = {
        "go": f"Go to Phase 3 with {dose}.",
        "consider": f"Consider: the data on {dose} call for neither a go nor a stop.",
        "stop": f"No go. The best dose is {dose}.",
    }[action]
    figures: Conclusion = {
        "decision": {
            "action": action,
            "text": headline,
            "because": _reading(decision, posterior_value),
            "rule": " ".join(go_rule(study, decision, threshold)),
        },
        "phase3": None,
        "enpv": None,
        "go_probability": threshold,
        "calibration": calibrator.confirmed(study),
    }
    if doubt := _doubt_from_calibration(figures["calibration"], decision, posterior_value):
        figures["decision"]["because"] += f" {doubt}"
    can_plan = not posterior_value.lacks_a_second_dose[0]
    if (phase3 := study.phase3) and can_plan and (study.market or phase3.size != "value"):
        figures["phase3"] = plan = _phase3_plan(study, posterior_value, labels)
        if study.market and is_valued(plan):
            goes = posterior_value.evidence(decision)[0] >= (threshold or 0)
            figures["unit"] = study.market.unit
            figures["enpv"] = estimate(plan["value"] if goes else 0.0)
            figures["under_truth"] = under_truth(study, posterior_value, real)
            figures["benchmarks"] = readout_benchmarks(study, posterior_value)
    return figures


def _doubt_from_calibration(
    calibration: CalibrationFigures | None, decision: Decision, posterior_value: PosteriorValue
) -> str:
    if calibration is None or not (thresholds := calibration["go_probability_range"]):
        return ""
    if len({bool(posterior_value.verdicts(decision, each)["go"][0]) for each in thresholds}) == 1:
        return ""
    return (
        "That is too close to call: calibrating on other simulated trials could put the threshold "
        f"anywhere from {percent(thresholds[0])} to {percent(thresholds[1])}. Use more trials, or "
        "the threshold that the protocol fixed."
    )


def _phase3_plan(
    study: BaseStudy, posterior_value: PosteriorValue, labels: list[str]
) -> Phase3Plan:
    """The Phase 3 that would follow a go. If the study has a market, it is valued from today."""
    doses = [labels[chosen[0]] for chosen in posterior_value.doses]
    plan: Phase3Plan = {"doses": doses, **phase3_plan(posterior_value)}
    if study.market is None:
        return plan
    money = money_from_today(posterior_value, study.market)

    def value_under(other: BaseStudy) -> float:
        assert other.market is not None
        return value_today(posterior_value_of(other, posterior_value.readout), other.market)

    def change(other: BaseStudy) -> Estimate:
        return estimate(value_under(other) - money["value"])

    later = [each for each in ranges_of(study) if each.path.startswith(("market.", "phase3."))]
    valued: ValuedPhase3Plan = {
        **plan,
        **money,
        "tornado": bars_of(study, later, change),
        "doubt": doubt_ahead(study, lambda other: estimate(value_under(other))),
    }
    return valued
