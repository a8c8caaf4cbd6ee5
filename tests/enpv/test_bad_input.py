import codecs
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import enpv
from enpv.study.paths import plain
from tests.studies import EXAMPLE, example

TEXT = EXAMPLE.read_text(encoding="utf-8")


def mistakes(tmp_path, text):
    path = tmp_path / "study.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    with pytest.raises(enpv.InputError) as caught:
        enpv.load_study(path)
    assert all(each.source == str(path) and each.fix for each in caught.value.mistakes)
    return caught.value.mistakes


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


EDITS = [
    (
        "cost_per_patient:",
        "cost_per_patiant:",
        "phase3.cost_per_patiant",
        "Did you mean cost_per_patient?",
    ),
    (
        "comparator_rate: 0.35",
        "comparator_rate: 1.4",
        "truth.safety[2].comparator_rate",
        "1 or less",
    ),
    (
        "count: 2\n    first_fraction: 0.5",
        "enrolled: [200, 500]\n    #",
        "design.looks.enrolled[1]",
        "last patient",
    ),
    ("{from: 90, to: 540", "{from: 600, to: 540", "search.space.design.patients.to", "empty"),
    ("margin: 0.6", "margin: 60%", "market.margin", "expected a number"),
    (
        "design.futility.below:",
        "design.futilty.below:",
        "search.space.design.futilty.below",
        "futility?",
    ),
    ("to: 0.9,", "to: 1.9,", "search.space.decision.go_probability.to", "1 or less"),
    ("- {scenario: flat", "- {scenario: falt", "constraints.go_rate[0].scenario", "flat"),
    ("0.39, 0.42]", "0.39]", "truth.efficacy[1].effect", "4 values for 5 doses"),
    ("seed: 1", "seed: -1", "simulation.seed", "0 or more"),
]


@pytest.mark.parametrize(("old", "new", "field", "words"), EDITS)
def test_one_mistake_is_told_once_with_its_line(tmp_path, old, new, field, words):
    text = TEXT.replace(old, new)
    (mistake,) = mistakes(tmp_path, text)
    assert (mistake.field, mistake.line) == (field, line_of(text, new))
    assert words in str(mistake)


def test_all_mistakes_are_told_at_once(tmp_path):
    text = TEXT.replace("weight: 0.35, shape", "weight: 0.45, shape")
    for old, new, _, _ in EDITS:
        text = text.replace(old, new)
    found = mistakes(tmp_path, text)
    assert {each.field for each in found} == {"truth.efficacy", *(edit[2] for edit in EDITS)}
    assert "sum to 1.1" in found[0].message


def test_a_misspelt_section_does_not_hide_mistakes_inside_it(tmp_path):
    text = TEXT.replace("timeline:", "timline:").replace(
        "patients_per_month: 20", "patients_per_month: 0"
    )
    assert [each.field for each in mistakes(tmp_path, text)] == [
        "timline",
        "timeline.patients_per_month",
    ]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"design.patients": 10**6}, "limit of 20,000"),
        ({"simulation.trials": 10**9}, "limit of 5,000,000"),
        ({"simulation.trials": 20}, "too few for 18 scenarios"),
        ({"doses": list(range(1, 100))}, "limit of 30"),
        ({"design.doses": [6, 7]}, "7 is not one of the study's doses"),
        ({"design.looks": {"months": [0.9]}}, "would see nobody"),
        ({"design.looks": {"months": [22]}}, "not before the last patient"),
        ({"design.looks": {"count": 1, "months": [9]}}, "does not use count"),
        ({"truth.comparator_effect": None}, "needs truth.comparator_effect"),
        ({"truth.sd": {"distribution": "normal", "mean": 2, "sd": 1}}, "reaches 0 or less"),
        ({"truth.sd": float("nan")}, "finite"),
        ({"truth.efficacy.weak.shape": "emax"}, "needs ed50"),
        ({"design.patients": True}, "expected a whole number"),
        ({"design.patient": 5}, "Did you mean patients?"),
        ({"truth.efficacy.9.weight": 0}, "no item '9'"),
        ({"format": 2}, "Use 1"),
        ({"search.space": {}}, "search space is empty"),
        ({"search.space.design.doses.at_least": 6}, "search space is empty"),
        ({"search.space": {"design.patients": {"one_of": [20, 30]}}}, "no design in it is valid"),
        (
            {"search.space": {"truth.sd": {"one_of": [1, 2]}}},
            "not something that a design can choose",
        ),
        ({"search.space.design.patients.step": 0.5}, "whole number"),
        ({"search.space.decision.go_probability.step": 0.0001}, "limit is 1,000"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(enpv.InputError) as caught:
        enpv.load_study(EXAMPLE, changes)
    assert words in str(caught.value)


BOMB = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 8)}]\n" for n in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("- 1", "not a study"),
        ("format: 2\nnew: 1", "newer enpv"),
        ("#" * 1_000_001, "limit of 1,000,000 bytes"),
        ("a: " + "[" * 5000, "limit of 20 levels"),
        (BOMB, "limit of 50,000 values"),
        ("a: &a 1\nb: [" + "*a, " * 1001 + "]", "limit of 1,000"),
        ("a: &a [*a]", "no finished anchor"),
        ("a: !!python/object/apply:os.getcwd []", "not supported"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a: [1, 2\nb: 3", "not valid YAML"),
        ("a:\n\tb: 1", "not valid YAML"),
        ("a: \x07", "control character"),
        ("name: µ".encode() + b"\xe9", "Save the file as UTF-8"),
        (TEXT + "name: again\n", "also on line"),
    ],
    ids=range(15),
)
def test_unreadable_files(tmp_path, text, words):
    assert words in str(mistakes(tmp_path, text)[0])


@pytest.mark.parametrize(
    "raw",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("0.035", "35e-3").replace("100000", "1.0e5").encode(),
        TEXT.replace("  placebo: {mean: 1.5, sd: 2}", "  placebo: &p {mean: 1.5, sd: 2}")
        .replace("first_dose: {mean: 1.5, sd: 2}", "first_dose: *p")
        .replace("{mean: 2.5, sd: 1}", "{sd: 1, <<: *p, mean: 2.5}")
        .encode(),
        f"---\n{TEXT}---\n".encode(),
    ],
    ids=range(8),
)
def test_other_spellings_read_the_same(tmp_path, raw):
    (tmp_path / "study.yaml").write_bytes(raw)
    assert enpv.load_study(tmp_path / "study.yaml") == enpv.load_study(EXAMPLE)


def test_a_scenario_may_be_called_null(tmp_path):
    text = TEXT.replace("name: flat", "name: null").replace("scenario: flat", "scenario: null")
    (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
    assert enpv.load_study(tmp_path / "study.yaml").truth.efficacy[0].name == "null"


def test_a_study_without_money_simulates_but_is_not_valued():
    study = example({"market": None, "phase3": None, "phase2_costs": None}, trials=100)
    assert enpv.simulate(study).result["trials"] == 100
    with pytest.raises(enpv.InputError, match="market: this section is needed"):
        enpv.value(study)


def places(node, path=()):
    children = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node)
        if isinstance(node, list)
        else ()
    )
    for key, child in children:
        yield (*path, key)
        yield from places(child, (*path, key))


DATA = json.dumps(plain(enpv.load_study(EXAMPLE, {"simulation.trials": 60})))
JUNK = st.sampled_from(
    [None, True, "x", -1, 0, 1, 0.5, 1e-12, 1e12, 7, [], {}, [[]], [1, "a"], {"a": 1}]
)


@pytest.mark.slow
@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(st.sampled_from(list(places(json.loads(DATA)))), JUNK), min_size=1, max_size=3
    )
)
def test_mangled_values_give_a_result_or_a_clear_error(edits):
    data = json.loads(DATA)
    for path, junk in sorted(edits, key=lambda edit: -len(edit[0])):
        node = data
        for key in path[:-1]:
            node = node[key]
        node[path[-1]] = json.loads(json.dumps(junk))
    try:
        result = enpv.value(data, workers=1)
    except enpv.InputError as error:
        assert all(each.message and each.fix for each in error.mistakes)
    else:
        assert json.loads(result.to_json())["result"]["enpv"]["se"] >= 0
        assert "eNPV" in repr(result)


@settings(max_examples=100)
@given(
    st.integers(0, len(TEXT)),
    st.integers(0, 40),
    st.text(":-[]{}&*!|>'\"%@#, \n\t1e.\\", max_size=4),
)
def test_mangled_text_gives_a_study_or_a_clear_error(tmp_path_factory, start, length, junk):
    path = tmp_path_factory.getbasetemp() / "mangled.yaml"
    path.write_text(TEXT[:start] + junk + TEXT[start + length :], encoding="utf-8")
    try:
        assert enpv.check(path).result["description"]["Design"]
    except enpv.InputError as error:
        assert all(each.line and each.fix for each in error.mistakes)
