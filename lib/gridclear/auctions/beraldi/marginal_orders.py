"""The paper's model for the few orders near the margin, under one price threshold.

No bid here is below any offer, so (14) always holds. What sellers receive is linear: each offer
is paid its own price, and on entering it lifts the energy before it in its merit order by the step
between their prices. One product is left, purchase price times volume.
"""

from typing import Any

import numpy as np

from gridclear.auctions.beraldi.formulation import add_transfers, in_money, in_price_units, prove
from gridclear.auctions.order_book import OrderBook, dot
from gridclear.solve import Options, Outcome
from gridclear.solve.scip import Model, hurry, quicksum


def solve_margin(
    book: OrderBook, lower: np.ndarray, upper: np.ndarray, alpha: float, options: Options
) -> tuple[Outcome, np.ndarray]:
    """The best awards between `lower` and `upper`. Raises if there are none."""
    offer, full = ~book.bid, lower >= book.quantity
    book, unit = in_price_units(book, book.price[offer & (upper > 0)])
    free = np.flatnonzero((upper > 0) & ~full)
    fixed = book.quantity * full
    scip = Model()
    amount = {i: scip.addVar(lb=lower[i], ub=upper[i]) for i in free}
    # Bids set no price, so a merit order of them with no minimums fills from the top unaided.
    has_minimums = book.by_zone(book.bid * book.minimum)[book.zone] > 0
    switched = free[(offer | has_minimums)[free]]
    on = {i: scip.addVar(vtype="B", lb=int(lower[i] > 0)) for i in switched}
    for i in switched:
        scip.addCons(amount[i] >= book.minimum[i] * on[i])
        scip.addCons(amount[i] <= upper[i] * on[i])
        if (above := book.previous[i]) in amount:
            scip.addCons(amount[above] >= book.quantity[above] * on[i])

    def total(weights: np.ndarray) -> Any:
        return quicksum(weights[i] * amount[i] for i in free if weights[i]) + dot(weights, fixed)

    zones = range(book.links.nodes)
    add_transfers(scip, book.links, [total(-book.sign * (book.zone == k)) for k in zones])

    # Volume is counted in parts of the most that can trade, to keep the product well scaled.
    most = upper[offer].sum()
    volume = scip.addVar(lb=min(book.least_volume / most, 1), ub=1)
    scip.addCons(most * volume == total(offer * 1.0))
    lift = offer * (book.price - book.price[book.previous]) * book.above(book.quantity)
    receipts = total(offer * book.price) + dot(lift, full) + quicksum(lift[i] * on[i] for i in on)
    paid = scip.addVar(lb=None)
    scip.addCons(most * paid == receipts)
    prices = book.price[offer & (upper > 0)]
    purchase_price = scip.addVar(lb=prices.min(), ub=prices.max())
    scip.addCons(purchase_price * volume >= paid)

    values = book.sign * book.price + alpha / unit * offer
    scip.setObjective(total(values) - purchase_price, "maximize")
    scip.setParam("nlp/disable", True)  # so that awards are vertices, free of numerical noise
    hurry(scip)
    outcome = prove(scip, book.take(offer & (upper > 0)), options)
    accepted = fixed.copy()
    accepted[free] = [round(scip.getVal(amount[i]), 6) for i in free]
    accepted[switched] *= [round(scip.getVal(on[i])) for i in switched]
    return in_money(outcome, unit), book.refill(book.snap(accepted))
