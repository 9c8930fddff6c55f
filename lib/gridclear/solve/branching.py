"""The steps around a solver's own search: a first solution, and a model folded by its symmetry."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.solve.highs import FEW_INTEGERS
from gridclear.solve.matrix import Matrices
from gridclear.solve.outcome import Options, Outcome, judge
from gridclear.solve.symmetry import Folded, fold

Run = Callable[[Matrices, Options, np.ndarray | None], tuple[Outcome, np.ndarray]]
START_GAP = 1e-3
# Folding pays if no more than this share of the open integers is left.
WORTH_FOLDING = 0.85


def branch(
    run: Run, model: Matrices, options: Options, starts: list[np.ndarray], bound: float | None
) -> tuple[Outcome, np.ndarray]:
    """Solve with `run`, from the integers of each start that are not NaN."""
    search = _Search(run, model, options, bound)
    for start in starts:
        if not search.done() and not np.isnan(start[model.integer]).all():
            search.complete(model.fixing(np.clip(start, model.lower, model.upper)))
    try:
        if not search.done() and model.integer.sum() > FEW_INTEGERS and model.rows.nnz:
            folded = fold(model)
            if _open(folded.model) <= WORTH_FOLDING * _open(model):
                search.through(folded)
        if not search.done():
            outcome, search.best = run(model, search.remaining(), search.best)
            if outcome.status == "optimal":
                return outcome, search.best
            search.learn(outcome)
    except TimeLimitError:
        if search.best is None:
            raise
        search.timed_out = True
    assert search.best is not None
    return search.outcome(), search.best


def _open(model: Matrices) -> int:
    return int((model.integer & (model.lower < model.upper)).sum())


class _Search:
    """The `best` solution so far and the best bound, with the objective minimised."""

    def __init__(self, run: Run, model: Matrices, options: Options, bound: float | None):
        self.run, self.model, self.options = run, model, options
        self.floor = -np.inf if bound is None else model.sign * bound
        self.best: np.ndarray | None = None
        self.timed_out = False
        self.began = time.perf_counter()

    def remaining(self) -> Options:
        """The time that is left. With no solution in hand, at least half the limit."""
        spent, limit = time.perf_counter() - self.began, self.options.time_limit
        if limit is None or self.best is None:
            return self.options.after(spent)
        return replace(self.options, time_limit=max(limit - spent, limit / 100))

    def outcome(self) -> Outcome:
        assert self.best is not None
        value, sign = self.model.value(self.best), self.model.sign
        found = judge(value, sign * min(self.floor, sign * value))
        late = self.timed_out and found.gap > self.options.gap
        return replace(found, status="time_limit") if late else found

    def done(self) -> bool:
        return self.best is not None and (self.timed_out or self.outcome().gap <= self.options.gap)

    def learn(self, outcome: Outcome) -> None:
        self.floor = max(self.floor, self.model.sign * outcome.bound)
        self.timed_out = outcome.status == "time_limit"

    def complete(self, restricted: Matrices, gap: float | None = None) -> None:
        """Keep the solution of a restriction, if one is quickly found and is the best yet."""
        share = 0.5 if self.best is None else 0.2
        seconds = self.options.time_limit and self.options.time_limit * share
        gap = max(self.options.gap, START_GAP) if gap is None else gap
        with suppress(InfeasibleError, TimeLimitError):
            x = self.run(restricted, replace(self.options, gap=gap, time_limit=seconds), None)[1]
            if self.best is None or self.model.cost @ x < self.model.cost @ self.best:
                self.best = x

    def through(self, folded: Folded) -> None:
        """Solve the folded model, then share its integers out among the whole model's."""
        start = None if self.best is None else folded.sums @ self.best
        outcome, totals = self.run(folded.model, self.remaining(), start)
        self.learn(outcome)
        self.complete(folded.unfolding(self.model, totals), self.options.gap / 100)
