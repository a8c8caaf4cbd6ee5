"""One truth for each simulated programme."""

from functools import partial

import numpy as np

from trialsim.arms import COMPARATOR_COLUMN, CONTROL, DOSE_COLUMNS
from trialsim.emax import effective_dose
from trialsim.estimates import Array, Strata
from trialsim.randomness import trial_keys, trial_uniforms
from trialsim.readout import Truths
from trialsim.setting import Setting
from trialsim.spec import Spec
from trialsim.truth.distributions import Distribution
from trialsim.truth.exposure import Exposure
from trialsim.truth.scenarios import Truth


def draw_truths(
    setting: Setting,
    trials: int,
    seed: int,
    stage: str = "final",
    given: str | None = None,
    counts: Array | None = None,
) -> Truths:
    """Runs with different `stage` names share no random numbers. `given` names a scenario.

    `counts` shares the trials among scenarios as another run did, so that the two can be paired.
    """
    truth, doses, family = setting.truth, setting.doses, setting.endpoint.family
    weights = truth.weights(given)
    present = np.arange(len(weights)) if given is None else np.flatnonzero(weights)
    strata, scenarios = Strata.share(weights[present], trials), truth.scenarios()
    strata = strata if counts is None else Strata(strata.weights, counts)
    truths = Truths(
        family=family,
        strata=strata,
        keys=np.empty(trials, np.uint64),
        placebo=np.empty(trials),
        sd=np.empty(trials) if family.has_sd else None,
        effect=np.zeros((trials, len(doses) + 2)),
        non_tolerability=np.empty((trials, len(doses) + 2)),
    )
    amounts = np.array(doses)
    for index, rows in zip(present.tolist(), strata.slices(), strict=True):
        curve, profile, _ = scenarios[index]
        keys = truths.keys[rows] = trial_keys(rows.stop - rows.start, seed, stage, index)
        shared = partial(_parameter, keys, "shared", truth)
        safety = partial(_parameter, keys, "safety", profile)
        truths.placebo[rows] = setting.endpoint.oriented(shared("placebo")[:, 0])
        if truths.sd is not None:
            truths.sd[rows] = shared("sd")[:, 0]
        truths.effect[rows, DOSE_COLUMNS] = curve.at(
            amounts, partial(_parameter, keys, "efficacy", curve)
        )
        truths.effect[rows, DOSE_COLUMNS] *= truth.effect_factor
        if truth.comparator_effect is not None:
            truths.effect[rows, COMPARATOR_COLUMN] = shared("comparator_effect")[:, 0]
        truths.non_tolerability[rows, CONTROL] = safety("placebo_rate")[:, 0]
        truths.non_tolerability[rows, DOSE_COLUMNS] = profile.at(amounts, safety)
        comparator = "placebo_rate" if profile.comparator_rate is None else "comparator_rate"
        truths.non_tolerability[rows, COMPARATOR_COLUMN] = safety(comparator)[:, 0]
    truths.effect[:] = family.true_effects(truths.placebo, truths.effect, truth.effect_scale)
    return truths


def true_effective_doses(truth: Truth, truths: Truths, fraction: float) -> Array:
    """Each trial's true EDx, or 0 where its curve is not an Emax curve."""
    doses = np.zeros(truths.strata.trials)
    for (curve, _, _), rows in zip(truth.scenarios(), truths.strata.slices(), strict=True):
        if curve.ed50 is not None:
            parameter = partial(_parameter, truths.keys[rows], "efficacy", curve)
            hill = 1.0 if curve.hill is None else parameter("hill")
            doses[rows] = effective_dose(parameter("ed50"), hill, fraction)[:, 0]
    return doses


def exposure_parameters(exposure: Exposure, keys: Array) -> Array:
    """[trial, (intercept, dose slope, clearance slope, sd)]"""
    names = ("intercept", "dose_slope", "clearance_slope", "sd")
    drawn = (_parameter(keys, "exposure", exposure, name) for name in names)
    return np.hstack([np.broadcast_to(column, (len(keys), 1)) for column in drawn]).astype(float)


def _parameter(keys: Array, owner: str, spec: Spec, name: str) -> Array:
    value = getattr(spec, name)
    if isinstance(value, Distribution):
        return value.quantile(trial_uniforms(keys, "truth", owner, name))[:, None]
    return np.full((1, 1), value)
