"""Prices for surplus power and for a shortage of reserve, with which a market always clears."""

from collections.abc import Iterator

import numpy as np

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.model.component import Component
from gridclear.results.schedule import Activity


class Imbalance(Component):
    """At each bus, the MW of `surplus` that is absorbed, and of `reserve_shortage`.

    Both are for load's account. With no `shortage_price`, it stands in for no reserve.
    """

    name, account, most = "imbalance", "load_payment", 0.0

    def __init__(self, case: CommitmentCase, surplus_price: float, shortage_price: float | None):
        super().__init__(case, case.load.columns, case.load.columns)
        plenty = 2 * (case.hourly("p_max").clip(0).sum(axis=1) + case.load.abs().sum(axis=1))
        plenty = plenty.to_numpy() + (0 if case.reserve is None else case.reserve.to_numpy())
        surplus = self.variable("surplus", 0, plenty)
        self.injection, hourly = -surplus, surplus_price * surplus
        self.prices = {"surplus": surplus_price}
        if shortage_price is not None:
            self.reserve = self.variable("reserve_shortage", 0, plenty)
            self.prices["reserve_shortage"] = shortage_price
            hourly += shortage_price * self.reserve
        self.cost = self.per_period(hourly)

    def check(self, done: Activity) -> Iterator[str]:
        amounts = {
            "surplus": -done.injection.to_numpy(),
            "reserve_shortage": done.reserve.to_numpy(),
        }
        if min(each.min() for each in amounts.values()) < -1e-6:
            yield "it supplies power, or takes up reserve."
        hourly = sum(price * amounts[name] for name, price in self.prices.items())
        due = self.case.weighted_hours[: len(done.cost), None] * hourly
        if not np.allclose(done.cost, due, atol=1e-3):
            yield "its cost is not that of its surplus and its shortage."
