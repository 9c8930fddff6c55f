"""Choosing the solver for a problem."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from gridclear.errors import GridclearError, InputError, TimeLimitError, suggest
from gridclear.solve import highs, scip
from gridclear.solve.branching import branch
from gridclear.solve.deadline import Deadline
from gridclear.solve.lazy_binaries import LazyBinaries
from gridclear.solve.matrix import (
    FEASIBILITY,
    Matrices,
    Run,
    compile_problem,
    is_linear,
    minding_squares,
    squares_in,
)
from gridclear.solve.outcome import (
    Options,
    Outcome,
    infeasible,
    out_of_time,
    outcome_from_bounds,
    unbounded,
)
from gridclear.solve.quadratic import OuterApproximation

Start = Mapping[cp.Variable, Any]
_DIRECT: dict[str, Run] = {"highs": highs.run, "scip": scip.run}


def check_solver(name: str) -> str:
    """The solver's name in lower case, if it is installed."""
    name = name.strip().lower()
    if name not in _DIRECT and name.upper() not in cp.installed_solvers():
        installed = [solver.lower() for solver in cp.installed_solvers()]
        raise InputError(f"No solver named {name!r} is installed. {suggest(name, installed)}")
    return name


def solve(
    problem: cp.Problem,
    options: Options | None = None,
    *,
    start: Start | Sequence[Start] | None = None,
    bound: float | None = None,
) -> Outcome:
    """Solve a problem, and leave the solution in its variables' `value`.

    `start` suggests values for integer variables, with NaN where it has none; a list of starts
    is tried in order. `bound` is one already proven on the objective, which may spare the search.
    A quadratic program without integers goes to Clarabel when the solver is HiGHS or SCIP. Raises
    `InfeasibleError` or `TimeLimitError` when there is no solution to return.
    """
    deadline = Deadline(options)
    solver = check_solver(deadline.options.solver)
    linear, squares = is_linear(problem), squares_in(problem)
    if squares and not linear:
        true = [each >= cp.square(each.root[each.rows]) for each in squares]
        problem = cp.Problem(problem.objective, [*problem.constraints, *true])
    if solver in _DIRECT and not linear:
        solver = "scip" if problem.is_mixed_integer() else "clarabel"
    if not linear or (solver not in _DIRECT and not squares):
        return _through_cvxpy(problem, solver, deadline)
    model = compile_problem(problem)
    starts = [start] if isinstance(start, Mapping) else start or []
    points = [model.point(each) for each in starts if each]
    try:
        outcome, x = branch(
            _DIRECT.get(solver, _matrices_through_cvxpy), model, deadline, points, bound
        )
    except TimeLimitError:
        raise out_of_time(deadline.options) from None
    model.store(problem, x)
    return outcome


def search_matrices(
    model: Matrices, options: Options, start: np.ndarray | None
) -> tuple[Outcome, np.ndarray]:
    """Solve a compiled model as `solve` would, from the integers of `start` that are not NaN."""
    if not len(model.cost):
        return outcome_from_bounds(model.value(model.cost), model.value(model.cost)), model.cost
    run = _DIRECT.get(check_solver(options.solver), _matrices_through_cvxpy)
    return branch(run, model, Deadline(options), [] if start is None else [start], None)


def solve_matrices(
    model: Matrices,
    options: Options,
    near_best: np.ndarray | None = None,
    *,
    symmetric: bool = False,
) -> tuple[Outcome, np.ndarray]:
    """Solve a compiled model, from the integers of a solution that is likely to be `near_best`.

    It is `symmetric` if many of its open integers are those of identical units.
    """
    runs: dict[str, Run] = {"highs": partial(highs.prove, symmetric=symmetric), "scip": scip.run}
    run = runs.get(options.solver.strip().lower(), _matrices_through_cvxpy)
    start = None if near_best is None else np.where(model.integer, near_best.round(), np.nan)
    outcome, x = OuterApproximation(LazyBinaries(run))(model, options, start)
    model.verify(x)
    return outcome, x


def _matrices_through_cvxpy(
    model: Matrices, options: Options, start: np.ndarray | None
) -> tuple[Outcome, np.ndarray]:
    whole = (np.flatnonzero(model.integer),) if model.integer.any() else False
    x = cp.Variable(len(model.cost), integer=whole, bounds=[model.lower, model.upper])
    rows, cost = model.rows.tocsr(), model.cost @ x + model.offset
    limits = [
        sign * rows[np.isfinite(limit)] @ x <= sign * limit[np.isfinite(limit)]
        for sign, limit in ((1, model.row_upper), (-1, model.row_lower))
        if np.isfinite(limit).any()
    ]
    objective = cp.Minimize(cost) if model.sign > 0 else cp.Maximize(-cost)
    return solve(cp.Problem(objective, limits), options), x.value


def _settings(solver: str, options: Options) -> dict[str, Any]:
    """The MIP gap and the limits, under the option names of the solvers that we know."""
    seconds = min(options.time_limit or 1e20, 1e20)
    over_upper = options.gap / (1 + options.gap)
    known: dict[str, dict[str, Any]] = {
        "gurobi": {
            "MIPGap": over_upper,
            "TimeLimit": seconds,
            "Threads": options.threads,
            "Seed": options.seed,
        },
        "scip": {"scip_params": {"limits/gap": options.gap, "limits/time": seconds}},
        "scipy": {"scipy_options": {"mip_rel_gap": over_upper, "time_limit": seconds}},
    }
    return known.get(solver, {})


def _through_cvxpy(problem: cp.Problem, solver: str, deadline: Deadline) -> Outcome:
    settings = _settings(solver, deadline.remaining())
    try:
        with warnings.catch_warnings(), minding_squares():
            warnings.filterwarnings(
                "ignore", r"Solution may be inaccurate|\s*The problem is either"
            )
            problem.solve(solver=solver.upper(), warm_start=False, **settings)
    except cp.SolverError as error:
        if deadline.passed:
            raise out_of_time(deadline.options) from None
        raise InputError(f"{solver} cannot solve this model: {error}") from None
    if problem.status == cp.settings.INFEASIBLE_OR_UNBOUNDED:
        if problem.objective.expr.is_constant():
            raise infeasible()
        if problem.constraints:
            _through_cvxpy(cp.Problem(cp.Minimize(0), problem.constraints), solver, deadline)
    if "unbounded" in problem.status:
        raise unbounded()
    if "infeasible" in problem.status:
        raise infeasible()
    if any(variable.value is None for variable in problem.variables()):
        raise out_of_time(deadline.options)
    _verify(problem, solver, deadline)
    value, finished = float(problem.value), problem.status == cp.OPTIMAL
    sign = -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0
    if not problem.is_mixed_integer():
        return outcome_from_bounds(value, -sign * float("inf"), proven=finished)
    native = problem.solver_stats.extra_stats
    if solver == "gurobi":
        distance = native.ObjVal - native.ObjBound
    elif solver == "scip":
        distance = native["model"].getObjVal() - native["model"].getDualbound()
        finished = native["scip_status"] != "timelimit"
    elif solver == "scipy":
        distance = sign * value - native["mip_dual_bound"] - compile_problem(problem).offset
    elif is_linear(problem):
        # We cannot read this solver's bound, so the relaxation is all that is proven.
        relaxed = highs.run(compile_problem(problem).relaxed(), Options(), None)[0]
        distance = sign * (value - relaxed.value)
    else:
        distance = float("inf")
    return outcome_from_bounds(value, value - sign * distance, timed_out=not finished)


def _verify(problem: cp.Problem, solver: str, deadline: Deadline) -> None:
    """Some of cvxpy's interfaces drop constraints, or return zeros when they run out of time."""
    for constraint in problem.constraints:
        terms = [*constraint.args, *constraint.variables()]
        size = max(np.max(abs(term.value), initial=0) for term in terms)
        if (excess := np.max(constraint.violation(), initial=0)) > 10 * FEASIBILITY * (1 + size):
            if deadline.passed:
                raise out_of_time(deadline.options)
            raise GridclearError(f"{solver}'s answer violates a constraint by {excess:.3g}.")
