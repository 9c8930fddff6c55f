"""Choosing the solver for a problem."""

import time
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import cvxpy as cp

from gridclear.errors import InputError, suggest
from gridclear.solve import highs, scip
from gridclear.solve.branching import branch
from gridclear.solve.duals import relaxation_value
from gridclear.solve.matrix import compile_problem
from gridclear.solve.outcome import Options, Outcome, infeasible, judge, out_of_time, unbounded

Start = Mapping[cp.Variable, Any]
_DIRECT = {"highs": highs.run, "scip": scip.run}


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
    options = options or Options()
    solver = check_solver(options.solver)
    if solver not in _DIRECT:
        return _through_cvxpy(problem, solver, options)
    if not is_linear(problem):
        return _through_cvxpy(
            problem, "scip" if problem.is_mixed_integer() else "clarabel", options
        )
    model = compile_problem(problem)
    starts = [start] if isinstance(start, Mapping) else start or []
    points = [model.point(each) for each in starts if each]
    outcome, x = branch(_DIRECT[solver], model, options, points, bound)
    model.store(problem, x)
    return outcome


def is_linear(problem: cp.Problem) -> bool:
    return bool(problem.objective.expr.is_pwl() and problem.is_qp())


def _settings(solver: str, options: Options) -> dict[str, Any]:
    """The gap and the limits in the words of the solvers whose words we know."""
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


def _through_cvxpy(problem: cp.Problem, solver: str, options: Options) -> Outcome:
    began = time.perf_counter()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=solver.upper(), warm_start=False, **_settings(solver, options))
    except cp.SolverError as error:
        if options.time_limit and time.perf_counter() - began >= options.time_limit:
            raise out_of_time(options) from None
        raise InputError(f"{solver} cannot solve this model: {error}") from None
    if "infeasible" in problem.status:
        raise infeasible()
    if "unbounded" in problem.status:
        raise unbounded()
    if any(variable.value is None for variable in problem.variables()):
        raise out_of_time(options)
    value, finished = float(problem.value), problem.status == cp.OPTIMAL
    sign = -1.0 if isinstance(problem.objective, cp.Maximize) else 1.0
    if not problem.is_mixed_integer():
        return judge(value, -sign * float("inf"), proven=finished)
    native = problem.solver_stats.extra_stats
    if solver == "gurobi":
        distance = native.ObjVal - native.ObjBound
    elif solver == "scip":
        distance = native["model"].getObjVal() - native["model"].getDualbound()
        finished = native["scip_status"] != "timelimit"
    elif is_linear(problem):
        # cvxpy does not pass on this solver's bound, so the relaxation is all that is proven.
        distance = sign * (value - relaxation_value(problem))
    else:
        distance = float("inf")
    return judge(value, value - sign * distance, timed_out=not finished)
