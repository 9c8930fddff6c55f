"""Rows that add up the other rows, and so would pass for one more unit or order."""

import numpy as np
import pandas as pd

from gridclear.cases.tables.schema import Schema

TOTAL = (
    r"(?:sub|grand )?tota+l[esi]*|sum|summe|suma|somm[ae]|(?:ins)?gesamt|all|overall|fleet|average"
)


def total_rows(schema: Schema, table: pd.DataFrame, label: str) -> pd.Series:
    """Which rows are totals. `table` still has its blanks, and `label` is its column of names.

    A name proves nothing, as Total owns power plants, and nor does a sum, as 100 and 100 make 200.
    Any two of a name, a sum and a blank where the other rows have a price do.
    """
    sizes = [
        c.name for c in schema.columns if c.holds in ("MW", "MWh", "hm³") and c.default is None
    ]
    names = table[label].str.lower().str.replace(r"\(.*\)|[:_]", " ", regex=True).str.strip()
    prices = table[[c.name for c in schema.columns if c.holds == "¤/MWh"]].dropna(axis=1, how="all")
    unpriced = prices.isna().all(axis=1) & (prices.shape[1] > 0)
    says_so = names.str.contains(rf"\b(?:{TOTAL})\b")
    if len(table) < 2 or not (says_so | unpriced).any():
        return pd.Series(False, table.index)
    own = table[sizes].replace(np.inf, np.nan)
    # A row may sum all the others, or those up to the next such row above or below it.
    suspect = says_so | unpriced
    named, parts = own.mask(says_so, axis=0), own.mask(suspect, axis=0)
    outermost = table.index.isin(table.index[[0, -1]])
    of_all = _is_sum(own, named.sum() - named.fillna(0), named.count() - named.notna())
    sums = of_all & (says_so | outermost)
    for group in (suspect.cumsum(), suspect[::-1].cumsum()[::-1]):
        members = parts.groupby(group)
        sums |= _is_sum(own, members.transform("sum"), members.transform("count"))
    alone = names.str.fullmatch(TOTAL) & outermost & (names != "total")
    return (suspect & sums) | (says_so & unpriced) | alone


def _is_sum(own: pd.DataFrame, total: pd.DataFrame, count: pd.DataFrame) -> pd.Series:
    """Whether any size is the sum of two or more others, as it might be rounded."""
    rounding = np.maximum(1e-3 * total, np.minimum(0.5, 0.02 * total))
    return ((count > 1) & (total > 0) & ((own - total).abs() <= rounding)).any(axis=1)
