"""Searching for the commitment: which rows the solver sees, and where it starts."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import cvxpy as cp
import numpy as np

from gridclear.commitment.components.demand import NearbySteps
from gridclear.commitment.components.units import Fleet
from gridclear.commitment.model import CommitmentModel, cuts, line_limits
from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.solve import Options, Outcome, solve, solve_relaxed
from gridclear.solve.matrix import FEW_INTEGERS, Core, Extended
from gridclear.solve.outcome import out_of_time

# A line this full in the relaxation is watched from the start, which saves solving twice.
NEARLY_FULL = 0.85
# Above this many undecided marks, solvers struggle to find any schedule under the paper's rule.
MANY_MARKS = 200
Answer = TypeVar("Answer")
Start = dict[cp.Variable, np.ndarray]


class WatchedLines:
    """Solves a model with only the line limits that it would otherwise break.

    Each such problem is a relaxation, so its bound holds for the whole model.
    """

    def __init__(self, model: CommitmentModel):
        self.model = model
        self.watched = np.zeros((len(model.case.lines), len(model.case.periods)), dtype=bool)
        self.rows: dict[str, cp.Constraint] = {}
        # The demand steps change from one solve to the next, so they are no part of the core.
        self._steps = {n: r for n, r in model.constraints.items() if n in model.demand.constraints}
        rows = [row for name, row in model.constraints.items() if name not in self._steps]
        self._core = Core(cp.Problem(cp.Minimize(model.cost), rows))

    def flows(self) -> np.ndarray:
        network = self.model.case.network
        return network.shift_factors @ self.model.exports.value + network.loop_flows[:, None]

    def watch(self, loading: float = 1.0) -> bool:
        """Watch each line that is fuller than `loading` in some period. True if any is new."""
        limits = loading * self.model.case.network.capacity[:, None] + 1e-6
        new = (abs(self.flows()) > limits).any(axis=1, keepdims=True) & ~self.watched
        if new.any():
            self.watched |= new
            self.rows = line_limits(self.model, self.watched)
        return bool(new.any())

    def solve(
        self,
        method: Callable[[cp.Problem], Answer],
        *extra: cp.Constraint,
        steps: NearbySteps | None = None,
    ) -> Answer:
        while True:
            named = self._steps | self.rows | (steps.constraints if steps else {})
            answer = method(Extended(self._core, [*named.values(), *extra]))
            if not any([self.watch(), steps and steps.widen()]):
                return answer


def commit(lines: WatchedLines, options: Options) -> Outcome:
    """The integer program, started from the decisions on which its relaxation is already whole.

    If the answer overloads a line, or leaves the demand steps that were kept, the program is
    solved again from that commitment.
    """
    model = lines.model
    implied = cuts(model)
    bound = lines.solve(solve_relaxed, *implied).value
    lines.watch(NEARLY_FULL)
    steps, began = NearbySteps(model.demand), time.perf_counter()
    safe = _start_from_any_outage(model, options)
    starts = [safe] if safe else _roundings(model.fleet)

    def attempt(problem: cp.Problem) -> Outcome:
        nonlocal bound, starts
        try:
            left = options.after(time.perf_counter() - began)
            outcome = solve(problem, left, start=starts, bound=bound)
        except TimeLimitError:
            raise out_of_time(options) from None
        bound = max(bound, outcome.bound)
        starts = [{variable: variable.value for variable in starts[0]}]
        return replace(outcome, bound=bound)

    return lines.solve(attempt, *implied, steps=steps)


def _roundings(fleet: Fleet) -> list[Start]:
    """The decisions on which the relaxation is whole, and for a large fleet, fewer of them.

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


def _start_from_any_outage(model: CommitmentModel, options: Options) -> Start | None:
    """A schedule under `any_outage` also meets the paper's rule, and is far easier to find."""
    marked, chosen = model.reserves.marked, model.reserves.markable
    if marked is None or marked.size - 2 * marked.shape[1] <= MANY_MARKS:
        return None
    easier = CommitmentModel(
        model.case,
        reserve_rule="any_outage",
        demand_curve=model.demand_curve,
        shed_penalty=model.shed_penalty,
    )
    seconds = options.time_limit and options.time_limit / 2
    try:
        commit(
            WatchedLines(easier), replace(options, gap=max(options.gap, 0.01), time_limit=seconds)
        )
    except (InfeasibleError, TimeLimitError):
        return None
    on, output = easier.fleet.on.value, easier.fleet.output.value
    rank = np.argsort(np.argsort(-(output + on), axis=0), axis=0)  # online units come first
    return {model.fleet.on: on, marked: (on * (rank < 2))[chosen]}
