import pytest

from enpv.funding.asset_list import read_assets
from enpv.funding.spec import Portfolio


@pytest.fixture
def read(tmp_path):
    def reading(content, unit="$M", **settings):
        path = tmp_path / "assets"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        listing = {"file": "any", **settings}
        portfolio = Portfolio(unit=unit, discount_rate=0.1, budgets=[200], asset_list=listing)
        assets, facts = read_assets(path, portfolio)
        figures = [
            [*list(stage.values())[1:4], asset["payoffs"][0]["value"]]
            for asset in assets
            for stage in asset["stages"]
        ]
        return figures, " ".join(facts["notes"])

    return reading
