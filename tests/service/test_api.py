import ast
import io
import json
import sqlite3
import zipfile
from dataclasses import asdict
from pathlib import Path

import pytest

import enpv
from tests.processes import ended, until
from tests.studies import EXAMPLE, FIXTURES, QUICK_SEARCH, ROOT, near

TEXT = EXAMPLE.read_text(encoding="utf-8")
TREE = (FIXTURES / "decision-tree.yaml").read_text(encoding="utf-8")
INTERIM = FIXTURES / "neuropathic-pain-interim.csv"
LONG = {"kind": "optimize", "trials": 200_000}


def new_study(api, text=TEXT, **more):
    answer = api.post("/studies", json={"text": text, **more})
    assert answer.status_code == 201, answer.text
    return answer.json()["id"]


def submitted(api, **request):
    answer = api.post("/runs", json=request)
    assert answer.status_code == 202, answer.text
    return answer.json()


def finished(api, **request):
    run = ended(api, submitted(api, **request))
    assert run["state"] == "finished", run
    return f"/runs/{run['id']}"


def uploaded(api, name, content):
    return api.post("/uploads", params={"name": name}, content=content).json()["id"]


def complaint(answer, status):
    assert answer.status_code == status, answer.text
    return " ".join(str(each) for each in answer.json()["mistakes"][0].values())


@pytest.fixture(scope="module")
def study(api):
    return new_study(api)


@pytest.fixture(scope="module")
def valuation(api, study):
    return finished(api, kind="value", study=study, trials=2000)


def test_a_run_gives_the_librarys_result(api, valuation, server):
    answer = api.get(f"{valuation}/result")
    assert answer.json()["result"] == enpv.value(EXAMPLE, trials=2000).result
    assert str(server.data) not in answer.text
    assert api.get(valuation).json()["worth"].startswith("$")


@pytest.mark.slow
def test_a_valuation_can_first_match_the_benchmark(api, study):
    run = finished(api, kind="value", study=study, trials=500, match_benchmark=True)
    assert api.get(f"{run}/result").json()["result"]["benchmarks"]["inert"]["applied"]


@pytest.mark.parametrize(
    ("form", "start"), [("html", b"<!DOC"), ("pdf", b"%PDF"), ("xlsx", b"PK"), ("csv", b"PK")]
)
def test_reports(api, valuation, form, start):
    assert api.get(f"{valuation}/report", params={"format": form}).content.strip().startswith(start)


def test_mistakes_are_the_command_lines(api, tmp_path):
    text = TEXT.replace("margin: 0.6", "margin: 60").replace("  patients: 420", "  patience: 420")
    (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(enpv.InputError) as caught:
        enpv.check(tmp_path / "study.yaml")
    expected = [asdict(each) | {"source": "study"} for each in caught.value.mistakes]
    assert len(expected) == 2
    for path, status in (("/studies", 422), ("/drafts", 200)):
        answer = api.post(path, json={"text": text})
        assert (answer.status_code, answer.json()["mistakes"]) == (status, expected)


def test_revisions_are_kept_and_a_stale_edit_is_refused(api):
    study = new_study(api, TREE)
    richer = TREE.replace("2200", "9000")
    assert (
        api.post(f"/studies/{study}/revisions", json={"text": richer, "after": 1}).json()[
            "revision"
        ]
        == 2
    )
    assert "revision 2" in complaint(
        api.post(f"/studies/{study}/revisions", json={"text": TREE, "after": 1}), 409
    )
    assert api.get(f"/studies/{study}").json()["text"] == richer
    assert api.get(f"/studies/{study}/revisions/1").json()["text"] == TREE
    old, new = (finished(api, kind="value", study=study, revision=n) for n in (1, None))
    found = api.get(f"{old}/comparison/{new.removeprefix('/runs/')}").json()
    assert found["changes"] == [{"path": "tree.payoffs[0].value", "first": 2200, "second": 9000}]
    gain = 0.2 * 6800 * 0.35 * 0.6 * 0.9 / 1.1**5.5
    assert found["figures"][0]["difference"] == {"mean": pytest.approx(gain), "se": 0}
    assert "has runs" in complaint(api.delete(f"/studies/{study}"), 409)
    assert [api.delete(each).status_code for each in (old, new, f"/studies/{study}")] == [204] * 3
    assert api.get(f"/studies/{study}/revisions/1").status_code == 404


def test_pages_hold_each_item_once_while_more_arrive(api):
    study, seen, cursor = new_study(api, TREE), [], {}
    for _ in range(4):
        api.post(f"/studies/{study}/revisions", json={"text": TREE})
    while cursor != {"cursor": None}:
        page = api.get(f"/studies/{study}/revisions", params={"limit": 2} | cursor).json()
        seen, cursor = seen + [each["revision"] for each in page["items"]], {"cursor": page["next"]}
        api.post(f"/studies/{study}/revisions", json={"text": TREE})
    assert seen == [5, 4, 3, 2, 1]


def test_a_repeated_key_makes_one_run(api):
    request, key = {"kind": "value", "study": new_study(api, TREE)}, {"Idempotency-Key": "once"}
    first, again = (api.post("/runs", json=request, headers=key) for _ in range(2))
    assert (first.status_code, again.status_code, again.json()["id"]) == (
        202,
        200,
        first.json()["id"],
    )
    assert "another request" in complaint(
        api.post("/runs", json=request | {"seed": 2}, headers=key), 409
    )
    assert len(api.get("/runs", params={"study": request["study"]}).json()["items"]) == 1
    ended(api, first.json())


@pytest.mark.parametrize(
    ("levers", "changes"),
    [
        ({}, {}),
        ({"go_probability": 0.8}, {"decision.go_probability": 0.8}),
        ({"discount_rate": 0.13}, {"market.discount_rate": 0.13}),
        ({"phase3_cost_factor": 2}, {"phase3.fixed_cost": 120, "phase3.cost_per_patient": 0.12}),
        ({"price_factor": 0.5}, {"market.margin": 0.3}),
    ],
)
def test_sliders_give_what_a_new_run_would(api, valuation, levers, changes):
    found, expected = (
        api.post(f"{valuation}/revalue", json=levers).json(),
        enpv.value(EXAMPLE, trials=2000, overrides=changes).result,
    )
    own = api.get(f"{valuation}/result").json()["result"]["enpv"]["mean"]
    assert found["enpv"] == pytest.approx(expected["enpv"], rel=1e-12)
    assert found["constraints"] == expected["constraints"]
    assert found["change"]["mean"] == pytest.approx(expected["enpv"]["mean"] - own, abs=1e-9)


@pytest.mark.slow
def test_sliders_start_from_a_calibrated_threshold_and_need_no_cache(api, study, server):
    goal = {"decision.calibrate": {"scenario": "flat", "false_positive_rate": 0.1}}
    run = finished(api, kind="value", study=study, trials=1000, overrides=goal)
    (server.data / "cache" / f"{run.removeprefix('/runs/')}.npz").write_bytes(b"damaged")
    result, found = (
        api.get(f"{run}/result").json()["result"],
        api.post(f"{run}/revalue", json={}).json(),
    )
    assert (found["enpv"], found["planned"]["go_probability"]) == (
        result["enpv"],
        result["go_probability"],
    )


@pytest.mark.slow
def test_a_cancelled_search_resumes_to_the_same_result(api, study, search_run):
    run = submitted(api, kind="optimize", study=study, overrides=QUICK_SEARCH)
    path = f"/runs/{run['id']}"
    until(lambda: api.get(f"{path}/search").json(), pause=0.01)
    assert api.post(f"{path}/cancel").json()["state"] == "cancelled"
    assert "no result" in complaint(api.get(f"{path}/result"), 409)
    assert ended(api, api.post(f"{path}/resume").json())["starts"] == 2
    whole = api.get(f"{path}/result").json()
    assert whole["result"] == search_run.result
    assert whole["run"]["simulations_reused"] > 0
    assert api.post(f"{path}/revalue", json={}).json()["enpv"] == search_run.result["enpv"]
    saved = Path(search_run.run["folder"], "frontier-1.yaml").read_text(encoding="utf-8")
    assert api.get(f"{path}/frontier/1").text == saved
    assert "already ended" in complaint(api.post(f"{path}/cancel"), 409)


def test_a_decision_from_an_upload(api, study):
    upload = uploaded(api, "../interim é.csv", INTERIM.read_bytes())
    run = finished(api, kind="decide", study=study, upload=upload)
    assert api.get(f"{run}/result").json()["result"] == enpv.decide(EXAMPLE, INTERIM).result
    upload = uploaded(api, "bad.csv", b"dose,response\n7,1\n")
    failed = ended(api, submitted(api, kind="decide", study=study, upload=upload))
    assert (failed["state"], failed["mistakes"][0]["source"]) == ("failed", "bad.csv, row 2")


def test_a_portfolio_reads_its_attachments_and_finished_runs(api, valuation):
    assets = [
        {"name": "A", "study": "tree.yaml"},
        {"name": "B", "run": valuation.removeprefix("/runs/")},
    ]
    text = json.dumps(
        {"format": 1, "portfolio": {"discount_rate": 0.1, "budgets": [900], "assets": assets}}
    )
    upload = uploaded(api, "any.yaml", TREE.encode())
    run = finished(
        api, kind="portfolio", study=new_study(api, text, files={"tree.yaml": upload}), trials=200
    )
    assert [each["asset"] for each in api.get(f"{run}/result").json()["result"]["assets"]] == [
        "A",
        "B",
    ]
    assert "attached" in complaint(api.delete(f"/uploads/{upload}"), 409)
    assert zipfile.ZipFile(io.BytesIO(api.get(f"{run}/report?format=csv").content)).namelist()


@pytest.mark.parametrize("key", ["study", "run", "asset_list"])
def test_a_study_cannot_read_the_servers_files(api, server, valuation, key):
    secret = server.data.parent / "secret.yaml"
    secret.write_text(TREE, encoding="utf-8")
    mine = {"name": "A", "study": "tree.yaml"}
    files = {"tree.yaml": uploaded(api, "tree.yaml", TREE.encode())}
    base = {"discount_rate": 0.1, "budgets": [900], "assets": [mine]}
    study = new_study(api, json.dumps({"format": 1, "portfolio": base}), files=files)
    for name in (str(secret), "../secret.yaml", "enpv.sqlite", valuation.lstrip("/")):
        part = (
            {key: {"file": name}} if key == "asset_list" else {"assets": [{"name": "A", key: name}]}
        )
        text = json.dumps({"format": 1, "portfolio": base | part})
        overrides = {f"portfolio.{path}": value for path, value in part.items()}
        for answer in (
            api.post("/studies", json={"text": text, "files": files}),
            api.post("/runs", json={"kind": "portfolio", "study": study, "overrides": overrides}),
        ):
            assert "nothing here is named" in complaint(answer, 422)


@pytest.mark.parametrize(
    ("request_", "status", "words"),
    [
        ({"kind": "decide", "outcomes": "../secret.csv"}, 422, "outcomes"),
        ({"kind": "decide", "upload": "../enpv.sqlite"}, 404, "no such upload"),
        ({"kind": "decide"}, 422, "Give upload or outcomes"),
        ({"kind": "value", "look": 1}, 422, "does not use this"),
        ({"kind": "value", "scheduler": "elsewhere"}, 422, "scheduler"),
        ({"kind": "value", "trials": 2_000_000}, 422, "limit is 1,000,000"),
        (
            {"kind": "optimize", "trials": 1_000_000, "overrides": {"search.trials": 900_000}},
            422,
            "limit is 20,000,000",
        ),
        ({"kind": "value", "overrides": {"market.margin": 2}}, 422, "market.margin"),
        ({"kind": "pathways"}, 422, "escalation"),
        ({"kind": "portfolio"}, 422, "not a portfolio"),
    ],
)
def test_what_cannot_run_is_refused_at_once(api, study, request_, status, words):
    assert words in complaint(api.post("/runs", json=request_ | {"study": study}), status)


def test_a_full_queue_refuses_and_cancelling_makes_room(api, study):
    runs = [submitted(api, study=study, **LONG) for _ in range(4)]
    answer = api.post("/runs", json=LONG | {"study": study})
    assert "limit of 4" in complaint(answer, 429)
    assert answer.headers["Retry-After"]
    assert "Cancel it first" in complaint(api.delete(f"/runs/{runs[0]['id']}"), 409)
    for run in runs[::-1]:
        assert api.post(f"/runs/{run['id']}/cancel").json()["state"] == "cancelled"
    assert finished(api, kind="scenarios", study=new_study(api, TREE))


def test_the_database_is_versioned_and_in_wal_mode(server):
    database = sqlite3.connect(server.data / "enpv.sqlite")
    found = [
        database.execute(f"PRAGMA {key}").fetchone()[0] for key in ("journal_mode", "user_version")
    ]
    database.close()
    assert found == ["wal", 1]


@pytest.mark.slow
def test_the_other_kinds_of_run(api):
    file = ROOT / "examples" / "stroke-crm.yaml"
    study = api.post("/studies", json={"example": "stroke-crm"}).json()["id"]
    for request, expected in (
        ({"kind": "pathways", "after": "1NNN 0NNN"}, enpv.pathways(file, after="1NNN 0NNN")),
        ({"kind": "decide", "outcomes": "1NNN 0NNN"}, enpv.decide(file, "1NNN 0NNN")),
        ({"kind": "simulate", "trials": 200}, enpv.simulate(file, trials=200)),
    ):
        run = finished(api, study=study, **request)
        assert api.get(f"{run}/result").json()["result"] == expected.result
    run = submitted(api, kind="validate")
    until(lambda: api.get(f"/runs/{run['id']}").json()["progress"]["share"] > 0)
    assert api.post(f"/runs/{run['id']}/cancel").json()["state"] == "cancelled"


@pytest.mark.slow
def test_the_manuals_snippet_runs(server, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    enpv.init()
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    page = (ROOT / "docs" / "service.md").read_text(encoding="utf-8")
    snippet = page.partition("```python")[2].partition("```")[0]
    exec(snippet.replace("http://127.0.0.1:8000", server.url), {})
    printed = ast.literal_eval(capsys.readouterr().out.splitlines()[0])
    assert near(printed, enpv.value("study.yaml", trials=20_000).result["enpv"]["mean"])
