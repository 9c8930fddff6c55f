"""A commitment market's schedule, as tables with a row for each period."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from gridclear.errors import suggest
from gridclear.results.display import Result

# The entries of `energy_account`, one of which a component's receipts join.
ACCOUNTS = ("load_payment", "energy_revenue", "congestion_rent")
POSITIONS = ["requirement", "element", "period", "party", "quantity", "account", "charged"]
NO_POSITIONS = pd.DataFrame(columns=POSITIONS)


@dataclass(frozen=True, eq=False, repr=False)
class _ByPeriod:
    def head(self, periods: int) -> Self:
        """The first periods alone."""
        return replace(self, **_head(vars(self), periods))


def _head(part: Any, periods: int) -> Any:
    if isinstance(part, dict):
        return {name: _head(each, periods) for name, each in part.items()}
    return part.head(periods) if hasattr(part, "head") else part


def stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Periods-by-names tables as the columns of one long table."""
    return pd.DataFrame({name: table.stack() for name, table in tables.items()}).reset_index()


@dataclass(frozen=True, eq=False)
class Activity(_ByPeriod):
    """What a component did. `activity["charge"]` is one of its `quantities`, by period and name.

    `injection`, `reserve`, its `ten_minute` part, `cost` and each of the reserve `products` have a
    column for each name and bus.
    """

    injection: pd.DataFrame
    reserve: pd.DataFrame
    ten_minute: pd.DataFrame
    cost: pd.DataFrame
    account: str
    made_whole: bool
    quantities: dict[str, pd.DataFrame] = field(default_factory=dict)
    products: dict[str, pd.DataFrame] = field(default_factory=dict)

    def __getitem__(self, quantity: str) -> pd.DataFrame:
        if quantity not in self.quantities:
            raise KeyError(f"No quantity {quantity!r}. {suggest(str(quantity), self.quantities)}")
        return self.quantities[quantity]

    @property
    def names(self) -> pd.Index:
        return self.injection.columns.get_level_values("name")

    @property
    def buses(self) -> pd.Index:
        return self.injection.columns.get_level_values("bus")

    def table(self) -> pd.DataFrame:
        """One row for each period and name."""
        return stacked(self.quantities)

    def last(self) -> pd.Series:
        """The last period's values, by quantity and name."""
        rows = {name: table.iloc[-1] for name, table in self.quantities.items()}
        return pd.concat(rows) if rows else pd.Series(dtype=float)


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(_ByPeriod, Result):
    """Who runs and who is served. Every table but `positions` has a row for each period.

    Attributes
    ----------
    on, output, reserve, ten_minute
        By unit: 1 or 0, and then MW. `ten_minute` is the fast part of `reserve`.
    served, shed
        MW of load, by bus.
    flows
        MW by AC line, positive from `from_bus` to `to_bus`.
    losses
        MW lost by AC line, half at each end. `flows` are then those at mid-line. None if lossless.
    products
        For each reserve product, the MW that each unit holds, whether it is on or off. `reserve` is
        then all the upward reserve of the units that are on.
    components
        What `storage`, `dc_lines` and users' own components did, by name.
    added_cost
        By party: its share of what a user added to `model.cost`.
    positions
        The `quantity` that each `party` supplies in each `period` to each `element` of a user's
        `requirement`. It is negative for what the party uses, such as permits. If it is `charged`,
        the party trades it with the requirement's `account`.
    """

    on: pd.DataFrame
    output: pd.DataFrame
    reserve: pd.DataFrame
    ten_minute: pd.DataFrame
    served: pd.DataFrame
    shed: pd.DataFrame
    flows: pd.DataFrame
    components: dict[str, Activity] = field(default_factory=dict)
    added_cost: pd.DataFrame = field(default_factory=pd.DataFrame)
    positions: pd.DataFrame = field(default_factory=NO_POSITIONS.copy)
    losses: pd.DataFrame | None = None
    products: dict[str, pd.DataFrame] = field(default_factory=dict)
    _chart = "commitment.output_chart"

    def head(self, periods: int) -> Self:
        kept = self.positions["period"].isin(self.on.index[:periods])
        return replace(super().head(periods), positions=self.positions[kept])

    def table(self) -> pd.DataFrame:
        """One row for each period and unit."""
        return stacked(
            {name: getattr(self, name) for name in ("on", "output", "reserve", "ten_minute")}
        )

    def product_table(self) -> pd.DataFrame:
        """`period, product, unit, quantity`, wherever a unit or a store holds a reserve product."""
        held = self.products, *(each.products for each in self.components.values())
        rows = [
            table.set_axis(table.columns.get_level_values(0).rename("unit"), axis=1)
            .stack()
            .reset_index(name="quantity")
            .assign(product=product)
            for products in held
            for product, table in products.items()
        ]
        columns = ["period", "product", "unit", "quantity"]
        table = pd.concat(rows or [pd.DataFrame(columns=columns)])[columns]
        return table[table["quantity"] != 0].sort_values("period", kind="stable", ignore_index=True)

    def _main_table(self) -> pd.DataFrame:
        return self.output

    def __repr__(self) -> str:
        return f"<Schedule of {self.on.shape[1]} units in {len(self.on)} periods, in MW>"
