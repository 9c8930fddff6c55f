"""Each solver trap that `solve` guards against."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

from gridclear import GridclearError, GridclearWarning, InfeasibleError, InputError, TimeLimitError
from gridclear.solve import Options, Outcome, highs, solve
from gridclear.solve.deadline import Deadline
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import compile_problem

both = pytest.mark.parametrize("solver", ["highs", "scip"])


def cover(seed, size, rows=4, constant=0.0):
    rng = np.random.default_rng(seed)
    weights, costs = rng.integers(10, 100, (rows, size)), rng.integers(50, 100, size)
    x = cp.Variable(size, boolean=True)
    need = weights.sum(axis=1) / 2
    return (
        cp.Problem(cp.Minimize(costs @ x + constant), [weights @ x >= need]),
        weights,
        costs,
        need,
    )


@pytest.mark.parametrize("solver", ["highs", "scip", "scipy"])
@pytest.mark.parametrize("gap", [0, 0.2])
def test_value_and_bound_enclose_the_enumerated_optimum(solver, gap):
    for seed in range(5):
        problem, weights, costs, need = cover(seed, 12, constant=-150)
        picks = np.array(list(itertools.product((0, 1), repeat=12)))
        best = (picks @ costs)[(picks @ weights.T >= need).all(axis=1)].min() - 150
        outcome = solve(problem, Options(solver, gap))
        assert outcome.bound - 1e-6 <= best <= outcome.value + 1e-6
        assert problem.objective.value == pytest.approx(outcome.value)
        assert outcome.status != "optimal" or outcome.value == pytest.approx(best)
        # SciPy measures its gap without the constant.
        assert (solver == "scipy" and gap > 0) or outcome.gap <= gap + 1e-9


@both
def test_a_gap_stop_and_a_time_stop_are_told_apart(solver):
    problem, *_ = cover(0, 250, rows=30)
    assert solve(problem, Options(solver, gap=0.2)).status == "gap_reached"
    start = {problem.variables()[0]: 1}
    stopped = solve(problem, Options(solver, time_limit=1.5), start=start)
    assert stopped.status == "time_limit"
    assert stopped.bound < stopped.value


@both
def test_a_time_out_with_no_solution_is_an_error(solver):
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    x = cp.Variable(50, boolean=True)
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [weights @ x == weights.sum(axis=1) // 2])
    with pytest.raises(TimeLimitError, match="time_limit"):
        solve(problem, Options(solver, time_limit=0.05))


@both
def test_an_impossible_row_of_zeros_is_not_dropped(solver):
    x = cp.Variable(2, boolean=True)
    with pytest.raises(InfeasibleError):
        solve(cp.Problem(cp.Minimize(cp.sum(x)), [np.zeros(2) @ x >= 1]), Options(solver))


@both
def test_bounds_on_binaries_hold(solver):
    x = cp.Variable(2, boolean=True, bounds=[np.array([1, 0]), np.array([1, 0])])
    solve(cp.Problem(cp.Minimize(x[0] - x[1])), Options(solver))
    assert x.value.tolist() == [1, 0]


@both
def test_unbounded_is_not_called_infeasible(solver):
    x = cp.Variable(integer=True)
    with pytest.raises(InputError, match="unbounded"):
        solve(cp.Problem(cp.Minimize(x), [x <= 1]), Options(solver))


@both
def test_maximising_with_a_parameter(solver):
    x, limit = cp.Variable((2, 3), integer=True), cp.Parameter()
    problem = cp.Problem(cp.Maximize(cp.sum(x) + 1), [x <= np.arange(6).reshape(2, 3) + limit])
    for limit.value in (0.5, 2.5):
        outcome = solve(problem, Options(solver))
        assert outcome == Outcome("optimal", 13 + 6 * limit.value, 13 + 6 * limit.value)
        assert x.value[1, 0] == 2.5 + limit.value


def test_threads_can_change_within_a_process():
    values = [solve(cover(1, 10)[0], Options(threads=threads)).value for threads in (1, 2, 1)]
    assert values == pytest.approx([values[0]] * 3)


@pytest.mark.parametrize(("integer", "best"), [(False, 0.0), (True, 0.16)])
def test_quadratic_programs(integer, best):
    x = cp.Variable(integer=integer)
    outcome = solve(cp.Problem(cp.Minimize(cp.square(x - 2.4)), [x >= 0]))
    assert (outcome.status, outcome.value) == ("optimal", pytest.approx(best, abs=1e-5))


def test_an_integer_quadratic_program_is_told_unbounded_or_infeasible():
    x, y = cp.Variable(integer=True), cp.Variable(integer=True)
    objective = cp.Minimize(cp.square(x) + y)
    with pytest.raises(InputError, match="unbounded"):
        solve(cp.Problem(objective, [y <= x]))
    with pytest.raises(InfeasibleError):
        solve(cp.Problem(objective, [y <= x, 2 * x == 1]))


@both
@pytest.mark.parametrize(
    ("attribute", "expected"),
    [
        ({"symmetric": True}, [[1, 2], [2, 4]]),
        ({"diag": True}, [[1, 0], [0, 4]]),
        ({"sparsity": ([0, 1], [1, 1])}, [[0, 2], [0, 4]]),
    ],
)
@pytest.mark.filterwarnings("ignore:Reading from a sparse")
def test_variables_that_cvxpy_packs(solver, attribute, expected):
    x = cp.Variable((2, 2), **attribute)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [x <= np.array([[1, 2], [3, 4]])])
    assert solve(problem, Options(solver)).value == np.sum(expected)
    assert x.value.tolist() == expected


def test_an_option_that_highs_refuses_is_not_passed_over():
    solver = highs.load(compile_problem(cover(0, 3)[0]), Options())
    with pytest.raises(GridclearError, match="refuses the option mip_rel_gap"):
        highs.set_options(solver, mip_rel_gap=-1.0)
    with pytest.warns(GridclearWarning, match="no_such_option"):
        highs.tune(solver, no_such_option=True)


def test_an_answer_from_another_solver_is_checked(monkeypatch):
    problem, solve_it = cover(0, 5)[0], cp.Problem.solve

    def wrongly(self, **settings):
        solve_it(self, **settings)
        self.variables()[0].value = np.zeros(5)

    monkeypatch.setattr(cp.Problem, "solve", wrongly)
    with pytest.raises(GridclearError, match="scipy's answer violates a constraint"):
        solve(problem, Options("scipy"))


def test_a_warm_program_keeps_to_a_deadline_and_then_forgets_it():
    x = cp.Variable(2, bounds=[0, 4])
    program = LinearProgram(compile_problem(cp.Problem(cp.Minimize(-x[0]), [cp.sum(x) == 5])))
    with pytest.raises(TimeLimitError, match="in the 60 s"):
        program.solve(Deadline(Options(time_limit=60)).moved(-60))
    assert program.solve().x.tolist() == [4, 1]
    program.set_cost(np.array([1.0, 0.0]))
    assert program.solve().x.tolist() == [1, 4]


def test_the_gap_is_over_the_lower_bound():
    assert Outcome("gap_reached", 110, 100).gap == pytest.approx(0.1)
    assert Outcome("time_limit", 1, -1).gap == np.inf


def test_an_unknown_solver_is_named():
    with pytest.raises(InputError, match="Did you mean 'highs'"):
        solve(cover(0, 3)[0], Options("higs"))
