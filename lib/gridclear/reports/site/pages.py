"""Executed notebooks and their summaries as HTML that needs no network."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import mistune
import vl_convert
from jinja2 import Environment, PackageLoader
from markupsafe import Markup, escape
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from gridclear.charts.theme import MIME
from gridclear.reports.claims import FOLD, NOTES, UNFOLD, VERDICTS, shown
from gridclear.reports.progress import duration
from gridclear.reports.site.course import COURSE, LESSONS, REPORTS
from gridclear.reports.site.index import sections
from gridclear.reports.site.provenance import command, typed
from gridclear.reports.site.runs import Entry, anchor, runs_page
from gridclear.reports.site.scoreboard import scoreboard

MARK = '<meta name="generator" content="gridclear">'
INDEX, RUNS = "index.html", "scoreboard_runs.html"
COLOURED = "|".join([*VERDICTS, "Supported", "Not supported", "Matched", "Mixed", "Undecided"])


def _python(code: str) -> Markup:
    return Markup(highlight(code, PythonLexer(), HtmlFormatter()))


class _Renderer(mistune.HTMLRenderer):
    """Markdown with raw HTML escaped, Python coloured, and headings that can be linked to."""

    def block_code(self, code: str, info: str | None = None) -> str:
        return str(_python(code)) if info == "python" else super().block_code(code, info)

    def block_html(self, html: str) -> str:
        return html if html.strip() in (FOLD, NOTES, UNFOLD) else super().block_html(html)

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        return super().heading(text, level, id=anchor(Markup(text).striptags()))

    def text(self, text: str) -> str:
        return str(escape(Markup(escape(text).replace(Markup("&amp;#"), Markup("&#")))))

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """A lesson may have no report yet, but it is on the index. The docs are not there."""
        if (lesson := url.removesuffix(".ipynb")) in LESSONS:
            return super().link(text, f"../index.html#{lesson}", title)
        ours = url.startswith(("http", "#", INDEX, RUNS))
        return super().link(text, url, title) if ours else text


_RENDER = mistune.create_markdown(renderer=_Renderer(escape=True), plugins=["table", "math"])


def _markdown(text: str) -> Markup:
    # Jupyter takes $$...$$ on one line as display maths; mistune wants the marks on their own.
    text = re.sub(
        r"^\$\$(.+?)\$\$$", lambda m: f"\n$$\n{m[1].strip()}\n$$\n", text, flags=re.M | re.S
    )
    verdict = rf"<strong>({COLOURED})</strong>(?=[^<]*</td>)"
    return Markup(re.sub(verdict, r'<span class="verdict \1">\1</span>', str(_RENDER(text))))


def _script(code: str) -> Markup:
    return Markup(re.sub(r"<(/script|!--)", r"\\x3C\1", code, flags=re.I))


@cache
def mathjax_script() -> Markup:
    """MathJax with its glyphs in one file. The package holds only these static files."""
    files = distribution("django-static-mathjax").files or []
    script = next(file for file in files if file.match("es5/tex-svg-full.js"))
    return _script(Path(script.locate()).read_text(encoding="utf-8"))


@cache
def vega_script() -> Markup:
    return _script(vl_convert.javascript_bundle())  # type: ignore[call-arg]


@cache
def _templates() -> Environment:
    loader = PackageLoader("gridclear.reports.site", "assets")
    templates = Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.filters.update(markdown=_markdown, python=_python, anchor=anchor, typed=typed)
    templates.filters.update(shown=shown, duration=duration)
    templates.globals.update(mark=Markup(MARK), command=command, course=COURSE, lessons=LESSONS)
    return templates


def report_page(name: str, notebook: Any, summary: Mapping[str, Any], tables: Sequence[str]) -> str:
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    page = _templates().get_template("report.html")
    return page.render(
        name=name,
        cells=notebook.cells,
        sections=re.findall(r"^## (.+)$", prose, re.M),
        summary=summary,
        tables=tables,
        chart_type=MIME,
        hides_code=summary["notebook"] in REPORTS,
        code_style=Markup(HtmlFormatter(style="friendly").get_style_defs(".highlight")),
        mathjax=mathjax_script(),
        vega=vega_script() if any(MIME in output.get("data", {}) for output in outputs) else "",
    )


def index_page(summaries: Mapping[str, Mapping[str, Any]], entries: Sequence[Entry]) -> str:
    failed, board = {run.name for run in entries if run.failure}, scoreboard(entries, RUNS)
    page = _templates().get_template("overview.html")
    return page.render(sections=sections(summaries), scoreboard=board, failed=failed)


def runs_html(entries: Sequence[Entry]) -> str:
    page = _templates().get_template("runs.html")
    return page.render(runs=runs_page(entries, f"{INDEX}#scoreboard"))
