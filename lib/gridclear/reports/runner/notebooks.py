"""Finding a notebook, and reading its title and parameters without running it."""

import ast
import json
from pathlib import Path

from gridclear.cases.catalog import user_path
from gridclear.cases.tables.table import decode
from gridclear.errors import InputError, suggest
from gridclear.paths import NOTEBOOKS

BENCHMARKS = NOTEBOOKS / "benchmarks"
PROBLEM_SETS = NOTEBOOKS / "problem_sets"


def notebooks_in(*folders: Path) -> dict[str, Path]:
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.ipynb"))}


def bundled_notebooks() -> dict[str, Path]:
    return notebooks_in(NOTEBOOKS, BENCHMARKS)


def find_notebook(name: str) -> Path:
    """A bundled notebook or benchmark by name, or the user's own by its path."""
    bundled = bundled_notebooks()
    if name in bundled:
        return bundled[name]
    if name.endswith(".ipynb") and user_path(name).is_file():
        return user_path(name)
    raise InputError(f"There is no notebook {name!r}. {suggest(name, bundled)}")


def typed_name(notebook: Path) -> str:
    """What to type to find this notebook again."""
    return notebook.stem if notebook in bundled_notebooks().values() else str(notebook)


def _cells(notebook: Path) -> list[tuple[list[str], str]]:
    """The tags and source of each cell."""
    try:
        cells = json.loads(decode(notebook))["cells"]
        return [(cell["metadata"].get("tags", []), "".join(cell["source"])) for cell in cells]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{notebook} is not a Jupyter notebook.") from None


def title(notebook: Path) -> str:
    headings = (source for _, source in _cells(notebook) if source.startswith("# "))
    return next(headings, f"# {notebook.stem}").splitlines()[0][2:]


def has_tag(notebook: Path, tag: str) -> bool:
    return any(tag in tags for tags, _ in _cells(notebook))


def parameter_cell(notebook: Path) -> str:
    return next((source for tags, source in _cells(notebook) if "parameters" in tags), "")


def parameter_names(notebook: Path) -> list[str]:
    try:
        nodes = ast.walk(ast.parse(parameter_cell(notebook)))
    except SyntaxError as error:
        where = f"{notebook}, line {error.lineno} of the parameters cell"
        raise InputError(f"{where}: only plain Python can stand here.") from None
    return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
