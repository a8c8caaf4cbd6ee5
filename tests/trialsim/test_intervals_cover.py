"""With the truth drawn from the prior, 90% intervals for the effects must cover 88 to 92%."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from tests.studies import binary_example
from tests.trialsim import plain_patients
from tests.trialsim.jags.cases import CURVES, MONTHS, PRIORS
from trialsim.analysis.longitudinal.methods import arm_data_of, new_method, summary_part
from trialsim.analysis.longitudinal.records import Records, count_events
from trialsim.analysis.model import ArmData, Arms, Contrast, Fit
from trialsim.analysis.posterior import fit_part, new_model
from trialsim.analysis.spec import Analysis
from trialsim.compiled import part
from trialsim.endpoint import Endpoint

pytestmark = pytest.mark.slow  # it compiles every model

DOSES, PER_ARM, TRIALS = np.array([6.0, 9, 12, 15, 18]), 24, 2000


def normal(rng, prior, size=None):
    return rng.normal(prior.mean, prior.sd, size)


def scale(rng, prior):
    return prior.centre * np.sqrt(prior.weight / rng.chisquare(prior.weight))


def true_curve(rng, analysis):
    placebo, gaps = normal(rng, analysis.placebo), np.diff(DOSES)
    match analysis.model:
        case "independent":
            doses = normal(rng, analysis.independent, 5)
        case "ndlm":
            steps = rng.normal(0, scale(rng, analysis.ndlm.tau) * np.sqrt(gaps))
            doses = np.cumsum([normal(rng, analysis.ndlm.first_dose), *steps])
        case "ndlm2":
            turns = rng.normal(
                0, scale(rng, analysis.ndlm2.tau) * np.sqrt((gaps[1:] + gaps[:-1]) / 2)
            )
            slopes = np.cumsum([normal(rng, analysis.ndlm2.slope), *turns])
            doses = np.cumsum([normal(rng, analysis.ndlm2.first_dose), *slopes * gaps])
        case _:
            prior = analysis.emax
            ed50, hill = (
                rng.lognormal(np.log(p.median), p.log_sd) for p in (prior.ed50, prior.hill)
            )
            hill = 1 if analysis.model == "emax" else hill
            doses = placebo + normal(rng, prior.asymptote) * DOSES**hill / (
                ed50**hill + DOSES**hill
            )
    return np.array([placebo, *doses])


def coverage(kind, curve, unfinished, half_unfinished, trials=TRIALS, **changes):
    analysis = Analysis(**PRIORS[kind] | changes, model=curve, unfinished=unfinished)
    arms, months = Arms.of(DOSES.tolist(), False, Endpoint(kind=kind)), MONTHS[kind]
    method, model = new_method(analysis, arms, months), new_model(analysis, arms)
    data, fit = ArmData.empty(6), Fit.empty(arms, analysis.draws, [Contrast(0, 0)])
    fit_the_model = fit_part(model, data, fit)
    rng, arm, ranks = np.random.default_rng(1), np.tile(np.arange(6), PER_ARM), []
    for _ in range(trials):
        theta = true_curve(rng, analysis)
        if kind == "binary":
            prior = analysis.bitp
            taus, rates = (
                np.abs(rng.normal(0, prior.patient_sd, 6)),
                normal(rng, prior.rate_per_month, 6),
            )
            baselines = normal(rng, prior.baseline, 6)
            y = plain_patients.binary(rng, arm, theta, baselines, taus, rates, months)
            theta = expit(theta)
        else:
            # The regression has one line for all doses, so they share one time course.
            rates = normal(rng, analysis.itp.rate_per_month, 6)
            rates[2:] = rates[2:] if unfinished == "itp" else rates[1]
            sd = scale(rng, analysis.sigma)
            y = plain_patients.continuous(rng, arm, theta, sd, rng.random(), rates, months)
        seen = np.full(len(arm), len(months))
        if half_unfinished:
            seen[len(arm) // 2 :] = rng.integers(1, len(months), len(arm) // 2)
        records = plain_patients.records_of(arm, y, seen)
        summary_part(method, records, data)()
        part("the count of events", count_events, records, data)()
        fit_the_model()
        ranks.append((fit.effect_draws < (theta[1:] - theta[0])[:, None]) @ fit.weights)
    covered = (np.abs(np.array(ranks) - 0.5) < 0.45).mean(axis=1)
    return covered.mean(), stats.sem(covered)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("kind", ["continuous", "binary"])
def test_with_every_patient_finished(kind, curve):
    assert 0.88 <= coverage(kind, curve, "completers", False)[0] <= 0.92


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize(
    ("kind", "unfinished"),
    [("continuous", "regression"), ("continuous", "itp"), ("binary", "bitp")],
)
def test_with_half_unfinished(kind, curve, unfinished):
    assert 0.88 <= coverage(kind, curve, unfinished, True)[0] <= 0.92


def test_carrying_forward_does_not_cover():
    assert coverage("continuous", "ndlm", "locf", True, 500)[0] < 0.85


def test_bitp_is_not_too_sure_when_many_visits_are_alike():
    study, rng, months = (
        binary_example({"analysis.bitp.patient_sd": 1.5}),
        np.random.default_rng(0),
        np.linspace(0, 3, 13),
    )
    arms, misses = Arms.of([1.0], False, study.endpoint), []
    for _ in range(200):
        records = Records.empty(80, len(months))
        records.arm[40:], records.seen[:], records.counts[:] = 1, len(months), 80
        rise = (2 + 2.5 * rng.normal(size=(80, 1))) * np.expm1(-2 * months) / np.expm1(-6)
        records.response[:] = rng.random(rise.shape) < expit(rise - 2)
        data = arm_data_of(study.analysis, arms, list(months), records)
        misses += list((data.mean - 0.5) / np.sqrt(data.mean * (1 - data.mean) / data.patients))
    assert np.mean(np.abs(misses) < 1.645) == pytest.approx(0.9, abs=0.045)
