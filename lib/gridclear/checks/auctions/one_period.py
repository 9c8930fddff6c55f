"""The rules `zonal`, `gme` and `paper`, which clear one period at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridclear.checks.auctions.market import (
    acceptance_faults,
    network_faults,
    out_of_turn,
    priorities,
    quantity_faults,
    trading,
    uniform_price_faults,
    welfare_faults,
)
from gridclear.checks.auctions.outcome import MW, PRICE, Outcome, Trades, each


def one_period_faults(auction: Any, outcome: Outcome) -> Iterator[str]:
    orders, faced = outcome.orders, prices_faced(auction, outcome.orders)
    yield from network_faults(auction, outcome, marginal_prices=auction.rule != "paper")
    if auction.rule == "zonal":
        yield from uniform_price_faults(orders, trading(orders))
    else:
        yield from quantity_faults(orders, trading(orders))
        yield from (_gme if auction.rule == "gme" else _paper)(auction, outcome, faced)
    reported = auction.awards["settlement_price"].to_numpy(float)
    wrong = (orders.accepted > 0) & ~(abs(reported - faced) <= PRICE)
    yield from each(wrong, orders.name, "The order {} is settled at the wrong price.")
    yield from welfare_faults(auction, outcome)


def prices_faced(auction: Any, orders: Trades) -> np.ndarray:
    """The price at which each order trades, if it does."""
    purchase_price = auction.purchase_price["price"].to_numpy(float)
    return np.where(_national(auction, orders), purchase_price[orders.period], orders.zonal_price)


def _national(auction: Any, orders: Trades) -> np.ndarray:
    """The bids that pay the purchase price."""
    exempt = orders.rows["pays_zonal"].to_numpy(bool) if auction.rule == "gme" else np.False_
    return (auction.rule != "zonal") & (orders.buys > 0) & ~exempt


def _gme(auction: Any, outcome: Outcome, faced: np.ndarray) -> Iterator[str]:
    """An order may be withdrawn for its minimum, and a bid rationed where no energy can reach."""
    orders, national = outcome.orders, _national(auction, outcome.orders)
    rationed = national & (orders.margin <= PRICE)
    most = orders.quantity * trading(orders) * ~rationed
    yield from acceptance_faults(orders, orders.buys * (orders.price - faced), 0 * most, most)
    demand = np.bincount(orders.period, national * orders.accepted)
    excess = np.bincount(orders.period, national * orders.accepted * (faced - orders.zonal_price))
    message = "The PUN of period {} is not the mean of the zonal prices."
    yield from each(abs(excess) > PRICE * demand, outcome.periods, message)


def _paper(auction: Any, outcome: Outcome, faced: np.ndarray) -> Iterator[str]:
    """Beraldi et al. (2004): (13), (14), (17) and (18). The ledger's check covers their (16)."""
    orders, accepted = outcome.orders, outcome.orders.accepted > 0
    sold = accepted & (orders.buys < 0)
    highest_offer = np.full(outcome.prices.shape, -np.inf)
    np.maximum.at(highest_offer, (orders.period[sold], orders.zone[sold]), orders.price[sold])
    wrong = np.isfinite(highest_offer) & (abs(outcome.prices - highest_offer) > PRICE)
    yield from each(wrong, outcome.node_name, "The price of {} is not its highest accepted offer.")
    too_low = orders.price < outcome.prices.max(axis=1)[orders.period] - PRICE
    message = "The bid {} is accepted below some zone's price."
    yield from each(accepted & (orders.buys > 0) & too_low, orders.name, message)
    queue = 2 * (orders.period * len(outcome.zones) + orders.zone) + (orders.buys > 0)
    price_rank, priority_rank = (
        np.unique(values, return_inverse=True)[1]
        for values in (-orders.buys * orders.price, priorities(orders))
    )
    rank = price_rank * len(queue) + priority_rank
    early = out_of_turn(queue, rank, orders.accepted > MW, orders.accepted < orders.quantity - MW)
    yield from each(early, orders.name, "The order {} trades before its turn.")
