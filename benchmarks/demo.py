"""Time `make demo` against an earlier revision's: python benchmarks/demo.py REVISION [ROUNDS]

Each runs its own example, in turn, once both have compiled. Exits 1 if the working tree is slower.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from same_results import ROOT, tree_of


def seconds(tree: Path, *options: str) -> float:
    command = [sys.executable, "-c", "from cli.main import main; main()", "optimize"]
    command += [str(tree / "examples" / "neuropathic-pain.yaml"), *options]
    environment = os.environ | {"PYTHONPATH": str(tree)}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def main(revision: str, rounds: str = "3") -> int:
    with tree_of(revision) as earlier:
        for tree in (earlier, ROOT):
            seconds(tree, "--trials=500", "--set=search.designs=12")
        pairs = [(seconds(earlier), seconds(ROOT)) for _ in range(int(rounds))]
    for before, now in pairs:
        print(f"{revision} {before:.1f} s, now {now:.1f} s")
    ratio = statistics.median(now / before for before, now in pairs)
    print(f"The demo takes {ratio:.2f} times as long as at {revision}.")
    return int(ratio > 1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
