"""The dispatch of a commitment, with exact losses, and a search that is repeated until it fits."""

import math
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import NamedTuple, TypeVar

import cvxpy as cp
import numpy as np

from gridclear.algorithms.lazy_constraints import LazyConstraints, present
from gridclear.algorithms.search import Search
from gridclear.errors import GridclearError, InfeasibleError, TimeLimitError
from gridclear.model.lazy_requirements import EXACT, Values
from gridclear.model.requirements import DualValues
from gridclear.solve import Duals, Outcome
from gridclear.solve.deadline import Deadline
from gridclear.solve.duals import fixed_duals
from gridclear.solve.matrix import is_whole
from gridclear.solve.outcome import incumbent, outcome_from_bounds

BURNT = 10 * EXACT  # MW
MOST_ROUNDS = 50
Found = TypeVar("Found", bound=DualValues)


class Dispatch(NamedTuple):
    """A commitment's linear program: its `duals`, the `lines` that it watched, and its solution."""

    duals: Duals
    lines: LazyConstraints
    values: dict[cp.Variable, np.ndarray]

    @property
    def convex(self) -> bool:
        """Whether no line had to be kept from burning power, which leaves it unproven."""
        return self.lines.losses is None or bool(np.isnan(self.lines.losses.pinned).all())

    def assign(self) -> None:
        for variable, value in self.values.items():
            variable.save_value(value)


def dispatch(
    given: LazyConstraints, deadline: Deadline, pinned: np.ndarray | None = None
) -> Dispatch:
    """Solve with the integers that are in the variables. Losses may begin as `pinned`."""
    lines, rule = copy(given), given.model.dual_rule()
    decided = {each: each.value for each in lines.variables() if is_whole(each)}
    lines.losses = given.losses and given.losses.for_dispatch(pinned)

    def attempt(problem: cp.Problem) -> Duals:
        for variable, value in decided.items():  # an attempt with too few lines may turn switches
            variable.save_value(value)
        return fixed_duals(problem, deadline, **rule, separate=lines.separate)

    duals = without_burning(lines, lambda: lines.solve(attempt), present)
    return Dispatch(duals, lines, {each: each.value for each in lines.variables()})


def without_burning(lines: LazyConstraints, solve: Callable[[], Found], value: Values) -> Found:
    """The duals of a solve in which no line burns power. `value` reads each one's solution.

    Where a line does, its loss is pinned to the tangent at its flow, and that is repeated until
    flows settle. A pin whose price turns positive is lifted, but only once.
    """
    lifted: np.ndarray | bool = False
    for _ in range(MOST_ROUNDS):
        duals = solve()
        if not (curve := lines.losses):
            return duals
        (flow, error), pinned = curve.errors(value), ~np.isnan(curve.pinned)
        if not (abs(error) > BURNT).any():
            return duals
        lift = pinned & (curve.worth(duals)[0] > 0) & ~np.asarray(lifted)
        pinned, lifted = (pinned | (error > BURNT)) & ~lift, lifted | lift
        lines.losses = curve.for_dispatch(np.where(pinned, flow, np.nan))
    raise InfeasibleError(f"The losses did not converge in {MOST_ROUNDS} rounds.")


def with_losses(
    commit: Search, lines: LazyConstraints, deadline: Deadline
) -> tuple[Outcome, Dispatch]:
    """Search until the gap holds on the true losses (Duran and Grossmann's outer approximation).

    Each search is of a relaxation. The next one gets the tangents that bind in its commitment's
    dispatch, and chords that are exact wherever it burnt power.
    """
    curve, gap, bound, best = lines.losses, deadline.options.gap, -math.inf, None
    assert curve is not None
    with suppress(TimeLimitError):
        for _ in range(MOST_ROUNDS):
            found = commit(lines, Deadline(replace(deadline.with_repair_time(), gap=0.8 * gap)))
            bound, (flow, error) = max(bound, found.bound), curve.errors(present)
            burnt, understated = np.flatnonzero(error > BURNT), curve.watch(present, EXACT)
            curve.cut(burnt, flow[burnt])
            with suppress(InfeasibleError):
                done = _dispatch_near(lines, deadline if best else Deadline(), flow)
                best = min(best or done, done, key=lambda each: each.duals.value)
                curve.learn(done.lines.losses, present)
            if best is None:
                continue
            value, late = best.duals.value, found.status == "time_limit"
            outcome = incumbent(value, bound, 1, gap, timed_out=late)
            if found.status == "optimal" and value - bound <= _rounding(best):
                outcome = outcome_from_bounds(value, value)
            if late or outcome.gap <= gap or not (len(burnt) or understated):
                return outcome, best
        raise GridclearError(f"The losses did not converge in {MOST_ROUNDS} searches.")
    if best is None:
        raise TimeLimitError("Time ran out before the losses converged.")
    return incumbent(best.duals.value, bound, 1, gap, timed_out=True), best


def _dispatch_near(lines: LazyConstraints, deadline: Deadline, flow: np.ndarray) -> Dispatch:
    """If pins at the flows that burn power leave no solution, begin at the search's `flow`."""
    assert lines.losses is not None
    searched = {each: each.value for each in lines.variables()}
    try:
        return dispatch(lines, deadline)
    except InfeasibleError:
        for variable, value in searched.items():
            variable.save_value(value)
        burnt = np.isin(np.arange(len(flow)), list(lines.losses.breaks))
        return dispatch(lines, deadline, np.where(burnt, flow, np.nan))


def _rounding(done: Dispatch) -> float:
    """What the error that a dispatch allows in each loss is worth."""
    assert done.lines.losses is not None
    return float(BURNT * abs(done.lines.losses.worth(done.duals)[0]).sum())
