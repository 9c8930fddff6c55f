"""A model without its fixed columns, and without the rows that are only bounds or cannot bind.

Solvers do the same, but take seconds over a large model in which nearly everything is fixed, such
as a linear program for prices with over 50,000 constraints. The duals of the dropped rows are
recovered afterwards.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from gridclear.solve.deadline import Deadline
from gridclear.solve.linear import LinearProgram, Solution
from gridclear.solve.matrix import BY_COLUMN, Matrices
from gridclear.solve.outcome import infeasible

ROUNDING = 1e-6


class Presolve:
    """The smaller `model` has these `rows` and `columns` of the whole one.

    `lower` and `upper` are the bounds of all columns, with the rows that became bounds. A row
    that is marked as `kept` stays a row for as long as it has a free column.
    """

    def __init__(self, whole: Matrices, kept: np.ndarray | None = None):
        self.whole, self.lower, self.upper = whole, whole.lower.copy(), whole.upper.copy()
        self._by_row = by_row = whole.rows.tocsr()
        # For each pass: the columns with a new bound, the rows and weights behind it, and its side.
        self._passes: list[tuple[np.ndarray, np.ndarray, np.ndarray, float]] = []
        limited = np.isfinite(whole.row_lower) | np.isfinite(whole.row_upper)
        kept = np.zeros_like(limited) if kept is None else kept
        count, used = np.diff(by_row.indptr).astype(int), np.zeros(len(limited))
        free, fixed = np.ones(len(whole.cost), dtype=bool), np.flatnonzero(self.lower == self.upper)
        while True:
            gone, free[fixed] = whole.rows[:, fixed], False
            count -= np.bincount(gone.indices, minlength=len(count))
            used += gone @ self.lower[fixed]
            rows = np.flatnonzero(limited & (count == 1) & ~kept)
            limited[rows], entries = False, by_row[rows]
            last = free[entries.indices]
            self._bound(rows, columns := entries.indices[last], entries.data[last], used[rows])
            if not len(fixed := np.unique(columns[self.lower[columns] == self.upper[columns]])):
                break
        low, high = whole.row_lower - used, whole.row_upper - used
        if (np.maximum(low, -high) > ROUNDING * (1 + abs(used)))[limited & (count == 0)].any():
            raise infeasible()
        rows, self.columns = np.flatnonzero(limited & (count > 0)), np.flatnonzero(free)
        matrix, low, high = by_row[rows][:, self.columns], low[rows], high[rows]
        rising, falling = matrix.maximum(0), matrix.minimum(0)
        lower, upper = self.lower[free], self.upper[free]
        binds = (rising @ lower + falling @ upper < low) | (rising @ upper + falling @ lower > high)
        binds |= kept[rows]
        self.rows = rows[binds]
        self._build(matrix[binds].tocoo(), low[binds], high[binds])

    def _bound(
        self, rows: np.ndarray, columns: np.ndarray, weight: np.ndarray, used: np.ndarray
    ) -> None:
        """Turn rows with one free column into bounds."""
        low, high = self.whole.row_lower[rows] - used, self.whole.row_upper[rows] - used
        whole = (self.whole.integer | self.whole.switch)[columns]
        for side, bound in ((1.0, self.lower), (-1.0, self.upper)):
            # Both bounds are handled as lower ones, the upper with its sign changed.
            least = side * np.where(side * weight > 0, low, high) / weight
            least = np.where(whole, np.ceil(least - ROUNDING), least)
            order = np.flatnonzero(least > side * bound[columns])
            order = order[np.argsort(-least[order], kind="stable")]
            tightest = order[np.unique(columns[order], return_index=True)[1]]
            bound[columns[tightest]] = side * least[tightest]
            self._passes.append((columns[tightest], rows[tightest], weight[tightest], side))
        crossing = self.lower[columns] - self.upper[columns]
        if (crossing > ROUNDING * (1 + abs(self.upper[columns]))).any():
            raise infeasible()
        self.upper[columns] = np.where(crossing > -1e-11, self.lower[columns], self.upper[columns])

    def _build(self, matrix: sp.coo_array, low: np.ndarray, high: np.ndarray) -> None:
        """A square keeps its root and its binary, even if they are fixed."""
        whole, free = self.whole, self.columns
        self.columns = np.union1d(free, whole.squares)
        places = matrix.row, np.searchsorted(self.columns, free)[matrix.col]
        self._rest = self.lower.copy()
        self._rest[self.columns] = 0
        bounded = replace(whole, lower=self.lower, upper=self.upper)
        self.model = replace(
            whole,
            offset=whole.offset + float(whole.cost @ self._rest),
            rows=sp.csc_array((matrix.data, places), (len(low), len(self.columns))),
            row_lower=low,
            row_upper=high,
            squares=np.searchsorted(self.columns, whole.squares),
            first_column={},
            first_row={},
            **{name: getattr(bounded, name)[self.columns] for name in BY_COLUMN},
        )

    def expand(self, x: np.ndarray) -> np.ndarray:
        """A solution of the smaller model as one of the whole."""
        whole = self._rest.copy()
        whole[self.columns] = x
        return whole

    def basis(self, columns: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The smaller model's basic columns and rows, from the whole one's.

        A row that binds, and has become a bound, takes its column out of the basis.
        """
        columns = columns.copy()
        for bounded, sources, *_ in self._passes:
            columns[bounded[~rows[sources]]] = False
        return columns[self.columns], rows[self.rows]

    def duals(self, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whole model's duals and reduced costs, from the smaller one's optimal duals."""
        duals, rows = np.zeros(len(self.whole.row_lower)), self._by_row
        duals[self.rows] = kept
        reduced = self.whole.cost - duals @ rows
        for columns, sources, weight, side in reversed(self._passes):
            taken = np.where(side * reduced[columns] > 0, reduced[columns] / weight, 0)
            duals[sources] += taken
            entries = rows[sources].tocoo()
            np.subtract.at(reduced, entries.col, taken[entries.row] * entries.data)
        return duals, reduced


class PresolvedProgram:
    """As `LinearProgram`, but reduced afresh before each solve, which suits a huge one."""

    def __init__(self, model: Matrices):
        self._model = model.relaxed()
        self._basic: tuple[np.ndarray, np.ndarray] | None = None  # of all columns and all rows

    def set_cost(self, cost: np.ndarray) -> None:
        self._model = replace(self._model, cost=cost)

    def set_bounds(self, low: np.ndarray, high: np.ndarray) -> None:
        self._model = replace(self._model, lower=low, upper=high)

    def set_limits(self, low: np.ndarray, high: np.ndarray) -> None:
        self._model = replace(self._model, row_lower=low, row_upper=high)

    def add_sparse_rows(self, rows: sp.csr_array, least: np.ndarray, most: np.ndarray) -> None:
        self._model = self._model.with_rows(rows, most, least)
        if self._basic:
            self._basic = self._basic[0], np.append(self._basic[1], np.ones(len(most), bool))

    def solve(self, deadline: Deadline | None = None) -> Solution:
        small = Presolve(self._model)
        program = LinearProgram(small.model)
        if self._basic and len(small.columns):
            program.start_from(*small.basis(*self._basic))
        found = program.solve(deadline)
        if len(small.columns):
            columns, rows = (
                np.zeros(len(small.lower), bool),
                np.ones(small.whole.rows.shape[0], bool),
            )
            columns[small.columns], rows[small.rows] = program.basis()
            self._basic = columns, rows
        return Solution.of(found.value, small.expand(found.x), *small.duals(found.duals))
