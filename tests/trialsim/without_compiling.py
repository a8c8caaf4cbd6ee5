"""Small runs of every kind of study. As a script, it prints the results of those it is named."""

import json
import sys
from functools import partial

import enpv
from tests.enpv.test_decide_replays_simulated_trials import NARROWING
from tests.studies import EXAMPLE, binary_example, escalating, escalation_alone, example
from tests.trialsim.escalation.test_every_design import BY_LEVEL, sections
from tests.trialsim.jags.cases import CURVES, PRIORS
from tests.trialsim.test_mcp_mod import MCP_MOD

TRIALS = 10
_NO_SUBSET = {"design.subset": None, "analysis.unfinished": "completers"}
_TITE = sections(4)["crm"] | {"time_to_event": True, "model": "logistic"}
_BINARY_MCP_MOD = MCP_MOD | {"mcp_mod": MCP_MOD["mcp_mod"] | {"target_effect": 0.15}}
_SMALL_EFFTOX = {"patients": 4, "cohort_size": 1, "efftox": sections(4)["efftox"] | {"draws": 1024}}
_TIMED = {"timeline.accrual": "poisson", "truth.dropout": {"rate": 0.1}}


def _one_truth(effect):
    return {
        "truth.efficacy": [{"name": "rising", "shape": "linear", "max_effect": effect}],
        "truth.safety": [{"name": "safe", "shape": "linear", "max_rate": 0.3}],
        "constraints": None,
        "scenarios": None,
        "analysis.draws": 256,
    }


def _pain(changes):
    return enpv.simulate(example(_one_truth(0.9) | changes, TRIALS))


def _binary(changes):
    return enpv.simulate(binary_example(_one_truth(1.5) | changes, TRIALS))


def _programme(name):
    study = escalating(name)
    return enpv.simulate(study, trials=max(study.least_trials, TRIALS))


def _curve(name, endpoint):
    priors = PRIORS[endpoint]
    section = name.removeprefix("sigmoid_")
    return {"analysis.model": name, f"analysis.{section}": priors[section]}


def _escalation(kind, changes=None):
    plan = {"kind": kind, "patients": 18, "controls_per_cohort": int(kind == "placebo_crm")}
    plan = sections(4) | plan | (changes or {})
    return enpv.simulate(escalation_alone(plan, [0.05, 0.2, 0.3, 0.5], trials=TRIALS))


def _interim(changes):
    return enpv.decide(
        EXAMPLE, EXAMPLE.with_name("neuropathic-pain-interim.csv"), overrides=changes
    )


RUNS = {
    **{name: partial(_pain, _curve(name, "continuous")) for name in CURVES},
    **{f"binary {name}": partial(_binary, _NO_SUBSET | _curve(name, "binary")) for name in CURVES},
    "mcp_mod": partial(_pain, {"analysis": MCP_MOD}),
    "binary mcp_mod": partial(_binary, _NO_SUBSET | {"analysis": _BINARY_MCP_MOD}),
    "dropping": partial(_pain, NARROWING | {"truth.efficacy.rising.max_effect": 0.6}),
    "large arms": partial(_pain, {"design.patients": 5000, "timeline.patients_per_month": 200}),
    "locf": partial(_pain, _TIMED | {"analysis.unfinished": "locf"}),
    "regression": partial(_pain, _TIMED | {"analysis.unfinished": "regression"}),
    "itp": partial(
        _pain,
        {
            "design.looks.count": 1,
            "analysis.at_end": "completers",
            "analysis.unfinished": "itp",
            "analysis.itp": PRIORS["continuous"]["itp"],
        },
    ),
    "bitp and a subset": partial(
        _binary, {"design.doses": [15, 80, 200, 600], "design.subset.keep": 3}
    ),
    **{kind: partial(_escalation, kind) for kind in BY_LEVEL if kind != "efftox"},
    "efftox": partial(_escalation, "efftox", _SMALL_EFFTOX),
    "tite": partial(_escalation, "crm", {"crm": _TITE, "timeline": {"accrual": "poisson"}}),
    "individualised dosing": partial(_programme, "irinotecan"),
    "escalation and phase 2": partial(_programme, "stroke-crm"),
    "decide": partial(_interim, {}),
    "decide by mcp_mod": partial(_interim, {"analysis": MCP_MOD}),
    "pathways": lambda: enpv.pathways(escalating("stroke-crm"), cohorts=1),
}

if __name__ == "__main__":
    print(json.dumps({name: RUNS[name]().result for name in sys.argv[1:]}))
