"""A server whose disk fills while a run is under way."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest

from enpv import InputError
from service.database import Database
from service.database_errors import diagnosis_of
from service.store import Store
from tests.processes import ENVIRONMENT, Server, ended, until
from tests.service.test_restarts import children_of
from tests.studies import FIXTURES

TREE = (FIXTURES / "decision-tree.yaml").read_text(encoding="utf-8")


def tidy_up(server, api, fill):
    """`fill` takes all the room that there is, and takes it again before each step."""
    study, unused = (api.post("/studies", json={"text": TREE}).json()["id"] for _ in range(2))
    for _ in range(30):
        api.post(f"/studies/{unused}/revisions", json={"text": TREE + "#" * 50_000})
    upload = api.post("/uploads?name=a.csv", content=b"dose").json()["id"]
    request = {"kind": "value", "study": study}
    old = ended(api, api.post("/runs", json=request).json())
    (child,) = children_of(server)
    child.suspend()
    active, *waiting, unwanted = (api.post("/runs", json=request).json() for _ in range(20))
    until(lambda: api.get(f"/runs/{active['id']}").json()["state"] == "running")

    fill()
    until(lambda: api.post("/studies", json={"text": TREE + "#" * 9000}).status_code == 507)
    assert api.post(f"/runs/{unwanted['id']}/cancel").json()["state"] == "cancelled"
    child.resume()
    for run in (ended(api, each) for each in (active, *waiting)):
        assert (run["state"], run["mistakes"][0]["message"]) == ("failed", "the disk is full")
    runs = [f"runs/{run['id']}" for run in (*waiting, old)]
    for each in (f"studies/{unused}", f"uploads/{upload}", *runs):
        fill()
        assert api.delete(f"/{each}").status_code == 204
        assert api.get(f"/{each}").status_code == 404
    assert not (server.data / "runs" / old["id"]).exists()
    assert list((server.data / "uploads").iterdir()) == []
    return active, unwanted


def on_a_small_disk(folder):
    """Its log is on that disk too."""

    def fill():
        with suppress(OSError), (folder / "filler").open("ab", buffering=0) as file:
            while True:
                file.write(bytes(4096))

    with Server(folder, "--jobs", 1) as server, server.client() as api:
        active, unwanted = tidy_up(server, api, fill)
    fill()
    with server, server.client() as api:
        fill()
        assert api.delete(f"/runs/{unwanted['id']}").status_code == 204
        (folder / "filler").unlink()
        assert api.post("/studies", json={"text": TREE}).status_code == 201
        assert ended(api, api.post(f"/runs/{active['id']}/resume").json())["state"] == "finished"
    assert "Traceback" not in server.log


@pytest.mark.slow
def test_on_a_file_system_that_is_really_full(tmp_path):
    """In a namespace of its own, where any user may mount one."""
    mount = 'mount -t tmpfs -o size=8m tmpfs "$0" && exec "$@"'
    inside = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, tmp_path]
    if not shutil.which("unshare") or subprocess.run([*inside, "true"]).returncode:
        pytest.skip("this system gives users no mount namespace")
    command = [*inside, sys.executable, "-m", "tests.service.test_full_disk", tmp_path]
    subprocess.run(command, env=ENVIRONMENT, check=True)


@contextmanager
def no_file_beyond(size):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


def test_runs_end_and_are_deleted_when_the_log_cannot_grow(tmp_path):
    with closing(Store(tmp_path)) as store:
        runs = [store.add_run(None, {"kind": "validate"}, None, 99)[0] for _ in range(30)]
        with no_file_beyond((tmp_path / "enpv.sqlite").stat().st_size + 30_000):
            for run in runs:
                assert store.move(run, ("queued",), "failed")["state"] == "failed"
                assert store.move(run, ("queued",), "running") is None
                store.delete_run(run["id"])
        assert store.page("runs", 99, None)["items"] == []


def test_with_no_room_at_all_a_runs_files_go_first_and_a_used_upload_stays(tmp_path):
    with closing(Store(tmp_path)) as store:
        upload = store.add_upload("a.csv", b"dose")["id"]
        store.add_study("a", "text", {"a.csv": upload})
        run, _ = store.add_run(None, {"kind": "validate"}, None, 99)
        store.move(run, ("queued",), "finished")
        store.run_folder(run).mkdir()
        with no_file_beyond(0):
            with pytest.raises(sqlite3.OperationalError):
                store.delete_run(run["id"])
            with pytest.raises(InputError, match="attached"):
                store.delete_upload(upload)
        assert not store.run_folder(run).exists() and store.upload_path(upload).exists()
        store.delete_run(run["id"])


def error_of(connection, statement):
    with pytest.raises(sqlite3.Error) as caught:
        connection.execute(statement)
    return diagnosis_of(caught.value)


def test_only_a_full_disk_is_called_one(tmp_path):
    path, large = tmp_path / "a.sqlite", "INSERT INTO t VALUES (zeroblob(100000))"
    with closing(sqlite3.connect(path, isolation_level=None, timeout=0)) as connection:
        connection.executescript("CREATE TABLE t (x); PRAGMA max_page_count = 3")
        assert error_of(connection, large)[:2] == (507, "the disk is full")
        status, cause, fix = error_of(connection, "SELECT no_such_function(x) FROM t")
        assert status == 500 and "no such function" in cause and sqlite3.sqlite_version in cause
        assert "space" not in fix
        with closing(sqlite3.connect(path, isolation_level=None)) as other:
            other.execute("BEGIN EXCLUSIVE")
            assert "another program" in error_of(connection, large).cause
    path.write_bytes(os.urandom(5000))
    with pytest.raises(InputError, match="damaged"):
        Database(path)


def test_an_sqlite_that_is_too_old_is_named_at_start_up(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 7, 15))
    with pytest.raises(InputError, match=r"needs SQLite 3\.7\.17 or later"):
        Database(tmp_path / "enpv.sqlite")


if __name__ == "__main__":
    on_a_small_disk(Path(sys.argv[1]))
