"""The Bayesian optimal interval design (BOIN) of Liu and Yuan (2015)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from trialsim.compiled import kernel
from trialsim.escalation.history import (
    ADMISSIBLE,
    CLOSED,
    LATEST_DOSE,
    NO_DOSE,
    TARGET,
    Advice,
    History,
    choose,
    recommend,
)
from trialsim.escalation.rules.spec import Boin
from trialsim.estimates import Array

_LEAST_TO_ELIMINATE = 3
_SMOOTHING = 0.05
_TIE = 1e-12


class DecisionTable(NamedTuple):
    """Numbers of DLTs, indexed by the number of patients treated at the dose.

    An entry that is larger than its number of patients can never be reached.
    """

    escalate_at_most: Array
    de_escalate_at_least: Array
    eliminate_at_least: Array


class BoinRule(NamedTuple):
    target: float
    table: DecisionTable
    pools: Array  # [dose, (rate, weight, first dose, last dose)]


@lru_cache(maxsize=16)
def decision_table(boin: Boin, target: float, most: int) -> DecisionTable:
    patients, dlts = np.arange(most + 1)[:, None], np.arange(most + 1)
    up, down = (
        np.floor(patients[:, 0] * (rate + _TIE)).astype(np.int64)
        for rate in boin.boundaries(target)
    )
    too_toxic = betainc(1 + np.maximum(patients - dlts, 0), 1 + dlts, 1 - target)
    eliminates = (too_toxic > boin.elimination_cutoff) & (dlts <= patients)
    eliminates[:_LEAST_TO_ELIMINATE] = False
    eliminate = np.where(eliminates.any(1), eliminates.argmax(1), patients[:, 0] + 1)
    return DecisionTable(up, np.minimum(down + 1, eliminate), eliminate)


def new_boin(boin: Boin, target: float, doses: int, patients: int) -> BoinRule:
    return BoinRule(target, decision_table(boin, target, patients), np.zeros((doses, 4)))


@recommend.register(BoinRule)
def _recommend(rule: BoinRule, history: History, advice: Advice) -> None:
    patients, dlts, table = history.patients[1:], history.toxicities[1:], rule.table
    # Find the lowest eliminated dose. In a simulated trial such a dose gets no more patients, so
    # its counts go on showing that it is eliminated.
    ceiling = 0
    while ceiling < len(patients) - history.marks[CLOSED] and (
        dlts[ceiling] < table.eliminate_at_least[patients[ceiling]]
    ):
        ceiling += 1
    dose = history.marks[LATEST_DOSE]
    if dlts[dose] <= table.escalate_at_most[patients[dose]]:
        dose += 1
    elif dlts[dose] >= table.de_escalate_at_least[patients[dose]]:
        dose = max(dose - 1, 0)
    for each in range(len(patients)):
        advice.by_dose[ADMISSIBLE, each] = each < ceiling
    advice.facts[TARGET] = rule.target
    choose(advice, min(dose, ceiling - 1), _select_mtd(rule, patients[:ceiling], dlts))


@kernel
def _select_mtd(rule: BoinRule, patients: Array, dlts: Array) -> int:
    """The tried dose whose DLT rate is nearest the target, after isotonic regression (PAVA)."""
    pools, count = rule.pools, 0
    for dose in range(len(patients)):
        if patients[dose] == 0:
            continue
        a, b = dlts[dose] + _SMOOTHING, patients[dose] - dlts[dose] + _SMOOTHING
        rate, weight, first = a / (a + b), (a + b) ** 2 * (a + b + 1) / (a * b), float(dose)
        while count and pools[count - 1, 0] > rate - _TIE:
            count -= 1
            total = weight + pools[count, 1]
            rate = (rate * weight + pools[count, 0] * pools[count, 1]) / total
            weight, first = total, pools[count, 2]
        pools[count, 0], pools[count, 1] = rate, weight
        pools[count, 2], pools[count, 3] = first, dose
        count += 1
    selected, nearest = NO_DOSE, 2.0
    for pool in range(count):
        gap = pools[pool, 0] - rule.target
        if abs(gap) < nearest - _TIE:
            selected, nearest = int(pools[pool, 3 if gap < -_TIE else 2]), abs(gap)
    return selected
