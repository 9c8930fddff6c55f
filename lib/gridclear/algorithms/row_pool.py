"""A compiled model's constraints, of which the lazy ones wait until a solution needs them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from gridclear.solve.matrix import Matrices

BREACH = 1e-7
# Gives any new rows that a point loads to some share or more, and their upper limits.
More = Callable[[np.ndarray, float], tuple[sp.csr_array, np.ndarray] | None]


class RowPool:
    """The model's rows, and then any that `more` has given. Those and some others are `lazy`."""

    def __init__(self, model: Matrices, lazy: np.ndarray, more: More | None = None):
        self.model, self.lazy, self._more = model, lazy, more
        self.lower, self.upper, self.height = model.row_lower, model.row_upper, len(model.row_lower)
        self._blocks = [model.rows.tocsr()]  # to join them would copy millions of entries each time
        self._lazy_blocks = [self._blocks[0][lazy]]

    def rows(self, numbers: np.ndarray) -> sp.csr_array:
        ends = np.cumsum([0, *(block.shape[0] for block in self._blocks)])
        order = numbers.argsort(kind="stable")
        cuts = np.searchsorted(numbers[order], ends)
        parts = [
            block[numbers[order[first:last]] - begin]
            for block, begin, first, last in zip(self._blocks, ends, cuts, cuts[1:], strict=False)
        ]
        return sp.vstack(parts, format="csr")[order.argsort()]

    def grow(self, x: np.ndarray, loading: float = 1.0) -> bool:
        """Ask for more rows. True if there are any."""
        if not (found := self._more and self._more(x, loading)):
            return False
        rows, upper = found
        self.lazy = np.append(self.lazy, len(self.upper) + np.arange(len(upper)))
        self._blocks.append(rows)
        self._lazy_blocks.append(rows)
        self.lower = np.append(self.lower, np.full(len(upper), -np.inf))
        self.upper = np.append(self.upper, upper)
        return True

    def excess(self, x: np.ndarray) -> np.ndarray:
        """By how much a point breaks each lazy row."""
        used = np.concatenate([block @ x for block in self._lazy_blocks])
        return np.maximum(self.lower[self.lazy] - used, used - self.upper[self.lazy])

    def broken(self, x: np.ndarray, known: np.ndarray, by: float = BREACH) -> np.ndarray:
        """The lazy rows beyond those `known` that a point breaks, the worst first."""
        while True:
            excess = np.where(np.isin(self.lazy, known), 0, self.excess(x))
            if len(broken := np.flatnonzero(excess > by)) or not self.grow(x):
                return self.lazy[broken[np.argsort(-excess[broken], kind="stable")]]

    def admissible(self, duals: np.ndarray) -> np.ndarray:
        """The duals, with 0 for any whose sign belongs to a side on which its row has no limit."""
        return np.where(np.isinf(np.where(duals > 0, self.lower, self.upper)), 0, duals)

    def net_cost(self, duals: np.ndarray) -> np.ndarray:
        """Each column's cost, less what it earns at the duals of the first so many rows."""
        rows = np.flatnonzero(duals)
        return self.model.cost - duals[rows] @ self.rows(rows)

    def restricted(self, model: Matrices, kept: np.ndarray) -> Matrices:
        """A variant of the model, with only these of the lazy rows."""
        lower, upper = model.row_lower.copy(), model.row_upper.copy()
        lifted = np.setdiff1d(self.lazy[self.lazy < self.height], kept)
        lower[lifted], upper[lifted] = -np.inf, np.inf
        model, added = replace(model, row_lower=lower, row_upper=upper), kept[kept >= self.height]
        return model.with_rows(self.rows(added), self.upper[added]) if len(added) else model
