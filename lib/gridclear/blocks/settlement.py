"""What each block and condition gains, forgoes or is owed at the prices."""

import numpy as np
import pandas as pd

from gridclear.blocks.book import Book
from gridclear.blocks.market import Allocation, Market
from gridclear.cases.kinds.zonal_case import ZonalCase

# A gain or a loss below this is rounding.
CRUMB = 1e-4


def accounts(
    case: ZonalCase, book: Book, allocation: Allocation, prices: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """The tables of blocks and of conditions, and all the side payments."""
    market, steps, is_in = book.market, book.market.steps, allocation.ratio > 0
    value, purchases = market.surplus(allocation)
    surplus = value - purchases @ prices
    forgone = np.where(is_in, 0, _forgone(market, is_in, surplus, prices))
    owned = np.bincount(steps.owner + 1, steps.size, market.count + 1)[1:]
    table = book.lumps.assign(
        ratio=allocation.ratio,
        surplus=surplus.round(6) + 0.0,
        status=np.select([is_in, forgone > 0], ["accepted", "paradoxically_rejected"], "rejected"),
        forgone=forgone.round(6),
        side_payment=_side_payments(market, surplus).round(6),
        energy=abs(market.lumps.profile).sum(axis=1) + owned,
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


def _children_first(market: Market) -> np.ndarray:
    return np.argsort(-market.families.sum(axis=0), kind="stable")


def _side_payments(market: Market, surplus: np.ndarray) -> np.ndarray:
    """What each lump loses, beyond what its descendants gain."""
    carried, payments = np.append(surplus, 0), np.zeros(market.count)
    for lump in _children_first(market):
        payments[lump] = -carried[lump] if carried[lump] < -CRUMB else 0
        carried[market.lumps.parent[lump]] += max(carried[lump], 0)
    return payments


def _forgone(
    market: Market, is_in: np.ndarray, surplus: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """What each lump would gain with its best descendants, over what its group now gains.

    It is nothing for the child of a parent that is rightly rejected.
    """
    lumps, steps = market.lumps, market.steps
    in_the_money = steps.size * np.maximum(steps.sign * (steps.price - prices[steps.node]), 0)
    gain = lumps.value - lumps.profile @ prices
    gain += np.bincount(steps.owner + 1, in_the_money, market.count + 1)[1:]
    of_group = np.bincount(lumps.group + 1, market.families @ surplus)[lumps.group + 1]
    gain = np.append(gain - np.where(lumps.group >= 0, of_group, 0), 0)
    order = _children_first(market)
    for lump in order:
        gain[lumps.parent[lump]] += max(gain[lump], 0)
    for lump in order[::-1]:
        parent = lumps.parent[lump]
        if gain[lump] < CRUMB or (parent >= 0 and not is_in[parent] and not gain[parent]):
            gain[lump] = 0
    return gain[:-1]
