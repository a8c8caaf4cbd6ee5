"""Sharing trials among designs must give just what simulating each in full gives."""

import itertools

import numpy as np
import pytest

from enpv.runs import shared_trials
from enpv.runs.shared_trials import SharedTrials
from enpv.runs.workers import Workers
from tests.studies import example
from trialsim.truth.draw import draw_truths

TRIALS = 300


class CountingWorkers(Workers):
    simulated = 0

    def run(self, setting, truths, *options):
        self.simulated += len(truths.keys)
        return super().run(setting, truths, *options)


@pytest.mark.parametrize(("room", "most_simulated"), [(100, 0.7), (2, 0.9), (0, 1)])
def test_shared_trials_are_those_of_a_full_simulation(monkeypatch, room, most_simulated):
    monkeypatch.setattr(shared_trials, "_KEPT_TRIALS", room * TRIALS)
    study = example({"design.doses": [9, 18]})
    paths = ("design.patients", "design.futility.below", "design.success.above")
    studies = [
        study.varied(dict(zip(paths, values, strict=True)))[0]
        for values in itertools.product((300, 420), (0.02, 0.3, 0.1), (0.99, 0.8))
    ]
    truths, workers = draw_truths(study, TRIALS, 1), CountingWorkers(1)
    shared = SharedTrials(truths, workers)
    found = [*shared.run_each(studies[:8]), *shared.run_each(studies[8:])]
    assert workers.simulated <= most_simulated * TRIALS * len(studies)
    for design, stages in zip(studies, found, strict=True):
        in_full = Workers(1).run(design, truths).arrays()
        assert stages.arrays().keys() == in_full.keys()
        for path, array in stages.arrays().items():
            np.testing.assert_array_equal(array, in_full[path], err_msg=path)
