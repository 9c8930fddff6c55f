"""A case's raw tables, checked against schemas, with every problem gathered in one error."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gridclear.cases.cells import EXPECTED, parse
from gridclear.cases.schema import Column, Schema
from gridclear.cases.table import RawTable, from_frame
from gridclear.errors import InputError, nearest, suggest

ROWS_SHOWN = 10
MISSPELT = 0.8


@dataclass
class Source:
    """Raw tables by name. `label` says whether the data is real, reconstructed or synthetic.

    A reader calls `table` for each schema and `finish`, then its own rules through `reject`
    and `refer`, and `finish` again. `notes` holds whatever a report should tell its reader.
    """

    name: str
    tables: dict[str, RawTable]
    label: str = "supplied by the user"
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls, name: str, frames: Mapping[str, pd.DataFrame], notes: Iterable[str] = ()
    ) -> "Source":
        tables = {key: from_frame(key, frame) for key, frame in frames.items() if frame is not None}
        return cls(name, tables, notes=list(notes))

    def table(self, schema: Schema, *, required: bool = True) -> pd.DataFrame:
        """The table with every column of the schema, indexed by row number.

        An optional table that is absent comes back with no rows.
        """
        absent = RawTable(schema.name, pd.DataFrame(columns=[c.name for c in schema.columns]))
        raw = self.tables.get(schema.name, absent)
        if required and raw is absent:
            self.problems.append(f"{self.name}: the table {schema.name}.csv is missing.")
        elif required and raw.cells.empty:
            self.problems.append(f"{raw.file} has no rows.")
        found = self._match_headers(raw, schema)
        columns = list(schema.columns)
        if schema.others:
            known = {column.name for column in columns}
            columns += [replace(schema.others, name=name) for name in found if name not in known]
        values = {c.name: self._column(raw, schema, c, found.get(c.name)) for c in columns}
        table = pd.DataFrame(values, index=raw.cells.index)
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
        for row in rows[:ROWS_SHOWN]:
            value = "" if table is None else _shown(table.loc[row, column])
            self._record(schema, row, column, message.replace("{value}", value))
        if len(rows) > ROWS_SHOWN:
            self.problems.append(f"  and {len(rows) - ROWS_SHOWN} more rows like the last.")

    def refer(self, schema: Schema, names: pd.Series, known: Iterable[str], what: str) -> None:
        """Record each name in a column that is not among the `known` units, buses or the like."""
        known = list(known)
        unknown = names[names.notna() & ~names.isin(known)].drop_duplicates()
        for row, name in unknown.head(ROWS_SHOWN).items():
            message = f"there is no {what} {name!r}. {suggest(str(name), known)}"
            self._record(schema, row, str(names.name), message)

    def has_column(self, schema: Schema, name: str) -> bool:
        """Whether the table has a column, be it blank or not."""
        headers = self.tables[schema.name].cells.columns if schema.name in self.tables else []
        return name in map(_plain, headers)

    def file(self, schema: Schema) -> str:
        return self.tables[schema.name].file if schema.name in self.tables else schema.name

    def finish(self) -> None:
        """Raise one error that lists every problem so far."""
        if self.problems:
            raise InputError("\n".join(self.problems))

    def _record(self, schema: Schema, row: object, column: str, message: str) -> None:
        self.problems.append(f"{self.file(schema)}, row {row}, column {column}: {message}")

    def _match_headers(self, raw: RawTable, schema: Schema) -> dict[str, int]:
        """The position of each column, under its name in the schema."""
        known = [column.name for column in schema.columns]
        plain = [_plain(header) for header in raw.cells.columns]
        found: dict[str, int] = {}
        for position, (header, name) in enumerate(zip(raw.cells.columns, plain, strict=True)):
            name = name if name in known else header
            if name in found:
                self.problems.append(f"{raw.file}, column {header}: the header is repeated.")
            elif name in known or schema.others:
                found[name] = position
            elif meant := nearest(name, set(known) - set(plain), MISSPELT):
                self.problems.append(
                    f"{raw.file}, column {header}: unknown column. Did you mean {meant!r}?"
                )
            else:
                self.notes.append(f"The column {header!r} of {schema.name} is not used.")
        return found

    def _column(
        self, raw: RawTable, schema: Schema, column: Column, position: int | None
    ) -> pd.Series:
        def reject(bad: pd.Series, message: str) -> None:
            self.reject(schema, bad, column.name, message, cells.to_frame(column.name))

        if position is None:
            cells = pd.Series(np.nan, index=raw.cells.index)
        else:
            cells = raw.cells.iloc[:, position]
        values, blank = parse(cells, column.kind, raw.decimal_comma)
        if column.required and position is None:
            self.problems.append(f"{raw.file}: the column {column.name} is missing.")
        elif column.required:
            reject(blank, "a value is needed here.")
        reject(values.isna() & ~blank, f"{{value}} is not {EXPECTED.get(column.kind)}.")
        if column.kind == "number" and column.default != np.inf:
            reject(values.abs() == np.inf, "{value} is not a finite number.")
        if column.minimum is not None:
            reject(values < column.minimum, f"{{value}} is below {column.minimum:g}.")
        if column.maximum is not None:
            reject(values > column.maximum, f"{{value}} is above {column.maximum:g}.")
        if column.choices:
            values = values.str.lower()
            allowed = " or ".join(column.choices)
            reject(~values.isin(column.choices) & ~blank, f"{{value}} is not {allowed}.")
        if column.default is not None:
            values = values.where(~blank, column.default)
        if values.notna().all():
            if column.kind == "flag":
                return values.astype(bool)
            if column.kind in ("integer", "period") and values.dtype.kind == "f":
                return values.astype(int)
        return values


def _plain(header: str) -> str:
    return re.sub(r"[\s\-]+", "_", header.strip().lower())


def _shown(value: object) -> str:
    return repr(value) if isinstance(value, str) else str(value)
