import errno
import random
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from trialsim.compiled import by_type, entry_kernel, kernel, kernels, part, parts
from trialsim.compiling_progress import hearing_of_compiling
from trialsim.randomness import stream

DAMAGES = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "noise": lambda content: random.Random(1).randbytes(len(content)),
    "one bit": lambda content: content[:500] + bytes([content[500] ^ 1]) + content[501:],
}


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    """An empty cache, and a memory of its own, which spares other tests' kernels."""
    monkeypatch.setenv("ENPV_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(parts, "_loaded", {})
    return tmp_path


@pytest.fixture
def folder(root):
    assert not is_loaded()
    (folder,) = root.iterdir()
    return folder


def heard_in_a_new_process(number=np.uint64):
    """Each type of `number` is another signature."""
    parts._loaded.clear()
    heard = []
    with hearing_of_compiling(heard.append):
        mixed = part("the mixer", stream, np.uint64(0x9E3779B97F4A7C15), number(0))()
    assert mixed == 0xE220A8397B1DCDAF  # SplitMix64 from seed 0
    return heard[:-1]  # the last says that the run goes on


def is_loaded(number=np.uint64):
    return not heard_in_a_new_process(number)


def test_only_a_first_run_speaks_of_compiling():
    assert heard_in_a_new_process() == ["Compiling the mixer (this happens once)"]
    assert heard_in_a_new_process() == []


def test_a_damaged_file_is_a_miss_and_is_repaired(folder):
    for damage in DAMAGES.values():
        (file,) = folder.iterdir()
        file.write_bytes(damage(file.read_bytes()))
        assert not is_loaded()
        assert is_loaded()


def test_code_for_another_signature_is_never_run(folder):
    assert not is_loaded(np.uint32)
    first, second = folder.iterdir()
    first.replace(second)
    assert not is_loaded() and not is_loaded(np.uint32)
    assert is_loaded() and is_loaded(np.uint32)


def test_code_for_another_processor_is_never_run(folder, monkeypatch):
    monkeypatch.setattr("trialsim.compiled.cache.processor", lambda: ("another", "", ""))
    assert not is_loaded()


def test_a_read_only_cache_is_used_and_a_miss_in_it_only_costs_time(folder, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    for writer in ("write_bytes", "mkdir", "unlink"):  # root would ignore permissions
        monkeypatch.setattr(Path, writer, refuse)
    assert is_loaded()
    for _ in range(2):
        (heard,) = heard_in_a_new_process(np.uint32)
        assert heard == "Compiling the mixer (it cannot be kept for the next run)"


class Outside(NamedTuple):
    level: float


def kept_caller_of(estimate):
    """An entry kernel that would be cached as trialsim's own are."""

    @kernel
    def within(model):
        return estimate(model)

    def caller(parts):
        return within(parts[1])

    caller.__module__ = "trialsim.example"
    return entry_kernel(caller)


@pytest.mark.parametrize("module", [__name__, "trialsim.example"])
def test_an_edited_kernel_from_outside_is_not_taken_from_disk(root, monkeypatch, module):
    """Whether the tuple is from outside too, or is one of trialsim's own."""
    monkeypatch.setattr(Outside, "__module__", module)
    before, after = by_type(), by_type()
    before.register(Outside)(lambda model: model.level + 1)
    assert kept_caller_of(before)((0, Outside(1.0))) == 2
    after.register(Outside)(lambda model: model.level + 2)
    assert kept_caller_of(after)((0, Outside(1.0))) == 3
    assert not list(root.rglob("*.part"))


def test_a_kernel_that_is_registered_again_replaces_the_first(monkeypatch):
    """As when a notebook's cell is run again, with or without the class."""
    from trialsim.compiled import front_end

    monkeypatch.setattr(front_end, "_translated", {})
    monkeypatch.setattr(kernels, "_memories", [parts._loaded, front_end._translated])
    estimate = by_type()
    caller = kept_caller_of(estimate)
    estimate.register(Outside)(lambda model: model.level + 1)
    assert caller((0, Outside(1.0))) == 2
    estimate.register(Outside)(lambda model: model.level + 2)
    assert caller((0, Outside(1.0))) == 3
    again = NamedTuple("Outside", [("level", float)])  # noqa: UP014
    estimate.register(again)(lambda model: model.level + 3)
    assert caller((0, again(1.0))) == 4
