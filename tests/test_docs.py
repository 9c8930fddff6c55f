"""The manual matches the code."""

import doctest
import importlib
import re
import runpy
from pathlib import Path

import nbformat
import pytest

from gridclear.reports.runner.notebooks import title
from gridclear.reports.site.course import LESSONS, REPORTS

ROOT = Path(__file__).resolve().parents[1]


def test_the_api_page_lists_exactly_the_public_names():
    assert read("docs/api.md") == runpy.run_path(str(ROOT / "docs/book/api.py"))["listing"]()


def test_the_tables_of_columns_follow_the_schemas():
    columns = runpy.run_path(str(ROOT / "docs/book/columns.py"))
    for page in columns["PAGES"]:
        assert page.read_text(encoding="utf-8") == columns["rewritten"](page)


def test_each_list_of_lessons_follows_the_course():
    assert sorted([*LESSONS, *REPORTS]) == sorted(
        path.stem for path in ROOT.glob("notebooks/*.ipynb")
    )
    assert sorted(re.findall(r"notebooks/(\w+)\.ipynb", read("docs/course.md"))) == sorted(LESSONS)
    assert re.findall(r"\| \[(\w+)\]", read("notebooks/start_here.ipynb")) == LESSONS[1:]
    listed = re.findall(
        r"\[([^]]+)]\(notebooks/(\w+)", read("README.md").split("## The lessons")[1]
    )
    assert listed == [(title(ROOT / "notebooks" / f"{name}.ipynb"), name) for name in LESSONS]


def test_the_glossary_names_lessons_and_code_that_exist():
    terms = runpy.run_path(str(ROOT / "docs/book/glossary.py"))["terms"]()
    assert len(terms) > 50 and {term.lesson for term in terms} <= set(LESSONS)
    for module, _, name in (term.code.rpartition(".") for term in terms if term.code):
        assert name in importlib.import_module(module).__all__


def test_the_lessons_cite_just_what_the_bibliography_holds():
    titles = re.findall(r"^\s*title = \{\{(.+)\}\},", read("docs/references.bib"), re.M)
    cited = set()
    for name in LESSONS:
        cells = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4).cells
        last = [cell.source for cell in cells if cell.cell_type == "markdown"][-1]
        heading, _, *entries = last.splitlines()
        found = [max((t for t in titles if t in entry), key=len) for entry in entries]
        assert heading == "## References" and found, name
        cited.update(found)
    assert cited == set(titles)


@pytest.mark.parametrize(
    "page", ["solvers", "commitment", "decomposition", "blocks", "studies", "real_time", "formats"]
)
def test_the_examples_run(page):
    examples = re.findall(r"```python\n(.*?)```", read(f"docs/{page}.md"), re.S)
    assert examples
    for code in examples:
        exec(code, {})


def test_the_examples_in_docstrings_run():
    shown = [path for path in (ROOT / "lib").rglob("*.py") if ">>>" in read(path)]
    assert shown
    for path in shown:
        name = ".".join(path.relative_to(ROOT / "lib").with_suffix("").parts)
        assert doctest.testmod(importlib.import_module(name)).failed == 0


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", read(page)):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")
