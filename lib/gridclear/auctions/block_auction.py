"""Clears a day of orders, blocks and conditions."""

import time
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from gridclear.auctions.blocks.book import index_case
from gridclear.auctions.blocks.parts import joined, searched_parts
from gridclear.auctions.blocks.settlement import settled_tables
from gridclear.auctions.result import ClearedBook, Progress, check_progress, verified
from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.auction_day import auction_day
from gridclear.cases.kinds.borders import TREATMENTS
from gridclear.errors import InputError
from gridclear.solve import Options, Outcome
from gridclear.solve.outcome import options_from, weakest
from gridclear.solve.problems import check_solver


@dataclass(frozen=True, eq=False, repr=False)
class BlockAuction(ClearedBook):
    """The result of a day-ahead auction with blocks: prices, awards, flows and payments.

    Quantities are in MW, and prices are per MWh. The result shows as its prices by period and zone,
    and `plot()` draws them. If a MIP gap or a time limit stopped the search, `caveat` says so in a
    sentence.

    Attributes
    ----------
    prices : DataFrame
        `period, zone, price`.
    awards : DataFrame
        Each order, with the MW `accepted`. Orders that stand for a border name their `neighbour`.
    blocks : DataFrame
        `id, ratio, surplus, status, forgone, side_payment, side, zone, price,
        energy`. `status` is `accepted`, `rejected` or `paradoxically_rejected`. The last means that
        the block, with its best descendants, would gain more at the prices than its exclusive group
        now does, and `forgone` is that amount. The child of a rightly rejected parent forgoes
        nothing. A loop's `forgone` and `side_payment` are shown on its first block by id. `energy`
        is in MWh, at a ratio of 1.
    conditions : DataFrame
        `id, ratio, surplus, status, forgone, side_payment, fixed_cost, energy`.
    flows : DataFrame
        Each link, with its `flow`. Where links form a loop, these have the least total.
    flow_domain : DataFrame
        `period, constraint, ram, flow, price`: each flow-based limit, the flow that the net exports
        put on it, and its shadow price per MWh. A zone's price plus the sum of shadow prices times
        its PTDFs is the same in all zones, unless a link is congested.
    parts : DataFrame
        `first_period, last_period, welfare, bound, status, branches, seconds`, for each set of
        periods that no block, condition or longer order ties to the others.
    side_payments : float or None
        Their total, or None if they were not allowed.
    ledger : DataFrame
        `market, period, party, product, location, quantity, price, amount`, in MWh supplied and
        money received. Each period adds up to zero. The parties are the orders, blocks and
        conditions by id, and the account `congestion`, which collects the rent. A side payment is a
        lump sum in its party's first period. It comes from the account `side_payments`, as the rule
        does not say who funds it. A condition's fixed cost is not a payment.
    """

    blocks: pd.DataFrame
    conditions: pd.DataFrame
    flow_domain: pd.DataFrame
    parts: pd.DataFrame
    side_payments: float | None

    @property
    def borders(self) -> str | None:
        """How the neighbours were represented: by `price`, by `flow`, or None if there are none."""
        return next((name for name, note in TREATMENTS.items() if note in self.case.notes), None)

    @property
    def welfare(self) -> float:
        """The value of accepted bids, less the cost of accepted offers and their fixed costs."""
        return float(self.parts["welfare"].sum())

    def _outcome(self) -> Outcome:
        bound = float(self.parts["bound"].sum())
        return Outcome(weakest(self.parts["status"]), self.welfare, bound)

    def _summary(self) -> str:
        ratios = np.append(self.blocks["ratio"], self.conditions["ratio"])
        accepted = f"{np.count_nonzero(ratios):,} of {len(ratios):,} blocks and conditions accepted"
        return f"with {accepted}, has a welfare of {self._money(self.welfare)}"

    def _main_table(self) -> pd.DataFrame:
        prices = self.prices.pivot(index="period", columns="zone", values="price")
        return prices.rename_axis(columns=f"price ({self.case.currency or '¤'}/MWh)")


def clear_blocks(
    case: CaseLike,
    *,
    day: str | date | None = None,
    borders: str = "price",
    side_payments: bool = False,
    options: Options | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> BlockAuction:
    """Clear an order book with blocks by the rule of Europe's day-ahead auction.

    The auction takes the greatest welfare for which uniform prices exist at which nothing accepted
    loses money. It may reject a block that would have gained. Every bid pays its own zone's price,
    whatever the case's `auction_rule`.

    Parameters
    ----------
    case : str, Path, dict of DataFrames, or ZonalCase
        Anything that `read_zonal_case` takes, with or without blocks, conditions and a flow-based
        domain.
    day : str or date, optional
        One day of a case with timestamps, such as "2025-04-05". The default is all of the case.
    borders : {"price", "flow"}
        Whether neighbouring markets trade at their published price, or keep their published flow.
    side_payments : bool
        Whether to maximise welfare without the ban on losses, and repay each loss.
    options : Options, optional
        Its `time_limit` is for the entire case. The best outcome found then comes with its bound.
    progress : callable, optional
        Called as `progress(done, total)`, with the independent sets of periods that are finished.
    **settings
        Fields of `Options`, such as `gap=1e-6`. By default the search proves optimality.

    Returns
    -------
    BlockAuction
        Its `prices` are per MWh, its `awards` and `flows` in MW, and its `ledger` lists every
        payment. `blocks` has each block's ratio and status. It has passed `check_auction`.

    Raises
    ------
    InputError
        For a bad argument, and for a bad case, by file, row and column.
    InfeasibleError
        If a limit below 0 forces a flow that the orders cannot supply or take.

    Notes
    -----
    **Blocks.** Only `period` and `quantity` may differ between the rows of one block. A block
    strictly between its minimum ratio and 1 breaks even, unless its group or family limits it. An
    order with a `min_quantity` and no condition is a block of one period. A condition's
    `fixed_cost` counts against welfare. A block or group that is spelt two ways is refused, and so
    is a book of 92, 96 or 100 numbered periods that does not give their length. A published block's
    `status` is `accepted`, `rejected` or `paradoxically_rejected`.

    **Loops.** A loop has one ratio, with the highest `min_ratio` of its blocks, and they gain or
    lose together. They have no parent or child, and are all in one exclusive group or in none. Add
    a loop with `with_tables`, as `add` takes only one row.

    **Borders.** A capacity below 0 forces a flow the other way. Under `price`, a neighbour buys or
    sells, but never both, and a hub becomes a zone with no orders, so that the limits on both of
    its sides hold. Under `flow`, the published flow is an order of first priority at the price
    floor or cap, whose value counts in welfare. A flow outside the border's limits is refused.

    **Flow-based limits.** PTDFs lie from -2 to 2, and a zone with no row has a PTDF of 0. Rows with
    no `period` hold in all periods. If any row has a period, every period needs such a row, and a
    numbered period with no orders is refused. With links, a zone's net export is what its links
    carry away. Trade across borders counts as the zone's own orders, and hubs are refused. A `ram`
    below 0 forces trade, and is refused if the zones' orders cannot satisfy it.

    **Choosing among prices.** The prices have the least side payments, if any are allowed, and then
    the least sum. Within the periods of a longer order they are then as even as possible. Last,
    they are lower in earlier periods, and in zones that sort first. Shadow prices also have the
    least sum. Where only the floor holds a price up and no block trades, the price is that of
    `clear_auction` under `zonal`. A price passes the floor or the cap only in the periods of a
    longer order or under flow-based limits, and by as little as possible.

    **Choosing among awards.** Orders at the price trade the most volume, then by `priority`, then
    pro rata across zones as far as the limits allow. Neighbours at that price trade as little as
    possible. Under flow-based limits, priority is strict only within a zone. Identical blocks or
    conditions are accepted in order of `id`. No stated rule chooses among different sets of blocks
    of equal welfare, or sets the ratio of a divisible block that ties with a simple order. No
    choice depends on the order of the rows.

    **The search.** Periods that nothing ties together are cleared separately, by branch and bound
    on HiGHS's linear programs. Bounds on how far a price can move remove most orders from the
    search. A choice of blocks is ruled out only if none of its optimal duals avoids a loss. Under
    flow-based limits, more supply can raise a price, so fewer choices are ruled out early. Where
    divisible blocks tie within a group and also cover a parent's loss, only the ends of the tie are
    tried, and any remaining doubt gives the status `gap_reached`. With `solver="scip"`, SCIP
    maximises welfare, and each choice without prices is cut off in turn. That is equally exact, but
    slow when many choices fail.

    Examples
    --------
    >>> clear_blocks("one_block").blocks[["id", "ratio", "status", "forgone"]]
         id  ratio                  status  forgone
    0  coal    0.0  paradoxically_rejected   3000.0
    >>> clear_blocks("one_block", side_payments=True).side_payments
    2000.0
    """
    own = ["day", "borders", "side_payments", "options", "progress"]
    options = options_from(options, settings, own)
    check_solver(options.solver)
    if not isinstance(side_payments, bool | np.bool_):
        raise InputError(f"side_payments must be True or False, not {side_payments!r}.")
    check_progress(progress)
    case = auction_day(case, day, borders)
    began = time.perf_counter()
    book = index_case(case)
    parts = searched_parts(book, options, side_payments, progress)
    tables, paid = settled_tables(case, book, *joined(book, parts, side_payments))
    auction = BlockAuction(
        case,
        **tables,
        parts=pd.DataFrame([part.summary() for part in parts]),
        side_payments=paid if side_payments else None,
        solve_seconds=time.perf_counter() - began,
    )
    return verified(auction)
