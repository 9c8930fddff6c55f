"""The rule `zonal`: greatest welfare, with every order at its own zone's marginal price."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from gridclear.auctions.constraints import quantity_limits, transfers
from gridclear.auctions.market_splitting import split_market
from gridclear.auctions.order_book import Awards, OrderBook
from gridclear.auctions.prices import (
    ROUNDING,
    choose_prices,
    highest,
    lowest,
    mean_price,
    own_limits,
)
from gridclear.auctions.priority import second_stage
from gridclear.auctions.ties import TiedOrders, share_ties
from gridclear.auctions.transfers import SpareCapacity, least_flows
from gridclear.solve import Options, Outcome, solve


def clear_zonal(book: OrderBook, options: Options) -> Awards:
    splitting = split_market(book)
    accepted, nobody = splitting.accepted, np.zeros(len(book), dtype=bool)
    critical = nobody
    outcome = Outcome("optimal", book.welfare(accepted), book.welfare(accepted))
    if book.below_minimum(accepted).any():
        outcome, accepted, critical = _with_minimums(book, options)
        reach = SpareCapacity(book.links, least_flows(book, accepted)).reach
        # An order at its minimum cannot fall, and a rejected one cannot rise: neither is marginal.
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
    accepted = _pro_rata(book, accepted, prices)
    index = mean_price(book, accepted, prices)
    return Awards(outcome, accepted, accepted, critical, prices, basis, index, nobody)


def _pro_rata(book: OrderBook, accepted: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """The awards with ties shared. An order with a minimum stays accepted or rejected."""
    at_price = abs(book.price - prices[book.zone]) <= ROUNDING
    at_price &= (accepted >= book.minimum) & (book.quantity > book.minimum)
    tied = book.take(at_price)
    if len(set(zip(tied.bid, tied.price, strict=True))) == len(tied):
        return accepted
    size, period = tied.quantity - tied.minimum, np.zeros(len(tied))
    abroad = np.zeros(len(tied), dtype=bool)
    orders = TiedOrders(period, tied.zone, tied.sign, tied.price, tied.priority, size, abroad)
    bought = tied.by_zone(tied.sign * (accepted[at_price] - tied.minimum))
    shares, _ = share_ties(orders, bought, book.links, least_flows(book, accepted), prices)
    accepted = accepted.copy()
    accepted[at_price] = tied.minimum + shares
    return book.snap(accepted)


def _with_minimums(book: OrderBook, options: Options) -> tuple[Outcome, np.ndarray, np.ndarray]:
    """A MILP chooses the orders that trade. Among those of one price, priority then decides."""
    amount = cp.Variable(len(book), bounds=[0, book.quantity])
    has_minimum = np.flatnonzero(book.minimum > 0)
    on = cp.Variable(len(has_minimum), boolean=True)
    constraints = [
        *quantity_limits(book.take(has_minimum), amount[has_minimum], on),
        *transfers(book.links, book.exports @ amount),
    ]
    problem = cp.Problem(cp.Maximize(book.sign * book.price @ amount), constraints)
    outcome = solve(problem, options, start={amount: 0, on: 0})
    is_in = np.ones(len(book), dtype=bool)
    is_in[has_minimum] = on.value > 0.5
    first = _split_among(book, is_in)
    by_priority, critical = second_stage(book, first, options, fill_in_order=False)
    accepted = _split_among(book, (by_priority > 0) | (book.minimum == 0))
    welfare = book.welfare(accepted)
    bound = welfare if outcome.status == "optimal" else outcome.bound
    return Outcome(outcome.status, welfare, bound), accepted, critical


def _split_among(book: OrderBook, is_in: np.ndarray) -> np.ndarray:
    """Market splitting among some orders, each of which gets at least its minimum."""
    # Each order becomes two: its minimum, at a price that always trades, and the rest.
    chosen = np.flatnonzero(is_in)
    parts = book.take(np.tile(chosen, 2))
    firm = np.arange(len(parts)) < len(chosen)
    parts = replace(
        parts,
        price=np.where(firm, parts.sign * (1 + abs(book.price).max()), parts.price),
        quantity=np.where(firm, parts.minimum, parts.quantity - parts.minimum),
    )
    accepted = np.zeros(len(book))
    accepted[chosen] = split_market(parts).accepted.reshape(2, -1).sum(axis=0)
    return book.snap(accepted)
