"""A trial's analyses carry their sums on, and must find what a fresh analysis would."""

import numpy as np
import pytest

from tests.studies import example
from trialsim.analysis.longitudinal.methods import arm_data_of, new_method, summary_part
from trialsim.analysis.longitudinal.records import Records
from trialsim.analysis.model import ArmData
from trialsim.parallel.simulate import simulate_trials
from trialsim.readout import Fallback
from trialsim.truth.draw import draw_truths

VISITS = [1, 2, 3]


@pytest.mark.parametrize("method", ["completers", "locf", "regression"])
def test_sums_that_are_carried_on_equal_fresh_ones(method):
    study, rng = example({"analysis.unfinished": method}), np.random.default_rng(2)
    analysis, arms = study.analysis, study.arms()
    kept, fresh, ours = Records.empty(200, 3), Records.empty(200, 3), ArmData.empty(arms.size)
    summarise = summary_part(new_method(analysis, arms, VISITS), kept, ours)
    for serial in (1, 2):
        kept.serial[0], stays = serial, rng.choice([0, 1, 2, 3, 3, 3], 200)
        kept.arm[:] = fresh.arm[:] = rng.integers(0, arms.size, 200)
        kept.response[:] = fresh.response[:] = rng.normal(serial, 2, (200, 3))
        for enrolled, over in ((90, 55), (130, 101), (200, 200)):
            due = np.where(np.arange(200) < over, 3, 1)
            kept.counts[:] = fresh.counts[:] = enrolled, over
            kept.seen[:] = fresh.seen[:] = np.minimum(stays, due)
            summarise()
            expected = arm_data_of(analysis, arms, VISITS, fresh)
            assert expected.patients.all()
            for name in ("patients", "mean", "sum_of_squares"):
                assert getattr(ours, name) == pytest.approx(getattr(expected, name), rel=1e-9)


def test_a_look_that_sees_nobody_keeps_nothing_of_the_trial_before():
    changes = {
        "design.looks": {"months": [4]},
        "timeline.accrual": "poisson",
        "timeline.patients_per_month": 0.5,
        "timeline.follow_up_months": 1,
        "timeline.visit_months": [0.5],
        "design.patients": 30,
        "analysis.unfinished": "regression",
        "constraints": None,
    }
    study = example(changes)
    truths = draw_truths(study, 72, seed=1)
    together = simulate_trials(study, truths)
    apart = [simulate_trials(study, truths.only(trial)) for trial in range(72)]
    assert (together.fallbacks & Fallback.NO_FIT).any()
    for name in ("fallbacks", "assigned", "effect", "prob_csmu"):
        alone = np.concatenate([getattr(each, name) for each in apart])
        assert np.array_equal(getattr(together, name), alone), name
