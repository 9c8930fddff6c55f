"""An order book, the links between its zones, and the prices that its market published."""

import unicodedata
from collections.abc import Collection

import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.kinds.auction_periods import (
    PERIODS,
    period_lengths,
    refuse_repeated_hour,
    rows_with_orders,
    warn_of_merged_days,
)
from gridclear.cases.kinds.blocks import BLOCKS, CONDITIONS, PUBLISHED_BLOCKS, check_blocks
from gridclear.cases.kinds.borders import BORDERS
from gridclear.cases.kinds.zonal_case import PURCHASE_ZONE, ZonalCase
from gridclear.cases.kinds.zonal_links import LINKS, check_links, check_zones
from gridclear.cases.tables.cells import as_text
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import plain_header
from gridclear.errors import InputError

ORDERS = Schema(
    "orders",
    (
        Column("period", "period"),
        Column("id", "text"),
        Column("side", "text", required=True, choices=("bid", "offer")),
        Column("zone", "text", required=True),
        Column("price", "¤/MWh", required=True),
        Column("quantity", "MW", required=True, minimum=0),
        Column("min_quantity", "MW", default=0.0, minimum=0),
        Column("priority"),
        Column("pays_zonal", "flag", default=False),
        Column("condition", "text"),
    ),
)
PUBLISHED = Schema(
    "published_prices",
    (
        Column("period", "period"),
        Column("zone", "text", required=True),
        Column("price", "¤/MWh", required=True),
    ),
)
_FLOW_BASED = "flow-based limits. Give transfer limits between zones in links"
# Tables that would change an auction's answer, and that no auction here can represent.
UNSUPPORTED = {
    "ptdf": _FLOW_BASED,
    "ptdfs": _FLOW_BASED,
    "flow_domain": _FLOW_BASED,
    "storage": "storage. Give its charging as bids and its discharging as offers",
}


def read_zonal_case(case: CaseLike) -> ZonalCase:
    """Read and check `orders`, with `links`, `blocks` and the other tables that the case has.

    Parameters
    ----------
    case : str, Path, dict of DataFrames, or ZonalCase
        A bundled name, a folder, a workbook, OMIE's or GME's files, or tables by name. Only
        `orders` is needed, with the columns `side`, `zone`, `price` (per MWh) and `quantity` (MW).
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
    tables = [name for name in ("blocks", "conditions", "borders") if len(getattr(case, name))]
    if tables:
        raise InputError(
            f"{case.name} has {' and '.join(tables)}, which the rules for one period at a time do "
            "not take. Clear it with the notebook block_auction, or gridclear.blocks.clear_blocks."
        )
    return case


def zonal_case(source: Source, known_zones: Collection[str] = ()) -> ZonalCase:
    """The case that raw tables give. The `known_zones` are never taken for misspellings."""
    orders = source.table(ORDERS)
    links, published, blocks, conditions, borders, decisions, lengths = (
        source.table(schema, required=False)
        for schema in (LINKS, PUBLISHED, BLOCKS, CONDITIONS, BORDERS, PUBLISHED_BLOCKS, PERIODS)
    )
    _refuse_unsupported(source)
    source.finish()
    warn_of_merged_days(source, ORDERS, orders)
    refuse_repeated_hour(source, ORDERS, orders["period"])
    _check_conditions(source, orders["condition"], conditions["id"])
    orders = _check_orders(source, orders)
    source.finish()
    periods = pd.Index(orders["period"].unique(), name="period").sort_values()
    named = {*orders["zone"].unique(), *links["from_zone"], *links["to_zone"]}
    zones = tuple(sorted({*named, *blocks["zone"]}))
    check_blocks(source, blocks, {*named, *known_zones})
    source.refer(BORDERS, borders["zone"], zones, "zone")
    source.refer(PUBLISHED_BLOCKS, decisions["id"], blocks["id"].unique(), "block")
    trading = {*orders["zone"].unique(), *blocks["zone"], *borders["zone"]}
    check_zones(source, trading, links, known_zones)
    links = check_links(source, links, periods)
    published = _check_published(source, published, periods, zones)
    blocks = rows_with_orders(source, BLOCKS, blocks, periods, strict=True)
    borders = rows_with_orders(source, BORDERS, borders, periods, strict=True)
    hours = period_lengths(source, lengths, periods)
    source.set_period_hours(hours.min())
    if len(blocks) + len(conditions) and len(periods) in (92, 96, 100) and not len(lengths):
        _ask_if_quarter_hours(source, periods)
    source.finish()
    case = ZonalCase(
        *(source.name, source.label, tuple(source.notes), zones, hours),
        *(orders, links, published, blocks, conditions.reset_index(drop=True), borders),
        published_blocks=decisions.reset_index(drop=True),
        currency=source.currency,
        auction_rule=source.settings.get("auction_rule"),
    )
    return derive(case)


def _refuse_unsupported(source: Source) -> None:
    for name, what in UNSUPPORTED.items():
        if name == "storage" and "units" in source.tables:
            continue  # it belongs to the commitment case that shares the folder
        schema = Schema(name, ())
        if name in source.unreadable or source.size(schema)[0]:
            source.problems.append(
                f"{source.file(schema)}: these auctions cannot clear {what}, and remove this table."
            )
    for schema in (ORDERS, BLOCKS):
        for header, cells in source.clean.get(schema.name, pd.DataFrame()).items():
            if plain_header(header) in ("loop", "loop_id"):
                message = (
                    "these auctions cannot clear loop blocks, which are accepted together and gain "
                    "together. Remove the column to clear each on its own."
                )
                source.reject(schema, as_text(cells).dropna().head(1).notna(), header, message)


def _check_conditions(source: Source, named: pd.Series, conditions: pd.Series) -> None:
    if source.has_table(CONDITIONS):
        source.refer(ORDERS, named, conditions, "condition")
    else:
        message = (
            "there is no condition {value}, as the case has no table conditions. List it there, or "
            "rename this column if it means something else."
        )
        source.reject(
            ORDERS, named.dropna().head(1).notna(), "condition", message, named.to_frame()
        )
    for name in conditions[~conditions.isin(named)]:
        source.note(f"No order names the condition {name!r}.")


def _ask_if_quarter_hours(source: Source, periods: pd.Index) -> None:
    if not isinstance(periods, pd.DatetimeIndex):
        source.guess(
            f"Each of the {len(periods)} numbered periods is taken to last an hour. For quarter "
            "hours, add periods.csv with a column minutes that holds 15."
        )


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
    message = "{value} is repeated: an earlier order of the same period has this id."
    source.reject(ORDERS, orders.duplicated(["period", "id"]), "id", message, orders)
    excess = orders["min_quantity"] > orders["quantity"]
    source.reject(ORDERS, excess, "min_quantity", "{value} is above the order's quantity.", orders)
    _refuse_two_spellings(source, orders["zone"])
    return orders.reset_index(drop=True)


def _refuse_two_spellings(source: Source, zones: pd.Series) -> None:
    """`north` beside `North` would be a zone of its own, which no link reaches."""
    first_spelling: dict[str, str] = {}
    for row, zone in zones.dropna().drop_duplicates().items():
        plain = plain_header(unicodedata.normalize("NFKC", zone)).rstrip(".")
        if (first := first_spelling.setdefault(plain, zone)) != zone:
            message = f"{zone!r} is spelt {first!r} in an earlier row. Use one spelling."
            source.reject(ORDERS, pd.Series(True, [row]), "zone", message)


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
    return rows_with_orders(source, PUBLISHED, prices[known & ~blank], periods)
