"""What a header means: which of our columns it names, or which of the user's, and in what unit."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import pandas as pd

from gridclear.cases.tables.cells import as_text
from gridclear.cases.tables.measures import Unit, measure_of
from gridclear.cases.tables.notes import Guess
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.table import BrokenCell, RawTable, plain_header, tidy
from gridclear.cases.tables.times import is_time
from gridclear.cases.tables.vocabulary import (
    CALENDAR,
    DOUBTFUL,
    SYNONYMS,
    WITHIN_A_DAY,
    words_of,
)
from gridclear.errors import nearest

MISSPELT = 0.8
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{]([^()\[\]{}]*(?:\([^()]*\))?)[)\]}]")
_GAP = re.compile(r"[\s_,/:.\-]+|(?<=[a-z])(?=[MGk]W)")
_UNNAMED = re.compile(r"|Unnamed: \d+")


@dataclass
class Headers:
    """The position of each column under its name in the schema, and what is amiss."""

    found: dict[str, int] = field(default_factory=dict)
    misspelt: set[str] = field(default_factory=set)
    problems: list[str] = field(default_factory=list)
    if_not_hourly: list[str] = field(default_factory=list)  # problems, unless periods are hours
    notes: list[str] = field(default_factory=list)
    currencies: set[str] = field(default_factory=set)

    def check_unit(self, where: str, table: str, column: str, unit: Unit) -> None:
        """A unit other than the column's own is refused, as no number is ever rescaled."""
        measure = measure_of(table, column)
        advice = "Convert the column if need be, and take the unit out of its header."
        if unit.among(measure.hourly):
            self.if_not_hourly.append(
                f"{where}: {measure.rule}, which differs, as periods are not hours. {advice}"
            )
        elif not unit.among(measure.exact):
            self.problems.append(f"{where}: {measure.rule}. {advice}")
        self.currencies |= {unit.currency} - {""}


def _readings(header: str) -> Iterator[tuple[str, Unit | None]]:
    """Each way to take a header as a name and a unit, with the longest name first."""
    if bracketed := _BRACKETED.fullmatch(header):
        yield bracketed[1], Unit.parse(bracketed[2])
        return
    if not re.search("[%€£$¥°]", header):  # signs are no words, so would go unnoticed in a name
        yield header, None
    for gap in reversed(list(_GAP.finditer(header))[:12]):
        if (unit := Unit.parse(header[gap.end() :])).is_one:
            yield header[: gap.start()], unit
    if sign := re.search(r"[\s_,/]*[%€£$¥°]", header):
        yield header[: sign.start()], Unit.parse(header[sign.start() :])


def _meaning(
    header: str, names: Iterable[str], words: dict | None = None
) -> tuple[str, Unit | None]:
    """The column that a header spells, in any order of words, or else names by one of `words`."""
    for stem, unit in _readings(header):
        parts = words_of(stem)
        for name in names:
            if words is not None and "".join(parts) in words.get(name, ()):
                return name, unit
            ours = name.split("_")
            if words is None and ("".join(parts) == "".join(ours) or sorted(parts) == sorted(ours)):
                return name, unit
    return "", None


def locate_header(raw: RawTable, schema: Schema) -> RawTable:
    """The table below the row that is most like the schema's header."""
    names = [column.name for column in schema.columns]
    if schema.foreign or raw.grid is None:
        return raw.under(names)

    def meaning(cell: object) -> str:
        text = tidy(cell)
        if not text[:1].isalpha() or len(text) > 60:
            return ""
        return plain_header(text) if schema.others else _meaning(text, names)[0]

    return raw.under(names, meaning)


def match_headers(raw: RawTable, schema: Schema) -> Headers:
    """Exact names are matched first, then other spellings, then other names for the same thing."""
    columns = {column.name: column for column in schema.columns}
    written = dict(enumerate(map(tidy, raw.cells.columns)))
    headers = Headers()

    def take(position: int, name: str, unit: Unit | None = None) -> None:
        where = f"{raw.file}, column {written.pop(position)}"
        if name in headers.found:
            headers.problems.append(f"{where}: the header is repeated.")
        elif unit and columns[name].kind not in ("text", "flag"):
            headers.check_unit(where, schema.name, name, unit)
        headers.found.setdefault(name, position)

    for position, header in list(written.items()):
        if plain_header(header) in columns:
            take(position, plain_header(header))
    for words in () if schema.foreign else (None, SYNONYMS):
        absent = [name for name in columns if name not in headers.found]
        for position, header in list(written.items()) if absent else ():
            name, unit = _meaning(header, absent, words)
            if name and words and (name in headers.found or not _fits(raw, position, name)):
                continue
            if name and words:
                headers.notes.append(f"The column {header!r} of {schema.name} is read as {name}.")
            if name:
                take(position, name, unit)
    if _UNNAMED.fullmatch(written.get(0, "named")):
        del written[0]
        if not schema.foreign:
            _index(raw, schema, headers)
    absent_columns = [column for name, column in columns.items() if name not in headers.found]
    for position, header in written.items():
        if _UNNAMED.fullmatch(header):
            _refuse_unnamed(raw, position, headers)
        elif header in headers.found:
            headers.problems.append(f"{raw.file}, column {header}: the header is repeated.")
        elif schema.foreign and schema.others:
            headers.found[header] = position
        elif not schema.foreign:
            _unknown(raw, schema, position, absent_columns, headers)
    return headers


def _fits(raw: RawTable, position: int, name: str) -> bool:
    """A `time` or `date` is the period only if it can be all of it."""
    return name != "period" or not any(
        CALENDAR.fullmatch("".join(words_of(tidy(header))))
        for other, header in enumerate(raw.cells.columns)
        if other != position
    )


def _index(raw: RawTable, schema: Schema, headers: Headers) -> None:
    """A first column with no header is an index, as pandas and R write: of times, names or rows."""
    cells = raw.cells.iloc[:, 0].dropna()
    absent = {c.name: c for c in schema.columns if c.name not in headers.found}
    text = as_text(cells.head(100)).dropna()
    if "period" in absent and len(text) and text.map(is_time).all():
        name = "period"
    elif "name" in absent and absent["name"].required and not text.str.isdigit().all():
        name = "name"
    elif "period" in absent and absent["period"].required:
        headers.problems.append(
            f"{raw.file}, column 1: it has no header. If it numbers the periods, call it period."
        )
        headers.misspelt.add("period")
        return
    else:
        note = f"The first column of {schema.name} has no header and is not used."
        repeats = "period" in absent and 1 < cells.nunique() < len(cells)
        headers.notes.append(Guess(f"{note} If it is the period, call it so.") if repeats else note)
        return
    headers.found[name] = 0
    headers.notes.append(f"The first column of {schema.name} has no header, and is read as {name}.")


def _refuse_unnamed(raw: RawTable, position: int, headers: Headers) -> None:
    filled = as_text(raw.cells.iloc[:, position]).dropna()
    if len(filled):
        headers.problems.append(
            f"{raw.file}, row {filled.index[0]}, column {position + 1}: {filled.iloc[0]!r} has no "
            "header above it. Name the column, or quote any cell that holds a separator."
        )


def _unknown(
    raw: RawTable, schema: Schema, position: int, absent: list[Column], headers: Headers
) -> None:
    """A header that is none of ours: a mistake, one of the user's own names, or a remark."""
    header = tidy(raw.cells.columns[position])
    where = f"{raw.file}, column {header}"
    names = [column.name for column in absent if column.required or not schema.others]
    if names and (meant := _meant(header, names)):
        headers.problems.append(f"{where}: unknown column. Did you mean {meant!r}?")
        headers.misspelt.add(meant)
    elif schema.others and "period" in names and CALENDAR.fullmatch("".join(words_of(header))):
        _leave_out(raw, schema, position, absent, headers)
    elif schema.others and not _remarks(raw, schema, position):
        headers.found[header] = position
    else:
        _leave_out(raw, schema, position, absent, headers)


def _meant(header: str, names: list[str]) -> str | None:
    stems = [plain_header(stem) for stem, _ in _readings(header)]
    close = (nearest(stem, names, MISSPELT) for stem in stems)
    return _meaning(header, names, DOUBTFUL)[0] or next(filter(None, close), None)


def _leave_out(
    raw: RawTable, schema: Schema, position: int, absent: list[Column], headers: Headers
) -> None:
    """An unused column is noted. It warns if it looks as if it were meant to be used."""
    header = tidy(raw.cells.columns[position])
    note = f"The column {header!r} of {schema.name} is not used."
    cells = as_text(raw.cells.iloc[:, position])
    words = words_of(list(_readings(header))[-1][0])
    known = [column.name for column in schema.columns]
    if CALENDAR.fullmatch(joined := "".join(words)):
        within_a_day = bool(WITHIN_A_DAY.fullmatch(joined))
        if "period" in headers.found:
            periods = as_text(raw.cells.iloc[:, headers.found["period"]]).fillna("")
            splits = within_a_day and cells.groupby(periods).nunique().max() > 1
        else:
            needed = any(column.name == "period" and column.required for column in absent)
            splits = "period" in known and (needed or cells.nunique() > 1)
        if splits:
            headers.problems.append(
                f"{raw.file}, column {header}: a row's time is not read from this column. Give "
                "the whole time or its number in one column, and call it period."
            )
        elif within_a_day and "period" not in known and cells.nunique() > 1:
            note = Guess(f"{note} Every row holds in every period.")
        elif "hour" in headers.found and "period" not in headers.found:
            note = Guess(f"{note} Each row holds in its hour of every day.")
    elif cells.str.match(r"[-+]?[.,]?\d").any() or cells.str.lower().isin(("true", "yes")).any():
        ours = _meaning(header, known)[0]
        alike = [c.name for c in absent if c.kind != "text" and _overlap(words, c.name)]
        if ours:
            note = Guess(f"{note} Another column gives {ours}.")
        elif alike:
            note = Guess(f"{note} If it is {' or '.join(alike[:3])}, give it that name.")
    headers.notes.append(note)


def _overlap(words: list[str], name: str) -> bool:
    """Whether a header has a telling word of a column's name, or the whole of another name."""
    telling = [word for word in name.split("_") if len(word) > 2 and word not in ("max", "energy")]
    joined = "".join(words)
    others = (other for other in SYNONYMS.get(name, ()) if len(other) > 4)
    shared = any(word in words or (len(word) > 3 and word in joined) for word in telling)
    return shared or any(other in joined for other in (*others, name.replace("_", "")))


def _remarks(raw: RawTable, schema: Schema, position: int) -> bool:
    """Whether a column among the user's own columns of numbers holds only words."""
    if len(raw.cells.columns) <= len(schema.columns) + 1 or raw.cells.empty:
        return False
    cells = raw.cells.iloc[:, position]
    if cells.dtype.kind in "fiu" or str(cells.iloc[0])[:1].isdigit():
        return False
    words = as_text(cells).dropna()
    wordy = words.str.match(r"[^\W\d]") & ~words.str.fullmatch(r"(?i)n/?a|nan|null|none|inf")
    return len(words) > 0 and wordy.all() and not any(isinstance(c, BrokenCell) for c in cells)


def split_unit(header: str) -> tuple[str, Unit | None]:
    """One of the user's own names, and the unit after it if there plainly is one."""
    if (whole := Unit.parse(header)).is_electric:
        return header, whole
    for stem, unit in reversed(list(_readings(header))):
        if unit and unit.is_plainly_one and (header[-1] in ")]}" or unit.words[0][-1] in "wha¤u%3"):
            return stem, unit
    return header, None


def match_names(
    file: str, schema: Schema, written: Iterable[str], known: Iterable[str]
) -> tuple[list[str], Headers]:
    """Headers that name the user's buses or reservoirs, as those are spelt in their own table.

    They may differ in case and spacing, or add a unit, where that leaves no doubt.
    """
    assert schema.others
    names, headers = set(pd.Series(list(known), dtype=object).dropna()), Headers()
    counts = Counter(map(plain_header, names))
    spelling = {plain_header(name): name for name in names if counts[plain_header(name)] == 1}
    matched = {}
    for header in written:
        stem, unit = header, None
        if header not in names and plain_header(header) not in spelling:
            stem, unit = split_unit(header)
        if unit:
            headers.check_unit(f"{file}, column {header}", schema.name, schema.others.name, unit)
        matched[header] = stem if stem in names else spelling.get(plain_header(stem), header)
    claims = Counter(matched.values())
    return [name if claims[name] == 1 else header for header, name in matched.items()], headers
