"""Bounds on the paper's first stage: from market splitting, and on the purchase price."""

from dataclasses import dataclass
from functools import cached_property

import cvxpy as cp
import numpy as np

from gridclear.auctions.constraints import transfers
from gridclear.auctions.order_book import OrderBook, dot
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import compile_problem


def tolerance(objective: float) -> float:
    """Objectives this close, in euros, are equal."""
    return max(1e-4, 1e-9 * abs(objective))


@dataclass(frozen=True)
class SplittingBound:
    """Market splitting among the orders that a range of thresholds admits.

    `gain` is each order's reduced cost. No awards give more welfare than `value`, less `|gain|`
    for each MWh by which an order that gains is cut, or one that loses is filled.
    """

    admitted: np.ndarray
    book: OrderBook
    amount: np.ndarray
    gain: np.ndarray
    value: float

    @cached_property
    def accepted(self) -> np.ndarray:
        """The awards in merit order, as a vertex may favour the later of two tied orders."""
        return self.book.refill(self.amount)


class SplittingRelaxation:
    """One linear program for all thresholds, so that each solve starts from the last."""

    def __init__(self, book: OrderBook, alpha: float):
        amount = cp.Variable(len(book), bounds=[0, book.quantity])
        self.book, self.values = book, book.sign * book.price + alpha * ~book.bid
        constraints = transfers(book.links, book.exports @ amount)
        model = compile_problem(cp.Problem(cp.Maximize(self.values @ amount), constraints))
        self.columns = model.columns_of(amount)
        self.admitted = np.ones(len(book), dtype=bool)
        self.solver = LinearProgram(model, presolve=False)  # slow on so many parallel columns

    def __call__(self, least_bid: float, highest_offer: float) -> SplittingBound:
        book = self.book
        admitted = np.where(book.bid, book.price >= least_bid, book.price <= highest_offer)
        changed, self.admitted = np.flatnonzero(admitted != self.admitted), admitted
        limits = np.zeros(len(changed)), (book.quantity * admitted)[changed]
        self.solver.set_bounds(*limits, self.columns[changed])
        solution, columns = self.solver.solve(), self.columns[admitted]
        amount, gain = solution.x[columns], -solution.reduced[columns]
        value = dot(self.values[admitted], amount)
        return SplittingBound(admitted, book.take(admitted), amount, gain, value)


def windows(relaxed: SplittingBound, budget: float) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most of each order, in any awards within `budget` of the relaxation."""
    book, size = relaxed.book, relaxed.book.quantity
    gain, loss = np.maximum(relaxed.gain, 0), np.maximum(-relaxed.gain, 0)

    def affordable(left: np.ndarray, rate: np.ndarray) -> np.ndarray:
        energy = np.divide(left, rate, out=np.full(len(book), np.inf), where=rate > 0)
        return np.where(left < 0, 0, np.minimum(energy, size))

    # Cutting an order drops all below it on its merit order; starting one fills all above it.
    lower = size - affordable(budget - book.below(gain * size), gain)
    return lower, affordable(budget - book.above(loss * size), loss)


def least_purchase_price(book: OrderBook, lower: np.ndarray, upper: np.ndarray) -> float:
    """A bound on (16): the cheapest zones sell their most, and the others their least."""
    offer = ~book.bid
    price = np.maximum(book.highest_price(offer & (lower > 0)), book.lowest_price(offer))
    least, most = book.by_zone(lower * offer), book.by_zone(upper * offer)
    zones = np.argsort(price)[: np.isfinite(price).sum()]
    sold = np.where(np.tri(len(zones), dtype=bool), most[zones], least[zones])
    sold = sold[sold.any(axis=1)]
    return float((sold @ price[zones] / sold.sum(axis=1)).min(initial=np.inf))


def narrow(relaxed: SplittingBound, target: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Windows that hold all awards whose objective reaches `target`, or None if none can."""
    book = relaxed.book
    price = book.price[~book.bid].min()
    while (budget := relaxed.value - price - target + tolerance(target)) >= 0:
        lower, upper = windows(relaxed, budget)
        better = least_purchase_price(book, lower, upper)
        if better <= price + 0.05 * budget:
            return lower, upper
        price = better
    return None
