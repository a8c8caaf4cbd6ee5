"""Time whole commands against the first release: python benchmarks/whole_commands.py [ROUNDS]

That release and the working tree are installed side by side, over this environment's libraries.
Both run the first release's pain example, in turn. Exits 1 if a target is missed.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from same_results import ROOT, tree_of

FIRST_RELEASE = "aab685a"


class Job(NamedTuple):
    arguments: tuple[str, ...]
    target: float  # how many times faster it must be
    repeats: int = 1  # in each round, for a job so short that one timing says little
    from_an_empty_cache: bool = False


JOBS = {
    "value --trials 1000, empty cache": Job(("value", "--trials=1000"), 2, 1, True),
    "value --trials 1000": Job(("value", "--trials=1000"), 2.5, 3),
    "value --trials 400000": Job(("value", "--trials=400000"), 1.5),
    "optimize": Job(("optimize",), 3),
}


class Timed(NamedTuple):
    seconds: float
    enpv: dict[str, float]


class Installed:
    def __init__(self, tree: Path, folder: Path) -> None:
        self._packages, self._cache = folder / "packages", folder / "cache"
        install = ["pip", "install", "--quiet", "--disable-pip-version-check", "--no-deps"]
        subprocess.run([sys.executable, "-m", *install, "-t", self._packages, tree], check=True)
        self._environment = os.environ | {
            "PYTHONPATH": str(self._packages),
            "ENPV_CACHE_DIR": str(self._cache),
        }
        self._environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def run(self, job: Job, study: Path) -> Timed:
        if job.from_an_empty_cache:
            shutil.rmtree(self._cache, ignore_errors=True)
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "run")
            command = [self._packages / "bin" / "enpv", *job.arguments, study, "--out", out]
            start = time.perf_counter()
            subprocess.run(
                command, cwd=folder, env=self._environment, check=True, capture_output=True
            )
            seconds = time.perf_counter() - start
            assert (out / "report.html").read_text("utf-8").rstrip().endswith("</html>")
            result = json.loads((out / "result.json").read_text("utf-8"))["result"]
        return Timed(seconds, result["enpv"])


def meets_its_target(name: str, pairs: list[tuple[Timed, Timed]]) -> bool:
    ratio = statistics.median(before.seconds / now.seconds for before, now in pairs)
    sides = (
        f"{statistics.median(each.seconds for each in side):6.2f} s, "
        "{mean:.1f} ± {se:.3f}".format(**side[0].enpv)
        for side in zip(*pairs, strict=True)
    )
    print(f"{name:33}", *sides, f"{ratio:5.2f} (target {JOBS[name].target})", sep="  ", flush=True)
    # Errors are themselves estimates, so they are compared as reports show them.
    before, now = (round(each.enpv["se"], 1) for each in pairs[0])
    return ratio >= JOBS[name].target and (name != "optimize" or now <= before)


def main(rounds: str = "3") -> int:
    with tree_of(FIRST_RELEASE) as first, tempfile.TemporaryDirectory() as folder:
        study = first / "examples" / "neuropathic-pain.yaml"
        before, now = Installed(first, Path(folder, "before")), Installed(ROOT, Path(folder, "now"))
        print(f"{'':33}  {FIRST_RELEASE + ', and its eNPV':24}  {'the working tree':24}  ratio")
        met = []
        for name, job in JOBS.items():
            turns = range(int(rounds) * job.repeats)
            pairs = [(before.run(job, study), now.run(job, study)) for _ in turns]
            met.append(meets_its_target(name, pairs))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
