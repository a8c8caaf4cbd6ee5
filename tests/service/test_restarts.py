import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import httpx
import psutil
import pytest

import enpv
from service.database import MIGRATIONS, Database
from tests.processes import Server, ended, until
from tests.studies import EXAMPLE, QUICK_SEARCH

CLIENTS, EACH = 10, 5
STORED = Path(__file__).parent / "stored" / "database-1"


def request_for(number):
    if number % 10 == 0:
        return {"kind": "optimize", "seed": number, "overrides": QUICK_SEARCH}
    return {"kind": ("value", "simulate")[number % 2], "seed": number, "trials": 500}


def children_of(server):
    """Its living workers. One can die, or be reaped, between the listing and the look."""
    workers = []
    for each in psutil.Process(server.process.pid).children():
        with suppress(psutil.NoSuchProcess):  # a zombie too
            if "spawn_main" in str(each.cmdline()):
                workers.append(each)
    return workers


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.slow
def test_fifty_runs_finish_exactly_once_though_the_server_is_killed_twice(tmp_path):
    accepted, first_seen = {}, {}

    def submit(first):
        """As a careful client does: with the same key, until an answer comes."""
        with server.client() as api:
            for number in range(first, first + EACH):

                def attempt(number=number):
                    with suppress(httpx.TransportError):
                        key = {"Idempotency-Key": f"key {number}"}
                        answer = api.post(
                            "/runs", json=request_for(number) | {"study": study}, headers=key
                        )
                        return answer.raise_for_status().json()["id"]

                accepted[number] = until(attempt)
                assert until(attempt) == accepted[number]

    def results_on_disk():
        for file in server.data.glob("runs/*/result.json"):
            assert first_seen.setdefault(file, file.read_bytes()) == file.read_bytes()
        return len(first_seen)

    with Server(tmp_path) as server, ThreadPoolExecutor(CLIENTS) as clients, server.client() as api:
        study = api.post("/studies", json={"text": EXAMPLE.read_text("utf-8")}).json()["id"]
        submitting = [clients.submit(submit, EACH * n) for n in range(CLIENTS)]
        for moment, pause in (
            (lambda: len(accepted) >= 15, 0.002),
            (lambda: results_on_disk() >= 20, 0.05),
        ):
            until(moment, 900, pause)
            orphans = children_of(server)
            server.kill()
            until(lambda orphans=orphans: all(map(is_gone, orphans)), 60)
            server.start()
        for each in submitting:
            each.result()
        until(lambda: results_on_disk() == CLIENTS * EACH, 900)
        runs = [ended(api, run) for run in api.get("/runs", params={"limit": 200}).json()["items"]]
        results = {
            n: api.get(f"/runs/{run}/result").json()["result"] for n, run in accepted.items()
        }
    assert sorted(run["id"] for run in runs) == sorted(accepted.values())
    assert [run["state"] for run in runs] == ["finished"] * CLIENTS * EACH
    assert max(run["starts"] for run in runs) > 1
    assert results_on_disk() == len(list(server.data.glob("runs/*/report.html"))) == CLIENTS * EACH
    for number, result in results.items():
        options = request_for(number)
        assert result == getattr(enpv, options.pop("kind"))(EXAMPLE, **options).result


@pytest.mark.slow
def test_a_run_outlasts_its_process_and_a_clean_stop(tmp_path, search_run):
    with Server(tmp_path) as server, server.client() as api:
        study = api.post("/studies", json={"text": EXAMPLE.read_text("utf-8")}).json()["id"]
        run = api.post(
            "/runs", json={"kind": "optimize", "study": study, "overrides": QUICK_SEARCH}
        ).json()
        until(lambda: api.get(f"/runs/{run['id']}/search").json(), pause=0.01)
        (child,) = children_of(server)
        child.kill()
        until(lambda: set(children_of(server)) - {child})
    with server, server.client() as api:
        assert ended(api, run)["starts"] == 2
        assert api.get(f"/runs/{run['id']}/result").json()["result"] == search_run.result


@pytest.mark.slow
def test_a_run_past_its_hours_is_stopped(tmp_path):
    with Server(tmp_path, "--max-hours", 1e-5) as server, server.client() as api:
        study = api.post("/studies", json={"text": EXAMPLE.read_text("utf-8")}).json()["id"]
        run = ended(api, api.post("/runs", json={"kind": "optimize", "study": study}).json())
        assert "passed the limit" in run["mistakes"][0]["message"]
        assert children_of(server) == []


def test_a_stored_data_folder_opens_whole(tmp_path):
    """Never edit the files: they stand for what users have stored."""
    shutil.copytree(STORED, tmp_path / "data")
    with closing(sqlite3.connect(tmp_path / "data" / "enpv.sqlite")) as database:
        database.executescript((STORED / "enpv.sql").read_text(encoding="utf-8"))
    with Server(tmp_path) as server, server.client() as api:
        waiting, done = api.get("/runs").json()["items"]
        result = api.get(f"/runs/{done['id']}/result").json()["result"]
        assert result["enpv"]["mean"] == pytest.approx(49.213756)
        assert result["tornado_trials"] is None  # a key that was added after it was stored
        assert list(api.get(f"/studies/{waiting['study']}").json()["files"]) == ["tree.yaml"]
        assert api.get(f"/studies/{done['study']}").json()["revision"] == 2
        assert ended(api, waiting)["worth"] == "$49.21M"


def test_migrations_run_once_and_a_failed_one_changes_nothing(tmp_path):
    path, later = tmp_path / "enpv.sqlite", (*MIGRATIONS, "ALTER TABLE runs ADD COLUMN note TEXT")
    Database(path).close()
    with pytest.raises(enpv.InputError, match="cannot open"):
        Database(path, (*MIGRATIONS, f"{later[-1]}; not SQL"))
    Database(path).close()
    for _ in range(2):
        with closing(Database(path, later)) as database, database.transaction() as connection:
            assert connection.execute("SELECT note FROM runs").fetchall() == []
    with pytest.raises(enpv.InputError, match="newer enpv"):
        Database(path)
