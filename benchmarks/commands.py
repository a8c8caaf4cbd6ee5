"""Seconds for whole commands, each in a new process. Exits 1 if --help or check takes a second."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from workload import EXAMPLE

SEARCHES = ("neuropathic-pain", "delayed-binary", "paediatric-tpa", "stroke-crm", "irinotecan")


def seconds(*arguments: object) -> float:
    command = [sys.executable, "-c", "from cli.main import main; main()", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start


def main() -> int:
    quick = {
        arguments[0]: statistics.median(seconds(*arguments) for _ in range(5))
        for arguments in (["--help"], ["check", EXAMPLE])
    }
    print(*(f"{name} {each:.2f}" for name, each in quick.items()), sep="\n")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["ENPV_CACHE_DIR"] = cache
        for study in map(EXAMPLE.with_stem, SEARCHES):
            cold, warm = (
                seconds("optimize", study, "--trials=500", "--set=search.designs=12")
                for _ in range(2)
            )
            times = ", ".join(
                f"{name} {seconds(name, study):.0f}" for name in ("value", "optimize")
            )
            print(f"{study.stem}: compiling {cold - warm:.0f}, {times}", flush=True)
        print(f"scenarios {seconds('scenarios', EXAMPLE):.0f}")
        print(f"portfolio {seconds('portfolio', EXAMPLE.with_stem('portfolio')):.0f}")
    return int(max(quick.values()) >= 1)


if __name__ == "__main__":
    sys.exit(main())
