"""Bring a result that an earlier release stored up to today's types, in `reports.results`.

This is the only code that knows what earlier releases left out. A figure that an old run lacks
becomes None, and is never estimated. A result that is already up to date is not changed.
"""

from collections.abc import Callable
from typing import Any

from enpv.study.file import StudyFile

Stored = dict[str, Any]
# How the sentences of a go rule began, before a finalist gave them apart from its other rules.
_GO_RULE_OPENINGS = ("Go to Phase 3", "But stop")
_ARM_ESTIMATES = ("mean", "sd", "non_tolerability", "effect", "effect_sd", "prob_csmu", "utility")


def upgrade(result: Stored, run: Stored, study: StudyFile | None) -> None:
    """Change `result` and `run` in place. `study` is the one that was stored with them."""
    if data := run.get("data"):
        _lacking(data, "header_row")
        data.setdefault("notes", [])
    if asset_list := run.get("asset_list"):
        asset_list.setdefault("notes", [])
    if step := _BY_COMMAND.get(run["command"]):
        step(result, study)


def _lacking(figures: Stored | None, *keys: str) -> None:
    if figures is not None:
        figures.update({key: None for key in keys if key not in figures})


def _simulation(result: Stored, _: StudyFile | None) -> None:
    _lacking(result, "verdicts", "escalation")
    result.setdefault("other_stages", [])
    _lacking(result["calibration"], "go_probability_range")
    if result["design"] is None:
        return
    for group in (result["overall"], *result["efficacy_curves"], *result["scenarios"]):
        _lacking(group, "prob_final_fallback")
        _lacking(group["prob_stop"], "no_dose")
    if trial := result["one_trial"]:
        _lacking(trial, "verdict", "because")
        trial.setdefault("doses", result["doses"])  # before escalation, every trial had them all
        for analysis in trial["analyses"]:
            _lacking(analysis, "has_fit")


def _money(figures: Stored, study: Any) -> None:
    """For a simulated programme or a decision tree."""
    if "tree" in figures:
        figures.setdefault("dated_cash", [])
        return
    _lacking(figures, "phase3_patients", "endings", "over_straight", "straight")
    _lacking(figures["given_go"], "outcomes")
    figures.setdefault("discount_rate", study.market.discount_rate)
    if "waterfall" not in figures:  # revenue was not yet kept apart from the cost of sales
        streams = reversed(figures["present_values"].items())
        figures["waterfall"] = [{"step": name, "value": value} for name, value in streams]


def _valuation(result: Stored, study: StudyFile | None) -> None:
    _money(result, study)
    _lacking(result, "doubt", "truth_parameters")
    _lacking(result, "tornado", "tornado_trials", "benchmarks")
    if "tree" not in result:
        _simulation(result, study)


def _search(result: Stored, study: StudyFile | None) -> None:
    _valuation(result["valuation"], study)
    _lacking(result, "close_call", "highest_enpv", "regret", "frontier", "dose_set_check")
    result.setdefault("chosen_by", "enpv")
    result.setdefault("overtook", False)  # the design that was ranked first was always kept
    finalists = (result["best"], result["own"], result["best_fixed"], *result["runners_up"])
    for finalist in filter(None, finalists):
        _lacking(finalist, "escalation", "trials")
        go_rule = [rule for rule in finalist["rules"] if rule.startswith(_GO_RULE_OPENINGS)]
        finalist.setdefault("go_rule", go_rule)
    _lacking(result["search"], "invalid_example")
    for design in result["search"]["designs"]:
        _lacking(design, "escalation_kind", "trials")


def _scenarios(result: Stored, study: StudyFile | None) -> None:
    _money(result["planned"], study)
    _lacking(result, "doubt", "truth_parameters")
    _lacking(result, "benchmarks")
    if information := result["information"]:
        _lacking(information, "best_allowed", "value_within_limits")
        _lacking(information["straight"], "chosen_on_trials", "prob_unsafe_go", "prob_launch")
        _lacking(information["straight"], "after_escalation", "constraints", "allowed", "reversals")
        information["straight"].setdefault(
            "skips_only_the_go_rule", False
        )  # it skipped every trial


def _decision(result: Stored, study: Any) -> None:
    if (plan := result["phase3"]) and "value" in plan and "cash_by_year" not in plan:
        _lacking(plan, "prob_launch", "npv_if_launched", "npv_if_not")
        rate = study.market.discount_rate
        plan.update(discount_rate=rate, waterfall=[], cash_by_year=[], tornado=[])
    if plan and "value" in plan:
        _lacking(plan, "doubt")
    if "unit" in result:
        _lacking(result, "under_truth")
    _lacking(result.get("calibration"), "go_probability_range")
    if result["stage"] == "phase2":
        _lacking(result["mcp_mod"], "binary_test")
        if "no_fit" in result["fallbacks"]:  # what stood for its estimates were placeholders
            result.update(selected=None, mcp_mod=None, phase3=None, enpv=None)
            for arm in result["arms"]:
                arm.update(dict.fromkeys(arm.keys() & _ARM_ESTIMATES))
    elif "cohorts" in result:
        _lacking(result, "next_cohort")
        for cohort in result["cohorts"]:
            _lacking(cohort, "backfill")


def _pathways(result: Stored, _: StudyFile | None) -> None:
    result.setdefault("notes", [])


def _portfolio(result: Stored, _: StudyFile | None) -> None:
    _lacking(result["limits_as_planned"], "draws")
    _lacking(result, "benchmarks")
    if result["feasible"]:
        _lacking(result, "gap_as_planned", "tornado_trials")
        result.setdefault("dated_cash", [])


_BY_COMMAND: dict[str, Callable[[Stored, StudyFile | None], None]] = {
    "simulate": _simulation,
    "value": _valuation,
    "optimize": _search,
    "scenarios": _scenarios,
    "decide": _decision,
    "pathways": _pathways,
    "portfolio": _portfolio,
}
