"""The second stage of Beraldi et al. (2004), (25) to (41): ties go by priority.

The rule `zonal` uses it without `fill_in_order`, to choose among tied orders that have minimums.
"""

from contextlib import suppress
from dataclasses import replace

import cvxpy as cp
import numpy as np

from gridclear.auctions.constraints import merit_order_constraints, quantity_limits, transfers
from gridclear.auctions.order_book import TINY, OrderBook
from gridclear.auctions.transfers import SpareCapacity, least_flows
from gridclear.errors import InfeasibleError
from gridclear.solve import Options, solve


def second_stage(
    book: OrderBook, accepted: np.ndarray, options: Options, *, fill_in_order: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """The awards in order of priority, and which orders were critical. Bids go first."""
    accepted, critical = accepted.copy(), np.zeros(len(book), dtype=bool)
    exact = Options(options.solver, threads=options.threads)
    flows, waiting = None, _next_in_line(book, accepted, fill_in_order)
    for side in (book.bid, ~book.bid):
        rationed = np.isin(book.price, book.price[side & (accepted < book.quantity)])
        for price in dict.fromkeys(book.price[side & rationed & (accepted > 0)]):
            level = side & (book.price == price)
            if not (level & waiting).any():
                continue
            flows = least_flows(book, accepted) if flows is None else flows
            group = critical_orders(book, accepted, flows, level, fill_in_order)
            if group.any():
                critical |= group
                accepted[group] = reallocate(
                    book.take(group), accepted[group], flows, exact, fill_in_order
                )
                flows, waiting = None, _next_in_line(book, accepted, fill_in_order)
    return accepted, critical


def _next_in_line(book: OrderBook, accepted: np.ndarray, fill_in_order: bool) -> np.ndarray:
    unfilled = accepted < book.quantity
    return unfilled & (book.above(unfilled) == 0) if fill_in_order else unfilled


def critical_orders(
    book: OrderBook, accepted: np.ndarray, flows: np.ndarray, level: np.ndarray, fill_in_order: bool
) -> np.ndarray:
    """The orders of one side and price that could pass energy to each other.

    They are marginal in their own zones, and uncongested links join a zone where they have an
    award to another where they are not filled.
    """
    if fill_in_order:
        unfilled_above = book.above(~level & (accepted < book.quantity))
        accepted_below = book.below(~level & (accepted > 0))
        level = level & (unfilled_above == 0) & (accepted_below == 0)
    has = book.by_zone(level & (accepted > 0)) > 0
    wants = book.by_zone(level & (accepted < book.quantity)) > 0
    reach = SpareCapacity(book.links, flows).reach
    # A bid that gives way sends energy to the one that gains; between offers it goes back.
    passes = np.outer(has, wants) & (reach if book.bid[level].all() else reach.T)
    if fill_in_order:
        np.fill_diagonal(passes, False)
    return level & (passes.any(axis=0) | passes.any(axis=1))[book.zone]


def sharing_constraints(
    group: OrderBook, amount: cp.Variable, won: np.ndarray, flows: np.ndarray, fill_in_order: bool
) -> list[cp.Constraint]:
    """(26) to (30), or (32), (33) and (37) to (39): the ways to share a group's total award."""
    links, on = group.links, cp.Variable(len(group), boolean=True)
    spare = replace(links, forward=links.forward - flows, backward=links.backward + flows)
    return [
        *quantity_limits(group, amount, on),
        *(merit_order_constraints(group, amount, on) if fill_in_order else []),
        *transfers(spare, group.exports @ (amount - won)),  # summed over zones: (28), (37)
    ]


def reallocate(
    group: OrderBook, won: np.ndarray, flows: np.ndarray, options: Options, fill_in_order: bool
) -> np.ndarray:
    """(25), (31): each order in turn gets the most that the earlier ones leave."""
    size = len(group)
    amount = cp.Variable(size, nonneg=True)
    weight, kept = cp.Parameter(size), cp.Parameter(size)
    constraints = sharing_constraints(group, amount, won, flows, fill_in_order)
    problem = cp.Problem(cp.Maximize(weight @ amount), [*constraints, amount >= kept])

    def best(weights: np.ndarray) -> np.ndarray:
        weight.value = weights
        solve(problem, options)
        return group.snap(amount.value)

    # Without minimums any falling weights give the lexicographic order, however close they are.
    kept.value = np.zeros(size)
    shares = best(np.arange(size, 0, -1.0))
    if not group.minimum.any():
        return shares
    for turn, above in enumerate(group.previous):
        blocked = fill_in_order and above >= 0 and shares[above] < group.quantity[above]
        if shares[turn] < group.quantity[turn] and not blocked and shares[turn + 1 :].any():
            kept.value = np.where(np.arange(size) < turn, shares, 0)
            with suppress(InfeasibleError):  # only by rounding, as `shares` is feasible
                better = best((np.arange(size) == turn) * 1.0)
                shares = better if better[turn] > shares[turn] + TINY else shares
    return shares
