import numpy as np
import pytest
from scipy.stats import qmc

from trialsim.sobol import MOST_AXES, scrambled_sobol, sobol_integers
from trialsim.spec import MAX_DOSES


@pytest.mark.parametrize(("axes", "count"), [(1, 2), (5, 1), (18, 256), (3 + 3 * MAX_DOSES, 16384)])
def test_the_points_are_those_of_scipy(axes, count):
    theirs = qmc.Sobol(axes, scramble=False).random(count).T
    assert np.array_equal(sobol_integers(axes, count) / count, theirs)


@pytest.mark.parametrize(("axes", "bits"), [(1, 0), (4, 9), (MOST_AXES, 12), (MOST_AXES + 1, 3)])
def test_the_scrambled_points_are_those_of_scipy(axes, bits):
    theirs = qmc.Sobol(axes, seed=np.random.default_rng([5, 2])).random_base2(bits)
    assert np.array_equal(scrambled_sobol(axes, np.int64(2**bits), [5, 2]), theirs)


@pytest.mark.parametrize(("axes", "count"), [(3, 100), (MOST_AXES + 1, 64)])
def test_points_that_it_cannot_give_are_refused(axes, count):
    with pytest.raises(ValueError, match="no table"):
        sobol_integers(axes, count)
