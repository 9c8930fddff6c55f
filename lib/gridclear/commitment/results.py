"""A schedule and its prices, as tables with a row for each period."""

from dataclasses import dataclass, fields, replace
from typing import Self

import pandas as pd


@dataclass(frozen=True, eq=False)
class _ByPeriod:
    def head(self, periods: int) -> Self:
        """The first periods alone."""
        return replace(self, **{f.name: getattr(self, f.name).head(periods) for f in fields(self)})


def stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Periods-by-names tables as the columns of one long table."""
    return pd.DataFrame({name: table.stack() for name, table in tables.items()}).reset_index()


@dataclass(frozen=True, eq=False)
class Schedule(_ByPeriod):
    """Who runs and who is served, in MW. `ten_minute` is the fast part of `reserve`.

    The first four tables have a column for each unit, `served` and `shed` for each bus, and
    `flows` for each line.
    """

    on: pd.DataFrame
    output: pd.DataFrame
    reserve: pd.DataFrame
    ten_minute: pd.DataFrame
    served: pd.DataFrame
    shed: pd.DataFrame
    flows: pd.DataFrame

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
    """

    energy: pd.DataFrame
    slack: pd.Series
    reserve: pd.Series
    ten_minute: pd.Series
    lines: pd.DataFrame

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
