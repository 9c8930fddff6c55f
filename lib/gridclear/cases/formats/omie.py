"""The Iberian market operator's files: aggregate bid curves, and a day's marginal prices."""

import re
import unicodedata
from pathlib import Path

import pandas as pd

from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, decode
from gridclear.errors import InputError, suggest

CLOCK = "Europe/Madrid"
# Curve files do not state their unit. Those in cents per kWh end in 2010, with this price cap.
LAST_YEAR_IN_CENTS, CAP_IN_CENTS = 2010, 18.03
HEADERS = {
    "period": "hora|periodo",
    "date": "fecha",
    "zone": "pais",
    "side": "tipo oferta",
    "quantity": "(energia|potencia) compra.venta",
    "price": "precio compra.venta",
    "state": "ofertada.*",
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
    ),
)
Rows = dict[int, list[str]]


def _rows(path: Path) -> Rows:
    """The cells of each line that has any, by line number."""
    lines = enumerate(decode(path).splitlines(), 1)
    rows = {number: [cell.strip(' "') for cell in re.split(";|\t", line)] for number, line in lines}
    return {number: row for number, row in rows.items() if any(row)}


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()


def _digits(cell: str) -> str:
    """A Spanish number, such as 3.922,0, with a decimal point and no grouping."""
    spanish = re.fullmatch(r"-?(\d+|\d{1,3}(\.\d{3})+)(,\d+)?", cell)
    return cell.replace(".", "").replace(",", ".") if spanish else cell


def _period_number(cell: str) -> str:
    quarter = re.fullmatch(r"H(\d+)Q([1-4])", cell)
    return str(4 * int(quarter[1]) + int(quarter[2]) - 4) if quarter else cell


def _iso_date(cell: str) -> str:
    day = re.fullmatch(r"(\d\d?)/(\d\d?)/(\d{4})", cell)
    return f"{day[3]}-{day[2]:0>2}-{day[1]:0>2}" if day else cell


def _opening(path: Path) -> str:
    if not path.is_file():
        return ""
    try:
        return _folded(decode(path)[:2000])
    except InputError:
        return ""


def is_omie_curves(path: Path) -> bool:
    return "tipo oferta" in _opening(path)


def is_omie_prices(path: Path) -> bool:
    return bool(re.search(r'^"?(precio marginal|marginalpdbc)', _opening(path), re.MULTILINE))


def _curve_table(path: Path) -> pd.DataFrame:
    rows = _rows(path)
    top = next((n for n, row in rows.items() if "tipo oferta" in map(_folded, row)), None)
    if top is None:
        raise InputError(f"{path} is not an OMIE curve file: no header has 'Tipo Oferta'.")
    body = pd.DataFrame.from_dict({n: row for n, row in rows.items() if n > top}, orient="index")
    body = body.reindex(columns=range(len(rows[top]))).fillna("")
    mend = {"period": _period_number, "date": _iso_date, "quantity": _digits, "price": _digits}
    cells = {
        name: body[position].map(mend.get(name, str))
        for name, pattern in HEADERS.items()
        for position, header in enumerate(rows[top])
        if re.fullmatch(pattern, _folded(header))
    }
    source = Source(str(path), {CURVES.name: RawTable(str(path), pd.DataFrame(cells))})
    table = source.table(CURVES)
    source.finish()
    if table["date"].dtype.kind != "M":
        source.reject(CURVES, table["date"].head(1).notna(), "date", "{value} is no date.", table)
        source.finish()
    quarters = table["period"].max() > 25 or body[0].str.fullmatch(r"H\d+Q\d").any()
    if quarters or table["date"].nunique() > 1:
        step = pd.Timedelta(minutes=15 if quarters else 60)
        table["period"] = table["date"].dt.tz_localize(CLOCK) + (table["period"] - 1) * step
    return table


def read_omie_curves(path: Path, *, matched: bool = False) -> Source:
    """A curve file as a zonal case in EUR/MWh: the orders as offered, or only those `matched`.

    The published price of each period and zone is that of its dearest matched offer.
    """
    table, notes = _curve_table(path), []
    if table["date"].max().year <= LAST_YEAR_IN_CENTS and table["price"].max() <= CAP_IN_CENTS:
        table["price"] = (10 * table["price"]).round(6)
        notes.append("OMIE's prices of this date are in cents per kWh. They are shown in EUR/MWh.")
    table["side"] = table["side"].map({"c": "bid", "v": "offer"})
    was_matched = table["state"] == "c"
    matched = matched or bool(was_matched.all())
    if matched and not was_matched.any():
        raise InputError(f"{path} has no orders flagged as matched (C).")
    orders = table[was_matched == matched]
    notes.append(
        "These are the orders that OMIE flags as matched."
        if matched
        else "These are the orders as offered. OMIE removes offers whose complex conditions fail, "
        "and the file omits those conditions, so these curves can cross below the published price."
    )
    frames = {"orders": orders[["period", "side", "zone", "price", "quantity"]]}
    sold = table[was_matched & (table["side"] == "offer")]
    if len(sold):
        frames["published_prices"] = sold.groupby(["period", "zone"], as_index=False)["price"].max()
    if {"ES", "PT"} <= set(orders["zone"]):
        frames["links"] = pd.DataFrame({"from_zone": ["ES"], "to_zone": "PT", "capacity": 0.0})
        notes.append(
            "Where the market split, ES and PT each clear alone: the file gives no link capacity."
        )
    source = Source.of(str(path), frames, notes)
    source.label = "real"
    return source


def read_omie_prices(path: Path, zone: str = "ES") -> pd.Series:
    """A day's prices in EUR/MWh for `ES` or `PT`, by the time at which each period begins.

    Times carry their zone, so a day has its true 23, 24 or 25 hours.
    """
    if zone.upper() not in ("ES", "PT"):
        raise InputError(f"OMIE has no zone {zone!r}. {suggest(zone, ('ES', 'PT'))}")
    rows = _rows(path)
    listed = any(_folded(row[0]) == "marginalpdbc" for row in rows.values())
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
    priced = {n: _folded(row[0]) for n, row in rows.items() if "precio marginal" in _folded(row[0])}
    found = [n for n, label in priced.items() if ("portugu" in label) == (zone == "PT")]
    if not found:
        raise InputError(f"{path} has no row 'Precio marginal' for the zone {zone}.")
    number, row = found[0], rows[found[0]]
    while not row[-1]:
        row.pop()
    titles = [cell for n, above in rows.items() if n < number for cell in above]
    dates = [_iso_date(cell) for cell in titles if _iso_date(cell) != cell]
    cells = {f"row {number}, column {k}": _digits(cell) for k, cell in enumerate(row[1:], 2)}
    return "".join(dates[:1]), cells, 10.0 if "cent/kwh" in priced[number] else 1.0


def _listed(path: Path, rows: Rows, zone: str) -> tuple[str, dict[str, str], float]:
    """The `marginalpdbc` file: year, month, day, period, Portugal's price and Spain's."""
    column = 5 if zone == "PT" else 6
    body = {n: row for n, row in rows.items() if _folded(row[0]) not in ("marginalpdbc", "*")}
    if not body:
        raise InputError(f"{path} has no prices.")
    day = body[min(body)][:3]
    for period, (number, row) in enumerate(body.items(), 1):
        if len(row) < 6 or row[:4] != [*day, str(period)]:
            raise InputError(f"{path}, row {number}: period {period} of the day should be here.")
    cells = {f"row {n}, column {column}": row[column - 1] for n, row in body.items()}
    return "-".join(day), cells, 1.0
