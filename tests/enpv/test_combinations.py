"""Parts that make no sense together are refused, with the place and the reason."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import enpv
from enpv.study.paths import plain
from tests.enpv.test_bad_input import JUNK, places
from tests.studies import BINARY_EXAMPLE, EXAMPLE, binary_example, example
from tests.trialsim.jags.cases import CURVES, PRIORS
from tests.trialsim.test_mcp_mod import MCP_MOD

ITP = {"rate_per_month": {"mean": 0, "sd": 1}}
PAIN = [
    (
        {"analysis.unfinished": "bitp", "analysis.bitp": PRIORS["binary"]["bitp"]},
        "analysis.unfinished",
        "models a binary",
    ),
    ({"analysis.unfinished": "itp"}, "analysis.itp", "needs analysis.itp"),
    ({"analysis.model": "emax"}, "analysis.emax", "needs analysis.emax"),
    ({"analysis.sigma": None}, "analysis.sigma", "continuous endpoint needs"),
    ({"timeline.visit_months": None}, "analysis.unfinished", "there are none"),
    ({"truth.time_course": None}, "analysis.unfinished", "how responses build up"),
    ({"timeline.visit_months": [4, 8]}, "timeline.visit_months", "after the end of follow-up"),
    ({"timeline.visit_months": [0, 1]}, "timeline.visit_months[0]", "change from baseline"),
    ({"timeline.group_size": 5}, "timeline.group_size", "do not start in groups"),
    ({"truth.time_course.fractions": [0.5]}, "truth.time_course.fractions", "1 values for 2"),
    ({"truth.time_course.patient_sd": 1}, "truth.time_course.patient_sd", "does not use"),
    ({"truth.effect_scale": "log_odds"}, "truth.effect_scale", "has no log odds"),
    ({"truth.dropout": {"rate": 0, "by_dose": [0.1]}}, "truth.dropout.by_dose", "for 5 doses"),
    ({"design.looks": {"completers": [380]}}, "design.looks.completers[0]", "last patient"),
    (
        {"design.looks.months": [20], "timeline.decision_delay_months": 2},
        "design.looks.months[0]",
        "decided only after",
    ),
    (
        {"design.looks.months": [8, 9], "timeline.decision_delay_months": 2},
        "design.looks.months[1]",
        "before the decision",
    ),
    ({"design.allocation.target": "ed"}, "design.allocation.fraction", "needs fraction"),
    (
        {"analysis": MCP_MOD, "design.doses": [6, 18]},
        "analysis.mcp_mod.candidates[2]",
        "4 parameters",
    ),
    (
        {"decision.calibrate": {"scenario": "nil", "false_positive_rate": 0.1}},
        "decision.calibrate.scenario",
        "no scenario",
    ),
    ({"decision": {}}, "decision.go_probability", "missing"),
    ({"design.looks.last_fraction": 0.3}, "design.looks.count", "no more patients"),
    (
        {"search.space": {"timeline.follow_up_months": {"one_of": [3, 6]}}},
        "search.space.timeline.follow_up_months",
        "cost nothing",
    ),
]
BINARY = [
    ({"analysis.unfinished": "itp", "analysis.itp": ITP}, "analysis.unfinished", "Use bitp"),
    ({"truth.sd": 1}, "truth.sd", "does not use sd"),
    ({"truth.placebo": 12}, "truth.placebo", "between 0 and 1"),
    (
        {"truth.effect_scale": "difference", "truth.efficacy.modest.asymptote": 0.3},
        "truth.efficacy[0]",
        "outside 0 to 1",
    ),
    ({"phase3.planning_sd": 1}, "phase3.planning_sd", "does not use"),
    ({"design.futility.margin": 15}, "design.futility.margin", "15 points is 0.15"),
    ({"market.effect": [10, 30, 50, 70]}, "market.effect", "cannot differ by 70"),
    (
        {"search.space": {"market.effect": {"one_of": [[10, 30, 50, 70]]}}},
        "search.space",
        "cannot differ by 70",
    ),
    ({"analysis.placebo.sd": 1000}, "analysis.placebo", "surely 0 or 1"),
    ({"design.allocation.kind": "adaptive"}, "design.subset", "equal shares"),
    ({"design.subset.keep": 9}, "design.subset.keep", "only 8 doses"),
    ({"analysis.effective_dose": None}, "design.subset", "none is named"),
    ({"design.looks.months": [0.25]}, "design.looks.months[0]", "would see nobody"),
    ({"design.looks.enrolled": [181, 185]}, "design.looks.enrolled[1]", "no more patients"),
    ({"truth.time_course.fractions": [0.9] * 6}, "truth.time_course.fractions", "a baseline"),
]


@pytest.mark.parametrize(
    ("study", "changes", "field", "words"),
    [(EXAMPLE, *case) for case in PAIN] + [(BINARY_EXAMPLE, *case) for case in BINARY],
)
def test_nonsense_is_refused(study, changes, field, words):
    with pytest.raises(enpv.InputError) as caught:
        enpv.check(study, overrides=changes)
    (mistake,) = caught.value.mistakes
    assert mistake.field == field
    assert words in str(mistake)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"analysis.unfinished": "locf"}, "overconfident"),
        ({"analysis": MCP_MOD}, "may differ from alpha"),
        ({"truth.dropout.rate": 0.1}, "phase3.dropout"),
    ],
)
def test_doubtful_choices_get_a_caution(changes, words):
    (caution,) = enpv.check(example(changes, 10_000)).result["cautions"]
    assert words in caution


@pytest.mark.parametrize("model", CURVES)
def test_every_model_is_put_in_words(model):
    analysis = PRIORS["binary"] | {"model": model, "unfinished": "bitp", "effective_dose": {}}
    sentences = enpv.check(binary_example({"analysis": analysis})).result["description"]["Analysis"]
    assert "in log odds. Priors: placebo -1.5 (sd 1.5)" in sentences[0]
    assert ("hill" in sentences[0]) == (model == "sigmoid_emax")


DATA = json.dumps(plain(enpv.load_study(BINARY_EXAMPLE, {"simulation.trials": 12, "search": None})))
NEW_PLACES = [
    path
    for path in places(json.loads(DATA))
    if path[0] in ("truth", "analysis", "design", "timeline", "decision")
]


@pytest.mark.slow
@settings(max_examples=300)
@given(st.sampled_from(NEW_PLACES), JUNK)
def test_a_mangled_binary_study_gives_a_result_or_a_clear_error(path, junk):
    data = node = json.loads(DATA)
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = junk
    try:
        study = enpv.load_study(data)
    except enpv.InputError as error:
        assert all(each.message and each.fix for each in error.mistakes)
        return
    # Without BITP, this would only compile one more trial loop.
    if study.analysis.unfinished == "bitp":
        assert json.loads(enpv.value(study, workers=1).to_json())["result"]["enpv"]["se"] >= 0
