"""The web page in headless Chromium. ENPV_SCREENSHOTS names a folder for its pictures."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import enpv
from reports.numbers import money
from tests.processes import Server, until
from tests.studies import EXAMPLE, FIXTURES, ROOT

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
TOKEN = "a-token-for-these-tests"
MARKUP = "<img src=x onerror=alert(1)> & Co"
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="needs Chromium"),
]
expect.set_options(timeout=180_000)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    enpv.value(EXAMPLE, trials=100)  # so that no wait on the page includes compiling
    with (
        Server(tmp_path_factory.mktemp("site"), token=TOKEN) as server,
        sync_playwright() as driver,
    ):
        yield server, driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def page(site):
    server, browser = site
    page, troubles = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.set_default_timeout(180_000)
    page.on("pageerror", troubles.append)
    page.on("console", lambda said: "Content Security" in said.text and troubles.append(said.text))
    page.on("request", lambda sent: server.url in sent.url or troubles.append(sent.url))
    page.goto(server.url)
    expect(page.get_by_label("Token")).to_be_focused()
    look_at(page, "sign-in")
    page.keyboard.type(f"{TOKEN}\n")
    expect(page.get_by_role("heading", name="Studies")).to_be_visible()
    yield page
    page.close()
    assert troubles == []


def look_at(page, name):
    """No screen may be wider than a phone."""
    for width in (390, 1280):
        page.set_viewport_size({"width": width, "height": 900})
        until(lambda width=width: page.evaluate("innerWidth") == width, 60)
        page.wait_for_timeout(100)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("ENPV_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{name}-{width}.png"))


def reach(page, target):
    """By the Tab key alone."""
    expect(target).to_be_visible()
    for _ in range(150):
        if target.evaluate("node => node === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError("the keyboard cannot reach it")


def press(page, name, role="button"):
    reach(page, page.get_by_role(role, name=name).first)
    page.keyboard.press("Enter")


def type_into(page, field, text):
    reach(page, field)
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type(text)


def test_from_an_example_to_a_slider_by_keyboard(page):
    look_at(page, "home")
    press(page, "Neuropathic pain")
    expect(page.get_by_text("Revision 1", exact=True).first).to_be_visible()
    look_at(page, "study")
    type_into(page, page.get_by_label("Name", exact=True), MARKUP)
    type_into(page, page.get_by_label("Simulated trials"), "3000")
    patients = page.get_by_role("group", name="Phase 2").get_by_label("Patients", exact=True)
    type_into(page, patients, "3,00")
    expect(patients).to_have_accessible_description(
        "Expected a whole number, but found '3,00'. Write it like 360, with no quotes, commas "
        "or fraction."
    )
    look_at(page, "mistake-in-form")
    type_into(page, patients, "300")
    press(page, "Value this design")

    changes = {"simulation.trials": 3000, "design.patients": 300}
    report = page.frame_locator("iframe")
    expect(report.get_by_role("heading", level=1)).to_have_text(MARKUP)
    example = ROOT / "examples" / EXAMPLE.name
    worth = enpv.value(example, overrides=changes).result["enpv"]
    what_if = page.get_by_role("region", name="What if").locator("dd").first
    expect(report.locator("dd").first).to_have_text(f"${round(worth['mean'], -1):.0f}M")
    expect(what_if).to_have_text(str(money(worth, "$M")))
    reach(page, page.get_by_role("slider", name="Discount rate"))
    for _ in range(4):
        page.keyboard.press("ArrowRight")
    dearer = enpv.value(example, overrides=changes | {"market.discount_rate": 0.125})
    expect(what_if).to_have_text(str(money(dearer.result["enpv"], "$M")))
    look_at(page, "valuation")
    until(lambda: page.locator("iframe").bounding_box()["height"] > 3000, 60)
    with page.expect_download() as download:
        press(page, "PDF")
    assert download.value.path().read_bytes().startswith(b"%PDF")


def test_text_with_a_mistake_then_a_search_and_a_comparison(page):
    page.get_by_role("button", name="Neuropathic pain").click()
    page.get_by_role("tab", name="Text").click()
    area = page.get_by_label("The study as text")
    text = (
        area.input_value()
        .replace("100000", "4000")
        .replace("trials: 10000", "trials: 2000")
        .replace("designs: 80", "designs: 60")
        .replace("at_least: 2}", "at_least: 2, at_most: 4}")  # so the best has other doses
    )
    area.fill(text.replace("margin: 0.6", "margin: 60"))
    expect(page.locator(".wrong")).to_contain_text("margin: 60")
    page.reload()
    page.get_by_role("tab", name="Text").click()
    page.get_by_role("button", name="market.margin").click()
    expect(page.locator(".wrong mark")).to_have_text("60 is above the limit of 1")
    look_at(page, "mistake-in-text")
    area.fill(text)
    page.get_by_role("tab", name="Text").press("ArrowRight")
    expect(page.get_by_role("tabpanel", name="In words")).to_contain_text("420 patients")
    look_at(page, "words")
    page.get_by_role("button", name="Value this design").click()
    page.get_by_role("link", name="Study, revision 2").click()
    page.get_by_role("button", name="Find the best design").click()
    thirteenth = page.locator(".search circle").nth(12)
    expect(thirteenth).to_be_attached()
    look_at(page, "searching")
    expect(page.get_by_role("slider", name="Price")).to_be_visible()
    page.get_by_text("How the search went").click()
    expect(thirteenth).to_be_visible()
    look_at(page, "search")
    page.get_by_role("link", name="Runs").click()
    for place in (0, 1):
        page.get_by_role("checkbox").nth(place).check()
    look_at(page, "runs")
    page.get_by_role("button", name="Compare").click()
    expect(page.get_by_role("cell", name="design.doses")).to_be_visible()
    look_at(page, "comparison")


def test_uploaded_data_give_a_decision_or_say_what_is_wrong(page):
    data = FIXTURES / "neuropathic-pain-interim.csv"
    page.get_by_role("button", name="Neuropathic pain").click()
    page.get_by_label("Trial data").set_input_files(
        {
            "name": "bad.csv",
            "mimeType": "text/csv",
            "buffer": data.read_bytes().replace(b",18,", b",81,", 1),
        }
    )
    page.get_by_role("button", name="Get the decision").click()
    expect(page.locator(".mistakes")).to_contain_text("bad.csv")
    look_at(page, "failed")
    page.get_by_role("link", name="Study, revision 1").click()
    page.get_by_label("Trial data").set_input_files(data)
    page.get_by_role("button", name="Get the decision").click()
    expect(page.frame_locator("iframe").locator(".lead").first).to_have_text(
        enpv.decide(EXAMPLE, data).result["decision"]["text"]
    )
    look_at(page, "decision")


def test_a_portfolio_misses_a_file_until_it_is_attached(page):
    page.get_by_role("button", name="A portfolio of ten assets").click()
    page.get_by_role("button", name="Remove portfolio-assets.csv").click()
    expect(page.locator(".told")).to_contain_text("nothing here is named 'portfolio-assets.csv'")
    look_at(page, "portfolio")
    page.get_by_label("Attach", exact=True).set_input_files(FIXTURES / "portfolio-assets.csv")
    expect(page.locator(".told")).to_be_empty()


def test_an_edit_outlasts_a_server_that_does_not_answer(page):
    page.get_by_role("button", name="A Phase 2 asset").click()
    cost = page.get_by_label("Phase 2: cost")
    expect(cost).to_have_value("12")
    page.route("**/drafts", lambda route: route.abort())
    cost.fill("33")
    expect(page.locator(".told")).to_contain_text("does not answer")
    page.unroute("**/drafts")
    page.reload()
    expect(cost).to_have_value("33")
