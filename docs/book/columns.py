"""The tables of columns in docs/formats.md, written from the readers' own schemas.

`python docs/book/columns.py` rewrites them.
"""

import math
import re
from itertools import groupby
from pathlib import Path

from gridclear.cases.kinds.commitment import UNITS
from gridclear.cases.kinds.lines import AC_LINES, DC_LINES
from gridclear.cases.kinds.storage import STORAGE
from gridclear.cases.tables.schema import KINDS, Column, Schema

PAGE = Path(__file__).parents[1] / "formats.md"
HEAD = "| Column | Unit | If blank | Meaning |\n|---|---|---|---|\n"


def _described(column: Column) -> tuple[str, str, str]:
    unit = "true or false" if column.holds == "flag" else column.holds * (column.holds not in KINDS)
    if column.required:
        blank = "required"
    elif column.holds == "flag":
        blank = str(bool(column.default)).lower()
    elif column.default is None:
        blank = ""
    else:
        blank = "no limit" if column.default == math.inf else f"{column.default:g}"
    return unit, blank, column.meaning


def table(schema: Schema) -> str:
    """Neighbours that are described alike share a row."""
    rows = (
        (", ".join(f"`{column.name}`" for column in columns), *description)
        for description, columns in groupby(schema.columns, _described)
    )
    return HEAD + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def rewritten(page: str) -> str:
    """The page, with the first table under each of these files' headings made afresh."""
    for schema in (UNITS, AC_LINES, DC_LINES, STORAGE):
        found = re.search(rf"(?s)### {schema.name}\.csv\n.*?\n((?:\|[^\n]*\n)+)", page)
        assert found, schema.name
        page = page[: found.start(1)] + table(schema) + page[found.end(1) :]
    return page


if __name__ == "__main__":
    PAGE.write_text(rewritten(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
