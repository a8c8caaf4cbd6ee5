"""Print the tables of escalation-results.md: python docs/escalation_tables.py"""

from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import enpv
from enpv.runs.execution import Simulated
from enpv.runs.workers import Workers, all_cores
from enpv.study.paths import plain
from enpv.study.spec import BaseStudy
from reports.numbers import chance, number
from trialsim.escalation.dosing.exposures import Exposures
from trialsim.escalation.dosing.population import squared_errors
from trialsim.estimates import estimate

EXAMPLES = Path(__file__).parents[1] / "examples"
TRIALS = 100_000
ALONE = dict.fromkeys(("design", "timeline", "phase2_costs", "decision", "escalation.hand_over"))
KINDS = ("three_plus_three", "boin", "crm", "efftox")
Rows = Iterator[Iterable[object]]


def study_of(name: str, changes: dict[str, Any]) -> BaseStudy:
    settings = {"search": None, "uncertain": None, "simulation.trials": TRIALS}
    return enpv.load_study(EXAMPLES / f"{name}.yaml", settings | changes)


def run_of(study: BaseStudy) -> Simulated:
    return Simulated.run(study, Workers(all_cores()), lambda *_: None)


def misjudged_controls() -> Rows:
    """Both designs expect 15% in controls, and seek ten points more: dose 3 in every case."""
    excess, yardstick = np.array([0.01, 0.04, 0.10, 0.19, 0.30, 0.42]), {"escalation.target": 0.25}
    designs = {
        "fixed target, 30 patients": {"kind": "crm", "patients": 30, "controls_per_cohort": 0},
        "fixed target, 60 patients": {"kind": "crm", "patients": 60, "controls_per_cohort": 0},
        "controlled, 30 and 30 controls": {"patients": 60},
    }
    for control in (0.05, 0.15, 0.25, 0.35):
        safety = {"name": "true", "placebo_rate": control, "non_tolerability": control + excess}
        for name, design in designs.items():
            changes = {f"escalation.{key}": each for key, each in design.items()}
            run = run_of(
                study_of("stroke-crm", ALONE | yardstick | changes | {"truth.safety": [safety]})
            )
            selected, mean = run.stages.escalated.selected, run.truths.strata.mean
            choices = (selected < 0, (selected >= 0) & (selected < 2), selected == 2, selected > 2)
            yield f"{control:.0%}", name, *(chance(mean(each), 1) for each in choices)


def whelan() -> Rows:
    """The four scenarios that follow the paper, each with exactly its table."""
    pairs = [each | {"weight": 0.25} for each in plain(study_of("paediatric-tpa", {}).truth.pairs)]
    exact = {f"truth.efficacy.{pair['efficacy']}.scale": None for pair in pairs[:4]}
    changes = {"truth.placebo": 0.1, "truth.pairs": pairs[:4], "decision": None}
    study = study_of("paediatric-tpa", exact | changes)
    for scenario in enpv.simulate(study).result["escalation"]["scenarios"]:
        truths = zip(scenario["true_effect"], scenario["true_toxicity"], strict=True)
        yield (
            scenario["name"],
            "true",
            *(f"{0.1 + e['mean']:.2f}, {t['mean']:.2f}" for e, t in truths),
            "",
        )
        yield (
            "",
            "selected",
            *(chance(each, 1) for each in (*scenario["prob_selected"], scenario["prob_no_dose"])),
        )
        yield "", "patients", *(number(each, 2) for each in scenario["patients_by_dose"]), ""


def eigenvalue_constraint() -> Rows:
    def errors_and_share(changes: dict[str, Any]) -> tuple[Any, Any, Any]:
        study = study_of("irinotecan", ALONE | {"escalation.cohort_size": 1} | changes)
        run = run_of(study)
        exposures, escalated = (
            Exposures.of(study.truth.exposure, run.truths.keys),
            run.stages.escalated,
        )
        errors = squared_errors(exposures, study.escalation.dosing, escalated.line, study.doses[0])
        within = run.truths.strata.mean(escalated.exposed[:, 1] / escalated.patients)
        return errors, within, run.truths.strata

    for patients, (start_up, spread) in product((40, 100), ((6, 0.25), (3, 0.05), (3, 0.02))):
        plan = {"patients": patients, "dosing.start_up": start_up, "dosing.start_up_spread": spread}
        plan = {f"escalation.{key}": each for key, each in plan.items()}
        lsr, lsr_within, strata = errors_and_share(plan | {"escalation.kind": "lsr"})
        errors, within, _ = errors_and_share(plan)
        ratio = strata.weighted_mean(errors / lsr, lsr)
        yield (
            patients,
            f"{start_up}, ± {spread}",
            *(number(strata.mean(1000 * each)) for each in (lsr, errors)),
            *(
                chance(each, 1)
                for each in (estimate(1 - ratio["mean"], ratio["se"]), lsr_within, within)
            ),
        )


def four_designs() -> Rows:
    """Each has the go threshold that is best for it within the limit on false go."""
    threshold = {"decision.go_probability": {"from": 0.1, "to": 0.8, "step": 0.025}}
    values = {}
    for kind in KINDS:
        changes = {
            "escalation.kind": kind,
            "constraints": {"false_go": 0.08},
            "search.space": threshold,
        }
        best = enpv.optimize(study_of("paediatric-tpa", changes)).best
        run = run_of(enpv.load_study(best, {"simulation.seed": 2}))
        result, values[kind] = (
            run.value_figures(),
            run.values,
        )
        overall, gain = result["escalation"]["overall"], values[kind] - values["three_plus_three"]
        yield (
            kind,
            f"{run.threshold:.1%}",
            number(result["enpv"]),
            number(run.truths.strata.mean(gain), signed=True),
            *(number(overall[key], 2) for key in ("patients", "months", "overdosed_patients")),
            chance(overall["prob_unsafe_selection"], 1),
            chance(result["prob_launch"], 1),
        )


def each_at_its_best() -> Rows:
    for kind in KINDS:
        changes = {"escalation.kind": kind, "search.space.escalation.kind": None, "uncertain": None}
        best = enpv.optimize(EXAMPLES / "paediatric-tpa.yaml", overrides=changes).result["best"]
        settings = {
            path.rpartition(".")[2]: each for path, each in best["settings"].items() if each
        }
        yield kind, settings, number(best["enpv"]), "met" if best["feasible"] else "not met"


if __name__ == "__main__":
    for table in (
        misjudged_controls,
        whelan,
        eigenvalue_constraint,
        four_designs,
        each_at_its_best,
    ):
        print(*(f"| {' | '.join(map(str, row))} |" for row in table()), "", sep="\n", flush=True)
