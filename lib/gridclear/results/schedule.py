"""A schedule and its prices, as tables with a row for each period."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from gridclear.errors import suggest

# The entries of `energy_account`, and the sign with which a component's receipts join each.
ACCOUNTS = {"load_payment": -1, "energy_revenue": 1, "congestion_rent": 1}


@dataclass(frozen=True, eq=False)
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

    `injection`, `reserve`, its `ten_minute` part and `cost` have a column for each name and bus.
    """

    injection: pd.DataFrame
    reserve: pd.DataFrame
    ten_minute: pd.DataFrame
    cost: pd.DataFrame
    account: str
    made_whole: bool
    quantities: dict[str, pd.DataFrame] = field(default_factory=dict)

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


@dataclass(frozen=True, eq=False)
class Schedule(_ByPeriod):
    """Who runs and who is served, in MW. `ten_minute` is the fast part of `reserve`.

    The first four tables have a column for each unit, `served` and `shed` for each bus, and
    `flows` for each AC line. `components` has what `storage`, `dc_lines` and users' own did.
    """

    on: pd.DataFrame
    output: pd.DataFrame
    reserve: pd.DataFrame
    ten_minute: pd.DataFrame
    served: pd.DataFrame
    shed: pd.DataFrame
    flows: pd.DataFrame
    components: dict[str, Activity] = field(default_factory=dict)

    def table(self) -> pd.DataFrame:
        """One row for each period and unit."""
        return stacked(
            {name: getattr(self, name) for name in ("on", "output", "reserve", "ten_minute")}
        )

    def _repr_html_(self) -> str:
        return str(self.output.round(1)._repr_html_())


@dataclass(frozen=True, eq=False)
class Prices(_ByPeriod):
    """Prices per MWh, or per MW held for an hour.

    `energy` is by bus, and `slack` is its mean weighted by demand. `reserve` is the price of
    thirty-minute reserve, or of the only product. `ten_minute` includes it, as fast reserve
    counts toward both requirements. `lines` is what one more MW of each limit would save.
    Where islands hold their own reserve, its prices are weighted means too, and
    `reserves_by_bus` has each island's.
    """

    energy: pd.DataFrame
    slack: pd.Series
    reserve: pd.Series
    ten_minute: pd.Series
    lines: pd.DataFrame
    # By bus, how far an island's `ten_minute` and `reserve` prices lie from the mean.
    offsets: dict[str, pd.DataFrame] = field(default_factory=dict)

    def reserves_by_bus(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The prices of ten-minute and of thirty-minute reserve, each laid out like `energy`."""
        zero = pd.DataFrame(0.0, self.energy.index, self.energy.columns)
        fast, slow = (
            self.offsets.get(name, zero).add(getattr(self, name), axis=0)
            for name in ("ten_minute", "reserve")
        )
        return fast, slow

    def table(self) -> pd.DataFrame:
        """One row for each period and bus."""
        return stacked({"price": self.energy})

    def system(self) -> pd.DataFrame:
        """The slack-bus and reserve prices, and the congestion cost (29)."""
        congestion = self.energy.max(axis=1) - self.energy.min(axis=1)
        prices = {name: getattr(self, name) for name in ("slack", "ten_minute", "reserve")}
        return pd.DataFrame(prices).assign(congestion=congestion)

    def _repr_html_(self) -> str:
        return str(self.system().round(2)._repr_html_())


def slack_price(energy: pd.DataFrame, served: pd.DataFrame) -> pd.Series:
    """The nodal prices of each period, weighted by the demand served."""
    weights = served.clip(lower=0)
    return ((energy * weights).sum(axis=1) / weights.sum(axis=1)).fillna(energy.mean(axis=1))
