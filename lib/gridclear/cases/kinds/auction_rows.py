"""The one rule for time, for the tables beside an order book, whose periods may have gaps."""

import numpy as np
import pandas as pd

from gridclear.cases.tables.clock import HOUR, MINUTE
from gridclear.cases.tables.limits import LIMITS
from gridclear.cases.tables.periods import averaged, comparable, refined, spread
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Source


def divided(source: Source, hours: pd.Series, tables: dict[Schema, pd.DataFrame]) -> pd.Series:
    """The periods' hours, with periods divided where these tables have shorter rows."""
    finer = {schema: t for schema, t in tables.items() if _is_finer(source, schema, t, hours)}
    if not finer:
        return hours
    grid = refined(source, _grid(hours), finer)
    length = grid.diff().min() / HOUR if len(grid) > 1 else hours.min()
    return pd.Series(length, grid[_period_at(grid, hours) >= 0], name="hours")


def rows_by_period(
    source: Source, schema: Schema, table: pd.DataFrame, hours: pd.Series, *, strict: bool = False
) -> pd.DataFrame:
    """Each row for each period that it fills. If `strict`, a row that fills none is refused."""
    periods, rows = hours.index, table
    if comparable(table["period"], hours.index):
        stated = source.clock.lengths.get(schema.name, pd.Series()).notna().any()
        complete = table.groupby(schema.by)["period"].agg(lambda times: periods.isin(times).all())
        if stated or not complete.all():
            rows = spread(source, schema, table, _grid(hours))
    rows = rows[rows["period"].astype(object).isin(set(periods))]
    if strict:
        unused = table.assign(unused=~table.index.isin(rows.index))["unused"]
        source.reject(schema, unused, "period", "no order has the period {value}.", table)
    return rows.assign(period=periods[periods.get_indexer(rows["period"].astype(object))])


def dated_rows(
    source: Source, schema: Schema, table: pd.DataFrame, hours: pd.Series, *, strict: bool = False
) -> pd.DataFrame:
    """`rows_by_period` for the rows that have a period, of which some must be for the book's."""
    has_period = table["period"].notna()
    dated = rows_by_period(source, schema, table[has_period], hours, strict=strict)
    if dated.empty and has_period.any():
        message = "no order has the period {value}, or that of any other row here."
        source.reject(schema, has_period & ~has_period.duplicated(), "period", message, table)
    return dated


def undated_rows(table: pd.DataFrame, periods: pd.Index) -> pd.DataFrame:
    """Each row that has no period, once for every period."""
    rows = table.index[table["period"].isna()]
    return table.loc[np.tile(rows, len(periods))].assign(period=periods.repeat(len(rows)))


def mean_prices(
    source: Source, schema: Schema, table: pd.DataFrame, hours: pd.Series
) -> pd.DataFrame:
    """Prices by period and zone. A period's price is the mean of any that are for parts of it."""
    if not _is_finer(source, schema, table, hours):
        return rows_by_period(source, schema, table, hours)
    table = averaged(source, schema, table, _grid(hours))  # whose periods are all of one length
    table = table[(place := _period_at(table["period"], hours)) >= 0]
    table = table.assign(period=hours.index[place[place >= 0]])
    return table.groupby(["period", "zone"], as_index=False)["price"].mean()


def _period_at(times: pd.Series | pd.Index, hours: pd.Series) -> np.ndarray:
    """The number of the period that each time is in, or -1."""
    times = pd.DatetimeIndex(times)
    place = hours.index.searchsorted(times, "right") - 1
    return np.where((times - hours.index[place]) / HOUR < hours.to_numpy()[place] - 1e-9, place, -1)


def _is_finer(source: Source, schema: Schema, table: pd.DataFrame, hours: pd.Series) -> bool:
    """Whether a row begins inside a period, or says that it ends inside one."""
    if not comparable(table["period"], hours.index):
        return False
    ends = table["period"] + source.clock.lengths[schema.name].reindex(table.index)
    edges = pd.concat([table["period"], ends]).dropna().drop_duplicates()
    return bool(((_period_at(edges, hours) >= 0) & ~edges.isin(hours.index)).any())


def _grid(hours: pd.Series) -> pd.DatetimeIndex:
    """Even periods with no gaps, which the book's own periods are made of."""
    periods, seconds = hours.index, (3600 * hours).round().astype(int)
    starts = (periods - periods[0]).total_seconds().astype(int)
    step = np.gcd.reduce([*seconds.unique(), *starts])
    if (count := (starts[-1] + seconds.iloc[-1]) // step) > LIMITS["rows in a table"]:
        return periods
    times = pd.date_range(periods[0], periods=count, freq=step * MINUTE / 60, unit=periods.unit)
    return pd.DatetimeIndex(times, freq=None, name=periods.name)
