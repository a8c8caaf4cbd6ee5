import json
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from tests.processes import ENVIRONMENT
from tests.trialsim.without_compiling import RUNS
from trialsim.compiled import entry_kernel, kernel, part
from trialsim.compiling_progress import hearing_of_compiling
from trialsim.randomness import key_of, stream, trial_keys, trial_uniforms, uniform

QUICK = ["boin", "tite", "decide", "pathways"]


class Inner(NamedTuple):
    table: np.ndarray
    pair: tuple[float, int]


class Outer(NamedTuple):
    flag: bool
    nothing: None
    inner: Inner
    small: np.float32
    key: np.uint64


@entry_kernel
def read_all(outer, row, column):
    table = outer.inner.table
    return outer.flag, outer.small, outer.key, outer.inner.pair, table[row][column], table.size


@pytest.mark.parametrize(
    "layout",
    [
        np.copy,
        np.transpose,
        lambda table: table[::-1, ::2],
        lambda t: np.broadcast_to(t[0], (3, 4)),
    ],
    ids=["by rows", "by columns", "with steps", "read-only"],
)
def test_a_kernel_reads_what_python_gave_it(layout):
    table = layout(np.arange(12, dtype=np.int16).reshape(3, 4) - 20)
    outer = Outer(True, None, Inner(table, (0.1, -7)), np.float32(0.3), np.uint64(2**64 - 1))
    assert read_all(outer, 2, 1) == read_all.py_func(outer, 2, 1)


def test_a_kernel_is_not_given_what_it_cannot_read():
    with pytest.raises(TypeError, match=r"cannot be given \[1, 2\]"):
        read_all([1, 2], 0, 0)


@kernel
def scaled(table, index, factor):
    return table[index] * factor


@kernel
def shifted(index, shift, table):
    first, second = table  # raises unless there are two
    return first + second + index + shift


@kernel
def twice(step, index):
    return step(index, 0.5) + step(index + 1, 2)


def test_one_compiled_caller_serves_every_part_of_a_kind():
    table, heard = np.array([3.0, 5.0]), []
    with hearing_of_compiling(heard.append):
        assert part("caller", twice, part("first", scaled, table, int, float), int)(0) == 11.5
        assert part("caller", twice, part("second", shifted, int, float, table), int)(0) == 19.5
    assert [words.split()[1] for words in heard if words] == ["caller,", "first,", "second"]


def test_an_exception_in_an_inner_part_reaches_python():
    with pytest.raises(RuntimeError, match="twice raised an exception"):
        part("caller", twice, part("second", shifted, int, float, np.zeros(3)), int)(0)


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


def test_numpy_draws_the_numbers_that_kernels_do():
    keys, purpose = trial_keys(3, "a run"), key_of("a purpose")
    first_uniform = entry_kernel(lambda key, purpose: uniform(stream(key, purpose), 0))
    assert trial_uniforms(keys, "a purpose").tolist() == [first_uniform(k, purpose) for k in keys]
