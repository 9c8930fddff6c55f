"""What each kind of case needs when it is read again after an edit."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.vocabulary import ALIASES
from gridclear.errors import InputError, nearest


def with_names(table: pd.DataFrame) -> pd.DataFrame:
    """A table that is indexed by name, with the names as a column."""
    return table.rename_axis("name").reset_index(drop="name" in table)


def table_with_own_columns(source: Source, schema: Schema, *, required: bool) -> pd.DataFrame:
    """A table, with the columns that a user has added to a case. Misspellings are refused."""
    table = source.table(schema, required=required)
    if not source.read_before or schema.name not in source.clean:
        return table
    own = source.clean[schema.name].drop(columns=list(table), errors="ignore")
    source.problems.extend(misspelt(source.file(schema), own, list(table)))
    return table.join(own)


def misspelt(table: str, added: Iterable[str], ours: list[str]) -> Iterator[str]:
    """A user's own columns are kept, but one that resembles ours was meant to take effect."""
    for column in added:
        word = column.replace("_", "").lower()
        synonyms = (name for name in ours if word in ALIASES.get(name, ()))
        if meant := next(synonyms, None) or nearest(column, ours, 0.85):
            yield f"{table}, column {column}: no model reads it. Did you mean {meant!r}?"


def without_rows_of_removed(
    tables: dict[str, Any],
    before: Iterable[str],
    table: str | list[str],
    column: str,
    *dependents: str,
) -> dict[str, Any]:
    """The tables, less the rows of `dependents` whose `column` names a row that has left `table`.

    Beside a new name that may be a renaming, so the rows stay, and the reader asks about them.
    """
    old, new = set(before), names_in(*map(tables.get, [table] if isinstance(table, str) else table))
    for name in dependents if new < old else ():
        if isinstance(rows := tables.get(name), pd.DataFrame) and column in rows:
            kept = rows[~rows[column].isin(old - new)]
            tables = tables | {name: kept if len(kept) else None}
    return tables


def names_in(*tables: Any) -> set[str]:
    frames = (table for table in tables if isinstance(table, pd.DataFrame))
    return {name for table in frames for name in table.get("name", table.index)}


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
