"""The rules of the block auction: ratios, families, groups and loops, and that nothing loses."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridclear.checks.auctions.market import (
    abroad,
    network_faults,
    trading,
    uniform_price_faults,
    welfare_faults,
)
from gridclear.checks.auctions.outcome import PRICE, Outcome, Trades, each

RATIO = 1e-7


def block_auction_faults(auction: Any, outcome: Outcome) -> Iterator[str]:
    case, orders = auction.case, outcome.orders
    floor, cap = case.price_limits
    beyond = (outcome.prices < floor - PRICE) | (outcome.prices > cap + PRICE)
    beyond &= ~outcome.in_a_mean[:, None] & case.flow_domain.empty
    yield from each(beyond, outcome.node_name, "The price of {} is beyond the floor or the cap.")
    yield from network_faults(auction, outcome, marginal_prices=True)

    ids = pd.Index(case.conditions["id"])
    ratio, paid = _reported(auction, auction.conditions, ids)
    yield from each(~np.isin(ratio, [0, 1]), ids, "The condition {} has a ratio other than 0 or 1.")
    condition = ids.get_indexer(case.orders["condition"])  # -1 for an order that names none
    is_in = np.where(condition < 0, trading(orders), np.append(ratio == 1, False)[condition])
    yield from uniform_price_faults(orders, is_in)
    fixed = ratio * case.conditions["fixed_cost"].to_numpy(float)
    gain = np.bincount(condition + 1, _gain(orders), len(ids) + 1)[1:] - fixed
    yield from each(gain + paid < 0, ids, "The condition {} loses money.")
    yield from _losing_orders(auction, orders, (condition < 0) & ~abroad(orders))

    for rows in outcome.trades[1:]:
        yield from _blocks(auction, rows)
    yield from welfare_faults(auction, outcome, fixed.sum())


def _reported(auction: Any, table: pd.DataFrame, ids: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """The ratios of some blocks or conditions, and their side payments where those are allowed."""
    place = pd.Index(table["id"]).get_indexer(ids)
    ratio, paid = (
        np.append(table[c].to_numpy(float), np.nan)[place] for c in ("ratio", "side_payment")
    )
    return ratio, paid * (auction.side_payments is not None)


def _gain(trades: Trades) -> np.ndarray:
    """What each row gains, with the benefit of any rounding in its price."""
    return (trades.margin + PRICE) * trades.energy + 10 * PRICE


def _losing_orders(auction: Any, orders: Trades, unconditional: np.ndarray) -> Iterator[str]:
    gain = _gain(orders)
    losers = np.flatnonzero(unconditional & (gain < 0))
    if len(losers) and auction.side_payments is not None:
        payments = auction.ledger[auction.ledger["product"] == "side_payment"]
        paid = payments.groupby(["period", "party"])["amount"].sum()
        keys = pd.MultiIndex.from_frame(orders.rows[["period", "id"]].iloc[losers])
        gain[losers] += paid.reindex(keys, fill_value=0).to_numpy()
    yield from each(unconditional & (gain < 0), orders.name, "The order {} loses money.")


def _blocks(auction: Any, rows: Trades) -> Iterator[str]:
    block, ids = pd.factorize(rows.rows["id"])
    terms = rows.rows.iloc[np.unique(block, return_index=True)[1]]
    ratio, paid = _reported(auction, auction.blocks, ids)
    least = terms["min_ratio"].to_numpy(float)
    allowed = (ratio == 0) | ((ratio >= least - RATIO) & (ratio <= 1 + RATIO))
    yield from each(~allowed, ids, "The block {} has a ratio that it does not allow.")

    parent = ids.get_indexer(terms["parent"])
    of_parent = np.append(ratio, np.inf)[parent]
    message = "The block {} has a higher ratio than its parent."
    yield from each(ratio > of_parent + RATIO, ids, message)
    # A block that is in no loop is a loop of its own.
    loop = pd.factorize(("loop " + terms["loop"]).fillna("block " + terms["id"]))[0]

    def of_loop(amounts: np.ndarray) -> np.ndarray:
        return np.bincount(loop, amounts)[loop]

    size = of_loop(np.ones(len(ids)))
    apart = abs(of_loop(ratio) / size - ratio) > RATIO
    yield from each(apart, ids, "The block {} has a different ratio from the rest of its loop.")
    least = pd.Series(least).groupby(loop).transform("max").to_numpy()
    group, groups = pd.factorize(terms["exclusive_group"])
    totals = np.bincount(group + 1, ratio / size)[1:]
    message = "The ratios of the group {} add up to more than 1."
    yield from each(totals > 1 + RATIO, groups, message)

    offered = rows.quantity * rows.hours
    margin, rounding = (
        of_loop(np.bincount(block, offered * rows.margin)),
        PRICE * of_loop(np.bincount(block, offered)),
    )
    at_parent = ratio >= of_parent - RATIO
    held_down = at_parent | (np.append(totals, 0)[group] >= 1 - RATIO)
    held_up = np.isin(np.arange(len(ids)), parent[at_parent])
    too_low = (margin > rounding) & (ratio > 0) & (ratio < 1 - RATIO) & ~held_down
    yield from each(too_low, ids, "The block {} would gain from a higher ratio.")
    too_high = (margin < -rounding) & (ratio > least + RATIO) & ~held_up
    yield from each(too_high, ids, "The block {} would gain from a lower ratio.")

    with_descendants = np.zeros(len(ids))
    for member, gain in enumerate(np.bincount(block, _gain(rows)) + paid):
        while member >= 0:
            with_descendants[member] += gain
            member = parent[member]
    message = "The block {} loses money, with its descendants or its loop."
    yield from each(of_loop(with_descendants) < 0, ids, message)
