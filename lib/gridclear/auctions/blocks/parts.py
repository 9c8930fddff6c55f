"""Clears each set of periods that no order ties to the others, within one time limit."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from gridclear.auctions.blocks.book import IndexedCase
from gridclear.auctions.blocks.cuts import CuttingSearch
from gridclear.auctions.blocks.market import Allocation
from gridclear.auctions.blocks.search import BlockSearch
from gridclear.auctions.blocks.supporting_prices import SupportingPrices
from gridclear.auctions.result import Progress
from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.solve import Options
from gridclear.solve.deadline import Deadline
from gridclear.solve.problems import check_solver


class Part:
    """Some periods that clear on their own, and the state of their search."""

    def __init__(self, book: IndexedCase, nodes: np.ndarray, blocks: np.ndarray):
        self.nodes, self.blocks, self.seconds = nodes, blocks, 0.0
        self.market, self.steps, self.links = book.market.part(nodes, blocks)
        self.periods = book.hours.index[np.unique(book.market.nodes.period[nodes])]
        self._search: BlockSearch | None = None

    @property
    def done(self) -> bool:
        return self._search is not None and self._search.done

    def search(self, begin: Callable[..., BlockSearch], deadline: Deadline) -> None:
        began = time.perf_counter()
        try:
            self._search = self._search or begin(self.market)
        except InfeasibleError:
            raise self._infeasible() from None
        self._search.run(deadline)
        if self.done and self._search.welfare == -np.inf:
            raise self._infeasible()
        self.seconds += time.perf_counter() - began

    def _infeasible(self) -> InfeasibleError:
        first, last = self.periods[[0, -1]]
        when = f"period {first}" if first == last else f"the periods from {first} to {last}"
        tables = "flow_domain, links or borders" if self.market.links.domain else "links or borders"
        return InfeasibleError(
            f"In {when}, a limit below 0 in {tables} forces a flow that the orders cannot supply "
            "or take under the auction's rules. Raise that limit, or add orders."
        )

    def allocation(self) -> Allocation:
        assert self._search is not None
        if self._search.welfare == -np.inf:
            raise TimeLimitError("No outcome that carries the forced flows was found in time.")
        optimum = self._search.whole.solve(self._search.best, self._search.best)
        assert optimum is not None
        return optimum.allocation

    def summary(self) -> dict[str, Any]:
        search, periods = self._search, self.periods
        assert search is not None
        unproven = "gap_reached" if search.done else "time_limit"
        return {
            "first_period": periods[0],
            "last_period": periods[-1],
            "welfare": search.welfare,
            "bound": search.bound,
            "status": "optimal" if search.bound == search.welfare else unproven,
            "branches": search.branches,
            "seconds": self.seconds,
        }


def searched_parts(
    book: IndexedCase, options: Options, side_payments: bool, progress: Progress | None = None
) -> list[Part]:
    method = BlockSearch if check_solver(options.solver) == "highs" else CuttingSearch
    deadline = Deadline(options)
    waiting = parts = [Part(book, nodes, blocks) for nodes, blocks in book.market.parts()]
    while waiting:  # time that one part leaves goes to the others
        for turn, part in enumerate(waiting):
            left = max(deadline.left, 0) if options.time_limit else 0
            share = deadline.moved(left / (len(waiting) - turn) - left)
            part.search(lambda market: method(market, options, side_payments=side_payments), share)
            if progress:
                progress(sum(each.done for each in parts), len(parts))
        waiting = [] if deadline.passed else [part for part in parts if not part.done]
    return parts


def joined(
    book: IndexedCase, parts: list[Part], side_payments: bool
) -> tuple[Allocation, np.ndarray, np.ndarray]:
    """The parts' best allocations as one, their prices, and the limits' shadow prices."""
    market = book.market
    sizes = market.count, len(market.steps.size), len(market.links.start), market.size
    ratio, accepted, flow, prices = map(np.zeros, sizes)
    welfare, shadow = 0.0, np.zeros(len(book.limits))
    for part in parts:
        best = part.allocation()
        ratio[part.blocks], accepted[part.steps] = best.ratio, best.accepted
        flow[part.links], welfare = best.flow, welfare + best.welfare
        support, own = SupportingPrices(part.market, best), book.limits["period"].isin(part.periods)
        prices[part.nodes], shadow[own] = support.choose(side_payments=side_payments)
    return Allocation(ratio, accepted, flow, welfare), prices, shadow
