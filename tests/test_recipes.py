"""The recipes of docs/architecture.md: a stage and an endpoint family, each from new files."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from tests.studies import ROOT, copy_the_source, near

pytestmark = pytest.mark.slow

PILOT = {
    "pilot": {"patients": 12, "most_toxicities": 3, "months": 6},
    "pilot_costs": {"fixed": 1, "per_patient": 0.25},
}
# Exacerbations in a year: 3 on placebo and 2.4 at every dose, with a linear contrast on their log.
STUDY = {
    "format": 1,
    "doses": [10, 20],
    "endpoint": {"kind": "count", "better": "lower"},
    "truth": {
        "placebo": 3,
        "efficacy": [{"name": "works", "effect": [0.3, 0.6]}],
        "safety": [{"name": "safe", "non_tolerability": [0.1, 0.2]}],
    },
    "analysis": {
        "model": "mcp_mod",
        "mcp_mod": {"alpha": 0.025, "candidates": [{"model": "linear"}]},
    },
    "utility": {
        "effect": [[0, 0], [0.5, 1]],
        "non_tolerability": [[0.3, 1], [0.6, 0]],
        "csmu": 0.3,
        "unsafe_above": 0.5,
    },
    "design": {"doses": [20], "patients": 200},
    "timeline": {"setup_months": 3, "patients_per_month": 20, "follow_up_months": 12},
    "decision": {"rule": "effect", "margin": 0, "go_probability": 0.5},
    "phase2_costs": {"fixed": 4, "per_patient": 0.05},
    "phase3": {
        "size": "fixed",
        "per_arm": 150,
        "min_per_arm": 100,
        "max_per_arm": 200,
        "trials": 1,
        "setup_months": 6,
        "patients_per_month": 50,
        "follow_up_months": 12,
        "review_months": 12,
        "fixed_cost": 20,
        "cost_per_patient": 0.05,
        "approval_probability": 0.9,
    },
    "market": {
        "effect": [0, 1],
        "non_tolerability": [0, 1],
        "fifth_year_revenue": [[200, 600], [200, 600]],
        "patent_years": 14,
        "erosion_per_year": 0.5,
        "discount_rate": 0.1,
        "margin": 0.6,
        "launch_cost": 30,
    },
    "simulation": {"trials": 20_000},
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a command in a copy of the source that has the new files and the two new lines."""
    tree = tmp_path_factory.mktemp("recipes")
    copy_the_source(tree)
    shutil.copytree(ROOT / "tests" / "recipes" / "count", tree / "trialsim" / "families" / "count")
    recipe = (ROOT / "docs" / "architecture.md").read_text("utf-8").partition("## Adding a stage")
    files = re.findall(r"`([\w/]+/pilot\w*\.py)`.*?```python\n(.*?)```", recipe[2], re.DOTALL)
    assert len(files) == 3
    for path, source in files:
        (tree / path).write_text(source, "utf-8")
    for folder, after, line in (("families", "binary", "count"), ("stages", "escalation", "pilot")):
        listing = tree / "trialsim" / folder / "__init__.py"
        text = listing.read_text("utf-8").replace(f'"{after}",\n', f'"{after}",\n    "{line}",\n')
        listing.write_text(text, "utf-8")

    def command(name, changes, *arguments):
        work = tmp_path_factory.mktemp(name)
        (work / "study.yaml").write_text(json.dumps(STUDY | changes))
        main = [sys.executable, "-c", "from cli.main import main; main()"]
        options = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(tree)}}
        words = [*main, name, "study.yaml", *arguments, "--json", "--out", "run"]
        result = json.loads(subprocess.check_output(words, **options))["result"]
        subprocess.check_output([*main, "report", "run", "--format", "xlsx"], **options)
        return result, (work / "run" / "report.html").read_text("utf-8")

    return command


def test_a_count_has_the_power_of_poisson_tests(run):
    result, _ = run("value", {})
    placebo, treated = np.meshgrid(np.arange(200, 400), np.arange(150, 350))
    chance = stats.poisson.pmf(placebo, 300) * stats.poisson.pmf(treated, 240)
    wald = np.log(placebo / treated) / np.sqrt(1 / placebo + 1 / treated)
    assert near(result["overall"]["prob_signal"], chance[wald > stats.norm.ppf(0.975)].sum())
    power = stats.norm.cdf(0.6 / np.sqrt(5.4 / 150) - stats.norm.ppf(0.975))
    assert result["given_go"]["prob_phase3_success"]["mean"] == pytest.approx(power)


def test_a_count_is_decided_by_its_own_likelihood(run, tmp_path):
    rows = [f"{dose},{mean + step}" for dose, mean in ((0, 3), (20, 2)) for step in [-1, 1] * 50]
    (tmp_path / "counts.csv").write_text("\n".join(["dose,response", *rows]))
    result, page = run("decide", PILOT, tmp_path / "counts.csv")
    wald = np.log(300 / 200) / np.sqrt(1 / 300 + 1 / 200)
    assert result["mcp_mod"]["tests"][0]["statistic"] == pytest.approx(wald)
    assert result["decision"]["action"] == "go" and "log mean" in page
    assert result["phase3"]["elapsed_months"] == 6 + 3 + 10 + 12


def test_a_pilot_costs_its_money_and_time_and_ends_some_programmes(run):
    result, page = run("value", PILOT)
    delayed, _ = run("value", {"timeline": STUDY["timeline"] | {"setup_months": 9}})
    passes, force = stats.binom.cdf(3, 12, 0.2), np.log(1.1)

    def spread(cost, start, end):
        return cost * (np.exp(-force * start) - np.exp(-force * end)) / (force * (end - start))

    (pilot,), values = result["other_stages"], result["present_values"]
    assert near(pilot["prob_goes_on"], passes)
    assert values["pilot"]["mean"] == pytest.approx(-spread(4, 0, 0.5))
    assert near(values["phase2"], -passes * spread(14, 0.5, 31 / 12))
    later = delayed["enpv"]["mean"] - delayed["present_values"]["phase2"]["mean"]
    assert near(result["enpv"], passes * (later - spread(14, 0.5, 31 / 12)) - spread(4, 0, 0.5))
    assert "A pilot of 12 patients, then a Phase 2 of" in page and ">Pilot<" in page


def test_a_search_varies_the_pilot(run):
    space = {"pilot.most_toxicities": {"one_of": [1, 3, 12]}, "design.patients": {"one_of": [200]}}
    result, page = run("optimize", PILOT | {"search": {"space": space}}, "--trials", "2000")
    # The drug is known to be safe, so the best pilot is the one that never stops it.
    assert result["best"]["settings"]["pilot.most_toxicities"] == 12
    assert "over 12 toxicities" in page


@pytest.mark.parametrize(("toxicities", "action"), [(3, "continue"), (4, "stop")])
def test_a_pilot_s_data_are_decided_by_its_rule(run, tmp_path, toxicities, action):
    rows = ["20,yes"] * toxicities + ["20,no"] * (12 - toxicities)
    (tmp_path / "pilot.csv").write_text("\n".join(["dose,toxicity", *rows]))
    result, page = run("decide", PILOT, tmp_path / "pilot.csv")
    assert result["decision"]["action"] == action
    assert f"{toxicities} of 12 patients did not tolerate the dose." in page
