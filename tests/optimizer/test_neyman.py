"""Against the closed form of a stratified mean's variance."""

import numpy as np
import pytest

from optimizer.neyman import with_the_same_errors
from trialsim.estimates import Strata

WEIGHTS = np.array([0.4, 0.3, 0.3, 0.0])
USUAL = Strata.share(WEIGHTS, 12_000)


def variance_of_mean(strata, variances):
    return (WEIGHTS**2 * variances / strata.counts).sum(axis=1)


def test_trials_are_saved_where_a_figure_hardly_varies():
    variances = np.array([[10.0, 300, 500, 100], [5, 400, 300, 100]]) ** 2
    fewer = with_the_same_errors(USUAL, variances)
    assert fewer.trials < 0.75 * USUAL.trials
    assert (variance_of_mean(fewer, variances) <= variance_of_mean(USUAL, variances)).all()


def test_a_scenario_that_the_pilot_found_constant_still_gets_trials():
    fewer = with_the_same_errors(USUAL, np.array([[0.0, 1, 1, 1]]))
    assert fewer.counts[0] > USUAL.counts[0] / 8


@pytest.mark.parametrize("variances", [[[0.0] * 4], [[1.0, 0, 0, 0], [0, 1, 1, 1]]])
def test_there_are_never_more_trials_than_usual(variances):
    assert with_the_same_errors(USUAL, np.array(variances)).trials <= USUAL.trials
