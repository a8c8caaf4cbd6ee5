"""A result as tidy pandas tables."""

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

Data = dict[str, Any]
_MONEY = ("cash_by_year", "waterfall", "endings", "tornado")
_BY_DOSE = ("prob_selected", "prob_go_with", "prob_closed", "true_effect", "bias", "rmse")
_BY_ESCALATION_DOSE = (
    *("prob_selected", "patients_by_dose", "toxicities_by_dose"),
    *("true_toxicity", "true_effect"),
)


def frames(command: str, result: Data) -> dict[str, pd.DataFrame]:
    tables: dict[str, Iterable[Data]]
    match command:
        case "simulate":
            tables = _operating(result)
        case "value" if "tree" in result:
            tables = {"stages": result["tree"]["stages"], **_money(result)}
        case "portfolio":
            names = ("assets", "options", "years", "frontier", "launches_by_year")
            tables = {key: result[key] for key in names if key in result}
            tables |= _money(result) if result["feasible"] else {}
        case "scenarios":
            tables = {
                "what_ifs": [_without(case, "changes") for case in result["what_ifs"]],
                **_money(result["planned"]),
                "tornado": result["tornado"],
                **({"decisions": result["decisions"]["scenarios"]} if result["decisions"] else {}),
            }
        case "decide":
            keys = ("arms", "cohorts", "next_doses")
            tables = {"decision": [result["decision"]]} | {
                k: result[k] for k in keys if k in result
            }
            plan = result["phase3"] or {}
            tables |= {key: plan[key] for key in _MONEY if key in plan}
        case "value":
            tables = _valuation(result)
        case "optimize":
            roles = [(role, result[role]) for role in ("best", "own", "best_fixed") if result[role]]
            roles += [("runner_up", entry) for entry in result["runners_up"]]
            tables = {
                "finalists": [
                    {"role": role} | _without(entry, "design", "escalation")
                    for role, entry in roles
                ],
                "designs": result["search"]["designs"],
                **_valuation(result["valuation"]),
            }
        case "pathways":
            tables = {"pathways": result["pathways"]["steps"]}
        case "validate":
            tables = {
                "cases": [
                    _without(c, "expected", "tolerance", "observed", "se") for c in result["cases"]
                ]
            }
        case _:
            sections = result.get("description", {}).items()
            tables = {
                "description": [{"section": s, "text": t} for s, texts in sections for t in texts]
            }
    return {name: pd.DataFrame([dict(_flat(row)) for row in rows]) for name, rows in tables.items()}


def _without(row: Data, *keys: str) -> Data:
    return {key: value for key, value in row.items() if key not in keys}


def _is_estimate(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() == {"mean", "se"}


def _flat(row: Data, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        if key == "settings":
            yield from value.items()
        elif _is_estimate(value):
            yield f"{prefix}{key}", value["mean"]
            yield f"{prefix}{key}_se", value["se"]
        elif isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}_")
        elif not isinstance(value, list):
            yield f"{prefix}{key}", value


def _operating(result: Data) -> dict[str, Iterable[Data]]:
    first = _escalation(stage) if (stage := result.get("escalation")) else {}
    return first | (_phase2(result) if result["design"] else {})


def _by_dose(stage: Data, keys: tuple[str, ...]) -> list[Data]:
    return [
        {"scenario": scenario["name"], "dose": dose}
        | {key: scenario[key][index] for key in keys if scenario[key]}
        for scenario in stage["scenarios"]
        for index, dose in enumerate(stage["doses"])
    ]


def _escalation(stage: Data) -> dict[str, Iterable[Data]]:
    tables: dict[str, Iterable[Data]] = {
        "escalation_overall": [stage["overall"]],
        "escalation_scenarios": stage["scenarios"],
        "escalation_doses": _by_dose(stage, _BY_ESCALATION_DOSE),
    }
    if dosing := stage["dosing"]:
        tables["dosing_rules"] = [{"rule": name} | rule for name, rule in dosing["rules"].items()]
    if stage["pathways"]:
        tables["pathways"] = stage["pathways"]["steps"]
    return tables


def _phase2(result: Data) -> dict[str, Iterable[Data]]:
    scenarios = result["scenarios"]
    return {
        "overall": [result["overall"]],
        "efficacy_curves": result["efficacy_curves"],
        "scenarios": scenarios,
        "doses": _by_dose(result, _BY_DOSE),
        "arms": [
            {"scenario": scenario["name"], "arm": arm, "patients": patients}
            for scenario in scenarios
            for arm, patients in zip(result["arms"], scenario["patients_by_arm"], strict=True)
        ],
    }


def _valuation(result: Data) -> dict[str, Iterable[Data]]:
    return {**_money(result), "constraints": result["constraints"], **_operating(result)}


def _money(result: Data) -> dict[str, Iterable[Data]]:
    figures = {key: value for key, value in result.items() if _is_estimate(value)}
    figures["prob_loss"] = result["npv"]["prob_loss"]
    return {
        "summary": [{"figure": key, **figure} for key, figure in figures.items()],
        "npv_histogram": result["npv"]["histogram"],
        **{key: result[key] for key in _MONEY if key in result},
    }
