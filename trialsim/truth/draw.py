"""One truth for each simulated programme."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from trialsim.estimates import Array, Strata
from trialsim.randomness import trial_keys, trial_uniforms
from trialsim.readout import Truths
from trialsim.spec import Spec
from trialsim.truth.distributions import Distribution
from trialsim.truth.scenarios import Truth


def draw_truths(
    truth: Truth, doses: Sequence[float], trials: int, seed: int, stage: str = "final"
) -> Truths:
    """Runs with different `stage` names share no random numbers."""
    strata = Strata.share(truth.weights(), trials)
    truths = Truths(
        strata=strata,
        keys=np.empty(trials, np.uint64),
        placebo=np.empty(trials),
        sd=np.empty(trials),
        effect=np.zeros((trials, len(doses) + 2)),
        non_tolerability=np.empty((trials, len(doses) + 2)),
    )
    amounts = np.array(doses)
    for index, (curve, profile, _) in enumerate(truth.scenarios()):
        rows = slice(strata.starts[index], strata.starts[index] + strata.counts[index])
        keys = truths.keys[rows] = trial_keys(strata.counts[index], seed, stage, index)
        shared = partial(_parameter, keys, "shared", truth)
        safety = partial(_parameter, keys, "safety", profile)
        truths.placebo[rows] = shared("placebo")[:, 0]
        truths.sd[rows] = shared("sd")[:, 0]
        truths.effect[rows, 1:-1] = curve.at(amounts, partial(_parameter, keys, "efficacy", curve))
        if truth.comparator_effect is not None:
            truths.effect[rows, -1:] = shared("comparator_effect")
        truths.non_tolerability[rows, :1] = safety("placebo_rate")
        truths.non_tolerability[rows, 1:-1] = profile.at(amounts, safety)
        truths.non_tolerability[rows, -1:] = safety(
            "placebo_rate" if profile.comparator_rate is None else "comparator_rate"
        )
    return truths


def _parameter(keys: Array, owner: str, spec: Spec, name: str) -> Array:
    value = getattr(spec, name)
    if isinstance(value, Distribution):
        return value.quantile(trial_uniforms(keys, "truth", owner, name))[:, None]
    return np.full((1, 1), value)
