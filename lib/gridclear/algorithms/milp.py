"""Committing by one mixed-integer program, started from its rounded linear relaxation.

The window is compiled once, and line limits, demand steps and implied cuts are added to its
matrices. If the start is within the MIP gap of the relaxation, no search follows, so a loose gap
often stops there. Without that start, HiGHS on a small fleet tends to find the optimum first,
whatever the gap.
"""

import math
import time
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.model.commitment import CommitmentModel, cuts
from gridclear.model.demand import NearbySteps
from gridclear.model.reserves import largest_contingencies
from gridclear.model.units import Fleet
from gridclear.solve import Outcome, solve
from gridclear.solve.deadline import Deadline
from gridclear.solve.duals import relaxed_bound
from gridclear.solve.few_integers import proven_best
from gridclear.solve.matrix import FEW_INTEGERS
from gridclear.solve.outcome import outcome_from_bounds
from gridclear.solve.problems import solve_matrices

# Above this many contingency binaries, solvers struggle to find a schedule under `paper`.
MANY_CONTINGENCIES = 200
Start = dict[cp.Variable, np.ndarray]


def commit(lines: LazyConstraints, deadline: Deadline) -> Outcome:
    """The integer program, started from the decisions on which its relaxation is already integer.

    If the answer overloads a line, or leaves the demand steps that were kept, the program is
    solved again from that commitment. If time runs out first, the commitment is left in the
    variables, and its value is infinite, as it has yet to be dispatched within every limit.
    """
    model, began = lines.model, time.perf_counter()
    implied = cuts(model)
    bound = lines.solve(
        lambda problem: relaxed_bound(problem, deadline, lines.separate), *implied
    ).value
    # Pricing and checking take less time than building and relaxing did.
    deadline = deadline.moved(-min((time.perf_counter() - began) / 2, deadline.left / 4))
    lines.watch_loaded()
    steps = NearbySteps(model.demand)
    roundings = _roundings(model.fleet)
    safe = _start_from_any_outage(model, deadline)
    starts, found = [safe] if safe else roundings, False

    def attempt(problem: cp.Problem) -> Outcome:
        nonlocal bound, starts, found
        whole = model.demand.curve is None and lines.complete
        options = deadline.remaining() if whole else deadline.with_repair_time()
        outcome = solve(problem, options, start=starts, bound=bound)
        bound, found = max(bound, outcome.bound), True
        starts = [{variable: variable.value for variable in starts[0]}]
        if outcome.status == "time_limit":  # too late to search afresh, so let more units start
            starts.append({model.fleet.on: np.where(model.fleet.on.value > 0, 1, np.nan)})
        return replace(outcome, bound=bound)

    try:
        return lines.solve(attempt, *implied, steps=steps)
    except TimeLimitError:
        if not found:
            raise
        return Outcome("time_limit", math.inf, bound)


def commit_few(lines: LazyConstraints, deadline: Deadline) -> Outcome:
    """For a dispatch of linear costs with a handful of integers. If they prove many, `commit`."""
    model = (problem := lines.problem()).matrices
    if (x := proven_best(model, deadline, lines.separate)) is None:
        return commit(lines, deadline)
    model.store(problem, x)
    return outcome_from_bounds(model.value(x), model.value(x))


def leave_to_solver(lines: LazyConstraints, deadline: Deadline) -> Outcome:
    """The solver's own path: it gets every line's limit, no start, and nothing aggregated."""
    lines.watch_ratings()

    def attempt(problem: Any) -> Outcome:
        outcome, x = solve_matrices(problem.matrices, deadline.remaining())
        problem.matrices.store(problem, x)
        return outcome

    return lines.solve(attempt, *cuts(lines.model))


def _roundings(fleet: Fleet) -> list[Start]:
    """The decisions on which the relaxation is integer, and for a large fleet, fewer of them.

    The second leaves open the periods in which a unit switches, and the quick units wherever
    another is undecided. It takes longer to complete, and comes much closer to the optimum.
    """
    on = fleet.on.value
    undecided = abs(on - on.round()) >= 1e-6
    switching = abs(np.diff(on, axis=1, prepend=on[:, :1])) >= 1e-6
    standing_in = (fleet.ramping.shortest_run == 1) & undecided.any(axis=0)
    left_open = [undecided]
    if on.size > FEW_INTEGERS:
        left_open.append(undecided | switching | standing_in)
    return [{fleet.on: np.where(mask, np.nan, on.round())} for mask in left_open]


def has_many_contingencies(model: CommitmentModel) -> bool:
    """Whether many units could have one of the two largest outputs, under the paper's rule."""
    is_contingency = model.reserves.is_contingency
    return (
        is_contingency is not None
        and is_contingency.size - 2 * model.zones.areas.count > MANY_CONTINGENCIES
    )


def _start_from_any_outage(model: CommitmentModel, deadline: Deadline) -> Start | None:
    """A schedule under `any_outage` also meets the paper's rule, and is far easier to find."""
    if not has_many_contingencies(model):
        return None
    easier, options = model.rebuilt(reserve_rule="any_outage"), deadline.remaining(0.5)
    try:
        commit(LazyConstraints(easier), Deadline(replace(options, gap=max(options.gap, 0.01))))
    except (InfeasibleError, TimeLimitError):
        return None
    on, output = easier.fleet.on.value, easier.fleet.output.value
    picked = largest_contingencies(model.zones, on, output)[model.reserves.contingency_units]
    return {model.fleet.on: on, model.reserves.is_contingency: picked}
