"""Clears a day of orders, blocks and conditions."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from gridclear.auctions.blocks.book import IndexedCase, index_case
from gridclear.auctions.blocks.cuts import CuttingSearch
from gridclear.auctions.blocks.market import Allocation
from gridclear.auctions.blocks.search import BlockSearch
from gridclear.auctions.blocks.settlement import accounts
from gridclear.auctions.blocks.supporting_prices import SupportingPrices
from gridclear.auctions.ties import share_ties
from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.auction_day import auction_day
from gridclear.cases.kinds.borders import TREATMENTS
from gridclear.cases.kinds.zonal_case import ZonalCase
from gridclear.solve import Options, Outcome
from gridclear.solve.deadline import Deadline
from gridclear.solve.problems import check_solver

_WORST_LAST = ["optimal", "gap_reached", "time_limit"]


@dataclass(frozen=True)
class BlockAuction:
    """A cleared `case`, with its borders among its orders. Quantities are in MW, prices per MWh.

    - `prices`: `period, zone, price`.
    - `awards`: each order, with `accepted`.
    - `blocks`: `id, ratio, surplus, status, forgone, side_payment, side, zone, price, energy`.
    - `conditions`: `id, ratio, surplus, status, forgone, side_payment, fixed_cost, energy`.
    - `flows`: each link, with `flow`.
    - `parts`: `first_period, last_period, welfare, bound, status, branches, seconds`, for each
      set of periods that no block or condition ties to the others.

    A block's or a condition's `status` is `accepted`, `rejected` or `paradoxically_rejected`.
    `forgone` is what one of the last would have gained at the prices. `side_payments` is their
    total, or None where they were not allowed.
    """

    case: ZonalCase
    prices: pd.DataFrame
    awards: pd.DataFrame
    blocks: pd.DataFrame
    conditions: pd.DataFrame
    flows: pd.DataFrame
    parts: pd.DataFrame
    side_payments: float | None
    solve_seconds: float

    @property
    def borders(self) -> str | None:
        """What stands in for the neighbours: their `price`, their `flow`, or None without any."""
        return next((name for name, note in TREATMENTS.items() if note in self.case.notes), None)

    @property
    def welfare(self) -> float:
        """The value of accepted bids, less the cost of accepted offers and their fixed costs."""
        return float(self.parts["welfare"].sum())

    @property
    def bound(self) -> float:
        """No outcome that keeps the rules has more welfare than this."""
        return float(self.parts["bound"].sum())

    @property
    def status(self) -> str:
        """`optimal` when proven, else `gap_reached` or `time_limit`."""
        return max(self.parts["status"], key=_WORST_LAST.index)

    @property
    def gap(self) -> float:
        return Outcome(self.status, self.welfare, self.bound).gap

    def beside_published(self) -> pd.DataFrame:
        """The case's published prices beside these: `period, zone, published, price, error`."""
        published = self.case.published_prices.rename(columns={"price": "published"})
        table = published.merge(self.prices)
        return table.assign(error=table["price"] - table["published"])

    def _repr_html_(self) -> str:
        return self.parts.drop(columns=["branches", "seconds"]).round(2)._repr_html_()


def clear_blocks(
    case: ZonalCase | CaseLike,
    *,
    day: str | date | None = None,
    borders: str = "price",
    side_payments: bool = False,
    options: Options | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> BlockAuction:
    """The greatest welfare for which uniform prices exist at which nothing accepted loses money.

    With `side_payments`, it is the greatest welfare of all, and losses are paid back. `day` picks
    one day of a longer case. `borders` says whether neighbours trade at their published `price`
    or keep their published `flow`. At the time limit of `options`, the best outcome so far comes
    with its bound. `progress(done, total)` counts the parts that are finished.

    Raises `InputError` for a bad case, naming the file, row and column.

    >>> clear_blocks("one_block").blocks.loc[0, "status"]
    'paradoxically_rejected'
    """
    case, options = auction_day(case, day, borders), options or Options()
    method = BlockSearch if check_solver(options.solver) == "highs" else CuttingSearch
    began, deadline = time.perf_counter(), Deadline(options)
    book = index_case(case)
    parts = [_Part(book, nodes, blocks) for nodes, blocks in book.market.parts()]
    waiting = parts
    while waiting:  # time that one part leaves goes to the others
        for turn, part in enumerate(waiting):
            left = max(deadline.left, 0) if options.time_limit else 0
            share = deadline.moved(left / (len(waiting) - turn) - left)
            part.search(lambda market: method(market, options, side_payments=side_payments), share)
            if progress:
                progress(sum(each.done for each in parts), len(parts))
        waiting = [] if deadline.passed else [part for part in parts if not part.done]
    allocation, prices = _joined(book, parts, side_payments)
    accepted, flow = share_ties(book.market, book.orders, allocation, prices)
    blocks, conditions, paid = accounts(case, book, allocation, prices)
    hours = book.hours
    nodes = pd.MultiIndex.from_product([hours.index, case.zones], names=["period", "zone"])
    link_hours = hours.to_numpy()[book.market.nodes.period[book.market.links.start]]
    return BlockAuction(
        case,
        nodes.to_frame(index=False).assign(price=prices),
        case.orders.assign(accepted=(accepted / book.orders["hours"]).round(9)),
        blocks,
        conditions,
        book.links.assign(flow=(flow / link_hours).round(9)[: len(book.links)] + 0.0),
        pd.DataFrame([part.summary(book) for part in parts]),
        paid if side_payments else None,
        time.perf_counter() - began,
    )


class _Part:
    """Some periods that clear on their own, and the state of their search."""

    def __init__(self, book: IndexedCase, nodes: np.ndarray, blocks: np.ndarray):
        self.nodes, self.blocks, self.seconds = nodes, blocks, 0.0
        self.market, self.steps, self.links = book.market.part(nodes, blocks)
        self._search: BlockSearch | None = None

    @property
    def done(self) -> bool:
        return self._search is not None and self._search.done

    def search(self, begin: Callable[..., BlockSearch], deadline: Deadline) -> None:
        began = time.perf_counter()
        self._search = self._search or begin(self.market)
        self._search.run(deadline)
        self.seconds += time.perf_counter() - began

    def allocation(self) -> Allocation:
        assert self._search is not None
        optimum = self._search.whole.solve(self._search.best, self._search.best)
        assert optimum is not None
        return optimum.allocation

    def summary(self, book: IndexedCase) -> dict[str, object]:
        search, periods = self._search, book.hours.index[book.market.nodes.period[self.nodes]]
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


def _joined(
    book: IndexedCase, parts: list[_Part], side_payments: bool
) -> tuple[Allocation, np.ndarray]:
    """The parts' best allocations as one, and their prices."""
    market = book.market
    sizes = market.count, len(market.steps.size), len(market.links.start), market.size
    ratio, accepted, flow, prices = map(np.zeros, sizes)
    welfare = 0.0
    for part in parts:
        best = part.allocation()
        ratio[part.blocks], accepted[part.steps] = best.ratio, best.accepted
        flow[part.links], welfare = best.flow, welfare + best.welfare
        prices[part.nodes] = SupportingPrices(part.market, best).choose(side_payments=side_payments)
    return Allocation(ratio, accepted, flow, welfare), prices
