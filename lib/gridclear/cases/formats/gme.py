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
        Column("min_flow_mwh", required=True),
        Column("max_flow_mwh", required=True),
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
LINK = ["from_zone", "to_zone", "capacity", "reverse_capacity"]
BORDER = ["zone", "neighbour", "export_capacity", "import_capacity"]
OUR_NAMES = {
    "timestamp": "period",
    "price_eur_per_mwh": "price",
    "quantity_mwh": "quantity",
    "block_id": "id",
    "published_status": "status",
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
    """The zones that have orders are Italy's. Every other zone is abroad."""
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
    links, borders = _links_and_borders(given, links, zones)
    for published in (prices.rename(columns={"zone": "neighbour"}), exchanges):
        borders = borders.merge(published, how="left") if len(published) else borders
    frames = {
        "orders": orders.assign(side=orders["side"].map(SIDES)),
        "links": links,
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
    source.settings["auction_rule"] = _rule(files[CURVES.name], orders["period"].dt.year)
    return source


def _links_and_borders(
    given: Source, limits: pd.DataFrame, italy: set[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The limits within Italy, and those abroad, each seen from the end that is nearer to Italy."""
    message = "{value} is above max_flow_mwh."
    crossed = limits["min_flow_mwh"] > limits["capacity"]
    given.reject(CAPACITIES, crossed, "min_flow_mwh", message, limits)
    limits = limits.assign(reverse_capacity=0 - limits["min_flow_mwh"])[["period", *LINK]]
    turned = limits.rename(columns=dict(zip(LINK, [LINK[k] for k in (1, 0, 3, 2)], strict=True)))
    # A link may be listed from both ends: twice alike, or with one direction in each row.
    both_ways = pd.concat([limits, turned]).drop_duplicates().reset_index(names="row")
    totals = {"capacity": "sum", "reverse_capacity": "sum", "row": "min"}
    both_ways = both_ways.groupby(["period", *LINK[:2]], as_index=False).agg(totals)
    start, end = both_ways["from_zone"], both_ways["to_zone"]
    steps = dict.fromkeys(italy, 0)  # how many links each zone is from Italy
    while further := set(end[start.isin(steps)].unique()) - set(steps):
        steps |= dict.fromkeys(further, max(steps.values()) + 1)
    near, far = start.map(steps), end.map(steps)
    hubs = start[(near > 0) & (far > near)].unique()
    sideways = (near > 0) & (far == near)
    message = (
        "both zones are abroad and as near to Italy, so it is not clear which is a market and "
        "which only passes energy on. Give this case as our own tables, with borders.csv."
    )
    unclear = both_ways[sideways & ~start.isin(hubs) & ~end.isin(hubs)].set_index("row")
    given.reject(CAPACITIES, unclear["to_zone"].drop_duplicates().notna(), "to_zone", message)
    given.finish()
    outward = (far > near) | (sideways & start.isin(hubs) & ((start < end) | ~end.isin(hubs)))
    both_ways = both_ways.drop(columns="row")
    borders = both_ways[outward].rename(columns=dict(zip(LINK, BORDER, strict=True)))
    return both_ways[(near == 0) & (far == 0) & (start <= end)], borders


def _rule(path: Path, years: pd.Series) -> str:
    """GME's own rule for the files' dates. Since the PUN ended, bids pay their zone's price."""
    if years.min() <= LAST_YEAR_OF_PUN < years.max():
        raise InputError(
            f"{path} has days on both sides of the end of {LAST_YEAR_OF_PUN}, when GME's rule for "
            "buyers' prices changed. Give each year's files a folder of their own."
        )
    return "gme" if years.max() <= LAST_YEAR_OF_PUN else "zonal"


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
