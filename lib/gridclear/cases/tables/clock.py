"""What the times in a table mean: on which clock they are, and whether they begin or end a row."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.times import on_clock, zone_that_evens

if TYPE_CHECKING:
    from gridclear.cases.tables.source import Source

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)


def beginnings(
    source: Source, schema: Schema, table: pd.DataFrame, stamps: pd.DataFrame, *, ends: bool
) -> pd.Series:
    """The time at which each row begins, on the case's clock. `ends` is what the header says.

    The case's first timed table settles the clock, and whether times end their periods, for the
    tables that do not show it themselves.
    """
    is_first = not any(
        t["period"].dtype.kind == "M" for t in source.clean.values() if "period" in t
    )
    times = _on_the_clock(source, schema, table, is_first)
    timed = times.mask(stamps["date"])
    if stamps["end"].any():
        earliest = table["period"].mask(stamps["date"]).min()
        message = (
            "24:00 ends a period, but this table's first time begins one. Write the time at which "
            "each period begins."
        )
        begins_a_day = not ends and earliest == earliest.normalize() and not stamps["end"].iloc[0]
        source.reject(schema, stamps["end"] & begins_a_day, "period", message)
    elif not ends:
        follows = source.times_end and not source.tables[schema.name].ours
        if not follows or timed.min() == source.first_time:  # which is the end of no period
            return times
    step = _step(schema, table, timed).mask(stamps["date"], pd.Timedelta(0))
    if source.first_time is not None and source.step > HOUR:
        step = step.mask(step == HOUR, source.step)
    begins = times - source.lengths[schema.name].mask(stamps["date"]).fillna(step)
    if is_first:
        source.times_end, source.first_time, source.step = True, begins.min(), step.max()
    source.note(
        f"The times in {schema.name} end their periods, which are shown by when they begin."
    )
    return begins


def _step(schema: Schema, table: pd.DataFrame, times: pd.Series) -> pd.Series:
    """How long before its time a row begins: an even series' spacing, or part of an hour."""
    labels = [c.name for c in schema.columns if c.kind == "text" and c.required and not c.choices]
    if schema.key == ("period",) and times.diff().nunique() == 1:
        return pd.Series(times.diff().max(), times.index)
    return part_of_an_hour(times, table[labels[0]] if labels else pd.Series("", times.index))


def part_of_an_hour(times: pd.Series, names: pd.Series) -> pd.Series:
    """For each row, the largest part of an hour that divides all the times of its name."""
    seconds = (60 * times.dt.minute + times.dt.second).fillna(0).astype(int)
    distinct = pd.DataFrame({"name": names, "seconds": seconds}).drop_duplicates()
    parts = distinct.groupby("name")["seconds"].agg(lambda each: np.gcd.reduce([3600, *each]))
    return pd.to_timedelta(names.map(parts).astype(float), unit="s").dt.as_unit("us")


def _on_the_clock(source: Source, schema: Schema, table: pd.DataFrame, is_first: bool) -> pd.Series:
    """Times in the case's zone: the one it declares, or that its first timed table shows."""
    times = table["period"]
    if source.timezone is None and is_first:
        source.timezone = times.dt.tz
        if source.timezone is None and schema.key == ("period",):
            source.timezone = zone_that_evens(times)
            if source.timezone:
                source.note(
                    f"The times in {schema.name} skip or repeat an hour just when clocks change "
                    f"in {source.timezone}, so they are read on that clock. To name another "
                    "zone, set timezone in case.yml."
                )
    zone = source.timezone
    if zone is None:
        return times
    if times.dt.tz:
        return times.dt.tz_convert(zone)
    # An hour that clocks show twice is read in row order, if it has both of its rows.
    key = list(schema.key)
    instants = on_clock(times, zone, None)
    if "period" in key and instants.isna().any():
        twice = table.duplicated(key, keep=False)
        instants = instants.fillna(on_clock(times, zone, table.duplicated(key)).where(twice))
    message = (
        f"clocks in {zone} skip {{value}} or show it twice. "
        "Write times with their offsets, as in 2022-10-30 02:00+01:00."
    )
    source.reject(schema, instants.isna() & times.notna(), "period", message, table)
    return instants
