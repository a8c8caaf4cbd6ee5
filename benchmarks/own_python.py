"""How closely the functions of examples/own_python.py agree with what they copy, and their speed.

Both meet the same patients, so each difference is paired. Times are the processor's, on one core.
"""

import runpy
import time
from pathlib import Path
from typing import Any

from workload import EXAMPLE

import enpv
from enpv.runs.execution import Simulated
from enpv.runs.progress import silent
from enpv.runs.workers import Workers
from trialsim.estimates import Array

EXAMPLES = Path(__file__).parents[1] / "examples"
TRIALS = 10_000
COPIES = {
    "analysis": "independent_arms",
    "interim_rule": "stop_when_clear",
    "decision_rule": "chance_of_csmu",
    "revenue": "revenue_by_table",
}


def timed(study: Any) -> tuple[Simulated, dict[str, Array], float]:
    Simulated.run(enpv.load_study(study, {"simulation.trials": 50}), Workers(1), silent)  # compiles
    start = time.process_time()
    run = Simulated.run(study, Workers(1), silent)
    figures = {"eNPV": run.values, "% go": 100.0 * run.go, "patients": 1.0 * run.readout.patients}
    return run, figures, TRIALS / (time.process_time() - start)


def compare(draws: int, functions: dict[str, str]) -> None:
    own = runpy.run_path(str(EXAMPLES / "own_python.py"))
    changes = own["BUILT_IN"] | {"simulation.trials": TRIALS, "analysis.draws": draws}
    study = enpv.load_study(EXAMPLE, changes)
    run, built_in, speed = timed(study)
    mean = run.truths.strata.mean
    cells = (
        "{} {mean:.2f} ± {se:.2f}".format(name, **mean(each)) for name, each in built_in.items()
    )
    print(f"built in, {draws:,} draws", *cells, f"{speed:,.0f} trials a second", sep=" | ")
    for keyword, name in functions.items():
        _, figures, speed = timed(enpv.load_study(study, **{keyword: own[name]}))
        gaps = (mean(figures[key] - built_in[key]) for key in figures)
        cells = ("{mean:+.2f} ± {se:.2f}".format(**gap) for gap in gaps)
        print(keyword, *cells, f"{speed:,.0f} trials a second", sep=" | ")


if __name__ == "__main__":
    compare(1024, COPIES)
    compare(16384, {"analysis": COPIES["analysis"]})
