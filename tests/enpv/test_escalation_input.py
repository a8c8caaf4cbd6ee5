import json
from functools import cache, reduce
from operator import getitem

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import enpv
from cli.main import main
from enpv.study.paths import plain
from tests.enpv.test_bad_input import JUNK, places
from tests.studies import ALONE, EXAMPLE, FIXTURES, escalating

TPA, STROKE, DOSING = "paediatric-tpa", "stroke-crm", "irinotecan"
CONTOUR = "escalation.efftox.contour"
CORNER = {"eff_at_no_tox": 0.4, "tox_at_full_eff": 0.2, "eff_mid": 0.40001, "tox_mid": 0.1999}
MCP_MOD = {
    "analysis.mcp_mod": {"candidates": [{"model": "emax", "ed50": 0.5}]},
    "analysis.model": "mcp_mod",
}


# The mistake is at the last field that is changed.
@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        (STROKE, {"escalation.crm.skeleton": [0.1, 0.2, 0.2, 0.3, 0.4, 0.5]}, "must rise"),
        (STROKE, {"escalation.crm.skeleton": [0.1, 0.2]}, "2 values for 6 doses"),
        (STROKE, {"escalation.start_dose": 3}, "not one of the study's doses"),
        (STROKE, {"escalation.controls_per_cohort": 0}, "no controls"),
        (STROKE, {"escalation.patients": 2000}, "limit of 1,000"),
        (STROKE, {"escalation.patients": 5}, "one cohort of 6"),
        (STROKE, {"escalation.placebo_crm.excess": 0.9}, "target of 1"),
        (STROKE, {"escalation.kind": "efftox", "escalation.efftox": None}, "needs efftox"),
        (STROKE, {"escalation.kind": "boin", "escalation.boin.p_toxic": 0.2}, "between"),
        (STROKE, {"escalation.hand_over.at_least": 4}, "at most 3"),
        (STROKE, MCP_MOD | {"escalation.hand_over": {"below": 2}}, "handed only 1"),
        (TPA, MCP_MOD, "Bayesian"),
        (TPA, {f"{CONTOUR}.eff_mid": 0.3}, "no contour"),
        (TPA, {f"{CONTOUR}.tox_mid": 0.2}, "no contour"),
        (TPA, {CONTOUR: CORNER}, "right angle"),
        (TPA, {"escalation.efftox.prior.sample_size": None}, "needs"),
        (TPA, {"escalation.kind": "crm", "escalation.crm.half_width": 0.2}, "outside 0 to 1"),
        (TPA, {"escalation.hand_over": {"below": 1}}, "no Phase 2"),
        (TPA, {"constraints.phase2_budget": 5}, "no Phase 2"),
        (TPA, {"utility": None}, "go/no-go needs"),
        (TPA, {"search.space.escalation.timeline.window_months": {"one_of": [1]}}, "cost nothing"),
        (DOSING, {"truth.exposure": None}, "true exposures"),
        (DOSING, {"truth.exposure.window": [25, 30]}, "does not hold"),
        (DOSING, {"escalation.dosing.ratio_scale": None}, "needs"),
        (DOSING, {"escalation.patients": 4}, "start-up"),
        (DOSING, {"escalation.kind": "three_plus_three", "truth.exposure.sd": 1}, "only individ"),
    ],
)
def test_a_mistake_names_its_place_and_fix(name, changes, words):
    with pytest.raises(enpv.InputError) as caught:
        escalating(name, changes)
    (mistake,) = caught.value.mistakes
    assert mistake.field == list(changes)[-1].removesuffix(".sd")
    assert words in str(mistake)


@pytest.mark.slow
@pytest.mark.parametrize("name", [TPA, STROKE, DOSING])
@settings(max_examples=100)
@given(data=st.data(), junk=JUNK)
def test_a_mangled_escalation_gives_a_result_or_a_clear_error(name, data, junk):
    study = json.loads(alone(name))
    *sections, last = data.draw(
        st.sampled_from([path for path in places(study) if {"escalation", "exposure"} & set(path)])
    )
    reduce(getitem, sections, study)[last] = junk
    try:
        run = enpv.simulate(study, workers=1)
    except enpv.InputError as error:
        assert all(each.message and each.fix for each in error.mistakes)
    else:
        assert json.loads(run.to_json())["result"]["escalation"]["overall"]["patients"]["mean"] > 0
        assert "Mean months" in repr(run)


@cache
def alone(name):
    return json.dumps(plain(escalating(name, ALONE, 24)))


def test_escalation_s_keys_need_escalation_and_its_value_needs_its_costs():
    with pytest.raises(enpv.InputError, match="no escalation does not use overdosed_patients"):
        enpv.check(EXAMPLE, overrides={"constraints.overdosed_patients": 2})
    with pytest.raises(enpv.InputError, match="escalation_costs: this section is needed"):
        enpv.value(escalating(TPA, {"escalation_costs": None}))


def test_an_early_response_for_efftox_is_pointed_out():
    efftox = plain(escalating(TPA).escalation.efftox)
    efftox["prior"] |= {"efficacy": [0.4] * 6, "toxicity": [0.2] * 6}
    changes = {"kind": "efftox", "efftox": efftox, "timeline.response_months": 1}
    study = escalating(STROKE, {f"escalation.{key}": each for key, each in changes.items()}, 5000)
    (caution,) = enpv.check(study).result["cautions"]
    assert "flatters EffTox" in caution


def test_a_prior_that_cannot_meet_its_means_is_pointed_out():
    run = enpv.pathways(escalating(TPA, {"escalation.efftox.prior.efficacy": [0.1, 0.7, 0.7, 0.1]}))
    assert "misses the elicited efficacy" in repr(run)


def test_pathways_go_on_from_the_cohorts_so_far(tmp_path):
    study = escalating(
        STROKE, {"escalation.kind": "three_plus_three", "escalation.controls_per_cohort": 0}
    )
    run = enpv.pathways(study, after="1nnn 2NTN", cohorts=2, out=tmp_path / "run")
    steps = {
        step["path"]: (step["next"], step["selected"]) for step in run.result["pathways"]["steps"]
    }
    assert (steps["2NNN"], steps["2NNT"]) == ((3, 2), (1, 1))
    assert (steps["2NNN 3NTT"], steps["2NNT 1NNT"], steps["2NNT 1NTT"]) == (
        (None, 2),
        (None, 1),
        (None, None),
    )
    assert len(steps) == len(run.tables["pathways"]) == 20
    assert "Cohort 4" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("path", "options", "words"),
    [
        (TPA, ["--after", "2NX"], "'2NX' is not a cohort"),
        (TPA, ["--after", "7NN"], "the study has 4 doses"),
        (TPA, ["--after", "0NN"], "follow no cohort"),
        (TPA, ["--after", "+2NN"], "follow no cohort"),
        (TPA, ["--after", "2" + "N" * 1001], "at most 1,000"),
        (TPA, ["--cohorts", "9"], "Use 1 to 4"),
        (DOSING, [], "no dose levels"),
        ("neuropathic-pain", [], "escalation: this section is needed"),
    ],
)
def test_bad_pathway_requests(path, options, words, tmp_path):
    arguments = [
        "pathways",
        str(FIXTURES / f"{path}.yaml"),
        "--out",
        str(tmp_path / "run"),
    ]
    done = CliRunner().invoke(main, arguments + options)
    assert done.exit_code == 2
    assert words in done.stderr
    assert not (tmp_path / "run").exists()
