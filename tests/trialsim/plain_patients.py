"""Patients from the models' own formulas, with numpy's generator and none of the simulator."""

import numpy as np
from scipy.special import expit

from trialsim.analysis.longitudinal.records import Records

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(31)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def built_up(rate, months):
    months = np.asarray(months, float)
    return (1 - np.exp(np.multiply.outer(rate, months))) / (1 - np.exp(rate * months[-1]))[:, None]


def continuous(rng, arm, means, sd, correlation, rates, months):
    own = rng.normal(0, sd * correlation**0.5, (len(arm), 1))
    noise = rng.normal(0, sd * (1 - correlation) ** 0.5, (len(arm), len(months)))
    return (np.asarray(means)[arm, None] + own + noise) * built_up(np.asarray(rates), months)[arm]


def binary(rng, arm, log_odds, baselines, patient_sds, rates, months):
    """`log_odds` are those of each arm's overall rate at the last visit."""
    low, high = np.full(len(log_odds), -80.0), np.full(len(log_odds), 80.0)
    for _ in range(24):  # bisection
        typical = (low + high) / 2
        over = expit(typical[:, None] + np.outer(patient_sds, NODES)) @ WEIGHTS > expit(log_odds)
        low, high = np.where(over, low, typical), np.where(over, typical, high)
    final = rng.normal(typical[arm], np.asarray(patient_sds)[arm])[:, None]
    start = np.asarray(baselines)[arm, None]
    chance = expit(start + (final - start) * built_up(np.asarray(rates), months)[arm])
    return (rng.random(chance.shape) < chance).astype(float)


def records_of(arm, response, seen):
    """What has not been seen is poisoned, so that reading it would show."""
    response = np.array(response, float)
    records = Records.empty(*response.shape)
    records.arm[:], records.seen[:], records.counts[:] = arm, seen, len(arm)
    records.response[:] = np.where(
        np.arange(response.shape[1]) < np.array(seen)[:, None], response, 1e6
    )
    return records
