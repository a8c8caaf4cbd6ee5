"""The Emax curve with a Hill coefficient."""

import numpy as np

from trialsim.analysis.curves.emax import EmaxPriors, emax_table
from trialsim.analysis.curves.table import (
    LANES,
    Curve,
    CurvePrior,
    Layout,
    lognormal_grid,
)
from trialsim.spec import Flaw, Flaws


def _table(priors: EmaxPriors, arms: Layout) -> CurvePrior:
    assert priors.hill is not None
    log_ed50, ed50_prior = lognormal_grid(priors.ed50, LANES)
    log_hill, hill_prior = lognormal_grid(priors.hill, 16)
    row, column = np.indices((len(log_ed50), len(log_hill)))
    column[1::2] = column[1::2, ::-1]  # back and forth, so that neighbours are alike
    row, column = row.ravel(), column.ravel()
    log_prior = ed50_prior[row] + hill_prior[column]
    table = emax_table(priors, arms, log_ed50[row], np.exp(log_hill[column]), log_prior)
    return table._replace(most_weight=table.most_weight / 2)


def _flaws(priors: EmaxPriors) -> Flaws:
    if priors.hill is None:
        fix = "Add one, such as {median: 1.5, log_sd: 0.6}."
        yield Flaw(("hill",), "the sigmoid_emax model needs a prior for hill", fix)


CURVE = Curve("A sigmoid Emax curve", "emax", EmaxPriors, _table, ("asymptote",), flaws=_flaws)
