"""Adapters for assurance under a mixture prior, before or after a Phase 2 result."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from enpv.study.purposes import load_for
from enpv.validation.valuation_adapters import BARE_PHASE3, Data
from trialsim.arms import FIRST_DOSE
from trialsim.estimates import Array, estimate, square_root

if TYPE_CHECKING:
    from trialsim.truth.updating import Updated

_DRAWS = 2**19
_FLAT = {"mean": 0, "sd": 1000}


class _Integrated(NamedTuple):
    updated: "Updated"
    # By draw.
    phase3_effect: Array
    prob_success: Array


def _curves(prior: Data) -> list[Data]:
    curves = [{"name": "inert", "weight": prior.get("no_effect") or 0, "shape": "flat"}]
    parts = zip(prior["weights"], prior["means"], prior["sds"], strict=True)
    for number, (weight, mean, sd) in enumerate(parts, 1):
        effect = {"distribution": "normal", "mean": mean, "sd": sd} if sd else mean
        curves.append(
            {"name": f"part {number}", "weight": weight, "shape": "flat", "max_effect": effect}
        )
    return curves


def _study(inputs: Data) -> Data:
    """One dose, whose effect has the case's prior. Only the truth and Phase 3 play a part."""
    trial = inputs["phase3"]
    if trial["endpoint"] not in ("normal", "time_to_event"):
        raise ValueError("endpoint must be normal or time_to_event")
    keys = ("alpha", "trials", "allocation_ratio", "least_estimate")
    phase3 = BARE_PHASE3 | {key: trial[key] for key in keys if trial.get(key) is not None}
    if trial["endpoint"] == "time_to_event":
        phase3["time_to_event"] = {"slope": 1, "event_share": 1}  # so that patients are events
    return {
        "format": 1,
        "doses": [1],
        "truth": {
            "placebo": 0,
            "sd": trial["sd"] if trial["endpoint"] == "normal" else 1,
            "efficacy": _curves(inputs["prior"]),
            "safety": [{"name": "safe", "shape": "flat"}],
        },
        "analysis": {
            "model": "independent",
            "placebo": _FLAT,
            "independent": _FLAT,
            "sigma": {"centre": 1, "weight": 1},
        },
        "utility": {"effect": [[0, 1]], "non_tolerability": [[0, 1]], "csmu": 1, "unsafe_above": 1},
        "design": {"doses": [1], "patients": 100},
        "timeline": {"setup_months": 0, "patients_per_month": 1e6, "follow_up_months": 0},
        "decision": {"go_probability": 0.5},
        "phase2_costs": {"fixed": 0, "per_patient": 0},
        "phase3": phase3 | {"bridge": inputs.get("bridge")},
        "market": {
            "effect": [0],
            "non_tolerability": [0],
            "fifth_year_revenue": [[0]],
            "patent_years": 1,
            "erosion_per_year": 1,
            "margin": 0,
            "launch_cost": 0,
            "discount_rate": 0,
        },
    }


def _integrated(
    inputs: Data, overrides: Data, log_likelihood: Callable[[Array], Array]
) -> _Integrated:
    """`log_likelihood` is of the true effect on Phase 2's endpoint."""
    from trialsim.truth.updating import update_truth
    from valuation.true_doses import phase3_effects
    from valuation.true_value import Phase3Choice, true_value_at

    study = load_for("value", _study(inputs), overrides)
    programme, trial = study.programme()._replace(early=()), inputs["phase3"]
    size = trial["patients" if trial["endpoint"] == "normal" else "events"]
    if size <= 0:
        raise ValueError("Phase 3's size must be above 0")
    updated = update_truth(
        study,
        lambda truths: log_likelihood(truths.effect[:, FIRST_DOSE]),
        study.simulation.seed,
        with_spare_normals=True,
        draws=_DRAWS,
    )
    truths, normals, phase3 = updated.truths, updated.spare_normals, programme.phase3
    plan = Phase3Choice([FIRST_DOSE], np.array([size / phase3.arms]), np.zeros(1))
    assert study.utility is not None
    true_value = true_value_at(programme, study.utility, plan, truths, {}, normals)
    [effect] = phase3_effects(phase3, truths, [truths.effect[:, FIRST_DOSE]], normals)
    return _Integrated(updated, effect, true_value.prob_success)


def assurance(inputs: Data, overrides: Data, workers: int) -> Data:
    updated, effect, success = _integrated(inputs, overrides, np.zeros_like)
    return {
        "assurance": updated.mean(success),
        "prob_success_and_benefit": updated.mean(success * (effect > 0)),
        "prob_benefit": updated.mean(effect > 0),
    }


def bridged_assurance(inputs: Data, overrides: Data, workers: int) -> Data:
    """A go, like an estimate, is data that update the truth. Its probability is their evidence."""
    from scipy.special import log_ndtr

    seen, threshold = inputs.get("phase2_estimate"), inputs.get("go_threshold")
    if (seen is None) == (threshold is None):
        raise ValueError("give one of phase2_estimate and go_threshold")
    if (se := inputs["phase2_se"]) <= 0:
        raise ValueError("phase2_se must be above 0")
    if seen is None:
        updated, _, success = _integrated(
            inputs, overrides, lambda effect: log_ndtr((effect - threshold) / se)
        )
        prob_go, given_go = math.exp(updated.log_evidence), updated.mean(success)
        return {
            "prob_go": prob_go,
            "prob_go_and_success": estimate(prob_go * given_go["mean"], prob_go * given_go["se"]),
            "assurance_given_go": given_go,
        }
    updated, effect, success = _integrated(
        inputs, overrides, lambda effect: -(((effect - seen) / se) ** 2) / 2
    )
    mean = updated.mean(effect)
    return {
        "prob_no_effect": updated.mean(updated.truths.is_inert),
        "phase3_effect_mean": mean,
        "phase3_effect_sd": square_root(updated.mean((effect - mean["mean"]) ** 2)),
        "assurance": updated.mean(success),
    }


ASSURANCE_KINDS = (assurance, bridged_assurance)
