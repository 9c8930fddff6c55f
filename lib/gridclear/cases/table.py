"""One reader and one writer for delimited text."""

import codecs
import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from gridclear.errors import InputError

# A spreadsheet runs text that starts like this, unless an apostrophe comes first.
FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass(frozen=True)
class RawTable:
    """Unchecked cells, indexed by their row numbers in `file`."""

    file: str
    cells: pd.DataFrame
    decimal_comma: bool = False


def from_frame(name: str, frame: pd.DataFrame) -> RawTable:
    """A DataFrame as a table, with rows counted from 1 and a named index as a column."""
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    return RawTable(name, frame.set_axis(range(1, len(frame) + 1)).rename(columns=str))


def decode(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return data.decode("utf-16")
        try:
            return data.decode("utf-8-sig")
        except UnicodeDecodeError:
            return data.decode("cp1252")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not text that can be read. Save it as UTF-8.") from None


def read_table(path: Path) -> RawTable:
    text = decode(path)
    header = next((line for line in text.splitlines() if line.strip()), "")
    delimiter = max(",;\t", key=header.count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    try:
        rows = {number: row for number, row in enumerate(reader, 1) if any(map(str.strip, row))}
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}.") from None
    if not rows:
        raise InputError(f"{path} is empty.")
    names = [name.strip() for name in rows.pop(min(rows))]
    while not names[-1]:
        names.pop()
    for number, row in rows.items():
        if any(cell.strip() for cell in row[len(names) :]):
            raise InputError(f"{path}, row {number}: more cells than the header's {len(names)}.")
    padded = [(row + [""] * len(names))[: len(names)] for row in rows.values()]
    cells = pd.DataFrame(padded, index=list(rows), columns=map(unguard, names), dtype=object)
    return RawTable(str(path), cells, decimal_comma=delimiter == ";")


def guard(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write CSV in which text stays text in a spreadsheet. `read_table` undoes the guard."""
    safe = frame.rename(columns=guard)
    for name in safe.select_dtypes(include=["object", "string", "category"]):
        safe[name] = safe[name].astype(object).map(guard)
    safe.to_csv(path, index=False, lineterminator="\n")
