"""An order book, the links between its zones, and the prices that its market published."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.kinds.grid import lookalike
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import plain_header
from gridclear.errors import InputError

PURCHASE_ZONE = "PUN"
ORDERS = Schema(
    "orders",
    (
        Column("period", "period"),
        Column("id", "text"),
        Column("side", "text", required=True, choices=("bid", "offer")),
        Column("zone", "text", required=True),
        Column("price", required=True),
        Column("quantity", required=True, minimum=0),
        Column("min_quantity", default=0.0, minimum=0),
        Column("priority"),
        Column("pays_zonal", "flag", default=False),
    ),
)
LINKS = Schema(
    "links",
    (
        Column("period", "period"),
        Column("from_zone", "text", required=True),
        Column("to_zone", "text", required=True),
        Column("capacity", default=np.inf, minimum=0),
        Column("reverse_capacity", minimum=0),
    ),
)
PUBLISHED = Schema(
    "published_prices",
    (
        Column("period", "period"),
        Column("zone", "text", required=True),
        Column("price", required=True),
    ),
)


@dataclass(frozen=True)
class ZonalCase:
    """A checked order book, in which every order, link and published price has its period.

    With no `links` at all, energy moves freely between the zones. `hours` is a period's length.
    """

    name: str
    label: str
    notes: tuple[str, ...]
    zones: tuple[str, ...]
    hours: float
    orders: pd.DataFrame
    links: pd.DataFrame
    published_prices: pd.DataFrame

    def without_flow_limits(self) -> "ZonalCase":
        """The same case with no limit on any link."""
        return replace(self, links=self.links.assign(capacity=np.inf, reverse_capacity=np.inf))

    def in_period(self, period: object) -> "ZonalCase":
        """One period of the case."""
        orders = self.orders[self.orders["period"] == period]
        if orders.empty:
            first, last = self.orders["period"].agg(["min", "max"])
            raise InputError(f"There is no period {period!r}. They run from {first} to {last}.")
        return replace(self, orders=orders)


def read_zonal_case(case: CaseLike | ZonalCase) -> ZonalCase:
    """Read and check `orders`, with `links` and `published_prices` where the case has them."""
    if isinstance(case, ZonalCase):
        return case
    source = open_case(case)
    orders = source.table(ORDERS)
    links = source.table(LINKS, required=False)
    published = source.table(PUBLISHED, required=False)
    source.finish()
    orders = _check_orders(source, orders)
    source.finish()
    periods = pd.Index(orders["period"].unique(), name="period").sort_values()
    zones = tuple(sorted({*orders["zone"], *links["from_zone"], *links["to_zone"]}))
    _check_zones(source, set(orders["zone"]), links)
    links = _check_links(source, links, periods)
    published = _check_published(source, published, periods, zones)
    source.finish()
    hours = _period_hours(source, periods)
    notes = tuple(source.notes)
    return ZonalCase(source.name, source.label, notes, zones, hours, orders, links, published)


def _check_orders(source: Source, orders: pd.DataFrame) -> pd.DataFrame:
    if orders["period"].isna().all():
        orders = orders.assign(period=1)
    message = "a period is needed, as other rows have one."
    source.reject(ORDERS, orders["period"].isna(), "period", message)
    by_row = "row" + orders.index.to_series().astype(str)
    orders = orders.assign(id=orders["id"].fillna(by_row))
    message = "{value} is repeated: an earlier order of the same period has this id."
    source.reject(ORDERS, orders.duplicated(["period", "id"]), "id", message, orders)
    excess = orders["min_quantity"] > orders["quantity"]
    source.reject(ORDERS, excess, "min_quantity", "{value} is above the order's quantity.", orders)
    return orders.reset_index(drop=True)


def _check_zones(source: Source, trading: set[str], links: pd.DataFrame) -> None:
    """Energy may pass through a zone with no orders, unless its name looks like a mistake."""
    start, end = links["from_zone"], links["to_zone"]
    linked = {*start, *end}
    if not linked:
        if len(trading) > 1:
            source.note("There are no links, so energy moves freely between the zones.")
        return
    for zone in sorted(trading - linked):
        source.note(f"No link reaches the zone {zone!r}, so it trades alone.")
    for zone in sorted(linked - trading):
        neighbours = {*end[start == zone], *start[end == zone]}
        meant = _meant_for(zone, sorted(trading - neighbours), linked, len(neighbours) == 1)
        if meant is None:
            source.note(f"The zone {zone!r} has links but no orders.")
            continue
        message = (
            f"no order is in the zone {zone!r}. Did you mean {meant!r}? If it is a zone of its "
            "own, give it an order with a quantity of 0."
        )
        for column in ("from_zone", "to_zone"):
            source.reject(LINKS, links[column] == zone, column, message)


def _meant_for(zone: str, trading: list[str], linked: set[str], dead_end: bool) -> str | None:
    """The trading zone that a name in links misspells, where there is good evidence of one.

    Real names can be alike, as SUD and CSUD are. So likeness counts only beside another sign:
    no link reaches the trading zone, or the name is a dead end, whose link can carry nothing.
    """
    name = plain_header(zone)
    for other in trading:
        if plain_header(other) == name:
            return other
    stranded = lookalike(zone, (other for other in trading if other not in linked), 0.6)
    if stranded or not dead_end:
        return stranded
    # Letters swapped, dropped or added. One changed letter is how Zone A differs from Zone B.
    swapped = (other for other in trading if sorted(plain_header(other)) == sorted(name))
    resized = (other for other in trading if len(other) != len(zone))
    return lookalike(zone, swapped, 0.6) or lookalike(zone, resized, 0.85)


def _check_links(source: Source, links: pd.DataFrame, periods: pd.Index) -> pd.DataFrame:
    """Links with both limits, and a row for each period."""
    if links.empty:
        return links.astype({"period": periods.dtype})
    start, end = links["from_zone"], links["to_zone"]
    source.reject(LINKS, start == end, "to_zone", "the link's ends are one zone.")
    if not source.has_column(LINKS, "capacity"):
        source.problems.append(f"{source.file(LINKS)}: the column capacity is missing.")
    pair = pd.Series(list(map(frozenset, zip(start, end, strict=True))), links.index)
    always = links["period"].isna()
    message = "another row joins these zones in every period. Give each row its period."
    source.reject(LINKS, ~always & pair.isin(set(pair[always])), "period", message)
    parallel = links.assign(pair=pair).duplicated(["period", "pair"])
    for zones in pair[parallel].unique():
        source.notes.append(
            "Several rows join {!r} and {!r}: they are parallel links, whose limits add up. For "
            "one link with two limits, use one row with reverse_capacity.".format(*sorted(zones))
        )
    links = links.assign(reverse_capacity=links["reverse_capacity"].fillna(links["capacity"]))
    dated = _in_periods(source, LINKS, links[~always], periods)
    repeated = periods.to_frame(index=False).merge(links[always].drop(columns="period"), "cross")
    links = pd.concat([dated, repeated], ignore_index=True)
    for period in periods.difference(links["period"]):
        source.notes.append(f"Period {period} has no links, so each zone trades alone in it.")
    return links


def _check_published(
    source: Source, prices: pd.DataFrame, periods: pd.Index, zones: tuple[str, ...]
) -> pd.DataFrame:
    if len(periods) == 1 and prices["period"].isna().all():
        prices = prices.assign(period=periods[0])
    blank = prices["period"].isna()
    source.reject(PUBLISHED, blank, "period", "a period is needed here.")
    message = "{value} is repeated: an earlier row has the same period and zone."
    source.reject(PUBLISHED, prices.duplicated(["period", "zone"]), "zone", message, prices)
    known = prices["zone"].isin([*zones, PURCHASE_ZONE])
    for zone in prices.loc[~known, "zone"].unique():
        source.notes.append(f"Published prices for {zone!r} are not used: there is no such zone.")
    return _in_periods(source, PUBLISHED, prices[known & ~blank], periods)


def _in_periods(
    source: Source, schema: Schema, table: pd.DataFrame, periods: pd.Index
) -> pd.DataFrame:
    """The rows whose period has orders. A table that shares no period with them is a mistake."""
    used = table["period"].astype(object).isin(set(periods))
    if len(table) and not used.any() and schema is LINKS:
        message = "no order has the period {value}, or that of any other row here."
        source.reject(schema, ~used.head(1), "period", message, table)
    elif not used.all():
        source.notes.append(
            f"{(~used).sum()} rows of {schema.name} are not used: their periods have no orders."
        )
    table = table[used]
    return table.assign(period=periods[periods.get_indexer(table["period"].astype(object))])


def _period_hours(source: Source, periods: pd.Index) -> float:
    """An hour, or the largest part of one that divides every step between timestamps."""
    if not isinstance(periods, pd.DatetimeIndex):
        return 1.0
    steps = (periods - periods[0]).total_seconds().to_numpy().round().astype(int)
    seconds = int(np.gcd.reduce([3600, *steps]))
    if seconds < 3600:
        source.notes.append(f"The timestamps make each period {seconds / 60:g} minutes long.")
    return seconds / 3600
