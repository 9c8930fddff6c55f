"""The AC network of each period, as lines go out and come back."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.model.arrays import in_period
from gridclear.network import NEGLIGIBLE, Network


class Areas:
    """Groups of buses, such as islands. Each period has its own, numbered after the last's.

    `number` is by bus and period. `at` gives the bus of each row of the values, by position.
    """

    def __init__(self, labels: np.ndarray):
        counts = labels.max(axis=0) + 1
        self.number = labels + counts.cumsum() - counts
        self.period = np.repeat(np.arange(len(counts)), counts)
        self.count, self.several = len(self.period), bool(counts.max() > 1)
        self.first_bus = np.unique(self.number.T, return_index=True)[1] % len(labels)

    def total(self, values: Any, at: np.ndarray) -> Any:
        """The sum in each area of an array or expression that has a column for each period."""
        if isinstance(values, cp.Expression):
            return self._adder(at) @ cp.vec(values, order="F")
        shape = len(at), self.number.shape[1]
        return np.bincount(
            self.number[at].ravel(), np.broadcast_to(values, shape).ravel(), self.count
        )

    def spread(self, values: Any, at: np.ndarray) -> Any:
        """Each row's and period's entry in a vector by area."""
        if isinstance(values, cp.Expression):
            return cp.reshape(self._adder(at).T @ values, (len(at), -1), order="F")
        return values[self.number[at]]

    def pick(self, by_bus: np.ndarray) -> np.ndarray:
        """Each area's value in an array of buses by periods that is uniform within areas."""
        return by_bus[self.first_bus, self.period]

    def load_shares(self, load: np.ndarray, inside: Any = 1.0) -> np.ndarray:
        """Each area's share of the load at the buses `inside`. With none, each bus counts alike."""
        inside = np.broadcast_to(inside, len(load))[:, None]
        load = inside * load.clip(min=0)
        weights = self.total(load + inside * ~load.any(axis=0), np.arange(len(load)))
        return weights / np.bincount(self.period, weights)[self.period]

    def groups(self, at: np.ndarray) -> Iterator[tuple[tuple[np.ndarray, ...], np.ndarray]]:
        """Each set of rows that share an area: an index of them by periods, and its numbers."""
        number = self.number[at]
        labels, state = np.unique(number - self.number.min(axis=0), axis=1, return_inverse=True)
        for kind, column in enumerate(labels.T):
            periods = np.flatnonzero(state == kind)
            for rows in (np.flatnonzero(column == label) for label in np.unique(column)):
                yield np.ix_(rows, periods), number[rows[0], periods]

    def _adder(self, at: np.ndarray) -> sp.csr_array:
        areas = self.number[at].ravel(order="F")
        entries = np.ones(len(areas)), (areas, np.arange(len(areas)))
        return sp.csr_array(entries, shape=(self.count, len(areas)))


def derated(capacity: Any, reverse: Any, given: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lines' limits ahead and back, by period.

    A capacity that is `given` for a period holds both ways, but raises no `reverse` that differs.
    """
    ahead, back = (np.asarray(limits, float)[:, None] for limits in (capacity, reverse))
    back = np.where((ahead == back) & ~np.isnan(given), given, np.fmin(back, given))
    return np.where(np.isnan(given), ahead, given), back


def shortened(loops: sp.csr_array) -> sp.csr_array:
    """Independent loops with fewer lines, which solve faster.

    A loop that shares over half of a shorter one's lines takes the other way around that one.
    """
    while True:
        length, shared = abs(loops).sum(axis=1), (loops @ loops.T).tocoo()
        rank, saved = (
            length.argsort(kind="stable").argsort(),
            2 * abs(shared.data) - length[shared.col],
        )
        useful = np.flatnonzero((saved > 0) & (rank[shared.col] < rank[shared.row]))
        useful = useful[np.argsort(-saved[useful], kind="stable")]
        best = useful[np.unique(shared.row[useful], return_index=True)[1]]
        detours = np.sign(shared.data[best]), (shared.row[best], shared.col[best])
        shorter = loops - sp.csr_array(detours, shared.shape) @ loops
        if abs(shorter).sum() >= length.sum():
            return loops
        loops = shorter


class Grid:
    """`capacity`, `reverse_capacity` and `loop_flows` are by line and period.

    `states` pairs networks with their periods.
    """

    def __init__(self, case: CommitmentCase):
        network = case.network
        self.lines, self.locate, self.incidence = network.lines, network.locate, network.incidence
        dc_lines = case.dc_lines
        self.all_lines = self.lines if dc_lines is None else self.lines.append(dc_lines.index)
        given = case.capacities(network.lines)
        out = given == 0
        reverse = case.lines["reverse_capacity"].fillna(case.lines["capacity"])
        self.capacity, self.reverse_capacity = (
            np.where(out, np.inf, limits) for limits in derated(network.capacity, reverse, given)
        )
        self.states = [(network, np.arange(len(case.periods)))]
        if out.any():
            outages, state = np.unique(out, axis=1, return_inverse=True)
            reactances = np.where(outages.T, np.inf, network.reactance)
            self.states = [
                (Network(network.buses, case.lines.assign(reactance=x)), np.flatnonzero(state == k))
                for k, x in enumerate(reactances)
            ]
        labels = np.zeros(case.load.shape[::-1], dtype=int)
        self.loop_flows = np.zeros(given.shape)
        for each, periods in self.states:
            labels[:, periods] = each.island[:, None]
            self.loop_flows[:, periods] = each.loop_flows[:, None]
        self.islands, self.system = Areas(labels), Areas(0 * labels)

    def flows(self, exports: np.ndarray) -> np.ndarray:
        """The flow on each line in each period, from the buses' exports."""
        flows = self.loop_flows.copy()
        for network, periods in self.states:
            flows[:, periods] += network.flows(exports[:, periods])
        return flows

    def per_export(self, weights: sp.csr_array, period: np.ndarray) -> sp.csr_array:
        """Weights on the flows of a period each, as weights on all exports, period by period."""
        shape = self.islands.number.shape
        factors = np.zeros((len(period), shape[0]))
        for network, when in self.states:
            now = np.flatnonzero(np.isin(period, when))
            used = np.unique(weights[now].indices)
            lines = sp.eye_array(len(self.lines), format="csr")[used]
            factors[now] = weights[now][:, used] @ network.factors(lines)
        rows = sp.csr_array(np.where(abs(factors) < NEGLIGIBLE, 0, factors))
        return in_period(rows, period, shape)

    def at_buses(self, by_line: np.ndarray) -> np.ndarray:
        """Values per MW of flow, by line and period, as values per MW of each bus's exports."""
        by_bus = np.zeros(self.islands.number.shape)
        for network, periods in self.states:
            by_bus[:, periods] = network.factors(sp.csr_array(by_line[:, periods].T)).T
        return by_bus

    def kirchhoff(self, exports: cp.Expression, flows: cp.Expression) -> list[cp.Constraint]:
        """Kirchhoff's laws on the lines' `flows`. They are sparse, and shift factors are not."""
        rows = [self.incidence.T @ flows == exports]
        for network, periods in self.states:
            out = np.isinf(network.reactance)
            drops = shortened(network.loops) @ sp.diags_array(np.where(out, 0, network.reactance))
            if drops.nnz:
                drops = sp.diags_array(1 / abs(drops).max(axis=1).toarray().ravel()) @ drops
                rows.append(drops @ flows[:, periods] == drops @ self.loop_flows[:, periods])
            if out.any():
                rows.append(flows[np.flatnonzero(out)][:, periods] == 0)
        return rows

    def imbalance(self, exports: cp.Expression) -> cp.Expression:
        """Each island's net exports: by island and period, unless outages change the islands."""
        net = self.islands.total(exports, np.arange(exports.shape[0]))
        return net if len(self.states) > 1 else cp.reshape(net, (-1, exports.shape[1]), order="F")
