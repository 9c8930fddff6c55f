"""What changes in a notebook or a page of the manual as it is copied for someone."""

import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gridclear.errors import InputError
from gridclear.reports.runner.notebooks import has_tag

Notebook = dict[str, Any]

# A lesson tags each solution. A problem set uses nbgrader's markers, and its words for a blank.
SOLUTION = "solution"
BEGIN_SOLUTION = "### BEGIN SOLUTION"
SOLUTION_REGION = re.compile(rf"^( *){BEGIN_SOLUTION}$.*?### END SOLUTION$", re.M | re.S)
NO_CODE = r"\1# YOUR CODE HERE\n\1raise NotImplementedError()"
NO_ANSWER = "YOUR ANSWER HERE"
RELATIVE_LINK = re.compile(
    r"!?\[([^\[\]]+)\]\(([\w./-]+\.(?:ipynb|md|yml|csv|bib|png|svg))(?:#[^\s()]*)?\)"
)


def _text(source: str | list[str]) -> str:
    return "".join(source)


def _lines(text: str) -> list[str]:
    return text.splitlines(keepends=True)


def _tags(cell: dict[str, Any]) -> list[str]:
    return cell["metadata"].get("tags", [])


def remove_solutions(notebook: Notebook) -> None:
    """Leave a blank in place of each solution, and no output that could have come from one."""
    notebook["metadata"].pop("widgets", None)
    is_problem_set = any("nbgrader" in cell["metadata"] for cell in notebook["cells"])
    for cell in notebook["cells"]:
        if SOLUTION in _tags(cell):
            cell.pop("attachments", None)
            cell.update(cell_type="code", source=[], outputs=[], execution_count=None, metadata={})
        elif cell["metadata"].get("nbgrader", {}).get("solution"):
            blanked, regions = SOLUTION_REGION.subn(NO_CODE, _text(cell["source"]))
            cell["source"] = _lines(blanked if regions else NO_ANSWER)
        if is_problem_set and cell["cell_type"] == "code":
            cell.update(outputs=[], execution_count=None)


def has_solutions(path: Path) -> bool:
    content = path.read_bytes()
    try:
        return has_tag(path, SOLUTION) or BEGIN_SOLUTION.encode() in content
    except InputError:  # damaged, which is no reason to keep a student out
        return bool(re.search(f'"{SOLUTION}"(?!:)|{BEGIN_SOLUTION}'.encode(), content))


def set_install_source(notebook: Notebook, source: str) -> None:
    """Fill in the cell that installs gridclear where it is missing."""
    filled = f"gridclear_source = {json.dumps(source, ensure_ascii=False)}"
    for cell in notebook["cells"]:
        if "install" in _tags(cell):
            cell["source"] = _lines(_text(cell["source"]).replace('gridclear_source = ""', filled))


def without_dead_links(markdown: str, exists: Callable[[str], bool]) -> str:
    """Markdown in which a link to a file that is not there is plain text."""
    return RELATIVE_LINK.sub(lambda link: link[0] if exists(link[2]) else link[1], markdown)


def remove_dead_links(notebook: Notebook, exists: Callable[[str], bool]) -> None:
    for holder, key in _markdown(notebook):
        text = _text(holder[key])
        if (linked := without_dead_links(text, exists)) != text:
            holder[key] = _lines(linked)


def _markdown(notebook: Notebook) -> Iterator[tuple[dict[str, Any], str]]:
    """Where each piece of Markdown may be: in a cell, in a sentence of its code, or in output."""
    for cell in notebook["cells"]:
        yield cell, "source"
        for output in cell.get("outputs", []):
            if "text/markdown" in output.get("data", {}):
                yield output["data"], "text/markdown"
