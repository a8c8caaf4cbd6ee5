"""What a Dask cluster costs and could gain: two worker processes on loopback against two threads.

Also the time that stays with the client, which no number of workers takes away.
"""

import time
from collections.abc import Iterator
from typing import Any

from distributed import LocalCluster
from workload import BINARY_EXAMPLE, EXAMPLE

import enpv

JOBS = {
    "value, neuropathic-pain": (enpv.value, EXAMPLE),
    "optimize, neuropathic-pain": (enpv.optimize, EXAMPLE),
    "optimize, delayed-binary": (enpv.optimize, BINARY_EXAMPLE),
}


def timed(command: Any, study: Any, **options: Any) -> tuple[float, dict[str, Any]]:
    start = time.perf_counter()
    result = command(study, **options).result
    return time.perf_counter() - start, result


def rows(address: str) -> Iterator[str]:
    for name, (command, study) in JOBS.items():
        for where in ({}, {"scheduler": address}):  # compiles, and loads the workers
            enpv.value(study, trials=2000, **where)
        local, here = timed(command, study, workers=2)
        clock = time.process_time()
        remote, there = timed(command, study, scheduler=address)
        own = time.process_time() - clock
        assert here == there
        yield f"{name:28} {local:8.1f} {remote:8.1f} {remote / local:6.2f} {own:10.1f}"


if __name__ == "__main__":
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        print(f"{'':28}  threads  cluster  ratio client CPU")
        for row in rows(cluster.scheduler_address):
            print(row, flush=True)
