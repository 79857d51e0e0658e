"""The reports in headless Chromium, with no network."""

import shutil

import pytest
from helpers import PAPER, run

import mse
from mse.reporting.names import spoken_names

pytestmark = pytest.mark.slow

playwright = pytest.importorskip("playwright.sync_api")

TAGGED = "</script><b>A & B</b>"
PROCEDURES = [{"rule": "fixed-f", "ftarget": [0.1, 0.2, 0.8]}, {"rule": "no-fishing", "name": TAGGED}]


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no Chromium or Chrome is on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def study(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    overrides = {"procedure": PROCEDURES, "assessment.method": "perfect", "recruitment.log_sd": 0.2}
    overrides["case"] = [{"name": "usual"}, {"name": "poor", "recruitment": {"mean": 200_000}}]
    criteria = run(PAPER, overrides, out=folder, years=20, replicates=8, report=False).criteria
    mse.report(folder, procedures=[TAGGED], jobs=1)
    return opened(browser, folder), criteria


def opened(browser, folder):
    """The page must ask for nothing but itself, and give no error."""
    page, problems = browser.new_page(offline=True, viewport={"width": 1280, "height": 800}), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda said: problems.append(said.text) if said.type == "error" else None)
    page.on(
        "request", lambda asked: None if asked.url.startswith(("file:", "data:")) else problems.append(asked)
    )
    page.goto((folder / "report.html").as_uri())
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.locator("figure").count() == len(list(folder.glob("figures/*.svg"))) > 0
    assert not problems
    return page, problems


def values(criteria, case, period, criterion):
    rows = criteria[(criteria.case == case) & (criteria.period == period) & (criteria.criterion == criterion)]
    return rows.set_index("procedure").value.rename(spoken_names(criteria))


def assert_first_screen(page):
    """The answer, its figure and its table need no scrolling. A phone needs none sideways."""
    for part in "#answer", "#opening img", "#opening table":
        box = page.locator(part).bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] <= 800
    for width in 390, 1280:
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("#opening .table").evaluate("box => box.scrollWidth <= box.clientWidth")


def test_the_first_screen_has_the_answer_and_a_printed_page_has_everything(study):
    (page, _), _ = study
    assert_first_screen(page)
    folded = page.locator("details:not([open])")
    count = folded.count()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert folded.count() == 0 < count
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert folded.count() == count


def test_the_decision_table_filters_and_sorts(study):
    (page, problems), criteria = study
    page.click("#table > summary")
    names = page.locator("#decisions tbody tr:visible td:first-child")
    assert page.locator("#decisions th:visible").count() <= 6
    page.check("#table-all")
    page.select_option("#table-case", "poor")
    page.select_option("#table-period", "short")
    landings = values(criteria, "poor", "short", "mean_landings")
    page.get_by_role("button", name="Mean landings").click()
    assert names.all_inner_texts() == list(landings.sort_values(ascending=False).index)
    assert f"{landings.max() / 1000:.0f}±" in page.locator("#decisions tbody tr:visible").first.inner_text()
    page.get_by_role("button", name="Mean landings").click()
    assert names.all_inner_texts() == list(landings.sort_values().index)
    for _ in range(2):  # what is undefined comes last, either way
        page.get_by_role("button", name="Effort variability").click()
        assert names.all_inner_texts()[-1] == TAGGED
    assert not problems


def test_the_interactive_view_follows_its_controls_and_names_a_point(study):
    (page, problems), criteria = study
    page.click("#explore > summary")
    page.select_option("#plot-x", label="Mean SSB (kt)")
    page.select_option("#plot-y", label="Cumulative yield (kt)")
    page.select_option("#plot-case", "poor")
    page.select_option("#plot-period", "all")
    points = page.evaluate("explorer.data.flatMap(trace => trace.x.map((x, i) => [x, trace.y[i]]))")
    across, up = (values(criteria, "poor", "all", name) / 1000 for name in ("mean_ssb", "cumulative_yield"))
    for found, expected in zip(sorted(points), sorted(zip(across, up, strict=True)), strict=True):
        assert found == pytest.approx(expected, rel=1e-5)

    page.locator("#explorer").scroll_into_view_if_needed()
    boxes = [point.bounding_box() for point in page.locator("#explorer .scatterlayer .point").all()]
    box = max(boxes, key=lambda box: box["x"])
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    playwright.expect(page.locator("#explorer .hovertext")).to_contain_text(TAGGED)
    assert not problems


@pytest.mark.parametrize("command", ["assess", "risk", "tune"])
def test_the_other_reports_open(browser, stored, command):
    mse.report(stored / command)
    page, _ = opened(browser, stored / command)
    assert_first_screen(page)
    if command == "tune":
        page.click("#explore > summary")
        playwright.expect(page.locator("#explorer .point").first).to_be_visible()
        assert page.evaluate("explorer.layout.shapes.map(line => line.x0)") == [5]
    else:
        assert page.locator("td").count() > 20
