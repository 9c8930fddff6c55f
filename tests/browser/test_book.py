"""The book, built from the committed notebooks and read in a browser with no network."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from gridclear.charts.theme import MIME
from gridclear.reports.site.course import LESSONS
from tests.browser.layout import DESKTOP, PATIENCE, PHONE, layout_faults, wait_until_drawn, watch

ROOT = Path(__file__).resolve().parents[2]
PROSE = """() => {
  const copy = document.querySelector(".bd-article").cloneNode(true);
  copy.querySelectorAll("pre, code, script, .math, table").forEach(part => part.remove());
  return copy.textContent;
}"""


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    if not find_spec("myst_nb"):
        give_up = pytest.fail if os.environ.get("GRIDCLEAR_REQUIRE_BROWSER") else pytest.skip
        give_up("the extra `book` is not installed")
    folder = tmp_path_factory.mktemp("book")
    subprocess.run([sys.executable, ROOT / "docs/book/build.py", folder], check=True)
    return folder


def read(page, path):
    """Check one page, and return its links, its anchors and the faults of its layout."""
    page.set_viewport_size(PHONE)
    page.goto(path.as_uri())
    page.add_style_tag(content="* { transition: none !important }")  # such as the sidebar's
    if path.parent.name == "notebooks":
        source = ROOT / "notebooks" / f"{path.stem}.ipynb"
        cells = json.loads(source.read_bytes())["cells"]
        charts = sum(MIME in out.get("data", {}) for c in cells for out in c.get("outputs", []))
        assert wait_until_drawn(page, charts) and "$" not in page.evaluate(PROSE), path.name
        download = page.locator("a.download").evaluate("link => link.href")
        assert Path(unquote(urlsplit(download).path)).read_bytes() == source.read_bytes()
        solutions = page.locator("details", has=page.locator("summary", has_text="Solution"))
        assert solutions.count() >= 3 and page.locator("details[open].hide").count() == 0
        assert page.locator("a[href*='glossary.html#term-'][title]:not([title=''])").count()
    else:
        wait_until_drawn(page, 0)
    faults = layout_faults(page, ".bd-article")
    page.set_viewport_size(DESKTOP)
    faults += layout_faults(page, ".bd-article")
    links = page.evaluate("[...document.links].map(link => link.href)")
    anchors = page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
    return links, anchors, [f"{path.name}, {fault}" for fault in faults]


def test_every_page_fits_offline_and_search_puts_a_definition_first(browser, book):
    with browser.new_page(offline=True) as page:
        page.set_default_timeout(PATIENCE)
        faults = watch(page)
        pages = [path for path in sorted(book.rglob("*.html")) if "_static" not in path.parts]
        stems = {path.stem for path in pages}
        assert stems >= {*LESSONS, "scoreboard", "scoreboard_runs", "bibliography", "api"}
        found = {path: read(page, path) for path in pages}

        page.goto(f"{(book / 'search.html').as_uri()}?q=make-whole")
        page.locator("#search-results a[href*='start_here.html']").first.wait_for()
        assert page.locator("#definitions dd").first.inner_text().startswith("A side payment")
        defined = page.locator("#definitions a").evaluate_all("links => links.map(a => a.href)")
        assert [Path(urlsplit(link).path).stem for link in defined] == [
            "glossary",
            "start_here",
            "api",
        ]
        assert faults + [fault for *_, layout in found.values() for fault in layout] == []

    dead = set()
    for link in map(urlsplit, set(defined).union(*(links for links, *_ in found.values()))):
        if link.scheme == "file":
            target, anchor = Path(unquote(link.path)), unquote(link.fragment)
            if not target.is_file() or (anchor and anchor not in found[target][1]):
                dead.add(link.geturl())
    assert dead == set()
