"""Market splitting without a solver: serve each bid in turn from the cheapest offer in reach.

Links cost nothing to use, so this is the method of successive shortest paths, and it maximises
welfare. Orders of one price go by rank, and a bid trades with an offer of its own price.
"""

import numpy as np

from gridclear.auctions.order_book import OrderBook
from gridclear.auctions.transfers import UNITS, SpareCapacity, to_units


class MarketSplitting:
    """The state of the method, part of the way through a book's bids.

    `held` is the energy that each order holds: what an offer has not sold, or a bid has bought.
    """

    def __init__(self, book: OrderBook):
        self.book, self.spare = book, SpareCapacity(book.links)
        self.zone, self.price = book.zone.tolist(), book.price.tolist()
        self.size = to_units(book.quantity)
        self.held = [0 if bid else size for bid, size in zip(book.bid, self.size, strict=True)]
        self.offer(~book.bid)

    def offer(self, which: np.ndarray) -> None:
        """Let these orders supply what they hold. At one price, offers go before the last bid."""
        book = self.book
        orders = np.flatnonzero(which)
        turn = np.where(book.bid, 2 * len(book) - np.arange(len(book)), np.arange(len(book)))
        self._queue = orders[np.lexsort((turn[orders], book.price[orders]))].tolist()
        self._stacks: list[list[int]] = [[] for _ in range(book.links.nodes)]
        for place, order in reversed(list(enumerate(self._queue))):
            if self.held[order]:
                self._stacks[self.zone[order]].append(place)

    def next_price(self, zone: int) -> float:
        """The price of the next energy on offer within a zone."""
        stack = self._stacks[zone]
        return self.price[self._queue[stack[-1]]] if stack else np.inf

    def source(self, bid: int) -> int | None:
        """The cheapest order that can supply a bid, if there is one."""
        stacks = self._stacks
        places = [stacks[zone][-1] for zone in self.spare.routes(self.zone[bid]) if stacks[zone]]
        return self._queue[min(places)] if places else None

    def wants(self, bid: int) -> int:
        return self.size[bid] - self.held[bid]

    def trade(self, source: int, bid: int) -> int:
        """Move energy to a bid until it, its source or a link is used up. Returns the amount."""
        wanted = min(self.wants(bid), self.held[source])
        amount = self.spare.send(self.zone[source], self.zone[bid], wanted)
        self.held[bid] += amount
        self.held[source] -= amount
        if not self.held[source]:
            self._stacks[self.zone[source]].pop()
        return amount

    def serve(self, which: np.ndarray) -> None:
        """Serve these bids, highest first, for as long as each will pay its source's price."""
        bids = np.flatnonzero(which)
        for bid in bids[np.argsort(-self.book.price[bids], kind="stable")].tolist():
            while self.wants(bid):
                source = self.source(bid)
                if source is None or self.price[source] > self.price[bid]:
                    break
                self.trade(source, bid)

    @property
    def accepted(self) -> np.ndarray:
        held = np.array(self.held, dtype=float) / UNITS
        return self.book.snap(np.where(self.book.bid, held, self.book.quantity - held))


def split_market(book: OrderBook) -> MarketSplitting:
    """The outcome of greatest welfare, when minimum quantities are ignored."""
    splitting = MarketSplitting(book)
    splitting.serve(book.bid)
    return splitting
