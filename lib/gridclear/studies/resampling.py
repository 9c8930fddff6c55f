"""Intervals for a statistic of a study, by resampling weeks, or days in a short run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

RESAMPLES = 1000
LEVEL = 0.95
PLACEBO = "placebo"
Key = float | str  # a gap, an elasticity or the placebo
# Takes totals over the weeks, with a leading axis of resamples, and gives a row for each.
Statistic = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Estimates:
    """A `table` of the columns `value`, `low` and `high`. An unknown interval is blank."""

    table: pd.DataFrame

    def above(self, threshold: float) -> bool | None:
        """True if every interval is above it, False if one is below, and otherwise None."""
        return _judged(self.table["low"] > threshold, self.table["high"] < threshold)

    def below(self, threshold: float) -> bool | None:
        return _judged(self.table["high"] < threshold, self.table["low"] > threshold)

    def cells(self, form: str) -> pd.Series:
        """Each value with its interval, in a format such as `.1%`."""

        def cell(value: float, low: float, high: float) -> str:
            if np.isnan(value):
                return "–"
            return f"{value:{form}}" + (
                "" if np.isnan(low) else f" ({low:{form}} to {high:{form}})"
            )

        return pd.Series([cell(*row) for row in self.table.to_numpy()], self.table.index, object)

    def text(self, form: str) -> str:
        cells = self.cells(form)[self.table["value"].notna()]
        return "; ".join(cell + _where(key) for key, cell in cells.items()) or "nothing to compare"

    def at(self, *keys: Key) -> "Estimates":
        return Estimates(self.table.loc[list(keys)])


def _where(key: Any) -> str:
    return " in the placebo" if key == PLACEBO else f" at {key:g}" if key else ""


def _judged(passes: pd.Series, fails: pd.Series) -> bool | None:
    return False if fails.any() else True if len(passes) and passes.all() else None


def estimated(
    sums: np.ndarray,
    statistic: Statistic,
    keys: Sequence[Key],
    *,
    intervals: bool,
    least: float = -np.inf,
    most: float = np.inf,
) -> Estimates:
    """A statistic of the totals of `sums`, whose first axis is the weeks.

    Its standard error is the bootstrap's. The interval is Student's, so it widens where weeks are
    few. It is blank if more resamples give no value than the interval leaves out.
    """
    from scipy.stats import t  # slow to import

    def values(counts: np.ndarray) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            found = statistic(np.tensordot(counts, sums, 1))
        return pd.DataFrame(np.where(np.isfinite(found), found, np.nan), columns=list(keys))

    blocks, half = len(sums), pd.Series(np.nan, list(keys))
    value = values(np.ones((1, blocks))).iloc[0] if sums.size else half
    if intervals and sums.size:
        rng = np.random.default_rng(0)
        others = values(rng.multinomial(blocks, np.full(blocks, 1 / blocks), RESAMPLES))
        error = others.std().where(others.notna().mean() > LEVEL) * np.sqrt(blocks / (blocks - 1))
        half = t.ppf((1 + LEVEL) / 2, blocks - 1) * error
    ends = {"low": (value - half).clip(lower=least), "high": (value + half).clip(upper=most)}
    return Estimates(pd.DataFrame({"value": value} | ends, dtype=float))


def random_walk_test(steps: np.ndarray) -> pd.DataFrame:
    """How a running total grows, from `steps` of weeks by units, beside a random walk.

    `size` is the root of the sum over units of their squared totals. A `walk` takes the same steps,
    each week's with a random sign. It stays between `low` and `high` in 95% of cases.
    """
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (RESAMPLES, len(steps)))
    totals, rows = np.zeros((RESAMPLES, steps.shape[1])), []
    for sign, step in zip(signs.T, steps, strict=True):
        totals += np.outer(sign, step)
        rows.append(np.quantile(np.linalg.norm(totals, axis=1), [(1 - LEVEL) / 2, (1 + LEVEL) / 2]))
    sizes = {
        "size": np.linalg.norm(steps.cumsum(axis=0), axis=1),
        "walk": np.sqrt((steps**2).sum(axis=1).cumsum()),
        "low": [low for low, _ in rows],
        "high": [high for _, high in rows],
    }
    return pd.DataFrame(sizes, dtype=float).round(2)
