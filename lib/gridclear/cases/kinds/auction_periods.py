"""An order book's periods: that no two auctions are taken for one, and how long each lasts."""

import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gridclear.cases.tables.cells import as_text
from gridclear.cases.tables.headers import locate_header
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import plain_header
from gridclear.cases.tables.times import USUAL_ZONES

PERIODS = Schema(
    "periods",
    (Column("period", "period"), Column("minutes", required=True, minimum=1, maximum=1440)),
    key=("period",),
)
_DAY = re.compile(r"(delivery_|trading_)?(date|day)|fecha|data|datum")


def warn_of_merged_days(source: Source, schema: Schema, orders: pd.DataFrame) -> None:
    """Periods that are numbered afresh on each `date` would put several days in one auction."""
    cells = locate_header(source.tables[schema.name], schema).cells
    for position, header in enumerate(cells.columns):
        if _DAY.fullmatch(plain_header(header)) and orders["period"].dtype.kind in "if":
            days = as_text(cells.iloc[:, position])
            if days.groupby(orders["period"]).nunique().max() > 1:
                source.guess(
                    f"Orders of one period clear together, though their {header!r} differs. If "
                    "that is the day of delivery, write the day and the time in period."
                )


def refuse_repeated_hour(source: Source, schema: Schema, periods: pd.Series) -> None:
    """Times without offsets cannot part the two auctions of an hour that clocks show twice."""
    if periods.dtype.kind != "M" or periods.dt.tz:
        return
    rows = periods.value_counts().sort_index()
    for zone in USUAL_ZONES:
        clock = rows.index.tz_localize(ZoneInfo(zone), ambiguous="NaT", nonexistent="shift_forward")
        for time in rows.index[clock.isna()]:
            near = rows[clock.notna() & (abs(rows.index - time) <= pd.Timedelta(hours=1))]
            advice = (
                "Write times with their offsets, as in 2022-10-30 02:00+01:00, or if the clock "
                "never changes, put timezone: UTC in case.yml."
            )
            if len(near) and rows[time] >= 1.5 * near.max():
                message = f"clocks in {zone} show {{value}} twice, and it has twice the rows. "
                first = (periods == time) & ~periods.duplicated()
                source.reject(schema, first, "period", message + advice, periods.to_frame())
            else:
                source.guess(
                    f"Some clocks go back on {time:%Y-%m-%d}. If these do, the repeated hour's two "
                    f"auctions are cleared as one. {advice}"
                )


def rows_with_orders(
    source: Source, schema: Schema, table: pd.DataFrame, periods: pd.Index, *, strict: bool = False
) -> pd.DataFrame:
    """The rows whose period has orders. The others are noted, or if `strict` are refused."""
    used = table["period"].astype(object).isin(set(periods))
    if strict:
        source.reject(schema, ~used, "period", "no order has the period {value}.", table)
    elif not used.all():
        source.note(
            f"{(~used).sum()} rows of {schema.name} are not used: their periods have no orders."
        )
    table = table[used].reset_index(drop=True)
    return table.assign(period=periods[periods.get_indexer(table["period"].astype(object))])


def period_lengths(source: Source, stated: pd.DataFrame, periods: pd.Index) -> pd.Series:
    """Each period's hours: as `periods.csv` states them, or as the timestamps show, or else 1."""
    always = stated.loc[stated["period"].isna(), "minutes"]
    message = "an earlier row already gives the length of every period."
    source.reject(PERIODS, pd.Series(np.arange(len(always)) > 0, always.index), "period", message)
    dated = stated.dropna().drop_duplicates("period")
    unknown = ~dated["period"].astype(object).isin(set(periods))
    source.reject(PERIODS, unknown, "period", "no order has the period {value}.", dated)
    minutes = periods.to_series().map(dict(zip(dated["period"], dated["minutes"], strict=True)))
    hours = minutes.astype(float).fillna(always.max()).rename("hours") / 60
    if isinstance(periods, pd.DatetimeIndex):
        _refuse_overlap(source, stated, hours)
    if hours.notna().all():
        return hours
    if not isinstance(periods, pd.DatetimeIndex):
        return hours.fillna(1.0)
    hours = hours.fillna(pd.Series(_seconds(periods) / 3600, periods))
    lengths = " or ".join(f"{60 * length:g}" for length in hours.unique())
    if hours.nunique() > 1:
        source.guess(
            f"The timestamps make periods {lengths} minutes long, each until the next begins. If "
            "some periods are missing instead, give the minutes in periods.csv."
        )
    elif hours.iloc[0] < 1:
        source.note(f"The timestamps make each period {lengths} minutes long.")
    elif len(periods) == 1 and periods[0].minute:
        source.guess(
            "The one period is taken to last an hour. If not, give minutes in periods.csv."
        )
    return hours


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
