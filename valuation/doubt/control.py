"""The eNPV at one draw of the inputs, from a few trials that the main run also has.

The main run knows each scenario's mean at the central inputs almost exactly. How far these few
trials miss that mean tells how far they miss at the drawn inputs too: it is a control variate.
"""

from typing import NamedTuple

import numpy as np

from trialsim.estimates import Array, Strata


class DrawnValue(NamedTuple):
    enpv: float
    variance: float  # of its Monte Carlo error, apart from the main run's own
    shared_se: float  # the error that it inherits from the main run, in step with every draw


class Known(NamedTuple):
    """What the main run found at the central inputs."""

    means: Array  # by scenario
    se: float  # of its eNPV


def controlled(values: Array, strata: Strata, central: Array, known: Known) -> DrawnValue:
    """`values` and `central` are by trial, at the drawn inputs and at the central ones."""
    offsets = central - np.repeat(strata.by_scenario(central).means, strata.counts)
    weighted = offsets * strata.trial_weights() ** 2
    spread = float(weighted @ offsets)
    # Trials that are all alike, as when none goes on, say nothing of the slope.
    is_told = spread > 1e-18 * float(np.square(central).mean())
    slope = float(weighted @ values) / spread if is_told else 1.0
    rest = strata.mean(values - slope * central)
    enpv = rest["mean"] + slope * float(strata.weights @ known.means)
    return DrawnValue(enpv, rest["se"] ** 2, slope * known.se)


def rows_of_batch(strata: Strata, counts: Array, batch: int) -> Array:
    """`counts` trials of each scenario. Batches share none until a scenario's trials run out."""
    parts = zip(strata.starts, strata.counts, counts, strict=True)
    return np.concatenate([start + (batch * n + np.arange(n)) % had for start, had, n in parts])
