"""Rows that override a contract's or a consumer's usual terms in some periods."""

import numpy as np
import pandas as pd

from gridclear.cases.tables.periods import spread
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Source


def profile(usual: pd.Series, special: pd.DataFrame, who: str, periods: pd.Index) -> pd.DataFrame:
    """A periods-by-names table of the `usual` values, except where `special` has a row."""
    values = np.tile(usual.to_numpy(float), (len(periods), 1))
    rows = special.dropna(subset=[usual.name])
    if len(rows):
        places = periods.get_indexer(rows["period"]), usual.index.get_indexer(rows[who])
        values[places] = rows[usual.name]
    return pd.DataFrame(values, periods, usual.index)


def within_periods(
    source: Source, schema: Schema, table: pd.DataFrame, periods: pd.Index, by: str | None = None
) -> pd.DataFrame:
    """The rows, spread over the case's periods. Each that holds in none of them is a problem."""
    if isinstance(periods, pd.DatetimeIndex) and periods.diff().nunique() == 1:
        table = spread(source, schema, table, periods, by)
    given = table["period"]
    outside = given.notna() & ~given.astype(object).isin(set(periods))
    message = f"{{value}} is not a period of the case, {periods[0]} to {periods[-1]}."
    source.reject(schema, outside, "period", message, table)
    return table
