"""The best schedule so far, and the integer programs that improve it or prove it optimal."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.algorithms.row_pool import RowPool
from gridclear.errors import GridclearError, InfeasibleError, TimeLimitError
from gridclear.solve import Outcome
from gridclear.solve.deadline import Deadline
from gridclear.solve.lazy_binaries import rounded
from gridclear.solve.matrix import Matrices
from gridclear.solve.outcome import StoppingRule, incumbent
from gridclear.solve.presolve import Presolve
from gridclear.solve.problems import search_matrices

BREACH = 1e-6
LOADED = 1000.0  # MW, as the size of a typical limit
NODES = 200  # in a search that proves nothing
# HiGHS heeds no time limit while it sets up so large a search, which would not end in time anyway.
HUGE, ROWS_A_SECOND = 200_000, 200


class Incumbent:
    """The `best` solution of the `whole` model, its `value`, and a `lower_bound` on all.

    Each search is of the whole model with narrower bounds. The pool's lazy constraints are left out
    of it until an answer violates them. It is `finished` once its last step has ended in time.
    """

    def __init__(self, pool: RowPool, deadline: Deadline):
        self.pool, self.whole = pool, pool.model
        self.deadline, self.gap = deadline, deadline.options.gap
        self.best: np.ndarray | None = None
        self.value, self.lower_bound, self.finished = np.inf, -np.inf, False
        self._watched = np.zeros(0, dtype=int)

    def outcome(self) -> Outcome:
        return incumbent(self.value, self.lower_bound, 1, self.gap, timed_out=not self.finished)

    @property
    def done(self) -> bool:
        return self.finished or (self.best is not None and self.outcome().gap <= self.gap)

    def watch(self, rows: np.ndarray, x: np.ndarray, loading: float) -> None:
        """Take in these lazy rows, and each limit that `x` loads to this share."""
        pool = self.pool
        while pool.grow(x, loading):
            pass
        near = (pool.excess(x) > -(1 - loading) * LOADED) & (pool.lazy >= pool.height)
        self._watched = np.union1d(self._watched, pool.lazy[near | np.isin(pool.lazy, rows)])

    def take(self, mixture: np.ndarray) -> bool:
        """Keep a mixture that happens to be a solution. False if it is none."""
        whole, (x, stuck) = self.whole, rounded(self.whole, mixture)
        if len(stuck) or whole.squares.size or (abs(x - x.round())[whole.integer] > 1e-9).any():
            return False
        try:
            whole.verify(x)
        except GridclearError:
            return False
        if len(self.pool.broken(x, self._watched[:0], BREACH)):
            return False
        self._keep(x)
        return True

    def improve(self, narrower: Matrices, most_rows: float = np.inf) -> None:
        """Search briefly, unless that would take more rows than this."""
        with suppress(InfeasibleError, TimeLimitError):
            if len((small := self._reduced(narrower)).rows) <= most_rows:
                self._search(narrower, small, self.gap / 10 + 1e-6, NODES, share=0.5)

    def prove(self, narrower: Matrices) -> None:
        """Search to the gap, given that no solution outside these bounds beats the best.

        A proof of over 200,000 constraints begins only if a second is left for every 200 of them.
        """
        small = self._reduced(narrower)
        if len(small.rows) > max(HUGE, ROWS_A_SECOND * self.deadline.left):
            return
        outcome = self._search(narrower, small, self.gap, None, share=1.0)
        self.lower_bound, self.finished = (
            max(self.lower_bound, outcome.bound),
            outcome.status != "time_limit",
        )

    def _reduced(self, narrower: Matrices) -> Presolve:
        model = self.pool.restricted(narrower, self._watched)
        unused = (np.diff(model.rows.indptr) == 0) & (model.cost > 0) & (model.lower == 0)
        return Presolve(replace(model, upper=np.where(unused, 0, model.upper)))

    def _search(
        self, narrower: Matrices, small: Presolve, gap: float, nodes: int | None, share: float
    ) -> Outcome:
        enough = self.lower_bound * (1 + self.gap) ** np.sign(self.lower_bound)
        while True:
            options = vars(replace(self.deadline.remaining(share), gap=gap))
            start = None if self.best is None else self.best[small.columns]
            outcome, x = search_matrices(
                small.model, StoppingRule(**options, enough=enough, nodes=nodes), start
            )
            x = small.expand(x)
            if not len(broken := self.pool.broken(x, self._watched, BREACH)):
                self._keep(x)
                return outcome
            self._watched = np.union1d(self._watched, broken)
            small = self._reduced(narrower)

    def _keep(self, x: np.ndarray) -> None:
        if (value := self.whole.value(x)) < self.value:
            self.best, self.value = x, value
