"""One short use of each dependency. `make test-lowest` runs it at their lowest declared versions.

pytest does not collect this file unless it is named.
"""

import json
import subprocess
import sys
import zipfile
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

import openpyxl
import pandas as pd
import pypdf
import pyreadstat
from packaging.version import Version

import enpv
from tests.enpv.test_cluster import Dask
from tests.lowest_versions.pins import pins
from tests.processes import Server, ended
from tests.studies import EXAMPLE, QUICK_SEARCH

EXAMPLES = EXAMPLE.parent


def test_the_versions_are_the_lowest():
    installed = {name: Version(version(name)) for name in pins()}
    assert installed == {name: Version(lowest) for name, lowest in pins().items()}


def test_the_installed_command(tmp_path):
    def run(*arguments):
        command = [Path(sys.executable).with_name("enpv"), *arguments]
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    assert "study.yaml" in run("init")
    assert "Chance of go" in run("simulate", "--trials", "500", "--set", "design.doses=[6,18]")
    assert "Design" in json.loads(run("schema"))["$defs"]
    assert "Estimate" in json.loads(run("schema", "--results"))["$defs"]


def test_a_search_and_each_format_of_its_report(search_run):
    assert search_run.result["feasible"]
    assert search_run.result["search"]["designs_simulated"] >= QUICK_SEARCH["search.designs"]
    assert "Your design" in repr(search_run)
    html, pdf, xlsx, tables = (
        enpv.report(search_run.run["folder"], format=form).run["report"]
        for form in ("html", "pdf", "xlsx", "csv")
    )
    assert "<svg" in Path(html).read_text(encoding="utf-8")
    assert "eNPV" in pypdf.PdfReader(pdf).pages[0].extract_text()
    assert len(openpyxl.load_workbook(xlsx).sheetnames) > 3
    with zipfile.ZipFile(tables) as archive:
        assert len(archive.namelist()) == len(search_run.tables)


def test_a_map_of_two_inputs():
    assert "Worth doing" in enpv.scenarios(EXAMPLES / "decision-tree.yaml").to_html()


def test_a_workbook_a_transport_file_and_a_data_frame_read_alike(tmp_path):
    frame = pd.DataFrame({"dose": [0, 6, 18], "n": [70] * 3, "mean": [0, 0.4, 1.1], "sd": [2] * 3})
    frame.to_csv(tmp_path / "data.csv", index=False)
    frame.to_excel(tmp_path / "data.xlsx", index=False)
    pyreadstat.write_xport(frame, str(tmp_path / "data.xpt"))
    design = {"design": {"doses": [6, 18], "patients": 210}, "search": None}
    decisions = [
        enpv.decide(EXAMPLE, data, overrides=design).result["arms"]
        for data in (frame, *tmp_path.iterdir())
    ]
    assert decisions == [decisions[0]] * 4


def test_a_portfolio():
    result = enpv.portfolio(EXAMPLES / "portfolio.yaml", trials=500).result
    assert result["feasible"] and result["enpv"]["mean"] > 0


def test_the_service_stores_and_runs_a_study(tmp_path):
    with Server(tmp_path, token="a-token-of-sixteen") as server, server.client() as api:
        assert api.get(f"{server.url}/openapi.json").json()["paths"]
        assert api.post("/studies", json={"example": "portfolio"}).json()["files"]
        assert api.post("/studies", json={"text": 1}).json()["mistakes"][0]["field"] == "text"
        study = api.post("/studies", json={"text": EXAMPLE.read_text(encoding="utf-8")}).json()
        request = {"kind": "value", "study": study["id"], "trials": 500}
        run = f"/runs/{ended(api, api.post('/runs', json=request).json())['id']}"
        assert api.get(f"{run}/result").json()["result"] == enpv.value(EXAMPLE, trials=500).result
        assert api.post(f"{run}/revalue", json={"price_factor": 0.5}).json()["change"]["mean"] < 0
        assert api.delete(run).status_code == 204
    assert "Traceback" not in server.log


def test_a_cluster_gives_the_local_result(tmp_path):
    with closing(Dask(tmp_path)) as dask:
        dask.add_workers("a")
        there = enpv.simulate(EXAMPLE, trials=1200, scheduler=dask.address)
    assert there.result == enpv.simulate(EXAMPLE, trials=1200).result
