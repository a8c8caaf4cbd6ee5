import pytest
from hypothesis import given
from hypothesis import strategies as st

import enpv
from enpv.study.differences import differences
from enpv.study.form import form_of, with_fields
from enpv.study.source import StudyText
from enpv.study.yaml_reader import parse_yaml
from enpv.templates import templates
from tests.studies import EXAMPLE

TEXT = EXAMPLE.read_text(encoding="utf-8")


def loaded(text):
    return enpv.load_study(StudyText(text, "study", {}))


@pytest.mark.parametrize("file", templates().values(), ids=lambda file: file.stem)
def test_a_form_sent_back_as_it_came_changes_nothing(file):
    text = file.read_text(encoding="utf-8")
    fields = form_of(text)
    assert len(fields) >= 5 and all(field.help for field in fields)
    again = with_fields(text, {field.path: field.value for field in fields})
    assert loaded(again) == loaded(text)
    assert again.count("#") == text.count("#")


def test_edits_reach_their_fields_alone():
    edits = {
        "design.doses": "9, 18",
        "truth.safety[1].non_tolerability": "0.1, 0.1, 0.1, 0.1, 0.2",
        "name": "A: #1",
    }
    changed = differences(loaded(TEXT), loaded(with_fields(TEXT, edits)))
    assert {each.path: each.second for each in changed} == {
        "design.doses": [9, 18],
        "truth.safety[1].non_tolerability": [0.1, 0.1, 0.1, 0.1, 0.2],
        "name": "A: #1",
    }


def test_a_comma_within_a_number_is_never_read_as_two():
    text = templates()["portfolio"].read_text(encoding="utf-8")
    with pytest.raises(enpv.InputError, match="'1,200'"):
        loaded(with_fields(text, {"portfolio.budgets": "900, 1,200"}))


@pytest.mark.slow
@given(
    st.text(st.characters(categories=("L", "N", "P", "S", "Zs"), max_codepoint=0x2FF), max_size=12)
)
def test_no_typing_spills_into_another_field(typed):
    before, after = (
        parse_yaml(with_fields(TEXT, {"truth.efficacy[0].weight": each}), "study").data
        for each in ("0", typed)
    )
    after["truth"]["efficacy"][0]["weight"] = 0
    assert after == before


def test_a_value_that_an_alias_repeats_is_not_in_the_form():
    text = (
        "format: 1\ntree:\n  stages: [&first {name: A, cost: 1}, {<<: *first, name: B}, {cost: 2}]"
    )
    assert [field.path for field in form_of(text)] == ["tree.stages[2].cost"]
