"""Print the tables on Gao's question for papers.md: python docs/gao_question.py"""

from pathlib import Path

import enpv
from enpv.runs.execution import Simulated
from enpv.runs.workers import Workers, all_cores
from enpv.study.paths import plain
from enpv.study.spec import Study
from enpv.study.words.phase2 import design_summary
from reports.numbers import number, percent

EXAMPLE = Path(__file__).parents[1] / "examples" / "neuropathic-pain.yaml"
METHODS = ("regression", "completers")
FRESH = {"simulation.seed": 3, "simulation.trials": 500_000}
THOROUGH = {"search.designs": 100, "search.trials": 12_000}
NO_LOOKS = dict.fromkeys(("design.looks", "design.futility", "design.success"))


def best_designs(study: Study) -> dict[str, Study]:
    """Each search's finalists meet both analyses in a run-off, so neither gains by search luck."""
    space = plain(study.search)["space"]
    adaptive = {"search.space.design.looks.count.from": 1}
    finalists = []
    for method in METHODS:
        result = enpv.optimize(study, overrides=adaptive | {"analysis.unfinished": method}).result
        finalists += [entry["design"] for entry in (result["best"], *result["runners_up"])]
    threshold = {"decision.go_probability": {"from": 0.3, "to": 0.9, "step": 0.005}}
    run_off = {
        "search.space": {"design": {"one_of": finalists}} | threshold,
        "design": finalists[0],
    }
    best = {
        method: enpv.optimize(
            study, seed=2, trials=200_000, overrides=run_off | {"analysis.unfinished": method}
        ).best
        for method in METHODS
    }
    fixed = {path: space[path] for path in ("design.patients", "design.doses")} | threshold
    best["fixed"] = enpv.optimize(
        study, seed=2, trials=200_000, overrides=NO_LOOKS | {"search.space": fixed}
    ).best
    best["no adaptive allocation"] = enpv.optimize(
        best["regression"],
        overrides={"design.allocation.kind": "fixed", "search.space": threshold},
    ).best
    return best


def main() -> None:
    designs, gains = [], []
    for profile in plain(enpv.load_study(EXAMPLE).truth.safety):
        certain = {"truth.safety": [profile | {"weight": 1}], "uncertain": None, "scenarios": None}
        study = enpv.load_study(EXAMPLE, certain | THOROUGH)
        values = {}
        for role, best in best_designs(study).items():
            run = Simulated.run(enpv.load_study(best, FRESH), Workers(all_cores()), lambda *_: None)
            go, mean = run.go, run.truths.strata.mean
            values[role] = run.true_value.expected_npv(go)
            rates = [
                number(mean(100.0 * (go & bad)))
                for bad in (run.true_value.below_csmu, run.true_value.unsafe)
            ]
            design = f"{design_summary(best)}; go at {percent(run.threshold)}"
            designs.append([profile["name"], role, design, number(mean(values[role])), *rates])
        rivals = ("fixed", "completers", "no adaptive allocation")
        gains.append(
            [
                profile["name"],
                *(number(mean(values["regression"] - values[r]), signed=True) for r in rivals),
            ]
        )
    for rows in (gains, designs):
        print(*(f"| {' | '.join(map(str, row))} |" for row in rows), "", sep="\n")


if __name__ == "__main__":
    main()
