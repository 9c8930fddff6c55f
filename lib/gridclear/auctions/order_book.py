"""One period's orders and links as arrays, in an order that does not depend on the file's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.auctions.links import Links, sorted_links
from gridclear.cases.kinds.zonal_case import ZonalCase
from gridclear.solve import Outcome

# Energy below one watt-hour is a solver's rounding.
TINY = 1e-6
_PER_ORDER = ("row", "bid", "zone", "price", "quantity", "minimum", "priority", "pays_zonal")


def dot(weights: np.ndarray, values: np.ndarray) -> float:
    """A sum over orders. On a large book `@` wakes BLAS threads, at a far greater cost."""
    return float((weights * values).sum())


@dataclass(frozen=True)
class OrderBook:
    """Bids in order of rank, then offers in order of rank. Quantities are energy, in MWh.

    `row` is each order's position in the case's table. The orders of one side in one zone form a
    *merit order*, which (17) and (18) fill from the top.
    """

    row: np.ndarray
    bid: np.ndarray
    zone: np.ndarray
    price: np.ndarray
    quantity: np.ndarray
    minimum: np.ndarray
    priority: np.ndarray
    pays_zonal: np.ndarray
    links: Links

    def __len__(self) -> int:
        return len(self.row)

    def take(self, which: np.ndarray) -> "OrderBook":
        """A book of some of the orders."""
        return replace(self, **{name: getattr(self, name)[which] for name in _PER_ORDER})

    @cached_property
    def sign(self) -> np.ndarray:
        """1 for a bid, -1 for an offer."""
        return np.where(self.bid, 1.0, -1.0)

    @cached_property
    def national(self) -> np.ndarray:
        """The bids that have a weight in the PUN."""
        return self.bid & ~self.pays_zonal

    @cached_property
    def exports(self) -> sp.csr_array:
        """The matrix that turns accepted quantities into each zone's net export."""
        entries = (-self.sign, (self.zone, np.arange(len(self))))
        return sp.csr_array(entries, shape=(self.links.nodes, len(self)))

    @cached_property
    def merit_orders(self) -> list[np.ndarray]:
        """The positions of each merit order's orders."""
        key = 2 * self.zone + self.bid
        return [np.flatnonzero(key == merit_order) for merit_order in np.unique(key)]

    @cached_property
    def previous(self) -> np.ndarray:
        """The position of the order above each one on its merit order, or -1."""
        previous = np.full(len(self), -1)
        for merit_order in self.merit_orders:
            previous[merit_order[1:]] = merit_order[:-1]
        return previous

    def above(self, values: np.ndarray) -> np.ndarray:
        """For each order, the sum of `values` over the orders above it on its merit order."""
        total = np.zeros(len(self))
        for merit_order in self.merit_orders:
            total[merit_order[1:]] = np.cumsum(values[merit_order[:-1]])
        return total

    def below(self, values: np.ndarray) -> np.ndarray:
        """For each order, the sum of `values` over the orders below it on its merit order."""
        total = np.zeros(len(self))
        for merit_order in self.merit_orders:
            total[merit_order[-2::-1]] = np.cumsum(values[merit_order[:0:-1]])
        return total

    def refill(self, accepted: np.ndarray) -> np.ndarray:
        """The same total on each merit order, given to its orders from the top."""
        total = accepted + self.above(accepted) + self.below(accepted)
        return self.snap(total - self.above(self.quantity))

    def by_zone(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.zone, values, self.links.nodes).astype(float)

    def highest_price(self, which: np.ndarray) -> np.ndarray:
        """The highest price among some orders in each zone, or minus infinity."""
        price = np.full(self.links.nodes, -np.inf)
        np.maximum.at(price, self.zone[which], self.price[which])
        return price

    def lowest_price(self, which: np.ndarray) -> np.ndarray:
        """The lowest price among some orders in each zone, or infinity."""
        price = np.full(self.links.nodes, np.inf)
        np.minimum.at(price, self.zone[which], self.price[which])
        return price

    def welfare(self, accepted: np.ndarray) -> float:
        return dot(self.sign * self.price, accepted)

    def below_minimum(self, accepted: np.ndarray) -> np.ndarray:
        """The orders that are accepted for less than their minimum."""
        return (accepted > 0) & (accepted < self.minimum - TINY)

    def snap(self, accepted: np.ndarray) -> np.ndarray:
        """A solver's quantities, moved onto the limits that they miss only by rounding."""
        accepted = np.clip(accepted, 0, self.quantity).round(9)
        for limit in (self.minimum, self.quantity, 0.0):
            accepted = np.where(abs(accepted - limit) <= TINY, limit, accepted)
        return accepted

    @property
    def least_volume(self) -> float:
        """The least volume, in MWh, of an optimal outcome that trades at all.

        Scaling a smaller trade up keeps its prices and loses no welfare, until it fills an order
        or a link.
        """
        sizes = np.concatenate([self.quantity, self.links.forward, self.links.backward])
        return float(sizes[sizes > 0].min())


@dataclass(frozen=True)
class Awards:
    """A book's awards and prices under one rule. `basis` says what set each zone's price."""

    outcome: Outcome
    first_stage: np.ndarray
    accepted: np.ndarray
    critical: np.ndarray
    prices: np.ndarray
    basis: np.ndarray
    purchase_price: float
    pays_purchase_price: np.ndarray


def books(case: ZonalCase) -> Iterator[OrderBook]:
    """Each period's book, in order. A longer order is in several, and one of 0 MW is in none."""
    orders, links = case.in_each_period(case.orders.reset_index(drop=True)), sorted_links(case)
    zones, periods, hours = pd.Index(case.zones), case.period_hours.index, case.period_hours.array
    period, link_period = (
        periods.get_indexer(orders["period"]),
        periods.get_indexer(links["period"]),
    )
    length = np.asarray(hours)[period]
    every = OrderBook(
        row=orders.index.to_numpy(),
        bid=np.asarray(orders["side"]) == "bid",
        zone=zones.get_indexer(orders["zone"]),
        price=orders["price"].to_numpy(float),
        quantity=orders["quantity"].to_numpy(float) * length,
        minimum=orders["min_quantity"].to_numpy(float) * length,
        priority=orders["priority"].fillna(np.inf).to_numpy(float),
        pays_zonal=orders["pays_zonal"].to_numpy(bool),
        links=Links.unlimited(len(zones)),
    )
    ranked = np.lexsort((every.priority, -every.sign * every.price, ~every.bid, period))
    ranked = ranked[every.quantity[ranked] > TINY]
    start, end = (zones.get_indexer(links[name]) for name in ("from_zone", "to_zone"))
    limits = links[["capacity", "reverse_capacity"]].to_numpy(float).T
    firsts = np.searchsorted(period[ranked], np.arange(1, len(periods)))
    for number, rows in enumerate(np.split(ranked, firsts)):
        book, own = every.take(rows), link_period == number
        if len(links):
            grid = Links(len(zones), start[own], end[own], *limits[:, own] * hours[number])
            book = replace(book, links=grid)
        yield book
