"""The best schedule so far, and the integer programs that better it or prove it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.commitment.search.lines import NEARLY_FULL
from gridclear.errors import GridclearError, InfeasibleError, TimeLimitError
from gridclear.solve import Outcome
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import Matrices
from gridclear.solve.outcome import Goal, incumbent
from gridclear.solve.problems import search_matrices
from gridclear.solve.reduction import Reduction
from gridclear.solve.switches import rounded

NODES = 200  # in a search that proves nothing


class Incumbent:
    """The `best` solution of the `whole` model, its `value`, and the `floor` under all others.

    Each search is of the whole model with narrower bounds. `lazy` rows are left out of it until an
    answer breaks them. It is `finished` once its last step has ended in time.
    """

    def __init__(self, whole: Matrices, lazy: np.ndarray, deadline: Deadline):
        self.whole, self.deadline, self.gap = whole, deadline, deadline.options.gap
        self.best: np.ndarray | None = None
        self.value, self.floor, self.finished = np.inf, -np.inf, False
        self._lazy, self._rows = lazy, whole.rows[lazy].tocsr()
        self._waiting = np.ones(len(lazy), dtype=bool)

    def outcome(self) -> Outcome:
        return incumbent(self.value, self.floor, 1, self.gap, timed_out=not self.finished)

    @property
    def done(self) -> bool:
        return self.finished or (self.best is not None and self.outcome().gap <= self.gap)

    def watch(self, rows: np.ndarray, x: np.ndarray) -> None:
        """Take in these lazy rows, and each line's limit that `x` nearly reaches."""
        limit = self.whole.row_upper[self._lazy]
        near = (limit > 0) & (self._rows @ x > NEARLY_FULL * limit)
        self._waiting &= ~near & ~np.isin(self._lazy, rows)

    def take(self, mixture: np.ndarray) -> bool:
        """Keep a mixture that happens to be a solution. False if it is none."""
        whole, (x, stuck) = self.whole, rounded(self.whole, mixture)
        if len(stuck) or whole.squares.size or (abs(x - x.round())[whole.integer] > 1e-9).any():
            return False
        try:
            whole.verify(x)
        except GridclearError:
            return False
        self._keep(x)
        return True

    def improve(self, narrower: Matrices, most_rows: float = np.inf) -> None:
        """Search briefly, unless that would take more rows than this."""
        with suppress(InfeasibleError, TimeLimitError):
            if len((small := self._reduced(narrower)).rows) <= most_rows:
                self._search(narrower, small, self.gap / 10 + 1e-6, NODES, share=0.5)

    def prove(self, narrower: Matrices) -> None:
        """Search to the gap, given that no solution outside these bounds beats the best."""
        outcome = self._search(narrower, self._reduced(narrower), self.gap, None, share=1.0)
        self.floor, self.finished = max(self.floor, outcome.bound), outcome.status != "time_limit"

    def _reduced(self, narrower: Matrices) -> Reduction:
        limits = narrower.row_upper.copy()
        limits[self._lazy[self._waiting]] = np.inf
        return Reduction(replace(narrower, row_upper=limits))

    def _search(
        self, narrower: Matrices, small: Reduction, gap: float, nodes: int | None, share: float
    ) -> Outcome:
        enough = self.floor + self.gap * abs(self.floor)
        while True:
            options = vars(replace(self.deadline.remaining(share), gap=gap))
            start = None if self.best is None else self.best[small.columns]
            outcome, x = search_matrices(
                small.model, Goal(**options, enough=enough, nodes=nodes), start
            )
            x = small.expand(x)
            broken = self._waiting & (self._rows @ x > self.whole.row_upper[self._lazy] + 1e-6)
            if not broken.any():
                self._keep(x)
                return outcome
            self._waiting &= ~broken
            small = self._reduced(narrower)

    def _keep(self, x: np.ndarray) -> None:
        if (value := self.whole.value(x)) < self.value:
            self.best, self.value = x, value
