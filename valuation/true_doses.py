"""What is true, in Phase 3 and the market, of the doses that a programme takes on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from trialsim.arms import COMPARATOR_COLUMN, DOSE_COLUMNS
from trialsim.estimates import Array
from trialsim.readout import Truths
from valuation.phase3.endings import Dose
from valuation.phase3.filing import KnownFiling, approval, safety_failure
from valuation.phase3.power import phase3_sd, standard_errors
from valuation.phase3.spec import Phase3
from valuation.programme import Programme
from valuation.revenue import revenue_model


def drawn_bridge_normals(phase3: Phase3, truths: Truths) -> Array:
    """Each programme's standard normal for the bridge's noise, or zeros if there is no noise."""
    from trialsim.randomness import trial_uniforms  # numba is slow to import

    if phase3.bridge is None or not phase3.bridge.noise_sd:
        return np.zeros(len(truths.keys))
    return ndtri(trial_uniforms(truths.keys, "bridge"))


def phase3_effects(
    phase3: Phase3, truths: Truths, effects: Sequence[Array], bridge_normals: Array | None = None
) -> list[Array]:
    """The true benefits over placebo in Phase 3, from those in the earlier trial."""
    if (bridge := phase3.bridge) is None:
        return list(effects)
    normals = drawn_bridge_normals(phase3, truths) if bridge_normals is None else bridge_normals
    is_active = truths.effect[:, DOSE_COLUMNS].any(1)
    return [is_active * (bridge.carried(each) + bridge.noise_sd * normals) for each in effects]


def _comparator_effect(phase3: Phase3, truths: Truths) -> Array:
    """It crosses the bridge with no noise, since it is an established drug."""
    effect = truths.effect[:, COMPARATOR_COLUMN]
    return phase3.bridge.carried(effect) if phase3.bridge else effect


def true_doses(
    programme: Programme,
    truths: Truths,
    columns: Sequence[Any],
    bridge_normals: Array | None = None,
) -> list[Dose]:
    """Each of `columns` is a column of the truths, or one for each trial.

    `bridge_normals` replace the programmes' own draws, for integrating over the bridge's noise.
    """
    phase3, market, trials = programme.phase3, programme.market, np.arange(len(truths.keys))
    earlier = [truths.effect[trials, column] for column in columns]
    rates = [truths.non_tolerability[trials, column] for column in columns]
    comparator, sd = _comparator_effect(phase3, truths), phase3_sd(phase3, truths.sd)
    control = comparator if phase3.control == "comparator" else 0.0
    rival = comparator if market.effect_over == "comparator" else 0.0
    doses: list[Dose] = []
    effects = phase3_effects(phase3, truths, earlier, bridge_normals)
    for effect, rate in zip(effects, rates, strict=True):
        gain = effect - control
        errors = standard_errors(phase3, truths.family, truths.placebo, gain, sd, control)
        risk, approved = safety_failure(phase3, rate), approval(phase3, rate)
        revenue, as_safer = revenue_model(market).at(effect - rival, rate), None
        if doses and phase3.safety_failure:
            spared = np.maximum(safety_failure(phase3, rates[0]) - risk, 0)
            as_safer = KnownFiling(spared, approved, revenue)
        filing = KnownFiling(1 - risk, approved, revenue)
        doses.append(Dose(gain + phase3.non_inferiority_margin, errors, filing, as_safer))
    return doses
