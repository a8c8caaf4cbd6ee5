"""Further cases of assurance, against sums over a fine grid of Phase 3's true effect."""

import numpy as np
import pytest
from scipy.stats import norm

from enpv.validation.assurance_adapters import assurance, bridged_assurance

PRIOR = {"weights": [0.7, 0.3], "means": [2.0, -0.5], "sds": [1.5, 3.0]}
NORMAL = {"endpoint": "normal", "sd": 9, "patients": 501, "allocation_ratio": 1.5}
EVENTS = {"endpoint": "time_to_event", "events": 9, "allocation_ratio": 0.5}
EFFECTS = np.linspace(-25, 25, 50_000)


def prob_success(trial, effect):
    ratio = trial["allocation_ratio"]
    se = (
        trial.get("sd", 1)
        * (1 + ratio)
        / np.sqrt(ratio * trial.get("patients", trial.get("events")))
    )
    needed = max(norm.isf(trial["alpha"]) * se, trial.get("least_estimate", -np.inf))
    return norm.sf(needed, effect, se) ** trial["trials"]


def test_several_trials_with_a_least_estimate_and_no_inert_part():
    trial = NORMAL | {"alpha": 0.05, "trials": 3, "least_estimate": 1.7}
    found = assurance({"prior": PRIOR | {"no_effect": 0}, "phase3": trial}, {}, 1)
    density = norm.pdf(EFFECTS[:, None], PRIOR["means"], PRIOR["sds"]) @ PRIOR["weights"]
    weights = density / density.sum()
    assert found["assurance"]["mean"] == pytest.approx(
        weights @ prob_success(trial, EFFECTS), abs=5e-5
    )
    assert found["prob_benefit"]["mean"] == pytest.approx(weights[EFFECTS > 0].sum(), abs=5e-5)


@pytest.mark.parametrize(("seen", "se"), [(1.0, 1.2), (6.5, 0.02)])
def test_an_estimate_however_precise_crosses_the_bridge(seen, se):
    trial = EVENTS | {"alpha": 0.025, "trials": 2}
    bridge = {"intercept": -0.3, "slope": 0.4, "noise_sd": 0.8}
    prior = PRIOR | {"no_effect": 0.2, "weights": [0.5, 0.3]}
    inputs = {"prior": prior, "phase3": trial, "bridge": bridge}
    found = bridged_assurance(inputs | {"phase2_estimate": seen, "phase2_se": se}, {}, 1)
    means, sds = np.array(prior["means"]), np.array(prior["sds"])
    weights = prior["weights"] * norm.pdf(seen, means, np.hypot(sds, se))
    inert = 0.2 * norm.pdf(seen, 0, se)
    variances = 1 / (sds**-2 + se**-2)
    centres = -0.3 + 0.4 * variances * (means / sds**2 + seen / se**2)
    density = norm.pdf(EFFECTS[:, None], centres, np.sqrt(0.16 * variances + 0.64))
    active = weights @ (prob_success(trial, EFFECTS) @ density / density.sum(0))
    total = inert + weights.sum()
    assert found["prob_no_effect"]["mean"] == pytest.approx(inert / total, abs=5e-5)
    assert found["assurance"]["mean"] == pytest.approx(
        (active + inert * 0.025**2) / total, abs=5e-5
    )
