"""An exact method for the first stage, (10) to (24), on books of real size.

(13) and (14) say that some *threshold* lies between all accepted offers and all accepted bids.
For a range of thresholds, market splitting bounds welfare from above, and its prices say what
any departure from its awards must cost. The purchase price can repay only a few euros of that,
so all but a few orders are settled, and SCIP decides the rest.
"""

import heapq
import time
from dataclasses import dataclass, replace

import numpy as np

from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.solve import Options, Outcome
from gridclear.solve.outcome import judge
from gridclear.zonal.book import TINY, Book
from gridclear.zonal.margin import solve_margin
from gridclear.zonal.prices import lowest, own_limits, seller_prices
from gridclear.zonal.sweep import split_market

# The objective is proven to this many euros, or this part of itself, whichever is more.
ABSOLUTE, RELATIVE = 1e-4, 1e-9


def objective(book: Book, accepted: np.ndarray, alpha: float) -> float:
    """The paper's objective, with each zone at its dearest accepted offer."""
    volume = float(accepted[book.bid].sum())
    return book.welfare(accepted) + alpha * volume - seller_prices(book, accepted)[1]


@dataclass(frozen=True)
class Relaxation:
    """Market splitting among the orders that a range of thresholds admits.

    No awards give more welfare than `value`, less `|gain|` for each MWh by which an order that
    gains is cut, or one that loses is filled.
    """

    admitted: np.ndarray
    book: Book
    accepted: np.ndarray
    gain: np.ndarray
    value: float


def relax(book: Book, least_bid: float, dearest_offer: float, alpha: float) -> Relaxation:
    admitted = np.where(book.bid, book.price >= least_bid, book.price <= dearest_offer)
    book = book.take(admitted)
    shifted = replace(book, price=book.price - alpha * ~book.bid)
    sweep = split_market(shifted)
    accepted = sweep.accepted
    floor, _ = own_limits(shifted, accepted < book.quantity, accepted > 0)
    prices = np.maximum(lowest(floor, sweep.room.reach), shifted.price.min())
    gain = book.sign * (shifted.price - prices[book.zone])
    return Relaxation(admitted, book, accepted, gain, shifted.welfare(accepted))


def windows(relaxed: Relaxation, budget: float) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most of each order, in any awards within `budget` of the relaxation."""
    book, size = relaxed.book, relaxed.book.quantity
    gain, loss = np.maximum(relaxed.gain, 0), np.maximum(-relaxed.gain, 0)

    def affordable(left: np.ndarray, rate: np.ndarray) -> np.ndarray:
        energy = np.divide(left, rate, out=np.full(len(book), np.inf), where=rate > 0)
        return np.where(left < 0, 0, np.minimum(energy, size))

    # Cutting an order drops all below it on its ladder; starting one fills all above it.
    lower = size - affordable(budget - book.below(gain * size), gain)
    return lower, affordable(budget - book.above(loss * size), loss)


def least_purchase_price(book: Book, lower: np.ndarray, upper: np.ndarray) -> float:
    """A bound on (16): the cheapest zones sell their most, and the others their least."""
    offer = ~book.bid
    price = np.maximum(book.dearest(offer & (lower > 0)), book.cheapest(offer))
    least, most = book.by_zone(lower * offer), book.by_zone(upper * offer)
    zones = np.argsort(price)[: np.isfinite(price).sum()]
    sold = np.where(np.tri(len(zones), dtype=bool), most[zones], least[zones])
    sold = sold[sold.any(axis=1)]
    return float((sold @ price[zones] / sold.sum(axis=1)).min(initial=np.inf))


def narrow(relaxed: Relaxation, target: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Windows that hold all awards whose objective reaches `target`, or None if none can."""
    book = relaxed.book
    price = book.price[~book.bid].min()
    while (budget := relaxed.value - price - target + _tolerance(target)) >= 0:
        lower, upper = windows(relaxed, budget)
        better = least_purchase_price(book, lower, upper)
        if better <= price + 0.05 * budget:
            return lower, upper
        price = better
    return None


class Search:
    """Branch and bound on the threshold, from the outcome in which nothing trades."""

    def __init__(self, book: Book, alpha: float, options: Options):
        self.book, self.alpha, self.options = book, alpha, options
        self.deadline = time.perf_counter() + (options.time_limit or np.inf)
        self.best, self.accepted = 0.0, np.zeros(len(book))
        self.unproven = 0.0  # the highest bound of anything left open

    def run(self) -> Outcome:
        book = self.book
        bids, offers = np.unique(book.price[book.bid]), np.unique(book.price[~book.bid])
        # Only a bid price that admits a new offer is worth trying as the threshold.
        thresholds = bids[np.diff(np.searchsorted(offers, bids, "right"), prepend=0) > 0]
        heap: list[tuple[float, int, int, Relaxation]] = []

        def push(first: int, last: int) -> None:
            relaxed = relax(book, thresholds[first], thresholds[last], self.alpha)
            heapq.heappush(heap, (-relaxed.value, first, last, relaxed))

        if len(thresholds):
            push(0, len(thresholds) - 1)
        while heap:
            _, first, last, relaxed = heapq.heappop(heap)
            if not relaxed.accepted.any() or not (limits := narrow(relaxed, self.best)):
                continue
            bound = relaxed.value - least_purchase_price(relaxed.book, *limits)
            if bound <= self.best * (1 + self.options.gap):
                self.unproven = max(self.unproven, bound)
            elif self._time_left() <= 0:
                self._keep(relaxed, relaxed.accepted)
                self.unproven = max(self.unproven, bound)
            elif first < last:
                push(first, (first + last) // 2)
                push((first + last) // 2 + 1, last)
            else:
                self.unproven = max(self.unproven, min(bound, self._settle(relaxed)))
        proven = self.unproven <= self.best + _tolerance(self.best)
        return judge(self.best, self.unproven, proven=proven, timed_out=self._time_left() <= 0)

    def _settle(self, relaxed: Relaxation) -> float:
        """Solve for one threshold, and return its bound. Aim high, and lower the aim on a miss."""
        self._keep(relaxed, relaxed.accepted)
        hope, shortfall = objective(relaxed.book, relaxed.accepted, self.alpha), 0.0
        while (seconds := self._time_left()) > 0:
            target = max(self.best, hope - shortfall)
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
                    rounding = TINY * abs(relaxed.book.price) @ (limits[1] - limits[0])
                    solved = outcome.status == "optimal" and outcome.value <= self.best + rounding
                    bound = max(target, self.best if solved else outcome.bound)
            if self.best >= target - _tolerance(target):
                return bound
            shortfall = 10 * shortfall + 10
        return np.inf

    def _keep(self, relaxed: Relaxation, accepted: np.ndarray) -> None:
        """Take these awards if they meet the minimums and (14), and are the best so far."""
        book, trading = relaxed.book, accepted > 0
        crossed = book.dearest(trading & ~book.bid).max() > book.cheapest(trading & book.bid).min()
        value = objective(book, accepted, self.alpha)
        if value > self.best and not crossed and not book.short(accepted).any():
            self.best, self.accepted = value, np.zeros(len(self.book))
            self.accepted[relaxed.admitted] = accepted

    def _time_left(self) -> float:
        return self.deadline - time.perf_counter()


def first_stage(book: Book, alpha: float, options: Options) -> tuple[Outcome, np.ndarray]:
    """The optimum of (10) to (24), or the best awards found in the time allowed, with a bound."""
    # Neighbours on a ladder with one price and no minimum act as one order.
    above = book.previous
    joins = (above >= 0) & (book.price == book.price[above])
    joins &= (book.minimum == 0) & (book.minimum[above] == 0)
    head = np.arange(len(book))
    for ladder in book.ladders:
        head[ladder] = np.maximum.accumulate(np.where(joins[ladder], 0, ladder))
    heads, block = np.unique(head, return_inverse=True)
    search = Search(
        replace(book.take(heads), quantity=np.bincount(block, book.quantity)), alpha, options
    )
    outcome = search.run()
    start = book.above(book.quantity)
    return outcome, book.snap(search.accepted[block] - (start - start[head]))


def _tolerance(value: float) -> float:
    return max(ABSOLUTE, RELATIVE * abs(value))
