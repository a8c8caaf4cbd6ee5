import pytest
from hypothesis import settings

import enpv
from tests.studies import EXAMPLE, QUICK_SEARCH

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def search_run(tmp_path_factory):
    out = tmp_path_factory.mktemp("search") / "run"
    return enpv.optimize(EXAMPLE, overrides=QUICK_SEARCH, workers=2, out=out)
