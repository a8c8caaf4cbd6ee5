import errno
import random
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from trialsim import randomness
from trialsim.compiled import by_type, entry_kernel, kernel

DAMAGES = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "noise": lambda content: random.Random(1).randbytes(len(content)),
    "one bit": lambda content: content[:500] + bytes([content[500] ^ 1]) + content[501:],
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ENPV_CACHE_DIR", str(tmp_path))
    assert not is_loaded()
    (kernels,) = tmp_path.iterdir()
    return kernels


def is_loaded(step=1):
    """Whether a new process would take this kernel from disk. Each `step` is another signature."""
    fill, keys = entry_kernel(randomness._fill_keys.py_func), np.zeros(2 * step, np.uint64)[::step]
    fill(np.uint64(0), keys)
    assert keys.tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]  # SplitMix64 from seed 0
    return bool(fill.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_a_miss_and_is_repaired(folder, suffix):
    for damage in DAMAGES.values():
        (file,) = folder.glob(f"*.{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert not is_loaded()
        assert is_loaded()


def test_code_for_another_signature_is_never_run(folder):
    assert not is_loaded(step=2)
    first, second = folder.glob("*.nbc")
    first.replace(second)
    assert not is_loaded() and not is_loaded(step=2)
    assert is_loaded() and is_loaded(step=2)


def test_a_read_only_cache_is_used_and_a_miss_in_it_only_costs_time(folder, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    for writer in ("write_bytes", "mkdir", "unlink"):  # root would ignore permissions
        monkeypatch.setattr(Path, writer, refuse)
    assert is_loaded()
    assert not is_loaded(step=2) and not is_loaded(step=2)


class Outside(NamedTuple):
    level: float


def kept_caller_of(estimate):
    """What a new process has: an entry kernel that is cached as trialsim's own are."""

    @kernel
    def within(model):
        return estimate(model)

    def caller(parts):
        return within(parts[1])

    caller.__module__ = "trialsim.example"
    return entry_kernel(caller)


def test_an_edited_kernel_from_outside_is_not_taken_from_disk(tmp_path, monkeypatch):
    monkeypatch.setenv("ENPV_CACHE_DIR", str(tmp_path))
    before, after = by_type(), by_type()
    before.register(Outside)(lambda model: model.level + 1)
    assert kept_caller_of(before)((0, Outside(1.0))) == 2
    after.register(Outside)(lambda model: model.level + 2)
    assert kept_caller_of(after)((0, Outside(1.0))) == 3


def test_a_kernel_that_is_registered_again_replaces_the_first(tmp_path, monkeypatch):
    """As when a notebook's cell is run again, with or without the class."""
    monkeypatch.setenv("ENPV_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("trialsim.compiled._dispatchers", set())  # spare other tests' kernels
    monkeypatch.setattr("trialsim.compiled._kernels_by_type", [])
    estimate = by_type()
    caller = kept_caller_of(estimate)
    estimate.register(Outside)(lambda model: model.level + 1)
    assert caller((0, Outside(1.0))) == 2
    estimate.register(Outside)(lambda model: model.level + 2)
    assert caller((0, Outside(1.0))) == 3
    again = NamedTuple("Outside", [("level", float)])  # noqa: UP014
    estimate.register(again)(lambda model: model.level + 3)
    assert caller((0, again(1.0))) == 4
