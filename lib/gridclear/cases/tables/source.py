"""A case's raw tables, checked against schemas, with every problem gathered in one error."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.tables.cells import (
    AMBIGUOUS_DATE,
    AMBIGUOUS_NUMBER,
    EXPECTED,
    CellFormat,
    parse,
)
from gridclear.cases.tables.headers import match_headers
from gridclear.cases.tables.limits import LARGEST_NUMBER
from gridclear.cases.tables.notes import Guess
from gridclear.cases.tables.numerals import DecimalParses
from gridclear.cases.tables.periods import on_the_clock
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.table import RawTable, from_frame, plain_header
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
    lists_unused: bool = True
    awaits_load: bool = False  # offers that come without a load, and are sound without one
    warns: bool = True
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
        tables = {key: from_frame(key, frame) for key, frame in frames.items() if frame is not None}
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
        raw = self._raw(schema, required)
        headers = match_headers(raw, schema)
        self.problems += headers.problems
        self.note(*raw.notes, *headers.notes)
        found, columns = headers.found, list(schema.columns)
        self._headers[schema.name] = {*found, *headers.misspelt}
        for column in columns:
            if column.required and column.name not in found:
                self._collecting_problems &= column.kind == "number"
                if column.name not in headers.misspelt:
                    self.problems.append(f"{raw.file}: the column {column.name} is missing.")
        if schema.others:
            known = {column.name for column in columns}
            columns += [replace(schema.others, name=name) for name in found if name not in known]
        blank = pd.Series(np.nan, index=raw.cells.index)
        cells = {c.name: raw.cells.iloc[:, found[c.name]] for c in columns if c.name in found}
        cell_format = self._cell_format(
            raw, [cells.get(c.name, blank) for c in columns if c.kind == "number"]
        )
        values = {
            c.name: self._column(schema, c, cells.get(c.name), blank, cell_format) for c in columns
        }
        table = pd.DataFrame(values, index=raw.cells.index)
        if "period" in table and table["period"].dtype.kind == "M" and not schema.foreign:
            self.written_periods[schema.name] = cells["period"]
            table["period"] = on_the_clock(self, schema, table)
        if schema.name in self.tables and schema.name not in self.clean:
            self.clean[schema.name] = _cleaned(raw, table, found)
        table = pd.DataFrame({c.name: _completed(table[c.name], c) for c in columns}, table.index)
        self._refuse_total(schema, table)
        if schema.key:
            key = table[list(schema.key)]
            repeated = key.duplicated() & key.notna().all(axis=1)
            message = f"an earlier row has the same {' and '.join(schema.key)}."
            self.reject(schema, repeated, schema.key[-1], "{value} is repeated: " + message, key)
        return table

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
            value = "" if table is None else _shown(table.loc[row, column])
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
        for note in self.notes:
            if isinstance(note, Guess) and self.warns:
                note.warn()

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

    def _refuse_total(self, schema: Schema, table: pd.DataFrame) -> None:
        """A spreadsheet's last row of totals would pass for one more unit or order."""
        for column in (c.name for c in schema.columns if c.kind == "text" and len(table) > 2):
            if str(table[column].iloc[-1]).lower() in ("total", "totals", "sum", "grand total"):
                numbers = table.select_dtypes(float).replace([0, np.inf], np.nan)
                if np.isclose(numbers.iloc[:-1].sum(), numbers.iloc[-1], rtol=1e-3).any():
                    self._record(schema, table.index[-1], column, "remove this row of totals.")

    def _raw(self, schema: Schema, required: bool) -> RawTable:
        names = [column.name for column in schema.columns]
        if schema.name in self.tables:
            raw = self.tables[schema.name].under(names)
            if raw.titles and not schema.foreign:
                titles = f"{raw.titles} rows" if raw.titles > 1 else "the row"
                self.note(f"In {Path(raw.file).name}, {titles} above the header went unread.")
            if required and not len(raw.cells):
                self.problems.append(f"{raw.file} has no rows.")
                self._collecting_problems = False
            return raw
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
        return RawTable(schema.name, pd.DataFrame(columns=names))

    def _cell_format(self, raw: RawTable, numbers: list[pd.Series]) -> CellFormat:
        if raw.decimal_comma is None:
            marks = frozenset(mark for cells in numbers for mark in DecimalParses(cells).marks)
        else:
            marks = frozenset("," if raw.decimal_comma else ".")
        return CellFormat(marks, raw.delimiter != ";", self.day_first)

    def _column(
        self,
        schema: Schema,
        column: Column,
        cells: pd.Series | None,
        none: pd.Series,
        cell_format: CellFormat,
    ) -> pd.Series:
        """A column's values, with blanks still missing."""
        if cells is None:
            return parse(none, column.kind, cell_format)[0]
        if schema.foreign and column.kind == "number" and not column.required:
            cells = cells.mask(cells.isin(("NA",)))
        written = cells.to_frame(column.name)

        def reject(bad: pd.Series, message: str) -> None:
            self.reject(schema, bad, column.name, message, written)

        values, blank, doubtful = parse(cells, column.kind, cell_format)
        if column.required:
            reject(blank, "a value is needed here.")
        reject(doubtful, AMBIGUOUS_DATE if values.dtype.kind == "M" else AMBIGUOUS_NUMBER)
        hint = "" if column.required else " Leave the cell blank if it has no value."
        unread = values.isna() & ~blank & ~doubtful
        reject(unread, f"{{value}} is not {EXPECTED.get(column.kind)}.{hint}")
        if column.kind == "number" and column.default != np.inf:
            reject(values.abs() == np.inf, "{value} is not a finite number.")
            reject(values.abs() > LARGEST_NUMBER, f"{{value}} is beyond ±{LARGEST_NUMBER:g}.")
        if column.minimum is not None:
            reject(values < column.minimum, f"{{value}} is below {column.minimum:g}.")
        if column.maximum is not None:
            reject(values > column.maximum, f"{{value}} is above {column.maximum:g}.")
        if column.choices:
            values = values.str.lower().str.replace(r"[\s\-]+", "_", regex=True)
            allowed = " or ".join(column.choices)
            reject(~values.isin(column.choices) & ~blank, f"{{value}} is not {allowed}.")
        return values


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
    names = {position: name for name, position in found.items()}
    columns = (
        table[names[k]] if k in names else raw.cells.iloc[:, k] for k in range(raw.cells.shape[1])
    )
    return pd.concat([table[[]], *columns], axis=1)


def _shown(value: object) -> str:
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else value[:57] + "...")
    return f"{value:.15g}" if isinstance(value, float) else str(value)
