"""The rule `zonal`: greatest welfare, with every order at its own zone's marginal price."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from gridclear.auctions.constraints import quantity_limits, transfers
from gridclear.auctions.market_splitting import split_market
from gridclear.auctions.order_book import Awards, OrderBook
from gridclear.auctions.prices import choose_prices, highest, lowest, mean_price, own_limits
from gridclear.auctions.priority import second_stage
from gridclear.auctions.transfers import SpareCapacity, least_flows
from gridclear.solve import Options, Outcome, solve


def clear_zonal(book: OrderBook, options: Options) -> Awards:
    splitting = split_market(book)
    first = accepted = splitting.accepted
    outcome = Outcome("optimal", book.welfare(first), book.welfare(first))
    critical = np.zeros(len(book), dtype=bool)
    if book.below_minimum(first).any():
        outcome, first = _with_minimums(book, options)
        accepted, critical = second_stage(book, first, options, fill_in_order=False)
        reach = SpareCapacity(book.links, least_flows(book, accepted)).reach
        # An order at its minimum cannot fall and one that is out cannot rise: neither is marginal.
        can_rise = (accepted < book.quantity) & (accepted >= book.minimum)
        floor, ceiling = own_limits(book, can_rise, accepted > book.minimum)
        covers_offers = book.highest_price(~book.bid & (accepted > 0))
        floor = np.maximum(floor, np.minimum(covers_offers, highest(ceiling, reach)))
        if np.isinf(floor).all() and np.isinf(ceiling).all():
            floor = book.highest_price(book.bid)
    else:
        reach = splitting.spare.reach
        floor, ceiling = own_limits(book, accepted < book.quantity, accepted > 0)
    prices, basis = choose_prices(lowest(floor, reach), highest(ceiling, reach), reach)
    index = mean_price(book, accepted, prices)
    nobody = np.zeros(len(book), dtype=bool)
    return Awards(outcome, first, accepted, critical, prices, basis, index, nobody)


def _with_minimums(book: OrderBook, options: Options) -> tuple[Outcome, np.ndarray]:
    """An integer program chooses the orders that trade. The splitting then settles their ties."""
    amount = cp.Variable(len(book), bounds=[0, book.quantity])
    lumpy = np.flatnonzero(book.minimum > 0)
    on = cp.Variable(len(lumpy), boolean=True)
    constraints = [
        *quantity_limits(book.take(lumpy), amount[lumpy], on),
        *transfers(book.links, book.exports @ amount),
    ]
    problem = cp.Problem(cp.Maximize(book.sign * book.price @ amount), constraints)
    outcome = solve(problem, options, start={amount: 0, on: 0})
    out = np.zeros(len(book), dtype=bool)
    out[lumpy] = on.value == 0
    # Each chosen order becomes two: its minimum, at a price that always trades, and the rest.
    chosen = np.flatnonzero(~out)
    parts = book.take(np.tile(chosen, 2))
    firm = np.arange(len(parts)) < len(chosen)
    parts = replace(
        parts,
        price=np.where(firm, parts.sign * (1 + abs(book.price).max()), parts.price),
        quantity=np.where(firm, parts.minimum, parts.quantity - parts.minimum),
    )
    accepted = np.zeros(len(book))
    accepted[chosen] = split_market(parts).accepted.reshape(2, -1).sum(axis=0)
    accepted = book.snap(accepted)
    welfare = book.welfare(accepted)
    bound = welfare if outcome.status == "optimal" else outcome.bound
    return Outcome(outcome.status, welfare, bound), accepted
