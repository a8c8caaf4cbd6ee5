"""A variant is checked only where it has changed, and must be judged as a new study would be."""

import pickle

import pytest

import enpv
from enpv.study.paths import assign, plain
from tests.studies import EXAMPLE

STUDY = enpv.load_study(EXAMPLE)
CHANGES = [
    {"design.patients": 30},
    {"design.doses": [6, 7]},
    {"design.looks.count": 1, "design.futility.from_look": 3},
    {"timeline.patients_per_month": 500},
    {"timeline.visit_months": None},
    {"truth.efficacy.weak.effect": [0.1, 0.2]},
    {"truth.efficacy.weak.weight": 0.5},
    {"truth.comparator_effect": None},
    {"analysis.sigma": None},
    {"endpoint.kind": "binary"},
    {"phase3.doses": 2, "design.doses": [6]},
    {"simulation.trials": 10},
    {"market.margin": 0.5},
]


def from_scratch(changes):
    data = plain(STUDY) | {"search": None}
    for path, value in changes.items():
        assign(type(STUDY), data, path, value)
    return type(STUDY).model_validate(data)


@pytest.mark.parametrize("changes", CHANGES, ids=str)
def test_a_variant_has_the_flaws_of_a_study_built_afresh(changes):
    variant, flaws = STUDY.varied(changes)
    fresh = from_scratch(changes)
    assert flaws == list(fresh.flaws())
    assert plain(variant) == plain(fresh) | {"search": plain(STUDY.search)}


def test_a_flaw_outlives_a_change_elsewhere():
    broken, flaws = STUDY.varied({"design.doses": [6, 7]})
    assert flaws
    for each in (broken, pickle.loads(pickle.dumps(broken))):
        assert each.varied({"market.margin": 0.5})[1] == flaws
        assert each.varied({"design.doses": [6, 9]})[1] == []


def test_varying_leaves_the_study_as_it_was():
    STUDY.varied({"truth.efficacy.weak.effect.0": 0.2, "design.looks.count": 1})
    assert enpv.load_study(EXAMPLE) == STUDY
