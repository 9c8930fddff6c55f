"""An order book's periods: that no two auctions are taken for one, and how long each lasts."""

import numpy as np
import pandas as pd

from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source

DATE = Column(
    "date",
    "period",
    aliases=(
        "day",
        "delivery_date",
        "delivery_day",
        "trading_date",
        "trading_day",
        "fecha",
        "datum",
    ),
    meaning="the day of delivery, where periods are numbered afresh each day",
)
MINUTES = Column(
    "minutes",
    "text",
    aliases=("granularity", "resolution", "duration_minutes"),
    meaning="how long the order lasts, as `60` or `PT60M`; blank is one period",
)
PERIODS = Schema(
    "periods",
    (
        Column("period", "period", meaning="blank is every period"),
        Column("minutes", required=True, minimum=1, maximum=1440),
    ),
    key=("period",),
)
_CLOCKS = ("Europe/Paris", "Europe/London", "Europe/Athens", "America/New_York")
_STATE_LENGTH = "Add periods.csv with a column minutes that holds the length, such as 15 or 60."
MINUTE = pd.Timedelta(minutes=1)


def own_minutes(source: Source, schema: Schema, orders: pd.DataFrame) -> pd.Series:
    """The column `minutes` as numbers. Exchanges write an hour as PT60, PT60M or PT1H."""
    written = pd.Series(orders["minutes"].dropna().unique(), dtype="str")
    parts = written.str.extract(r"(?i)^(?:PT)?(\d+(?:\.\d+)?) ?(?:(h|hours?)|m|mins?|minutes)?$")
    lengths = parts[0].astype(float) * np.where(parts[1].notna(), 60, 1)
    minutes = orders["minutes"].map(lengths.set_axis(written)).astype(float)
    message = "{value} is not a length from 1 to 1440 minutes, such as 60 or PT60M."
    bad = orders["minutes"].notna() & ~minutes.between(1, 1440)
    source.reject(schema, bad, "minutes", message, orders)
    return minutes


def with_dates(
    source: Source, tables: dict[Schema, pd.DataFrame], stated: pd.DataFrame
) -> tuple[dict[Schema, pd.DataFrame], pd.DataFrame]:
    return {k: t.drop(columns="date") for k, t in tables.items()}, stated


def rows_with_orders(
    source: Source,
    schema: Schema,
    table: pd.DataFrame,
    hours: pd.Series,
    *,
    by: str,
    strict: bool = False,
) -> pd.DataFrame:
    """The rows whose period has orders. If `strict`, any others are refused."""
    periods = hours.index
    used = table["period"].astype(object).isin(set(periods))
    if strict:
        source.reject(schema, ~used, "period", "no order has the period {value}.", table)
    table = table[used]
    return table.assign(period=periods[periods.get_indexer(table["period"].astype(object))])


def book_periods(
    source: Source, schema: Schema, orders: pd.DataFrame, stated: pd.DataFrame, *, tied: bool
) -> pd.Series:
    """The hours of each period that an order begins in or runs into.

    A length is as `periods.csv` states it, or as the orders' times and minutes show, or else 1.
    `tied` says whether blocks or conditions tie periods together.
    """
    _refuse_repeated_hour(source, schema, orders["period"])
    shortest = orders.groupby("period")["minutes"].min()
    periods, timed = shortest.index, isinstance(shortest.index, pd.DatetimeIndex)
    always = stated.loc[stated["period"].isna(), "minutes"]
    message = "an earlier row already gives the length of every period."
    source.reject(PERIODS, pd.Series(np.arange(len(always)) > 0, always.index), "period", message)
    dated = stated.dropna().drop_duplicates("period")
    minutes = periods.to_series().map(dict(zip(dated["period"], dated["minutes"], strict=True)))
    minutes = minutes.astype(float).fillna(always.max())
    if timed:
        _refuse_overlap(source, stated, minutes / 60)
    if minutes.isna().all() and shortest.isna().all():
        if timed and len(periods) == 1 and periods[0].minute:
            doubt = f"the one period begins at {periods[0]:%H:%M}, and may be less than an hour."
            source.problems.append(f"{source.file(schema)}: {doubt} {_STATE_LENGTH}")
        elif not timed and tied and len(periods) in (92, 96, 100):
            doubt = f"its {len(periods)} numbered periods could be hours or quarter hours."
            source.problems.append(f"{source.file(schema)}: {doubt} {_STATE_LENGTH}")
    shown = np.fmin(_seconds(periods) / 60, shortest) if timed else np.fmin(60, shortest.min())
    minutes = minutes.fillna(shown)
    if shortest.notna().any():
        minutes = _with_longer_orders(source, schema, orders.dropna(subset="minutes"), minutes)
    unknown = ~dated["period"].astype(object).isin(set(minutes.index))
    source.reject(PERIODS, unknown, "period", "no order has the period {value}.", dated)
    source.set_period_hours(minutes.min() / 60)
    if stated.empty and minutes.min() < 60:
        lengths = " or ".join(f"{length:g}" for length in minutes.unique())
        source.note(f"The orders make each period {lengths} minutes long.")
    return minutes.rename("hours") / 60


def _with_longer_orders(
    source: Source, schema: Schema, orders: pd.DataFrame, minutes: pd.Series
) -> pd.Series:
    """The periods' minutes, with any period that only a longer order reaches. Each must fit."""
    orders, step = orders.drop_duplicates(["period", "minutes"]), minutes.min()
    begins, lasts = pd.Index(orders["period"]), orders["minutes"].to_numpy()
    if isinstance(begins, pd.DatetimeIndex):
        row = np.repeat(np.arange(len(orders)), (lasts // step).astype(int))
        times = begins[row] + (np.arange(len(row)) - np.searchsorted(row, row)) * step * MINUTE
        latest = minutes.index.get_indexer(times, method="pad")
        new = times[(times - minutes.index[latest]) / MINUTE >= minutes.to_numpy()[latest]]
        minutes = minutes.reindex(minutes.index.union(new.unique().as_unit(begins.unit)))
        minutes = minutes.fillna(step).rename_axis("period")
        gap = np.diff((minutes.index - begins[0]) / MINUTE) != minutes.to_numpy()[:-1]
    else:
        gap = np.diff(minutes.index) != 1
        # Some exchanges number hourly orders by the hour, and the others by the quarter hour.
        message = (
            "the period {value} could be counted in this order's own length or in the book's "
            "shorter periods. Write the time at which each order begins."
        )
        off_the_clock = (lasts > step) & ((begins - min(1, minutes.index[0])) * step % lasts != 0)
        off_the_clock &= minutes.nunique() == 1
        source.reject(schema, pd.Series(off_the_clock, orders.index), "period", message, orders)
    edges, first = np.append(0, minutes.cumsum()), minutes.index.get_indexer(begins)
    last = np.searchsorted(edges[1:-1], edges[first] + lasts - 1e-3)
    gaps = np.append(0, np.cumsum(gap))
    misfit = (abs(edges[last + 1] - edges[first] - lasts) > 1e-3) | (gaps[last] > gaps[first])
    message = (
        "an order of {value} minutes does not end with one of the book's periods, the shortest of "
        f"which last {step:g} minutes. Correct it, or give every period that it covers an order."
    )
    source.reject(schema, pd.Series(misfit, orders.index), "minutes", message, orders)
    return minutes


def _refuse_repeated_hour(source: Source, schema: Schema, periods: pd.Series) -> None:
    """Times without offsets cannot part the two auctions of an hour that clocks show twice."""
    if periods.dtype.kind != "M" or periods.dt.tz:
        return
    rows = periods.value_counts().sort_index()
    for zone in _CLOCKS:
        clock = rows.index.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward")
        for time in rows.index[clock.isna()]:
            near = rows[clock.notna() & (abs(rows.index - time) <= 60 * MINUTE)]
            if len(near) and rows[time] >= 1.5 * near.max():
                message = (
                    f"clocks in {zone} show {{value}} twice, and it has twice the rows. Write "
                    "times with their offsets, as in 2022-10-30 02:00+01:00, or if the clock "
                    "never changes, put timezone: UTC in case.yml."
                )
                first = (periods == time) & ~periods.duplicated()
                source.reject(schema, first, "period", message, periods.to_frame())


def _refuse_overlap(source: Source, stated: pd.DataFrame, hours: pd.Series) -> None:
    starts = hours.index.to_series()
    until_next = (starts.shift(-1) - starts).dt.total_seconds()
    # A day's period may be 1,440 minutes long, though the clock makes one day an hour shorter.
    leeway = np.where(hours == 24, 3600, 0) + 1
    for period in hours.index[3600 * hours > until_next + leeway][:1]:
        own = stated["period"].astype(object) == period
        message = (
            f"the period {period} cannot last {{value}} minutes, as the next begins after "
            f"{until_next[period] / 60:g}. Correct this table, or remove it."
        )
        source.reject(
            PERIODS, own if own.any() else stated["period"].isna(), "minutes", message, stated
        )


def _seconds(periods: pd.DatetimeIndex) -> np.ndarray:
    """The largest part of an hour that divides every step, except where a longer step is regular.

    A longer step is regular if it keeps to the clock, and repeats or is the only one of its day.
    """
    steps = np.diff((periods - periods[0]).total_seconds().to_numpy().round().astype(int))
    shortest = np.gcd.reduce([3600, *steps])
    if not len(steps):
        return np.array([shortest])
    step = pd.Series(np.maximum([*steps, steps[-1]], 1))
    same_as_next = (step == step.shift(-1)) & (step.index < len(steps) - 1)
    repeats = same_as_next | same_as_next.shift(fill_value=False)
    alone = ~pd.Index(periods.date).duplicated(keep=False) & (step.index < len(steps))
    on_the_clock = (3600 % step == 0) & ((60 * periods.minute.to_numpy()) % step == 0)
    regular = step.where(on_the_clock & (repeats | alone))
    # The last period before a gap, or of all, is as long as the one before it.
    before_gap = (step > 3600) | (step.index == len(steps))
    return regular.fillna(regular.shift().where(before_gap)).fillna(shortest).to_numpy()
