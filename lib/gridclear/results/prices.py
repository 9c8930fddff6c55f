"""A commitment market's prices, as tables with a row for each period."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gridclear.errors import InputError, suggest
from gridclear.results.display import Result
from gridclear.results.schedule import Schedule, stacked

RESERVES = ("ten_minute", "reserve")
NO_BINDING = pd.DataFrame(columns=["period", "line", "outage", "flow", "limit", "price"])
NO_DEMAND = pd.DataFrame(columns=["period", "product", "zone", "quantity", "price"])


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Prices(Result):
    """The prices of one schedule. Change them with `dataclasses.replace`, as a pricing rule does.

    Attributes
    ----------
    energy
        The nodal price (LMP) per MWh, by period and bus.
    reserves
        The price of each reserve product per MW held for an hour, by period and bus. Unless the
        case names its products, `reserve` is thirty-minute reserve or the only product. A faster
        product's price includes that of any slower one which it serves.
    products
        `period, product, zone, price`: what a product is paid anywhere in each reserve zone.
    reserve_demand
        `period, product, zone, quantity, price`: what one more MW of each demand would cost.
    lines
        What one more MW of each line's limits would save in an hour, by period and line.
    binding
        `period, line, outage, flow, limit, price`: each limit of a line or an interface that has a
        shadow price. `outage` is empty for the intact network, and otherwise `flow` is the flow
        after it. Where several outages give the same limit, one of them is named.
    loss
        The part of `energy` that is due to marginal losses, or None. `parts()` has all three.
    requirements
        The price of each constraint that a user added and that ties parties together or limits
        flows: a Series by element of the constraint, per unit as it was written.
    demand
        The MW served by period and bus, which weights the system prices.
    slack, reserve, ten_minute
        The system prices by period: demand-weighted means of `energy` and `reserves`.
        `replace(prices, reserve=...)` moves that product's price at every bus by the same amount.
        With named products, `reserve` and `ten_minute` are the highest of their prices.
    """

    energy: pd.DataFrame
    reserves: dict[str, pd.DataFrame]
    lines: pd.DataFrame
    demand: pd.DataFrame
    requirements: dict[str, pd.Series] = field(default_factory=dict)
    currency: str = ""
    binding: pd.DataFrame = field(default_factory=NO_BINDING.copy)
    loss: pd.DataFrame | None = None
    reserve_demand: pd.DataFrame = field(default_factory=NO_DEMAND.copy)
    zones: dict[str, pd.Index] = field(default_factory=dict)  # the buses of each reserve zone
    _chart = "commitment.system_price_chart"

    def __init__(
        self,
        energy: pd.DataFrame,
        reserves: dict[str, pd.DataFrame],
        lines: pd.DataFrame,
        demand: pd.DataFrame,
        requirements: dict[str, pd.Series] | None = None,
        currency: str = "",
        binding: pd.DataFrame = NO_BINDING,
        loss: pd.DataFrame | None = None,
        reserve_demand: pd.DataFrame = NO_DEMAND,
        zones: dict[str, pd.Index] | None = None,
        **system: Any,
    ):
        vars(self).update(energy=energy, reserves=dict(reserves), lines=lines, demand=demand)
        vars(self).update(requirements=requirements or {}, currency=currency, zones=zones or {})
        vars(self).update(binding=binding, loss=loss, reserve_demand=reserve_demand)
        for name, mean in system.items():
            if name == "slack":
                raise InputError("slack is computed from energy. Change energy, and leave it out.")
            if name not in reserves:
                known = [*reserves, *self.__dataclass_fields__]
                raise InputError(f"Prices have no table {name!r}. {suggest(name, known)}")
            if np.ndim(mean) and np.shape(mean) != (len(demand),):
                raise InputError(f"{name} needs one price for each of the {len(demand)} periods.")
            self.reserves[name] = reserves[name].add(mean - self._mean(reserves[name]), axis=0)

    @classmethod
    def zero(cls, schedule: Schedule, currency: str = "") -> "Prices":
        """Prices of 0, laid out for a schedule."""
        by_bus, by_line = (
            pd.DataFrame(0.0, each.index, each.columns)
            for each in (schedule.served, schedule.flows)
        )
        reserves = {name: by_bus.copy() for name in schedule.products or RESERVES}
        return cls(by_bus, reserves, by_line, schedule.served, currency=currency)

    @property
    def slack(self) -> pd.Series:
        """The system price of energy: the nodal prices, weighted by the demand served."""
        return self._mean(self.energy)

    @property
    def reserve(self) -> pd.Series:
        return self._reserve("reserve")

    @property
    def ten_minute(self) -> pd.Series:
        return self._reserve("ten_minute")

    def _reserve(self, name: str) -> pd.Series:
        if name in self.reserves:
            return self._mean(self.reserves[name])
        return pd.concat(self.reserves, axis=1).max(axis=1)

    @property
    def products(self) -> pd.DataFrame:
        zones = self.zones or {"system": self.energy.columns}
        paid = {
            (product, zone): table[buses].min(axis=1)
            for product, table in self.reserves.items()
            for zone, buses in zones.items()
        }
        table = pd.concat(paid, axis=1, names=["product", "zone"])
        return table.stack(["product", "zone"]).reset_index(name="price")

    def parts(self) -> pd.DataFrame:
        """`period, bus, energy, congestion, loss`, which add up to the nodal price.

        `energy` is the system price, so the other two are 0 on average over the load.
        """
        loss = 0 * self.energy if self.loss is None else self.loss
        energy = (0 * self.energy).add(self.slack, axis=0)
        congestion = (self.energy - energy - loss).round(7) + 0.0
        return stacked({"energy": energy, "congestion": congestion, "loss": loss})

    def with_loss(self, loss: pd.DataFrame) -> "Prices":
        """The prices with this loss component, which may be measured from any reference bus."""
        return replace(self, loss=loss.sub(self._mean(loss), axis=0) + 0.0)

    def _mean(self, by_bus: pd.DataFrame) -> pd.Series:
        weights = self.demand.reindex_like(by_bus).to_numpy(float).clip(0)
        weights = np.where(weights.any(axis=1, keepdims=True), weights, 1)
        mean = (by_bus.to_numpy(float) * weights).sum(axis=1) / weights.sum(axis=1)
        return pd.Series(mean.round(9) + 0.0, by_bus.index)

    def reserves_by_bus(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The prices of ten-minute and of thirty-minute reserve, each laid out like `energy`."""
        return self.reserves["ten_minute"], self.reserves["reserve"]

    def of_requirement(self, name: str, elements: Any) -> np.ndarray:
        """The prices of some elements of a user's constraint. Any that a rule leaves out are 0."""
        given = self.requirements.get(name, pd.Series())
        return given.reindex(elements, fill_value=0.0).to_numpy(float)

    def head(self, periods: int) -> "Prices":
        """The first periods alone."""
        tables = {name: getattr(self, name).head(periods) for name in ("energy", "lines", "demand")}
        reserves = {name: table.head(periods) for name, table in self.reserves.items()}
        for name in ("binding", "reserve_demand"):
            rows = getattr(self, name)
            tables[name] = rows[rows["period"].isin(tables["energy"].index)]
        loss = None if self.loss is None else self.loss.head(periods)
        return replace(self, reserves=reserves, loss=loss, **tables)

    def table(self) -> pd.DataFrame:
        """One row for each period and bus."""
        return stacked({"price": self.energy})

    def system(self) -> pd.DataFrame:
        """The system prices by period, and as `congestion` the range of the nodal prices.

        A named product has its highest price, as it may be bought in one zone alone.
        """
        congestion = self.energy.max(axis=1) - self.energy.min(axis=1)
        prices = {name: getattr(self, name) for name in ("slack", *RESERVES)}
        prices |= {k: table.max(axis=1) for k, table in self.reserves.items() if k not in RESERVES}
        return pd.DataFrame(prices).assign(congestion=congestion)

    def _main_table(self) -> pd.DataFrame:
        return self.system()

    def __repr__(self) -> str:
        periods, buses = self.energy.shape
        return f"<Prices of {periods} periods at {buses} {'bus' if buses == 1 else 'buses'}>"
