"""A user's DataFrames as raw tables."""

import pandas as pd

from gridclear.cases.tables.limits import within_limit
from gridclear.cases.tables.table import RawTable, from_frame, plain_header
from gridclear.errors import InputError


def from_users_frame(name: object, frame: object) -> RawTable:
    """An index of times or names is kept even if it has no name, as a file would keep it."""
    if not isinstance(name, str):
        raise InputError(f"A table's name must be text, such as 'units', not {name!r}.")
    if not isinstance(frame, pd.DataFrame):
        hint = " Call its to_frame()." if isinstance(frame, pd.Series) else ""
        raise InputError(
            f"The table {name} must be a DataFrame, not a {type(frame).__name__}.{hint}"
        )
    if frame.columns.nlevels > 1:
        raise InputError(f"The table {name} has {frame.columns.nlevels} levels of headers, not 1.")
    within_limit(name, len(frame), "rows in a table")
    within_limit(name, frame.shape[1], "columns in a table")
    within_limit(name, frame.size, "cells in a table")
    index, headers = frame.index, set(map(plain_header, frame.columns))
    if index.nlevels == 1 and index.name is None:
        timed = index.inferred_type in ("datetime64", "datetime", "date", "period")
        named = index.inferred_type == "string" and "name" not in headers
        if (timed or named) and "period" not in headers:
            frame = frame.rename_axis("")
    try:
        raw = from_frame(name, frame)
    except ValueError as error:
        raise InputError(f"The index of the table {name} repeats a header: {error}.") from None
    cells = raw.cells
    for position, dtype in enumerate(cells.dtypes):
        if pd.api.types.is_extension_array_dtype(dtype) and dtype != "str":
            cells.isetitem(position, _ordinary(cells.iloc[:, position]))
    return raw


def _ordinary(column: pd.Series) -> pd.Series:
    """A column of one of pandas' own types, in one that the parsers know."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column
    if isinstance(column.dtype, pd.PeriodDtype):
        return column.dt.start_time
    return column.astype(object).where(column.notna(), None)
