"""The linear relaxation, warm-started in HiGHS as constraints are added and bounds are moved."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from gridclear.errors import GridclearError
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import compile_problem
from gridclear.survivable.market import Plan
from gridclear.survivable.outages import Inequality

Finder = Callable[[Plan], list[Inequality]]
MOST_ROUNDS = 5000


class Relaxation:
    """A problem without its integrality. `rows` holds every constraint added so far."""

    def __init__(self, problem: cp.Problem, output: cp.Variable, reserved: cp.Variable):
        model = compile_problem(problem)
        self._output, self._reserved = model.columns_of(output), model.columns_of(reserved)
        self._solver = LinearProgram(model, presolve=False, recheck_infeasible=False)
        self.rows: list[Inequality] = []
        self.value = -np.inf
        self.add([Inequality(np.zeros(output.size), np.ones(reserved.size), 0.0)])
        self._total_row = np.array([self._solver.shape[0] - 1])
        self.rows.clear()

    def solve(self, *finders: Finder, cutoff: float = np.inf) -> Plan:
        """Solve, adding the violated constraints of the first finder that has any, until none has.

        Stops early if `value` reaches `cutoff`. Raises `InfeasibleError` if there is no plan.
        """
        for _ in range(MOST_ROUNDS):
            solution = self._solver.solve()
            self.value, point = solution.value, np.maximum(solution.x, 0)
            plan = Plan(point[self._output], point[self._reserved])
            if self.value >= cutoff:
                return plan
            rows = next(filter(None, (find(plan) for find in finders)), None)
            if rows is None:
                return plan
            self.add(rows)
        raise GridclearError(f"The outage constraints did not converge in {MOST_ROUNDS} rounds.")

    def add(self, rows: list[Inequality]) -> None:
        self.rows += rows
        weights, least = stack(rows)
        self._solver.add_rows(weights, np.append(self._output, self._reserved), least, np.inf)

    def bound(self, lower: np.ndarray, upper: np.ndarray) -> None:
        """Set the bounds of each reservation and, in the last entry, of their total."""
        self._solver.set_bounds(lower[:-1], upper[:-1], self._reserved)
        self._solver.set_limits(lower[-1:], upper[-1:], self._total_row)


def stack(rows: list[Inequality]) -> tuple[np.ndarray, np.ndarray]:
    """The constraints' weights on output and then reservations, and their least values."""
    weights = np.array([np.append(row.output, row.reserved) for row in rows])
    return weights, np.array([row.least for row in rows], dtype=float)
