"""A model as separate parts, which only some shared constraints join."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from gridclear.solve.lazy_binaries import rounded
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices
from gridclear.solve.outcome import Options
from gridclear.solve.problems import solve_matrices

BATCH = 3000  # columns. The simplex solves many small programs far faster than their sum.


class Subproblems:
    """`part` numbers each column's part from 0, and is -1 for the rest of the model.

    A row is a part's own if it has no other columns and is not among the `shared`. `owner` numbers
    each row's part in the same way.
    """

    def __init__(self, model: Matrices, part: np.ndarray, shared: np.ndarray):
        self.model, self.part, self.count = model, part, int(part.max(initial=-1)) + 1
        self.rows = model.rows.tocsr()
        filled = np.flatnonzero(np.diff(self.rows.indptr))
        parts, starts = part[self.rows.indices], self.rows.indptr[filled]
        first, last = (end.reduceat(parts, starts) for end in (np.minimum, np.maximum))
        self.owner = np.full(len(model.row_lower), -1)
        self.owner[filled] = np.where(first == last, first, -1)
        self.owner[shared] = -1
        self.limited = np.isfinite(model.row_lower) | np.isfinite(model.row_upper)
        self.searched = np.arange(self.count)  # the parts that need an integer program

    def alone(self, parts: np.ndarray) -> Matrices:
        rows = np.flatnonzero(np.isin(self.owner, parts) & self.limited)
        return self.model.part(rows, np.flatnonzero(np.isin(self.part, parts)))

    def unowned_rows(self, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of no one part, but for some `others`: with a part's columns, and without."""
        rows = np.setdiff1d(np.flatnonzero((self.owner < 0) & self.limited), others)
        joint = abs(self.rows[rows]) @ (self.part >= 0) > 0
        return rows[joint], rows[~joint]

    @cached_property
    def _relaxed(self) -> list[tuple[np.ndarray, LinearProgram]]:
        """The searched parts in batches, each with its columns and its linear relaxation."""
        sizes = self.totals(np.ones(len(self.part)))[self.searched]
        number = (sizes.cumsum() - sizes) // BATCH
        batches = []
        for parts in (self.searched[number == each] for each in np.unique(number)):
            program = LinearProgram(self.alone(parts), presolve=False)
            batches.append((np.flatnonzero(np.isin(self.part, parts)), program))
        return batches

    def best(self, cost: np.ndarray) -> np.ndarray:
        """Each part's cheapest solution, and 0 for the rest. Most are integer without branching."""
        x = np.zeros(len(cost))
        if not len(self.searched):
            return x
        owned = np.isin(self.part, self.searched)
        for columns, program in self._relaxed:
            program.set_cost(cost[columns])
            x[columns] = program.solve().x
        x, stuck = rounded(replace(self.model, switch=self.model.switch & owned), x)
        fractional = self.model.integer & (abs(x - x.round()) > 1e-9)
        for part in np.union1d(self.part[fractional], self.part[stuck]):
            columns = self.part == part
            alone = replace(self.alone(part), cost=cost[columns])
            x[columns] = solve_matrices(alone, Options(), np.zeros(columns.sum()))[1]
        return x

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum of a value for each column, by part."""
        return np.bincount(self.part + 1, values, self.count + 1)[1:]
