"""Matching a table's headers to the columns of its schema."""

import re
from dataclasses import dataclass, field

from gridclear.cases.tables.cells import as_text
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.table import RawTable, plain_header, tidy
from gridclear.errors import nearest

MISSPELT = 0.8
_WITH_UNIT = re.compile(r"(.+?)_?[(\[](.*)[)\]]")
# The units of measure that our columns have. A header that names another is refused.
_OUR_UNITS = re.compile(r"(mwh?|[$€£]|eur|usd|gbp)(/(mwh?|h|hr|start))?|h|hrs?|hours|p\.?u\.?")


@dataclass
class Headers:
    """The position of each column under its name in the schema, and what is amiss."""

    found: dict[str, int] = field(default_factory=dict)
    misspelt: set[str] = field(default_factory=set)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def match_headers(raw: RawTable, schema: Schema) -> Headers:
    known = [column.name for column in schema.columns]
    written = [tidy(header) for header in raw.cells.columns]
    absent = set(known) - set(map(plain_header, written))
    needed = absent & {column.name for column in schema.columns if column.required}
    headers = Headers()
    for position, header in enumerate(written):
        name, where = plain_header(header), f"{raw.file}, column {header}"
        measured = _WITH_UNIT.fullmatch(name)
        if measured and measured[1] in absent:
            name = measured[1]
            if not _OUR_UNITS.fullmatch(measured[2]):
                headers.problems.append(
                    f"{where}: power is read in MW, time in hours and prices per MWh. "
                    f"Convert the column if need be, and call it {name}."
                )
        name = name if name in known else header
        if not header or re.fullmatch(r"Unnamed: \d+", header):
            _unnamed(raw, schema, position, headers)
        elif name in headers.found:
            headers.problems.append(f"{where}: the header is repeated.")
        elif name in known:
            headers.found[name] = position
        elif schema.foreign:
            continue
        elif meant := nearest(plain_header(name), needed if schema.others else absent, MISSPELT):
            headers.problems.append(f"{where}: unknown column. Did you mean {meant!r}?")
            headers.misspelt.add(meant)
        elif schema.others and not _remarks(raw, schema, position):
            headers.found[name] = position
        else:
            headers.notes.append(f"The column {header!r} of {schema.name} is not used.")
    return headers


def _unnamed(raw: RawTable, schema: Schema, position: int, headers: Headers) -> None:
    """A first column with no header is an index, as pandas and R write. Any other is a mistake."""
    filled = as_text(raw.cells.iloc[:, position]).dropna()
    if position == 0 and schema.foreign:
        return
    if position == 0:
        headers.notes.append(f"The first column of {schema.name} has no header and is not used.")
    elif len(filled):
        headers.problems.append(
            f"{raw.file}, row {filled.index[0]}, column {position + 1}: {filled.iloc[0]!r} has no "
            "header above it. Name the column, or quote any cell that holds a separator."
        )


def _remarks(raw: RawTable, schema: Schema, position: int) -> bool:
    """Whether a column among the user's own columns of numbers holds only words."""
    cells = raw.cells.iloc[:, position]
    if not schema.others or schema.others.kind != "number" or cells.dtype.kind in "fiu":
        return False
    words = as_text(cells).dropna()
    wordy = words.str.match(r"[^\W\d]") & ~words.str.fullmatch(r"(?i)n/?a|nan|null|none|inf")
    return len(raw.cells.columns) > len(schema.columns) + 1 and len(words) > 0 and wordy.all()
