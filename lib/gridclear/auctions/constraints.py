"""Constraints that the auctions' MILPs share, numbered as in Beraldi et al. (2004)."""

import cvxpy as cp
import numpy as np

from gridclear.auctions.links import Links
from gridclear.auctions.order_book import OrderBook


def quantity_limits(book: OrderBook, amount: cp.Expression, on: cp.Variable) -> list[cp.Constraint]:
    """(26), (32): an order is rejected, or between its minimum and its quantity."""
    return [amount >= cp.multiply(book.minimum, on), amount <= cp.multiply(book.quantity, on)]


def merit_order_constraints(
    book: OrderBook, amount: cp.Variable, on: cp.Variable
) -> list[cp.Constraint]:
    """(17), (18): an order trades only when the one above it in its zone is filled."""
    later = np.flatnonzero(book.previous >= 0)
    earlier = book.previous[later]
    return [amount[earlier] >= cp.multiply(book.quantity[earlier], on[later])] if len(later) else []


def transfers(links: Links, exports: cp.Expression) -> list[cp.Constraint]:
    """(27), (33): flows within the limits carry each zone's net export."""
    if not len(links.start):
        return [exports == 0]
    flow = cp.Variable(len(links.start), bounds=[-links.backward, links.forward])
    return [exports == links.exports @ flow]
