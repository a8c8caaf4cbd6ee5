import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.studies import example
from tests.trialsim.dense_ndlm import DensePosterior
from trialsim.analysis import posterior
from trialsim.analysis.model import ArmData, Arms
from trialsim.analysis.spec import Analysis
from trialsim.endpoint import Endpoint


def priors(scale=1.0, shift=0.0, tau=(0.15, 1), sigma=(2, 1), sd=2):
    normal = {"mean": 1.5 * scale + shift, "sd": sd * scale}
    return Analysis(
        placebo=normal,
        comparator=normal,
        sigma={"centre": sigma[0] * scale, "weight": sigma[1]},
        ndlm={"first_dose": normal, "tau": {"centre": tau[0] * scale, "weight": tau[1]}},
    )


def arm_data(patients, means, sd=2.0):
    return ArmData.of_completers(patients, means, sd**2 * sum(max(n - 1, 0) for n in patients))


def posterior_of(analysis, doses, data, margin):
    arms = Arms.of(doses, len(data.patients) > len(doses) + 1, Endpoint())
    return posterior.posterior_of(analysis, arms, data, margin)


FIVE = [6, 9, 12, 15, 18]
CASES = {
    "ordinary": (priors(), FIVE, arm_data([60] * 6, [1.4, 2, 2.2, 2.7, 2.5, 2.8])),
    "comparator": (priors(), [1, 10], arm_data([30, 20, 25, 40], [1, 2, 3.5, 2.4])),
    "one patient an arm": (priors(), FIVE, arm_data([1] * 6, [0, 4, -1, 3, 6, 2])),
    "empty placebo": (priors(), FIVE, arm_data([0, 9, 9, 0, 9, 9], [0, 2, 3, 0, 2, 4])),
    "huge trial": (priors(), FIVE, arm_data([3000] * 6, [1.5, 1.6, 2.3, 2.5, 2.52, 2.4])),
    "steps far beyond the prior": (priors(), FIVE, arm_data([40] * 6, [1, 2, 15, 3, 40, 9])),
    "sd far above the prior": (priors(), FIVE, arm_data([20] * 6, [1, 9, -4, 3, 12, 9], sd=60)),
    "means far from tight priors": (priors(sd=0.1), [1, 2], arm_data([8] * 3, [30, 31, 33])),
    "equal means in loud noise": (priors(tau=(0.01, 1)), FIVE, arm_data([4] * 6, [2] * 6)),
    "vague variances": (
        priors(tau=(1, 0.002), sigma=(1, 0.002)),
        FIVE,
        arm_data([15] * 6, [1, 2, 2.4, 2, 3.1, 3]),
    ),
    "firm variances": (
        priors(tau=(0.1, 500), sigma=(1, 500)),
        FIVE,
        arm_data([15] * 6, [1, 2, 2.4, 2, 3.1, 3]),
    ),
    "twelve uneven doses": (
        priors(),
        [0.1, 0.3, 1, 2, 3, 5, 10, 20, 30, 50, 80, 100],
        arm_data([12] * 13, [1, 1.2, 0.7, 1.9, 1.4, 2.6, 2.2, 3, 2.1, 3.4, 2.8, 3.3, 2.6]),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_posterior_matches(name):
    analysis, doses, data = CASES[name]
    ours, dense = (
        posterior_of(analysis, doses, data, 0.8),
        DensePosterior(analysis, doses, data, 90),
    )
    assert np.abs((ours.mean - dense.mean) / dense.sd).max() < 0.005
    assert ours.sd == pytest.approx(dense.sd, rel=0.01)
    assert ours.prob_effect_above == pytest.approx(dense.prob_effect_above(0.8), abs=0.002)
    best = dense.effect_draws(60_000, np.random.default_rng(1)).argmax(axis=1)
    shares = np.bincount(best, minlength=len(doses)) / len(best)
    assert ours.prob_best_effect == pytest.approx(shares, abs=0.025)


@given(st.integers(-8, 8), st.floats(-1e6, 1e6))
def test_units_do_not_matter(power, offset):
    scale, means = 10.0**power, np.array([1.4, 2, 2.2, 2.7, 2.5, 2.8])
    plain = posterior_of(priors(), FIVE, arm_data([30] * 6, means), 1)
    shift = offset * scale if power < 6 else 0.0
    data = arm_data([30] * 6, means * scale + shift, 2 * scale)
    moved = posterior_of(priors(scale, shift), FIVE, data, scale)
    assert (moved.mean - shift) / scale == pytest.approx(plain.mean, abs=1e-6)
    assert moved.prob_effect_above == pytest.approx(plain.prob_effect_above, abs=1e-6)
    assert moved.prob_best_effect == pytest.approx(plain.prob_best_effect, abs=0.002)


@given(
    st.lists(st.tuples(st.integers(0, 400), st.floats(-1e4, 1e4)), min_size=2, max_size=31),
    st.floats(0, 1e3),
)
def test_any_data_give_a_finite_posterior(arms, sd):
    patients, means = zip(*arms, strict=True)
    doses = np.arange(1, len(arms))
    posterior = posterior_of(ANALYSIS, doses, arm_data(patients, means, sd), 0.5)
    assert np.isfinite(posterior.mean).all()
    assert (posterior.sd > 0).all()
    assert ((posterior.prob_effect_above > -1e-9) & (posterior.prob_effect_above < 1 + 1e-9)).all()
    assert posterior.prob_best_effect.sum() == pytest.approx(1, abs=1e-5)


ANALYSIS = example().analysis
