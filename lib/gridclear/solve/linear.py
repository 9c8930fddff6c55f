"""A linear program that is changed and solved again, each time from the last basis."""

from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.sparse as sp

from gridclear.solve import highs
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import Matrices
from gridclear.solve.outcome import Options, infeasible, out_of_time

STALLED = 20  # iterations for each row and column


class Solution:
    """The least `value`, the columns `x`, the rows' `duals` and the columns' `reduced` costs."""

    def __init__(self, value: float, native: Any):
        self.value, self._native = value, native

    @classmethod
    def of(cls, value: float, x: np.ndarray, duals: np.ndarray, reduced: np.ndarray) -> "Solution":
        return cls(value, SimpleNamespace(col_value=x, row_dual=duals, col_dual=reduced))

    @cached_property
    def x(self) -> np.ndarray:
        return np.array(self._native.col_value)

    @cached_property
    def duals(self) -> np.ndarray:
        return np.array(self._native.row_dual)

    @cached_property
    def reduced(self) -> np.ndarray:
        return np.array(self._native.col_dual)


class LinearProgram:
    """`model` with no integers, kept in HiGHS. `presolve` slows small programs that repeat.

    With `recheck_infeasible`, it solves from scratch before it believes that there is no solution.
    The `primal` simplex suits a program that gains columns. The `set_` methods change the columns
    or rows numbered in `at`, or else all of them.
    """

    def __init__(
        self,
        model: Matrices,
        *,
        presolve: bool = True,
        recheck_infeasible: bool = True,
        primal: bool = False,
    ):
        self._recheck_infeasible, self._primal = recheck_infeasible, primal
        self._highs = highs.load(model.relaxed(), Options())
        if not presolve:
            highs.set_options(self._highs, presolve="off")

    @property
    def shape(self) -> tuple[int, int]:
        return self._highs.getNumRow(), self._highs.getNumCol()

    def set_cost(self, cost: np.ndarray, at: np.ndarray | None = None) -> None:
        self._highs.changeColsCost(len(cost), _numbers(at, cost), cost)

    def set_bounds(self, low: np.ndarray, high: np.ndarray, at: np.ndarray | None = None) -> None:
        self._highs.changeColsBounds(len(low), _numbers(at, low), low, high)

    def set_limits(self, low: np.ndarray, high: np.ndarray, at: np.ndarray | None = None) -> None:
        """Set the lower and upper limits of rows."""
        self._highs.changeRowsBounds(len(low), _numbers(at, low), low, high)

    def set_entry(self, row: int, column: int, value: float) -> None:
        self._highs.changeCoeff(row, column, value)

    def basis(self) -> tuple[np.ndarray, np.ndarray]:
        """Which columns and which rows are basic in the last solution."""
        found = self._highs.getBasis()
        columns, rows = (
            np.array([status == highs.Basis.kBasic for status in statuses], bool)
            for statuses in (found.col_status, found.row_status)
        )
        return columns, rows

    def start_from(self, columns: np.ndarray, rows: np.ndarray) -> None:
        """Begin with these columns and rows basic. HiGHS repairs an invalid basis."""
        basis, status = self._highs.getBasis(), (highs.Basis.kLower, highs.Basis.kBasic)
        basis.col_status = [status[basic] for basic in columns.tolist()]
        basis.row_status = [status[basic] for basic in rows.tolist()]
        basis.alien = basis.valid = True
        self._highs.setBasis(basis)
        self.use_devex()

    def use_devex(self) -> None:
        """The weights of the default, steepest edge, take long to work out for a given basis."""
        highs.tune(self._highs, simplex_dual_edge_weight_strategy=highs.DEVEX)

    def add_rows(self, weights: np.ndarray, columns: np.ndarray, least: Any, most: Any) -> None:
        """Add `least <= weights @ x[columns] <= most`."""
        count, (row, place) = len(weights), np.nonzero(weights)
        starts = np.searchsorted(row, np.arange(count)).astype(np.int32)
        entries = len(row), starts, columns[place].astype(np.int32), weights[row, place]
        self._highs.addRows(count, np.full(count, least), np.full(count, most), *entries)

    def add_sparse_rows(self, rows: sp.csr_array, least: np.ndarray, most: np.ndarray) -> None:
        places = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        self._highs.addRows(len(least), least, most, rows.nnz, *places, rows.data)

    def keep_rows(self, count: int) -> None:
        """Delete all rows after the first few."""
        if len(dropped := np.arange(count, self.shape[0], dtype=np.int32)):
            self._highs.deleteRows(len(dropped), dropped)

    def delete(self, rows: np.ndarray, columns: np.ndarray) -> None:
        """Delete some rows and columns, given in rising order. The others close up."""
        self._highs.deleteCols(len(columns), columns.astype(np.int32))
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def add_columns(self, cost: np.ndarray, entries: sp.csc_array) -> None:
        """Add columns that cannot be negative."""
        bounds = np.zeros(len(cost)), np.full(len(cost), np.inf)
        places = entries.indptr[:-1].astype(np.int32), entries.indices.astype(np.int32)
        self._highs.addCols(len(cost), cost, *bounds, entries.nnz, *places, entries.data)

    def solve(self, deadline: Deadline | None = None) -> Solution:
        """Solve from the last basis, or afresh if HiGHS fails from there."""
        solver, options = self._highs, deadline.options if deadline else _NO_LIMIT
        if not solver.getNumCol():
            return self._empty()
        highs.use_threads(1)
        if deadline:  # HiGHS adds up the time of all its runs
            seconds = deadline.remaining().time_limit or np.inf
            highs.set_options(solver, time_limit=solver.getRunTime() + seconds)
        if self._primal:  # with huge costs it can cycle, and the dual simplex then starts afresh
            most = STALLED * (sum(self.shape) + 100)
            highs.tune(solver, simplex_strategy=highs.PRIMAL, simplex_iteration_limit=most)
        try:
            solver.run()
            status = solver.getModelStatus()
            if status == highs.Status.kInfeasible and not self._recheck_infeasible:
                raise infeasible()
            if status == highs.Status.kTimeLimit:
                raise out_of_time(options)
            if status != highs.Status.kOptimal:
                solver.clearSolver()
                highs.tune(solver, simplex_strategy=highs.DUAL, simplex_iteration_limit=2**31 - 1)
                if highs.finish(solver, options):
                    raise out_of_time(options)
        finally:
            if deadline:
                highs.set_options(solver, time_limit=np.inf)
        return Solution(solver.getObjectiveValue(), solver.getSolution())

    def _empty(self) -> Solution:
        """HiGHS does not solve a program with no columns."""
        model = self._highs.getLp()
        if max(model.row_lower_, default=0) > 0 or min(model.row_upper_, default=0) < 0:
            raise infeasible()
        return Solution.of(model.offset_, np.zeros(0), np.zeros(self.shape[0]), np.zeros(0))


_NO_LIMIT = Options()


def _numbers(at: np.ndarray | None, values: np.ndarray) -> np.ndarray:
    return np.arange(len(values), dtype=np.int32) if at is None else np.asarray(at, np.int32)
