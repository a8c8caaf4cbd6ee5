import pytest

from tests.processes import Server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), "--max-queue", 4, "--jobs", 1) as running:
        yield running
    assert "Traceback" not in running.log


@pytest.fixture(scope="module")
def api(server):
    with server.client() as client:
        yield client
