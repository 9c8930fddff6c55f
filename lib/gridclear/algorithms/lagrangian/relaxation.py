"""Prices and a schedule from the model's own linear relaxation, for a heavily congested network.

Each of the master's columns has an entry in every limit of every period, so with hundreds of limits
it is dense and slow. In the relaxation a limit touches one period, and most states can be fixed.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.algorithms.column_generation import Bound, lagrangian
from gridclear.algorithms.lagrangian.dive import COSTLY, WHOLE, is_mixed
from gridclear.algorithms.lagrangian.incumbent import Incumbent
from gridclear.algorithms.lagrangian.neighbourhoods import Neighbourhoods
from gridclear.algorithms.lagrangian.subproblems import FleetSubproblems
from gridclear.algorithms.row_pool import RowPool
from gridclear.errors import InfeasibleError
from gridclear.solve.deadline import Deadline
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices
from gridclear.solve.presolve import Presolve

SHARE_AT_ONCE = 0.15  # of the mixed units, to round together
IN_A_HURRY = 0.3  # states above this are rounded up, as too few units cost more than too many
DOUBT = 0.2  # the states that such a change in prices would turn are open at first
PASSES = 8


def tightened(
    found: Incumbent, near: Neighbourhoods, root: Bound, rows: np.ndarray, gap: float
) -> tuple["Relaxation", Bound]:
    """A relaxation that keeps every limit, and the Lagrangian bound at its prices.

    It begins with these lazy `rows`, and with most of the `root`'s states fixed. Each pass opens
    those that its prices turn, until the rest cost it less than the `gap`.
    """
    parts, on = near.subproblems, near.index.on
    opened, states = near.in_doubt(root, DOUBT), root.mixture[on].round()
    for _ in range(PASSES):
        narrower = near.holding(np.where(opened, np.nan, states))
        relaxed = Relaxation(found.pool, narrower, rows, found.deadline)
        while True:
            root, response = relaxed.bound(parts)
            tight = root.value >= relaxed.value - gap * abs(relaxed.value)
            if not (tight and len(relaxed.broken)):
                break
            relaxed.solve(relaxed.broken)
        found.lower_bound = max(found.lower_bound, root.value)
        if tight:
            break
        opened |= response[on] != states
        near.allow_shedding(root.duals)
        rows = np.union1d(relaxed.binding(root), relaxed.broken)
    relaxed.complete()
    return relaxed, root


class Relaxation:
    """A `narrower` model with no integers. Of the pool's lazy rows, it has only some `rows`."""

    def __init__(self, pool: RowPool, narrower: Matrices, rows: np.ndarray, deadline: Deadline):
        self.pool, self.deadline, self.rows = pool, deadline, rows[:0]
        self._small = Presolve(pool.restricted(narrower, self.rows).relaxed())
        self._program = LinearProgram(self._small.model)
        self.solve(rows)

    def solve(self, new: np.ndarray) -> None:
        """Solve with some more rows, and find those that are still `broken`."""
        pool, small = self.pool, self._small
        if len(new):
            matrix, self.rows = pool.rows(new), np.append(self.rows, new)
            fixed = matrix @ small.expand(np.zeros(len(small.columns)))
            limits = pool.lower[new] - fixed, pool.upper[new] - fixed
            self._program.add_sparse_rows(matrix[:, small.columns], *limits)
        self._solution = self._program.solve(self.deadline)
        self.value, self.x = self._solution.value, small.expand(self._solution.x)
        self.broken = pool.broken(self.x, self.rows)

    def binding(self, bound: Bound) -> np.ndarray:
        return self.rows[bound.of(self.rows) != 0]

    def complete(self) -> None:
        while len(self.broken):
            self.solve(self.broken)

    def bound(self, parts: FleetSubproblems) -> tuple[Bound, np.ndarray]:
        """The whole model's Lagrangian bound at these duals, and the best response to them."""
        pool, duals = self.pool, np.zeros(len(self.pool.lower))
        duals[np.append(self._small.rows, self.rows)] = self._solution.duals
        rest = np.flatnonzero(parts.part < 0)
        _, inner = parts.unowned_rows(np.append(parts.index.shared, pool.lazy))
        duals[np.flatnonzero(parts.owner >= 0)] = duals[inner] = 0  # these rows are kept as rows
        cost = pool.net_cost(duals := pool.admissible(duals))
        x = parts.best(cost)
        alone = replace(parts.model.part(inner, rest), cost=cost[rest]).relaxed()
        x[rest] = LinearProgram(alone).solve(self.deadline).x
        return Bound(lagrangian(pool, duals, cost @ x), duals, self.x, 0), x

    def dive(self, parts: FleetSubproblems, gap: float, hurried: bool) -> np.ndarray:
        """Round the largest mixed units, and solve again, until none is mixed or that fails.

        If `hurried`, all are rounded at once, and the first rounding that is feasible stands.
        """
        unit_solver, on, order = parts.unit_solver, parts.index.on, parts.largest_first()
        small, allowed = self._small, np.inf if hurried else COSTLY * gap * abs(self.value)
        share, nearest = (1.0, IN_A_HURRY) if hurried else (SHARE_AT_ONCE, 0.5)
        unit_solver.hold(np.where(small.lower[on] < small.upper[on], np.nan, small.lower[on]))
        with suppress(InfeasibleError):
            while len(mixed := order[is_mixed(self.x[on])[order].any(axis=1)]):
                units = np.sort(mixed[: int(share * len(mixed)) + 1])
                order = order[~np.isin(order, units)]
                before, mixture, tried = self.value, self.x[on].round(6), {}
                for threshold in (nearest, WHOLE):
                    states = unit_solver.nearest(mixture, threshold, units)
                    with suppress(InfeasibleError):
                        self._hold(on[units], states)
                        tried[self.value] = states
                        if self.value - before <= allowed:
                            break
                if not tried:
                    break
                if tried[min(tried)] is not states:
                    self._hold(on[units], tried[min(tried)])
        unit_solver.hold(np.full(on.shape, np.nan))
        return self.x

    def _hold(self, columns: np.ndarray, values: np.ndarray) -> None:
        free = np.isin(columns, self._small.columns)
        at = np.searchsorted(self._small.columns, columns[free])
        self._program.set_bounds(values[free], values[free], at)
        self.solve(self.rows[:0])
        self.complete()
