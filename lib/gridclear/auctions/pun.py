"""The rule `gme`: zonal marginal prices, and one purchase price (PUN) that is their mean.

Bids that pay the PUN are accepted in national order of rank, so one number, how far down that
order the market goes, fixes the outcome. The search goes down it, finds every point at
which the PUN agrees with the bids accepted, and keeps the one of greatest welfare.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import shortest_path

from gridclear.auctions.market_splitting import MarketSplitting, split_market
from gridclear.auctions.order_book import Awards, OrderBook
from gridclear.auctions.prices import choose_prices, highest, lowest, mean_price, own_limits
from gridclear.auctions.transfers import UNITS
from gridclear.solve.outcome import outcome_from_bounds

SAME_PRICE = 1e-9


@dataclass(frozen=True)
class Point:
    """An amount of PUN demand served, in integer `UNITS`, and the prices that it allows."""

    served: int
    welfare: float
    low: np.ndarray
    high: np.ndarray
    reach: np.ndarray
    next_bid: int | None


class PunSearch:
    """Serves the PUN bids in turn, at any cost, from offers and from `pays_zonal` bids."""

    def __init__(self, book: OrderBook):
        self.book, self.splitting = book, MarketSplitting(book)
        self.splitting.serve(book.bid & book.pays_zonal)
        self.splitting.offer(~book.national)
        self.start = self.splitting.accepted
        can_rise = (self.start < book.quantity) & ~book.national
        self.floor, self.ceiling = own_limits(book, can_rise, self.start > 0)
        self.cap = book.price.max(initial=0)
        self.demand = np.zeros(book.links.nodes)
        self.trades: list[tuple[int, int, int]] = []
        self.served, self.welfare, self.last_price = 0, 0.0, np.inf

    def crossings(self) -> Iterator[Point]:
        """Every point at which a PUN exists that accepts just the bids served so far."""
        splitting = self.splitting
        bids = np.flatnonzero(self.book.national).tolist()
        buying_zones = np.unique(self.book.zone[bids])
        here = self._point()
        for bid in bids:
            zone, price = splitting.zone[bid], splitting.price[bid]
            while splitting.wants(bid):
                if self._agrees(here, bid):
                    yield replace(here, next_bid=bid)
                source = splitting.source(bid)
                if source is None:  # no more energy can reach the zone: the bid is rationed
                    self.floor[zone] = max(self.floor[zone], price)
                    here = self._point()
                    break
                before, demand = here, self.demand.copy()
                self._trade(source, bid)
                here = self._point()
                yield from self._between(before, here, demand, bid, source)
            if self.served and here.low[buying_zones].min() > self.last_price:
                return  # prices only rise from here, and bids only fall
        if self._agrees(here, None):
            yield here

    def accepted(self, served: int) -> np.ndarray:
        """The awards at the point where this much PUN demand is served."""
        accepted = self.start.copy()
        for source, bid, amount in self.trades:
            amount = min(amount, served)
            served -= amount
            accepted[bid] += amount / UNITS
            accepted[source] -= self.book.sign[source] * amount / UNITS
        return self.book.snap(accepted)

    def _trade(self, source: int, bid: int) -> None:
        splitting = self.splitting
        amount, zone = splitting.trade(source, bid), splitting.zone[source]
        self.trades.append((source, bid, amount))
        self.served += amount
        self.welfare += (splitting.price[bid] - splitting.price[source]) * amount / UNITS
        self.demand[splitting.zone[bid]] += amount / UNITS
        self.last_price = splitting.price[bid]
        self.floor[zone] = max(self.floor[zone], splitting.price[source])
        self.ceiling[zone] = splitting.next_price(zone)

    def _point(self) -> Point:
        reach = self.splitting.spare.reach
        low, high = lowest(self.floor, reach), highest(self.ceiling, reach)
        return Point(self.served, self.welfare, low, high, reach, None)

    def _excess(self, prices: np.ndarray, demand: np.ndarray, price: float) -> float:
        """What the demand pays at zonal prices, beyond what it would pay at one price."""
        return float(demand @ (np.minimum(np.where(demand > 0, prices, 0), self.cap) - price))

    def _agrees(self, point: Point, next_bid: int | None) -> bool:
        """Whether the PUN can be at most the last bid served, and at least the next."""
        book, slack = self.book, SAME_PRICE * self.served / UNITS
        if not self.served:
            return next_bid is None or book.price[next_bid] <= point.high[book.zone[next_bid]]
        if (
            next_bid is not None
            and self._excess(point.high, self.demand, book.price[next_bid]) < -slack
        ):
            return False
        return self._excess(point.low, self.demand, self.last_price) <= slack

    def _between(
        self, before: Point, after: Point, demand: np.ndarray, bid: int, source: int
    ) -> Iterator[Point]:
        """Points within one trade at which the PUN, as its weights shift, is the bid's price."""
        price = self.splitting.price[bid]
        gain = price - self.splitting.price[source]
        # Inside a trade, prices have the floors of its end and the ceilings of its start.
        for prices in (before.high, after.low) if gain else ():
            energy = self._excess(prices, demand, price) / gain
            if 0 < energy * UNITS < after.served - before.served:
                served = before.served + round(energy * UNITS)
                welfare = before.welfare + gain * energy
                reach = np.isfinite(shortest_path(before.reach | after.reach))
                yield Point(served, welfare, after.low, before.high, reach, bid)


def clear_gme(book: OrderBook) -> Awards:
    """Clear by the operator's rule. An order that falls short of its minimum is withdrawn."""
    standing = np.ones(len(book), dtype=bool)
    accepted = np.zeros(len(book))
    while True:
        search = PunSearch(book.take(standing))
        point = max(search.crossings(), key=lambda point: (round(point.welfare, 6), point.served))
        accepted[:] = 0
        accepted[standing] = search.accepted(point.served)
        if not book.below_minimum(accepted).any():
            break
        standing &= ~book.below_minimum(accepted)
    welfare = book.welfare(accepted)
    bound = welfare if standing.all() else book.welfare(split_market(book).accepted)
    prices, basis, pun = _prices(search, point, accepted[standing])
    outcome, critical = outcome_from_bounds(welfare, bound), np.zeros(len(book), dtype=bool)
    return Awards(outcome, accepted, accepted, critical, prices, basis, pun, book.national)


def _prices(
    search: PunSearch, point: Point, accepted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The lowest zonal prices whose mean is no less than the first bid that is not filled."""
    book, low, bid = search.book, point.low.copy(), point.next_bid
    demand = book.by_zone(accepted * book.national)
    paying = demand > 0
    if bid is not None and not paying.any():
        low[book.zone[bid]] = max(low[book.zone[bid]], book.price[bid])
    elif bid is not None:
        lacking = demand[paying] @ (book.price[bid] - low[paying])
        room = np.minimum(point.high, search.cap)[paying] - low[paying]
        if lacking > 0 and room.any():
            low[paying] += room * min(1, lacking / (demand[paying] @ room))
    low = lowest(low, point.reach).round(10)
    prices, basis = choose_prices(low, point.high, point.reach)
    basis = np.where(low > point.low + SAME_PRICE, "marginal bid at the PUN", basis)
    if bid is not None and not paying.any():
        return prices, basis, float(prices[book.zone[bid]])
    return prices, basis, mean_price(book, accepted, prices)
