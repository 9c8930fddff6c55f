"""Each notebook's report in a browser with no network, from its committed outputs."""

import nbformat
import pytest
from playwright.sync_api import expect

from gridclear.charts.theme import MIME
from gridclear.reports.runner.notebooks import bundled_notebooks, title
from gridclear.reports.site.pages import report_page

NOTEBOOKS = bundled_notebooks()
# Scroll to a chart, and return points of the screen at which one of its marks is on top.
POINTS_ON_MARKS = """chart => {
  chart.scrollIntoView();
  const points = [];
  for (const mark of chart.querySelectorAll(".role-mark > *")) {
    const box = mark.getBoundingClientRect();
    const candidates = [[box.x + box.width / 2, box.y + box.height / 2]];
    if (mark.getTotalLength?.()) {
      const point = mark.getPointAtLength(mark.getTotalLength() / 2);
      const {x, y} = point.matrixTransform(mark.getScreenCTM());
      candidates.push([x, y]);
    }
    const hit = candidates
      .map(point => point.map(Math.round))
      .find(point => document.elementFromPoint(...point) === mark);
    if (hit && points.push(hit) === 30) break;
  }
  return points;
}"""


@pytest.fixture(scope="module")
def offline(browser):
    return browser.new_context(offline=True, viewport={"width": 1000, "height": 1000})


def shows_a_tooltip(page, chart):
    for x, y in chart.evaluate(POINTS_ON_MARKS):
        page.mouse.move(x, y)
        if any(page.locator("#vg-tooltip-element.visible").all_inner_texts()):
            return True
    return False


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_report_draws_its_charts_and_maths_offline(offline, tmp_path, name):
    notebook = nbformat.read(NOTEBOOKS[name], as_version=4)
    summary = {"notebook": name, "title": title(NOTEBOOKS[name]), "seconds": 0, "versions": {}}
    file = tmp_path / "index.html"
    file.write_text(report_page(name, notebook, summary, []), encoding="utf-8")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    charts = sum(MIME in output.get("data", {}) for output in outputs)
    prose = "".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")

    with offline.new_page() as page:
        faults = []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda asked: asked.url.startswith("http") and faults.append(asked.url))
        page.goto(file.as_uri(), timeout=180_000)
        # Until a chart is drawn, a picture stands in its place.
        expect(page.locator(".chart svg.marks")).to_have_count(charts, timeout=180_000)
        formulas = page.locator(".math").count()
        assert formulas >= prose.count("$$") / 2
        expect(page.locator(".math mjx-container > svg")).to_have_count(formulas, timeout=180_000)
        assert page.locator("[data-mjx-error]").count() == 0
        if charts or NOTEBOOKS[name].parent.name != "benchmarks":
            assert any(shows_a_tooltip(page, chart) for chart in page.locator(".chart").all())
        assert faults == []
