"""report.html in a real browser."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from cardiotrack import track_aorta, write_result
from cardiotrack.results.views import with_views
from cardiotrack.trackers.catalogue import TRACKERS
from support.aorta import pulsing_slice, tracked_arch
from support.cases import case, tracked

playwright = pytest.importorskip("playwright.sync_api")

# The grey level under each point of the outline on show, and a little inside and outside it, as the browser decodes it.
GREYS_ACROSS_THE_OUTLINE = """async () => {
  const group = document.querySelector("[data-frame].now"), image = new Image();
  image.src = group.querySelector("image").getAttribute("href");
  await image.decode();
  const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
  context.drawImage(image, 0, 0);
  const path = group.querySelector("path"), box = path.getBBox();
  const x = box.x + box.width / 2, y = box.y + box.height / 2;
  return [0.7, 1, 1.25].map(scale => [0, 0.2, 0.4, 0.6, 0.8].map(share => {
    const point = path.getPointAtLength(share * path.getTotalLength());
    return context.getImageData(x + scale * (point.x - x), y + scale * (point.y - y), 1, 1).data[0];
  }));
}"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a result's report away from its folder, and fails if the page asks for anything else or has an error."""
    page, faults = browser.new_page(offline=True), []
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith(("data:", address)) or faults.append(request.url))
    address = (tmp_path / "alone.html").as_uri()

    def opened(result):
        (write_result(result, tmp_path / "result") / "report.html").rename(tmp_path / "alone.html")
        page.goto(address)
        return page

    yield opened
    page.close()
    assert faults == []


@pytest.mark.parametrize("command", TRACKERS)
def test_the_outline_plays_over_the_images(command, open_report):
    result = with_views(tracked(command), case(command))
    page = open_report(result)
    shown = page.locator("figure").first
    assert shown.locator("image").count() == len(result.times)
    first = shown.screenshot()
    page.locator("#frame").fill("4")
    assert page.locator("#now").inner_text() == f"Frame 4, {result.times[4]:.3f} s"
    assert shown.locator("[data-frame]:visible").get_attribute("data-frame") == "4"
    assert len(shown.locator(".now path").first.get_attribute("d")) > 100
    assert shown.screenshot() != first
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("document.getElementById('frame').value < 4")  # it has gone round
    page.get_by_role("button", name="Pause").click()
    # The 16 segments' thickness has a chart for each of the three levels.
    assert page.locator(".cursor").count() == len(result.curves) + 2 * (command == "biventricle")


def test_the_outline_lies_on_the_wall(open_report):
    inputs = pulsing_slice()[0]
    page = open_report(with_views(track_aorta(**vars(inputs)), inputs))
    page.locator("#frame").fill("6")
    inside, on, outside = np.array(page.evaluate(GREYS_ACROSS_THE_OUTLINE))
    assert (inside.min() > 200, outside.max() < 50) == (True, True)
    assert on == pytest.approx(128, abs=35)


def test_curves_have_intervals_and_the_tables_have_the_figures(open_report):
    result = tracked("echo")
    page = open_report(result)
    assert page.locator(".interval").first.bounding_box()["height"] > 50
    summary, settings = (table.inner_text() for table in page.locator("table").all())
    assert f"{result.summary[0]['ejection_fraction_percent']:.0f} ± " in summary
    listed = {(label, option) for label, _, option in (line.split("\t") for line in settings.splitlines()[1:])}
    declared = TRACKERS["echo"].settings.declared()
    assert listed == {(each.label, each.flag) for each in declared if each.name in result.settings}


def test_what_the_user_typed_stays_text(open_report):
    name, result = '</svg></script><b id="typed">A & B</b> "é"', tracked_arch()
    rows = {key: [{**row, "region": name} for row in getattr(result, key)[::5]] for key in ("measurements", "summary")}
    page = open_report(replace(result, **rows, warnings=(name,), settings={"segment": name}))
    assert page.locator("#typed").count() == 0
    assert page.locator(".warning").inner_text() == name
    assert page.locator("body").inner_text().count(name) == 4
