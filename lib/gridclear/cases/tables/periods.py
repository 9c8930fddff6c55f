"""What a period means: its clock, its length, and which of the case's periods a row holds in."""

from __future__ import annotations

from datetime import date, datetime
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.times import is_bare_date, on_clock, zone_that_evens

if TYPE_CHECKING:
    from gridclear.cases.tables.source import Source

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
NO_TIME = pd.Timedelta(0)


def on_the_clock(source: Source, schema: Schema, table: pd.DataFrame) -> pd.Series:
    """Times in the case's zone: the one it declares, or that its first timed table shows."""
    times = table["period"]
    earlier = (t["period"].dtype.kind for t in source.clean.values() if "period" in t)
    if source.timezone is None and "M" not in earlier:
        source.timezone = times.dt.tz
        if source.timezone is None and schema.key == ("period",):
            source.timezone = zone_that_evens(times)
            if source.timezone:
                source.guess(
                    f"The times in {schema.name} skip or repeat an hour when clocks change "
                    f"in {source.timezone}, so they are read on that clock. To name another "
                    "zone, set timezone in case.yml."
                )
    zone = source.timezone
    if zone is None:
        return times
    if times.dt.tz:
        return times.dt.tz_convert(zone)
    key = list(schema.key)
    instants = on_clock(times, zone, table.duplicated(key) if "period" in key else None)
    message = (
        f"clocks in {zone} skip {{value}} or show it twice. "
        "Write times with their offsets, as in 2022-10-30 02:00+01:00."
    )
    source.reject(schema, instants.isna() & times.notna(), "period", message, table)
    twice = instants.notna() & on_clock(times, zone, None).isna()
    if twice.any() and (lone := ~table[twice].duplicated(key, keep=False)).any():
        source.guess(
            f"Clocks in {zone} show {times[twice][lone].iloc[0]} twice, and {schema.name} has one "
            "row for it, which is taken as the first. Give times their offsets to be sure."
        )
    return instants


def period_hours(
    source: Source, schema: Schema, periods: pd.Series, *, column: str = "period"
) -> float:
    """The length of the case's periods in hours. They must follow each other evenly, in order."""
    steps = periods.diff().iloc[1:]
    timed, hours = periods.dtype.kind == "M", source.settings.get("period_hours", 1.0)
    if steps.notna().any():
        forward = steps[periods.iloc[1:] > periods.shift().iloc[1:]]
        usual = 1 if not timed else forward.mode().iloc[0] if len(forward) else HOUR
        uneven = (steps != usual) & steps.notna()
        message = "{value} does not follow the row before by one period. Mend the gap or the order."
        if timed:
            hours = usual / HOUR
            after = periods.iloc[1:]
            leap = (steps == usual + DAY) & after.dt.is_leap_year & (after.dt.day_of_year == 61)
            missing = "29 February is missing before {value}. Add it, or number the periods from 1."
            source.reject(schema, leap, column, missing, periods.to_frame(column))
            message += (
                " If clocks changed here, set timezone in case.yml, or give times their offsets."
            )
        source.reject(schema, uneven, column, message, periods.to_frame(column))
    elif timed and len(periods) == 1:
        stated = "period_hours" in source.settings or source.read_before
        if not stated and (periods.iloc[0].minute > 0 or _dated(source, schema).any()):
            source.guess(f"{schema.name} has one period, which is taken to last an hour.")
    source.set_period_hours(hours)
    return hours


def spread(
    source: Source, schema: Schema, table: pd.DataFrame, periods: pd.Index, by: str | None = None
) -> pd.DataFrame:
    """The table with each row repeated for all the `periods` in which it holds.

    Where periods are shorter, a date holds for its day and an hourly row for its hour. The rows
    of each name in the column `by` are judged apart, and a shorter row replaces a longer one.
    Copies keep their row's number, so check the rows before they are spread.
    """
    times = table["period"].dropna()
    timed = isinstance(periods, pd.DatetimeIndex) and times.dtype.kind == "M"
    if (
        not timed
        or len(periods) < 2
        or times.empty
        or (times.dt.tz is None) != (periods.tz is None)
    ):
        return table
    step = periods.diff().min()
    names = table.loc[times.index, by] if by else pd.Series(schema.name, times.index)
    if times.isin(periods).all() and (times.groupby(names).nunique() == len(periods)).all():
        return table
    spans = _spans(source, schema, times, names, step)
    rows = pd.DataFrame({"row": times.index, "name": names.array, "span": spans.array})
    parts = [rows.assign(period=times.array)[(spans <= step).to_numpy()]]
    for span in spans[spans > step].unique():
        holders = rows.assign(begins=_floor(pd.DatetimeIndex(times), span))[rows["span"] == span]
        held = pd.DataFrame({"period": periods, "begins": _floor(periods, span)})
        part = holders.merge(held, on="begins", how="left")
        part["period"] = part["period"].fillna(part["row"].map(times))
        parts.append(part.drop(columns="begins"))
        length = (
            "day" if span == DAY else "hour" if span == HOUR else f"{span.seconds // 60} minutes"
        )
        source.note(
            f"Periods are shorter than some rows of {schema.name}, which hold for their whole "
            f"{length}{f': {listing(holders.name.unique())}' if by else ''}."
        )
    rows = pd.concat(parts, ignore_index=True)
    rows = rows[rows["span"] == rows.groupby(["name", "period"])["span"].transform("min")]
    between = rows["period"].between(periods[0], periods[-1] + step, "left")
    if (between := between & ~rows["period"].isin(periods)).any():
        source.guess(
            f"{between.sum()} rows of {schema.name}, such as row {rows['row'][between].iloc[0]}, "
            "begin inside a period and are not used. Each period takes the row at its start."
        )
    if len(parts) == 1:
        return table
    copies = table.loc[rows["row"]].assign(period=rows["period"].array)
    table = pd.concat([copies, table[table["period"].isna()]]).sort_index(kind="stable")
    if schema.name in source.clean:
        clean = source.clean[schema.name].loc[table.index]
        source.clean[schema.name] = clean.assign(period=table["period"].array)
    return table


def _floor(times: pd.DatetimeIndex, span: pd.Timedelta) -> pd.DatetimeIndex:
    """The day, or the instant at which the hour or part of one begins, on the local clock."""
    clock = times.tz_localize(None)
    return clock.normalize() if span == DAY else times - (clock - clock.floor(span))


def _dated(source: Source, schema: Schema) -> pd.Series:
    """Which rows have a date with no time of day."""
    written = source.written_periods.get(schema.name, pd.Series())
    if written.dtype.kind == "M":
        return pd.Series(False, written.index)
    return written.isin([cell for cell in written.dropna().unique() if is_bare_date(cell)])


def _spans(
    source: Source, schema: Schema, times: pd.Series, names: pd.Series, step: pd.Timedelta
) -> pd.Series:
    """How long each row holds: a day, an hour or a part of one, and at least a period."""

    def guess(rows: pd.Series, reading: str) -> None:
        if rows.any():
            source.guess(
                f"In {schema.name}, row {rows.idxmax()} ({times[rows].iloc[0]:%Y-%m-%d %H:%M}) "
                f"and any like it {reading} To be sure, give a row to each period."
            )

    spans = pd.Series(step, times.index)
    if step >= DAY - HOUR:
        return spans
    clock = times.dt.tz_localize(None)
    of_day = clock - clock.dt.normalize()
    dated = _dated(source, schema).reindex(times.index, fill_value=False)
    # A spreadsheet holds a date and its midnight alike, and so does a DataFrame.
    written = source.written_periods.get(schema.name, times).reindex(times.index)
    at_midnight = written.astype(object).where(of_day == NO_TIME)
    typed, stamps = (
        pd.Series([isinstance(cell, kind) for cell in at_midnight], times.index)
        for kind in (date, datetime)
    )
    midnights = typed.groupby(names.fillna("")).transform("all")
    daily = typed.all() and times.nunique() > 1
    dated = (dated & ~typed) | (midnights & (~stamps | daily))
    guess(dated & typed, "could mean a midnight, but are taken to hold for the whole day.")
    guess(stamps & ~dated & typed.all(), "could mean a whole day, but are taken as its midnight.")
    spans[dated] = DAY

    rest = pd.DataFrame({"name": names, "time": times, "seconds": of_day.dt.seconds})[~dated]
    rest = rest.dropna().drop_duplicates(["name", "time"]).sort_values("time")
    if rest.empty:
        return spans
    groups = rest.groupby("name")
    grid = groups["seconds"].agg(lambda seconds: np.gcd.reduce([3600, *seconds.unique()]))
    grid = names.map(pd.to_timedelta(grid, unit="s")).astype("m8[us]").mask(dated)
    gaps = groups["time"].diff().groupby(rest["name"])
    least, most, count = (names.map(gaps.agg(how)) for how in ("min", "max", "count"))
    coarse = (grid > step) & (grid % step == NO_TIME)
    holds = coarse & ((least == grid) | (grid.min() == HOUR))
    spans[holds] = grid[holds]
    guess(holds & (grid < HOUR), "are evenly spaced, so each is taken to hold until the next.")
    guess(coarse & ~holds & (grid == HOUR), "are on the hour, but taken to hold for one period.")
    regular = ~dated & (count > 1) & (least == most) & (least > spans) & (least != DAY)
    guess(regular, "are evenly spaced, but are not taken to hold until the next row.")
    return spans
