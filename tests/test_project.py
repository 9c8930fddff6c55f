"""The project's files agree with each other."""

import ast
import json
import re
import tomllib
from importlib import import_module
from pathlib import Path

import pytest
import yaml

from gridclear.reports.runner.jobs import read_jobs
from gridclear.reports.site.course import REPORTS

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "lib" / "gridclear"
BUNDLED = sorted(ROOT.glob("notebooks/*.ipynb"))
LESSONS = [path for path in BUNDLED if path.stem not in REPORTS]
NOTEBOOKS = [*BUNDLED, *sorted(ROOT.glob("notebooks/benchmarks/*.ipynb"))]
# A module imports only from its own layer and those above it.
LAYERS = [
    {"errors", "paths", "solve", "network", "parallel"},
    {"cases"},
    {"results"},
    {"model", "checks"},
    {"algorithms"},
    {"commitment"},
    {"pricing", "auctions", "zonal", "blocks", "survivable", "participants", "real_time"},
    {"bidding", "pool", "studies", "new_zealand"},
    {"charts"},
    {"reports", "__main__"},
]


def requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    return project["dependencies"] + project["optional-dependencies"]["test"]


def test_environment_yml_is_in_step_with_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert conda == ["python=3.11", "pip"]
    assert sorted(pip["pip"]) == sorted(
        [*requirements(), "--constraint constraints.txt", "--editable ."]
    )


def test_every_requirement_is_pinned():
    lines = re.findall(r"^(?!#).+", (ROOT / "constraints.txt").read_text(), re.M)
    assert all(re.fullmatch(r"[\w.\-]+==[\w.]+", line) for line in lines)
    pinned = {line.split("==")[0].lower().replace("_", "-") for line in lines}
    assert {re.split("[<>=]", requirement)[0] for requirement in requirements()} <= pinned


def test_imports_follow_the_layers():
    row = {name: number for number, names in enumerate(LAYERS) for name in names}
    upward = [
        f"{path.relative_to(PACKAGE)} imports {node.module}"
        for path in PACKAGE.rglob("*.py")
        if path != PACKAGE / "__init__.py"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("gridclear.")
        if row[node.module.split(".")[1]]
        > row[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
    ]
    assert upward == []


def imports(path):
    """The dotted name of everything that a module imports."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            stem = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (stem + alias.name for alias in node.names)


@pytest.mark.parametrize(
    ("package", "barred"), [("model", "algorithms|checks"), ("checks", "model|algorithms")]
)
def test_formulations_and_their_checkers_share_no_code(package, barred):
    names = [name for path in (PACKAGE / package).rglob("*.py") for name in imports(path)]
    assert names and not [name for name in names if re.match(rf"gridclear\.({barred})\b", name)]


def test_only_solve_imports_a_solver():
    solvers = r"highspy|pyscipopt|gridclear\.solve\.highs|scipy\.optimize\.(linprog|milp)"
    found = {
        path.relative_to(PACKAGE).parts[0]
        for path in PACKAGE.rglob("*.py")
        if any(re.match(solvers, name) for name in imports(path))
    }
    assert found == {"solve"}


def test_the_default_jobs_run_every_notebook():
    for path in (ROOT / "reports").glob("*.yml"):
        assert read_jobs(path)
    jobs = read_jobs(ROOT / "reports" / "jobs.yml")
    assert {job.notebook for job in jobs} == set(BUNDLED)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_committed_run_clean_and_small(path):
    cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert all(cell["execution_count"] for cell in cells)
    assert not [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]
    assert path.stat().st_size < 1_000_000


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_import_only_public_names(path):
    """Users keep copies of the notebooks, which must run on later releases."""
    cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]
    internal = [
        f"{node.module}.{alias.name}"
        for node in ast.walk(ast.parse("\n".join("".join(cell["source"]) for cell in cells)))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gridclear")
        for alias in node.names
        if alias.name not in getattr(import_module(node.module), "__all__", [])
    ]
    assert internal == []


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_notebooks_have_aims_assumptions_and_solved_exercises(path):
    cells = json.loads(path.read_bytes())["cells"]
    prose = "\n\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
    opening = " ".join(prose.partition("\n## ")[0].lower().split())
    assert re.search(r"you will|by the end|\baims?\b", opening)
    assert re.search(r"assumes|builds on|you need", opening)
    # Each numbered exercise is followed by a solution before the next one begins.
    marks = ""
    for cell in cells[next(n for n, c in enumerate(cells) if "## Exercises\n" in c["source"]) :]:
        text = "".join(cell["source"])
        if "solution" in cell["metadata"].get("tags", []):
            marks += "s" if text.strip() else ""
        elif cell["cell_type"] == "markdown":
            marks += "E" * len(re.findall(r"^\*\*\d+\.", text, re.M))
    assert re.fullmatch("(Es+){3,}", marks)


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_lessons_check_a_model_of_their_own_and_let_nbval_see_their_verdicts(path):
    cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]

    def tagged(tag):
        return "".join("".join(c["source"]) for c in cells if tag in c["metadata"].get("tags", []))

    assert re.search(r"cp\.Problem\(|scip\.Model\(", tagged("show"))
    assert "show_claims" not in tagged("nbval-ignore-output")
