"""The models as Beraldi et al. print them, on SCIP: (1) to (9), and (10) to (24).

Prices are measured from `floor`, the lower of zero and the book's lowest price, so that (23)
and (24) admit negative prices. On a book without any, the model is the paper's.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridclear.auctions.links import Links
from gridclear.auctions.order_book import TINY, OrderBook
from gridclear.solve import Options, Outcome
from gridclear.solve.scip import Model, optimize, quicksum


def add_transfers(scip: Model, links: Links, exports: Sequence[Any]) -> None:
    """(3), (6) and (12), (15): flows within the limits carry each zone's net export."""
    limits = zip(links.backward, links.forward, strict=True)
    flow = [scip.addVar(f"flow{h}", lb=-back, ub=forth) for h, (back, forth) in enumerate(limits)]
    for k, signs in enumerate(links.exports.toarray()):
        carried = quicksum(signs[h] * flow[h] for h in np.flatnonzero(signs))
        scip.addCons(exports[k] - carried == 0, f"balance{k}")


def in_price_units(book: OrderBook, prices: np.ndarray) -> tuple[OrderBook, float]:
    """The book in a unit of money that puts the largest of `prices` from 64 to 128, and that unit.

    SCIP's tolerances are absolute, and suit prices of that size. A power of two rounds nothing.
    """
    unit = 2.0 ** (math.frexp(abs(prices).max(initial=0) or 64)[1] - 7)
    return replace(book, price=book.price / unit), unit


def in_money(outcome: Outcome, unit: float) -> Outcome:
    return replace(outcome, value=unit * outcome.value, bound=unit * outcome.bound)


def precision(book: OrderBook) -> float:
    """A millionth of the largest price, which is as finely as (16) can be enforced."""
    return TINY * abs(book.price).max(initial=100)


def prove(scip: Model, book: OrderBook, options: Options) -> Outcome:
    """Solve to `precision`. With a MIP gap of 0, SCIP can branch for ever on a price."""
    fine = precision(book)
    scip.setParams({"numerics/feastol": 1e-7, "limits/absgap": fine})
    # In numerical trouble SCIP asks for a thousandth of this. Its LP solver stops at 1e-10, and
    # prints a warning that no setting hides.
    scip.setParam("propagating/obbt/dualfeastol", 1e-7)
    outcome = optimize(scip, options)
    proven = abs(outcome.bound - outcome.value) <= fine
    return Outcome("optimal", outcome.value, outcome.value) if proven else outcome


class Formulation:
    """The variables of one period, and a method for each group of constraints."""

    def __init__(self, book: OrderBook, *, alpha: float, lowest_price: bool, fill_in_order: bool):
        self.book, self.scip = book, Model()
        add, zones = self.scip.addVar, range(book.links.nodes)
        self.floor, cap = book.price.min(initial=0), book.price.max(initial=0)
        self.amount = [add(f"amount{i}", ub=size) for i, size in enumerate(book.quantity)]
        self.on = [add(f"on{i}", vtype="B") for i in range(len(book))]
        self.zonal_price = [add(f"zonal_price{k}", lb=self.floor, ub=cap) for k in zones]
        self.purchase_price = add("purchase_price", lb=self.floor, ub=cap)
        self.bought = [self._total(book.bid & (book.zone == k), f"bought{k}") for k in zones]
        self.sold = [self._total(~book.bid & (book.zone == k), f"sold{k}") for k in zones]
        self.volume = self._total(book.bid, "volume")
        self.quantity_limits()
        add_transfers(self.scip, book.links, [self.sold[k] - self.bought[k] for k in zones])
        self.price_limits()
        self.cash_balance()
        self.zonal_priority(fill_in_order)
        self.objective = self.surplus(alpha, lowest_price)
        self.scip.setObjective(self.objective, "maximize")

    def surplus(self, alpha: float, lowest_price: bool) -> Any:
        """The objective: welfare, and in the full model α for each MWh less the purchase price."""
        values = self.book.sign * self.book.price
        welfare = quicksum(value * x for value, x in zip(values, self.amount, strict=True))
        return welfare + alpha * self.volume - (self.purchase_price if lowest_price else 0)

    def quantity_limits(self) -> None:
        """(1), (2) and (10), (11): an order is rejected, or between its minimum and its size."""
        for i, (amount, on) in enumerate(zip(self.amount, self.on, strict=True)):
            self.scip.addCons(amount >= self.book.minimum[i] * on, f"minimum{i}")
            self.scip.addCons(amount <= self.book.quantity[i] * on, f"quantity{i}")

    def price_limits(self) -> None:
        """(4), (5) and (13), (14): zonal prices lie between accepted offers and bids."""
        book, zonal = self.book, [price - self.floor for price in self.zonal_price]
        for i, (price, on) in enumerate(zip(book.price - self.floor, self.on, strict=True)):
            if book.bid[i]:
                for k, zonal_price in enumerate(zonal):
                    self.scip.addCons(zonal_price * on <= price, f"bid_price{i}_{k}")
            else:
                self.scip.addCons(zonal[book.zone[i]] >= price * on, f"offer_price{i}")

    def cash_balance(self) -> None:
        """(7) and (16): buyers pay what sellers receive."""
        received = quicksum(p * sold for p, sold in zip(self.zonal_price, self.sold, strict=True))
        self.scip.addCons(self.purchase_price * self.volume == received, "cash")
        if self.floor < 0:  # with no trade (16) says nothing, and (24) must still hold
            trades = self.scip.addVar("trades", vtype="B")
            self.scip.addCons(self.purchase_price >= self.floor * trades, "idle_price")
            self.scip.addCons(self.volume >= self.book.least_volume * trades, "idle_volume")

    def zonal_priority(self, fill_in_order: bool) -> None:
        """(8), (9): an order needs the one above it to be accepted. (17), (18): to be filled."""
        for i in np.flatnonzero(self.book.previous >= 0):
            above = self.book.previous[i]
            if fill_in_order:
                row = self.amount[above] >= self.book.quantity[above] * self.on[i]
            else:
                row = self.on[above] >= self.on[i]
            self.scip.addCons(row, f"priority{i}")

    def solve(self, options: Options) -> tuple[Outcome, np.ndarray]:
        """The outcome, and the quantity accepted of each order."""
        outcome = prove(self.scip, self.book, options)
        on = np.array([self.scip.getVal(on) > 0.5 for on in self.on])
        amount = np.array([self.scip.getVal(x) for x in self.amount])
        return outcome, self.book.snap((on * amount).round(6))

    def _total(self, which: np.ndarray, name: str) -> Any:
        total = self.scip.addVar(name, ub=self.book.quantity[which].sum())
        self.scip.addCons(total == quicksum(self.amount[i] for i in np.flatnonzero(which)), name)
        return total
