"""One rule for time: how long a case's periods are, and in which of them each row holds.

A row lasts for its `minutes`, a bare date for its day, and any other row for the step of its own
series. A longer row fills its periods. Shorter rows divide the periods (`refined`) or are averaged
(`averaged`), where the kind of case allows, and are otherwise refused.
"""

import numpy as np
import pandas as pd

from gridclear.cases.tables.clock import DAY, HOUR, MINUTE, part_of_an_hour
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Origin, Source

SHORTEST = 5 * MINUTE  # that periods are divided into


def period_hours(
    source: Source, schema: Schema, periods: pd.Series, *, column: str = "period"
) -> float:
    """The length of the case's periods in hours. They must follow each other evenly, in order."""
    steps, reject = periods.diff().iloc[1:], source.rules(schema, periods.to_frame(column))
    timed, hours = periods.dtype.kind == "M", source.settings.get("period_hours", 1.0)
    stated = _stated(source, schema, periods.index)
    if steps.notna().any():
        forward = steps[periods.iloc[1:] > periods.shift().iloc[1:]]
        usual = 1 if not timed else forward.mode().iloc[0] if len(forward) else HOUR
        uneven = (steps != usual) & steps.notna()
        message = "{value} does not follow the row before by one period. Correct the gap or order."
        if timed:
            hours, after = usual / HOUR, periods.iloc[1:]
            leap = (steps == usual + DAY) & after.dt.is_leap_year & (after.dt.day_of_year == 61)
            missing = "29 February is missing before {value}. Add it, or number the periods from 1."
            reject(leap, column, missing)
            apart = f"the periods are {60 * hours:g} minutes apart, so each must last as long."
            reject(stated.notna() & (stated != usual) & (stated != DAY), "minutes", apart)
            message += (
                " If clocks changed here, set timezone in case.yml, or give times their offsets."
            )
        reject(uneven, column, message)
    elif source.origin is Origin.CONVERTED and "minutes" not in source.clean.get(schema.name, ()):
        pass  # `convert` writes a midnight as a date, and gives the minutes of anything but an hour
    elif stated.notna().any():
        hours = stated.max() / HOUR
        _keep_lengths(source, schema, stated)
    elif timed and "period_hours" not in source.settings and not source.origin.is_a_case:
        message = "one time does not show how long its period is. Add the column minutes."
        reject(periods.dt.minute > 0, column, message)
    source.set_period_hours(hours)
    return hours


def row_lengths(
    source: Source, schema: Schema, table: pd.DataFrame, periods: pd.DatetimeIndex
) -> pd.Series:
    """How long each row with a time lasts. The rows of each name are judged apart.

    Rows on the hour last an hour where periods are shorter, and rows that are evenly spaced from
    the first period to the last hold until the next. Where that is in doubt, the row is refused.
    """
    step, times = _step(source, periods), table["period"].dropna()
    lengths = _stated(source, schema, times.index)
    lengths = lengths.mask((lengths == DAY) & (step > DAY))  # a date then names a week or a month
    if (times := times[lengths.isna()]).empty:
        return lengths
    names = _names(schema, table)[times.index]
    distinct = pd.DataFrame({"name": names, "time": times}).drop_duplicates().sort_values("time")
    gaps = distinct.groupby("name")["time"].diff().groupby(distinct["name"])
    least, most, count = (
        gaps.agg(how).reindex(names).set_axis(names.index) for how in ("min", "max", "count")
    )
    first, last = (times.groupby(names).transform(how) for how in ("min", "max"))
    midnights = (times == times.dt.normalize()).groupby(names).transform("all")
    daily = midnights & (most <= DAY + HOUR)
    # Rows at the same time on each day are events, and no series.
    gap = least.where((least == most) & (midnights | (least < DAY))).mask(daily, DAY)
    covers = (first <= periods[0]) & (_ends(last, gap) >= periods[-1] + step) & (gap > step)
    # So may two rows be that are far apart, unless every period needs a row.
    series = covers & ((count > 1) | (gap <= HOUR) | daily | (schema.by is None))
    exact = schema.name in source.tables and source.tables[schema.name].exact_times
    series &= not exact or schema.by is None
    part = part_of_an_hour(times, names)
    coarse = (part > step) & (part % step == pd.Timedelta(0))
    on_the_hour = coarse & ((least == part) | (part.min() == HOUR))
    found = pd.Series(step, times.index).mask(on_the_hour, part).mask(series, gap)
    inside = _begins_inside(times, periods, step).groupby(names).transform("any")
    found = found.mask(inside, least.where((least <= step) & ((least == most) | (least == part))))
    regular = (covers | ((count > 1) & (gap < DAY))) & (gap > found)
    maybe_hourly = coarse & (part == HOUR) & (found == step)
    doubts = {"begins inside a period, and does not show when it ends": found.isna()}
    if not exact:
        doubts["is one of some evenly spaced rows, which may or may not hold until the next"] = (
            regular
        )
        doubts["may hold for its hour or for one period"] = maybe_hourly
    for why, doubtful in doubts.items():
        rows = doubtful & ~names.where(doubtful).duplicated()
        message = f"{{value}} {why}. Give each row's length in a column called minutes."
        source.reject(schema, rows, "period", message, table)
    return lengths.fillna(found.fillna(step))


def refined(source: Source, periods: pd.Index, tables: dict[Schema, pd.DataFrame]) -> pd.Index:
    """The periods, divided so that no row of these tables begins or ends inside one.

    The rows then keep the lengths that they have beside the undivided periods.
    """
    if not isinstance(periods, pd.DatetimeIndex):
        return periods
    step, parts, lengths = _step(source, periods), {}, {}
    for schema, table in tables.items():
        if "hours" in table and table["hours"].notna().any():
            return periods  # they stand for other lengths of time, which cannot be divided
        found = [pd.Series([step])]
        if comparable(table["period"], periods):
            begins = table["period"].dropna()
            lengths[schema.name] = row_lengths(source, schema, table, periods)
            edges = begins, _ends(begins, lengths[schema.name])
            found += [edge[_begins_inside(edge, periods, step)] - periods[0] for edge in edges]
        if "hour" in table and table["hour"].notna().any():
            found.append(pd.Series([HOUR, periods[0].minute * MINUTE]))
        parts[schema] = np.gcd.reduce(pd.concat(found).dt.total_seconds().astype(int))
    part = pd.Timedelta(seconds=int(np.gcd.reduce([*parts.values()])))
    if part == step or part < SHORTEST:
        return periods
    finer = [schema for schema in parts if parts[schema] < step.total_seconds()]
    source.note(
        f"Rows of {listing(schema.name for schema in finer)} are shorter than the case's periods, "
        f"which are divided into periods of {part / MINUTE:g} minutes."
    )
    source.clock.lengths |= lengths
    source.set_period_hours(part / HOUR, divided_by=finer)
    times = pd.date_range(periods[0], periods[-1] + step, freq=part, inclusive="left")
    return pd.DatetimeIndex(times, freq=None, name=periods.name).as_unit(periods.unit)


def spread(source: Source, schema: Schema, table: pd.DataFrame, periods: pd.Index) -> pd.DataFrame:
    """The table with each row repeated for all the `periods` that it fills.

    For each name, a shorter row replaces a longer one. A row that covers part of a
    period is refused, and one that covers none stays as it is. Copies keep their row's
    number, so check the rows before they are spread.
    """
    if not isinstance(periods, pd.DatetimeIndex):
        return table
    if "hour" in table:
        _refuse_unsettled_ends(source, schema, table["hour"].notna(), periods)
    if not comparable(table["period"], periods):
        return table
    step, begins = _step(source, periods), table["period"].dropna()
    names = _names(schema, table)[begins.index]
    complete = begins.isin(periods).all() and begins.groupby(names).nunique().eq(len(periods)).all()
    if complete and _stated(source, schema, begins.index).isna().all():
        return table
    lengths = row_lengths(source, schema, table, periods)
    _refuse_unsettled_ends(source, schema, lengths == DAY, periods)
    ends = _ends(begins, lengths)
    partly = _begins_inside(begins, periods, step) | _begins_inside(ends, periods, step)
    message = (
        f"the row for {{value}} covers only part of a period of {step / MINUTE:g} minutes. Give "
        "every table the shorter periods, or give this one a row for each period."
    )
    source.reject(schema, partly, "period", message, table)
    _keep_lengths(source, schema, lengths)
    if (lengths == step).all() or partly.any():
        return table[~table.index.isin(begins.index[partly])]
    first, beyond = periods.searchsorted(begins), periods.searchsorted(ends)
    rows = pd.DataFrame({"name": names, "begins": begins, "length": lengths, "place": first})
    rows = rows.iloc[np.repeat(np.arange(len(rows)), beyond - first)]
    rows["place"] += rows.groupby(level=0).cumcount()
    rows = rows[rows["length"] == rows.groupby(["name", "place"])["length"].transform("min")]
    overlaps = rows["begins"] != rows.groupby(["name", "place"])["begins"].transform("min")
    message = "{value} is before an earlier row of the same length has ended."
    source.reject(schema, overlaps.groupby(level=0).any(), "period", message, table)
    if (longer := lengths > step).any():
        which = f": {listing(names[longer].unique())}" if schema.by else ""
        source.note(
            f"Some rows of {schema.name} are longer than a period, and fill several{which}."
        )
    copies = table.loc[rows.index].assign(period=periods[rows["place"]])[~overlaps.to_numpy()]
    return pd.concat([copies, table.drop(begins.index[beyond > first])]).sort_index(kind="stable")


def averaged(
    source: Source, schema: Schema, table: pd.DataFrame, periods: pd.Index
) -> pd.DataFrame:
    """Prices by period. A steady output earns the mean of a period's shorter rows."""
    times, names = table["period"], _names(schema, table)
    if comparable(times, periods):
        step, lengths = _step(source, periods), row_lengths(source, schema, table, periods)
        begins = times - (times - periods[0]) % step
        shorter = (lengths < step) & (_ends(times, lengths) <= begins + step)
        whole = shorter & (lengths.where(shorter).groupby([names, begins]).transform("sum") == step)
        if whole.any():
            _keep_lengths(source, schema, lengths)
            parts = (table["price"] * (lengths / step))[whole].groupby([names, begins])
            table = table.assign(period=times.mask(whole, begins))
            table.loc[whole, "price"] = parts.transform("sum")
            table = table.drop(table.index[whole][parts.cumcount() > 0])
            source.clock.lengths[schema.name] = lengths.mask(whole, step)
            source.note(f"The rows of {schema.name} are shorter than a period, and are averaged.")
    return spread(source, schema, table, periods)


def in_every_period(
    source: Source, schema: Schema, table: pd.DataFrame, periods: pd.Index
) -> pd.Series | None:
    """The values of a table that has one column of them, if it has rows and they are sound."""
    if table.empty or table["period"].isna().any() or table["period"].duplicated().any():
        return None
    table = spread(source, schema, table, periods)
    for period in periods[~periods.isin(table["period"])][:1]:
        source.refuse(schema, f"no row for {period}, which is a period of the case.", "period")
    return table.set_index("period").iloc[:, 0].reindex(periods)


def hours_of_the_day(periods: pd.Index) -> pd.Index:
    """Each period's `hour`, from 1 to 24."""
    return periods.hour + 1 if isinstance(periods, pd.DatetimeIndex) else (periods - 1) % 24 + 1


def containing(periods: pd.Index, shorter: pd.Index) -> np.ndarray:
    """The position of the period in which each of the `shorter` ones lies."""
    return periods.searchsorted(shorter, "right") - 1


def days_of(periods: pd.Index, turn: pd.Timestamp | None = None) -> pd.Index:
    """Each period's day: a date or a number. Days turn at the hour of `turn`, or of the first."""
    if isinstance(periods, pd.DatetimeIndex):
        clock = periods.tz_localize(None)
        turn = clock[0] if turn is None else turn.tz_localize(None)
        return (clock - (turn - turn.normalize())).normalize().rename("day")
    first = periods[0]
    return ((periods - first) // 24 + (first - 1) // 24 + 1).rename("day")


def by_period(rows: pd.DataFrame, value: str, names: list[str], periods: pd.Index) -> pd.DataFrame:
    """A table of periods by `names`, from rows for a `period` or for an `hour` of every day."""
    rows = rows.dropna(subset=value).astype({value: float})
    tables = [
        part.pivot(index=when, columns=names, values=value).reindex(labels).set_axis(periods)
        for when, labels in (("period", periods), ("hour", hours_of_the_day(periods)))
        if len(part := rows.dropna(subset=when))
    ]
    return tables[0] if len(tables) == 1 else tables[0].combine_first(tables[1])


def _names(schema: Schema, table: pd.DataFrame) -> pd.Series:
    if not schema.by:
        return pd.Series("", table.index)
    first, *others = (table[column].fillna("") for column in schema.by.split())
    return first.str.cat(others, sep=" ") if others else first


def _step(source: Source, periods: pd.DatetimeIndex) -> pd.Timedelta:
    return (
        periods.diff().min() if len(periods) > 1 else (source.clock.period_hours * HOUR).round("s")
    )


def comparable(times: pd.Series, periods: pd.Index) -> bool:
    """Whether both hold times, and either both or neither have offsets."""
    timed = times.dtype.kind == periods.dtype.kind == "M" and times.count() > 0
    return timed and (times.dt.tz is None) == (periods.tz is None)


def _stated(source: Source, schema: Schema, rows: pd.Index) -> pd.Series:
    return source.clock.lengths.get(schema.name, pd.Series(dtype="m8[us]")).reindex(rows)


def _ends(begins: pd.Series, lengths: pd.Series) -> pd.Series:
    """A day from midnight ends at the next one, though clocks make it 23 or 25 hours long."""
    ends = begins + lengths
    days = (lengths == DAY) & (begins == begins.dt.normalize())
    return ends.mask(days, (ends + HOUR).dt.normalize())


def _begins_inside(times: pd.Series, periods: pd.DatetimeIndex, step: pd.Timedelta) -> pd.Series:
    before = periods[np.maximum(periods.searchsorted(times, "right") - 1, 0)]
    return (times > before) & (times < before + step)


def _keep_lengths(source: Source, schema: Schema, lengths: pd.Series) -> None:
    """`convert` writes the rows as they were read, so it must say how long they are."""
    if schema.name in source.clean and "minutes" not in source.clean[schema.name]:
        source.clean[schema.name] = source.clean[schema.name].assign(minutes=lengths / MINUTE)


def _refuse_unsettled_ends(
    source: Source, schema: Schema, rows: pd.Series, periods: pd.DatetimeIndex
) -> None:
    """Whole days from 01:00 to 00:00 suggest that times end their periods, but do not prove it.

    It matters only to `rows` that are given by the hour of the day, or by the date.
    """
    step, origin = _step(source, periods), source.origin
    whole_days = all(time == time.normalize() for time in (periods[0] - step, periods[-1]))
    settled = source.clock.times_end is not None or origin.by_program or origin.is_a_case
    if whole_days and len(periods) > 1 and step < DAY and not settled:
        message = (
            f"the case's times run from {periods[0]:%H:%M} to 00:00, so they may end their "
            "periods, which would move this row. Put times: begin or times: end in case.yml."
        )
        source.reject(schema, rows & (rows.cumsum() == 1), "period", message)
