"""A table's cells as values, with each cell that is not what its column needs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gridclear.cases.tables.cells import Numerals, as_text
from gridclear.cases.tables.limits import LARGEST_NUMBER
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.table import BrokenCell, Percentage, RawTable, unguard
from gridclear.cases.tables.times import read_times

_TRUE = "true t yes y on 1 1.0 1,0 wahr vrai vero verdadero verdadeiro waar ja oui si sí sì sim"
_FALSE = "false f no n off 0 0.0 0,0 falsch faux falso onwaar nein non nee não"
FLAGS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
EXPECTED = {
    "number": "a number",
    "integer": "a whole number",
    "flag": "true or false",
    "period": "a period number or a time such as 2005-07-20 13:00, in the form of the other rows",
}
AMBIGUOUS_NUMBER = (
    "{value} is ambiguous: its separator could mark thousands or decimals. Remove the separator "
    'or add a fourth decimal, or put decimal: "." or decimal: "," in case.yml.'
)
AMBIGUOUS_DATE = (
    "{value} is ambiguous: the day or the month could come first. Write dates as 2005-07-20, "
    "or put dates: day_first or dates: month_first in case.yml."
)


@dataclass
class ValueReader:
    """Reads one table. `reject` takes bad rows, their column, a message and the cells as written.

    `found` has each column's position, and `factors` converts those that are in another unit.
    Afterwards `stamps` has what `read_times` says of each column that holds times.
    """

    raw: RawTable
    schema: Schema
    found: dict[str, int]
    factors: dict[str, float]
    day_first: bool | None
    reject: Callable[[pd.Series, str, str, pd.DataFrame], None]
    stamps: dict[str, pd.DataFrame] = field(default_factory=dict)
    _marks: set[str] = field(default_factory=set)

    def table(self) -> pd.DataFrame:
        """The schema's columns and then the user's own, with their blanks still missing."""
        columns, cells = self.schema.columns, self.raw.cells
        blank = pd.Series(np.nan, cells.index)
        written = {c.name: self._cells(c.name) if c.name in self.found else blank for c in columns}
        numbers = {c.name: Numerals(written[c.name]) for c in columns if c.kind == "number"}
        # Thousands of buses are read as one column. Only those with a doubtful cell are read again.
        own = [name for name in self.found if name not in written]
        block = cells.iloc[:, [self.found[name] for name in own]].to_numpy()
        stacked = Numerals(_single(pd.Series(block.ravel(), dtype=block.dtype))[0])
        self._marks = stacked.marks.union(*(each.marks for each in numbers.values()))
        if self.raw.decimal_comma is not None:
            self._marks = {"," if self.raw.decimal_comma else "."}
        values = {c.name: self._column(c, written[c.name], numbers.get(c.name)) for c in columns}
        table = pd.DataFrame(values, cells.index)
        if not own or not (others := self.schema.others):
            return table
        grid = self._settled(stacked)[0].to_numpy(copy=True).reshape(block.shape)
        least = -np.inf if others.minimum is None else others.minimum
        sound = ((abs(grid) <= LARGEST_NUMBER) & (grid >= least)).all(axis=0)
        for k in np.flatnonzero(~sound | (len(stacked.marks | self._marks) > 1)):
            grid[:, k] = self._column(replace(others, name=own[k]), self._cells(own[k]), None)
        return pd.concat([table, pd.DataFrame(grid, table.index, own)], axis=1)

    def _cells(self, name: str) -> pd.Series:
        cells, several = _single(self.raw.cells.iloc[:, self.found[name]])
        if several.any():
            message = "{value} is several values, where one is needed."
            self.reject(several, name, message, cells.to_frame(name))
        optional = any(
            c.name == name and c.kind == "number" and not c.required for c in self.schema.columns
        )
        return cells.mask(cells.isin(("NA",))) if self.schema.foreign and optional else cells

    def _settled(self, numbers: Numerals) -> tuple[pd.Series, pd.Series]:
        """Spreadsheets save with semicolons and tabs where 1.500 means fifteen hundred."""
        return numbers.settle(self._marks, points_are_usual=self.raw.delimiter not in (";", "\t"))

    def _parsed(
        self, column: Column, cells: pd.Series, numbers: Numerals | None
    ) -> tuple[pd.Series, pd.Series, pd.Series]:
        """The values of a column, which of its cells are blank, and which are ambiguous."""
        certain = pd.Series(False, cells.index)
        if column.kind in ("text", "flag"):
            text = as_text(cells)
            if column.kind == "flag":
                return text.str.lower().map(FLAGS), text.isna(), certain
            if (guarded := text.str.startswith("'")).any():
                text = text.mask(guarded, text[guarded].map(unguard))
            return text, text.isna(), certain
        if column.kind == "period" and cells.dtype.kind == "M":
            blank = cells.isna()
        else:
            numbers = numbers or Numerals(cells)
            (values, doubtful), blank = (
                self._settled(numbers),
                pd.Series(numbers.blank, cells.index),
            )
            if column.kind == "number":
                return scaled(values, self.factors.get(column.name, 1)), blank, doubtful
            if column.kind == "integer" or 2 * (values.notna() | doubtful).sum() >= (~blank).sum():
                return values.where((values % 1 == 0) & (values.abs() < 2**53)), blank, doubtful
        stamps = self.stamps[column.name] = read_times(cells, self.day_first)
        return stamps["time"], blank, stamps["ambiguous"]

    def _column(self, column: Column, cells: pd.Series, numbers: Numerals | None) -> pd.Series:
        def reject(bad: pd.Series, message: str) -> None:
            if bad.any():
                self.reject(bad, column.name, message, cells.to_frame(column.name))

        values, blank, doubtful = self._parsed(column, cells, numbers)
        if column.name not in self.found:
            return values
        if column.required:
            reject(blank, "a value is needed here.")
        if column.kind == "text" and cells.dtype == object and not self.raw.delimiter:
            broken = cells.map(lambda cell: isinstance(cell, BrokenCell)).astype(bool)
            reject(broken, "{value} is no value. Mend the cell, and save the workbook.")
        if column.holds.startswith("MW") and cells.dtype == object and not self.raw.delimiter:
            shares = cells.map(lambda cell: isinstance(cell, Percentage)).astype(bool)
            reject(shares, f"this cell shows a percentage, where {column.holds} are needed.")
        reject(doubtful, AMBIGUOUS_DATE if values.dtype.kind == "M" else AMBIGUOUS_NUMBER)
        hint = "" if column.required else " Leave the cell blank if it has no value."
        unread = values.isna() & ~blank & ~doubtful
        reject(unread, f"{{value}} is not {EXPECTED.get(column.kind)}.{hint}")
        if column.kind == "number" and column.default != np.inf:
            finite = values.mask(np.isinf(values) & column.unlimited)
            reject(finite.abs() == np.inf, "{value} is not a finite number.")
            reject(finite.abs() > LARGEST_NUMBER, f"{{value}} is beyond ±{LARGEST_NUMBER:g}.")
        if column.minimum is not None:
            reject(values < column.minimum, f"{{value}} is below {column.minimum:g}.")
        if column.maximum is not None:
            reject(values > column.maximum, f"{{value}} is above {column.maximum:g}.")
        if column.choices:
            values = values.str.lower().str.replace(r"[\s\-]+", "_", regex=True)
            values = values.replace(dict(column.synonyms))
            allowed = " or ".join(column.choices)
            reject(~values.isin(column.choices) & ~blank, f"{{value}} is not {allowed}.")
        return values


def scaled(values: pd.Series, factor: float) -> pd.Series:
    """Dividing by 1,000 is exact where multiplying by 0.001 is not."""
    return (
        values if factor == 1 else values * factor if factor > 1 else values / round(1 / factor, 9)
    )


def _single(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The cells, with any that holds a list or the like made text, and which those are."""
    if cells.dtype != object or pd.api.types.infer_dtype(cells) == "string":
        return cells, pd.Series(False, cells.index)
    several = cells.map(pd.api.types.is_list_like).astype(bool)
    return cells.mask(several, cells[several].map(str)), several
