"""Compiling in child processes."""

import subprocess
import sys
import threading

import numpy as np
import pytest

from tests.processes import ENVIRONMENT
from trialsim.compiled import compiling, front_end, make_ready, part, parts
from trialsim.randomness import normal_quantile, stream

SCRIPT = """
from trialsim.compiled import make_ready, part
from trialsim.randomness import normal_quantile, correlated_uniform
print("started")
both = [part("one", normal_quantile, 0.975), part("two", correlated_uniform, 0.5, 0.0, 0.3)]
make_ready(both, 2)
print(*(round(each(), 2) for each in both))
"""


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ENPV_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(parts, "_loaded", {})


@pytest.fixture
def compiled_here(monkeypatch):
    """This process waits until the child has done all it will, so that it does not outrun it."""
    names, compile_it, feed = [], front_end.compiled, compiling._Child._feed
    fed = threading.Event()

    def feed_and_tell(child):
        feed(child)
        fed.set()

    def wait_and_compile(kernel, kinds):
        assert fed.wait(300)
        names.append(kernel.__name__)
        return compile_it(kernel, kinds)

    monkeypatch.setattr(compiling._Child, "_feed", feed_and_tell)
    monkeypatch.setattr(front_end, "compiled", wait_and_compile)
    return names


def run_two_parts():
    key = np.uint64(0x9E3779B97F4A7C15)
    mixed, quantile = part("one", stream, key, np.uint64(0)), part("two", normal_quantile, 0.975)
    make_ready([mixed, quantile], cores=2)
    assert mixed() == 0xE220A8397B1DCDAF  # SplitMix64 from seed 0
    assert quantile() == pytest.approx(1.959964)


@pytest.mark.slow
def test_a_child_compiles_a_part_and_it_is_kept(compiled_here, tmp_path):
    run_two_parts()
    assert compiled_here == ["stream"]
    assert len(list(tmp_path.rglob("*.part"))) == 2


@pytest.mark.slow
def test_a_child_with_other_source_is_given_no_work(compiled_here, monkeypatch):
    monkeypatch.setattr(compiling, "_identity", lambda: "edited since it was imported")
    run_two_parts()
    assert compiled_here == ["stream", "normal_quantile"]


@pytest.mark.parametrize("child", ["pass", "print('a banner')"], ids=["dies", "talks nonsense"])
def test_what_a_child_does_not_return_is_compiled_here(compiled_here, monkeypatch, child):
    monkeypatch.setattr(compiling, "_CHILD", child)
    run_two_parts()
    assert compiled_here == ["stream", "normal_quantile"]


def test_a_child_that_dies_with_a_part_in_hand_only_costs_time(compiled_here, monkeypatch):
    answer = f"sys.stdout.buffer.write(pickle.dumps({compiling._identity()!r}))"
    monkeypatch.setattr(
        compiling, "_CHILD", f"import pickle, sys; sys.stdin.buffer.read(1); {answer}"
    )
    run_two_parts()
    assert sorted(compiled_here) == ["normal_quantile", "stream"]


@pytest.mark.parametrize("executable", ["/nowhere/python", "/usr/bin/uwsgi", None])
def test_with_no_python_to_start_all_is_compiled_here(monkeypatch, executable):
    monkeypatch.setattr(sys, "executable", executable)
    run_two_parts()


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    printed = subprocess.check_output(
        [sys.executable, "script.py"],
        cwd=tmp_path,
        env=ENVIRONMENT | {"ENPV_CACHE_DIR": str(tmp_path)},
        text=True,
    )
    assert printed == "started\n1.96 0.5\n"
