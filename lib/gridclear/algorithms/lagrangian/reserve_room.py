"""How a unit shares a room, such as its headroom, among reserve products at given net costs.

The limits on sums of products are nested, so the best product takes all that it can, and then the
next. That makes reserve a few *parts*, each with its MW and its net cost.
"""

from collections.abc import Sequence

import numpy as np

from gridclear.algorithms.lagrangian.variable_index import RESERVE_LIMITS, VariableIndex
from gridclear.model.products import Pool

Cap = tuple[np.ndarray, np.ndarray]  # which products it covers, and their most by unit and period


class Room:
    """Arrays are by product or part, unit and period. A product with no column is what is left."""

    def __init__(
        self, columns: Sequence[np.ndarray | None], most: np.ndarray, caps: Sequence[Cap] = ()
    ):
        self.columns, self._most, self._caps = columns, most, caps

    def price(self, cost: np.ndarray, common: np.ndarray | float = 0.0) -> None:
        """Set the `sizes` and `costs` of the parts, the cheapest first. Each MW costs `common` too.

        Reserve that costs nothing is held, as it can only help.
        """
        own = np.zeros(self._most.shape)
        for product, columns in enumerate(self.columns):
            own[product] = common if columns is None else common + cost[columns]
        order, left = own.argsort(axis=0, kind="stable"), [most for _, most in self._caps]
        costs, sizes = (np.take_along_axis(each, order, 0) for each in (own, self._most))
        sizes[costs > 0] = 0
        for product, size in zip(order, sizes, strict=True):
            covers = [covered[product] for covered, _ in self._caps]
            for covered, most in zip(covers, left, strict=True):
                np.minimum(size, most, out=size, where=covered)
            left = [most - covered * size for covered, most in zip(covers, left, strict=True)]
        costs *= sizes > 0
        again = costs.argsort(axis=0, kind="stable")
        self._order = np.take_along_axis(order, again, 0)
        self.sizes, self.costs = (np.take_along_axis(each, again, 0) for each in (sizes, costs))

    def shared(self, room: np.ndarray) -> np.ndarray:
        """By product, what it holds of these MW."""
        parts = np.clip(room - self.sizes.cumsum(axis=0) + self.sizes, 0, self.sizes)
        held = np.zeros(parts.shape)
        np.put_along_axis(held, self._order, parts, 0)
        return held

    def write(self, room: np.ndarray, x: np.ndarray) -> None:
        for columns, held in zip(self.columns, self.shared(room), strict=True):
            if columns is not None:
                x[columns] = held


def rooms(index: VariableIndex) -> tuple[Room, Room, Room]:
    """The fleet's headroom, its room to come down, and its room to start."""
    model = index.model
    if holding := model.reserves.holdings.get(model.fleet.name):
        up, down, offline = (_of_products(index, pool) for pool in holding.pools)
        if up.columns:
            return up, down, offline
    most, none = _reserve_limits(index), Room([], np.zeros((0, *index.on.shape)))
    if holding:
        return Room([None], 0 * most[index.reserve][None]), down, offline
    if index.fast is None:
        return Room([None], most[index.reserve][None]), none, none
    both = np.ones(2, bool), most[index.reserve]
    return Room([index.fast, None], most[[index.fast, index.reserve]], [both]), none, none


def _of_products(index: VariableIndex, pool: Pool) -> Room:
    columns = [index.columns(each) for each in pool.held.values()]
    most = index.matrices.upper[np.reshape(columns, (-1, *index.on.shape)).astype(int)]
    return Room(columns, most, [(np.isin(list(pool.held), names), top) for names, top in pool.caps])


def _reserve_limits(index: VariableIndex) -> np.ndarray:
    """Each column's upper bound, lowered by the rows that limit reserve to a multiple of `on`."""
    most, rows = index.matrices.upper.copy(), index.named(*RESERVE_LIMITS)
    reserves = index.place >= 0
    reserves[index.on] = False
    np.minimum.at(most, index.entries(rows, reserves)[0], -index.entries(rows, index.on)[1])
    return most
