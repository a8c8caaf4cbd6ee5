"""One adapter for each kind of case. It is given the inputs, and never the expected values."""

from typing import Any

import numpy as np

from enpv.commands.planning import optimize, value
from enpv.validation.assurance_adapters import ASSURANCE_KINDS
from enpv.validation.elicitation_adapters import quantile_fit
from enpv.validation.escalation_adapters import ESCALATION_KINDS
from enpv.validation.mcp_mod_adapters import dose_response_fit, mcp_test
from enpv.validation.portfolio_adapters import portfolio_selection
from enpv.validation.valuation_adapters import VALUATION_KINDS
from trialsim.analysis.spec import Analysis
from trialsim.endpoint import Endpoint

Data = dict[str, Any]


def ndlm_posterior(inputs: Data, overrides: Data, workers: int) -> Data:
    from trialsim.analysis.model import ArmData, Arms
    from trialsim.analysis.posterior import posterior_of

    analysis, doses = Analysis.model_validate(_analysis(inputs["prior"])), inputs["doses"]
    if flaw := next(analysis.flaws(), None) or next(analysis.needs("the NDLM", "sigma"), None):
        raise ValueError(flaw.message)
    patients = np.array(inputs["patients"], float)
    means = np.array(
        [0.0 if n == 0 else m for n, m in zip(patients, inputs["mean"], strict=True)], float
    )
    if patients.shape != (1 + len(doses) + (analysis.comparator is not None),) or not doses:
        raise ValueError("patients must have one value for each arm")
    if min(*patients, inputs["within_squares"]) < 0 or not np.isfinite(means + patients).all():
        raise ValueError("counts and squares must not be negative, and filled arms need a mean")
    if not (np.diff(doses) > 0).all():
        raise ValueError("the doses must rise")
    data = ArmData.of_completers(patients, means, inputs["within_squares"])
    arms = Arms.of(doses, analysis.comparator is not None, Endpoint())
    posterior = posterior_of(analysis, arms, data, inputs["effect_above"])
    return {
        "mean": posterior.mean.tolist(),
        "sd": posterior.sd.tolist(),
        "prob_effect_above": posterior.prob_effect_above.tolist(),
        "prob_best": posterior.prob_best_effect.tolist(),
    }


def programme_value(inputs: Data, overrides: Data, workers: int) -> Data:
    return _observed(value(programme_study(inputs), overrides=overrides, workers=workers).result)


def late_stage_value(inputs: Data, overrides: Data, workers: int) -> Data:
    result = value(programme_study(inputs), overrides=overrides, workers=workers).result
    return {key: result[key] for key in ("enpv", "prob_go", "prob_phase3_success", "prob_launch")}


def design_search(inputs: Data, overrides: Data, workers: int) -> Data:
    space, study = inputs["space"], programme_study(inputs)
    study["search"] = {
        "designs": inputs["max_phase2_designs"],
        "space": {
            "design.doses": {"subset_of": space["doses"]},
            "design.patients": space["patients"],
            "decision.go_probability": space["go_probability"],
        },
    }
    study["constraints"] = {key.removeprefix("prob_"): n for key, n in inputs["limits"].items()}
    result = optimize(study, overrides=overrides, workers=workers).result
    if not result["feasible"]:
        raise ValueError("the search found no design within the limits")
    return _observed(result["valuation"]) | {
        "doses": result["best"]["design"]["doses"],
        "patients": result["best"]["design"]["patients"],
        "go_probability": result["best"]["go_probability"],
        "phase2_designs_simulated": result["search"]["designs_simulated"],
    }


_KINDS = (
    ndlm_posterior,
    programme_value,
    late_stage_value,
    design_search,
    dose_response_fit,
    mcp_test,
    *ESCALATION_KINDS,
    *VALUATION_KINDS,
    *ASSURANCE_KINDS,
    portfolio_selection,
    quantile_fit,
)
ADAPTERS = {kind.__name__: kind for kind in _KINDS}
_TRIALS_IF_UNSTATED = 200_000


def _observed(figures: Data) -> Data:
    keys = ("enpv", "prob_go", "prob_launch", "prob_false_go", "prob_unsafe_go")
    return {key: figures[key] for key in keys} | {
        "mean_phase2_patients": figures["overall"]["patients"]
    }


def _analysis(prior: Data) -> Data:
    rest = dict(prior)
    return {"ndlm": {"first_dose": rest.pop("first_dose"), "tau": rest.pop("tau")}, **rest}


def _in_months(section: Data) -> Data:
    converted = {}
    for key, number in section.items():
        if key.endswith("_years"):
            key, number = key.replace("_years", "_months"), number * 12
        elif key == "patients_per_year":
            key, number = "patients_per_month", number / 12
        converted[key] = number
    return converted


def programme_study(inputs: Data) -> Data:
    truth, phase2 = inputs["truth"], _in_months(inputs["phase2"])
    scenarios = list(enumerate(truth["scenarios"], 1))
    design = {"doses": phase2["doses"], "patients": phase2["patients"]}
    if adaptive := phase2.get("adaptive"):
        design |= {
            "allocation": {"kind": "adaptive", "placebo_share": adaptive["placebo_share"]},
            "looks": {"enrolled": adaptive["looks"]},
            "futility": {"reads": "utility", "below": adaptive["futility_below"]},
        }
    return {
        "format": 1,
        "doses": inputs["doses"],
        "truth": {
            "placebo": truth["placebo"],
            "sd": truth["sd"],
            "efficacy": [{"name": f"efficacy {n}", "effect": s["effect"]} for n, s in scenarios],
            "safety": [
                {"name": f"safety {n}", "non_tolerability": s["non_tolerability"]}
                for n, s in scenarios
            ],
            "pairs": [
                {"efficacy": f"efficacy {n}", "safety": f"safety {n}", "weight": s["weight"]}
                for n, s in scenarios
            ],
        },
        "analysis": _analysis(inputs["prior"]),
        "utility": inputs["utility"],
        "design": design,
        "timeline": {
            key: phase2[key] for key in ("setup_months", "patients_per_month", "follow_up_months")
        },
        "decision": {"go_probability": phase2["go_probability"]},
        "phase2_costs": {"fixed": phase2["fixed_cost"], "per_patient": phase2["cost_per_patient"]},
        "phase3": _in_months(inputs["phase3"]) | {"planning_sd": truth["sd"]},
        "market": inputs["market"],
        "simulation": {"trials": inputs.get("simulated_trials", _TRIALS_IF_UNSTATED)},
    }
