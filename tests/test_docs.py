"""The manual matches the code."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import pytest

import gridclear

ROOT = Path(__file__).resolve().parents[1]


def test_the_api_page_lists_exactly_the_public_names():
    names = [found.name for found in pkgutil.walk_packages(gridclear.__path__, "gridclear.")]
    modules = map(importlib.import_module, ["gridclear", *names])
    public = {m.__name__: sorted(m.__all__) for m in modules if hasattr(m, "__all__")}
    sections = re.findall(r"^## `(.+?)`\n(.*?)(?=^## |\Z)", read("docs/api.md"), re.M | re.S)
    assert {
        name: sorted(re.findall(r"^\| `(\w+)`", text, re.M)) for name, text in sections
    } == public


@pytest.mark.parametrize("page", ["solvers", "commitment", "decomposition", "blocks", "studies"])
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
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", read(page)):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")
