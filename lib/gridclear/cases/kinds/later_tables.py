"""Optional tables whose names a user's case may already have given to something else."""

from pathlib import Path

import pandas as pd

from gridclear.cases.tables.headers import locate_header, match_headers
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Source

# Any table may have these columns, so they do not show whose it is.
_COMMON = {"name", "id", "period", "zone"}


def is_ours(source: Source, schema: Schema) -> bool:
    """Whether the case has the table, and not one that only shares its name."""
    if schema.name not in source.tables:
        return source.has_table(schema)
    raw = locate_header(source.tables[schema.name], schema)
    headers = match_headers(raw, schema)
    known = {*headers.found, *headers.misspelt}
    needed = {column.name for column in schema.columns if column.required}
    only_ours = needed <= known and len(known) == raw.cells.shape[1]
    return only_ours or bool(known & set(_telling(schema)))


def table_if_ours(source: Source, schema: Schema) -> pd.DataFrame:
    """The table, or one with no rows."""
    if schema.name in source.tables and not is_ours(source, schema):
        file = Path(source.file(schema)).name
        source.guess(f"{file} has no {' or '.join(_telling(schema))}, so it is not read.")
        source = Source(source.name, {})
    return source.table(schema, required=False)


def _telling(schema: Schema) -> list[str]:
    own = [column for column in schema.columns if column.name not in _COMMON]
    return [c.name for c in own if c.required] or [c.name for c in own]
