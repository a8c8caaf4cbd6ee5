"""Check that a change moves no figure: python benchmarks/same_results.py REVISION

Each study of tests/fixtures goes through every command, with a fixed seed, under that git revision
and under the working tree. Both run on this machine, since the last digits depend on the processor.
"""

import json
import math
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
KEPT = ROOT / "build" / "recorded"
TOLERANCE = 1e-9
SMALL = {"simulation.trials": 600}
SEARCH = SMALL | {"search.trials": 300, "search.designs": 6}
CANDIDATES = [{"model": "linear"}, {"model": "emax", "ed50": 12}]
MCP_MOD = {"model": "mcp_mod", "mcp_mod": {"candidates": CANDIDATES, "target_effect": 0.2}}
PLAIN = SMALL | {"search": None}
PAIN, BINARY = "neuropathic-pain.yaml", "delayed-binary.yaml"
INTERIM = "neuropathic-pain-interim.csv"
# The parts that no example uses as it comes.
VARIANTS = {
    "mcp_mod": (PAIN, {"analysis": MCP_MOD}),
    "two doses": (PAIN, {"phase3.doses": 2, "decision": {"rule": "value"}}),
    "itp and a subset": (
        PAIN,
        {
            "analysis.unfinished": "itp",
            "analysis.itp.rate_per_month": {"mean": -0.5, "sd": 1},
            "analysis.effective_dose": {"fraction": 0.5},
            "design.allocation": None,
            "design.subset": {"keep": 3},
        },
    ),
    "binary mcp_mod": (BINARY, {"analysis": MCP_MOD, "design.subset": None}),
    "binary two doses": (BINARY, {"phase3.doses": 2}),
}


def runs() -> Iterator[tuple[str, Any]]:
    """Through the public API alone, so that any revision can run them."""
    import enpv

    for name in (PAIN, BINARY, "stroke-crm.yaml", "paediatric-tpa.yaml", "irinotecan.yaml"):
        yield f"check {name}", enpv.check(name)
        yield f"simulate {name}", enpv.simulate(name, overrides=SMALL)
        yield f"value {name}", enpv.value(name, overrides=SMALL)
        yield f"optimize {name}", enpv.optimize(name, overrides=SEARCH)
        yield f"scenarios {name}", enpv.scenarios(name, trials=300)
    for variant, (name, changes) in VARIANTS.items():
        yield f"value {variant}", enpv.value(name, overrides=PLAIN | changes)
    for command in (enpv.check, enpv.value, enpv.scenarios):
        yield f"{command.__name__} tree", command("decision-tree.yaml")
    yield "portfolio", enpv.portfolio("portfolio.yaml", trials=300)
    yield "pathways", enpv.pathways("stroke-crm.yaml", after="1NNN 0NNN", cohorts=1)
    yield "decide at a look", enpv.decide(PAIN, INTERIM)
    yield "decide at the end", enpv.decide(PAIN, INTERIM, look="final")
    by_mcp_mod = {"search": None, "analysis": MCP_MOD}
    yield "decide by mcp_mod", enpv.decide(PAIN, INTERIM, look="final", overrides=by_mcp_mod)
    yield "decide in escalation", enpv.decide("stroke-crm.yaml", "1NNN 0NNN 2NTN 0NNT")
    yield "decide by efftox", enpv.decide("paediatric-tpa.yaml", "2EN 3EB")


def recorded(tree: Path, file: Path) -> dict[str, Any]:
    environment = os.environ | {"PYTHONPATH": str(tree)}
    command = [sys.executable, __file__, "--record", str(file)]
    subprocess.run(command, cwd=ROOT / "tests" / "fixtures", env=environment, check=True)
    return json.loads(file.read_text(encoding="utf-8"))


@contextmanager
def tree_of(revision: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "tree.tar")
        subprocess.run(["git", "archive", "-o", archive, revision], cwd=ROOT, check=True)
        with tarfile.open(archive) as tar:
            tar.extractall(folder, filter="data")
        yield Path(folder)


def of_revision(revision: str) -> dict[str, Any]:
    commit = subprocess.check_output(["git", "rev-parse", revision], cwd=ROOT, text=True).strip()
    if (file := KEPT / f"{commit}.json").exists():
        return json.loads(file.read_text(encoding="utf-8"))
    with tree_of(commit) as tree:
        return recorded(tree, file)


def differences(old: Any, new: Any, path: str) -> Iterator[tuple[str, Any, Any]]:
    """A key that only the new result has is no difference."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from differences(value, new.get(key, "(absent)"), f"{path}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{path}[{index}]")
    elif isinstance(old, float) and isinstance(new, int | float):
        if not math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=TOLERANCE):
            yield path, old, new
    elif old != new:
        yield path, old, new


def main(revision: str) -> int:
    KEPT.mkdir(parents=True, exist_ok=True)
    old, new = of_revision(revision), recorded(ROOT, KEPT / "working-tree.json")
    changed = 0
    for name, result in old.items():
        found = list(differences(result, new[name], ""))
        words = [each for each in found if all(isinstance(s, str) and " " in s for s in each[1:])]
        figures = [each for each in found if each not in words]
        changed += bool(figures)
        if found:
            print(f"{name}: {len(figures)} figures and {len(words)} sentences differ")
        for path, before, after in [*figures, *words][:4]:
            print(f"  {path}: {before!s:.100} -> {after!s:.100}")
    print(f"{len(old) - changed} of {len(old)} runs give the figures of {revision}.")
    return int(changed > 0)


if __name__ == "__main__":
    if sys.argv[1] == "--record":
        results = {name: run.result for name, run in runs()}
        Path(sys.argv[2]).write_text(json.dumps(results), encoding="utf-8")
    else:
        sys.exit(main(sys.argv[1]))
