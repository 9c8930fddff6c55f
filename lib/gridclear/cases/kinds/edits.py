"""What the survivable, pool, participant and hydro cases need when they are read again."""

from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from typing import Any, get_args

import numpy as np
import pandas as pd

from gridclear.cases.case import Case
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError, nearest


def require_types(part: Any, path: str = "") -> None:
    """Each table and each part of a case is of the class that its field declares."""
    for field in fields(part):
        allowed, value = get_args(field.type) or (field.type,), getattr(part, field.name)
        kind: Any = allowed[0]
        if kind not in (pd.DataFrame, pd.Series) and not is_dataclass(kind):
            continue
        if not isinstance(value, allowed):  # type: ignore[arg-type]
            kinds = f"a {kind.__name__}, not a {type(value).__name__}"
            raise InputError(f"The case's {path}{field.name} must be {kinds}.")
        if isinstance(value, Case):
            value._require_frames()
        elif is_dataclass(value):
            require_types(value, f"{path}{field.name}.")


def with_names(table: pd.DataFrame) -> pd.DataFrame:
    """A table that is indexed by name, with the names as a column."""
    return table.rename_axis("name").reset_index(drop="name" in table)


def table_with_own_columns(source: Source, schema: Schema, *, required: bool) -> pd.DataFrame:
    """A table, with the columns that a user has added to a case. Misspellings are refused."""
    table = source.table(schema, required=required)
    if not source.read_before or schema.name not in source.clean:
        return table
    own = source.clean[schema.name].drop(columns=list(table), errors="ignore")
    for column in own:
        if meant := nearest(column, table, 0.8):
            where = f"{source.file(schema)}, column {column}"
            source.problems.append(f"{where}: no model reads it. Did you mean {meant!r}?")
    return table.join(own)


def without_rows_of_removed(
    tables: dict[str, Any], before: Iterable[str], table: str, column: str, *dependents: str
) -> dict[str, Any]:
    """The tables, less the rows of `dependents` whose `column` names a row that has left `table`.

    Beside a new name that may be a renaming, so the rows stay, and the reader asks about them.
    """
    now = tables.get(table)
    old, new = set(before), set(now.get("name", now.index) if isinstance(now, pd.DataFrame) else ())
    for name in dependents if new < old else ():
        if isinstance(rows := tables.get(name), pd.DataFrame) and column in rows:
            kept = rows[~rows[column].isin(old - new)]
            tables = tables | {name: kept if len(kept) else None}
    return tables


def changed(before: pd.Series, now: pd.Series) -> pd.Series:
    """Which of the labels in `now` had another number before. New labels count as unchanged."""
    was = before.reindex(now.index).astype(float)
    alike = np.isclose(was, now.astype(float), rtol=1e-12, atol=0, equal_nan=True)
    return pd.Series(~alike & now.index.isin(before.index), now.index)


def refuse_edit(table: str, column: str, names: Iterable[object], reason: str) -> None:
    """Raise for an edit of these rows, if there are any. `reason` says what to edit instead."""
    if names := list(names):
        raise InputError(
            f"{table}, column {column}: the edit cannot take effect for {listing(names)}, as "
            f"{reason}."
        )


def drop_notes(source: Source, *beginnings: str) -> None:
    """Forget what an earlier reading noted about something that may have changed."""
    source.notes[:] = [note for note in source.notes if not note.startswith(beginnings)]
