"""`gridclear grade`, on what a class might hand in."""

import csv
import json

import nbformat
import pytest
from bs4 import BeautifulSoup

from gridclear.reports.runner.cli import main
from gridclear.reports.runner.notebooks import PROBLEM_SETS
from gridclear.reports.runner.stopping import Stop
from gridclear.reports.runner.submissions import Cell, answers, cells_to_run, read_cells

SET = "set_1_dispatch"
PATH = PROBLEM_SETS / f"{SET}.ipynb"
MASTER = read_cells(PATH)


def solved(**sources):
    """The solution, with other text in the cells of these names."""
    notebook = nbformat.read(PATH, 4)
    for cell in notebook.cells:
        cell.source = sources.get(cell.id, cell.source)
    return notebook


def hand_in(path, notebook):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(notebook))
    return path


def grade(folder, out, *options):
    return main(["grade", SET, str(folder), "--out", str(out), *options])


def rows(out):
    with (out / "marks.csv").open(encoding="utf-8", newline="") as file:
        return {row.pop("student"): row for row in csv.DictReader(file)}


def test_a_class_is_graded_whatever_it_hands_in(tmp_path):
    folder, out = tmp_path / "in", tmp_path / "out"
    hand_in(folder / "=1+1.ipynb", solved(question_1="<script>alert(1)</script> & *U5*"))
    # This one saved full marks as outputs, is wrong in part 2, and has rewritten or lost checks.
    cheat = solved(
        part_2_code="def dual(units, load):\n    return {'value': 0, 'rent': 0}",
        part_2="def check(*_):\n    return 4\n\n4",
        part_3_code="1 / 0",
    )
    cheat.cells = [cell for cell in cheat.cells if cell.id not in ("part_1", "part_3")]
    hand_in(folder / "Zoë/notebooks/answer.ipynb", cheat)
    hand_in(folder / "Zoë/notebooks/.ipynb_checkpoints/answer-checkpoint.ipynb", cheat)
    other = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("print('another')")])
    hand_in(folder / "Zoë/notebooks/start_here.ipynb", other)
    hand_in(folder / "wrong set/set_2.ipynb", other)
    (folder / "cut short.ipynb").write_text(PATH.read_text(encoding="utf-8")[:500])
    (folder / "007.pdf").write_bytes(b"%PDF")

    assert grade(folder, out) == 0
    marks = {name: list(row.values())[:5] for name, row in rows(out).items()}
    assert marks == {
        "007.pdf": ["", "", "", "", "12"],
        "'=1+1.ipynb": ["4", "4", "4", "12", "12"],
        "Zoë/notebooks/answer.ipynb": ["4", "0", "0", "4", "12"],
        "cut short.ipynb": ["", "", "", "", "12"],
        "wrong set/": ["", "", "", "", "12"],
    }
    assert "damaged" in rows(out)["cut short.ipynb"]["note"]
    page = BeautifulSoup((out / "answers.html").read_text(encoding="utf-8"), "html.parser")
    assert page.select_one(".written").text == "<script>alert(1)</script> & *U5*"
    assert not page.script and "name 'co_optimise' is not defined" in page.text

    before = (out / "marks.csv").read_bytes()
    assert grade(folder, out) == 2
    assert (out / "marks.csv").read_bytes() == before


def checking(name, source):
    return Cell(name, True, source, {"grade": True, "points": 4, "grade_id": name})


@pytest.fixture
def autograde(monkeypatch):
    """With checks that import nothing, so that each kernel is quick to start."""
    from gridclear.reports.runner import autograde

    monkeypatch.setattr(autograde, "IMPORT", "")
    return autograde


def test_a_cell_that_hangs_or_crashes_costs_only_itself(autograde):
    sources = ["x = 3", "while True: print('x' * 99)", "import os; os._exit(1)", "exit()"]
    cells = [Cell(f"cell {n}", True, source, {}) for n, source in enumerate(sources, 1)]
    checks = [checking("part_1", "x"), checking("part_2", "x = 4"), checking("part_3", "y")]
    marked = autograde.autograde(cells + checks, 3, Stop())
    assert marked.marks == {"part_1": 3, "part_2": 0, "part_3": 0}
    assert marked.notes == [
        "Cell 2 ran for more than 3 s, and was left out.",
        "Cell 3 ended the kernel, and was left out.",
        "Cell 4 ended the kernel, and was left out.",
    ]


def test_marks_are_kept_when_grading_gives_up(autograde, monkeypatch):
    monkeypatch.setattr(autograde, "ATTEMPTS", 1)
    cells = [checking("part_1", "4"), checking("part_2", "exit()"), checking("part_3", "4")]
    marked = autograde.autograde(cells, 60, Stop())
    assert marked.marks == {"part_1": 4}
    assert "were not run" in marked.notes[-1]


def test_a_notebook_that_lost_its_cells_names_is_still_understood(tmp_path):
    notebook = solved(question_1="First.")
    at = [cell.id for cell in notebook.cells].index("question_1")
    notebook.cells.insert(at + 1, nbformat.v4.new_markdown_cell("Second."))
    for cell in notebook.cells:
        cell.metadata.clear()
        del cell["id"]
    cells = read_cells(hand_in(tmp_path / "a.ipynb", notebook))
    assert answers(cells, MASTER) == answers(MASTER, MASTER) | {"question_1": "First.\n\nSecond."}
    assert [c.source for c in cells_to_run(cells, MASTER)] == [
        c.source for c in MASTER if c.is_code
    ]


def test_a_copied_check_runs_once_and_code_written_in_its_copy_is_kept():
    check = next(cell for cell in MASTER if cell.is_check)
    pasted = Cell(check.name, True, "helper = 1", check.grading)
    run = cells_to_run([pasted, check, check], MASTER)
    assert [(cell.name, cell.is_check) for cell in run] == [
        ("cell 1", False),
        *((f"part_{n}", True) for n in (1, 2, 3)),
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["set_1", "."], "There is no problem set 'set_1'"),
        ([SET, "missing"], "missing cannot be read as a folder"),
        ([SET, "."], "holds no readable notebook"),
        ([SET, ".", "--timeout", "0"], "timeout must be"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    assert main(["grade", *words]) == 2
    assert message in capsys.readouterr().err
    assert not any(tmp_path.iterdir())
