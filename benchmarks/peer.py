"""What the benchmarks against a peer share: one core, alternating rounds, and the verdict."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
ROUNDS = 5


def run_r(script: str, job: dict[str, Any]) -> dict[str, Any]:
    """The script is given the path of `job` as JSON, and prints JSON with its `seconds`."""
    if shutil.which("Rscript") is None:
        sys.exit(
            "This needs R: apt-get install jags r-cran-rjags r-cran-jsonlite r-cran-dosefinding"
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.json")
        path.write_text(json.dumps(job), encoding="utf-8")
        done = subprocess.run(
            ["Rscript", script, path], cwd=HERE, stdout=subprocess.PIPE, check=True
        )
    return json.loads(done.stdout)


def race(
    ours: Callable[[], object], count: int, peer: Callable[[], dict[str, Any]]
) -> tuple[float, dict[str, Any]]:
    """`ours` does the work `count` times. Returns the median ratio, and the peer's last answer."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    ours()
    fast, slow = [], []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        ours()
        fast.append((time.perf_counter() - start) / count)
        answer = peer()
        slow.append(answer["seconds"])
    ratios = [theirs / mine for theirs, mine in zip(slow, fast, strict=True)]
    print(f"  enpv   {statistics.median(fast) * 1e6:10.1f} µs")
    print(f"  peer   {statistics.median(slow) * 1e3:10.1f} ms")
    print(f"  ratio  {statistics.median(ratios):10.0f}    ({min(ratios):.0f} to {max(ratios):.0f})")
    return statistics.median(ratios), answer
