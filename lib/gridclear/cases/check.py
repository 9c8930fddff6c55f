"""Telling which kind a case is, and listing every problem in it without solving."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.kinds.actuals import UNREAD
from gridclear.cases.kinds.capacity import check_hydro_capacity, check_producer_capacity
from gridclear.cases.kinds.classroom import student_bids
from gridclear.cases.kinds.commitment import commitment_case, read_commitment_case
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.hydro import read_hydro_case
from gridclear.cases.kinds.load import load_by_bus
from gridclear.cases.kinds.new_zealand import read_new_zealand_case
from gridclear.cases.kinds.other_load import replace_load
from gridclear.cases.kinds.participant import read_buyer_case, read_producer_case
from gridclear.cases.kinds.pool import read_pool_case
from gridclear.cases.kinds.survivable import read_survivable_case
from gridclear.cases.kinds.zonal import name_lone_orders, read_zonal_case
from gridclear.cases.kinds.zonal_case import ZonalCase
from gridclear.cases.tables.periods import period_hours
from gridclear.cases.tables.schema import LOAD, PRICES, Schema
from gridclear.cases.tables.source import MISSPELT_TABLE, Source
from gridclear.errors import InputError, nearest


@dataclass(frozen=True)
class CheckedCase:
    """A valid case: the `kinds` it can serve as, its `tables` as read, and its reader's `notes`."""

    name: str
    label: str
    kinds: tuple[str, ...]
    tables: dict[str, pd.DataFrame]
    notes: tuple[str, ...]


def _commitment(source: Source) -> None:
    if source.awaits_load and not source.has_table(LOAD):
        source.note("There is no load. Name one with `-p load FILE`, or convert and add load.csv.")
        source.clean |= {name: raw.cells for name, raw in source.tables.items()}
    else:
        commitment_case(source)
    if UNREAD in source.settings:
        source.note(
            "The real-time series are not among these tables, and are read for the days that are "
            "run. To check or convert some days of them, pass case.window(...).with_actuals()."
        )


def _series(schema: Schema) -> Callable[[Source], object]:
    def read(source: Source) -> None:
        table = source.table(schema)
        period_hours(source, schema, table["period"])
        if schema is LOAD:
            load = load_by_bus(source, table.set_index("period"), ())
            if source.origin.by_program and load.shape[1] > 1:
                source.settings["load_zones"] = list(load.columns)

    return read


READERS: dict[str, Callable[[Source], object]] = {
    "commitment case": _commitment,
    "zonal case": read_zonal_case,
    "survivable case": read_survivable_case,
    "hydro case": lambda source: check_hydro_capacity(source, read_hydro_case(source)),
    "producer's case": lambda source: check_producer_capacity(source, read_producer_case(source)),
    "buyer's case": read_buyer_case,
    "pool": read_pool_case,
    "New Zealand case": read_new_zealand_case,
    "sheet of students' bids": student_bids,
    "load": _series(LOAD),
    "price history": _series(PRICES),
}
MARKERS = (
    "units",
    "orders",
    "suppliers",
    "reservoirs",
    "consumers",
    "pricing_nodes",
    "student_bids",
    "load",
    "prices",
)


def _kinds(tables: set[str], declared: str) -> list[str]:
    """What a set of tables can serve as. Units, prices and sales alone may be a buyer's too."""
    priced = bool(tables & {"prices", "scenarios"})
    if "student_bids" in tables:
        return ["sheet of students' bids"]
    if "pricing_nodes" in tables:
        return ["New Zealand case"]
    if tables & {"reservoirs", "outcomes"}:
        return ["hydro case"]
    if "consumers" in tables:
        return ["buyer's case" if priced else "pool"]
    if priced and "units" in tables and "load" not in tables:
        return ["buyer's case" if declared == "buyer" else "producer's case"]
    if tables & {"contracts", "scenarios"} and priced:
        return ["buyer's case"]
    markets = {"units": "commitment case", "orders": "zonal case", "suppliers": "survivable case"}
    series = {"load": "load", "prices": "price history"}
    found = [kind for name, kind in markets.items() if name in tables]
    return found or [kind for name, kind in series.items() if name in tables]


def read_market_case(
    case: CaseLike, *, load: str | Path | pd.DataFrame | None = None
) -> CommitmentCase | ZonalCase:
    """Read a case as an order book if it has orders and no units, or else as a commitment case."""
    if isinstance(case, CommitmentCase):
        return read_commitment_case(case, load=load)
    name_lone_orders(source := open_case(case))
    if _kinds({*source.tables, *source.unreadable}, source.kind) != ["zonal case"]:
        return read_commitment_case(source, load=load)
    if load is not None:
        raise InputError(f"{source.name} is an order book, so it takes no load.")
    return read_zonal_case(source)


def check_case(case: CaseLike, *, load: str | Path | pd.DataFrame | None = None) -> CheckedCase:
    """Read a case of any kind without solving it. One `InputError` lists all of its problems.

    The command `gridclear check` calls this. It exits with code 2 if there is a problem, and
    otherwise prints the tables and the notes that a report would show. Signed sales above their
    seller's capacity count as a problem.

    Notes
    -----
    Every reader resolves what a spreadsheet leaves open by these rules.

    **Numbers.** `1,234` and `1.234` are resolved by any cell of their column, or else of their
    table, that fits only one decimal mark. Failing that, `1.234` has a decimal point unless the
    separator is a semicolon or a tab. `NA`, `#N/A` and `12 MW` are refused.

    **Dates.** `03/04/2005` is resolved by a day above 12 in its column, or by hours that run on
    into the next date. Dates with dots have the day first. Where periods are weeks or months, a
    date names the period that it begins. A header may name a clock, as in `Time (UTC)`. In load,
    prices, reserve and weights, a `Date` may stand beside a `Time`, or beside an `Hour` from 0 to
    23 or from 1 to 24.

    **Clock changes.** Without offsets or a `timezone`, a skipped or repeated hour is accepted only
    when European, North American, south-east Australian or New Zealand clocks change. The two rows
    of a repeated hour are read in their order. A lone row for that hour needs its offset, and so do
    orders. Local times with 24 hours in every day are read as they stand. If the load's times end
    their periods, so do those of the other tables, and results show when each period begins.

    **Short rows.** A commitment case averages `prices` that are shorter than its periods. A buyer's
    load divides the periods of its prices. Other short rows are refused, except where they divide
    the periods of a commitment case or an order book.

    **Units.** `MWh` passes for MW, and `MW` for a ramp, only where periods are hours.

    **Totals.** A row is refused as a total if it shows two of three signs: a name such as "Total",
    a size that is the sum of all the other rows or of its neighbours, and no price.

    **Text.** UTF-16 needs its byte-order mark. Text that a spreadsheet would run, such as `=1+1`,
    is exported behind an apostrophe, which the reader removes.
    """
    source = open_case(case)
    if load is not None:
        replace_load(source, load)
    name_lone_orders(source)
    given = dict(source.tables)  # a reader may add tables of its own, or set some aside
    present = {*given, *source.unreadable}
    meant = (nearest(name, MARKERS, MISSPELT_TABLE) for name in present)
    kinds = _kinds(present | set(filter(None, meant)), source.kind)
    if not kinds:
        raise InputError(
            f"{source.name} has {', '.join(sorted(present)) or 'no tables'}, but a case needs one "
            f"of these tables: {', '.join(MARKERS)}."
        )
    with source.every_problem():
        for kind in kinds:
            READERS[kind](source)
    tables = {name: source.clean.get(name, raw.cells) for name, raw in given.items()}
    return CheckedCase(source.name, source.label, tuple(kinds), tables, tuple(source.notes))
