"""The Iberian market operator's files: aggregate bid curves, and a day's marginal prices."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from gridclear.cases.formats.omie_text import (
    CLOCK,
    Rows,
    beginnings,
    digits,
    folded,
    iso_date,
    read_dated_table,
    read_rows,
)
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import decode
from gridclear.errors import InputError, suggest

# Curve files do not state their unit. Those in cents per kWh end in 2010, with this price cap.
LAST_YEAR_IN_CENTS, CAP_IN_CENTS = 2010, 18.03
ROUNDING = 0.05  # quantities have one decimal
LISTED = ("marginalpdbc", "marginalpdbcpt")  # the Spanish and the Portuguese copy are alike
HEADERS = {
    "period": "hora|periodo",
    "date": "fecha",
    "zone": "pais",
    "side": "tipo oferta",
    "quantity": "(energia|potencia) compra.venta",
    "price": "precio compra.venta",
    "state": "ofertada.*",
    "kind": "tipologia.*",
}
CURVES = Schema(
    "curves",
    (
        Column("period", "integer", required=True, minimum=1, maximum=100),
        Column("date", "period", required=True),
        Column("zone", "text", required=True),
        Column("side", "text", required=True, choices=("c", "v")),
        Column("quantity", required=True, minimum=0),
        Column("price", required=True),
        Column("state", "text", required=True, choices=("o", "c")),
        Column("kind", "text"),
    ),
)


def _opening(path: Path) -> str:
    if not path.is_file():
        return ""
    try:
        return folded(decode(path)[:2000])
    except InputError:
        return ""


def is_omie_curves(path: Path) -> bool:
    return "tipo oferta" in _opening(path)


def is_omie_prices(path: Path) -> bool:
    return bool(re.search(r'^"?(precio marginal|marginalpdbc)', _opening(path), re.MULTILINE))


def read_omie_curves(path: Path, *, matched: bool = False) -> Source:
    """A curve file as a zonal case in EUR/MWh: the orders as offered, or only those `matched`."""
    table, quarters = read_dated_table(path, CURVES, HEADERS, "Tipo Oferta")
    if quarters or table["date"].nunique() > 1:
        table["period"] = beginnings(table, quarters=quarters)
    notes = []
    if table["date"].max().year <= LAST_YEAR_IN_CENTS and table["price"].max() <= CAP_IN_CENTS:
        table["price"] = (10 * table["price"]).round(6)
        notes.append("OMIE's prices of this date are in cents per kWh. They are shown in EUR/MWh.")
    table["side"] = table["side"].map({"c": "bid", "v": "offer"})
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
    if quarters:
        frames["periods"] = pd.DataFrame({"minutes": [15]})
    if {"ES", "PT"} <= set(orders["zone"]):
        frames["links"] = _link(table[was_matched], orders["period"].unique())
        notes.append("Where the market split, the link has the capacity that OMIE's match filled.")
    source = Source.of(str(path), frames, notes)
    source.label = "real"
    return source


def _link(matched: pd.DataFrame, periods: Iterable[object]) -> pd.DataFrame:
    """The file gives no capacity. But a split market's link is full, with Portugal's net import.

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
    the dearest matched offer.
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
    rows = read_rows(path)
    listed = any(folded(row[0]) in LISTED for row in rows.values())
    date, cells, scale = (_listed if listed else _tabled)(path, rows, zone.upper())
    prices = pd.to_numeric(pd.Series(cells), errors="coerce")
    for place in prices.index[~(prices.abs() < float("inf"))]:
        raise InputError(f"{path}, {place}: {cells[place]!r} is not a price.")
    day = pd.to_datetime(date, format="%Y-%m-%d", errors="coerce")
    if pd.isna(day):
        raise InputError(f"{path} does not give the date of its prices, as 22/10/2020.")
    begins, ends = day.tz_localize(CLOCK), (day + pd.Timedelta(days=1)).tz_localize(CLOCK)
    hours = (ends - begins) // pd.Timedelta(hours=1)
    if len(prices) not in (hours, 4 * hours):
        raise InputError(f"{path} has {len(prices)} prices, but {date} has {hours} hours.")
    times = pd.date_range(begins, ends, periods=len(prices) + 1, name="period")[:-1]
    return (scale * prices).round(6).set_axis(times).rename("price")


def _tabled(path: Path, rows: Rows, zone: str) -> tuple[str, dict[str, str], float]:
    """The report with a title row, and then a row for each series and a column for each period."""
    priced = {n: folded(row[0]) for n, row in rows.items() if "precio marginal" in folded(row[0])}
    found = [n for n, label in priced.items() if ("portugu" in label) == (zone == "PT")]
    if not found:
        raise InputError(f"{path} has no row 'Precio marginal' for the zone {zone}.")
    number, row = found[0], rows[found[0]]
    while not row[-1]:
        row.pop()
    titles = [cell for n, above in rows.items() if n < number for cell in above]
    dates = [iso_date(cell) for cell in titles if iso_date(cell) != cell]
    cells = {f"row {number}, column {k}": digits(cell) for k, cell in enumerate(row[1:], 2)}
    return "".join(dates[:1]), cells, 10.0 if "cent/kwh" in priced[number] else 1.0


def _listed(path: Path, rows: Rows, zone: str) -> tuple[str, dict[str, str], float]:
    """The `marginalpdbc` file: year, month, day, period, Portugal's price and Spain's."""
    column = 5 if zone == "PT" else 6
    body = {n: row for n, row in rows.items() if folded(row[0]) not in (*LISTED, "*")}
    if not body:
        raise InputError(f"{path} has no prices.")
    day = body[min(body)][:3]
    for period, (number, row) in enumerate(body.items(), 1):
        if len(row) < 6 or row[:4] != [*day, str(period)]:
            raise InputError(f"{path}, row {number}: period {period} of the day should be here.")
    cells = {f"row {n}, column {column}": row[column - 1] for n, row in body.items()}
    return "-".join(day), cells, 1.0
