"""How the Iberian market operator writes its tables: Spanish headers, numbers and dates."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, decode
from gridclear.errors import InputError

CLOCK = "Europe/Madrid"
Rows = dict[int, list[str]]


def read_rows(path: Path) -> Rows:
    """The cells of each line that has any, by line number."""
    lines = enumerate(decode(path).splitlines(), 1)
    rows = {number: [cell.strip(' "') for cell in re.split(";|\t", line)] for number, line in lines}
    return {number: row for number, row in rows.items() if any(row)}


def folded(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()


def digits(cell: str) -> str:
    """A Spanish number, such as 3.922,0, with a decimal point and no grouping."""
    spanish = re.fullmatch(r"-?(\d+|\d{1,3}(\.\d{3})+)(,\d+)?", cell)
    return cell.replace(".", "").replace(",", ".") if spanish else cell


def _period_number(cell: str) -> str:
    quarter = re.fullmatch(r"H(\d+)Q([1-4])", cell)
    return str(4 * int(quarter[1]) + int(quarter[2]) - 4) if quarter else cell


def iso_date(cell: str) -> str:
    day = re.fullmatch(r"(\d\d?)/(\d\d?)/(\d{4})", cell)
    return f"{day[3]}-{day[2]:0>2}-{day[1]:0>2}" if day else cell


def read_dated_table(
    path: Path, schema: Schema, headers: Mapping[str, str], telling: str
) -> tuple[pd.DataFrame, bool]:
    """The table under the header that has the cell `telling`, and whether it has quarter hours.

    `headers` has a pattern for each column of the schema, which has a `date` and a `period`.
    """
    rows = read_rows(path)
    top = next((n for n, row in rows.items() if telling.lower() in map(folded, row)), None)
    if top is None:
        raise InputError(f"{path} is not OMIE's file of {schema.name}: no header has {telling!r}.")
    body = pd.DataFrame.from_dict({n: row for n, row in rows.items() if n > top}, orient="index")
    body = body.reindex(columns=range(len(rows[top]))).fillna("")
    mend = {column.name: digits for column in schema.columns if column.kind == "number"}
    mend |= {"period": _period_number, "date": iso_date}
    cells = {
        name: body[position].map(mend.get(name, str))
        for name, pattern in headers.items()
        for position, header in enumerate(rows[top])
        if re.fullmatch(pattern, folded(header))
    }
    source = Source(str(path), {schema.name: RawTable(str(path), pd.DataFrame(cells))})
    table = source.table(schema)
    source.finish()
    if table["date"].dtype.kind != "M":
        source.reject(schema, table["date"].head(1).notna(), "date", "{value} is no date.", table)
        source.finish()
    return table, bool(table["period"].max() > 25 or body[0].str.fullmatch(r"H\d+Q\d").any())


def beginnings(table: pd.DataFrame, *, quarters: bool) -> pd.Series:
    """The time at which each row's numbered `period` begins on its `date`."""
    step = pd.Timedelta(minutes=15 if quarters else 60)
    return table["date"].dt.tz_localize(CLOCK) + (table["period"] - 1) * step
