"""Finding the files of an outside format, and reading and refusing their tables."""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gridclear.cases.tables.clock import Clock
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable
from gridclear.errors import InputError, nearest

MISSPELT = 0.88


def files_in(folder: Path, pattern: str = ".*") -> dict[str, Path]:
    """A folder's files by their names in lower case, without hidden ones or Excel's locks."""
    files = (file for file in sorted(folder.glob("[!.~]*")) if file.is_file())
    return {file.name.lower(): file for file in files if re.fullmatch(pattern, file.name.lower())}


def opens_with(path: Path, pattern: bytes) -> bool:
    """Whether the start of a file, in lower case, has the pattern. UTF-16 passes for ASCII."""
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return bool(re.search(pattern, file.read(8000).replace(b"\0", b"").lower()))


def folded(text: object) -> str:
    """Only the letters and digits of a header, in lower case and without accents."""
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", str(text)).lower())


def checked(
    raw: RawTable,
    schema: Schema,
    headers: Mapping[str, str] | None = None,
    *,
    day_first: bool | None = None,
    required: bool = True,
) -> pd.DataFrame:
    """A table whose other columns and titles pass unremarked, and whose periods are all times.

    `headers` has a pattern for the other names of a column, once they are `folded`. An optional
    column must not be lost to a typing error, so a header that is nearly its name is refused.
    """
    ours = {folded(column.name): column.name for column in schema.columns}

    def meaning(header: object) -> str:
        key = folded(header)
        others = (name for name, other in (headers or {}).items() if re.fullmatch(other, key))
        return ours.get(key) or next(others, str(header))

    cells = raw.under(ours.values(), meaning).cells.rename(columns=meaning)
    absent = {key: name for key, name in ours.items() if name not in cells}
    for header in cells.columns.difference(list(ours.values())):
        stem = folded(re.split(r"[(\[]", header)[0])  # without its unit
        meant = stem if stem in absent else nearest(folded(header), absent, MISSPELT)
        if meant and re.findall(r"\d+", meant) == re.findall(r"\d+", stem):
            raise InputError(f"{raw.file}, column {header}: did you mean {absent[meant]!r}?")
    tables = {schema.name: replace(raw, cells=cells, grid=None)}
    source = Source(raw.file, tables, clock=Clock(day_first=day_first))
    table = source.table(replace(schema, foreign=True), required=required)
    source.finish()
    for name in (column.name for column in schema.columns if column.kind == "period"):
        if table[name].dtype.kind != "M":
            refuse(raw.file, table[name].head(1).notna(), name, "{value} is not a date.", table)
    return table


def refuse(
    file: object, bad: pd.Series, column: str, message: str, table: pd.DataFrame | None = None
) -> None:
    """Raise an error for the `bad` rows, if any. `{value}` in the message is `table`'s cell."""
    source = Source(str(file), {})
    source.reject(Schema(str(file), ()), bad, column, message, table)
    source.finish()


def refer(file: object, names: pd.Series, known: Iterable[str], what: str) -> None:
    """Raise an error for any name in a column that is not among the `known` buses or the like."""
    source = Source(str(file), {})
    source.refer(Schema(str(file), ()), names, known, what)
    source.finish()


def hours_in(days: pd.Series, clock: str) -> pd.Series:
    """The length of each day, which is 23 or 25 hours when clocks change."""
    begins, ends = (time.dt.tz_localize(clock) for time in (days, days + pd.Timedelta(days=1)))
    return (ends - begins) // pd.Timedelta(hours=1)
