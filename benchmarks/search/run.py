"""Compare searches on problems whose best design is known: python benchmarks/search/run.py

The rivals need `pip install optuna torch`. Tables and rivals' answers take about an hour on two
cores, and are kept in kept/: delete it if the simulator changes. Exits 1 if a target is missed.
"""

import json
import math
import statistics
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

from ours import run_ours
from problems import PROBLEMS
from replay import World
from rivals import RIVALS, run_rival
from tables import KEPT, table_of
from threadpoolctl import threadpool_limits

OURS, SEEDS = "enpv", range(1, 21)
MOST_REGRET, MOST_BROKEN, MOST_BIAS_SE = 0.005, 1 / 20, 3


def _kept(name: str, make: Callable[[], Any]) -> Any:
    path = KEPT / f"{name}.json"
    if not path.exists():
        with threadpool_limits(1):
            path.write_text(json.dumps(make()))
    return json.loads(path.read_text())


def answer(problem: str, method: str, seed: int) -> dict[str, Any]:
    world = partial(World, problem, seed)
    limits = PROBLEMS[problem].limits(seed).get("constraints.false_go")
    best = {"best": _kept(f"{problem.partition(',')[0]} best {limits}", lambda: world().optimum())}
    if method == OURS:
        return best | run_ours(world(), seed)
    return best | _kept(f"{problem} {method} {seed}", lambda: run_rival(method, world(), seed))


def summary(answers: list[dict[str, Any]]) -> dict[str, float]:
    """A design that breaks a limit earns no credit for being worth more than the best."""
    regrets = [max(1 - each["true"] / each["best"], 0) for each in answers]
    errors = [(each["reported"]["mean"] - each["true"]) / each["best"] for each in answers]
    return {
        "median": statistics.median(regrets),
        "mean": statistics.mean(regrets),
        "worst": max(regrets),
        "broken": sum(not each["is_met"] for each in answers),
        "bias": statistics.mean(errors),
        "bias_se": statistics.stdev(errors) / math.sqrt(len(errors)),
        "trials": max(each["trials"] for each in answers),
    }


def main() -> int:
    missed = False
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for problem in PROBLEMS:
            rows = {}
            print(f"\n{problem}: {len(table_of(problem)):,} designs")
            print(f"{'':22} regret: median    mean   worst  broken            bias  most trials")
            for method in (OURS, *RIVALS):
                row = rows[method] = summary(
                    list(pool.map(partial(answer, problem, method), SEEDS))
                )
                print(
                    f"{method:29} {row['median']:7.2%} {row['mean']:7.2%} {row['worst']:7.2%} "
                    f"{row['broken']:7} {row['bias']:+7.2%} ± {row['bias_se']:.2%} "
                    f"{row['trials'] / 1e6:6.2f}M",
                    flush=True,
                )
            own = rows[OURS]
            target = min(MOST_REGRET, *(row["median"] for row in rows.values()))
            missed |= own["median"] > target
            missed |= own["worst"] > PROBLEMS[problem].most_regret
            missed |= own["trials"] > PROBLEMS[problem].trials
            missed |= own["broken"] > MOST_BROKEN * len(SEEDS)
            missed |= abs(own["bias"]) > MOST_BIAS_SE * own["bias_se"]
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
