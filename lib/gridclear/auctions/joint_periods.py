"""The rule `zonal` in periods that market splitting cannot clear alone, by the block auction's LP.

Those have an order that lasts several periods, a forced flow, or a border's orders. An order with a
minimum may trade at a loss under `zonal`, so the search is the one that allows side payments.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridclear.auctions.blocks.book import index_case
from gridclear.auctions.blocks.parts import joined, searched_parts
from gridclear.auctions.blocks.settlement import awarded
from gridclear.auctions.blocks.supporting_prices import SupportingPrices
from gridclear.auctions.order_book import Awards, OrderBook
from gridclear.auctions.prices import mean_price
from gridclear.cases.kinds.zonal_case import ZonalCase, in_periods
from gridclear.errors import InputError
from gridclear.solve import Options, Outcome


def joint_periods(case: ZonalCase, rule: str) -> pd.Index:
    """The periods that need the linear program. Any rule other than `zonal` refuses them."""
    orders, links = case.orders, case.links
    causes = {
        "an order that lasts several periods": case.in_each_period(
            orders[case.periods_covered(orders) > 1]
        ),
        "a limit below 0, which forces a flow": links[
            (links["capacity"] < 0) | (links["reverse_capacity"] < 0)
        ],
        "orders that stand for a neighbour": orders[orders["neighbour"].notna()],
    }
    periods, joint = case.period_hours.index, np.zeros(len(case.period_hours), dtype=bool)
    for cause, rows in causes.items():
        if len(rows) and rule != "zonal":
            raise InputError(
                f"Period {rows['period'].iloc[0]} of {case.name} has {cause}. The rule {rule} does "
                "not provide for that: use the rule zonal."
            )
        joint |= periods.isin(rows["period"].unique())
    return periods[joint]


class JointClearing:
    """Some `periods` of a case, cleared together. The time limit is for each of them."""

    def __init__(self, case: ZonalCase, periods: pd.Index, options: Options):
        if options.time_limit:
            options = replace(options, time_limit=options.time_limit * len(periods))
        some = in_periods(case, periods, "these periods to others.")
        book = index_case(some)
        parts = searched_parts(book, options, side_payments=True)
        allocation, prices, shadow = joined(book, parts, side_payments=True)
        energy, _ = awarded(some, book, allocation, prices, shadow)
        self._hours, self._accepted = some.period_hours, np.zeros(len(case.orders))
        self._accepted[case.orders["period"].isin(periods)] = energy / book.orders["hours"]
        self._prices, self._basis = (
            values[: len(periods) * len(case.zones)].reshape(len(periods), -1)
            for values in (prices, SupportingPrices(book.market, allocation).basis)
        )
        self._searches = {period: part.summary() for part in parts for period in part.periods}

    def awards(self, book: OrderBook, period: object) -> Awards:
        """One period's awards. A search's MIP gap is counted in the bound of its first period."""
        number, search = self._hours.index.get_loc(period), self._searches[period]
        accepted = book.snap(self._accepted[book.row] * self._hours.iloc[number])
        welfare, prices = book.welfare(accepted), self._prices[number]
        unproven = (search["bound"] - search["welfare"]) * (period == search["first_period"])
        outcome = Outcome(search["status"], welfare, welfare + unproven)
        index, nobody = mean_price(book, accepted, prices), np.zeros(len(book), dtype=bool)
        return Awards(
            outcome, accepted, accepted, nobody, prices, self._basis[number], index, nobody
        )
