"""The rule `paper`: both stages of Beraldi et al., and the prices that follow."""

import numpy as np

from gridclear.auctions.beraldi.formulation import Formulation, in_money, in_price_units
from gridclear.auctions.beraldi.search import first_stage
from gridclear.auctions.order_book import Awards, OrderBook
from gridclear.auctions.prices import seller_prices
from gridclear.auctions.priority import second_stage
from gridclear.solve import Options


def clear_paper(book: OrderBook, alpha: float, method: str, options: Options) -> Awards:
    if method == "printed":
        scaled, unit = in_price_units(book, book.price)
        model = Formulation(scaled, alpha=alpha / unit, lowest_price=True, fill_in_order=True)
        outcome, first = model.solve(options)
        outcome = in_money(outcome, unit)
    else:
        outcome, first = first_stage(book, alpha, options)
    accepted, critical = second_stage(book, first, options)
    prices, purchase_price = seller_prices(book, accepted)
    selling = np.isfinite(prices)
    basis = np.where(selling, "highest accepted offer", "no sales: the purchase price")
    if not selling.any():
        # The first order is the best bid, or the best offer when there are no bids.
        purchase_price = float(book.price[0]) if len(book) else 0.0
        basis = np.full(
            len(prices), "no trade: the best order" if len(book) else "no order in reach"
        )
    prices = np.where(selling, prices, purchase_price)
    return Awards(outcome, first, accepted, critical, prices, basis, purchase_price, book.bid)
