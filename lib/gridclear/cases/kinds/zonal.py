"""An order book, the links between its zones, and the prices that its market published."""

import re
from collections.abc import Collection

import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.kinds.auction_columns import needs_dates, timed_table, with_times
from gridclear.cases.kinds.auction_periods import (
    LONGEST,
    PERIODS,
    book_periods,
    own_minutes,
    usual_minutes,
)
from gridclear.cases.kinds.auction_rows import divided, mean_prices, rows_by_period
from gridclear.cases.kinds.blocks import (
    BLOCKS,
    CONDITIONS,
    PUBLISHED_BLOCKS,
    blocks_by_period,
    check_blocks,
)
from gridclear.cases.kinds.borders import BORDERS, check_borders
from gridclear.cases.kinds.flow_domain import (
    FLOW_DOMAIN,
    check_domain,
    refuse_empty_domain,
    with_names,
)
from gridclear.cases.kinds.slips import refuse_two_spellings
from gridclear.cases.kinds.zonal_case import PURCHASE_ZONE, SIDE, TABLES, ZONE, ZonalCase
from gridclear.cases.kinds.zonal_links import LINKS, check_links, with_pairs
from gridclear.cases.kinds.zonal_names import check_zones
from gridclear.cases.tables.cells import as_text
from gridclear.cases.tables.headers import Headers, locate_header
from gridclear.cases.tables.schema import ANY_PERIOD, PRICE, QUANTITY, Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import plain_header
from gridclear.errors import InputError

ORDERS = Schema(
    "orders",
    (
        ANY_PERIOD,
        Column("id", "text"),
        *(SIDE, ZONE, PRICE, QUANTITY),
        Column(
            "min_quantity",
            "MW",
            default=0.0,
            minimum=0,
            at_most="quantity",
            aliases=("min_volume",),
        ),
        Column("priority"),
        Column("pays_zonal", "flag", default=False),
        Column("condition", "text"),
        Column("minutes", minimum=1, maximum=LONGEST),
        Column("neighbour", "text"),
    ),
)
PUBLISHED = Schema("published_prices", (ANY_PERIOD, ZONE, PRICE), by="zone")
ONLY_ZONE = "market"
_PLACE = re.compile(
    r"zo..?$|zon|area|region|country|node|bus$|location|place|market$|hub|^bzn?$|gebiet"
)
_FLOW_BASED = "flow-based limits in this form. Give them in flow_domain"
# Tables that would change an auction's answer, and that no auction here can represent.
UNSUPPORTED = {
    "ptdf": _FLOW_BASED,
    "ptdfs": _FLOW_BASED,
    "storage": "storage. Give its charging and its discharging as the blocks of a loop",
}


def read_zonal_case(case: CaseLike) -> ZonalCase:
    """Read and check `orders`, with `links`, `blocks` and the other tables that the case has.

    Parameters
    ----------
    case : str, Path, dict of DataFrames, or ZonalCase
        A bundled name, a folder, a workbook, OMIE's or GME's files, or tables by name. Only
        `orders` is needed, with the columns `side`, `price` (per MWh) and `quantity` (MW).
        docs/zonal.md and docs/blocks.md list the others.

    Returns
    -------
    ZonalCase
        The tables, with every column and its defaults. A case that was given is left as it is.

    Raises
    ------
    InputError
        For each bad cell, by file, row and column, and for data that no auction here can use.

    Examples
    --------
    >>> read_zonal_case("one_block")
    <one_block (constructed): 3 orders, 1 block, 1 zone, 1 period>
    """
    return case.checked() if isinstance(case, ZonalCase) else zonal_case(open_case(case))


def read_one_period_case(case: CaseLike) -> ZonalCase:
    """A case for the rules that clear one period at a time, and so would leave its blocks out."""
    case = read_zonal_case(case)
    if tables := case.coupling_tables:
        raise InputError(
            f"{case.name} has {' and '.join(tables)}, which the rules for one period at a time do "
            "not take. Clear it with the notebook block_auction, or gridclear.blocks.clear_blocks."
        )
    return case


def name_lone_orders(source: Source) -> None:
    """A case's only file or sheet is its orders if it has their columns, whatever it is called."""
    if len(source.tables) == 1 and not source.unreadable:
        [(name, raw)] = source.tables.items()
        headers = Headers(locate_header(raw, ORDERS), ORDERS)
        headers.match()
        if name != "blocks" and ("side" in headers.found or name.startswith("orders")):
            source.tables = {ORDERS.name: raw}


def zonal_case(source: Source, known_zones: Collection[str] = ()) -> ZonalCase:
    """The case that raw tables give. The `known_zones` are never taken for misspellings."""
    name_lone_orders(source)
    schemas = (ORDERS, LINKS, PUBLISHED, BLOCKS, BORDERS, FLOW_DOMAIN)
    tables = {schema: timed_table(source, schema, required=schema is ORDERS) for schema in schemas}
    conditions, decisions, lengths = source.optional(CONDITIONS, PUBLISHED_BLOCKS, PERIODS)
    _refuse_unsupported(source)
    source.finish()
    tables[ORDERS]["minutes"] = own_minutes(source, ORDERS, tables[ORDERS], lengths)
    if needs_dates(list(tables.values())):
        tables = with_times(source, tables, usual_minutes(tables[ORDERS]["minutes"], lengths))
    orders, links, published, blocks, borders, domain = (
        table.drop(columns="date") for table in _with_zones(source, tables).values()
    )
    source.finish()
    _check_conditions(source, orders["condition"], conditions["id"])
    orders = _check_orders(source, orders)
    source.finish()
    hours = book_periods(source, ORDERS, orders, lengths, tied=len(blocks) + len(conditions) > 0)
    source.finish()
    named = {*orders["zone"].unique(), *links["from_zone"], *links["to_zone"]}
    zones = tuple(sorted({*named, *blocks["zone"]}))
    check_blocks(source, blocks, {*named, *known_zones})
    check_borders(source, borders, zones)
    refuse_two_spellings(source, BORDERS, borders["neighbour"])
    source.refer(PUBLISHED_BLOCKS, decisions["id"], blocks["id"].unique(), "block")
    bordering = borders["zone"][borders["zone"].isin(zones)]
    trading = {ORDERS: orders["zone"], BLOCKS: blocks["zone"], BORDERS: bordering}
    check_zones(source, trading, links, known_zones, limited=len(domain) > 0)
    links, domain = with_pairs(links), with_names(domain)
    borders = borders.assign(name=borders["zone"] + " with " + borders["neighbour"])
    shorter = divided(
        source, hours, {LINKS: links, BLOCKS: blocks, BORDERS: borders, FLOW_DOMAIN: domain}
    )
    if len(shorter) > len(hours):
        orders["minutes"] = orders["minutes"].fillna(60 * orders["period"].map(hours))
        hours = shorter
    links = check_links(source, links, hours)
    published = _check_published(source, published, hours, zones)
    blocks = blocks_by_period(source, blocks, hours)
    borders = rows_by_period(source, BORDERS, borders, hours, strict=True).drop(columns="name")
    domain = check_domain(source, domain, hours, zones)
    if len(domain):
        message = "{value} is a hub, which a case with a flow_domain cannot have. Make it a zone."
        source.reject(BORDERS, ~borders["zone"].isin(zones), "zone", message, borders)
    source.finish()
    checked = (orders, links, published, blocks, borders, domain, conditions, decisions)
    by_name = {name: t.reset_index(drop=True) for name, t in zip(TABLES, checked, strict=True)}
    rule = source.settings.get("auction_rule")
    case = ZonalCase(**source.about, **by_name, zones=zones, period_hours=hours, auction_rule=rule)
    if (domain["ram"] < 0).any():
        refuse_empty_domain(source, case, domain)
        source.finish()
    return derive(case)


def _refuse_unsupported(source: Source) -> None:
    for name, what in UNSUPPORTED.items():
        if name == "storage" and "units" in source.tables:
            continue  # it belongs to the commitment case that shares the folder
        schema = Schema(name, ())
        if name in source.unreadable or source.size(schema)[0]:
            source.refuse(schema, f"these auctions cannot clear {what}, and remove this table.")
    for header, cells in source.clean.get(ORDERS.name, pd.DataFrame()).items():
        if plain_header(header) in ("loop", "loop_id"):
            message = "only blocks can form a loop. Move these orders to the table blocks."
            source.reject(ORDERS, as_text(cells).dropna().head(1).notna(), header, message)


def _check_conditions(source: Source, named: pd.Series, conditions: pd.Series) -> None:
    if source.has_table(CONDITIONS):
        source.refer(ORDERS, named, conditions, "condition")
    else:
        message = (
            "there is no condition {value}, as the case has no table conditions. List it there, or "
            "rename this column if it means something else."
        )
        first = named.dropna().head(1).notna()
        source.reject(ORDERS, first, "condition", message, named.to_frame())
    if len(conditions) and not source.has_column(ORDERS, "condition"):
        idle = (
            f"{source.file(CONDITIONS)} would have no effect. Add the column, or remove that table"
        )
        source.refuse(ORDERS, f"the column condition is missing, so {idle}.")


def _with_zones(source: Source, tables: dict[Schema, pd.DataFrame]) -> dict[Schema, pd.DataFrame]:
    """Where the book has one zone, no table need name it."""
    links = tables[LINKS]
    named = [links["from_zone"], links["to_zone"], *(tables[s]["zone"] for s in (ORDERS, BLOCKS))]
    zones = pd.concat(named).dropna().unique()
    for schema in (ORDERS, PUBLISHED, BLOCKS, BORDERS):
        blank = tables[schema]["zone"].isna()
        if not blank.any():
            continue
        headers = map(plain_header, source.clean[schema.name].columns.drop("zone", errors="ignore"))
        if source.has_column(schema, "zone") and (len(zones) > 1 or not blank.all()):
            source.reject(schema, blank, "zone", "a value is needed here.")
        elif len(zones) > 1:
            source.refuse(schema, "the column zone is missing.")
        elif place := next(filter(_PLACE.search, headers), None):
            advice = "holds the bidding zone, call it zone. If not, add a column zone with one name"
            source.refuse(schema, f"the column zone is missing. If {place!r} {advice}.")
        else:
            only = next(iter([*zones, *tables[BORDERS]["zone"].dropna(), ONLY_ZONE]))
            tables[schema] = tables[schema].assign(zone=only)
    return tables


def _check_orders(source: Source, orders: pd.DataFrame) -> pd.DataFrame:
    if orders["period"].isna().all():
        orders = orders.assign(period=1)
    message = "a period is needed, as other rows have one."
    source.reject(ORDERS, orders["period"].isna(), "period", message)
    by_row = "row" + orders.index.to_series().astype(str)
    by_row = by_row[orders["id"].isna()]
    while (taken := by_row.isin(orders["id"].dropna())).any():  # as when rows have been removed
        by_row = by_row.mask(taken, by_row + "+")
    orders = orders.assign(id=orders["id"].fillna(by_row))
    source.refuse_repeats(ORDERS, orders, "period", "id")
    refuse_two_spellings(source, ORDERS, orders["zone"])
    return orders


def _check_published(
    source: Source, prices: pd.DataFrame, hours: pd.Series, zones: tuple[str, ...]
) -> pd.DataFrame:
    if prices.empty:
        return prices.astype({"period": hours.index.dtype})
    if len(hours) == 1 and prices["period"].isna().all():
        prices = prices.assign(period=hours.index[0])
    blank = prices["period"].isna()
    source.reject(PUBLISHED, blank, "period", "a period is needed here.")
    source.refuse_repeats(PUBLISHED, prices, "period", "zone")
    known = prices["zone"].isin([*zones, PURCHASE_ZONE])
    for zone in prices.loc[~known, "zone"].unique():
        source.notes.append(f"Published prices for {zone!r} are not used: there is no such zone.")
    return mean_prices(source, PUBLISHED, prices[known & ~blank], hours)
