"""A case's raw tables, checked against schemas, with every problem gathered in one error."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.tables.doubts import doubts
from gridclear.cases.tables.frames import from_users_frame
from gridclear.cases.tables.headers import Headers, locate_header, match_headers, match_names
from gridclear.cases.tables.limits import ROWS, within_limit
from gridclear.cases.tables.notes import Guess
from gridclear.cases.tables.periods import on_the_clock
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.table import RawTable, plain_header
from gridclear.cases.tables.totals import total_rows
from gridclear.cases.tables.values import read_values
from gridclear.errors import InputError, nearest, suggest

ROWS_SHOWN = 10
MISSPELT_TABLE = 0.85
_UNUSED = "These tables are not used: "


@dataclass
class Source:
    """Raw tables by name. `label` says whether the data is real, reconstructed or synthetic.

    A reader calls `table` for each schema and `finish`, then its own rules through `reject`
    and `refer`, and `finish` again. `notes` holds whatever a report should tell its reader,
    and `guess` adds one that warns.
    `clean` holds each table that has been read, with values in place of their spellings.
    """

    name: str
    tables: dict[str, RawTable]
    label: str = "supplied by the user"
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    day_first: bool | None = None
    timezone: tzinfo | None = None
    unreadable: dict[str, str] = field(default_factory=dict)
    clean: dict[str, pd.DataFrame] = field(default_factory=dict)
    kind: str = ""  # what case.yml says that it is, for tables that could be of two kinds
    currency: str = ""
    settings: dict[str, Any] = field(default_factory=dict)  # how the case asks to be cleared
    read_before: bool = False  # the tables are those of a case that a user has changed
    lists_unused: bool = True
    awaits_load: bool = False  # offers that come without a load, and are sound without one
    foreign: bool = False  # made from an outside format, so with none of a spreadsheet's habits
    vouched: set[str] = field(default_factory=set)  # the same, of single tables
    warns: bool = True
    _currencies: set[str] = field(default_factory=set)
    written_periods: dict[str, pd.Series] = field(default_factory=dict)
    _hours: float = 1.0
    _if_not_hourly: list[str] = field(default_factory=list)
    _headers: dict[str, set[str]] = field(default_factory=dict)
    _faulty: set[tuple[str, object, str]] = field(default_factory=set)
    _collecting_problems: bool = False

    @classmethod
    def of(
        cls, name: str, frames: Mapping[str, pd.DataFrame], notes: Iterable[str] = ()
    ) -> "Source":
        tables = {k: from_users_frame(k, frame) for k, frame in frames.items() if frame is not None}
        source = cls(name, tables)
        source.note(*notes)
        return source

    def scratch(self) -> "Source":
        """The same tables, to look into without leaving notes or problems here."""
        return Source(
            self.name, self.tables, day_first=self.day_first, timezone=self.timezone, warns=False
        )

    def table(self, schema: Schema, *, required: bool = True) -> pd.DataFrame:
        """The table with every column of the schema, indexed by row number.

        An optional table that is absent comes back with no rows.
        """
        if schema.name not in self.tables:
            self._absent(schema, required)
            return _no_rows(schema).copy()
        raw, merged = self._raw(schema, required).unmerged()
        headers = match_headers(raw, schema)
        self._heed(headers)
        found = headers.found
        self._headers[schema.name] = {*found, *headers.misspelt}
        for column in schema.columns:
            if column.required and column.name not in found:
                self._collecting_problems &= column.kind == "number"
                if column.name not in headers.misspelt:
                    self.problems.append(f"{raw.file}: the column {column.name} is missing.")
        self.note(*raw.notes, *doubts(raw, schema, found, merged))
        table = read_values(raw, schema, found, self.day_first, partial(self.reject, schema))
        if "period" in table and table["period"].dtype.kind == "M" and not schema.foreign:
            self.written_periods[schema.name] = raw.cells.iloc[:, found["period"]]
            table["period"] = on_the_clock(self, schema, table)
        if schema.name not in self.clean:
            self.clean[schema.name] = _cleaned(raw, table, found)
        if not (schema.foreign or self.foreign):
            self._refuse_totals(schema, table)
        for column in (c for c in schema.columns if c.default is not None or c.kind != "number"):
            table[column.name] = _completed(table[column.name], column)
        if schema.key:
            key = table[list(schema.key)]
            repeated = key.duplicated() & key.notna().all(axis=1)
            message = f"an earlier row has the same {' and '.join(schema.key)}."
            self.reject(schema, repeated, schema.key[-1], "{value} is repeated: " + message, key)
        return table

    def named(self, schema: Schema, table: pd.DataFrame, known: Iterable[str]) -> pd.DataFrame:
        """A table with its headers spelt as the `known` names are, and their units checked."""
        ours = {column.name for column in schema.columns}
        own = [header for header in table.columns if header not in ours]
        names, headers = match_names(self.file(schema), schema, own, known)
        self._heed(headers)
        return table.rename(columns=dict(zip(own, names, strict=True)))

    def _heed(self, headers: Headers) -> None:
        self.problems += [line for line in headers.problems if line not in self.problems]
        self._if_not_hourly += headers.if_not_hourly
        self.set_period_hours(self._hours)
        self.note(*headers.notes)
        self._currencies |= headers.currencies
        if len(self._currencies - {"$"}) > 1 or (
            "$" in self._currencies and self._currencies & {"eur", "gbp"}
        ):
            self.guess(
                "The headers name more than one currency, but all sums are taken to be in one."
            )

    def reject(
        self,
        schema: Schema,
        bad: pd.Series,
        column: str,
        message: str,
        table: pd.DataFrame | None = None,
    ) -> None:
        """Record a problem in each `bad` row. `{value}` in the message is `table`'s cell."""
        rows = bad.index[bad.to_numpy(bool)]
        shown = 0
        for row in rows[:ROWS_SHOWN]:
            value = "" if table is None else _shown(table.loc[[row], column].iloc[0])
            shown += self._record(schema, row, column, message.replace("{value}", value))
        if shown and len(rows) > ROWS_SHOWN:
            self.problems.append(f"  and {len(rows) - ROWS_SHOWN} more rows like the last.")

    def refer(self, schema: Schema, names: pd.Series, known: Iterable[str], what: str) -> None:
        """Record each name in a column that is not among the `known` units, buses or the like."""
        known = list(known)
        unknown = names[names.notna() & ~names.isin(known)].drop_duplicates()
        for row, name in unknown.head(ROWS_SHOWN).items():
            message = f"there is no {what} {name!r}. {suggest(str(name), known)}"
            self._record(schema, row, str(names.name), message)
        if len(unknown) > ROWS_SHOWN:
            self.problems.append(f"  and {len(unknown) - ROWS_SHOWN} more unknown names.")

    def note(self, *notes: str) -> None:
        self.notes += [note for note in dict.fromkeys(notes) if note not in self.notes]
        if self.warns and not (self.problems or self._collecting_problems):
            for guess in (note for note in self.notes if isinstance(note, Guess)):
                guess.warn()

    def guess(self, note: str) -> None:
        """Note a reading that could change the answer. `check`, reports and Python warn of it."""
        self.note(Guess(note))

    def set_period_hours(self, hours: float) -> None:
        """Say how long periods are, as some headers' units are right for hours alone."""
        self._hours = hours
        if hours != 1:
            self.problems += [line for line in self._if_not_hourly if line not in self.problems]

    def has_table(self, schema: Schema) -> bool:
        """Whether the case has a file for the table, be it readable or not."""
        return schema.name in self.tables or schema.name in self.unreadable

    def has_column(self, schema: Schema, name: str) -> bool:
        """Whether the table has a column, be it blank or not."""
        if schema.name not in self.tables:
            return False
        written = map(plain_header, self.tables[schema.name].cells.columns)
        return name in self._headers.get(schema.name, ()) or name in written

    def size(self, schema: Schema) -> tuple[int, int]:
        """A table's rows and columns, which are known before its cells are read."""
        return self.tables[schema.name].cells.shape if schema.name in self.tables else (0, 0)

    def file(self, schema: Schema) -> str:
        return self.tables[schema.name].file if schema.name in self.tables else schema.name

    def finish(self) -> None:
        """Raise one error that lists every problem so far."""
        if self.problems and not self._collecting_problems:
            raise InputError("\n".join(self.problems))
        unused = sorted({*self.tables, *self.unreadable} - set(self.clean))
        self.notes[:] = [note for note in self.notes if not note.startswith(_UNUSED)]
        if unused and self.lists_unused:
            self.notes.append(f"{_UNUSED}{', '.join(unused)}.")
        self.note()  # guesses wait while the case may yet be refused

    @contextmanager
    def every_problem(self) -> Iterator[None]:
        """Let a reader run on past bad cells, to list the problems between its tables too."""
        outer, self._collecting_problems = self._collecting_problems, True
        try:
            yield
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
            if not self.problems:  # else the reader tripped on a cell that is already listed
                raise
        except InputError as error:
            self.problems += [line for line in str(error).split("\n") if line not in self.problems]
        finally:
            self._collecting_problems = outer
        self.finish()

    def _record(self, schema: Schema, row: object, column: str, message: str) -> bool:
        """Only a cell's first problem is listed, as the others follow from it."""
        cell = (self.file(schema), row, column)
        if cell in self._faulty:
            return False
        self._faulty.add(cell)
        self.problems.append(f"{cell[0]}, row {row}, column {column}: {message}")
        return True

    def _refuse_totals(self, schema: Schema, table: pd.DataFrame) -> None:
        for row, column, certain in total_rows(schema, table):
            if certain:
                self._record(schema, row, column, "remove this row of totals.")
            else:
                self.guess(
                    f"Row {row} of {schema.name}, {table.at[row, column]!r}, is read like the "
                    "others, but looks as if it sums them up. If it does, remove it."
                )

    def _raw(self, schema: Schema, required: bool) -> RawTable:
        raw = locate_header(self.tables[schema.name], schema)
        if schema.name in ROWS:
            within_limit(raw.file, len(raw.cells), ROWS[schema.name])
        if raw.titles and not schema.foreign:
            titles = f"{raw.titles} rows" if raw.titles > 1 else "the row"
            self.note(f"In {Path(raw.file).name}, {titles} above the header went unread.")
        if required and not len(raw.cells):
            self.problems.append(f"{raw.file} has no rows.")
            self._collecting_problems = False
        return raw

    def _absent(self, schema: Schema, required: bool) -> None:
        meant = nearest(schema.name, set(self.tables) - set(self.clean), MISSPELT_TABLE)
        if schema.name in self.unreadable:
            self.problems.append(self.unreadable[schema.name])
        elif meant:
            file = self.tables[meant].file
            self.problems.append(f"{file}: unknown table. Did you mean {schema.name!r}?")
        elif required:
            held = f" It has {', '.join(sorted(self.tables))}." if self.tables else ""
            self.problems.append(f"{self.name}: the table {schema.name}.csv is missing.{held}")
        self._collecting_problems &= not (required or meant or schema.name in self.unreadable)


@cache
def _no_rows(schema: Schema) -> pd.DataFrame:
    raw = RawTable(schema.name, pd.DataFrame(columns=[column.name for column in schema.columns]))
    return Source("", {schema.name: raw}).table(schema, required=False)


def _completed(values: pd.Series, column: Column) -> pd.Series:
    """A column with its default in the blanks, and in its final type if none is left."""
    if column.default is not None:
        values = values.where(values.notna(), column.default)
    if values.notna().all():
        if column.kind == "flag":
            return values.astype(bool)
        if column.kind in ("integer", "period") and values.dtype.kind == "f":
            return values.astype(int)
    return values


def _cleaned(raw: RawTable, table: pd.DataFrame, found: dict[str, int]) -> pd.DataFrame:
    """The file's columns, in its order. Those that no schema knows stay as written."""
    used = {position: name for name, position in found.items()}
    unused = [k for k in range(raw.cells.shape[1]) if k not in used]
    joined = pd.concat([table[list(used.values())], raw.cells.iloc[:, unused]], axis=1)
    return joined.iloc[:, np.argsort([*used, *unused])]


def _shown(value: object) -> str:
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else value[:57] + "...")
    return f"{value:.15g}" if isinstance(value, float) else str(value)
