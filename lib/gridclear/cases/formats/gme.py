"""Italy's order books with their blocks and results, in the tables that OpenEUPHEMIA publishes.

`COUP` is a hub, with the limits to France, Austria and Slovenia. The files give some other borders,
such as Switzerland's, only a nominal 10,000 MW.
"""

import zlib
from pathlib import Path

import pandas as pd

from gridclear.cases.formats.reading import checked, files_in, refuse
from gridclear.cases.formats.translation import real
from gridclear.cases.tables.limits import LIMITS, within_limit
from gridclear.cases.tables.schema import Column, Schema, alike
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, read_table
from gridclear.errors import InputError

CLOCK = "Europe/Rome"
LAST_YEAR_OF_PUN = 2024
SIDES = {"demand": "bid", "supply": "offer"}
STATUSES = {"acc": "accepted", "rej": "rejected", "prej": "paradoxically_rejected"}
TIME, ZONE = Column("timestamp", "period", required=True), Column("zone", "text", required=True)
PRICE = Column("price_eur_per_mwh", required=True)
SIDE = Column("side", "text", required=True, choices=tuple(SIDES))
ORDER = (TIME, ZONE, PRICE, SIDE, Column("quantity_mwh", required=True, minimum=0))
STATUS = Column("published_status", "text", choices=tuple(STATUSES))
ENDS = alike("from_zone to_zone", "text", required=True)
CURVES = Schema("simple-bid-curves", ORDER)
BLOCKS = Schema("block-orders", (*ORDER, Column("block_id", "text", required=True), STATUS))
CAPACITIES = Schema(
    "transfer-capacities",
    (TIME, *ENDS, *alike("min_flow_mwh max_flow_mwh", required=True)),
    key=("timestamp", "from_zone", "to_zone"),
)
PRICES = Schema("published-prices", (TIME, ZONE, PRICE), key=("timestamp", "zone"))
EXCHANGES = Schema(
    "published-exchanges",
    (
        TIME,
        *alike("zone external_zone", "text", required=True),
        Column("exchange_mwh", required=True),
    ),
    key=("timestamp", "zone", "external_zone"),
)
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
    return bool(_file(path, CURVES)) and not files_in(path, r"orders\..*")


def read_gme(folder: Path) -> Source:
    """The zones that have orders are Italy's. Every other zone is abroad."""
    orders, blocks, limits = (_table(folder, schema) for schema in (CURVES, BLOCKS, CAPACITIES))
    message = "periods of less than an hour are not read."
    refuse(_file(folder, CURVES), orders["period"].dt.minute != 0, "timestamp", message)
    zones = {*orders["zone"].unique(), *blocks["zone"]}
    links, borders = _links_and_borders(_file(folder, CAPACITIES), limits, zones)
    tables = {"orders": orders, "links": links}
    if _file(folder, PRICES) and len(prices := _table(folder, PRICES)):
        tables["published_prices"] = prices[prices["zone"].isin(zones)]
        borders = borders.merge(prices.rename(columns={"zone": "neighbour"}), how="left")
    if _file(folder, EXCHANGES) and len(exchanges := _table(folder, EXCHANGES)):
        borders = borders.merge(exchanges, how="left")
    statuses = blocks[["id"]].assign(status=blocks.pop("status").map(STATUSES))
    tables |= {"borders": borders, "published_blocks": statuses.dropna().drop_duplicates()}
    source = real(folder, tables, ["The files give no ratios, so blocks are all or nothing."])
    source.tables["blocks"] = RawTable(str(_file(folder, BLOCKS)), blocks)  # with the file's rows
    source.settings["auction_rule"] = _rule(folder, orders["period"].dt.year)
    return source


def _table(folder: Path, schema: Schema) -> pd.DataFrame:
    """A table under our names, on Italy's clock."""
    if (path := _file(folder, schema)) is None:
        raise InputError(f"{folder}: the table {schema.name}.csv is missing.")
    raw = _compressed(path) if path.suffix.lower() == ".gz" else read_table(path)
    table = checked(raw, schema, required=schema in (CURVES, CAPACITIES))
    times = table["timestamp"]
    if getattr(times.dtype, "tz", None) is None:
        message = "{value} is not a time with its offset, such as 2025-04-01T13:00:00+02:00."
        refuse(path, times.head(1).notna(), "timestamp", message, table)
    table["timestamp"] = pd.to_datetime(times, utc=True).dt.tz_convert(CLOCK).dt.as_unit("us")
    return table.replace({"side": SIDES}).rename(columns=OUR_NAMES)


def _links_and_borders(
    path: Path | None, limits: pd.DataFrame, italy: set[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The limits within Italy, and those abroad, each seen from the end that is nearer to Italy."""
    message = "{value} is above max_flow_mwh."
    crossed = limits["min_flow_mwh"] > limits["capacity"]
    refuse(path, crossed, "min_flow_mwh", message, limits)
    limits = limits.assign(reverse_capacity=0 - limits["min_flow_mwh"])[["period", *LINK]]
    turned = limits.rename(columns=dict(zip(LINK, [LINK[k] for k in (1, 0, 3, 2)], strict=True)))
    # A link may be listed from both ends: twice alike, or with one direction in each row.
    both_ways = pd.concat([limits, turned]).drop_duplicates().reset_index(names="row")
    stated = both_ways[both_ways["capacity"] != 0].sort_values("row")
    twice = stated.duplicated(["period", *LINK[:2]]).groupby(stated["row"]).any()
    refuse(path, twice, "to_zone", "an earlier row gives this link another limit in one direction.")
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
    refuse(path, unclear["to_zone"].drop_duplicates().notna(), "to_zone", message)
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


def _compressed(path: Path) -> RawTable:
    most = LIMITS["rows in a table"] + 1
    try:
        cells = pd.read_csv(path, nrows=most, skip_blank_lines=False, low_memory=False)
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise InputError(f"{path} is not a complete gzip CSV file: {error}") from None
    within_limit(path, len(cells), "rows in a table")
    cells = cells.set_axis(range(2, len(cells) + 2)).dropna(how="all")
    return RawTable(str(path), cells, decimal_comma=False)
