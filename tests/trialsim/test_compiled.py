import json
import subprocess
import sys

import pytest

from tests.processes import ENVIRONMENT
from tests.trialsim.without_compiling import RUNS
from trialsim.compiled import entry_kernel, kernel

QUICK = ["boin", "tite", "decide", "pathways"]


def test_an_entry_kernel_shares_no_callee_with_other_code():
    """A shared one is a different copy on a first run than from the cache, and rounds otherwise."""

    @kernel
    def depth(n):
        return 0 if n == 0 else 1 + 3 * depth(n - 1) % 7  # recursive, so it cannot be inlined

    @entry_kernel
    def entry(n):
        return depth(n)

    assert entry(2) == 4
    code = next(iter(entry.overloads.values())).library.get_llvm_str()
    callees = [line for line in code.splitlines() if line.startswith("define") and "depth" in line]
    assert callees
    assert all(line.startswith("define internal") for line in callees)


def up_to_rounding(result):
    return json.loads(
        json.dumps(result), parse_float=lambda text: pytest.approx(float(text), rel=1e-4, abs=1e-4)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "names",
    [QUICK, pytest.param([name for name in RUNS if name not in QUICK], marks=pytest.mark.slow)],
    ids=["quick", "slow"],
)
def test_plain_python_gives_the_compiled_results(names):
    """A warning is an error, since it may be an integer that overflows."""
    script = ["-W", "error::RuntimeWarning", "-m", "tests.trialsim.without_compiling"]
    printed = subprocess.check_output(
        [sys.executable, *script, *names], env=ENVIRONMENT | {"NUMBA_DISABLE_JIT": "1"}
    )
    for name, plain in json.loads(printed).items():
        assert plain == up_to_rounding(RUNS[name]().result), name
