"""Italy's order books with their blocks and results, in the tables that OpenEUPHEMIA publishes."""

import zlib
from pathlib import Path

import pandas as pd

from gridclear.cases.formats.translation import files_in
from gridclear.cases.tables.limits import LIMITS, within_limit
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, read_table
from gridclear.errors import InputError

CLOCK = "Europe/Rome"
LAST_YEAR_OF_PUN = 2024
SIDES = {"demand": "bid", "supply": "offer"}
STATUSES = {"acc": "accepted", "rej": "rejected", "prej": "paradoxically_rejected"}
TIME, ZONE = Column("timestamp", "period", required=True), Column("zone", "text", required=True)
PRICE = Column("price_eur_per_mwh", required=True)
ORDER = (
    *(TIME, ZONE, PRICE),
    Column("side", "text", required=True, choices=tuple(SIDES)),
    Column("quantity_mwh", required=True, minimum=0),
)
CURVES = Schema("simple-bid-curves", ORDER, foreign=True)
BLOCKS = Schema(
    "block-orders",
    (
        *ORDER,
        Column("block_id", "text", required=True),
        Column("published_status", "text", choices=tuple(STATUSES)),
    ),
    foreign=True,
)
CAPACITIES = Schema(
    "transfer-capacities",
    (
        TIME,
        *(Column(end, "text", required=True) for end in ("from_zone", "to_zone")),
        Column("min_flow_mwh", required=True, maximum=0),
        Column("max_flow_mwh", required=True, minimum=0),
    ),
    key=("timestamp", "from_zone", "to_zone"),
    foreign=True,
)
PRICES = Schema("published-prices", (TIME, ZONE, PRICE), key=("timestamp", "zone"), foreign=True)
EXCHANGES = Schema(
    "published-exchanges",
    (
        TIME,
        ZONE,
        Column("external_zone", "text", required=True),
        Column("exchange_mwh", required=True),
    ),
    key=("timestamp", "zone", "external_zone"),
    foreign=True,
)
SCHEMAS = (CURVES, BLOCKS, CAPACITIES, PRICES, EXCHANGES)
OUR_NAMES = {
    "timestamp": "period",
    "price_eur_per_mwh": "price",
    "quantity_mwh": "quantity",
    "block_id": "id",
    "published_status": "status",
    "min_flow_mwh": "reverse_capacity",
    "max_flow_mwh": "capacity",
    "external_zone": "neighbour",
    "exchange_mwh": "flow",
}


def _file(folder: Path, schema: Schema) -> Path | None:
    files = files_in(folder)
    return files.get(f"{schema.name}.csv") or files.get(f"{schema.name}.csv.gz")


def is_gme(path: Path) -> bool:
    return path.is_dir() and _file(path, CURVES) is not None and not any(path.glob("[Oo]rders.*"))


def read_gme(folder: Path) -> Source:
    """The zones that have orders are Italy's. Every other zone that a link reaches is abroad."""
    files = {schema.name: path for schema in SCHEMAS if (path := _file(folder, schema))}
    given = Source(str(folder), {name: _raw(path) for name, path in files.items()})
    tables = [given.table(schema, required=schema in (CURVES, CAPACITIES)) for schema in SCHEMAS]
    if not given.has_table(BLOCKS):
        given.problems.append(f"{folder}: the table {BLOCKS.name}.csv is missing.")
    given.finish()
    orders, blocks, links, prices, exchanges = (
        _in_rome(given, schema, table) for schema, table in zip(SCHEMAS, tables, strict=True)
    )
    if (orders["period"].dt.minute != 0).any():
        raise InputError(
            f"{files[CURVES.name]} has periods of less than an hour, which are not read."
        )
    zones = {*orders["zone"].unique(), *blocks["zone"]}
    links["reverse_capacity"] = links["reverse_capacity"].abs()
    starts, ends = links["from_zone"].isin(zones), links["to_zone"].isin(zones)
    outward = {"from_zone": "zone", "to_zone": "neighbour"}
    outward |= {"capacity": "export_capacity", "reverse_capacity": "import_capacity"}
    inward = {"to_zone": "zone", "from_zone": "neighbour"}
    inward |= {"capacity": "import_capacity", "reverse_capacity": "export_capacity"}
    borders = pd.concat(
        [
            links[starts & ~ends].rename(columns=outward),
            links[ends & ~starts].rename(columns=inward),
        ]
    )
    for published in (prices.rename(columns={"zone": "neighbour"}), exchanges):
        borders = borders.merge(published, how="left") if len(published) else borders
    frames = {
        "orders": orders.assign(side=orders["side"].map(SIDES)),
        "links": links[starts & ends],
        "borders": borders,
        "published_prices": prices[prices["zone"].isin(zones)],
        "published_blocks": blocks[["id"]]
        .assign(status=blocks["status"].map(STATUSES))
        .dropna()
        .drop_duplicates(),
    }
    source = Source.of(
        str(folder), frames, ["The files give no ratios, so blocks are all or nothing."]
    )
    blocks = blocks.drop(columns="status").assign(side=blocks["side"].map(SIDES))
    source.tables["blocks"] = RawTable(given.file(BLOCKS), blocks)  # with the file's own rows
    source.label = "real"
    _name_the_rule(source, orders["period"].dt.year)
    return source


def _name_the_rule(source: Source, years: pd.Series) -> None:
    """GME's own rule for the files' dates. Since the PUN ended, bids pay their zone's price."""
    source.settings["auction_rule"] = "gme" if years.max() <= LAST_YEAR_OF_PUN else "zonal"
    if years.min() <= LAST_YEAR_OF_PUN < years.max():
        source.note(
            f"GME's rule changed at the end of {LAST_YEAR_OF_PUN}, within these files. The case "
            "names the later rule, zonal."
        )


def _raw(path: Path) -> RawTable:
    if path.suffix.lower() != ".gz":
        return read_table(path)
    most = LIMITS["rows in a table"] + 1
    try:
        cells = pd.read_csv(path, nrows=most, skip_blank_lines=False, low_memory=False)
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InputError(f"{path} is not a whole, compressed CSV file: {error}") from None
    within_limit(path, len(cells), "rows in a table")
    cells = cells.set_axis(range(2, len(cells) + 2)).dropna(how="all")
    return RawTable(str(path), cells, decimal_comma=False)


def _in_rome(source: Source, schema: Schema, table: pd.DataFrame) -> pd.DataFrame:
    """The table under our names, on Italy's clock."""
    times = table["timestamp"]
    if len(table) and getattr(times.dtype, "tz", None) is None:
        message = "{value} is not a time with its offset, such as 2025-04-01T13:00:00+02:00."
        source.reject(schema, times.head(1).notna(), "timestamp", message, table)
        source.finish()
    times = pd.to_datetime(times, utc=True).dt.tz_convert(CLOCK).dt.as_unit("us")
    return table.assign(timestamp=times).rename(columns=OUR_NAMES)
