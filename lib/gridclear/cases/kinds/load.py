"""The columns of a load table: which are buses, which may be summed, and which are no load."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from gridclear.cases.tables.headers import split_unit
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import LOAD
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.totals import says_total
from gridclear.cases.tables.vocabulary import CALENDAR, NO_LOAD, ROW_NUMBER, words_of

_CLOCK = re.compile(r"(?i)(h|he|hr|hour|hora|ora|stunde|heure)[ _.]?\d\d?|\d\d? ?(:\d\d.*|h|[ap]m)")


def load_by_bus(source: Source, load: pd.DataFrame, buses: Iterable[str]) -> pd.DataFrame:
    """Load by period, with its headers spelt as the `buses` are. Any other must look like load."""
    buses = set(pd.Series(list(buses), dtype=object).dropna())
    if source.foreign:
        return load
    load = source.named(LOAD, load, buses)
    strangers = [name for name in load.columns if name not in buses]
    if _hours_across(load, strangers):
        _refuse(
            source,
            strangers[0],
            "the hours seem to run across the page. Give a row to each hour, with its time in the "
            "column period.",
        )
        return load
    for name in strangers if len(load.columns) > 1 else ():
        words = "".join(words_of(split_unit(name)[0]))
        if CALENDAR.fullmatch(words) or ROW_NUMBER.fullmatch(words) or NO_LOAD.fullmatch(words):
            _refuse(source, name, "this seems to be no load, but would count as MW. Remove it.")
    if total := _total(load, strangers):
        message = "it is the sum of the other columns, so load would count twice. Keep it or them."
        _refuse(source, total, message)
    return load


def summed(source: Source, load: pd.DataFrame, buses: Iterable[str] = ()) -> pd.Series:
    """The load of all the columns. That they are all load is a guess, unless they are `buses`."""
    load = load_by_bus(source, load, buses := set(buses))
    if len(load.columns) > 1 and not source.problems:
        note = f"There are no lines, so the load columns are summed: {listing(load.columns, 12)}."
        if source.foreign or LOAD.name in source.vouched or set(load.columns) <= buses:
            source.note(note)
        else:
            source.guess(f"{note} Remove any that is not load in MW.")
    return load.sum(axis=1, min_count=1)


def _refuse(source: Source, column: str, message: str) -> None:
    source.problems.append(f"{source.file(LOAD)}, column {column}: {message}")


def _hours_across(load: pd.DataFrame, names: list[str]) -> bool:
    """Headers that are times of day, or that count the parts of a day beside rows of dates."""
    if sum(bool(_CLOCK.fullmatch(name)) for name in names) >= 23:
        return True
    numbers = sorted(int(name) for name in names if re.fullmatch("[0-9]{1,3}", name))
    counted = len(numbers) in (24, 25, 48, 50, 96, 100) and numbers[-1] <= len(numbers)
    dated = isinstance(load.index, pd.DatetimeIndex)
    return counted and dated and bool((load.index == load.index.normalize()).all())


def _total(load: pd.DataFrame, strangers: list[str]) -> str | None:
    """A column that totals the others: roughly if its name says so, and else all but exactly."""
    values, candidates = load.to_numpy(float), set(strangers)
    everything, begins = values.sum(axis=1), 0
    for position, name in enumerate(load.columns):
        if name not in candidates or len(load.columns) < 2:
            continue
        own = values[:, position]
        rest = everything - own
        if says_total(name)[0] or re.search("(?i)total|sum|system", name):
            rounding = np.minimum(0.5 * len(load.columns), 0.02 * abs(own))
            groups = [rest] + [values[:, begins:position].sum(axis=1)] * (position - begins > 1)
            begins = position + 1
            if own.any() and any((abs(own - group) <= rounding).all() for group in groups):
                return name
        elif len(load.columns) > 2 and len(load) > 3 and own.any():
            whole = (own % 1 == 0).all() and (rest % 1 != 0).any()
            if (abs(own - rest) <= 2e-4 * abs(own) + 0.5 * whole).all():
                return name
    return None
