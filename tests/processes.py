"""Real processes for tests: the command line and the server, on loopback only."""

import os
import re
import subprocess
import sys
import time

import httpx

from tests.studies import ROOT

ENPV = [sys.executable, "-c", "from cli.main import main; main()"]
ENVIRONMENT = {key: each for key, each in os.environ.items() if key != "ENPV_TOKEN"}
ENVIRONMENT["PYTHONPATH"] = str(ROOT)


def start(*arguments, **options):
    return subprocess.Popen([*ENPV, *map(str, arguments)], env=ENVIRONMENT, text=True, **options)


def until(condition, seconds=300, pause=0.05):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(pause)
    return found


class Server:
    def __init__(self, folder, *options, token=None):
        self.data, self._log, self.port = folder / "data", folder / "server.log", 0
        self._options, self._token = [*options, *["--token", token] * bool(token)], token

    def start(self):
        with self._log.open("a") as log:
            before = len(self.log)
            self.process = start(
                "serve", "--port", self.port, "--data", self.data, *self._options, stderr=log
            )

        def announced():
            assert self.process.poll() is None, self.log
            return re.search(r"http://127\.0\.0\.1:(\d+)", self.log[before:])

        self.url, self.port = until(announced).group(0, 1)
        return self

    @property
    def log(self):
        return self._log.read_text()

    def client(self):
        headers = {"Authorization": f"Bearer {self._token}"} if self._token else {}
        return httpx.Client(
            base_url=f"{self.url}/api/v1", headers=headers, timeout=300, trust_env=False
        )

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait(60)


def ended(client, run):
    def found():
        now = client.get(f"/runs/{run['id']}").json()
        return now if now["state"] not in ("queued", "running") else None

    return until(found)
