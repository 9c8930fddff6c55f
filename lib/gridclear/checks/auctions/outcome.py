"""An auction's reported tables, as arrays by order, block row and link."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

# Errors below these are rounding: in MW, as a share of the MW traded, and per MWh.
MW, SHARE, PRICE = 1e-4, 1e-7, 1e-5
SHOWN = 5


def each(broken: np.ndarray, label: Callable[[int], str] | pd.Index, message: str) -> Iterator[str]:
    """The message for the first few places that are `broken`."""
    for place in np.flatnonzero(broken)[:SHOWN]:
        yield message.format(label(place) if callable(label) else label[place])


class Outcome:
    """The reported `prices` by period and zone, and the orders and blocks that meet them.

    `orders` has a row for each order, at the mean price of its periods. `trades` has the orders
    with a row for each of their periods, and then any blocks.
    """

    def __init__(self, auction: Any):
        case = auction.case
        self.periods, self.zones = case.period_hours.index, pd.Index(case.zones)
        self.hours = case.period_hours.to_numpy(float)
        self.prices = np.full((len(self.periods), len(self.zones)), np.nan)
        self.prices[self.places(auction.prices)] = auction.prices["price"]
        self.orders = self._trades(case.orders, auction.awards["accepted"].to_numpy(float))
        self.trades, self.in_a_mean = [self.orders], np.zeros(len(self.periods), dtype=bool)
        if case.orders["minutes"].notna().any():
            self._spread_longer_orders()
        if len(case.blocks):
            ratio = case.blocks["id"].map(auction.blocks.set_index("id")["ratio"]).to_numpy(float)
            self.trades.append(
                self._trades(case.blocks, ratio * case.blocks["quantity"].to_numpy())
            )

    def _spread_longer_orders(self) -> None:
        """Each order goes on into the next period for as long as it has minutes left."""
        orders = self.orders
        row, period = np.arange(len(orders.rows)), orders.period
        left, rows, periods = orders.rows["minutes"].to_numpy(float) / 60, [], []
        while len(row):
            rows.append(row)
            periods.append(period)
            left = left - self.hours[period]
            goes_on = left > 1e-5
            self.in_a_mean[np.append(period[goes_on], period[goes_on] + 1)] = True
            row, period, left = row[goes_on], period[goes_on] + 1, left[goes_on]
        row, period = np.concatenate(rows), np.concatenate(periods)
        repeated = orders.rows.iloc[row].assign(period=self.periods[period])
        self.trades = [self._trades(repeated, orders.accepted[row])]
        hours = np.bincount(row, self.hours[period])
        mean = np.bincount(row, self.hours[period] * self.trades[0].zonal_price) / hours
        self.orders = replace(orders, hours=hours, zonal_price=mean)

    def period_of(self, table: pd.DataFrame) -> np.ndarray:
        return self.periods.get_indexer(table["period"]) if len(table) else np.zeros(0, int)

    def places(self, table: pd.DataFrame, zone: str = "zone") -> tuple[np.ndarray, np.ndarray]:
        """The numbers of each row's period and zone."""
        return self.period_of(table), self.zones.get_indexer(table[zone])

    def total(self, places: tuple[np.ndarray, np.ndarray], values: np.ndarray) -> np.ndarray:
        """Sums by period and zone."""
        node = np.ravel_multi_index(places, self.prices.shape)
        return np.bincount(node, values, self.prices.size).reshape(self.prices.shape).astype(float)

    def node_name(self, node: int) -> str:
        period, zone = divmod(node, len(self.zones))
        return f"{self.periods[period]}, {self.zones[zone]}"

    def _trades(self, rows: pd.DataFrame, accepted: np.ndarray) -> "Trades":
        period, zone = self.places(rows)
        buys = np.where(np.asarray(rows["side"]) == "bid", 1, -1)
        price, quantity = rows["price"].to_numpy(float), rows["quantity"].to_numpy(float)
        hours, zonal_price = self.hours[period], self.prices[period, zone]
        return Trades(rows, period, zone, buys, price, quantity, accepted, hours, zonal_price)


@dataclass(frozen=True)
class Trades:
    """Rows of `orders` or of `blocks`. `buys` is 1 or -1, and `accepted` is in MW."""

    rows: pd.DataFrame
    period: np.ndarray
    zone: np.ndarray
    buys: np.ndarray
    price: np.ndarray
    quantity: np.ndarray
    accepted: np.ndarray
    hours: np.ndarray
    zonal_price: np.ndarray

    @property
    def energy(self) -> np.ndarray:
        return self.accepted * self.hours

    @property
    def margin(self) -> np.ndarray:
        """The gain on each MWh at the zone's price."""
        return self.buys * (self.price - self.zonal_price)

    def name(self, place: int) -> str:
        return f"{self.rows['period'].iloc[place]}, {self.rows['id'].iloc[place]}"


def read_outcome(auction: Any) -> Outcome | str:
    """The outcome, or the reason why its tables cannot be checked."""
    if len(auction.awards) != len(auction.case.orders):
        return "The awards are not those of the case's orders."
    outcome = Outcome(auction)
    if not np.isfinite(outcome.prices).all():
        return "Some zone has no price."
    if not all(np.isfinite(trades.accepted).all() for trades in outcome.trades):
        return "Some order or block has no award."
    return outcome
