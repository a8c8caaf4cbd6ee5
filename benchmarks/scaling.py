"""Time and peak memory of a valuation as trials grow, each in a new process (Linux and macOS).

Exits 1 if a million trials pass 1 GB, or if the time for each trial drifts by over a quarter,
or if two workers are under 1.8 times as fast as one.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from workload import adaptive_study

import enpv

SIZES = (100_000, 300_000, 1_000_000)
# Random arrivals give each trial a timetable of its own, which takes the most memory.
AS_RUN = {"timeline.accrual": "poisson", "analysis.unfinished": "regression"}
MOST_BYTES, MOST_DRIFT, LEAST_GAIN = 1e9, 1.25, 1.8


def measure(trials: int, workers: int) -> tuple[float, int]:
    enpv.value(adaptive_study(100))
    start = time.perf_counter()
    result = enpv.value(adaptive_study(trials), workers=workers, overrides=AS_RUN)
    seconds = time.perf_counter() - start
    result.to_html()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024)


def main() -> int:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(measure, 100, 1).result()  # fills the kernel cache
        runs = [pool.submit(measure, trials, 1).result() for trials in SIZES]
        on_two, peak_on_two = pool.submit(measure, SIZES[-1], 2).result()
    each = [seconds / trials for trials, (seconds, _) in zip(SIZES, runs, strict=True)]
    print("   trials  seconds  µs a trial  peak MB")
    for trials, (seconds, peak), cost in zip(SIZES, runs, each, strict=True):
        print(f"{trials:9,} {seconds:8.1f} {cost * 1e6:11.1f} {peak / 1e6:8.0f}")
    print(f"two workers are {runs[-1][0] / on_two:.2f} times as fast as one")
    fits = max(runs[-1][1], peak_on_two) < MOST_BYTES and runs[-1][0] / on_two >= LEAST_GAIN
    return 0 if fits and max(each) / min(each) < MOST_DRIFT else 1


if __name__ == "__main__":
    sys.exit(main())
