"""Sifting: steps far from the price stay out of the LP until a price reaches them."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from gridclear.auctions.blocks.market import BlockMarket
from gridclear.solve.linear import LinearProgram

FEWEST = 3  # steps to let in at a time


class InactiveOrders:
    """The plain steps above and below some `prices`, each as it would be at those prices.

    The `core` market has the rest. Each node has two queues, nearest first: one brings more supply
    as the price rises, and one more demand as it falls. A step that is let in becomes a column for
    its departure from where it was. One aggregate column, at a higher cost, stands for all that
    wait in each queue, so the program is feasible whenever the complete one is.
    """

    def __init__(self, market: BlockMarket, prices: np.ndarray):
        steps = market.steps
        gap = steps.price - prices[steps.node]
        self._in_core = (steps.owner >= 0) | (gap == 0)
        self._settled = np.where(~self._in_core & (steps.sign * gap > 0), steps.size, 0.0)
        bought = steps.sign * self._settled
        nodes = replace(
            market.nodes,
            bought=market.nodes.bought + np.bincount(steps.node, bought, market.size),
            welfare=market.nodes.welfare
            + np.bincount(steps.node, bought * steps.price, market.size),
        )
        self.core = replace(market, nodes=nodes, steps=steps.take(self._in_core))
        queue = 2 * steps.node + (gap > 0)
        order = np.lexsort((abs(gap), queue))
        self._order = order[~self._in_core[order]]
        self._steps, self._way = steps.take(self._order), np.sign(gap[self._order])
        _, self._first, length = np.unique(
            queue[self._order], return_index=True, return_counts=True
        )
        self._next, self._end = self._first.copy(), self._first + length
        self._before = np.append(0, np.cumsum(self._steps.size))
        self._admitted, self._aggregates = np.zeros(0, dtype=int), np.zeros(0, dtype=int)

    def attach(self, program: LinearProgram) -> None:
        """Add to the core's program the aggregate columns, and the nearest steps."""
        self._aggregates = self._add(program, self._end - 1, surcharge=1.0)
        self._activate(program, np.arange(len(self._first)))

    def admit(self, program: LinearProgram, prices: np.ndarray) -> bool:
        """Let in more of each queue that the prices have reached. False if there is none."""
        waiting = np.flatnonzero(self._next < self._end)
        head = self._next[waiting]
        passed = self._way[head] * (prices[self._steps.node[head]] - self._steps.price[head]) > 0
        if passed.any():
            self._activate(program, waiting[passed])
        return bool(passed.any())

    def accepted(self, core: np.ndarray, x: np.ndarray, admitted: int) -> np.ndarray:
        """Every step's energy, from the core's and from a solution with `admitted` steps."""
        accepted, places = self._settled.copy(), self._admitted[:admitted]
        accepted[self._in_core] = core
        departure = x[len(x) - admitted :] * self._way[places] * self._steps.sign[places]
        accepted[self._order[places]] -= departure
        return accepted

    @property
    def admitted(self) -> int:
        return len(self._admitted)

    def _activate(self, program: LinearProgram, queues: np.ndarray) -> None:
        start, end = self._next[queues], self._end[queues]
        count = np.minimum(np.maximum(FEWEST, (start - self._first[queues]) // 4), end - start)
        places = np.arange(count.sum()) + np.repeat(start - np.cumsum(count) + count, count)
        self._next[queues] += count
        self._admitted = np.append(self._admitted, places)
        program.set_bounds(0.0 * places, self._steps.size[places], self._add(program, places))
        waiting = self._before[end] - self._before[start + count]
        program.set_bounds(0.0 * waiting, waiting, self._aggregates[queues])

    def _add(self, program: LinearProgram, places: np.ndarray, surcharge: float = 0) -> np.ndarray:
        (rows, width), way, new = program.shape, self._way[places], np.arange(len(places))
        entries = sp.csc_array((-way, (self._steps.node[places], new)), (rows, len(new)))
        program.add_columns(way * self._steps.price[places] + surcharge, entries)
        return width + new
