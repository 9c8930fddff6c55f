"""Losses: a line loses `resistance` × flow² / 100, half at each end.

That is not linear. Tangents bound the loss from below, which is exact while prices are not
negative. At a negative price the model would *burn* power in a line, by overstating its loss.
Chords with binary variables then bound the loss from above too, and prices come from the tangent at
the final flow. Flows after an outage are those of the same injections and the same losses.
"""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.model.grid import Grid
from gridclear.network import BASE_MVA
from gridclear.solve.matrix import sparse_rows

TIE_BREAK = 1e-5  # per MWh lost, so that no power is burnt at a price of zero


class Losses:
    """`lost` is MW by AC line and period. A *place* numbers a line and a period as cvxpy does."""

    def __init__(self, case: CommitmentCase, grid: Grid, flows: cp.Variable, supply: np.ndarray):
        """`supply` is the most that all could inject in each period."""
        self.flows, self.count = flows, len(grid.lines)
        curvature = np.nan_to_num(case.lines[["resistance"]].to_numpy(float)) / BASE_MVA
        hard = case.lines[["overload_cost"]].isna().to_numpy()
        rated = np.where(hard, np.maximum(abs(grid.capacity), abs(grid.reverse_capacity)), np.inf)
        widest = np.where(np.isinf(rated), 2 * supply + abs(grid.loop_flows), rated)
        self.lost = cp.Variable(widest.shape, "lost", bounds=[0, curvature * widest**2])
        self.curvature = np.broadcast_to(curvature, widest.shape).ravel(order="F")
        self.widest = widest.ravel(order="F")
        self.at_buses = abs(grid.incidence.T) / 2 @ self.lost
        self.cost = TIE_BREAK * cp.sum(self.lost @ case.weighted_hours)

    def tangents(self, place: np.ndarray, at: np.ndarray, side: int = 1) -> cp.Constraint:
        """The loss is above its tangent `at` these flows or, if `side` is -1, below it."""
        curvature, rows = side * self.curvature[place], np.arange(len(place))
        slopes = 2 * curvature * at, (rows, self._flow_column(place))
        losses = np.full(len(place), -side), (rows, place)
        terms = {self.flows: slopes, self.lost: losses}
        return sparse_rows(
            {v: sp.csr_array(each, (len(place), v.size)) for v, each in terms.items()},
            curvature * at**2,
        )

    def chords(self, breaks: dict[int, np.ndarray]) -> list[cp.Constraint]:
        """At each place, the loss is below the chords between some flows.

        Segments fill from the lowest flow up, and a binary lets each begin once the last is full
        (Markowitz and Manne's incremental form).
        """
        place = np.array(list(breaks))
        points = [
            np.unique([-self.widest[k], *flows, self.widest[k]]) for k, flows in breaks.items()
        ]
        owner = np.repeat(np.arange(len(place)), [len(each) - 1 for each in points])
        width, rise = (
            np.concatenate([np.diff(each**power) for each in points]) for power in (1, 2)
        )
        total = sp.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
        lowest, inner = np.array([each[0] for each in points]), np.flatnonzero(np.diff(owner) == 0)
        filled = cp.Variable(len(owner), "segment", bounds=[0, 1])
        flow = cp.vec(self.flows, order="F")[self._flow_column(place)]
        square = lowest**2 + total @ cp.multiply(rise, filled)
        rows = [
            flow == lowest + total @ cp.multiply(width, filled),
            cp.vec(self.lost, order="F")[place] <= cp.multiply(self.curvature[place], square),
        ]
        if len(inner):
            full = cp.Variable(len(inner), "segment_full", boolean=True)
            rows += [filled[inner + 1] <= full, full <= filled[inner]]
        return rows

    def _flow_column(self, place: np.ndarray) -> np.ndarray:
        return place % self.count + place // self.count * self.flows.shape[0]
