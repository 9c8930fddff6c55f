"""A table's cells as values, with each cell that is not what its column needs."""

from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from gridclear.cases.tables.cells import (
    AMBIGUOUS_DATE,
    AMBIGUOUS_NUMBER,
    EXPECTED,
    CellFormat,
    parse,
)
from gridclear.cases.tables.limits import LARGEST_NUMBER
from gridclear.cases.tables.numerals import DecimalParses
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.table import BrokenCell, RawTable

# Takes the bad rows, their column, a message, and the cells as written.
Reject = Callable[[pd.Series, str, str, pd.DataFrame], None]


def read_values(
    raw: RawTable, schema: Schema, found: dict[str, int], day_first: bool | None, reject: Reject
) -> pd.DataFrame:
    """The schema's columns and then the user's own, with their blanks still missing."""
    known = {column.name for column in schema.columns}
    own = [name for name in found if name not in known]
    written = {
        name: _single(raw.cells.iloc[:, found[name]], name, reject) for name in known & {*found}
    }
    block = raw.cells.iloc[:, [found[name] for name in own]].set_axis(own, axis=1)
    flat = pd.Series(block.to_numpy().ravel())
    if flat.dtype == object and pd.api.types.infer_dtype(flat) != "string":
        flat = flat.map(lambda cell: cell if isinstance(cell, Hashable) else str(cell))
    stacked = DecimalParses(flat)
    if raw.decimal_comma is None:
        numbers = (
            written[c.name] for c in schema.columns if c.kind == "number" and c.name in found
        )
        marks = frozenset(stacked.marks.union(*(DecimalParses(cells).marks for cells in numbers)))
    else:
        marks = frozenset("," if raw.decimal_comma else ".")
    cell_format = CellFormat(marks, raw.delimiter != ";", day_first)
    blank = pd.Series(np.nan, raw.cells.index)
    values = {
        c.name: _column(c, written[c.name], cell_format, schema.foreign, reject)
        if c.name in found
        else parse(blank, c.kind, cell_format)[0]
        for c in schema.columns
    }
    table = pd.DataFrame(values, raw.cells.index)
    if not own or not schema.others:
        return table
    # Thousands of buses are read as one column. Only those with a doubtful cell are read again.
    settled = stacked.settle(set(marks), points_are_usual=cell_format.points_are_usual)[0]
    grid = settled.to_numpy(copy=True).reshape(block.shape)
    least = -np.inf if schema.others.minimum is None else schema.others.minimum
    sound = ((abs(grid) <= LARGEST_NUMBER) & (grid >= least)).all(axis=0)
    for k in np.flatnonzero(~sound | (len(stacked.marks | marks) > 1)):
        cells = _single(block.iloc[:, k], own[k], reject)
        column = replace(schema.others, name=own[k])
        grid[:, k] = _column(column, cells, cell_format, schema.foreign, reject)
    return pd.concat([table, pd.DataFrame(grid, table.index, own)], axis=1)


def _single(cells: pd.Series, name: str, reject: Reject) -> pd.Series:
    """The cells, with any that holds a list or the like refused, and made text."""
    if cells.dtype != object or pd.api.types.infer_dtype(cells) == "string":
        return cells
    several = cells.map(pd.api.types.is_list_like).astype(bool)
    cells = cells.mask(several, cells[several].map(str))
    reject(several, name, "{value} is several values, where one is needed.", cells.to_frame(name))
    return cells


def _column(
    column: Column, cells: pd.Series, cell_format: CellFormat, foreign: bool, record: Reject
) -> pd.Series:
    if foreign and column.kind == "number" and not column.required:
        cells = cells.mask(cells.isin(("NA",)))

    def reject(bad: pd.Series, message: str) -> None:
        if bad.any():
            record(bad, column.name, message, cells.to_frame(column.name))

    values, blank, doubtful = parse(cells, column.kind, cell_format)
    if column.required:
        reject(blank, "a value is needed here.")
    if column.kind == "text" and cells.dtype == object:
        broken = cells.map(lambda cell: isinstance(cell, BrokenCell)).astype(bool)
        reject(broken, "{value} is no value. Mend the cell, and save the workbook.")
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
        allowed = " or ".join(column.choices)
        reject(~values.isin(column.choices) & ~blank, f"{{value}} is not {allowed}.")
    return values
