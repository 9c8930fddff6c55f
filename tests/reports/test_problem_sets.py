"""Each problem set, marked in this process: solved, left empty, and with plausible mistakes."""

import json
from functools import cache
from unittest.mock import patch

import cvxpy as cp
import nbformat
import pandas as pd
import pytest

from gridclear.reports import problem_sets
from gridclear.reports.problem_sets import SETS, check
from gridclear.reports.problem_sets.cases import installed
from gridclear.reports.runner.copies import remove_solutions
from gridclear.reports.runner.notebooks import PROBLEM_SETS, notebooks_in
from gridclear.reports.runner.submissions import read_cells

# The set, the part, a piece of its solution, what a student might write instead, and the marks.
MISTAKES = [
    (1, 1, "load.to_numpy() - cp.sum(q, axis=1) ==", "cp.sum(q, axis=1) - load.to_numpy() ==", 2),
    (1, 2, '"rent": rent.value', '"rent": nu.value.sum(axis=0)', 2),
    (1, 3, "q + r <=", "q <=", 0),
    (2, 1, "cp.Variable(len(lines))", "cp.Variable(len(lines), nonneg=True)", 0),
    (2, 2, '1 / lines["reactance"]', 'lines["reactance"]', 0),
    (2, 3, '"emergency_capacity")', '"capacity")', 0),
    (3, 1, "np.ones((1, len(units)))", "u[:1]", 0),
    (3, 2, "window < unit.min_up", "window < 1", 0),
    (3, 2, "window < unit.min_down", "window < 1", 0),
    (3, 2, "window < unit.min_up", "window <= unit.min_up", 0),
    (3, 3, "loss.clip(lower=0)", "loss", 2),
    (3, 4, "window < unit.min_up", "window < 1", 0),
    (3, 4, "window < unit.min_down", "window < 1", 0),
    (4, 1, 'level[-1] >= battery["initial_energy"],', "", 0),
    (4, 2, "discharge / battery", "discharge * battery", 0),
    (4, 3, "boolean=True", "bounds=[0, 1]", 0),
    (5, 1, "f >= -capacity", "f >= 0", 0),
    (5, 2, "accepted @ (-surplus).clip(0)", "-accepted @ surplus", 2),
    (5, 3, "accepted @ (1 - u) + (1 - accepted) @ u >= 1", "accepted * (surplus < 0) @ u == 0", 0),
    (6, 1, 'periods["hours"].to_numpy() @ hourly_cost', "cp.sum(hourly_cost)", 0),
    (6, 2, "price_cap * shed", "10_000 * shed", 0),
    (6, 3, 'periods["solar"].to_numpy()', 'periods["solar"].mean()', 0),
]


def path_of(name):
    return PROBLEM_SETS / f"{name}.ipynb"


def run(name, cells, parts_only=False):
    """The marks of each check. `parts_only` leaves out the cells that use the answers."""
    names, marks = {}, {}
    with patch.object(problem_sets, "read_commitment_case", installed):  # it is read only once
        for cell in (cell for cell in cells if cell.cell_type == "code"):
            grading = cell.metadata.get("nbgrader", {})
            if grading.get("grade"):
                marks[cell.id] = eval(cell.source, names), grading["points"]
            elif grading or "import" in cell.source or not parts_only:
                exec(cell.source, names)
    return marks


@cache
def setting(name):
    """What a set's opening cells define."""
    names = {}
    with patch.object(problem_sets, "read_commitment_case", installed):
        exec(next(c.source for c in read_cells(path_of(name)) if "given(" in c.source), names)
    return names


def marked(number, part, old, new):
    name = list(SETS)[number - 1]
    cells = {cell.name: cell.source for cell in read_cells(path_of(name))}
    solution, names = cells[f"part_{part}_code"], dict(setting(name))
    assert solution.count(old) == 1
    exec(solution.replace(old, new), names)
    return eval(cells[f"part_{part}"], names)


def test_every_set_has_checks():
    assert list(notebooks_in(PROBLEM_SETS)) == list(SETS)


@pytest.mark.parametrize("name", SETS)
def test_the_solution_runs_and_gets_full_marks(name):
    marks = run(name, nbformat.read(path_of(name), 4).cells)
    assert len(marks) >= 3
    for got, points in marks.values():
        assert (got.earned, got.possible) == (points, points), got.feedback


@pytest.mark.parametrize("name", SETS)
def test_an_empty_copy_gets_none(name):
    notebook = json.loads(path_of(name).read_bytes())
    remove_solutions(notebook)
    marks = run(name, nbformat.reads(json.dumps(notebook), 4).cells, parts_only=True)
    assert marks
    for got, _ in marks.values():
        assert (repr(got), "not answered yet" in got._repr_markdown_()) == ("0", True)


@pytest.mark.parametrize(("number", "part", "old", "new", "earned"), MISTAKES)
def test_a_plausible_mistake_loses_marks(number, part, old, new, earned):
    got = marked(number, part, old, new)
    assert got.earned == earned < got.possible
    assert "stopped with" not in got._repr_markdown_()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (*MISTAKES[0][2:4], "its sign is reversed"),
        ("[balance, limits]", "[balance]", "35.00 for hour 1, and it should be 52.00. Each hour"),
        ("[balance, limits]", "[balance, q <= 1]", "may be infeasible"),
        ("problem.solve(cp.HIGHS)", "", "missing or None"),
        ("problem.value", "cost", "Give numbers"),
        ("balance.dual_value", "balance.dual_value[0]", "one for each hour, which makes 24"),
        ("return {", "_ = {", "Return a dict with `cost` and `price`"),
        ('"p_max"', '"pmax"', "For the case shown, your function stopped with KeyError"),
        ("problem.value", "4330627", "For 14 hours with less load"),
    ],
)
def test_the_feedback_says_what_is_wrong(old, new, message):
    got = marked(1, 1, old, new)
    assert got.earned < got.possible and message in got._repr_markdown_()


def test_any_price_that_clears_is_right_and_a_series_is_matched_by_its_labels():
    def priced(third_hour):
        """In hour 3 of the Greek day the load is U1's capacity, so 35 to 49 €/MWh would do."""
        prices = f"pd.Series(balance.dual_value, load.index).mask(load == 3800, {third_hour})[::-1]"
        return marked(1, 1, "balance.dual_value", prices).earned

    assert [priced(price) for price in (34, 35, 42, 49, 50)] == [2, 4, 4, 4, 2]


def test_a_function_cannot_spoil_the_next_checks_data():
    def spoil(units, load):
        units["energy_cost"], load[:] = 0, 0
        return {"cost": 0, "price": pd.Series(0, load.index)}

    assert check("set_1_dispatch", 1, spoil).earned == 0
    assert marked(1, 1, "cp.HIGHS", "cp.HIGHS").earned == 4


@pytest.mark.parametrize("name", SETS)
def test_the_sets_are_in_nbgraders_format_and_committed_run_clean(name):
    from nbgrader.nbgraderformat import read
    from nbgrader.preprocessors import ClearSolutions

    with path_of(name).open(encoding="utf-8") as file:
        full = read(file, 4)
    outputs = [output for cell in full.cells for output in cell.get("outputs", [])]
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    ours = json.loads(path_of(name).read_bytes())
    remove_solutions(ours)
    theirs, _ = ClearSolutions().preprocess(full, {})
    assert ["".join(c["source"]) for c in ours["cells"]] == [c.source for c in theirs.cells]


@pytest.mark.slow
@pytest.mark.parametrize("name", SETS)
def test_no_mark_hangs_on_a_tie(name):
    """An interior-point solver ends amid the optima, and simplex at a corner of them."""
    solve = cp.Problem.solve

    def other(problem, *arguments, **options):
        if arguments != (cp.HIGHS,):
            return solve(problem, *arguments, **options)
        if problem.is_mixed_integer():
            return solve(problem, cp.SCIP)
        # A year's costs are so large that, by default, Clarabel takes the problem for infeasible.
        return solve(problem, cp.CLARABEL, tol_infeas_abs=1e-16, tol_infeas_rel=1e-16)

    with patch.object(cp.Problem, "solve", other):
        marks = run(name, nbformat.read(path_of(name), 4).cells, parts_only=True)
    for got, points in marks.values():
        assert got.earned == points, got.feedback
