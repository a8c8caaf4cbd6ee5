"""One truth for each simulated programme."""

from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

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
from trialsim.truth.scenarios import Scenario, Truth

# Given a parameter's owner and its name, the quantile at which each truth has that parameter.
Uniforms = Callable[[str, str], Array]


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
    strata = strata_of(setting.truth, trials, given)
    strata = strata if counts is None else Strata(strata.weights, counts)
    return draw_block(setting, strata, seed, stage, given)


def strata_of(truth: Truth, trials: int, given: str | None = None) -> Strata:
    return Strata.share(truth.weights(given)[_present(truth, given)], trials)


def _present(truth: Truth, given: str | None) -> Array:
    """The positions of the scenarios that get trials."""
    if given is None:
        return np.arange(truth.scenario_count())
    return np.flatnonzero(truth.weights(given))


def draw_block(
    setting: Setting, block: Strata, seed: int, stage: str, given: str | None = None
) -> Truths:
    """The truths of a whole run or of one of its blocks, which are the same either way."""
    truths, scenarios = empty_truths(setting, block), setting.truth.scenarios()
    present, skipped = _present(setting.truth, given)[block.first :].tolist(), block.skipped
    for index, rows in zip(present, block.slices(), strict=False):
        keys = trial_keys(skipped + rows.stop - rows.start, seed, stage, index)[skipped:]
        truths.keys[rows], skipped = keys, 0
        fill_truths(truths, rows, setting, scenarios[index], _keyed(keys))
    return truths


def keys_of(strata: Strata, seed: int, stage: str) -> Array:
    """Of all the trials of a run over every scenario."""
    return np.concatenate(
        [trial_keys(n, seed, stage, i) for i, n in enumerate(strata.counts.tolist())]
    )


def truths_at(setting: Setting, strata: Strata, keys: Array, rows: Array) -> Truths:
    """What `Truths.only` gives for those rows of such a run, without drawing the others."""
    truths = empty_truths(setting, Strata(np.ones(1), np.array([len(rows)])))
    truths.keys[:], scenarios = keys[rows], setting.truth.scenarios()
    indices = np.searchsorted(strata.starts, rows, side="right") - 1
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(indices)) + 1), len(rows)]):
        own = slice(start, stop)
        fill_truths(truths, own, setting, scenarios[indices[start]], _keyed(truths.keys[own]))
    return truths


def empty_truths(setting: Setting, strata: Strata) -> Truths:
    family, trials, columns = setting.endpoint.family, strata.trials, len(setting.doses) + 2
    return Truths(
        family=family,
        strata=strata,
        keys=np.zeros(trials, np.uint64),
        placebo=np.empty(trials),
        sd=np.empty(trials) if family.has_sd else None,
        effect=np.zeros((trials, columns)),
        non_tolerability=np.empty((trials, columns)),
    )


def fill_truths(
    truths: Truths, rows: slice, setting: Setting, scenario: Scenario, uniforms: Uniforms
) -> None:
    """Fill those rows from one scenario, with each uncertain parameter at a quantile."""
    truth, amounts, (curve, profile, _) = setting.truth, np.array(setting.doses), scenario
    shared = partial(_parameter, uniforms, "shared", truth)
    safety = cache(partial(_parameter, uniforms, "safety", profile))
    placebo, effect, rates = (
        truths.placebo[rows],
        truths.effect[rows],
        truths.non_tolerability[rows],
    )
    placebo[:] = setting.endpoint.oriented(shared("placebo")[:, 0])
    if truths.sd is not None:
        truths.sd[rows] = shared("sd")[:, 0]
    effect[:, DOSE_COLUMNS] = curve.at(amounts, partial(_parameter, uniforms, "efficacy", curve))
    effect[:, DOSE_COLUMNS] *= truth.effect_factor
    if truth.comparator_effect is not None:
        effect[:, COMPARATOR_COLUMN] = shared("comparator_effect")[:, 0]
    effect[:] = truths.family.true_effects(placebo, effect, truth.effect_scale)
    rates[:, CONTROL] = safety("placebo_rate")[:, 0]
    rates[:, DOSE_COLUMNS] = profile.at(amounts, safety)
    comparator = "placebo_rate" if profile.comparator_rate is None else "comparator_rate"
    rates[:, COMPARATOR_COLUMN] = safety(comparator)[:, 0]


def true_effective_doses(truth: Truth, truths: Truths, fraction: float) -> Array:
    """Each trial's true EDx, or 0 where its curve is not an Emax curve."""
    doses = np.zeros(truths.strata.trials)
    scenarios = truth.scenarios()[truths.strata.first :]
    for (curve, _, _), rows in zip(scenarios, truths.strata.slices(), strict=False):
        if curve.ed50 is not None:
            parameter = partial(_parameter, _keyed(truths.keys[rows]), "efficacy", curve)
            hill = 1.0 if curve.hill is None else parameter("hill")
            doses[rows] = effective_dose(parameter("ed50"), hill, fraction)[:, 0]
    return doses


def exposure_parameters(exposure: Exposure, keys: Array) -> Array:
    """[trial, (intercept, dose slope, clearance slope, sd)]"""
    names = ("intercept", "dose_slope", "clearance_slope", "sd")
    drawn = (_parameter(_keyed(keys), "exposure", exposure, name) for name in names)
    return np.hstack([np.broadcast_to(column, (len(keys), 1)) for column in drawn]).astype(float)


def _keyed(keys: Array) -> Uniforms:
    return partial(trial_uniforms, keys, "truth")


def _parameter(uniforms: Uniforms, owner: str, spec: Spec, name: str) -> Array:
    value = getattr(spec, name)
    if isinstance(value, Distribution):
        return value.quantile(uniforms(owner, name))[:, None]
    return np.full((1, 1), value)
