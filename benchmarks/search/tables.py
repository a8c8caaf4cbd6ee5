"""Every design of a problem, simulated once on the same trials and kept trial by trial."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from problems import PROBLEMS

from enpv.runs.execution import Simulated
from enpv.runs.search_problem import StudyProblem
from enpv.runs.workers import Workers
from optimizer.problem import Candidate
from trialsim.escalation.characteristics import chose_unsafe, overdosed
from trialsim.estimates import Array

KEPT = Path(os.environ.get("ENPV_BENCHMARK_DIR", Path(__file__).parent / "kept"))
POPULATION = 40_000
_SEED = 987_654
_ROW = np.dtype(
    [
        ("sunk", np.float32),
        ("if_go", np.float32),
        ("passes", np.uint8),  # how many of the go thresholds
        ("false_go", np.bool_),
        ("unsafe_go", np.bool_),
        ("unsafe_selection", np.bool_),
        ("overdosed_patients", np.uint8),
    ]
)


def designs_of(problem: StudyProblem) -> list[Candidate]:
    """The whole space, with each design's fixed twin and the study's own design."""
    found = [problem.own]
    for point in (problem.own.point, *problem.designs.points()):
        found += filter(None, (problem.candidate(point), problem.candidate(point, fixed=True)))
    return list({candidate.key: candidate for candidate in found}.values())


def _rows(candidate: Candidate, thresholds: list[float]) -> Array:
    study, _ = candidate.study.varied({"simulation": {"trials": POPULATION, "seed": _SEED}})
    run = Simulated.run(study, Workers(1), lambda *_: None)
    rows, true_value = np.zeros(POPULATION, _ROW), run.true_value
    rows["sunk"], rows["if_go"] = true_value.sunk, true_value.if_go
    rows["passes"] = sum(run.evidence >= threshold for threshold in thresholds)
    rows["false_go"], rows["unsafe_go"] = true_value.below_csmu, true_value.unsafe
    if (escalated := run.stages.escalated) is not None:
        rows["unsafe_selection"] = chose_unsafe(study.utility, run.truths, escalated)
        rows["overdosed_patients"] = overdosed(study.utility, run.truths, escalated)
    return rows


def table_of(name: str) -> Array:
    """[design, trial], in the order of `designs_of`. It is made if it is not on disk."""
    path = KEPT / f"{PROBLEMS[name].table}.npy"
    if not path.exists():
        problem = StudyProblem(PROBLEMS[name].study(), Workers(1))
        designs = designs_of(problem)
        thresholds = [policy["decision.go_probability"] for policy in problem.policies]
        print(f"Simulating {len(designs):,} designs for {name}", flush=True)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            table = np.stack(list(pool.map(lambda each: _rows(each, thresholds), designs)))
        KEPT.mkdir(parents=True, exist_ok=True)
        np.save(path, table)
    return np.load(path, mmap_mode="r")
