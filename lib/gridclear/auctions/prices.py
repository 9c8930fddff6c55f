"""Marginal prices: the range that supports an outcome, and the rule that picks within it.

A zone that can send more energy to another is not the cheaper of the two. So a floor under one
zone's price holds for all that can send to it, and a ceiling for all that it can send to.
"""

import numpy as np

from gridclear.auctions.order_book import OrderBook

# A price, or a loss for each MWh, that is smaller than this is a solver's rounding.
ROUNDING = 1e-7


def lowest(floor: np.ndarray, reach: np.ndarray) -> np.ndarray:
    return np.where(reach, floor, -np.inf).max(axis=1)


def highest(ceiling: np.ndarray, reach: np.ndarray) -> np.ndarray:
    return np.where(reach.T, ceiling, np.inf).min(axis=1)


def own_limits(
    book: OrderBook, can_rise: np.ndarray, can_fall: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The floor and the ceiling that each zone's own orders put on its price."""
    floor = book.highest_price(np.where(book.bid, can_rise, can_fall))
    return floor, book.lowest_price(np.where(book.bid, can_fall, can_rise))


def choose_prices(
    low: np.ndarray, high: np.ndarray, reach: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each zone's price and its basis: the lowest of its range, or failing that the highest.

    A zone that no order reaches takes the mean of the other zones' prices.
    """
    prices = low
    for _ in low:
        prices = highest(np.where(np.isfinite(prices), prices, high), reach)
        prices = lowest(np.where(np.isfinite(prices), prices, -np.inf), reach)
    known = np.isfinite(prices)
    basis = np.select(
        [low >= high, np.isfinite(low), known],
        ["marginal order", "lowest of a range", "highest of a range"],
        "no order in reach",
    )
    return np.where(known, prices, prices[known].mean() if known.any() else 0.0), basis


def mean_price(book: OrderBook, accepted: np.ndarray, prices: np.ndarray) -> float:
    """Zonal prices weighted by accepted bids without `pays_zonal`, or by all, or else equally."""
    for which in (book.national, book.bid):
        demand = book.by_zone(accepted * which)
        if demand.any():
            return float(np.average(prices, weights=demand))
    return float(prices.mean())


def seller_prices(book: OrderBook, accepted: np.ndarray) -> tuple[np.ndarray, float]:
    """(13), (16): each zone's highest accepted offer, and the purchase price that pays them all.

    A zone that sells nothing gets minus infinity. With no trade the purchase price is 0, by (24).
    """
    prices = book.highest_price(~book.bid & (accepted > 0))
    sold = book.by_zone(accepted * ~book.bid)
    selling = sold > 0
    if not selling.any():
        return prices, 0.0
    return prices, float(np.average(prices[selling], weights=sold[selling]))
