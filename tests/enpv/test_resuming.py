import errno
import json
import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

import enpv
from tests.processes import start, until
from tests.studies import EXAMPLE, QUICK_SEARCH

OPTIONS = [f"--set={path}={value}" for path, value in QUICK_SEARCH.items()]


def resumed(out, changes=None, **options):
    return enpv.optimize(
        EXAMPLE, overrides=QUICK_SEARCH | (changes or {}), out=out, resume=True, **options
    )


def lines_of(out):
    journal = Path(out, "journal.jsonl")
    return journal.read_bytes().splitlines(keepends=True) if journal.exists() else []


def broken(run, out, journal):
    out.mkdir()
    for name in ("run.json", "study.yaml"):
        shutil.copy(Path(run.run["folder"], name), out)
    (out / "journal.jsonl").write_bytes(b"".join(journal))
    return out


@pytest.mark.slow
def test_a_torn_last_line_is_survived(search_run, tmp_path):
    whole = lines_of(search_run.run["folder"])
    again = resumed(broken(search_run, tmp_path / "run", [*whole[:9], whole[9][:200]]))
    assert (again.result, again.run["simulations_reused"]) == (search_run.result, 9)
    assert lines_of(tmp_path / "run") == whole


@pytest.mark.slow
def test_a_damaged_figure_is_simulated_again(search_run, tmp_path):
    whole = lines_of(search_run.run["folder"])
    journal = [
        b"\0\xff\n",
        b"[]\n",
        *(line.replace(b'"mean": ', b'"mean": 9') for line in whole[:3]),
        *whole[3:],
    ]
    assert resumed(broken(search_run, tmp_path / "run", journal)).result == search_run.result


def test_a_changed_study_is_refused_and_nothing_is_lost(search_run, tmp_path):
    journal = lines_of(search_run.run["folder"])[:5]
    out = broken(search_run, tmp_path / "run", journal)
    with pytest.raises(enpv.InputError, match=r"market.margin and simulation.seed changed"):
        resumed(out, {"market.margin": 0.5}, seed=2)
    with pytest.raises(enpv.InputError, match="Add --resume"):
        enpv.optimize(EXAMPLE, out=out)
    assert lines_of(out) == journal


def test_a_finished_search_is_returned_as_it_is(search_run):
    again = resumed(search_run.run["folder"])
    assert (again.result, again.run, again.best) == (
        search_run.result,
        search_run.run,
        search_run.best,
    )


def test_another_kind_of_run_or_a_busy_folder_is_refused(tmp_path):
    enpv.value(EXAMPLE, trials=100, out=tmp_path / "value")
    with pytest.raises(enpv.InputError, match="another kind of run"):
        resumed(tmp_path / "value")
    with pytest.raises(enpv.InputError, match="another run is using"):
        resumed(tmp_path / "run", progress=lambda *_: resumed(tmp_path / "run"))


@pytest.mark.slow
def test_a_full_disk_is_told_and_the_search_resumes(tmp_path, monkeypatch):
    changes = {
        "decision.calibrate": {"scenario": "flat", "false_positive_rate": 0.02},
        "search.space": {"design.patients": {"one_of": [100, 200]}},
        "simulation.trials": 600,
    }
    whole, flush = enpv.optimize(EXAMPLE, overrides=QUICK_SEARCH | changes), os.fsync

    def filling(descriptor):
        if len(lines_of(tmp_path)) > 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        flush(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        for _ in range(2):
            with pytest.raises(enpv.InputError, match="the disk is full"):
                resumed(tmp_path, changes)
    assert resumed(tmp_path, changes).result == whole.result


@pytest.mark.slow
def test_ctrl_c_says_how_to_go_on(search_run, tmp_path):
    search = start(
        "optimize",
        EXAMPLE,
        *OPTIONS,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    until(lambda: list(tmp_path.glob("runs/*/journal.jsonl")), pause=0.005)
    search.send_signal(signal.SIGINT)
    said = search.communicate(timeout=600)[1]
    assert search.returncode == 130 and "Traceback" not in said
    again = start(
        *said.partition("To continue: enpv")[2].split(),
        "--json",
        cwd=tmp_path,
        stdout=subprocess.PIPE,
    )
    assert json.loads(again.communicate(timeout=600)[0])["result"] == search_run.result


@pytest.mark.slow
def test_a_search_killed_at_twenty_random_moments_resumes_each_time(search_run, tmp_path):
    whole, rng, reached = lines_of(search_run.run["folder"]), random.Random(7), []
    while len(reached) < 20:
        # By its progress and then by the clock, or most would fall in start-up and the report.
        out, lines = (
            tmp_path / str(rng.random()),
            min(max(rng.randint(-3, len(whole) + 2), 0), len(whole)),
        )
        search = start("optimize", EXAMPLE, *OPTIONS, "--out", out, stdout=subprocess.DEVNULL)
        until(
            lambda out=out, lines=lines: out.exists() and len(lines_of(out)) >= lines, pause=0.002
        )
        time.sleep(rng.random() ** 3 * (0.1 if 0 < lines < len(whole) else 2))
        search.kill()
        if search.wait() == -signal.SIGKILL:
            reached.append(len(lines_of(out)))
            assert resumed(out).result == search_run.result
            assert lines_of(out) == whole
            assert (out / "report.html").read_text("utf-8").strip().endswith("</html>")
    print("Journal lines at each kill:", sorted(reached), "of", len(whole))
    assert len(set(reached)) > 8
