"""A checked order book, and the periods that can be cut from it."""

from dataclasses import replace
from datetime import datetime
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.case import Case, case_class, derive
from gridclear.cases.tables.schema import Column
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError

PURCHASE_ZONE = "PUN"
# Europe's floor and cap on day-ahead prices, in EUR/MWh.
FLOOR, CAP = -500.0, 4000.0
BY_PERIOD = ("orders", "links", "published_prices", "blocks", "borders", "flow_domain")
TABLES = (*BY_PERIOD, "conditions", "published_blocks")
# The columns that several tables have.
SIDE = Column(
    "side",
    "text",
    required=True,
    choices=("bid", "offer"),
    aliases=("buy_sell", "direction"),
    synonyms=(
        *((word, "bid") for word in ("buy", "purchase", "demand")),
        *((word, "offer") for word in ("sell", "sale", "supply", "ask")),
    ),
)
ZONE = Column("zone", "text", aliases=("bidding_zone", "bidding_area", "price_zone", "price_area"))


@case_class
class ZonalCase(Case):
    """A checked order book, in which every order, link and published price has its period.

    Vary it with `add`, `with_tables` or `dataclasses.replace`, or edit a table in place. It is
    checked again, and given its defaults, before it is cleared.

    Attributes
    ----------
    orders : DataFrame
        `period, id, side, zone, price, quantity, min_quantity, priority, pays_zonal, condition,
        minutes, neighbour`. Prices are per MWh, and quantities in MW.
    links : DataFrame
        `period, from_zone, to_zone, capacity, reverse_capacity`, in MW. With no rows at all,
        energy moves freely between the zones, within any `flow_domain`.
    period_hours : Series
        The length of each period, in their order.
    blocks, conditions, borders, flow_domain : DataFrame
        The tables that only the block auction takes.
    published_prices, published_blocks : DataFrame
        The market's own results, for comparison.
    zones : tuple of str
        Every zone that an order, a block or a link names.
    auction_rule : str or None
        The rule that the case names for `clear_auction`, if any.

    Examples
    --------
    >>> from gridclear.blocks import clear_blocks
    >>> from gridclear.zonal import read_zonal_case
    >>> case = read_zonal_case("one_block")
    >>> sunny = case.add("orders", side="offer", zone="A", price=0, quantity=80)
    >>> clear_blocks(sunny).prices["price"].tolist()
    [20.0]
    """

    notes: tuple[str, ...]
    zones: tuple[str, ...]
    period_hours: pd.Series
    orders: pd.DataFrame
    links: pd.DataFrame
    published_prices: pd.DataFrame
    blocks: pd.DataFrame
    conditions: pd.DataFrame
    borders: pd.DataFrame
    published_blocks: pd.DataFrame
    flow_domain: pd.DataFrame
    currency: str = ""
    auction_rule: str | None = None

    def __repr__(self) -> str:
        sizes = {
            "order": len(self.orders),
            "block": self.blocks["id"].nunique(),
            "condition": len(self.conditions),
            "zone": len(self.zones),
            "period": len(self.period_hours),
        }
        counts = ", ".join(f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in sizes.items() if n)
        return f"<{self.name} ({self.label}): {counts}>"

    def _repr_html_(self) -> str:
        case = self.checked()
        return f"<p>{escape(repr(case)[1:-1])}</p>{case.orders._repr_html_()}"

    def _tables(self) -> dict[str, pd.DataFrame | None]:
        minutes = (60 * pd.to_numeric(self.period_hours, errors="coerce")).round(9)
        lengths = minutes.rename_axis("period").reset_index(name="minutes")
        if minutes.nunique(dropna=False) == 1:  # so that a new period is as long as the others
            lengths = lengths[["minutes"]].head(1)
        return {name: getattr(self, name) for name in TABLES} | {"periods": lengths}

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"auction_rule": self.auction_rule}

    def _read(self, source: Source) -> "ZonalCase":
        from gridclear.cases.kinds.zonal import zonal_case  # the reader needs this class

        before = self._before
        _leave_out_removed(source, "periods", "period", "orders", before.period_hours.index)
        _leave_out_removed(source, "published_blocks", "id", "blocks", before.blocks["id"])
        new = zonal_case(source, known_zones=before.zones)
        if tuple(self.zones) not in (before.zones, new.zones):
            raise InputError(
                "zones follows from the names in orders, blocks and links. Edit those."
            )
        own = source.clean["orders"].drop(columns=[*new.orders, "granularity"], errors="ignore")
        return derive(new, orders=new.orders.join(own.reset_index(drop=True)))

    def _with_row(self, table: str, row: dict[str, Any]) -> pd.DataFrame:
        """A `period` with no offset is on the case's clock. A case of one period needs none."""
        periods = self.period_hours.index
        if table in BY_PERIOD and len(periods) == 1:
            row.setdefault("period", periods[0])
        if isinstance(periods, pd.DatetimeIndex) and isinstance(row.get("period"), str | datetime):
            time = pd.to_datetime(row["period"], format="ISO8601", errors="coerce")
            if time.tz is None:
                time = time.tz_localize(periods.tz, ambiguous="NaT", nonexistent="NaT")
            elif periods.tz:
                time = time.tz_convert(periods.tz)
            row["period"] = row["period"] if pd.isna(time) else time  # the reader names the fault
        if table == "flow_domain" and "period" not in row:  # the others have their periods by now
            return pd.concat(
                [self.flow_domain, pd.DataFrame(row | {"period": periods})], ignore_index=True
            )
        rows = super()._with_row(table, row)
        return _with_way_back(rows) if table == "links" and len(self.links) else rows

    @property
    def hours(self) -> float:
        """A period's length, or the shortest if they differ."""
        return float(self.period_hours.min())

    @property
    def coupling_tables(self) -> list[str]:
        """The names of this case's tables that only `clear_blocks` takes."""
        names = ("blocks", "conditions", "borders", "flow_domain")
        return [name for name in names if len(getattr(self, name))]

    @property
    def price_limits(self) -> tuple[float, float]:
        """The floor and the cap: Europe's, moved out as far as any order's price."""
        prices = pd.concat(table["price"] for table in (self.orders, self.blocks, self.borders))
        return min(FLOOR, prices.min()), max(CAP, prices.max())

    def periods_covered(self, orders: pd.DataFrame) -> np.ndarray:
        """How many periods each of these rows of `orders`, or of an auction's awards, lasts."""
        count, stated = np.ones(len(orders), dtype=int), orders["minutes"].notna().to_numpy()
        if stated.any():
            edges = np.append(0, 60 * self.period_hours.cumsum())
            first = self.period_hours.index.get_indexer(orders["period"][stated])
            ends = edges[first] + orders["minutes"].to_numpy()[stated]
            count[stated] = np.searchsorted(edges, ends - 1e-3) - first
        return count

    def in_each_period(self, orders: pd.DataFrame) -> pd.DataFrame:
        """Rows of `orders` or of awards, with a longer order repeated for each of its periods."""
        count, periods = self.periods_covered(orders), self.period_hours.index
        if (count == 1).all():
            return orders
        row = np.repeat(np.arange(len(orders)), count)
        later = np.arange(len(row)) - np.searchsorted(row, row)
        first = periods.get_indexer(orders["period"])
        return orders.iloc[row].assign(period=periods[first[row] + later])

    def without_flow_limits(self) -> "ZonalCase":
        """The same case with no limit on any link, and no flow-based domain."""
        case = self.checked()
        links = case.links.assign(capacity=np.inf, reverse_capacity=np.inf)
        return derive(case, links=links, flow_domain=case.flow_domain.head(0))

    def in_period(self, period: object) -> "ZonalCase":
        """One period of the case. It is refused if a block or a longer order ties it to another."""
        case = self.checked()
        periods = case.period_hours.index
        if not len(kept := periods[periods == period]):
            first, last = periods[[0, -1]]
            raise InputError(f"There is no period {period!r}. They run from {first} to {last}.")
        return in_periods(case, kept, f"period {period} to another, so clear them together.")


def _with_way_back(links: pd.DataFrame) -> pd.DataFrame:
    """As in a file, a last row with one limit gives the way back of a link that has only one."""
    new = links.iloc[-1]
    opposite = (links["from_zone"] == new["to_zone"]) & (links["to_zone"] == new["from_zone"])
    opposite &= pd.isna(new["period"]) | (links["period"] == new["period"])
    opposite &= pd.isna(new["reverse_capacity"])
    if (opposite & (links["capacity"] != links["reverse_capacity"]))[:-1].any():
        raise InputError(
            f"The link from {new['to_zone']} to {new['from_zone']} already has a reverse_capacity. "
            "Edit that, or for a parallel link give this row its own reverse_capacity."
        )
    return links.assign(reverse_capacity=links["reverse_capacity"].mask(opposite))


def _leave_out_removed(source: Source, table: str, column: str, owner: str, known: Any) -> None:
    """A period or a block that is gone takes with it the rows that only describe it."""
    if table in source.tables and column in (cells := source.tables[table].cells):
        owners = source.tables[owner].cells if owner in source.tables else pd.DataFrame()
        left = owners.get(column, pd.Series()).astype(str).unique()
        gone = cells[column].isin(known) & ~cells[column].astype(str).isin(left)
        source.tables[table] = replace(source.tables[table], cells=cells[~gone])


def in_periods(case: ZonalCase, kept: pd.Index, tied: str) -> ZonalCase:
    """Some periods of a checked case. `tied` ends the message if they cannot be cut out."""
    inside = {name: getattr(case, name)["period"].isin(kept) for name in BY_PERIOD}
    longer = case.in_each_period(case.orders[case.periods_covered(case.orders) > 1])
    cut = longer["period"].isin(kept).groupby(level=0).transform("nunique") > 1
    for order in longer.loc[cut, "id"].head(1):
        raise InputError(f"{order!r} ties {tied}")
    for name, ties in (
        ("orders", case.orders["condition"]),
        ("blocks", case.blocks["id"]),
        ("blocks", case.blocks["exclusive_group"]),
        ("blocks", case.blocks["loop"]),
        ("blocks", _furthest_ancestors(case.blocks)),
    ):
        if both := {*ties[inside[name]].dropna()} & {*ties[~inside[name]].dropna()}:
            raise InputError(f"{min(both)!r} ties {tied}")
    tables = {name: getattr(case, name)[rows] for name, rows in inside.items()}
    conditions, decisions = case.conditions, case.published_blocks
    tables["conditions"] = conditions[conditions["id"].isin(tables["orders"]["condition"])]
    tables["published_blocks"] = decisions[decisions["id"].isin(tables["blocks"]["id"])]
    tables = {name: table.reset_index(drop=True) for name, table in tables.items()}
    return derive(case, period_hours=case.period_hours.loc[kept], **tables)


def _furthest_ancestors(blocks: pd.DataFrame) -> pd.Series:
    parents, root = blocks.drop_duplicates("id").set_index("id")["parent"], blocks["id"]
    while (above := root.map(parents)).notna().any():
        root = above.fillna(root)
    return root
