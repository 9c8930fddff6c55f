"""Transfers between zones: the links' spare capacity, and the flows that carry an outcome."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from gridclear.auctions.links import Links
from gridclear.auctions.order_book import TINY, OrderBook
from gridclear.errors import GridclearError
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices

# Market splitting counts energy in integers, this many to the MWh, so that congestion is exact.
UNITS = 10**9


def to_units(energy: np.ndarray) -> list[Any]:
    """MWh in integer `UNITS`. An infinite limit stays so."""
    return [value if math.isinf(value) else round(value * UNITS) for value in energy.tolist()]


class SpareCapacity:
    """How much more each zone can send to its neighbours, in integer `UNITS`."""

    def __init__(self, links: Links, flows: np.ndarray | None = None):
        spare = np.array([links.forward, links.backward])
        if flows is not None:
            spare = spare + np.array([-flows, flows])
            spare[spare <= TINY] = 0
        self._into: list[dict[int, Any]] = [{} for _ in range(links.nodes)]
        ends = links.start.tolist(), links.end.tolist()
        for a, b, forward, backward in zip(*ends, *map(to_units, spare), strict=True):
            self._into[b][a] = self._into[b].get(a, 0) + forward
            self._into[a][b] = self._into[a].get(b, 0) + backward
        self._routes: dict[int, dict[int, int]] = {}
        self._reach: np.ndarray | None = None

    def routes(self, sink: int) -> dict[int, int]:
        """The zones that can send to `sink`, each with its next stop on a shortest route."""
        if sink not in self._routes:
            routes, queue = {sink: sink}, [sink]
            for zone in queue:
                for neighbour, room in self._into[zone].items():
                    if room and neighbour not in routes:
                        routes[neighbour] = zone
                        queue.append(neighbour)
            self._routes[sink] = routes
        return self._routes[sink]

    @property
    def reach(self) -> np.ndarray:
        """`reach[a, b]` says whether zone `a` can send more to zone `b`."""
        if self._reach is None:
            self._reach = np.zeros((len(self._into),) * 2, dtype=bool)
            for sink in range(len(self._into)):
                self._reach[list(self.routes(sink)), sink] = True
        return self._reach

    def send(self, source: int, sink: int, wanted: int) -> int:
        """Send as much of `wanted` as one route takes, and return that amount."""
        routes, into, hops = self.routes(sink), self._into, []
        while source != sink:
            hops.append((source, routes[source]))
            source = routes[source]
        amount = min([wanted, *(into[b][a] for a, b in hops)])
        for a, b in hops:
            if into[b][a] == amount or into[a][b] == 0:
                self._routes, self._reach = {}, None
            into[b][a] -= amount
            into[a][b] += amount
        return amount


def least_flows(book: OrderBook, accepted: np.ndarray) -> np.ndarray:
    """Flows within the limits that carry the accepted orders: on a loop, the least in total."""
    links = book.links
    if not len(links.start):
        return np.zeros(0)
    # The variables are the flows in each direction, and each zone's surplus and deficit. Those
    # take up the awards' rounding, at a cost above that of any route.
    count, exports = len(links.start), book.exports @ accepted
    incidence, each = links.exports.toarray(), np.eye(links.nodes)
    cost = np.repeat([1.0, links.nodes], [2 * count, 2 * links.nodes])
    least, most = links.one_way_bounds
    bounds = np.pad(least, (0, 2 * links.nodes)), np.append(most, np.full(2 * links.nodes, np.inf))
    balances = sp.csc_array(np.hstack([incidence, -incidence, each, -each]))
    model = Matrices.linear(cost, balances, (exports, exports), bounds)
    x = LinearProgram(model, presolve=False).solve().x
    missed = x[2 * count :].max()
    if missed > TINY * (100 + accepted.sum()):
        raise GridclearError(f"The links cannot carry the awards: {missed:.3g} MWh is left over.")
    return (x[:count] - x[count : 2 * count]).round(9) + 0.0
