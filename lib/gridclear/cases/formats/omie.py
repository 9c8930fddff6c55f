"""The Iberian market operator's files: aggregate bid curves, and a day's marginal prices.

Old curve files are in cents per kWh, and are converted. Where the market split, the link's capacity
is Portugal's matched net import. A price file gives its day on Madrid's clock.
"""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.formats.reading import checked, folded, opens_with, refuse
from gridclear.cases.formats.translation import real
from gridclear.cases.tables.schema import Column, Schema, alike
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, is_filled, read_table
from gridclear.cases.tables.times import read_times
from gridclear.errors import InputError, suggest

CLOCK = "Europe/Madrid"
SIDES = {"c": "bid", "v": "offer"}
# Curve files do not state their unit. Those in cents per kWh end in 2010, with this price cap.
LAST_YEAR_IN_CENTS, CAP_IN_CENTS = 2010, 18.03
ROUNDING = 0.05  # quantities have one decimal
HEADERS = {
    "period": "hora|periodo",
    "date": "fecha",
    "zone": "pais",
    "side": "tipooferta",
    "quantity": "(energia|potencia)compraventa",
    "price": "preciocompraventa",
    "state": "ofertada.*",
    "kind": "tipologia.*",
    "border": "frontera",
    "import_capacity": "capacidadimportacion",
    "imports": "ocupacionimportacion",
    "export_capacity": "capacidadexportacion",
    "exports": "ocupacionexportacion",
}
DATED = (Column("date", "period", required=True), Column("period", "text", required=True))
SIDE = Column("side", "text", required=True, choices=tuple(SIDES))
CURVES = Schema(
    "curves",
    (
        *DATED,
        SIDE,
        Column("zone", "text", required=True, choices=("mi", "es", "pt")),
        Column("quantity", required=True, minimum=0),
        Column("price", required=True),
        Column("state", "text", required=True, choices=("o", "c")),
        Column("kind", "text"),
    ),
)
LISTED = Schema(
    "marginalpdbc",
    alike("year month day period", "integer", required=True) + alike("pt es", required=True),
)


def is_omie_curves(path: Path) -> bool:
    return opens_with(path, rb"tipo.?oferta")


def is_omie_prices(path: Path) -> bool:
    return opens_with(path, rb"(^|[\r\n])\W*(precio marginal|marginalpdbc)")


def periods_of(day: pd.Timestamp, minutes: int) -> pd.DatetimeIndex:
    """The times at which the periods of a day begin, on Madrid's clock."""
    ends = (time.tz_localize(CLOCK) for time in (day, day + pd.Timedelta(days=1)))
    return pd.date_range(*ends, freq=f"{minutes}min", inclusive="left", unit="us", name="period")


def read_dated_table(path: Path, schema: Schema) -> tuple[pd.DataFrame, int]:
    """A table with the time at which each row `begins`, and the minutes in its periods.

    Periods are numbered through each day, or written as H2Q3 for a quarter of an hour.
    """
    table = checked(read_table(path), schema, HEADERS, day_first=True)
    parts = table["period"].str.extract(r"(?i)^H(\d+)Q([1-4])$").astype(float)
    number = pd.to_numeric(table["period"], errors="coerce").fillna(4 * parts[0] + parts[1] - 4)
    message = "{value} is not a period from 1 to 100."
    refuse(path, ~number.isin(range(1, 101)), "period", message, table)
    minutes = 15 if number.max() > 25 or parts[0].notna().any() else 60
    begins = table["date"].dt.tz_localize(CLOCK) + (number - 1) * pd.Timedelta(minutes=minutes)
    return table.assign(period=number.astype(int), begins=begins.dt.as_unit("us")), minutes


def read_omie_curves(path: Path, *, matched: bool = False) -> Source:
    """A curve file as a zonal case in EUR/MWh: the orders as offered, or only those `matched`."""
    table, minutes = read_dated_table(path, CURVES)
    overrun = table["begins"].dt.date != table["date"].dt.date
    refuse(path, overrun, "period", "the day has no period {value}.", table)
    if minutes < 60 or table["date"].nunique() > 1:
        table["period"] = table["begins"]
    notes = []
    if table["date"].max().year <= LAST_YEAR_IN_CENTS and table["price"].max() <= CAP_IN_CENTS:
        table["price"] = (10 * table["price"]).round(6)
        notes.append("OMIE's prices of this date are in cents per kWh. They are shown in EUR/MWh.")
    table = table.assign(side=table["side"].map(SIDES), zone=table["zone"].str.upper())
    was_matched = table["state"] == "c"
    exchange = table["kind"].str.match(r"(?i)(imp|exp)", na=False)
    matched = matched or bool((was_matched | exchange).all() and was_matched.any())
    if matched and not was_matched.any():
        raise InputError(f"{path} has no orders flagged as matched (C).")
    notes.append(
        "These are the orders that OMIE flags as matched."
        if matched
        else "These are the orders as offered. OMIE removes offers whose complex conditions fail, "
        "and the file omits those conditions, so these curves can cross below the published price."
    )
    # An exchange with a neighbour is a result of the coupled auction, so it is never offered.
    border = table.groupby(["period", "zone", "side", "kind"], dropna=False)["state"]
    flows = exchange & (border.transform("max") == "c")
    if flows.any():
        notes.append("Imports and exports are kept as OMIE matched them, at the file's prices.")
    orders = table[(was_matched == matched) | flows]
    frames = {"orders": orders[["period", "side", "zone", "price", "quantity"]]}
    if len(published := _marginal_prices(table[~exchange])):
        frames["published_prices"] = published
    if minutes < 60:
        frames["periods"] = pd.DataFrame({"minutes": [minutes]})
    if {"ES", "PT"} <= set(orders["zone"]):
        frames["links"] = _link(table[was_matched], orders["period"].unique())
        notes.append("Where the market split, the link has the capacity that OMIE's match filled.")
    return real(path, frames, notes)


def _link(matched: pd.DataFrame, periods: Iterable[object]) -> pd.DataFrame:
    """The file gives no capacity. But a split market's link is congested, at Portugal's net import.

    Where the exchange is among the matched orders, that import is 0, and those orders carry it.
    """
    portugal = matched[matched["zone"] == "PT"]
    bought = portugal["quantity"].where(portugal["side"] == "bid", -portugal["quantity"])
    imports = bought.groupby(portugal["period"]).sum().round(6).reindex(periods, fill_value=0)
    limits = {"capacity": imports.clip(lower=0), "reverse_capacity": (0 - imports).clip(lower=0)}
    return pd.DataFrame(limits).reset_index().assign(from_zone="ES", to_zone="PT")


def _marginal_prices(table: pd.DataFrame) -> pd.DataFrame:
    """The price that the matched orders show in each period and zone, as the file states none.

    It is that of the cheapest matched bid if that was only partly matched, and otherwise that of
    the most expensive matched offer.
    """
    place = ["period", "zone"]
    levels = table.pivot_table("quantity", [*place, "side", "price"], "state", "sum")
    levels = levels.reindex(columns=["c", "o"]).dropna(subset="c").reset_index()
    offers = levels[levels["side"] == "offer"].groupby(place).tail(1)
    bids = levels[levels["side"] == "bid"].groupby(place).head(1)
    setting = pd.concat([offers, bids[bids["c"] < bids["o"] - ROUNDING]])
    return setting.groupby(place, as_index=False)["price"].max()


def read_omie_prices(path: Path, zone: str = "ES") -> pd.Series:
    """A day's prices in EUR/MWh for `ES` or `PT`, by the time at which each period begins.

    Times carry their zone, so a day has its true 23, 24 or 25 hours.
    """
    if zone.upper() not in ("ES", "PT"):
        raise InputError(f"OMIE has no zone {zone!r}. {suggest(zone, ('ES', 'PT'))}")
    raw = read_table(path)
    assert raw.grid is not None
    read = _listed if opens_with(path, b"marginalpdbc") else _tabled
    days, prices = read(raw, raw.grid, zone.lower())
    if days.isna().all():
        raise InputError(f"{path} does not give the date of its prices, as 22/10/2020.")
    day = days.dropna().iloc[0]
    hours, quarters = periods_of(day, 60), periods_of(day, 15)
    if len(prices) not in (len(hours), len(quarters)):
        raise InputError(
            f"{path} has {len(prices)} prices, but {day:%Y-%m-%d} has {len(hours)} hours."
        )
    times = hours if len(prices) == len(hours) else quarters
    return prices.round(6).set_axis(times).rename("price")


def _tabled(raw: RawTable, grid: pd.DataFrame, zone: str) -> tuple[pd.Series, pd.Series]:
    """The report with a title row, and then a row for each series and a column for each period."""
    labels = grid[0].map(folded)
    ours = labels.str.contains("preciomarginal") & (
        labels.str.contains("portugu") == (zone == "pt")
    )
    if not ours.any():
        raise InputError(f"{raw.file} has no row 'Precio marginal' for the zone {zone.upper()}.")
    row = ours.idxmax()
    last = grid.loc[row].map(is_filled).iloc[::-1].idxmax()
    cells = grid.loc[[row], 1:last].rename(columns=lambda position: str(position + 1))
    comma = cells.loc[row].str.contains(",").any()  # as prices in cents have three decimals
    raw = replace(raw, cells=cells, grid=None, decimal_comma=comma)
    prices = checked(raw, Schema("prices", (), others=Column("price", required=True))).loc[row]
    titles = pd.Series(grid.loc[:row].to_numpy().ravel())
    return read_times(titles, True)["time"], prices * (10 if "centkwh" in labels[row] else 1)


def _listed(raw: RawTable, grid: pd.DataFrame, zone: str) -> tuple[pd.Series, pd.Series]:
    """The `marginalpdbc` file, whose rows have no header, and end at a star."""
    names, first = [column.name for column in LISTED.columns], grid[0].str.strip()
    body = grid[first.str.isdigit().cummax() & (first != "*")]
    cells = body.reindex(columns=range(len(names)), fill_value="").set_axis(names, axis=1)
    table = checked(replace(raw, cells=cells, grid=None), LISTED).sort_values("period")
    days = pd.to_datetime(table[names[:3]], errors="coerce")
    stray = (table["period"] != np.arange(len(table)) + 1) | (days != days.iloc[0])
    message = "the file must have each period of one day, from 1."
    refuse(raw.file, stray[stray].head(1), "period", message)
    return days, table[zone]
