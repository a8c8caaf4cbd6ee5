"""Adapters for Phase 3's power, two-stage programmes and decision trees."""

import math
from typing import Any

from enpv.commands.planning import value
from enpv.runs.workers import Workers
from enpv.study.purposes import load_for
from trialsim.families import FAMILIES
from valuation.phase3.spec import Phase3

Data = dict[str, Any]
# Leaves a trial's size free, and its time and money out of the matter.
_NORMAL = FAMILIES["continuous"]
BARE_PHASE3 = {
    "trials": 1,
    "min_per_arm": 2,
    "max_per_arm": 1_000_000,
    "setup_months": 0,
    "patients_per_month": 1e6,
    "follow_up_months": 0,
    "fixed_cost": 0,
    "cost_per_patient": 0,
    "review_months": 0,
    "approval_probability": 1,
}


def _phase3(inputs: Data, **settings: Any) -> Phase3:
    settings |= {
        key: inputs[key] for key in ("alpha", "allocation_ratio", "test") if inputs.get(key)
    }
    settings["power"] = inputs.get("target_power") or 0.9
    phase3 = Phase3.model_validate(BARE_PHASE3 | settings)
    if flaw := next(phase3.flaws(), None):
        raise ValueError(flaw.message)
    return phase3


def phase3_power(inputs: Data, overrides: Data, workers: int) -> Data:
    from valuation.phase3.power import power, results_needed, standard_errors

    phase3, size = _phase3(inputs), "patients"
    match inputs["endpoint"]:
        case "normal":
            effect = abs(inputs["effect"])
            errors = standard_errors(phase3, _NORMAL, 0, effect, inputs["sd"])
        case "binary":
            change = inputs["treatment_rate"] - inputs["control_rate"]
            effect, errors = (
                abs(change),
                standard_errors(phase3, FAMILIES["binary"], inputs["control_rate"], change),
            )
        case "time_to_event":
            phase3, size = _phase3(inputs, time_to_event={"slope": 1, "event_share": 1}), "events"
            effect = abs(math.log(inputs["hazard_ratio"]))
            errors = standard_errors(phase3, _NORMAL, 0, effect)
        case _:
            raise ValueError("endpoint must be normal, binary or time_to_event")
    if inputs.get("target_power"):
        return {size: float(phase3.arms * results_needed(phase3, effect, errors))}
    return {"power": float(power(phase3, inputs[size] / phase3.arms, effect, errors))}


def group_sequential(inputs: Data, overrides: Data, workers: int) -> Data:
    from valuation.phase3.endings import Dose, endings, prob_success
    from valuation.phase3.power import first_crossings, results_needed, standard_errors
    from valuation.phase3.sequential import boundaries_of

    looks = {"looks": inputs["information_fractions"][:-1], "spending": inputs["spending"]}
    phase3, effect = _phase3(inputs, sequential=looks), abs(inputs["effect"])
    assert phase3.sequential is not None
    errors, boundaries = (
        standard_errors(phase3, _NORMAL, 0, effect, inputs["sd"]),
        boundaries_of(phase3.sequential, phase3.alpha),
    )
    per_arm = (inputs.get("max_patients") or 2 * results_needed(phase3, effect, errors)) / 2
    found = endings(phase3, per_arm, [Dose(effect, errors)])
    return {
        "boundaries": boundaries.z.tolist(),
        "cumulative_alpha": boundaries.spent.tolist(),
        "power": float(prob_success(found)),
        "max_patients": float(2 * per_arm),
        "reject_by_look": [
            float(each) for each in first_crossings(phase3, per_arm, effect, errors)
        ],
        "expected_patients": float(sum(each.chance * each.run.patients for each in found)),
    }


def _two_stage_study(inputs: Data, patients: int, threshold: float) -> Data:
    """Flat priors and a known sd make the posterior mean the plain estimate, and its median too."""
    curves = [{"name": "fixed", "shape": "flat", "max_effect": inputs.get("effect")}]
    if prior := inputs.get("effect_prior"):
        parts = enumerate(zip(prior["weights"], prior["means"], prior["sds"], strict=True))
        ends = {"distribution": "normal", "lower": prior["lower"], "upper": prior["upper"]}
        curves = [
            {
                "name": f"part {n}",
                "weight": weight,
                "shape": "flat",
                "max_effect": ends | {"mean": mean, "sd": sd},
            }
            for n, (weight, mean, sd) in parts
        ]
    flat = {"mean": 0, "sd": 1000}
    tiers = zip(inputs["tier_limits"], inputs["tier_payoffs"], strict=True)
    return {
        "format": 1,
        "doses": [1],
        "truth": {
            "placebo": 0,
            "sd": 1,
            "efficacy": curves,
            "safety": [{"name": "safe", "shape": "flat"}],
        },
        "analysis": {
            "model": "independent",
            "placebo": flat,
            "independent": flat,
            "sigma": {"centre": 1, "weight": 1e6},
            "draws": 256,
        },
        "utility": {"effect": [[0, 1]], "non_tolerability": [[0, 1]], "csmu": 1, "unsafe_above": 1},
        "design": {"doses": [1], "patients": patients},
        "timeline": {"setup_months": 0, "patients_per_month": 1e6, "follow_up_months": 0},
        "decision": {"rule": "effect", "margin": threshold, "go_probability": 0.5},
        "phase2_costs": {
            "fixed": inputs["phase2_fixed_cost"],
            "per_patient": inputs["phase2_cost_per_patient"],
        },
        "phase3": BARE_PHASE3
        | {key: inputs[key] for key in ("alpha", "power")}
        | {key: inputs[f"phase3_{key}"] for key in ("fixed_cost", "cost_per_patient")}
        | {"planning_sd": 1},
        "market": {
            "effect": [0],
            "non_tolerability": [0],
            "fifth_year_revenue": [[0]],
            "tiers": [{"above": limit, "payoff": payoff} for limit, payoff in tiers],
            "patent_years": 1,
            "erosion_per_year": 1,
            "margin": 0,
            "launch_cost": 0,
            "discount_rate": 0,
        },
        "simulation": {"trials": inputs["simulated_trials"]},
    }


def two_stage_value(inputs: Data, overrides: Data, workers: int) -> Data:
    study = _two_stage_study(inputs, inputs["phase2_patients"], inputs["go_threshold"])
    result = value(study, overrides=overrides, workers=workers).result
    return {
        "expected_utility": result["enpv"],
        "prob_go": result["prob_go"],
        "prob_success": result["prob_phase3_success"],
        "expected_phase3_patients": result["phase3_patients"],
    }


def two_stage_search(inputs: Data, overrides: Data, workers: int) -> Data:
    """The case asks for every point of the grid. Each size is simulated once."""
    from enpv.runs.execution import Simulated

    scored = []
    for patients in inputs["phase2_patients_grid"]:
        study = load_for("simulate", _two_stage_study(inputs, patients, 0), overrides)
        run = Simulated.run(study, Workers(workers), lambda *_: None)
        for threshold in inputs["go_threshold_grid"]:
            run = run.under(study.varied({"decision.margin": threshold})[0])
            scored.append((run.truths.strata.mean(run.values), patients, threshold))
    best = max(scored, key=lambda entry: entry[0]["mean"])
    return dict(
        zip(("best_expected_utility", "phase2_patients", "go_threshold"), best, strict=True)
    )


def decision_tree(inputs: Data, overrides: Data, workers: int) -> Data:
    tree = {key: inputs[key] for key in ("discount_rate", "stages")}
    tree |= {
        "payoffs": inputs["payoff_scenarios"],
        "known_after_stage": inputs["scenario_known_after_stage"],
    }
    result = value({"format": 1, "tree": tree}).result
    return {"rnpv": result["enpv"]["mean"], "scenario_values": result["tree"]["payoff_values"]}


VALUATION_KINDS = (phase3_power, group_sequential, two_stage_value, two_stage_search, decision_tree)
