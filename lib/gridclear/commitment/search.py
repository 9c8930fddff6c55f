"""Searching for the commitment: which rows the solver sees, and where it starts."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import cvxpy as cp
import numpy as np

from gridclear.commitment.demand import NearbySteps
from gridclear.commitment.model import CommitmentModel, cuts, line_limits
from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.solve import Options, Outcome, solve, solve_relaxed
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
        self._problem = cp.Problem(cp.Minimize(0))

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
            named = self.model.constraints | self.rows | (steps.constraints if steps else {})
            rows = [*named.values(), *extra]
            if [row.id for row in rows] != [row.id for row in self._problem.constraints]:
                self._problem = cp.Problem(cp.Minimize(self.model.cost), rows)  # else, compiled
            answer = method(self._problem)
            if not any([self.watch(), steps and steps.widen()]):
                return answer


def commit(lines: WatchedLines, options: Options) -> Outcome:
    """The integer program, started from the decisions on which its relaxation is already whole.

    If the answer overloads a line, or leaves the demand steps that were kept, the program is
    solved again from that commitment.
    """
    model = lines.model
    on, implied = model.fleet.on, cuts(model)
    bound = lines.solve(solve_relaxed, *implied).value
    lines.watch(NEARLY_FULL)
    steps, began = NearbySteps(model.demand), time.perf_counter()
    whole = np.where(abs(on.value - on.value.round()) < 1e-6, on.value.round(), np.nan)
    start = _start_from_any_outage(model, options) or {on: whole}

    def attempt(problem: cp.Problem) -> Outcome:
        nonlocal bound, start
        try:
            outcome = solve(problem, options.after(time.perf_counter() - began), start=start)
        except TimeLimitError:
            raise out_of_time(options) from None
        bound, start = max(bound, outcome.bound), {variable: variable.value for variable in start}
        return replace(outcome, bound=bound)

    return lines.solve(attempt, *implied, steps=steps)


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
