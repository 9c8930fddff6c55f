"""The steps around a solver's own search: a warm start, and aggregation by symmetry."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.solve.deadline import Deadline
from gridclear.solve.lazy_binaries import LazyBinaries
from gridclear.solve.matrix import FEW_INTEGERS, Matrices, Run
from gridclear.solve.outcome import Outcome, incumbent
from gridclear.solve.quadratic import OuterApproximation
from gridclear.solve.symmetry import Aggregated, aggregate

START_GAP = 1e-3
# Aggregation pays if no more than this share of the open integers is left.
WORTH_AGGREGATING = 0.85


def branch(
    run: Run, model: Matrices, deadline: Deadline, starts: list[np.ndarray], bound: float | None
) -> tuple[Outcome, np.ndarray]:
    """Solve with `run`, from the integers of each start that are not NaN.

    If a disaggregated solution is not within the MIP gap of the bound, the full model is solved
    from it.
    """
    search = _Search(OuterApproximation(LazyBinaries(run)), model, deadline, bound)
    for start in starts:
        if not search.done() and not np.isnan(start[model.integer]).all():
            restricted = model.fixing(np.clip(start, model.lower, model.upper))
            share = 0.5 if search.best is None else 0.25
            search.complete(restricted, max(search.gap, START_GAP), share)
    try:
        if not search.done() and model.integer.sum() > FEW_INTEGERS and model.rows.nnz:
            aggregated = aggregate(model)
            if _open(aggregated.model) <= WORTH_AGGREGATING * _open(model):
                search.through(aggregated)
        if not search.done():
            outcome, search.best = search.run(model, deadline.remaining(), search.best)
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

    def __init__(self, run: Run, model: Matrices, deadline: Deadline, bound: float | None):
        self.run, self.model, self.deadline, self.gap = run, model, deadline, deadline.options.gap
        self.lower_bound = -np.inf if bound is None else model.sign * bound
        self.best: np.ndarray | None = None
        self.timed_out = False

    def outcome(self) -> Outcome:
        assert self.best is not None
        value = self.model.value(self.best)
        return incumbent(
            value, self.lower_bound, self.model.sign, self.gap, timed_out=self.timed_out
        )

    def done(self) -> bool:
        return self.best is not None and (self.timed_out or self.outcome().gap <= self.gap)

    def learn(self, outcome: Outcome) -> None:
        self.lower_bound = max(self.lower_bound, self.model.sign * outcome.bound)
        self.timed_out = outcome.status == "time_limit"

    def complete(self, restricted: Matrices, gap: float, share: float) -> None:
        """Keep a restriction's solution, if this share of the time left finds the best yet."""
        with suppress(InfeasibleError, TimeLimitError):
            x = self.run(restricted, replace(self.deadline.remaining(share), gap=gap), None)[1]
            if self.best is None or self.model.cost @ x < self.model.cost @ self.best:
                self.best = x

    def through(self, aggregated: Aggregated) -> None:
        """Solve the aggregated model, then disaggregate its integers in the full model."""
        start = None if self.best is None else aggregated.sums @ self.best
        outcome, totals = self.run(aggregated.model, self.deadline.with_repair_time(), start)
        self.learn(outcome)
        disaggregation = aggregated.disaggregation(self.model, totals)
        self.complete(disaggregation, self.gap / 100, 1 if self.timed_out else 0.5)
