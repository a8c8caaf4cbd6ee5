"""Time and peak memory as trials grow, each run in a new process (Linux and macOS).

Exits 1 if a valuation or a search of a million trials passes 500 MB, if the time for each trial
drifts by over a quarter, or if two workers are under 1.8 times as fast as one.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from workload import EXAMPLE, adaptive_study

import enpv

SIZES = (100_000, 300_000, 1_000_000)
# Random arrivals give each trial a timetable of its own, which takes the most memory.
AS_RUN = {"timeline.accrual": "poisson", "analysis.unfinished": "regression"}
MOST_BYTES, MOST_DRIFT, LEAST_GAIN = 500e6, 1.25, 1.8


def measure(trials: int, workers: int) -> tuple[float, int]:
    enpv.value(adaptive_study(100))
    start = time.perf_counter()
    result = enpv.value(adaptive_study(trials), workers=workers, overrides=AS_RUN)
    seconds = time.perf_counter() - start
    result.to_html()
    return seconds, peak_bytes()


def search_peak(trials: int) -> int:
    enpv.optimize(EXAMPLE, trials=trials, workers=2).to_html()
    return peak_bytes()


def peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024)


def main() -> int:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(measure, 100, 1).result()  # fills the kernel cache
        runs = [pool.submit(measure, trials, 1).result() for trials in SIZES]
        on_two, peak_on_two = pool.submit(measure, SIZES[-1], 2).result()
        searching = pool.submit(search_peak, SIZES[-1]).result()
    each = [seconds / trials for trials, (seconds, _) in zip(SIZES, runs, strict=True)]
    print("   trials  seconds  µs a trial  peak MB")
    for trials, (seconds, peak), cost in zip(SIZES, runs, each, strict=True):
        print(f"{trials:9,} {seconds:8.1f} {cost * 1e6:11.1f} {peak / 1e6:8.0f}")
    print(f"two workers are {runs[-1][0] / on_two:.2f} times as fast as one")
    print(f"a search with {SIZES[-1]:,} trials peaks at {searching / 1e6:.0f} MB")
    most = max(runs[-1][1], peak_on_two, searching)
    fits = most < MOST_BYTES and runs[-1][0] / on_two >= LEAST_GAIN
    return 0 if fits and max(each) / min(each) < MOST_DRIFT else 1


if __name__ == "__main__":
    sys.exit(main())
