"""Requirements with too many constraints to write out. Each keeps those that it has had to add."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any, Self

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.model.commitment import CommitmentModel
from gridclear.model.flow_limits import FlowLimits, Keys
from gridclear.model.requirements import NO_ROWS, DualValues, Requirement, per_hour
from gridclear.results.prices import Prices
from gridclear.solve.matrix import Matrices

Values = Callable[[cp.Variable], np.ndarray]
# The MW by which a search, and then a dispatch, may understate a line's loss.
ROUGH, EXACT = 1e-2, 1e-6


class LazyRequirement(Requirement):
    """Its constraints involve only the network. A copy goes on by itself."""

    def __init__(self, name: str, model: CommitmentModel):
        super().__init__(name, [])
        self.model, self.hours = model, model.case.weighted_hours

    def shared_rows(self, matrices: Matrices) -> np.ndarray:
        return NO_ROWS

    def network_rows(self, matrices: Matrices) -> np.ndarray:
        return matrices.all_rows_of(c for c in self.constraints if c.id in matrices.first_row)


class WatchedLimits(LazyRequirement):
    """The limits of one `kind` that are watched: a batch of keys for each of the constraints."""

    def __init__(self, name: str, model: CommitmentModel, kind: FlowLimits):
        super().__init__(name, model)
        self.kind, self.complete = kind, not np.isfinite(kind.limits).any()
        self.batches: list[Keys] = []

    def unwatched(self, keys: Keys) -> np.ndarray:
        watched = np.concatenate([np.arange(0), *map(self._numbers, self.batches)])
        return ~np.isin(self._numbers(keys), watched) & np.isfinite(self.kind.limit(keys))

    def watch(self, keys: Keys) -> list[cp.Constraint]:
        """Add those that are new, and return their constraint."""
        if not len((keys := keys.pick(self.unwatched(keys))).item):
            return []
        rows = self.model.limit_rows(self.kind, keys)
        self.batches, self.constraints = [*self.batches, keys], [*self.constraints, rows]
        return [rows]

    def in_every_period(self, keys: Keys) -> Keys:
        distinct, count = np.unique(keys[:3], axis=1), len(self.hours)
        sign, item, outage = distinct.repeat(count, axis=1)
        return Keys(sign, item, outage, np.tile(np.arange(count), distinct.shape[1]))

    def _numbers(self, keys: Keys) -> np.ndarray:
        shape = 3, len(self.kind.names), len(self.kind.outages) + 1, len(self.hours)
        return np.ravel_multi_index((keys.sign + 1, keys.item, keys.outage + 1, keys.period), shape)

    def publish(self, duals: DualValues, prices: Prices) -> Prices:
        if not self.batches:
            return prices
        keys, kind = Keys(*np.hstack(self.batches)), self.kind
        price = np.concatenate([duals[each] for each in self.constraints])
        price = per_hour(price, self.hours[keys.period])
        keys, price = keys.pick(price != 0), price[price != 0]
        flows = self.model.all_flows(lambda variable: variable.value)
        carried = kind.rows(keys).multiply(flows[:, keys.period].T).sum(axis=1)
        binding = {
            "period": self.model.case.periods[keys.period],
            "line": kind.names[keys.item],
            "outage": np.append(kind.outages, "")[keys.outage],
            "flow": np.round(carried, 6) + 0.0,
            "limit": kind.limit(keys),
            "price": price,
        }
        tables = [prices.binding, pd.DataFrame(binding)]
        table = pd.concat([each for each in tables if len(each)] or tables[1:])
        table = table.sort_values(["period", "line", "outage"], ignore_index=True)
        saving = np.zeros(prices.lines.shape)
        if kind.names is self.model.grid.lines:
            np.add.at(saving, (keys.period, keys.item), price)
        return replace(prices, lines=prices.lines + saving, binding=table)


class LossCurve(LazyRequirement):
    """The tangents to the lines' losses, and what keeps a line from burning power.

    In a search that is the chords between its `breaks`. In a dispatch, the loss of a line that is
    `pinned` equals one tangent, so that its dual has the right slope.
    """

    def __init__(self, model: CommitmentModel):
        super().__init__("losses", model)
        assert model.line_losses is not None
        self.losses, self.tolerance = model.line_losses, ROUGH
        self.batches: list[tuple[np.ndarray, np.ndarray, int]] = []
        self.pinned = np.full(self.losses.lost.size, np.nan)
        self.breaks: dict[int, np.ndarray] = {}
        self.chords: list[cp.Constraint] = []

    def errors(self, value: Values) -> tuple[np.ndarray, np.ndarray]:
        """By place: the flow, and by how many MW its loss is overstated."""
        flow = value(self.losses.flows)[: self.losses.count].ravel(order="F")
        return flow, value(self.losses.lost).ravel(order="F") - self.losses.curvature * flow**2

    def watch(self, value: Values, tolerance: float = 0.0) -> list[cp.Constraint]:
        """Add a tangent where a loss is understated, and one halfway to the nearest each side."""
        flow, error = self.errors(value)
        place = np.flatnonzero((error < -(tolerance or self.tolerance)) & np.isnan(self.pinned))
        distance = np.sqrt(-error[place] / self.losses.curvature[place])
        at = flow[place] + np.outer([-0.5, 0, 0.5], distance)
        return self.touch(np.tile(place, 3), at.ravel())

    def touch(self, place: np.ndarray, at: np.ndarray, side: int = 1) -> list[cp.Constraint]:
        if not len(place):
            return []
        rows = self.losses.tangents(place, at, side)
        self.batches = [*self.batches, (place, at, side)]
        self.constraints = [*self.constraints, rows]
        return [rows]

    def tangents(self) -> tuple[np.ndarray, np.ndarray]:
        below = [(place, at) for place, at, side in self.batches if side > 0]
        below.append((NO_ROWS, np.zeros(0)))
        return np.concatenate([each[0] for each in below]), np.concatenate([e[1] for e in below])

    def for_dispatch(self, pinned: np.ndarray | None = None) -> Self:
        """An exact copy without chords, in which these places are held to the tangent at a flow."""
        other, (place, at) = copy(self), self.tangents()
        other.tolerance, other.batches, other.constraints, other.chords = EXACT, [], [], []
        other.pinned = np.full(len(self.pinned), np.nan) if pinned is None else pinned
        free, held = np.isnan(other.pinned[place]), np.flatnonzero(~np.isnan(other.pinned))
        other.touch(np.r_[place[free], held], np.r_[at[free], other.pinned[held]])
        other.touch(held, other.pinned[held], -1)
        return other

    def learn(self, dispatched: Any, value: Values) -> None:
        """Take the tangents that bind in a dispatch, with which a search costs it as exactly."""
        (place, at), (flow, error) = dispatched.tangents(), self.errors(value)
        binds = error[place] + self.losses.curvature[place] * (flow[place] - at) ** 2 < EXACT
        self.touch(place[binds], at[binds])
        pinned = np.flatnonzero(~np.isnan(dispatched.pinned))
        self.cut(pinned, flow[pinned])

    def cut(self, place: np.ndarray, flow: np.ndarray) -> None:
        """Make the chords exact at these flows."""
        more = {
            k: np.append(self.breaks.get(k, []), f.round(6))
            for k, f in zip(place, flow, strict=True)
        }
        self.breaks = self.breaks | more
        self.chords = self.losses.chords(self.breaks) if self.breaks else []

    def worth(self, duals: DualValues) -> tuple[np.ndarray, np.ndarray]:
        """By place, the cost of one more MW of loss, and of the loss on one more MW of flow."""
        of_loss, of_flow = np.zeros((2, len(self.pinned)))
        for (place, at, side), rows in zip(self.batches, self.constraints, strict=True):
            np.add.at(of_loss, place, side * duals[rows])
            np.add.at(of_flow, place, side * duals[rows] * 2 * self.losses.curvature[place] * at)
        return of_loss, of_flow

    def publish(self, duals: DualValues, prices: Prices) -> Prices:
        """One more MW of load at a bus changes each flow, and so each loss, by its shift factor."""
        of_flow = self.worth(duals)[1].reshape(self.losses.lost.shape, order="F")
        loss: Any = per_hour(-self.model.grid.at_buses(of_flow), self.hours)
        return prices.with_loss(pd.DataFrame(loss.T, prices.energy.index, prices.energy.columns))
