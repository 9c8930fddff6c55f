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
    """A cleared `case`, with its borders among its orders. Quantities are in MW, prices per MWh.

    It shows as its prices by period and zone, and `plot()` draws them.

    Attributes
    ----------
    prices : DataFrame
        `period, zone, price`.
    awards : DataFrame
        Each order, with `accepted`.
    blocks : DataFrame
        `id, ratio, surplus, status, forgone, side_payment, side, zone, price, energy`. `status` is
        `accepted`, `rejected` or `paradoxically_rejected`, and `forgone` is what one of the last
        would have gained at the prices. `energy` is in MWh, at a ratio of 1.
    conditions : DataFrame
        `id, ratio, surplus, status, forgone, side_payment, fixed_cost, energy`.
    flows : DataFrame
        Each link, with `flow`.
    flow_domain : DataFrame
        `period, constraint, ram, flow, price`: each flow-based limit, the flow that the net exports
        put on it, and its shadow price per MWh.
    parts : DataFrame
        `first_period, last_period, welfare, bound, status, branches, seconds`, for each set of
        periods that no block, condition or longer order ties to the others.
    side_payments : float or None
        Their total, or None where they were not allowed.
    ledger : DataFrame
        `market, period, party, product, location, quantity, price, amount`, in MWh and money
        received. The parties are the orders, blocks and conditions by id, and the accounts
        `congestion` and `side_payments`. Each period adds up to zero.
    """

    blocks: pd.DataFrame
    conditions: pd.DataFrame
    flow_domain: pd.DataFrame
    parts: pd.DataFrame
    side_payments: float | None

    @property
    def borders(self) -> str | None:
        """What stands in for the neighbours: their `price`, their `flow`, or None without any."""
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
    """The greatest welfare for which uniform prices exist at which nothing accepted loses money.

    This is the rule of Europe's day-ahead auction. It may reject a block that would have gained.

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
        Take the greatest welfare of all instead, and repay each loss.
    options : Options, optional
        At its `time_limit`, which is for the whole case, the best outcome comes with its bound.
    progress : callable, optional
        Called as `progress(done, total)`, with the independent sets of periods that are finished.
    **settings
        Fields of `Options`, such as `gap=1e-6`. The default is a proof, however long it takes.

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
