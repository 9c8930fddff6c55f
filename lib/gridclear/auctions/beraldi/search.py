"""An exact method for the first stage, (10) to (24), on books of real size.

(13) and (14) say that some *threshold* lies between all accepted offers and all accepted bids.
For a range of thresholds, market splitting bounds welfare from above, and its prices say what
any departure from its awards must cost. The purchase price can repay only a few euros of that,
so all but a few orders are fixed, and SCIP decides the rest.
"""

import heapq
from dataclasses import replace

import numpy as np

from gridclear.auctions.beraldi.bounds import (
    SplittingBound,
    SplittingRelaxation,
    least_purchase_price,
    narrow,
    tolerance,
)
from gridclear.auctions.beraldi.marginal_orders import solve_margin
from gridclear.auctions.order_book import TINY, OrderBook, dot
from gridclear.auctions.prices import seller_prices
from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.solve import Options, Outcome
from gridclear.solve.deadline import Deadline
from gridclear.solve.outcome import outcome_from_bounds


def objective(book: OrderBook, accepted: np.ndarray, alpha: float) -> float:
    """The paper's objective, with each zone at its highest accepted offer."""
    volume = float(accepted[book.bid].sum())
    return book.welfare(accepted) + alpha * volume - seller_prices(book, accepted)[1]


class ThresholdSearch:
    """Branch and bound on the threshold, from the outcome in which nothing trades."""

    def __init__(self, book: OrderBook, alpha: float, options: Options):
        self.book, self.alpha, self.options = book, alpha, options
        self.deadline = Deadline(options)
        self.best, self.accepted = 0.0, np.zeros(len(book))
        self.unproven = 0.0  # the highest bound of anything left open

    def run(self) -> Outcome:
        book = self.book
        bids, offers = np.unique(book.price[book.bid]), np.unique(book.price[~book.bid])
        # Only a bid price that admits a new offer is worth trying as the threshold.
        thresholds = bids[np.diff(np.searchsorted(offers, bids, "right"), prepend=0) > 0]
        if not len(thresholds):
            return outcome_from_bounds(0.0, 0.0)
        relax = SplittingRelaxation(book, self.alpha)
        heap: list[tuple[float, int, int, SplittingBound]] = []

        def push(first: int, last: int) -> None:
            relaxed = relax(thresholds[first], thresholds[last])
            heapq.heappush(heap, (-relaxed.value, first, last, relaxed))

        push(0, len(thresholds) - 1)
        while heap:
            _, first, last, relaxed = heapq.heappop(heap)
            if not (limits := narrow(relaxed, self.best)):
                continue
            bound = relaxed.value - least_purchase_price(relaxed.book, *limits)
            if bound <= self.best * (1 + self.options.gap):
                self.unproven = max(self.unproven, bound)
            elif self.deadline.left <= 0:
                self._keep(relaxed, relaxed.accepted)
                self.unproven = max(self.unproven, bound)
            elif first < last:
                push(first, (first + last) // 2)
                push((first + last) // 2 + 1, last)
            else:
                self.unproven = max(self.unproven, min(bound, self._settle(relaxed)))
        proven = self.unproven <= self.best + tolerance(self.best)
        return outcome_from_bounds(
            self.best, self.unproven, proven=proven, timed_out=self.deadline.left <= 0
        )

    def _settle(self, relaxed: SplittingBound) -> float:
        """Solve for one threshold, and return its bound. The target falls until it is reached."""
        self._keep(relaxed, relaxed.accepted)
        estimate, shortfall = objective(relaxed.book, relaxed.accepted, self.alpha), 0.0
        while (seconds := self.deadline.left) > 0:
            target = max(self.best, estimate - shortfall)
            bound = target
            if limits := narrow(relaxed, target):
                options = replace(self.options, gap=0, time_limit=seconds)
                try:
                    outcome, accepted = solve_margin(relaxed.book, *limits, self.alpha, options)
                except TimeLimitError:
                    break
                except InfeasibleError:
                    pass
                else:
                    self._keep(relaxed, accepted)
                    # SCIP's value differs from ours by the rounding of the orders it decided.
                    rounding = TINY * dot(abs(relaxed.book.price), limits[1] - limits[0])
                    solved = outcome.status == "optimal" and outcome.value <= self.best + rounding
                    bound = max(target, self.best if solved else outcome.bound)
            if self.best >= target - tolerance(target):
                return bound
            shortfall = 10 * shortfall + 10
        return np.inf

    def _keep(self, relaxed: SplittingBound, accepted: np.ndarray) -> None:
        """Take these awards if they meet the minimums and (14), and are the best so far."""
        book, trading = relaxed.book, accepted > 0
        crossed = (
            book.highest_price(trading & ~book.bid).max()
            > book.lowest_price(trading & book.bid).min()
        )
        value = objective(book, accepted, self.alpha)
        if value > self.best and not crossed and not book.below_minimum(accepted).any():
            self.best, self.accepted = value, np.zeros(len(self.book))
            self.accepted[relaxed.admitted] = accepted


def first_stage(book: OrderBook, alpha: float, options: Options) -> tuple[Outcome, np.ndarray]:
    """The optimum of (10) to (24), or the best awards found in the time allowed, with a bound."""
    # Neighbours on a merit order with one price and no minimum act as one order.
    above = book.previous
    joins = (above >= 0) & (book.price == book.price[above])
    joins &= (book.minimum == 0) & (book.minimum[above] == 0)
    head = np.arange(len(book))
    for merit_order in book.merit_orders:
        head[merit_order] = np.maximum.accumulate(np.where(joins[merit_order], 0, merit_order))
    heads, block = np.unique(head, return_inverse=True)
    search = ThresholdSearch(
        replace(book.take(heads), quantity=np.bincount(block, book.quantity)), alpha, options
    )
    outcome = search.run()
    start = book.above(book.quantity)
    return outcome, book.snap(search.accepted[block] - (start - start[head]))
