"""However a table is saved, a reader gives the clean result or says that a number is in doubt."""

import random
from functools import cache, partial

import numpy as np
import pytest

import enpv
from enpv.data.escalation import read_escalation
from enpv.data.phase2 import read_phase2
from enpv.data.spec import DataFile
from enpv.data.table import Table
from enpv.funding.asset_list import read_assets
from enpv.funding.spec import Portfolio
from tests.enpv.data.saved_forms import Column, saved
from tests.studies import escalation_alone, example

DOSE = Column(("dose", "arm", "treatment"), "number", (("", 1), ("mg", 1), ("µg", 1000)))
PATIENT = Column(("patient", "subject id", "USUBJID"), "text")
TOXICITY = Column(("toxicity", "DLT", "not_tolerated"), "answer")
ML = (("", 1), ("mL", 1), ("L", 0.001))
DAYS = 365.25 / 12
# Whole millilitres and three decimals are the cases in which a mark is in doubt.
SCALES = [(1100, 300, 0), (1500, 100, -1), (0.5, 2, 2), (2, 0.3, 3), (900, 400, 1)]
ARMS = ["placebo", 6, 9, 12, 15, 18]
TITE = escalation_alone(
    {
        "kind": "crm",
        "patients": 30,
        "target": 0.25,
        "crm": {"skeleton": [0.05, 0.12, 0.25, 0.4], "time_to_event": True},
        "timeline": {"window_months": 84 / DAYS},
    },
    [0.05, 0.1, 0.2, 0.4],
).model_copy(update={"dose_unit": "mg"})


def response(rng, scale):
    return round(rng.gauss(*scale[:2]), scale[2])


@cache
def study_on(scale):
    return example({"endpoint.unit": "mL", "truth.placebo": scale[0], "truth.sd": scale[1]})


def phase2(scale, path, decimal):
    study = study_on(scale)
    data = read_phase2(Table(path, DataFile(decimal=decimal), study), study)
    return np.column_stack([data.arm, data.response, data.event])


def patients(rng):
    scale, rows = rng.choice(SCALES), []
    for number in range(rng.randint(4, 12)):
        seen = rng.choice([3, 3, 3, 2, 0]) if number else 3
        values = [response(rng, scale) if visit < seen else None for visit in range(3)]
        rows.append(
            [f"P-{number}", rng.choice(ARMS), *values, rng.random() < 0.3 if seen else None]
        )
    clean = np.array([[ARMS.index(row[1]), *row[2:]] for row in rows], float)
    return rows, partial(phase2, scale), clean


def by_patient(rng):
    rows, read, clean = patients(rng)
    name = rng.choice([lambda n: f"month {n}", lambda n: f"Week {4 * n}", lambda n: f"month_{n}"])
    units = (rng.choice(ML),)
    visits = [Column((name(n),), "number", units) for n in (1, 2, 3)]
    total = ["Total", None, *np.nansum(clean[:, 1:4], 0).round(6).tolist(), None]
    return [PATIENT, DOSE, *visits, TOXICITY], rows, total, read, clean


def by_visit(rng):
    wide, read, clean = patients(rng)
    time, when = rng.choice(
        [
            (Column(("month", "visit month"), "count"), lambda n: n),
            (Column(("week",), "count"), lambda n: 4 * n),
            (Column(("month", "time"), "count", (("days", 1),)), lambda n: 28 * n + 1),
            (Column(("visit", "AVISIT"), "text"), lambda n: f"Week {4 * n}"),
        ]
    )
    rows = [[*row[:2], when(n), row[1 + n], row[5]] for row in wide for n in (1, 2, 3)]
    columns = [PATIENT, DOSE, time, Column(("response", "outcome", "CHG"), "number", ML), TOXICITY]
    return columns, rows, None, read, clean


def by_arm(rng):
    scale, is_se = rng.choice(SCALES), rng.random() < 0.5
    rows = [
        [arm, rng.choice([16, 25, 100, 1600]), response(rng, scale), scale[1], rng.randint(0, 9)]
        for arm in ARMS[: rng.randint(3, 6)]
    ]
    clean = np.array([[ARMS.index(row[0]), *row[1:]] for row in rows], float)
    for row in rows if is_se else ():
        row[3] /= row[1] ** 0.5

    def read(path, decimal):
        data = phase2(scale, path, decimal)
        arms = (data[data[:, 0] == arm] for arm in np.unique(data[:, 0]))
        return np.array(
            [[a[0, 0], len(a), a[:, 3].mean(), a[:, 3].std(ddof=1), a[:, 4].sum()] for a in arms]
        )

    columns = [
        DOSE,
        Column(("patients", "N"), "count"),
        Column(("mean",), "number", ML),
        Column(("se", "standard error") if is_se else ("sd", "std dev"), "number", ML),
        Column(("toxicities", "DLTs"), "count"),
    ]
    return columns, rows, ["Total", clean[:, 1].sum(), None, None, clean[:, 4].sum()], read, clean


def escalation(rng):
    is_by_cohort, rows, clean = rng.random() < 0.5, [], []
    cohorts = rng.randint(2, 4)
    for cohort in range(1, cohorts + 1):
        days, toxic = rng.choice([14, 35, 63]) if cohort == cohorts else 84, rng.randint(0, 1)
        clean += [[cohort, n >= 3 - toxic, 1 if n >= 3 - toxic else days / 84] for n in range(3)]
        own = [[cohort, cohort, n < toxic, days] for n in range(3)]
        rows += [[cohort, cohort, toxic, days, 3]] if is_by_cohort else own
    names, units = rng.choice(
        [
            (("months watched",), ("", 1 / DAYS)),
            (("follow-up", "Follow up time"), ("days", 1)),
            (("follow-up",), ("weeks", 1 / 7)),
            (("days watched",), ("", 1)),
        ]
    )
    columns = [
        Column(("cohort",), "count"),
        DOSE,
        Column(("toxicities", "DLT"), "count") if is_by_cohort else TOXICITY,
        Column(names, "number", (units,)),
        *([Column(("patients", "n"), "count")] if is_by_cohort else []),
    ]
    total = ["Total", None, sum(row[2] for row in rows), None, 3 * cohorts]

    def read(path, decimal):
        data = read_escalation(Table(path, DataFile(decimal=decimal), TITE), TITE)
        every = (each for cohort in data.cohorts for each in cohort)
        return np.array([[p.arm, p.outcome > 0, 1 if p.outcome else p.watched] for p in every])

    return columns, rows, total if is_by_cohort else None, read, np.array(clean, float)


def assets(rng):
    rows, clean, is_outline = [], [], rng.random() < 0.3
    stages = rng.choice([("Phase 1", "Phase 2", "Phase 3", "Review"), ("Ph I", "IIb", "P3", "NDA")])
    for name in ("Alpha", "Bêta 2", "C-101")[: rng.randint(1, 3)]:
        payoff, own = rng.choice([450, 1200, 1100.5, 2000, 1234, 12000]), []
        for stage in stages[rng.randint(0, 2) :]:
            figures = [rng.choice(each) for each in ([4, 18, 130, 1.125, 1050], [1, 1.5, 2, 3])]
            figures += [rng.choice([0.3, 0.45, 0.655, 0.9]), rng.choice([60, 320, 1300])]
            clean.append([*figures, payoff])
            own.append(
                [None if own and is_outline else name, stage, *figures, None if own else payoff]
            )
        sums = np.array(clean[-len(own) :]).sum(0).tolist()
        subtotal = [own[-1][0], rng.choice(["Total", "Subtotal", "To launch"]), *sums[:2]]
        chance = round(float(np.prod([row[4] for row in own])), 2)
        rows += own + [[*subtotal, chance, None, None]] * (rng.random() < 0.3)
    money = (("", 1), ("$M", 1), ("$MM", 1), ("USD m", 1), ("$k", 1000), ("$bn", 0.001))
    columns = [
        Column(("Asset", "Program", "Project"), "text"),
        Column(("Stage", "Phase"), "text"),
        Column(("Cost",), "money", money),
        Column(("Duration",), "number", (("", 1), ("years", 1), ("months", 12))),
        Column(("PoS", "PTRS", "Probability of success"), "share", (("", 1), ("%", 100))),
        Column(("Patients",), "count"),
        Column(("Payoff", "NPV at launch"), "money", money),
    ]

    def read(path, decimal):
        listing = {"file": "any", "decimal": decimal}
        found, _ = read_assets(path, Portfolio(discount_rate=0.1, budgets=[9], asset_list=listing))
        return np.array(
            [[*list(s.values())[1:], a["payoffs"][0]["value"]] for a in found for s in a["stages"]]
        )

    total = ["Total", None, sum(row[0] for row in clean), None, None, None, None]
    return columns, rows, total, read, np.array(clean)


def check(kind, seeds, path):
    refused = 0
    for seed in seeds:
        columns, rows, total, read, clean = kind(random.Random(f"table {seed}"))
        form = saved(columns, rows, seed, total)
        path.write_bytes(form.content)
        try:
            found = read(path, None)
        except enpv.InputError:
            # The decimal mark is all that may be in doubt, so naming it must settle the matter.
            found, refused = read(path, form.decimal), refused + 1
        assert found == pytest.approx(clean, nan_ok=True, rel=1e-6), (seed, form)
    assert refused <= len(seeds) / 10


KINDS = pytest.mark.parametrize("kind", [by_patient, by_visit, by_arm, escalation, assets])


@KINDS
def test_the_result_is_the_clean_one_or_a_refusal(kind, tmp_path):
    check(kind, range(120), tmp_path / "table")


@pytest.mark.slow
@KINDS
def test_many_more_forms(kind, tmp_path):
    check(kind, range(120, 2000), tmp_path / "table")
