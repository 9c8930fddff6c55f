"""The manual's tables of files and columns, written from the readers' own schemas.

`python docs/book/columns.py` rewrites them.
"""

import math
import re
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from gridclear.cases.kinds import (
    actuals,
    commitment,
    fuels,
    hourly,
    lines,
    new_zealand_tables,
    reserve_products,
    security,
    storage,
    units,
)
from gridclear.cases.tables.schema import KINDS, LOAD, PRICES, RESERVE, Column, Schema

DOCS = Path(__file__).parents[1]


def _described(column: Column) -> tuple[str, str, str]:
    unit = "true or false" if column.holds == "flag" else column.holds * (column.holds not in KINDS)
    if column.required:
        blank = "required"
    elif column.holds == "flag":
        blank = "" if "Blank is" in column.meaning else str(bool(column.default)).lower()
    elif column.default is None:
        blank = ""
    else:
        blank = "no limit" if column.default == math.inf else f"{column.default:g}"
    return unit, blank, column.meaning


def _names(columns: Iterable[Column]) -> str:
    return ", ".join(f"`{column.name}`" for column in columns)


def _table(head: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    first, *others = (f"| {' | '.join(row)} |\n" for row in (head, *rows))
    return f"{first}{'|---' * len(head)}|\n{''.join(others)}"


def columns(schema: Schema) -> str:
    """One table in full. Neighbours that are described alike share a row."""
    rows = [(_names(alike), *about) for about, alike in groupby(schema.columns, _described)]
    return _table(("Column", "Unit", "If blank", "Meaning"), rows)


def files(*schemas: Schema) -> str:
    """Several tables, with a row for each."""

    def listed(schema: Schema, required: bool) -> str:
        names = _names(column for column in schema.columns if column.required == required)
        others = schema.others if required else None
        return f"{names}, and a column for each {others.name}" if others else names

    rows = [(f"`{each.name}.csv`", listed(each, True), listed(each, False)) for each in schemas]
    return _table(("File", "Required", "Optional"), rows)


def meanings(*schemas: Schema) -> str:
    """The columns of several tables that their names do not explain."""
    rows = [
        (f"`{schema.name}`", _names(alike), *about)
        for schema in schemas
        for about, alike in groupby(schema.columns, _described)
        if about[-1]
    ]
    return _table(("Table", "Column", "Unit", "If blank", "Meaning"), rows)


# By the heading that each stands under.
FORMATS = {
    "units.csv": columns(units.UNITS),
    "lines.csv": columns(lines.AC_LINES),
    "dc_lines.csv": columns(lines.DC_LINES),
    "storage.csv": columns(storage.STORAGE),
    "contingencies.csv and interfaces.csv": files(security.CONTINGENCIES, security.INTERFACES),
    "Reserve products": files(
        *(reserve_products.RESERVE_PRODUCTS, reserve_products.RESERVE_DEMAND),
        *(reserve_products.RESERVE_OFFERS, reserve_products.ZONES),
    ),
    "The other tables": files(
        *(LOAD, hourly.TIMED_OFFERS, units.STARTUP_COSTS, hourly.AVAILABILITY),
        *(lines.LINE_AVAILABILITY, storage.STORAGE_AVAILABILITY, lines.SHUNTS),
        *(RESERVE, commitment.WEIGHTS, PRICES),
    ),
    "Fuel and carbon": files(fuels.FUELS),
    "Actuals": files(actuals.ACTUAL_LOAD, actuals.ACTUAL_AVAILABILITY),
}
NEW_ZEALAND = (*new_zealand_tables.REQUIRED, *new_zealand_tables.OPTIONAL)
PAGES = {
    DOCS / "formats.md": FORMATS,
    DOCS / "new_zealand.md": {
        "Tables": files(*NEW_ZEALAND),
        "What the columns mean": meanings(*NEW_ZEALAND),
    },
}


def rewritten(path: Path) -> str:
    """The page, with the first table under each of its headings made afresh."""
    page = path.read_text(encoding="utf-8")
    for heading, table in PAGES[path].items():
        found = re.search(rf"(?s)## {heading}\n.*?\n((?:\|[^\n]*\n)+)", page)
        assert found, heading
        page = page[: found.start(1)] + table + page[found.end(1) :]
    return page


if __name__ == "__main__":
    for each in PAGES:
        each.write_text(rewritten(each), encoding="utf-8")
