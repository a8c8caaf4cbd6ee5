import subprocess
import sys

import pytest

from tests.processes import ENVIRONMENT, Server, ended

TOKEN = "a-token-for-these-tests"
CHECKS = ("not_a_server_error", "status_code_conformance", "response_schema_conformance")


@pytest.mark.slow
def test_generated_requests_find_no_server_error(tmp_path):
    with (
        Server(tmp_path, "--max-queue", 2, "--jobs", 1, token=TOKEN) as server,
        server.client() as api,
    ):
        study = api.post("/studies", json={"example": "neuropathic-pain"}).json()["id"]
        run = ended(
            api, api.post("/runs", json={"kind": "value", "study": study, "trials": 200}).json()
        )
        # Real ids, so that requests get past the first look-up.
        known = {"study": study, "run": run["id"], "other": run["id"]}
        lines = ["[parameters]", *(f'"path.{key}" = "{each}"' for key, each in known.items())]
        (tmp_path / "known.toml").write_text("\n".join(lines))
        for before, after in (
            (
                ["--config-file", "known.toml"],
                ["--exclude-method", "DELETE", "--include-path-regex", "[{]"],
            ),
            ([], []),
        ):
            command = [
                sys.executable,
                "-c",
                "from schemathesis.cli import schemathesis; schemathesis()",
            ]
            command += [
                *before,
                "run",
                f"{server.url}/openapi.json",
                *after,
                "--checks",
                ",".join(CHECKS),
            ]
            command += [
                "--header",
                f"Authorization: Bearer {TOKEN}",
                "--max-examples",
                "30",
                "--seed",
                "1",
                "--request-timeout=150",  # the first slider or report starts a process
                "--suppress-health-check=too_slow",
            ]
            done = subprocess.run(
                command,
                cwd=tmp_path,
                env=ENVIRONMENT | {"NO_PROXY": "127.0.0.1"},
                capture_output=True,
                text=True,
                timeout=1500,
            )
            print(done.stdout[-2500:])
            assert done.returncode == 0, done.stdout[-8000:] + done.stderr
    assert "Traceback" not in server.log
