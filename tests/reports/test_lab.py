"""Working copies, with and without solutions."""

import ast
import builtins
import json
import symtable

import nbformat
import pytest

from gridclear.paths import NOTEBOOKS
from gridclear.reports.runner.cli import main
from gridclear.reports.runner.lab import without_solutions

LESSONS = sorted(NOTEBOOKS.glob("*.ipynb"))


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
            else:
                assert now == before


def test_a_student_s_work_is_kept_and_a_deleted_notebook_comes_back(tmp_path):
    lab(tmp_path, "--student")
    worked, damaged, deleted = (tmp_path / "notebooks" / path.name for path in LESSONS[:3])
    worked.write_bytes(worked.read_bytes().replace(b'"source": []', b'"source": ["solution = 1"]'))
    damaged.write_text("{")
    before = contents(tmp_path)
    deleted.unlink()
    assert lab(tmp_path, "--student") == 0
    assert contents(tmp_path) == before and b"solution = 1" in worked.read_bytes()


@pytest.mark.parametrize("place", ["pool_auctions.ipynb", ".ipynb_checkpoints/a-checkpoint.ipynb"])
def test_a_folder_that_holds_solutions_is_refused_and_left_alone(tmp_path, capsys, place):
    full = tmp_path / "notebooks" / place
    full.parent.mkdir(parents=True)
    full.write_bytes((NOTEBOOKS / "pool_auctions.ipynb").read_bytes())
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
    assert undefined(json.loads(without_solutions(json.dumps(full).encode()))) == {"a", "b"}


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_student_s_copy_needs_no_name_from_a_solution(path):
    assert undefined(json.loads(without_solutions(path.read_bytes()))) == set()


@pytest.mark.parametrize("words", [["--students"], ["--student=yes"], ["--port", "8890"]])
def test_a_misspelt_option_copies_nothing(tmp_path, words):
    with pytest.raises(SystemExit, match="2"):
        main(["lab", str(tmp_path), *words])
    assert not any(tmp_path.iterdir())
