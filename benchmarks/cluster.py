"""What a Dask cluster costs and could gain: two worker processes on loopback against two threads.

The client's share is its processor time over that of the client and the workers together. The
script exits 1 if that is 2% or more for any job. The serial share also counts the job that directs
the run from one worker, and the scheduler: no number of workers takes that part away.

    python benchmarks/cluster.py [--small]
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import psutil
from distributed import Client
from workload import BINARY_EXAMPLE, EXAMPLE

import enpv
from enpv.runs.cluster import Cluster
from enpv.runs.workers import Workers

JOBS = {
    "value, neuropathic-pain": (enpv.value, EXAMPLE),
    "optimize, neuropathic-pain": (enpv.optimize, EXAMPLE),
    "optimize, delayed-binary": (enpv.optimize, BINARY_EXAMPLE),
}
WARM_UP = {"simulation.trials": 600, "search.trials": 300, "search.designs": 12}
SMALL = {"simulation.trials": 13_000, "search.trials": 2000, "search.designs": 12}
MOST_SHARE = 0.02
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask(NamedTuple):
    address: str
    scheduler: psutil.Process
    workers: list[psutil.Process]


class Seconds(NamedTuple):
    wall: float
    # Of processor time.
    client: float
    scheduler: float
    workers: float


@contextmanager
def dask_on_loopback() -> Iterator[Dask]:
    """The scheduler and each worker have a process of their own."""
    with ExitStack() as stack:
        file = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "scheduler.json"

        def start(*arguments: str) -> psutil.Process:
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(file))
        while not (file.exists() and file.read_text().endswith("}")):
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        workers = [start("worker", address, "--no-nanny", "--nthreads", "1") for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(len(workers), timeout=120)
        yield Dask(address, scheduler, workers)


def timed(dask: Dask, job: Any) -> tuple[Seconds, dict[str, Any]]:
    def clocks() -> Seconds:
        scheduler, *workers = (sum(p.cpu_times()[:2]) for p in (dask.scheduler, *dask.workers))
        return Seconds(time.perf_counter(), time.process_time(), scheduler, sum(workers))

    before, result = clocks(), job().result
    return Seconds(*(now - then for now, then in zip(clocks(), before, strict=True))), result


def measure(dask: Dask, job: Any, changes: dict[str, int]) -> tuple[float, float, float, float]:
    """The seconds on threads and on the cluster, the client's share and the serial share."""
    for where in ({}, *[{"scheduler": dask.address}] * 2):  # compiles and imports, in each process
        job(overrides=WARM_UP, **where)
    local, here = timed(dask, partial(job, overrides=changes, workers=2))
    on_cluster = partial(job, overrides=changes, scheduler=dask.address)
    remote, there = timed(dask, on_cluster)
    # Directing the job from this process shows what the directing costs.
    with patch.object(Cluster, "direct", Workers.direct):
        apart, again = timed(dask, on_cluster)
    assert here == there == again
    serial = (apart.client + apart.scheduler) / (apart.client + apart.scheduler + apart.workers)
    return local.wall, remote.wall, remote.client / (remote.client + remote.workers), serial


def main() -> int:
    shares = []
    print(f"{'':28} threads s  cluster s  client's share  serial share")
    with dask_on_loopback() as dask:
        for name, (command, study) in JOBS.items():
            changes = SMALL if "--small" in sys.argv else {}
            local, remote, share, serial = measure(dask, partial(command, study), changes)
            print(f"{name:28} {local:9.1f} {remote:10.1f} {share:15.1%} {serial:13.1%}", flush=True)
            shares.append(share)
    return int(max(shares) >= MOST_SHARE)


if __name__ == "__main__":
    sys.exit(main())
