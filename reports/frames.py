"""A result as tidy pandas tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import assert_never

import pandas as pd

from reports.results.commands import CommandResult, benchmarks_in, doubt_in
from reports.results.decide import DecisionFigures, has_levels, is_valued
from reports.results.optimize import Finalist, SearchFigures
from reports.results.portfolio import PortfolioFigures
from reports.results.scenarios import ScenarioFigures
from reports.results.simulate import EscalationFigures, Phase2Figures, Simulation, has_phase2
from reports.results.value import MoneyFigures, PricedWithRisk, Valuation, is_tree
from trialsim.estimates import Estimate
from valuation.doubt.results import Doubt
from valuation.results import TreeFigures

Row = Mapping[str, object]
Tables = dict[str, Iterable[Row] | None]  # None leaves a table out
# The first columns of a decision's table of arms, in order.
_ARM_COLUMNS = (
    *("arm", "patients", "completers", "observed", "mean", "sd", "judged", "toxicities"),
    *("non_tolerability", "next_share", "effect", "effect_sd", "prob_csmu"),
)


def frames(typed: CommandResult) -> dict[str, pd.DataFrame]:
    return {
        name: pd.DataFrame([dict(_flat(row)) for row in rows])
        for name, rows in (_tables(typed) | _benchmarks(typed) | _doubt(typed)).items()
        if rows is not None
    }


def _tables(typed: CommandResult) -> Tables:
    match typed:
        case "simulate", simulation:
            return _operating(simulation)
        case "value", value:
            if not is_tree(value):
                return _valuation(value)
            return {"stages": value["tree"]["stages"], **_asset(value), "tornado": value["tornado"]}
        case "optimize", search:
            return _search(search)
        case "scenarios", scenarios:
            return _scenarios(scenarios)
        case "decide", decision:
            return _decision(decision)
        case "pathways", pathways:
            return {"pathways": pathways["pathways"]["steps"]}
        case "portfolio", portfolio:
            return _portfolio(portfolio)
        case "validate", validation:
            nested = ("expected", "tolerance", "observed", "se")
            return {"cases": [_without(case, *nested) for case in validation["cases"]]}
        case "check", checked:
            sections = checked["description"].items()
            return {
                "description": [{"section": s, "text": t} for s, texts in sections for t in texts]
            }
        case "init", _:
            return {"description": []}
        case _:
            assert_never(typed)


def _benchmarks(typed: CommandResult) -> Tables:
    rows: list[Row] = []
    if typed[0] == "portfolio":
        assets = typed[1]["benchmarks"] or ()
        rows = [{"asset": each["asset"], **row} for each in assets for row in each["comparisons"]]
    elif found := benchmarks_in(typed):
        rows = list(found["comparisons"])
    return {"benchmarks": rows or None}


def _doubt(typed: CommandResult) -> Tables:
    if in_doubt := doubt_in(typed):
        figures = in_doubt.figures
        parameters = figures["truth_parameters"] or None
        return {**_range(figures["doubt"]), "truth_parameters": parameters}
    if typed[0] == "decide" and (plan := typed[1]["phase3"]) and is_valued(plan):
        updated = typed[1].get("under_truth")
        return _range(plan["doubt"]) | _range(updated["doubt"] if updated else None, "_under_truth")
    return {}


def _range(doubt: Doubt | None, suffix: str = "") -> Tables:
    if doubt is None:
        return {}
    return {f"enpv_range{suffix}": [doubt], f"uncertain_inputs{suffix}": doubt["inputs"]}


def _without(row: Row, *keys: str) -> dict[str, object]:
    return {key: value for key, value in row.items() if key not in keys}


def _flat(row: Row, prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in row.items():
        if not isinstance(value, dict):
            if not isinstance(value, list):
                yield f"{prefix}{key}", value
        elif key == "settings":
            yield from value.items()
        elif value.keys() == {"mean", "se"}:
            yield f"{prefix}{key}", value["mean"]
            yield f"{prefix}{key}_se", value["se"]
        else:
            yield from _flat(value, f"{prefix}{key}_")


def _operating(result: Simulation) -> Tables:
    first = _escalation(stage) if (stage := result["escalation"]) else {}
    return first | (_phase2(result) if has_phase2(result) else {})


def _by_dose(
    scenario: str, doses: list[float], **columns: Sequence[Estimate] | None
) -> Iterator[Row]:
    for index, dose in enumerate(doses):
        figures = {name: column[index] for name, column in columns.items() if column}
        yield {"scenario": scenario, "dose": dose, **figures}


def _escalation(stage: EscalationFigures) -> Tables:
    dosing, pathways = stage["dosing"], stage["pathways"]
    rules = dosing["rules"].items() if dosing else ()
    return {
        "escalation_overall": [stage["overall"]],
        "escalation_scenarios": stage["scenarios"],
        "escalation_doses": [
            row
            for each in stage["scenarios"]
            for row in _by_dose(
                each["name"],
                stage["doses"],
                prob_selected=each["prob_selected"],
                patients_by_dose=each["patients_by_dose"],
                toxicities_by_dose=each["toxicities_by_dose"],
                true_toxicity=each["true_toxicity"],
                true_effect=each["true_effect"],
            )
        ],
        "dosing_rules": [{"rule": name, **rule} for name, rule in rules] or None,
        "pathways": pathways["steps"] if pathways else None,
    }


def _phase2(result: Phase2Figures) -> Tables:
    scenarios = result["scenarios"]
    return {
        "overall": [result["overall"]],
        "efficacy_curves": result["efficacy_curves"],
        "scenarios": scenarios,
        "doses": [
            row
            for each in scenarios
            for row in _by_dose(
                each["name"],
                result["doses"],
                prob_selected=each["prob_selected"],
                prob_go_with=each["prob_go_with"],
                prob_closed=each["prob_closed"],
                true_effect=each["true_effect"],
                bias=each["bias"],
                rmse=each["rmse"],
            )
        ],
        "arms": [
            {"scenario": scenario["name"], "arm": arm, "patients": patients}
            for scenario in scenarios
            for arm, patients in zip(result["arms"], scenario["patients_by_arm"], strict=True)
        ],
    }


def _money(result: PricedWithRisk) -> Tables:
    estimates = [
        {"figure": key, **value}
        for key, value in result.items()
        if isinstance(value, dict) and value.keys() == {"mean", "se"}
    ]
    return {
        "summary": [*estimates, {"figure": "prob_loss", **result["npv"]["prob_loss"]}],
        "npv_histogram": result["npv"]["histogram"],
        "cash_by_year": result["cash_by_year"],
        "waterfall": result["waterfall"],
    }


def _asset(result: MoneyFigures | TreeFigures) -> Tables:
    return {**_money(result), "endings": result["endings"]}


def _valuation(result: Valuation) -> Tables:
    return {
        **_asset(result),
        "tornado": result["tornado"],
        "constraints": result["constraints"],
        **_operating(result),
    }


def _search(result: SearchFigures) -> Tables:
    roles: list[tuple[str, Finalist | None]] = [
        ("best", result["best"]),
        ("highest_enpv", result["highest_enpv"]),
        ("own", result["own"]),
        ("best_fixed", result["best_fixed"]),
        *(("runner_up", entry) for entry in result["runners_up"]),
    ]
    return {
        "finalists": [
            {"role": role, **_without(entry, "design", "escalation")}
            for role, entry in roles
            if entry
        ],
        "designs": result["search"]["designs"],
        **_robustness(result),
        **_valuation(result["valuation"]),
    }


def _robustness(result: SearchFigures) -> Tables:
    tables: Tables = {}
    if regret := result["regret"]:
        tables["worst_regrets"] = regret["options"]
        tables["regrets"] = [
            {"option": option["name"], "case": case["name"], **cell}
            | {"broken": "; ".join(cell["broken"])}
            for option in regret["options"]
            for case, cell in zip(regret["cases"], option["cases"], strict=True)
        ]
    if frontier := result["frontier"]:
        tables["frontier"] = [p | {"aims": ", ".join(p["aims"])} for p in frontier["points"]]
    if check := result["dose_set_check"]:
        tables["rival_doses"] = [
            rival | {"doses": ", ".join(f"{dose:g}" for dose in rival["doses"])}
            for rival in check["rivals"]
        ]
    return tables


def _scenarios(result: ScenarioFigures) -> Tables:
    decisions = result["decisions"]
    return {
        "what_ifs": [_without(case, "changes") for case in result["what_ifs"]],
        **_asset(result["planned"]),
        "tornado": result["tornado"],
        "decisions": decisions["scenarios"] if decisions else None,
    }


def _decision(result: DecisionFigures) -> Tables:
    tables: Tables = {"decision": [result["decision"]]}
    if result["stage"] == "phase2":
        tables["arms"] = [
            {**{key: None for key in _ARM_COLUMNS if key in arm}, **arm} for arm in result["arms"]
        ]
    elif result["stage"] == "escalation":
        if has_levels(result):
            tables["cohorts"] = result["cohorts"]
        else:
            tables["next_doses"] = result["next_doses"]
    if (plan := result["phase3"]) and is_valued(plan):
        tables["cash_by_year"], tables["waterfall"] = plan["cash_by_year"], plan["waterfall"]
        tables["tornado"] = plan["tornado"]
    if found := result.get("under_truth"):
        tables["updated_scenarios"] = found["scenarios"]
    return tables


def _portfolio(result: PortfolioFigures) -> Tables:
    if not result["feasible"]:
        return {"options": result["options"], "frontier": result["frontier"]}
    return {
        "assets": result["assets"],
        "options": result["options"],
        "years": result["years"],
        "frontier": result["frontier"],
        "launches_by_year": result["launches_by_year"],
        **_money(result),
        "tornado": result["tornado"],
    }
