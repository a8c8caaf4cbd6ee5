import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from tests.studies import escalating
from trialsim.escalation.conduct import Adviser, Patient
from trialsim.escalation.rules.efftox_prior import PARAMETERS, coefficients, implied
from trialsim.escalation.rules.efftox_spec import EffToxPrior

THALL = EffToxPrior(
    efficacy=(0.2, 0.4, 0.6, 0.8, 0.9), toxicity=(0.02, 0.04, 0.06, 0.08, 0.1), sample_size=0.9
)
THALL_DOSES = (1, 2, 4, 6.6, 10)


def rates(draws, doses):
    x = (np.log(doses) - np.log(doses).mean())[:, None]
    t1, t0, e0, e1, e2, _ = draws.T
    return special.expit(e0 + e1 * x + e2 * x**2), special.expit(t0 + t1 * x)


def plain_posterior(study, counts):
    """Importance sampling from a multivariate t, which is refitted to its own weighted draws."""
    efftox, rng = study.escalation.efftox, np.random.default_rng(1)
    positive = efftox.tox_slope == "positive"
    prior = coefficients(efftox.prior, study.doses, positive)
    mean, sd = np.transpose([(prior[name].mean, prior[name].sd) for name in PARAMETERS])
    centre, shape = mean, np.diag(sd**2)
    for heat, size in [(0.1, 5000), (0.3, 5000), (1, 5000), (1, 5000), (1, 100_000)]:
        proposal = stats.multivariate_t(centre, shape, df=8, seed=rng)
        draws = proposal.rvs(size)
        e, t = rates(draws, study.doses)
        tie = e * (1 - e) * t * (1 - t) * np.tanh(draws[:, 5] / 2)
        cells = [(1 - e) * (1 - t) + tie, e * (1 - t) - tie, (1 - e) * t - tie, e * t + tie]
        log_weights = heat * sum(
            n @ np.log(np.maximum(c, 1e-300)) for n, c in zip(counts.T, cells, strict=True)
        )
        log_weights += stats.norm.logpdf(draws, mean, sd).sum(1) - proposal.logpdf(draws)
        weights = special.softmax(
            np.where((draws[:, 0] > 0) | (not positive), log_weights, -np.inf)
        )
        centre, shape = weights @ draws, np.cov(draws.T, aweights=weights)
    assert 1 / (weights @ weights) > 20_000
    return {
        "prob_eff": e @ weights,
        "prob_tox": t @ weights,
        "prob_eff_acceptable": (e > efftox.eff_limit) @ weights,
        "prob_tox_acceptable": (t < efftox.tox_limit) @ weights,
    }


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(st.integers(1, 4), st.integers(0, 3), st.sampled_from([1, 2, 5, 25])),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from(["positive", "unconstrained"]),
    st.sampled_from([0.3, 1.4, 10]),
    st.sampled_from([1, 3]),
)
def test_the_posterior_agrees(groups, slope, sample_size, association):
    changes = {
        "tox_slope": slope,
        "prior.sample_size": sample_size,
        "prior.association": {"mean": 0, "sd": association},
    }
    changes = {f"escalation.efftox.{key}": each for key, each in changes.items()}
    study = escalating("paediatric-tpa", changes | {"escalation.patients": 150})
    counts = np.zeros((4, 4))
    for level, outcome, count in groups:
        counts[level - 1, outcome] += count
    patients = [Patient(level, outcome) for level, outcome, count in groups for _ in range(count)]
    advice = Adviser(study.escalation, study.doses).after([patients])
    assert advice["effective_draws"] > 1000
    for key, expected in plain_posterior(study, counts).items():
        assert advice[key] == pytest.approx(expected, abs=0.02 if "acceptable" in key else 0.01)


def test_the_solved_prior_is_near_the_published_one():
    """Thall et al. (2014), as in the reference cases. Theirs lets the two sds differ a little."""
    published = [(1.5482, 3.5018), (-7.9593, 3.5487), (0.7367, 2.5423), (3.4181, 2.4406)]
    solved = [(each.mean, each.sd) for each in coefficients(THALL, THALL_DOSES, False).values()]
    assert np.array(solved[:4]) == pytest.approx(np.array(published), abs=0.1)


@pytest.mark.parametrize("positive", [True, False])
def test_draws_from_the_solved_prior_have_the_stated_moments(positive):
    rng, prior = np.random.default_rng(2), coefficients(THALL, THALL_DOSES, positive)
    draws = np.transpose([rng.normal(each.mean, each.sd, 400_000) for each in prior.values()])
    slope = prior["tox_slope"]
    if positive:
        draws[:, 0] = stats.truncnorm.rvs(
            -slope.mean / slope.sd, np.inf, slope.mean, slope.sd, 400_000, random_state=rng
        )
    for drawn, moments in zip(
        rates(draws, THALL_DOSES), implied(THALL, THALL_DOSES, positive).values(), strict=True
    ):
        mean = drawn.mean(1)
        assert moments.mean == pytest.approx(mean, abs=0.002)
        assert np.mean(mean * (1 - mean) / drawn.var(1) - 1) == pytest.approx(0.9, abs=0.02)
