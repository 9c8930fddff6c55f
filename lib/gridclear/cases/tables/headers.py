"""What a header means: which of our columns it names, or which of the user's, and in what unit."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import pandas as pd

from gridclear.cases.tables.cells import as_text
from gridclear.cases.tables.measures import Unit, rule_for, units_in_title
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.table import BrokenCell, RawTable, plain_header, tidy
from gridclear.cases.tables.times import read_times
from gridclear.cases.tables.vocabulary import (
    ALIASES,
    CALENDAR,
    COUNT,
    DATES,
    DOUBTFUL,
    DURATION,
    IN_UTC,
    PERIOD_ENDS,
    ROW_ENDS,
    STATUS,
    TIMES_OF_DAY,
    column_named,
    own_name_and_unit,
    readings,
    resembles,
    squeezed,
    words_of,
)
from gridclear.errors import nearest

MISSPELT = 0.8
_UNNAMED = re.compile(r"|Unnamed: \d+")


def locate_header(raw: RawTable, schema: Schema) -> RawTable:
    """The table below the row that is most like the schema's header."""

    def meaning(cell: object) -> str:
        text = tidy(cell)
        found = text[:1].isalpha() and len(text) < 60 and column_named(text, schema.columns)
        return found[0].name if found else ""

    needed = {column.name for column in schema.columns if column.required}
    if len(needed) > 1 and not raw.titles and needed <= set(map(plain_header, raw.cells.columns)):
        return raw
    quick = schema.foreign or (schema.others and raw.cells.shape[1] > 100)
    return raw.under([column.name for column in schema.columns], None if quick else meaning)


@dataclass
class Headers:
    """The columns of a table, under the names that its schema gives them.

    `found` has their positions, and `factors` converts them to our units. `ignored` names columns
    that the case says are not meant for us. `if_not_hourly` are problems unless periods are hours.
    """

    raw: RawTable
    schema: Schema
    ignored: Collection[str] = ()
    found: dict[str, int] = field(default_factory=dict)
    labels: dict[str, int] = field(default_factory=dict)  # the user's own columns of text
    factors: dict[str, float] = field(default_factory=dict)
    misspelt: set[str] = field(default_factory=set)
    ends_periods: bool = False
    in_utc: bool = False
    time_of_day: int | None = None  # the position of a column of hours beside one of dates
    problems: list[str] = field(default_factory=list)
    if_not_hourly: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    currencies: dict[str, str] = field(default_factory=dict)  # and where each is named

    def match(self, *, edited: bool = False) -> None:
        """Our own names come first, then the trade's. An `edited` case may have the user's too."""
        columns, written = self._ours, dict(enumerate(map(tidy, self.raw.cells.columns)))
        for position, header in list(written.items()):
            if plain_header(header) in columns:
                self._take(position, written.pop(position), columns[plain_header(header)], None)
            elif plain_header(header) in self.ignored:
                del written[position]
        if "period" in columns and "period" not in self.found and not self.schema.foreign:
            self._period(written, columns["period"])
        for by_our_name in () if self.schema.foreign else (True, False):
            absent = self._absent()
            candidates = columns.values() if by_our_name and not self.schema.others else absent
            for position, header in list(written.items()) if candidates else ():
                meaning = column_named(header, candidates)
                if meaning and meaning[2] == by_our_name and self._is_whole(position, meaning[0]):
                    self._take(position, written.pop(position), *meaning[:2])
                    if not by_our_name:
                        self._note(header, f"is read as {meaning[0].name}")
        if _UNNAMED.fullmatch(written.get(0, "named")):
            del written[0]
            self._index()
        for position, header in list(written.items()) if "until" in columns else ():
            if "period" in self.found and ROW_ENDS.fullmatch(squeezed(header)):
                self._take(position, written.pop(position), columns["until"], None)
        for position, header in written.items():
            self._other(position, header, edited)
        if not self.schema.foreign:
            self._title([c for c in columns.values() if c.name in self.found], self.factors)

    def match_names(self, written: Iterable[str], known: Iterable[str]) -> list[str]:
        """Headers that name the user's buses or reservoirs, as those are spelt in their own table.

        They may differ in case and spacing, or add a unit, where that leaves no doubt.
        """
        assert self.schema.others
        names, matched = set(pd.Series(list(known), dtype=object).dropna()), {}
        counts = Counter(map(plain_header, names))
        spelling = {plain_header(name): name for name in names if counts[plain_header(name)] == 1}
        for header in written:
            stem, unit = header, None
            if header not in names and plain_header(header) not in spelling:
                stem, unit = own_name_and_unit(header)
            if unit:
                self._convert(f"column {header}", header, self.schema.others.holds, unit)
            unknown = header if not unit or unit.factor == 1 else stem  # as it is in kW no more
            matched[header] = stem if stem in names else spelling.get(plain_header(stem), unknown)
        own = [Column(header, self.schema.others.holds) for header in matched]
        self._title(own, self.factors)
        claims = Counter(matched.values())
        return [name if claims[name] == 1 else header for header, name in matched.items()]

    @property
    def _ours(self) -> dict[str, Column]:
        return {column.name: column for column in self.schema.columns}

    def _text(self, position: int) -> pd.Series:
        return as_text(self.raw.cells.iloc[:, position])

    def _absent(self) -> list[Column]:
        return [column for column in self.schema.columns if column.name not in self.found]

    def _refuse(self, where: str, message: str) -> None:
        self.problems.append(f"{self.raw.file}, {where}: {message}")

    def _note(self, header: str, what: str) -> None:
        self.notes.append(f"The column {header!r} of {self.schema.name} {what}.")

    def _take(self, position: int, header: str, column: Column, unit: Unit | None) -> None:
        if column.name in self.found:
            message = f"the header is repeated: another column gives {column.name}."
            self._refuse(f"column {header}", message)
            return
        self.found[column.name] = position
        if column.name == "period":
            self.ends_periods = any(
                PERIOD_ENDS.fullmatch(squeezed(part)) for part in re.split("[()]", header)
            )
            unit = None if self.ends_periods else unit
        if unit and column.kind not in ("text", "flag"):
            self._convert(f"column {header}", column.name, column.holds, unit)

    def _period(self, written: dict[int, str], period: Column) -> None:
        """Take a time in UTC or, in a table with a row for each period, a date and an hour."""
        names = {position: IN_UTC.sub("", header) for position, header in written.items()}
        dates, times = (
            [position for position, name in names.items() if words.fullmatch(squeezed(name))]
            for words in (DATES, TIMES_OF_DAY)
        )
        if self.schema.key == ("period",) and period.required and len(dates) == len(times) == 1:
            taken, self.time_of_day = [*dates, *times], times[0]
        else:
            in_utc = (k for k in names if names[k] != written[k] and self._is_whole(k, period))
            taken = [k for k in in_utc if column_named(names[k], [period])][:1]
        if taken:
            self._take(taken[0], names[taken[-1]], period, None)
            self.in_utc = any(names[k] != written[k] for k in taken)
            self._note(" with ".join(written.pop(k) for k in taken), "is read as period")

    def _is_whole(self, position: int, column: Column) -> bool:
        """A `time` or a `date` is the period only if no other column holds the rest of it."""
        others = (squeezed(h) for k, h in enumerate(self.raw.cells) if k != position)
        return column.name != "period" or not any(
            CALENDAR.fullmatch(other) or other in ALIASES["period"] for other in others
        )

    def _convert(self, where: str, name: str, holds: str, unit: Unit) -> None:
        advice = "Convert the column if need be, and take the unit out."
        if holds == "period":
            advice = "Take the rest out of its header, and name any clock as timezone in case.yml."
        if unit.fits(holds, hourly=True):
            why = f"{rule_for(holds)}, which differs, as periods are not hours."
            self.if_not_hourly.append(f"{self.raw.file}, {where}: {why} {advice}")
        elif not unit.fits(holds):
            self._refuse(where, f"{rule_for(holds)}. {advice}")
        self.factors[name] = unit.factor
        if unit.factor != 1:
            self._note(name, f"is converted to {holds.replace('¤', 'money')}")
        if unit.currency:
            self.currencies.setdefault(unit.currency, f"{self.raw.file}, {where}")

    def _title(self, columns: list[Column], stated: Collection[str]) -> None:
        """A title's unit holds for the columns of its kind whose headers give none."""
        if self.raw.grid is None or not self.raw.titles:
            return
        top = self.raw.grid.head(self.raw.titles)
        title = ", ".join(filter(None, map(tidy, top.to_numpy().ravel())))
        where = f"row {top.index[0]}"
        self.ends_periods |= bool(re.search("(?i)(hour|period|interval)[ -]ending", title))
        named = units_in_title(title)
        scales = [(text, unit) for text, unit, _ in named if unit.factor != 1 or not unit.is_ours]
        for column in (c for c in columns if c.kind == "number" and c.name not in stated):
            fitting = {(u, plain) for _, u, plain in named if u.is_the_unit_of(column.holds)}
            if column.holds == "MW" and not any(c.holds == "MWh" for c in columns):
                fitting = fitting or {(u, True) for _, u, _ in named if u.fits("MW", hourly=True)}
            singled_out = any(c.name in title for c in columns) and column.name not in title
            if len({unit.factor for unit, _ in fitting}) == 1 and not singled_out:
                unit, plain = max(fitting, key=lambda each: each[1])
                if plain or unit.factor == 1:
                    self._convert(where, column.name, column.holds, unit)
                    continue
            for text in [text for text, unit in scales if unit.bears_on(column.holds)][:1]:
                self._refuse(
                    where,
                    f"the title says {text}, which may or may not hold for {column.name}. Give "
                    "that column's unit in its header, in brackets.",
                )

    def _index(self) -> None:
        """A first column with no header is an index, as pandas and R write one."""
        cells, absent = self._text(0).dropna(), {c.name: c for c in self._absent()}
        note = f"The first column of {self.schema.name} has no header, and is"
        if self.schema.foreign or cells.empty:
            return
        times = read_times(cells.head(100), None)
        if "period" in absent and (times["time"].notna() | times["ambiguous"]).any():
            name = "period"
        elif "name" in absent and absent["name"].required and not cells.str.isdigit().all():
            name = "name"
        elif "period" in absent and (absent["period"].required or 1 < cells.nunique() < len(cells)):
            message = (
                "it has no header. If it numbers the periods, call it period. If not, remove it."
            )
            self._refuse("column 1", message)
            self.misspelt.add("period")
            return
        else:
            self.notes.append(f"{note} not used.")
            return
        self.found[name] = 0
        self.notes.append(f"{note} read as {name}.")

    def _other(self, position: int, header: str, edited: bool) -> None:
        """A header that is none of ours: one of the user's own names, a mistake or a remark."""
        schema, where = self.schema, f"column {header}"
        if _UNNAMED.fullmatch(header):
            for row, cell in self._text(position).dropna().head(1).items():
                self._refuse(
                    f"row {row}, column {position + 1}",
                    f"{cell!r} has no header above it. Name the column, or quote any cell that "
                    "holds a separator.",
                )
        elif header in self.found:
            self._refuse(where, "the header is repeated.")
        elif schema.foreign:
            self.found |= {header: position} if schema.others else {}
        elif self._tells_times_apart(position, header):
            self._refuse(
                where,
                "a row's time is not read from this column. Give the whole time or its number in "
                "one column, and call it period, or period_end if the times end their periods."
                if "period" in self._ours
                else f"each row of {schema.name} holds in every period. {_if_a_remark(header)}",
            )
        elif self._gives_lengths(position, header):
            advice = "if it says how long each row lasts, give that in a column called minutes."
            self._refuse(where, f"{advice} {_if_a_remark(header)}")
        elif meant := self._meant(header) or (edited and self._shadows(header)):
            share = " It is in MWh, not a share." * (meant == "initial_energy")
            advice = f"unknown column. Did you mean {meant!r}?{share} {_if_a_remark(header)}"
            self._refuse(where, advice)
            self.misspelt.add(meant)
        elif not edited and (doubt := self._seems_to_matter(position, header)):
            self._refuse(where, f"no model reads it, but {doubt} {_if_a_remark(header)}")
        elif schema.others and not self._holds_remarks(position):
            self.found[header] = position
        elif schema.labelled and not (edited or self._shadows(header)) and self._is_text(position):
            self.labels[header] = position
        else:
            self._note(header, "is not used")

    def _tells_times_apart(self, position: int, header: str) -> bool:
        """Whether a column such as `hour` parts rows that would be taken to hold at one time."""
        if not CALENDAR.fullmatch(name := squeezed(header)):
            return False
        cells = self._text(position)
        if "period" in self.found:
            periods = self._text(self.found["period"]).fillna("")
            return bool(cells.groupby(periods).nunique().max() > 1)
        if "period" not in self._ours:
            return not DATES.fullmatch(name) and header[-1] not in "sS" and cells.nunique() > 1
        return self._ours["period"].required or cells.nunique() > 1 or "hour" in self.found

    def _meant(self, header: str) -> str | None:
        """The absent column that a header misspells, or may stand for."""
        absent = [c.name for c in self._absent() if c.required or not self.schema.others]
        for stem, _ in readings(header) if absent else ():
            doubtful = (k for k in absent if squeezed(stem) in DOUBTFUL.get(k, ()))
            if meant := next(doubtful, None) or nearest(plain_header(stem), absent, MISSPELT):
                return meant
        return None

    def _shadows(self, header: str) -> str | None:
        """The column of ours that a column added to a case resembles, and was meant to replace."""
        ours = {} if self.schema.others else self._ours
        synonyms = (name for name in ours if squeezed(header) in ALIASES.get(name, ()))
        return next(synonyms, None) or nearest(header, ours, 0.85)

    def _gives_lengths(self, position: int, header: str) -> bool:
        """An order book's rows have lengths even where they have no periods."""
        if self.schema.others or not ("period" in self.found or "granularity" in self._ours):
            return False
        coded = self._text(position).head(100).str.fullmatch(r"PT\d+[MH]?").any()
        return coded or any(DURATION.fullmatch(squeezed(stem)) for stem, _ in readings(header))

    def _seems_to_matter(self, position: int, header: str) -> str:
        """Why a column of another name may be meant to change the answer, if it may."""
        if self.schema.others:
            return ""
        words = words_of(next(reversed([header, *(stem for stem, _ in readings(header))])))
        joined, cells = "".join(words), self._text(position).str.lower()
        if STATUS.fullmatch(joined) and cells.str.fullmatch(r"0|no?|false|off|out.*").any():
            return "it says that some rows do not count. Remove those rows."
        if cells.str.fullmatch("[kg]wh?").any():
            return "it gives the numbers' units. Give those in their headers, as in p_max (kW)."
        if COUNT.fullmatch(joined) and (cells.dropna() != "1").any():
            return "it may say how many there are of each. Give each its own row."
        if not cells.str.match(r"[-+]?[.,]?\d|true$|yes$").any():
            return ""
        if ROW_ENDS.fullmatch(joined):
            return "it may be when each row ends. Give rows by period, in a table that has those."
        guarded = (c for c in self._absent() if c.kind != "text" and c.guarded)
        alike = [column.name for column in guarded if resembles(words, column)]
        if alike:
            return f"it resembles {listing(alike)}. If it is one of ours, give it that name."
        return ""

    def _is_text(self, position: int) -> bool:
        cells = self._text(position).dropna()
        return not cells.str.fullmatch(r"[-+]?[\d.,\s]+([eE][-+]?\d+)?%?").all()

    def _holds_remarks(self, position: int) -> bool:
        """Whether a column among the user's own columns of numbers holds only words."""
        cells = self.raw.cells.iloc[:, position]
        if self.raw.cells.shape[1] <= len(self.found.keys() & {"period", "minutes"}) + 1:
            return False
        if cells.empty or cells.dtype.kind in "fiu" or str(cells.iloc[0])[:1].isdigit():
            return False
        words = as_text(cells).dropna()
        wordy = words.str.match(r"[^\d+\-.,#]") & ~words.str.fullmatch(
            r"(?i)n/?a|nan|null|none|inf"
        )
        return len(words) > 0 and wordy.all() and not any(isinstance(c, BrokenCell) for c in cells)


def _if_a_remark(header: str) -> str:
    return f"If it is only a remark, remove it, or put ignore: [{header}] in case.yml."
