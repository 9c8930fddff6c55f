"""Folding, starts and shared cores, each against the plain solve of the same problem."""

import cvxpy as cp
import numpy as np
import pytest

from gridclear.solve import Options, branching, problems, solve, solve_fixed
from gridclear.solve.matrix import Core, Extended, compile_problem
from gridclear.solve.symmetry import aggregate


@pytest.fixture
def runs(monkeypatch):
    """The number of columns in each model that HiGHS is given. Even small models are folded."""
    widths, run = [], problems._DIRECT["highs"]
    monkeypatch.setattr(branching, "FEW_INTEGERS", 0)
    monkeypatch.setitem(
        problems._DIRECT,
        "highs",
        lambda model, *rest: widths.append(len(model.cost)) or run(model, *rest),
    )
    return widths


def triplets():
    """Three units of 40 to 50 MW and a dear one meet 110 MW: two full ones and 10 MW, 2,400."""
    on, output = cp.Variable(4, boolean=True), cp.Variable(4, nonneg=True)
    rows = [cp.sum(output) == 110, output <= 50 * on, output >= cp.multiply([40, 40, 40, 0], on)]
    return on, cp.Minimize([10, 10, 10, 100] @ output + [200, 200, 200, 0] @ on), rows


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_identical_units_are_folded_and_shared_out_again(runs, solver):
    on, objective, rows = triplets()
    problem = cp.Problem(objective, rows)
    assert aggregate(compile_problem(problem)).model.rows.shape == (5, 4)
    outcome = solve(problem, Options(solver))
    assert (outcome.status, outcome.value, on.value[:3].sum()) == ("optimal", 2400, 2)
    assert runs == ([4, 8] if solver == "highs" else [])


def test_a_row_that_tells_units_apart_keeps_them_apart():
    on, objective, rows = triplets()
    aggregated = aggregate(compile_problem(cp.Problem(objective, [*rows, on[0] <= 0])))
    assert aggregated.model.integer.sum() == 3


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_fold_that_promises_too_much_is_not_believed(runs, solver):
    """Two triangles look like a hexagon, of which three corners can be chosen. They allow two."""
    chosen = cp.Variable(6, boolean=True)
    apart = chosen + chosen[[1, 2, 0, 4, 5, 3]] <= 1
    outcome = solve(cp.Problem(cp.Maximize(cp.sum(chosen)), [apart]), Options(solver))
    assert (outcome.status, outcome.value, outcome.bound) == ("optimal", 2, 2)
    assert runs == ([1, 6, 6] if solver == "highs" else [])


def test_a_start_within_the_gap_of_a_known_bound_ends_the_search(runs):
    on, objective, rows = triplets()
    problem, poor, fair = cp.Problem(objective, rows), [1, 1, 1, 0], [1, 1, 0, np.nan]
    starts = [{on: np.array(poor)}, {on: np.array(fair)}, {on: np.zeros(4)}]
    outcome = solve(problem, Options(gap=0.1), start=starts, bound=2300)
    assert (outcome.status, outcome.value, outcome.bound) == ("gap_reached", 2400, 2300)
    assert runs == [8, 8]
    assert solve(problem, Options(gap=0.01), start=starts, bound=2300).bound > 2376


def test_rows_added_to_a_core_bring_their_own_variables_and_prices():
    output, bought = cp.Variable(2, bounds=[0, 60]), cp.Variable(bounds=[0, 5])
    balance, cap = cp.sum(output) == 100, 2 * output[0] - bought <= 95
    core = Core(cp.Problem(cp.Minimize([10, 30] @ output), [balance]))
    assert solve(Extended(core, [])).value == 1800
    duals = solve_fixed(Extended(core, [cap]))
    assert (duals.value, duals[balance], duals[cap], bought.value) == (2000, 30, 10, 5)
