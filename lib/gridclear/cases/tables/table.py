"""One reader and one writer for delimited text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from gridclear.cases.tables.encoding import read_text
from gridclear.cases.tables.limits import within_limit
from gridclear.errors import InputError

# A spreadsheet runs text that starts like this, unless an apostrophe comes first.
FORMULA = re.compile(r"'*[=+\-@\t\r]")
SAMPLE = 100_000  # characters in which the separator is looked for
TITLE_ROWS = 50  # how far down a header is looked for


class BrokenCell(str):
    """What a workbook shows in place of a value, such as #N/A. No column accepts it."""


@dataclass(frozen=True)
class RawTable:
    """Unchecked cells, indexed by their row numbers in `file`.

    `decimal_comma` is None unless the decimal mark is known. A table from a file keeps all of
    its rows in `grid`, as only a schema can tell for certain which of them is the header.
    `merged` holds a sheet's merged ranges as first and last row, and first and last column.
    `hides` says what a blank may stand for, in a format that does not tell.
    """

    file: str
    cells: pd.DataFrame
    decimal_comma: bool | None = None
    delimiter: str = ""
    grid: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    merged: tuple[tuple[int, int, int, int], ...] = ()
    hides: str = ""

    def under(
        self, names: Collection[str], meaning: Callable[[object], str] | None = None
    ) -> "RawTable":
        """The table below the first row that holds the most of `names`, if any row holds one."""
        if self.grid is None:
            return self
        top = self.grid.head(TITLE_ROWS).to_numpy()
        # A row that is mostly numbers, as in a table of thousands of buses, is passed over quickly.
        words = [{cell for cell in row if not str(cell)[:1].isdigit()} for row in top]
        found = [len(set(names) & set(map(meaning or plain_header, row))) for row in words]
        # A title such as "Period: July" holds a name too, but the true header comes after it.
        best = [row for row, count in enumerate(found) if count == max(found)]
        if not max(found):
            return self
        header = best[-1] if max(found) == 1 and "period" in names else best[0]
        return replace(self, cells=_below(self.grid, header))

    def from_the_top(self) -> "RawTable":
        """The table below its very first row, for formats that have no titles."""
        return self if self.grid is None else replace(self, cells=_below(self.grid, 0))

    def unmerged(self) -> tuple["RawTable", dict[str, str]]:
        """The table with each merged value in all of its cells, and a range for each header hit."""
        if self.grid is None or not self.merged:
            return self, {}
        grid, names = self.grid.copy(), self.grid.iloc[self.titles]
        ranges: dict[str, str] = {}
        for top, bottom, left, right in self.merged:
            if top not in self.cells.index or left >= len(names) or not _filled(grid.at[top, left]):
                continue
            rows = grid.loc[top:bottom].index
            columns = [k for k in names.index[left : right + 1] if _filled(names[k])]
            if len(rows) * len(columns) > 1:
                grid.loc[rows, columns] = grid.at[top, left]
                for k in columns:
                    ranges.setdefault(
                        tidy(names[k]), f"{_letters(left)}{top}:{_letters(right)}{bottom}"
                    )
        return replace(self, cells=_below(grid, self.titles)), ranges

    @property
    def titles(self) -> int:
        """How many rows above the header are passed over."""
        return 0 if self.grid is None else len(self.grid) - len(self.cells) - 1


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def tidy(cell: object) -> str:
    """A cell as trimmed text. A whole number loses the `.0` that a spreadsheet gave it."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return unicodedata.normalize("NFC", str(cell)).strip().strip("\x00\ufeff\u200b").strip()


def plain_header(header: object) -> str:
    """A header as a schema spells it: `P Max` is `p_max`."""
    return re.sub(r"[\s\-_]+", "_", tidy(header).lower())


def from_frame(name: str, frame: pd.DataFrame) -> RawTable:
    """A DataFrame as a table, with rows counted from 1 and a named index as a column."""
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    return RawTable(name, frame.set_axis(range(1, len(frame) + 1)).rename(columns=str))


def from_rows(file: str, rows: Mapping[int, Sequence[Any]], **known: Any) -> RawTable:
    """Numbered rows as a table. Until a schema says, the header is the first row that is wide."""
    rows = {number: row for number, row in rows.items() if any(map(_filled, row))}
    if not rows:
        raise InputError(f"{file} is empty.")
    width = max(map(len, rows.values()))
    within_limit(file, width, "columns in a table")
    within_limit(file, width * len(rows), "cells in a table")
    padded = [[*row, *[""] * (width - len(row))] for row in rows.values()]
    grid = pd.DataFrame(padded, index=list(rows), dtype=object)
    filled = [sum(map(_filled, row)) for row in islice(rows.values(), TITLE_ROWS)]
    header = next(row for row, count in enumerate(filled) if 2 * count > max(filled))
    if header and filled[header - 1] == filled[header] - 1 and not _filled(padded[header - 1][0]):
        header -= 1  # it has no name for the index
    return RawTable(file, _below(grid, header), grid=grid, **known)


def _filled(cell: object) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _below(grid: pd.DataFrame, header: int) -> pd.DataFrame:
    """The rows under a header, without the columns that have neither a name nor a value."""
    names = [unguard(tidy(cell)) for cell in grid.iloc[header]]
    cells = grid.iloc[header + 1 :]
    kept = [k for k, name in enumerate(names) if name or any(map(_filled, cells.iloc[:, k]))]
    return cells.iloc[:, kept].set_axis([names[k] for k in kept], axis=1)


def decode(path: Path) -> str:
    return read_text(path)[0]


def read_table(path: Path) -> RawTable:
    text, notes = read_text(path)
    within_limit(path, max(text.count("\n"), text.count("\r")) - 1, "rows in a table")
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text)
    # With strict quoting, a quote that never closes is an error, and swallows no rows.
    text = re.sub(
        rf'(?<=[^"{re.escape(delimiter)}\s]") +(?=[{re.escape(delimiter)}\r\n])', "", text
    )
    stream = io.StringIO(text, newline="")
    rows: dict[int, list[str]] = {}
    try:
        for row in csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True):
            rows[len(rows) + 1] = row
    except csv.Error as error:
        raise InputError(
            f"{path}, row {len(rows) + 1}: check the quotation marks in this row ({error})."
        ) from None
    return from_rows(str(path), rows, delimiter=delimiter, notes=tuple(notes))


def _delimiter(text: str) -> str:
    """What splits the rows. Commas give way, as they are also decimal marks and punctuation."""
    lines = re.sub(r'"[^"]*"', "text", text[:SAMPLE]).splitlines()
    lines = list(filter(None, lines[: -1 if len(text) > SAMPLE else None] or lines))
    lines = lines[: 4 * TITLE_ROWS]
    split = {
        mark: sum(any(map(_filled, line.split(mark)[1:])) for line in lines) for mark in "\t;|,"
    }
    best = max("\t;|", key=split.__getitem__)
    enough = split[best] >= split[","] or split[best] > max(1, split[","] / 2)
    return best if split[best] and enough and not _within_cells(best, lines) else ","


def _within_cells(mark: str, lines: list[str]) -> bool:
    """Whether commas make even columns, and split the header where `mark` does not."""
    first = next(k for k, line in enumerate(lines) if mark in line)
    commas, *uneven = {line.count(",") for line in lines[max(first - 1, 0) :]}
    if uneven or not commas:
        return False
    if first == 0:
        return len(lines) > 1 and commas > lines[0].count(mark) == 1
    return bool(re.search(r"(^|[,;|\t]) *-?\d", lines[first]))  # else it is a header, under a title


def guard(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write CSV in which text stays text in a spreadsheet. `read_table` undoes the guard."""
    safe = frame.rename(columns=guard)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind in "OU":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(guard))
    safe.to_csv(path, index=False, lineterminator="\n")
