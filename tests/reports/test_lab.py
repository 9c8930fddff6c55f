"""Working copies, with and without solutions."""

import ast
import builtins
import json
import re
import symtable

import nbformat
import pytest

from gridclear.paths import NOTEBOOKS
from gridclear.reports.runner.cli import main
from gridclear.reports.runner.copies import remove_solutions

LESSONS = sorted(NOTEBOOKS.glob("*.ipynb"))
SETS = sorted(NOTEBOOKS.glob("problem_sets/*.ipynb"))


def without_solutions(content):
    notebook = json.loads(content)
    remove_solutions(notebook)
    return notebook


def lab(folder, *options):
    return main(["lab", str(folder), "--copy-only", *options])


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_students_get_an_empty_cell_for_each_solution_and_all_the_rest(tmp_path):
    assert lab(tmp_path, "--student") == 0
    assert (tmp_path / "data/three_units/units.csv").is_file()
    for path in LESSONS:
        full, copy = (nbformat.read(p, 4) for p in (path, tmp_path / "notebooks" / path.name))
        nbformat.validate(copy)
        assert "widgets" not in copy.metadata
        for before, now in zip(full.cells, copy.cells, strict=True):
            if "solution" in before.metadata.get("tags", []):
                assert (now.cell_type, now.source, now.outputs, now.metadata) == (
                    "code",
                    "",
                    [],
                    {},
                )
            elif "](" not in json.dumps(before):  # a link may have become plain text
                assert now == before
    assert not (tmp_path / "notebooks/benchmarks").exists()
    for path in SETS:
        copy = tmp_path / "notebooks/problem_sets" / path.name
        cells = nbformat.read(copy, 4).cells
        assert not any(cell.get("outputs") for cell in cells)
        assert not re.search(r"SOLUTION|cp\.Problem", copy.read_text(encoding="utf-8"))


def test_a_student_s_work_is_kept_and_a_deleted_notebook_comes_back(tmp_path, capsys):
    lab(tmp_path, "--student")
    worked, damaged, deleted = (tmp_path / "notebooks" / path.name for path in LESSONS[:3])
    worked.write_bytes(worked.read_bytes().replace(b'"source": []', b'"source": ["solution = 1"]'))
    damaged.write_text("{")
    before = contents(tmp_path)
    deleted.unlink()
    assert lab(tmp_path, "--student") == 0
    assert contents(tmp_path) == before and b"solution = 1" in worked.read_bytes()
    changed = f"notebooks/{worked.name}, notebooks/{damaged.name}."
    assert f"These differ from a fresh copy: {changed}" in capsys.readouterr().out


def links(folder):
    """Where each relative link in the notebooks and the manual leads."""
    for page in [*folder.rglob("*.ipynb"), *folder.rglob("*.md")]:
        text = page.read_text(encoding="utf-8")
        for target in re.findall(r"\]\((?!http)([\w./-]*\w\.[a-z]+)[#)]", text):
            yield (page.parent / target).resolve()


def test_chosen_notebooks_come_alone_with_links_that_work(tmp_path):
    only = "start_here,duality,block_auction,set_1_dispatch"
    assert lab(tmp_path, "--student", "--only", only, "--install-from", 'C:\\new "x".whl') == 0
    copies = list(tmp_path.rglob("*.ipynb"))
    assert {path.stem for path in copies} == set(only.split(","))
    targets = set(links(tmp_path))
    assert {tmp_path / "notebooks/duality.ipynb", tmp_path / "docs/course.md"} <= targets
    assert [target for target in targets if not target.exists()] == []
    assert "network_prices" in (tmp_path / "docs/course.md").read_text(encoding="utf-8")
    for path in copies:
        (cell,) = (c for c in nbformat.read(path, 4).cells if c.metadata.get("tags") == ["install"])
        exec(cell.source, names := {})
        assert names["gridclear_source"] == 'C:\\new "x".whl'


@pytest.mark.parametrize(
    ("only", "message"),
    [("start_hear", "Did you mean 'start_here'?"), ("zonal_speed", "no lesson"), (",", "needs")],
)
def test_an_unknown_name_copies_nothing(tmp_path, capsys, only, message):
    assert lab(tmp_path, "--student", "--only", only) == 2
    assert message in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("original", [LESSONS[0], SETS[0]], ids=["lesson", "problem set"])
@pytest.mark.parametrize("place", ["mine.ipynb", ".ipynb_checkpoints/a-checkpoint.ipynb"])
def test_a_folder_that_holds_solutions_is_refused_and_left_alone(tmp_path, capsys, place, original):
    full = tmp_path / "notebooks" / place
    full.parent.mkdir(parents=True)
    full.write_bytes(original.read_bytes())
    before = contents(tmp_path)
    assert lab(tmp_path, "--student") == 2
    assert f"{full} holds solutions" in capsys.readouterr().err
    assert contents(tmp_path) == before


def global_names(statement):
    """The notebook's variables that a statement reads, at any depth, and those that it sets."""
    top = symtable.symtable(ast.unparse(statement), "cell", "exec")
    tables, read = [top], set()
    for table in tables:
        tables += table.get_children()
        read |= {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    if isinstance(statement, ast.AugAssign) and isinstance(statement.target, ast.Name):
        return read | {statement.target.id}, set()
    return read, {s.get_name() for s in top.get_symbols() if s.is_assigned() or s.is_imported()}


def undefined(notebook):
    """The names that a cell reads, and that neither it nor a cell above it sets."""
    known, missing = {*dir(builtins), "display"}, set()
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            names = [global_names(node) for node in ast.parse("".join(cell["source"])).body]
            known.update(*(written for _, written in names))
            missing.update(*(read - known for read, _ in names))
    return missing


def test_the_search_for_undefined_names_finds_those_of_a_solution():
    cells = [nbformat.v4.new_code_cell(code) for code in ("a = b = 1", "[a for _ in 'x']; b += 1")]
    cells[0].metadata["tags"] = ["solution"]
    full = nbformat.v4.new_notebook(cells=cells)
    assert undefined(full) == set()
    assert undefined(without_solutions(json.dumps(full))) == {"a", "b"}


@pytest.mark.parametrize("path", LESSONS + SETS, ids=lambda path: path.stem)
def test_a_student_s_copy_needs_no_name_from_a_solution(path):
    assert undefined(without_solutions(path.read_bytes())) == set()


@pytest.mark.parametrize("words", [["--students"], ["--student=yes"], ["--port", "8890"]])
def test_a_misspelt_option_copies_nothing(tmp_path, words):
    with pytest.raises(SystemExit, match="2"):
        main(["lab", str(tmp_path), *words])
    assert not any(tmp_path.iterdir())
