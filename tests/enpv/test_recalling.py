"""Trials that are recalled must be the very trials that a new simulation gives."""

import numpy as np
import pytest

import enpv
from enpv.runs.governance.drivers import context_figures
from enpv.runs.recalling import Recalling
from enpv.runs.workers import Workers
from tests.studies import EXAMPLE, FIXTURES
from trialsim.truth.draw import draw_truths


class Counting(Workers):
    simulated = 0

    def run(self, setting, truths, decides=True, advance=None):
        self.simulated += len(truths.keys)
        return super().run(setting, truths, decides, advance)


def simulated_again(study, changes):
    """Which trials have an inert drug, and how many the variant had to simulate."""
    variant, flaws = study.varied(changes)
    assert not flaws
    recalling, before = Recalling(counting := Counting(1)), draw_truths(study, 120, 1)
    recalling.run(study, before)
    truths = draw_truths(variant, 120, 1, counts=before.strata.counts)
    recalled, fresh = recalling.run(variant, truths), Workers(1).run(variant, truths)
    assert recalled.drawn is truths and recalled.arrays().keys() == fresh.arrays().keys()
    for path, array in fresh.arrays().items():
        np.testing.assert_array_equal(recalled.arrays()[path], array, path)
    return truths.is_inert, counting.simulated - 120


def test_a_weaker_drug_leaves_the_inert_trials_as_they_were():
    is_inert, again = simulated_again(enpv.load_study(EXAMPLE), {"truth.effect_factor": 0.6})
    assert 0 < again == (~is_inert).sum() < 120


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"truth.efficacy.flat.weight": 0.25, "truth.efficacy.weak.weight": 0.2}, 0),
        ({"truth.sd": 3}, 120),
        ({"truth.time_course.correlation": 0.2}, 120),
        ({"timeline.patients_per_month": 10}, 120),
    ],
    ids=str,
)
def test_only_what_reaches_a_trial_has_it_simulated_again(changes, expected):
    assert simulated_again(enpv.load_study(EXAMPLE), changes)[1] == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", ["irinotecan", "paediatric-tpa", "stroke-crm", "delayed-binary"])
def test_every_kind_of_stage_is_recalled_exactly(name):
    study = enpv.load_study(FIXTURES / f"{name}.yaml")
    assert simulated_again(study, {"truth.effect_factor": 0.8})[1] <= 120


def test_the_tornado_builds_on_the_run_s_own_trials():
    study = enpv.load_study(EXAMPLE, {"simulation.trials": 1500})
    run = Workers(1).run(study, draw_truths(study, 1500, study.simulation.seed))
    afresh, recalling = Counting(1), Counting(1)
    assert context_figures(study, recalling, run) == context_figures(study, afresh)
    assert afresh.simulated - recalling.simulated == 1000
