"""A table's cells as values, with each cell that is not what its column needs."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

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
        given = [column for column in columns if column.name in self.found]
        written = {column.name: self._cells(column.name) for column in given}
        numbers = {c.name: Numerals(written[c.name]) for c in given if c.kind == "number"}
        # Thousands of buses are read as one column. Only those with a doubtful cell are read again.
        own = [name for name in self.found if name not in written]
        block = cells.iloc[:, [self.found[name] for name in own]].to_numpy() if own else np.zeros(0)
        stacked = Numerals(_single(pd.Series(block.ravel(), dtype=block.dtype))[0])
        self._marks = stacked.marks.union(*(each.marks for each in numbers.values()))
        if self.raw.decimal_comma is not None:
            self._marks = {"," if self.raw.decimal_comma else "."}
        values = {c.name: _blanks(c, len(cells)) for c in columns} | {
            c.name: self._column(c, written[c.name], numbers.get(c.name)) for c in given
        }
        table = pd.DataFrame(values, cells.index)
        if not own or not (others := self.schema.others):
            return table
        grid = self._settled(stacked)[0].reshape(block.shape)
        least = -np.inf if others.minimum is None else others.minimum
        sound = ((abs(grid) <= LARGEST_NUMBER) & (grid >= least)).all(axis=0)
        for k in np.flatnonzero(~sound | (len(stacked.marks | self._marks) > 1)):
            grid[:, k] = self._column(replace(others, name=own[k]), self._cells(own[k]), None)
        return pd.concat([table, pd.DataFrame(grid, table.index, own)], axis=1)

    def _cells(self, name: str) -> pd.Series:
        cells, several = _single(self.raw.cells.iloc[:, self.found[name]])
        if several is not None and several.any():
            message = "{value} is several values, where one is needed."
            self.reject(several, name, message, cells.to_frame(name))
        optional = any(
            c.name == name and c.kind == "number" and not c.required for c in self.schema.columns
        )
        return cells.mask(cells.isin(("NA",))) if self.schema.foreign and optional else cells

    def _settled(self, numbers: Numerals) -> tuple[np.ndarray, np.ndarray]:
        """Spreadsheets save with semicolons and tabs where 1.500 means fifteen hundred."""
        return numbers.settle(self._marks, points_are_usual=self.raw.delimiter not in (";", "\t"))

    def _parsed(
        self, column: Column, cells: pd.Series, numbers: Numerals | None
    ) -> tuple[Any, np.ndarray, np.ndarray]:
        """An array of a column's values, which of its cells are blank, and which are ambiguous."""
        if column.kind in ("text", "flag"):
            text = as_text(cells)
            blank = pd.isna(text.array)
            if column.kind == "flag":
                return text.str.lower().map(FLAGS).to_numpy(object), blank, blank & False
            if (guarded := text.str.startswith("'")).any():
                text = text.mask(guarded, text[guarded].map(unguard))
            return text.array, blank, blank & False
        if column.kind == "period" and cells.dtype.kind == "M":
            blank = pd.isna(cells.array)
        else:
            numbers = numbers or Numerals(cells)
            (values, doubtful), blank = self._settled(numbers), numbers.blank
            if column.kind == "number":
                return scaled(values, self.factors.get(column.name, 1)), blank, doubtful
            numeric = ~np.isnan(values) | doubtful
            if column.kind == "integer" or 2 * numeric.sum() >= (~blank).sum():
                whole = (values == values.round()) & (abs(values) < 2**53)
                return np.where(whole, values, np.nan), blank, doubtful
        stamps = self.stamps[column.name] = read_times(cells, self.day_first)
        return stamps["time"].array, blank, stamps["ambiguous"].to_numpy(bool)

    def _column(self, column: Column, cells: pd.Series, numbers: Numerals | None) -> Any:
        def reject(bad: Any, message: str) -> None:
            if np.any(bad):
                rows = pd.Series(bad, cells.index)
                self.reject(rows, column.name, message, cells.to_frame(column.name))

        def are(kind: type) -> list[bool]:
            """Only a workbook has cells of our own kinds."""
            in_sheet = self.raw.grid is not None and not self.raw.delimiter
            return [isinstance(cell, kind) for cell in cells] if in_sheet else []

        values, blank, doubtful = self._parsed(column, cells, numbers)
        if column.required:
            reject(blank, "a value is needed here.")
        if column.kind == "text":
            reject(are(BrokenCell), "{value} is not a value. Correct it, and save the workbook.")
        if column.holds.startswith("MW"):
            reject(are(Percentage), f"this is a percentage, where {column.holds} are needed.")
        reject(doubtful, AMBIGUOUS_DATE if values.dtype.kind == "M" else AMBIGUOUS_NUMBER)
        hint = "" if column.required else " Leave the cell blank if it has no value."
        unread = pd.isna(values) & ~blank & ~doubtful
        reject(unread, f"{{value}} is not {EXPECTED.get(column.kind)}.{hint}")
        if column.kind == "number" and column.default != np.inf:
            size = np.where(np.isinf(values) & column.unlimited, 0, abs(values))
            reject(size == np.inf, "{value} is not a finite number.")
            reject(size > LARGEST_NUMBER, f"{{value}} is beyond ±{LARGEST_NUMBER:g}.")
        if column.minimum is not None:
            reject(values < column.minimum, f"{{value}} is below {column.minimum:g}.")
        if column.positive:
            reject(values <= 0, "{value} must be above 0.")
        if column.maximum is not None:
            reject(values > column.maximum, f"{{value}} is above {column.maximum:g}.")
        if column.choices:
            words = pd.Series(values).str.lower().str.replace(r"[\s\-]+", "_", regex=True)
            values = words.replace(dict(column.synonyms)).array
            allowed = " or ".join(column.choices)
            reject(~values.isin(column.choices) & ~blank, f"{{value}} is not {allowed}.")
        return values


def _blanks(column: Column, count: int) -> Any:
    """The values of a column that the table lacks."""
    if column.kind == "text":
        return pd.array(np.full(count, None), dtype="str")
    return np.full(count, np.nan, dtype=object if column.kind == "flag" else float)


def scaled(values: Any, factor: float) -> Any:
    """Dividing by 1,000 is exact where multiplying by 0.001 is not."""
    return (
        values if factor == 1 else values * factor if factor > 1 else values / round(1 / factor, 9)
    )


def _single(cells: pd.Series) -> tuple[pd.Series, pd.Series | None]:
    """The cells, with any that holds a list or the like made text, and which those are."""
    if cells.dtype != object or pd.api.types.infer_dtype(cells) == "string":
        return cells, None
    several = cells.map(pd.api.types.is_list_like).astype(bool)
    return cells.mask(several, cells[several].map(str)), several
