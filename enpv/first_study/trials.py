"""Trials that are sized for a drug's effect, and that last and cost what its area's do."""

import math
from statistics import NormalDist
from typing import Literal, NamedTuple

from enpv.first_study.drug import Drug
from valuation.industry.comparison import benchmark

FOLLOW_UP_MONTHS = 3
_SETUP_SHARE = 0.25  # of the phase's duration
_PATIENTS_A_SITE = 10
# How a trial's cost is split, at its planned size and speed.
_BY_PATIENT, _FIXED, _BY_MONTH, _BY_SITE = 0.6, 0.15, 0.15, 0.1


class Plan(NamedTuple):
    """One phase. Money is in millions of dollars."""

    patients: int
    setup_months: float
    patients_per_month: float
    fixed: float
    per_patient: float
    per_month: float
    site_rate: float
    site_cost: float


def per_arm(drug: Drug, effect: float, alpha: float, power: float) -> int:
    """For a one-sided test of two arms, by the normal approximation."""
    z = NormalDist().inv_cdf(1 - alpha) + NormalDist().inv_cdf(power)
    return math.ceil(2 * (z * drug.sd / effect) ** 2)


def _plan(area: str, phase: Literal["phase2", "phase3"], patients: int) -> Plan:
    months = benchmark(area, "months", phase)
    setup = round(_SETUP_SHARE * months)
    rate = patients / (months - setup - FOLLOW_UP_MONTHS)
    cost, sites = patients * benchmark(area, "cost_per_patient", phase), patients / _PATIENTS_A_SITE
    paid_months = months if phase == "phase2" else months - setup  # as each section counts them
    return Plan(
        patients=patients,
        setup_months=setup,
        patients_per_month=rate,
        fixed=_FIXED * cost,
        per_patient=_BY_PATIENT * cost / patients,
        per_month=_BY_MONTH * cost / paid_months,
        site_rate=rate / sites,
        site_cost=_BY_SITE * cost / sites,
    )


def phase2_plan(drug: Drug) -> Plan:
    """Twice the size of a two-arm proof of concept, since it must also choose a dose."""
    arms = 2 if len(drug.doses) == 1 else 4
    patients = arms * min(max(per_arm(drug, drug.effect, 0.05, 0.8), 15), 1000)
    return _plan(drug.area, "phase2", 10 * math.ceil(patients / 10))


def phase3_arm_limits(drug: Drug) -> tuple[int, int]:
    """From the size that has 90% power for the hoped-for effect, to twice that."""
    fewest = 10 * math.ceil(min(max(per_arm(drug, drug.effect, 0.025, 0.9), 50), 10_000) / 10)
    return fewest, 2 * fewest


def phase3_plan(drug: Drug) -> Plan:
    """Two trials of two arms, halfway between those limits."""
    return _plan(drug.area, "phase3", 2 * sum(phase3_arm_limits(drug)))
