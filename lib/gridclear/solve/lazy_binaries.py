"""Binaries that count only where a solution needs them, such as a battery's direction.

The direction of a battery or a lossy DC line matters only where wasting power pays, as at a
negative price. Such a `Switch` has no cost, and no constraint holds two. So it is left continuous
until an answer uses both directions at once, and is then called *stuck*. It becomes an integer, and
the search goes on from the best schedule that keeps the other integers.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import Matrices, Run
from gridclear.solve.outcome import Options, Outcome, incumbent, out_of_time

BREACH = 1e-6


def rounded(model: Matrices, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`x` with each switch at 0 or 1, and the columns of those that break a row either way."""
    if not len(columns := np.flatnonzero(model.switch)):
        return x, columns
    x, nearest = x.copy(), x[columns].round()
    x[columns] = 0
    entries, breach = model.rows[:, columns].tocoo(), np.zeros((2, len(columns)))
    for side in (0, 1):
        activity = (model.rows @ x)[entries.row] + side * entries.data
        low, high = model.row_lower[entries.row], model.row_upper[entries.row]
        np.maximum.at(breach[side], entries.col, np.maximum(low - activity, activity - high))
    free = model.lower[columns] < model.upper[columns]
    x[columns] = np.where(free & (breach.max(axis=0) > 0), breach.argmin(axis=0), nearest)
    return x, columns[free & (breach.min(axis=0) > BREACH)]


class LazyBinaries:
    """Solves as `run` does, and makes a switch integer once an answer cannot round it."""

    def __init__(self, run: Run):
        self.run, self.needed = run, np.zeros(0, dtype=int)

    def __call__(
        self, model: Matrices, options: Options, start: np.ndarray | None
    ) -> tuple[Outcome, np.ndarray]:
        if not model.switch.any():
            return self.run(model, options, start)
        deadline, floor, best = Deadline(options), -np.inf, None
        with suppress(TimeLimitError):
            while True:
                integer = model.integer.copy()
                integer[self.needed] = True
                looser = replace(model, integer=integer, switch=model.switch & ~integer)
                outcome, x = self.run(looser, deadline.with_repair_time(), start)
                floor = max(floor, model.sign * outcome.bound)
                x, stuck = rounded(looser, x)
                if not len(stuck) and best is None:
                    return outcome, x
                self.needed = np.union1d(self.needed, stuck)
                found = [best, self._mended(model, x, deadline) if len(stuck) else x]
                best = min((y for y in found if y is not None), key=model.cost.dot, default=None)
                if outcome.status == "time_limit":
                    break
                if best is not None:
                    start, value = best, model.value(best)
                    so_far = incumbent(value, floor, model.sign, options.gap, timed_out=False)
                    if not len(stuck) or so_far.gap <= options.gap:
                        return so_far, best
        if best is None:
            raise out_of_time(options)
        return incumbent(model.value(best), floor, model.sign, options.gap, timed_out=True), best

    def _mended(self, model: Matrices, x: np.ndarray, deadline: Deadline) -> np.ndarray | None:
        """The best solution with the other integers of `x`, and every switch at 0 or 1."""
        fixed = model.fixing(x)
        whole = replace(fixed, integer=model.integer | model.switch, switch=model.switch & False)
        options = deadline.remaining()
        try:
            return self.run(whole, replace(options, gap=options.gap / 100), None)[1]
        except InfeasibleError:
            return None
