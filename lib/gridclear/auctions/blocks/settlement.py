"""What each block and condition gains, forgoes or is owed at the prices."""

import numpy as np
import pandas as pd

from gridclear.auctions.blocks.book import IndexedCase
from gridclear.auctions.blocks.market import Allocation, BlockMarket
from gridclear.cases.kinds.zonal_case import ZonalCase

# A gain or a loss below this is rounding.
MONEY_ROUNDING = 1e-4


def accounts(
    case: ZonalCase, book: IndexedCase, allocation: Allocation, prices: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """The tables of blocks and of conditions, and all the side payments."""
    market, steps, is_in = book.market, book.market.steps, allocation.ratio > 0
    value, purchases = market.surplus(allocation)
    surplus = value - purchases @ prices
    forgone = np.where(is_in, 0, _forgone(market, is_in, surplus, prices))
    owned = np.bincount(steps.owner + 1, steps.size, market.count + 1)[1:]
    table = book.blocks.assign(
        ratio=allocation.ratio,
        surplus=surplus.round(6) + 0.0,
        status=np.select([is_in, forgone > 0], ["accepted", "paradoxically_rejected"], "rejected"),
        forgone=forgone.round(6),
        side_payment=_side_payments(market, surplus).round(6),
        energy=abs(market.blocks.profile).sum(axis=1) + owned,
    )
    shared = ["id", "ratio", "surplus", "status", "forgone", "side_payment"]
    terms = case.blocks.drop_duplicates("id")[["id", "side", "zone", "price"]]
    blocks = table[table["kind"] == "block"].astype({"id": "str"}).merge(terms)
    conditions = table[table["kind"] == "condition"].reset_index(drop=True)
    return (
        blocks[[*shared, "side", "zone", "price", "energy"]],
        conditions[[*shared, "fixed_cost", "energy"]],
        float(table["side_payment"].sum()),
    )


def _children_first(market: BlockMarket) -> np.ndarray:
    return np.argsort(-market.families.sum(axis=0), kind="stable")


def _side_payments(market: BlockMarket, surplus: np.ndarray) -> np.ndarray:
    """What each block loses, beyond what its descendants gain."""
    carried, payments = np.append(surplus, 0), np.zeros(market.count)
    for block in _children_first(market):
        payments[block] = -carried[block] if carried[block] < -MONEY_ROUNDING else 0
        carried[market.blocks.parent[block]] += max(carried[block], 0)
    return payments


def _forgone(
    market: BlockMarket, is_in: np.ndarray, surplus: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """What each block would gain with its best descendants, over what its group now gains.

    It is nothing for the child of a parent that is rightly rejected.
    """
    blocks, steps = market.blocks, market.steps
    in_the_money = steps.size * np.maximum(steps.sign * (steps.price - prices[steps.node]), 0)
    gain = blocks.value - blocks.profile @ prices
    gain += np.bincount(steps.owner + 1, in_the_money, market.count + 1)[1:]
    of_group = np.bincount(blocks.group + 1, market.families @ surplus)[blocks.group + 1]
    gain = np.append(gain - np.where(blocks.group >= 0, of_group, 0), 0)
    order = _children_first(market)
    for block in order:
        gain[blocks.parent[block]] += max(gain[block], 0)
    for block in order[::-1]:
        parent = blocks.parent[block]
        if gain[block] < MONEY_ROUNDING or (parent >= 0 and not is_in[parent] and not gain[parent]):
            gain[block] = 0
    return gain[:-1]
