"""A case's raw tables, checked against schemas, with every problem gathered in one error."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.tables.cells import as_text
from gridclear.cases.tables.clock import (
    MINUTES,
    UNTIL,
    Clock,
    timed,
    with_lengths,
    with_time_of_day,
)
from gridclear.cases.tables.headers import Headers, locate_header
from gridclear.cases.tables.limits import ROWS, within_limit
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.table import RawTable, from_users_frame, plain_header, tidy
from gridclear.cases.tables.totals import total_rows
from gridclear.cases.tables.values import ValueReader, scaled
from gridclear.cases.tables.vocabulary import TABLE_ALIASES
from gridclear.errors import InputError, nearest, suggest

ROWS_SHOWN = 10
MISSPELT_TABLE = 0.85
_UNUSED = "These tables are not used: "


class Origin(Enum):
    """Where a source's tables come from, which says what mistakes to look for in them."""

    SAVED = auto()  # a user's files or DataFrames
    CONVERTED = auto()  # a folder that `convert` wrote
    TRANSLATED = auto()  # a bundled case, or one in an outside format
    REWRITTEN = auto()  # a case's tables, of which a user may have replaced some
    EDITED = auto()  # a case's tables, after edits of its fields

    @property
    def by_program(self) -> bool:
        """Whether they are free of a spreadsheet's habits, such as a row of totals."""
        return self in (Origin.TRANSLATED, Origin.EDITED)

    @property
    def is_a_case(self) -> bool:
        """Whether they have been read before, and so hold what the reader filled in."""
        return self in (Origin.REWRITTEN, Origin.EDITED)


@dataclass(slots=True)
class Source:
    """Raw tables by name. `label` says whether the data is real, reconstructed or synthetic.

    A reader calls `table` for each schema and `finish`, then its own rules through `reject`
    and `refer`, and `finish` again. `notes` holds whatever a report should tell its reader.
    `clean` holds each table that has been read, with values in place of their spellings.
    """

    name: str
    tables: dict[str, RawTable]
    label: str = "supplied by the user"
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    origin: Origin = Origin.SAVED
    clock: Clock = field(default_factory=Clock)
    unreadable: dict[str, str] = field(default_factory=dict)
    clean: dict[str, pd.DataFrame] = field(default_factory=dict)
    kind: str = ""  # what case.yml says that it is, for tables that could be of two kinds
    currency: str = ""
    settings: dict[str, Any] = field(default_factory=dict)  # how the case asks to be cleared
    lists_unused: bool = True
    awaits_load: bool = False  # offers that come without a load, and are sound without one
    row_words: dict[str, pd.Series] = field(default_factory=dict)  # by table, what each row is
    _currencies: dict[str, str] = field(default_factory=dict)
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

    @property
    def ignored(self) -> set[str]:
        """The headers that case.yml says are only remarks."""
        return set(map(plain_header, self.settings.get("ignore", ())))

    @property
    def about(self) -> dict[str, Any]:
        """The fields in which a case describes itself."""
        notes = tuple(self.notes)
        return {"name": self.name, "label": self.label, "currency": self.currency, "notes": notes}

    def scratch(self) -> "Source":
        """The same tables, to look into without leaving notes or problems here."""
        clock = replace(self.clock, lengths={})
        return Source(self.name, self.tables, clock=clock, settings=self.settings)

    def table(self, schema: Schema, *, required: bool = True) -> pd.DataFrame:
        """The table with every column of the schema, indexed by row number.

        An optional table that is absent comes back with no rows.
        """
        if schema.name not in self.tables:
            self._absent(schema, required)
            return _no_rows(schema).copy()
        wider = with_lengths(schema)
        raw = self._raw(wider, required)
        headers = Headers(raw, wider, self.ignored)
        headers.match(edited=self.origin.is_a_case)
        self._heed(headers)
        raw, found = with_time_of_day(self, headers)
        self._headers[schema.name] = {*found, *headers.misspelt}
        for column in (c for c in schema.columns if c.required and c.name not in found):
            self._collecting_problems &= column.kind == "number"
            if column.name not in headers.misspelt:
                self.refuse(schema, f"the column {column.name} is missing.")
        reject = partial(self.reject, schema)
        reader = ValueReader(raw, wider, found, headers.factors, self.clock.day_first, reject)
        table = reader.table()
        if wider is not schema:
            table = timed(self, schema, table, reader.stamps, headers)
            if UNTIL.name in found:  # which has become the rows' minutes
                found.setdefault(MINUTES.name, found[UNTIL.name])
                del found[UNTIL.name]
        if schema.name not in self.clean:
            self.clean[schema.name] = _cleaned(raw, table, found)
        if wider is not schema:
            table = table.drop(columns=[c.name for c in wider.columns[len(schema.columns) :]])
        if not (schema.foreign or self.origin.by_program):
            self._refuse_layout(raw, schema, table, found)
        for column in schema.columns:
            if column.default is not None or column.kind not in ("number", "text"):
                table[column.name] = _completed(table[column.name], column)
        for column in (column for column in schema.columns if column.at_most):
            above = table[column.name] > table[column.at_most].clip(lower=0)  # else it is listed
            reject(above, column.name, f"{{value}} is above {column.at_most}.", table)
        if schema.key:
            self.refuse_repeats(schema, table[list(schema.key)].dropna(), *schema.key)
        if schema.extensible and self.origin.is_a_case:
            return table.join(self.clean[schema.name].drop(columns=list(table), errors="ignore"))
        return table.assign(
            **{k: as_text(raw.cells.iloc[:, at]) for k, at in headers.labels.items()}
        )

    def optional(self, *schemas: Schema) -> list[pd.DataFrame]:
        return [self.table(schema, required=False) for schema in schemas]

    def named(self, schema: Schema, table: pd.DataFrame, known: Iterable[str]) -> pd.DataFrame:
        """A table with its headers spelt as the `known` names are, and its columns in our unit."""
        ours = {column.name for column in schema.columns}
        own = [header for header in table.columns if header not in ours]
        raw = self.tables.get(schema.name, RawTable(schema.name, table))
        headers = Headers(locate_header(raw, schema), schema)
        names = headers.match_names(own, known)
        self._heed(headers)
        factors = {header: factor for header, factor in headers.factors.items() if factor != 1}

        def converted(frame: pd.DataFrame) -> pd.DataFrame:
            return frame.assign(**{k: scaled(frame[k], factor) for k, factor in factors.items()})

        renamed = dict(zip(own, names, strict=True))
        if factors and len(table):  # a title's unit must not be lost when the table is written
            self.clean[schema.name] = converted(self.clean[schema.name]).rename(columns=renamed)
        return converted(table).rename(columns=renamed)

    def _heed(self, headers: Headers) -> None:
        self._if_not_hourly += headers.if_not_hourly
        self._currencies = headers.currencies | self._currencies
        named = [
            key for key in self._currencies if key != "$" or {"eur", "gbp"} & {*self._currencies}
        ]
        if len(named) > 1:
            one, other = (self._currencies[key] for key in sorted(named)[:2])
            headers.problems.append(
                f"{one}: the currency differs from that of {other}. Convert one."
            )
        self._list(*headers.problems)
        self.set_period_hours(self.clock.period_hours)
        self.note(*headers.notes)

    def _list(self, *problems: str) -> None:
        self.problems += [line for line in dict.fromkeys(problems) if line not in self.problems]

    def reject(
        self,
        schema: Schema,
        bad: pd.Series,
        column: str,
        message: str,
        table: pd.DataFrame | None = None,
    ) -> None:
        """Record a problem in each `bad` row. `{value}` in the message is `table`'s cell."""
        if not (marked := bad.to_numpy(bool)).any():
            return
        rows, shown, cells = bad.index[marked], 0, pd.DataFrame() if table is None else table
        for row in rows[:ROWS_SHOWN]:
            value = _shown(cells.loc[[row], column].iloc[0]) if column in cells else ""
            shown += self._record(schema, row, column, message.replace("{value}", value))
        if shown and len(rows) > ROWS_SHOWN:
            self.problems.append(f"  and {len(rows) - ROWS_SHOWN} more rows like the last.")

    def rules(self, schema: Schema, table: pd.DataFrame) -> Callable[[pd.Series, str, str], None]:
        """`reject` for the rows of one table."""
        return partial(self.reject, schema, table=table)

    def refuse(self, schema: Schema, message: str, column: str = "") -> None:
        """Record a problem of a whole table, or of a whole column."""
        self.problems.append(f"{self.file(schema)}{column and f', column {column}'}: {message}")

    def refuse_repeats(self, schema: Schema, table: pd.DataFrame, *key: str) -> None:
        message = f"{{value}} is repeated: an earlier row has the same {' and '.join(key)}."
        self.reject(schema, table.duplicated(list(key)), key[-1], message, table)

    def refer(self, schema: Schema, names: pd.Series, known: Iterable[str], what: str) -> None:
        """Record each name in a column that is not among the `known` units, buses or the like."""
        if names.empty:
            return
        known = [name for name in known if pd.notna(name)]
        unknown = names[names.notna() & ~names.isin(known)].drop_duplicates()
        for row, name in unknown.head(ROWS_SHOWN).items():
            message = f"there is no {what} {name!r}. {suggest(str(name), known)}"
            self._record(schema, row, str(names.name), message)
        if len(unknown) > ROWS_SHOWN:
            self.problems.append(f"  and {len(unknown) - ROWS_SHOWN} more unknown names.")

    def note(self, *notes: str) -> None:
        self.notes += [note for note in dict.fromkeys(notes) if note not in self.notes]

    def drop_notes(self, *beginnings: str) -> None:
        """Forget what an earlier reading noted about something that may have changed."""
        self.notes[:] = [note for note in self.notes if not note.startswith(beginnings)]

    def set_period_hours(self, hours: float, divided_by: Iterable[Schema] = ()) -> None:
        """Say how long periods are, as some headers' units are right for hours alone.

        Where some tables have divided the periods, the others' headers speak of the whole ones.
        """
        self.clock.period_hours = hours
        if files := tuple(f"{self.file(schema)}," for schema in divided_by):
            self._if_not_hourly = [each for each in self._if_not_hourly if each.startswith(files)]
        if hours != 1:
            self._list(*self._if_not_hourly)

    def has_table(self, schema: Schema) -> bool:
        """Whether the case has a file for the table, readable or not."""
        return schema.name in self.tables or schema.name in self.unreadable

    def has_column(self, schema: Schema, name: str) -> bool:
        """Whether the table has a column, blank or not."""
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
        self.drop_notes(_UNUSED)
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
            self._list(*str(error).split("\n"))
        finally:
            self._collecting_problems = outer
        self.finish()

    def _record(self, schema: Schema, row: object, column: str, message: str) -> bool:
        """Only a cell's first problem is listed, as the others follow from it."""
        cell = (self.file(schema), row, column)
        if cell in self._faulty:
            return False
        self._faulty.add(cell)
        words = self.row_words.get(schema.name, {}).get(row)
        place = f"{cell[0]}, row {row}, column {column}" + (f", in {words}" if words else "")
        self.problems.append(f"{place}: {message}")
        return True

    def _refuse_layout(
        self, raw: RawTable, schema: Schema, table: pd.DataFrame, found: dict[str, int]
    ) -> None:
        """Refuse what a spreadsheet's layout leaves in doubt: rows of totals, and merged sizes."""
        message = (
            "{value} seems to be a total, so remove this row. If it is not, rename it or fill in "
            "its price."
        )
        for label in {"name", "id"} & found.keys() if len(schema.key) < 2 else ():
            self.reject(schema, total_rows(schema, table, label), label, message, table)
        units = {column.name: column.holds for column in schema.columns}
        names = {tidy(raw.cells.columns[position]): name for name, position in found.items()}
        for row, position in raw.merged:
            assert raw.grid is not None
            name = names.get(tidy(raw.grid.iloc[raw.titles, position]))
            if name and row in table.index and units.get(name, "MW") in ("MW", "MWh"):
                message = "a merged cell could be a total or each row's own. Unmerge and fill it."
                self._record(schema, row, name, message)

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
        unused = set(self.tables) - set(self.clean)
        meant = nearest(schema.name, unused, MISSPELT_TABLE)
        meant = meant or min(unused & set(TABLE_ALIASES.get(schema.name, "").split()), default=None)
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


def _completed(cells: pd.Series, column: Column) -> Any:
    """A column with its default in the blanks, and in its final type if none is left."""
    if column.kind == "text" or cells.dtype.kind == "M":
        return cells if column.default is None else cells.fillna(column.default)
    values = cells.to_numpy()
    if column.default is not None:
        values = np.where(pd.isna(values), column.default, values)
    if column.kind == "number" or pd.isna(values).any():
        return values
    return values.astype(bool if column.kind == "flag" else int)


def _cleaned(raw: RawTable, table: pd.DataFrame, found: dict[str, int]) -> pd.DataFrame:
    """The file's columns, in its order. Those that no schema knows stay as written."""
    used = {position: name for name, position in found.items()}
    unused = [k for k in range(raw.cells.shape[1]) if k not in used]
    if not unused:
        return table[[used[position] for position in sorted(used)]]
    joined = pd.concat([table[list(used.values())], raw.cells.iloc[:, unused]], axis=1)
    return joined.iloc[:, np.argsort([*used, *unused])]


def _shown(value: object) -> str:
    if isinstance(value, str):
        return repr(value if len(value) <= 60 else value[:57] + "...")
    return f"{value:.15g}" if isinstance(value, float) else str(value)
