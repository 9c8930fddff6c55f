"""Limits on flows. Few of them bind, so each kind finds those that some flows reach.

Flows are arrays of the AC lines and then the DC lines, by period.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.security import security_of
from gridclear.model.grid import Grid

INTACT = -1
NEAR = 1e-6  # MW


class Keys(NamedTuple):
    """Some limits: each is that of an `item`, in the direction `sign`, after an `outage`."""

    sign: np.ndarray
    item: np.ndarray
    outage: np.ndarray
    period: np.ndarray

    def pick(self, which: Any) -> "Keys":
        return Keys(*(each[which] for each in self))


class Overload:
    """MW by which the soft items exceed their limits, at a `cost`. `row` is -1 for a hard item."""

    def __init__(self, case: CommitmentCase, prices: pd.Series):
        soft = prices.notna().to_numpy()
        self.row = np.where(soft, soft.cumsum() - 1, -1)
        self.variables, self.cost = [], 0.0
        if soft.any():
            excess = cp.Variable((soft.sum(), len(case.periods)), nonneg=True, name="overload")
            self.variables = [excess]
            self.cost = prices[soft].to_numpy(float) @ excess @ case.weighted_hours


class FlowLimits:
    """Limits on weighted sums of flows, `ahead` and `back` by item and period. Infinite is none.

    `weights` has a row for each of the `names`, and a column for each line. `overload_row` is each
    one's row of the `overload`.
    """

    outages = pd.Index([], dtype=str)

    def __init__(
        self, names: pd.Index, weights: sp.csr_array, ahead: Any, back: Any, overload: Overload
    ):
        self.names, self.weights, self.overload = names, weights, overload
        self.limits, self.overload_row = np.stack([ahead, back]), overload.row[: len(names)]

    def limit(self, keys: Keys) -> np.ndarray:
        return self.limits[(1 - keys.sign) // 2, keys.item, keys.period]

    def rows(self, keys: Keys) -> sp.csr_array:
        """The weight of each line's flow in the flows that these limits hold."""
        return self.weights[keys.item]

    def every(self) -> Keys:
        side, item, period = np.nonzero(np.isfinite(self.limits))
        return Keys(1 - 2 * side, item, np.full(len(item), INTACT), period)

    def reached(self, flows: np.ndarray, loading: float) -> tuple[Keys, np.ndarray]:
        """The limits that are loaded to this share or more, and by how many MW each is exceeded."""
        keys = self.every()
        carried = keys.sign * (self.weights @ flows)[keys.item, keys.period]
        full = carried > threshold(self.limit(keys), loading)
        return keys.pick(full), (carried - self.limit(keys))[full]


def threshold(limits: np.ndarray, loading: float) -> np.ndarray:
    """The flow above which a limit counts as reached. A limit may be below 0."""
    return np.minimum(loading * limits, limits) - NEAR


def line_ratings(case: CommitmentCase, grid: Grid) -> FlowLimits:
    """Sioshansi and Tignor (2012), (21): each AC line keeps to its capacity."""
    weights = sp.eye_array(len(grid.lines), len(grid.all_lines), format="csr")
    prices = ["overload_cost", *["emergency_overload_cost"] * (security_of(case) != "none")]
    overload = Overload(case, pd.concat(case.lines[column] for column in prices))
    return FlowLimits(grid.lines, weights, grid.capacity, grid.reverse_capacity, overload)


def interfaces(case: CommitmentCase, grid: Grid) -> FlowLimits:
    """An interface limits a weighted sum of flows, such as all that enters an area."""
    table = case.interfaces
    assert table is not None
    interface, names = pd.factorize(table["name"])
    places = interface, grid.all_lines.get_indexer(table["line"])
    weights = sp.csr_array((table["weight"], places), (len(names), len(grid.all_lines)))
    terms, periods = table.drop_duplicates("name"), np.ones(len(case.periods))
    ahead, back = terms["capacity"], terms["reverse_capacity"].fillna(terms["capacity"])
    overload = Overload(case, terms["overload_cost"])
    return FlowLimits(names, weights, np.outer(ahead, periods), np.outer(back, periods), overload)
