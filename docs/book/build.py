"""`make book`: one site from the committed notebooks and docs. Nothing is solved or fetched."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import glossary
import nbformat
from api import reference
from jinja2.utils import htmlsafe_json_dumps
from sphinx.cmd.build import build_main

from gridclear.charts.theme import MIME
from gridclear.reports.site.course import COURSE, LESSONS
from gridclear.reports.site.pages import mathjax_script, vega_script

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SCOREBOARD = ("reports/scoreboard", "reports/scoreboard_runs")
COPIED = ("LICENSE", "CITATION.cff", "CHANGELOG.md", "data/downloads.yml")
FRONT = ("docs/markets", "docs/course", "docs/teaching", "docs/notation")
BACK = (*SCOREBOARD, "docs/glossary", "bibliography", "docs/equations", "CHANGELOG")
BIBLIOGRAPHY = """\
# Bibliography

Each lesson ends with its own part of this list. We read the five papers that the lessons follow. Of
the others we read the abstract or the opening, unless a lesson says that we know one
at second hand.

```{bibliography}
:all:
```
"""
FOLDS = {
    "solution": ("hide-cell", "Solution"),
    "parameters": ("hide-input", "Parameters"),
}
SCRIPTS = '<script src="../_static/vega.js"></script>'
ASSETS = ROOT / "lib/gridclear/reports/site/assets"


def page(name: str) -> nbformat.NotebookNode:
    """A lesson with its bookkeeping and solutions folded, and a link to the notebook itself."""
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    notebook.cells = [c for c in notebook.cells if "install" not in c.metadata.get("tags", [])]
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        tags = cell.metadata.get("tags", [])
        fold, label = next((FOLDS[tag] for tag in tags if tag in FOLDS), ("hide-input", "Code"))
        cell.metadata = {"tags": [] if "show" in tags else [fold]}
        cell.metadata["mystnb"] = {"code_prompt_show": label, "code_prompt_hide": label}
        cell.outputs = [
            out for out in cell.outputs if out.get("data", {}).get("text/markdown") != ""
        ]
        for output in (out for out in cell.outputs if MIME in out.get("data", {})):
            spec = (
                f'<script type="application/json">{htmlsafe_json_dumps(output.data[MIME])}</script>'
            )
            output.update(
                data={"text/html": f'<div class="chart">{spec}<div></div></div>'}, metadata={}
            )
    notebook.cells[
        0
    ].source += f"\n\n{{download}}`Download this notebook <../originals/{name}.ipynb>`"
    notebook.cells.append(nbformat.v4.new_markdown_cell(SCRIPTS))
    return notebook


def contents() -> str:
    manual = sorted(f"docs/{path.stem}" for path in ROOT.glob("docs/*.md"))
    parts = {
        "Before you start": FRONT,
        **{part: [f"notebooks/{name}" for name in names] for part, names in COURSE.items()},
        "To look up": BACK,
        "The manual": [name for name in manual if name not in (*FRONT, *BACK)],
    }
    return "".join(
        "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", "", *names, "```\n"])
        for caption, names in parts.items()
    )


def gather(source: Path) -> None:
    """Lay the pages out as the repository has them, so that their links hold."""
    shutil.copytree(ROOT / "docs", source / "docs", ignore=shutil.ignore_patterns("book"))
    shutil.copytree(HERE / "static", source / "static")
    for path in ASSETS.glob("fitting.*"):
        shutil.copy(path, source / "static")
    for folder in ("data", "reports", "notebooks", "originals"):
        (source / folder).mkdir()
    for name in (*COPIED, *(f"{page}.md" for page in SCOREBOARD)):
        shutil.copy(ROOT / name, source / name)
    shutil.copy(HERE / "conf.py", source)
    for name in LESSONS:
        shutil.copy(ROOT / "notebooks" / f"{name}.ipynb", source / "originals")
        nbformat.write(page(name), source / "notebooks" / f"{name}.ipynb")
    written = {
        "README.md": (ROOT / "README.md").read_text(encoding="utf-8") + contents(),
        "bibliography.md": BIBLIOGRAPHY,
        "docs/api.md": reference(),
        "docs/glossary.md": glossary.page(),
        "static/terms.js": glossary.script(),
        "static/mathjax.js": mathjax_script(),
        "static/vega.js": f"(() => {{\n{vega_script()}\n}})();",  # its names clash with Sphinx's
    }
    for name, text in written.items():
        (source / name).write_text(text, encoding="utf-8")
    (source / "README.md").rename(source / "index.md")
    for path in source.glob("docs/*.md"):
        text = path.read_text(encoding="utf-8")
        path.write_text(text.replace("](../README.md", "](../index.md"), encoding="utf-8")


def build(target: Path) -> int:
    """Replace the book in `target`. Any warning, such as a dead link, is a failure."""
    with TemporaryDirectory() as scratch:
        source, html = Path(scratch, "source"), Path(scratch, "html")
        gather(source)
        if failed := build_main(["-qW", "-d", f"{scratch}/doctrees", str(source), str(html)]):
            return failed
        if target.exists() and any(target.iterdir()) and not (target / "searchindex.js").exists():
            sys.exit(f"{target} is not a book, so it is left as it is. Move it.")
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(html, target)
    print(target / "index.html")
    return 0


if __name__ == "__main__":
    sys.exit(build(Path(sys.argv[1])))
