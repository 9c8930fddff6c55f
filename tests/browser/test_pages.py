"""Each notebook's report in a browser with no network, from its committed outputs."""

import nbformat
import pytest

from gridclear.charts.theme import MIME
from gridclear.reports.runner.notebooks import bundled_notebooks, title
from gridclear.reports.site.course import REPORTS
from gridclear.reports.site.pages import report_page
from tests.browser.layout import DESKTOP, PATIENCE, PHONE, layout_faults, wait_until_drawn, watch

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
    return browser.new_context(offline=True, viewport=DESKTOP)


def shows_a_tooltip(page, chart):
    for x, y in chart.evaluate(POINTS_ON_MARKS):
        page.mouse.move(x, y)
        if any(page.locator("#vg-tooltip-element.visible").all_inner_texts()):
            return True
    return False


@pytest.mark.parametrize(
    ("name", "screen"),
    # The book's test reads every lesson on a phone, and the book shares the code that fits them.
    [(name, DESKTOP) for name in NOTEBOOKS] + [(name, PHONE) for name in (*REPORTS, "start_here")],
    ids=lambda value: value if isinstance(value, str) else value["width"],
)
def test_a_report_draws_its_charts_and_maths_offline(offline, tmp_path, name, screen):
    notebook = nbformat.read(NOTEBOOKS[name], as_version=4)
    summary = {"notebook": name, "title": title(NOTEBOOKS[name]), "seconds": 0, "versions": {}}
    file = tmp_path / "index.html"
    file.write_text(report_page(name, notebook, summary, []), encoding="utf-8")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    charts = sum(MIME in output.get("data", {}) for output in outputs)
    prose = "".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")

    with offline.new_page() as page:
        page.set_viewport_size(screen)
        faults = watch(page)
        page.goto(file.as_uri(), timeout=PATIENCE)
        assert wait_until_drawn(page, charts) >= prose.count("$$") / 2
        if charts or NOTEBOOKS[name].parent.name != "benchmarks":
            assert any(shows_a_tooltip(page, chart) for chart in page.locator(".chart").all())
        assert faults + layout_faults(page, "main") == []


def test_a_clipped_table_and_a_silent_scroll_are_caught(offline):
    table = "<div style='overflow: auto'><table width=2000><td>wide</table></div>"
    with offline.new_page() as page:
        page.set_content(f"<main>{table}</main>")
        assert {"scrolls unseen: wide", "clipped: wide"} <= set(layout_faults(page, "main"))
        page.set_viewport_size(PHONE)
        assert "scrolls unseen: wide" in layout_faults(page, "main")
