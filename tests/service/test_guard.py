import http.client
import subprocess

import httpx
import pytest

from enpv import InputError
from service.settings import MAX_REQUEST_BYTES, MAX_UPLOAD_BYTES, Settings
from tests.processes import Server, start

TOKEN = "a-token-for-these-tests"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Server(
        tmp_path_factory.mktemp("guarded"), "--allow-host", "enpv.test", token=TOKEN
    ) as running:
        yield running


def answer_to(server, path, headers=None, method="GET"):
    """Sent as written, where a client library would tidy the path."""
    connection = http.client.HTTPConnection("127.0.0.1", int(server.port), timeout=60)
    connection.request(method, path, headers=headers or {})
    answer = connection.getresponse()
    found = answer.status, answer.read()
    connection.close()
    return found


@pytest.mark.parametrize("path", ["/", "/openapi.json", "/page/main.js", "/api/v1/studies"])
def test_every_path_needs_the_token(guarded, path):
    for headers in (
        {},
        {"Authorization": f"Bearer {TOKEN}x"},
        {"Authorization": "Bearer é"},
        {"Cookie": f"enpv-{guarded.port}={TOKEN}"},
    ):
        assert answer_to(guarded, path, headers)[0] == 401
    assert answer_to(guarded, path, BEARER)[0] == 200


def test_signing_in_gives_a_cookie_that_scripts_cannot_read(guarded):
    with httpx.Client(base_url=guarded.url, trust_env=False) as browser:
        assert "not the token" in browser.post("/sign-in", data={"token": "guess"}).text
        cookie = browser.post("/sign-in", data={"token": TOKEN}).headers["set-cookie"]
        assert "HttpOnly" in cookie and TOKEN not in cookie
        assert browser.get("/api/v1/runs").status_code == 200
        assert (
            browser.post(
                "/api/v1/studies", json={}, headers={"Origin": "http://other.test"}
            ).status_code
            == 403
        )


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.test"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "other.test"},
        {"Host": "other.test", "Origin": "http://other.test"},
        {"Host": "localhost.other.test"},
        {"Host": "other.test@localhost"},
        {"Host": "[::1"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
    ids=str,
)
def test_another_site_is_refused_with_or_without_a_token(server, guarded, headers):
    for each in (server, guarded):
        for method in ("GET", "POST"):
            assert answer_to(each, "/api/v1/studies", BEARER | headers, method)[0] == 403


def test_its_own_names_are_accepted(server, guarded):
    assert answer_to(server, "/", {"Host": "localhost:9", "Origin": "http://localhost:9"})[0] == 200
    named = BEARER | {"Host": "enpv.test", "Origin": "https://enpv.test"}
    assert (answer_to(guarded, "/", named)[0], answer_to(server, "/", named)[0]) == (200, 403)


@pytest.mark.parametrize("up", ["../", "..%2f", "%2e%2e/", "..%5c", "%252e%252e%252f"])
def test_no_path_leads_outside_the_data_folder(server, api, up):
    (server.data.parent / "secret.txt").write_text("confidential")
    study = api.post("/studies", json={"example": "decision-tree"}).json()["id"]
    run = api.post("/runs", json={"kind": "value", "study": study}).json()["id"]
    api.post(f"/runs/{run}/cancel")
    paths = [f"/page/{up}settings.py", f"/api/v1/runs/{run}/files/{up * 3}secret.txt"]
    paths += [f"/api/v1/uploads/{up * 2}secret.txt", f"/api/v1/runs/{up * 2}/files/study.yaml"]
    for path in paths:
        status, body = answer_to(server, path)
        assert status in (404, 422) and b"confidential" not in body
    api.post(f"/uploads?name={up * 2}secret.txt", content=b"replaced")
    assert (server.data.parent / "secret.txt").read_text() == "confidential"


def test_a_large_body_is_refused_before_it_is_sent(server, api):
    for path, most in (("uploads?name=a", MAX_UPLOAD_BYTES), ("studies", MAX_REQUEST_BYTES)):
        assert (
            answer_to(server, f"/api/v1/{path}", {"Content-Length": str(most + 1)}, "POST")[0]
            == 413
        )
    assert api.post("/studies", content=iter([b" " * MAX_REQUEST_BYTES, b" "])).status_code == 413


@pytest.mark.parametrize(
    "options", [{"host": "0.0.0.0"}, {"names": ("enpv.test",)}, {"token": "short"}]
)
def test_another_address_needs_a_sound_token(tmp_path, options):
    with pytest.raises(InputError, match="ENPV_TOKEN"):
        Settings(tmp_path, **options)


@pytest.mark.slow
def test_a_second_server_is_told_what_is_taken(server, tmp_path):
    for port, data, words in (
        (0, server.data, "another server"),
        (server.port, tmp_path, "cannot listen"),
    ):
        second = start("serve", "--port", port, "--data", data, stderr=subprocess.PIPE)
        assert words in second.communicate(timeout=60)[1]
        assert second.returncode == 2
