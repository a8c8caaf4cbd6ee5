"""A real Dask scheduler and worker processes, on loopback."""

import json
import subprocess
import sys
from contextlib import closing

import pytest
from distributed import Client

import enpv
from enpv.runs import cluster
from tests.processes import ENVIRONMENT, Server, ended, start, until
from tests.studies import EXAMPLE, FIXTURES, QUICK_SEARCH

pytestmark = pytest.mark.slow
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask:
    def __init__(self, folder):
        self.folder, self.workers, file = folder, {}, folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(file))
        until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        return subprocess.Popen(
            command, cwd=self.folder, env=ENVIRONMENT, stderr=subprocess.DEVNULL
        )

    def add_workers(self, *names):
        for name in names:
            self.workers[name] = self._start(
                "worker", self.address, "--no-nanny", "--nthreads", "1", "--name", name
            )
        self.client.wait_for_workers(len(self.workers), timeout=120)

    def busy(self):
        return self.client.run_on_scheduler(
            lambda dask_scheduler: [
                each.name for each in dask_scheduler.workers.values() if each.processing
            ]
        )

    def directors(self):
        return [
            self.client.scheduler_info()["workers"][worker]["name"]
            for worker, tasks in self.client.processing().items()
            if any(str(task).startswith("enpv-job") for task in tasks)
        ]

    def close(self):
        self.client.close()
        for process in (*self.workers.values(), self.scheduler):
            process.kill()
            process.wait()


@pytest.fixture
def dask(tmp_path):
    started = Dask(tmp_path)
    yield started
    started.close()


def test_every_kind_of_programme_gives_the_local_result(dask, search_run):
    dask.add_workers("a", "b")
    there = {"scheduler": dask.address}
    assert enpv.optimize(EXAMPLE, overrides=QUICK_SEARCH, **there).result == search_run.result
    for name in ("stroke-crm", "paediatric-tpa", "irinotecan"):
        study = FIXTURES / f"{name}.yaml"
        assert (
            enpv.value(study, trials=1700, **there).result == enpv.value(study, trials=1700).result
        )
    changes = {
        "decision.calibrate": {"scenario": "flat", "false_positive_rate": 0.02},
        "scenarios": {"ranges": []},
    }
    options = {"trials": 1200, "overrides": changes}
    assert (
        enpv.scenarios(EXAMPLE, **options, **there).result
        == enpv.scenarios(EXAMPLE, **options).result
    )
    done = dask.client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == 2 and min(done.values()) > 10


@pytest.mark.parametrize("role", ["directs", "simulates"])
def test_a_worker_killed_in_mid_run_changes_nothing(dask, tmp_path, role):
    dask.add_workers("a", "b")
    changes = QUICK_SEARCH | {"search.trials": 3000, "search.designs": 24}
    options = [f"--set={path}={value}" for path, value in changes.items()]
    search = start(
        "optimize",
        EXAMPLE,
        *options,
        "--scheduler",
        dask.address,
        "--out",
        tmp_path / "run",
        "--json",
        stdout=subprocess.PIPE,
    )
    until((tmp_path / "run" / "journal.jsonl").exists, pause=0.01)
    (victim,) = dask.directors()
    if role == "simulates":
        (victim,) = dask.workers.keys() - {victim}
        until(lambda: victim in dask.busy(), pause=0.001)
    dask.workers[victim].kill()
    assert not (tmp_path / "run" / "result.json").exists()
    assert (
        json.loads(search.communicate(timeout=600)[0])["result"]
        == enpv.optimize(EXAMPLE, overrides=changes).result
    )


def test_the_workers_stop_when_the_client_dies(dask, tmp_path):
    dask.add_workers("a")
    enpv.simulate(EXAMPLE, trials=200, scheduler=dask.address)  # loads the simulator
    run = start(
        "value", EXAMPLE, "--trials=5000000", "--scheduler", dask.address, "--out", tmp_path / "run"
    )

    def tasks():
        return dask.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    until(lambda: tasks() > 100, seconds=60)
    run.kill()
    run.wait()
    until(lambda: not tasks())
    done = dask.client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) < 100  # of its 400 blocks


def test_the_service_uses_it(dask, tmp_path):
    dask.add_workers("a")
    with Server(tmp_path, "--scheduler", dask.address) as server, server.client() as api:
        study = api.post("/studies", json={"text": EXAMPLE.read_text("utf-8")}).json()["id"]
        run = ended(
            api, api.post("/runs", json={"kind": "value", "study": study, "trials": 1500}).json()
        )
        assert (
            api.get(f"/runs/{run['id']}/result").json()["result"]
            == enpv.value(EXAMPLE, trials=1500).result
        )
    assert any((server.data / "cache").iterdir())  # the trials for its sliders
    assert sum(dask.client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0


def test_what_goes_wrong_is_told_in_words(dask, monkeypatch, tmp_path, search_run):
    def search(**options):
        return enpv.optimize(
            EXAMPLE, overrides=QUICK_SEARCH, out=tmp_path / "run", resume=True, **options
        )

    def kill_the_scheduler(label, share):
        if label == "Searching":
            dask.scheduler.kill()

    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.5)
    with pytest.raises(enpv.InputError, match="no worker"):
        search(scheduler=dask.address)
    dask.add_workers("a")
    with monkeypatch.context() as patch, pytest.raises(enpv.InputError, match="the same code"):
        patch.setattr(cluster, "engine", lambda: "another")
        search(scheduler=dask.address)
    with pytest.raises(enpv.InputError, match="scheduler was lost"):
        search(scheduler=dask.address, progress=kill_the_scheduler)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with pytest.raises(enpv.InputError, match="no Dask scheduler answers"):
        search(scheduler=dask.address)
    resumed = search()
    assert resumed.result == search_run.result and resumed.run["simulations_reused"] > 0


@pytest.mark.parametrize("beside", ["scheduler", "worker"])
def test_a_file_that_hides_one_of_enpvs_packages_is_named(tmp_path, beside):
    clash = tmp_path / beside / "reports.py"
    for name in ("scheduler", "worker"):
        (tmp_path / name).mkdir()
    clash.touch()
    with closing(Dask(tmp_path / "scheduler")) as dask:
        dask.folder = tmp_path / "worker"
        dask.add_workers("a")
        with pytest.raises(enpv.InputError, match="Rename it") as caught:
            enpv.simulate(EXAMPLE, trials=200, scheduler=dask.address)
    assert str(clash) in str(caught.value)
