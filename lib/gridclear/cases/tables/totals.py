"""Rows that add up the other rows, and so would pass for one more unit."""

import numpy as np
import pandas as pd

from gridclear.cases.tables.schema import Schema

_TOTAL = r"(?:sub|grand )?tota+l[esi]*|sum|summe|suma|somm[ae]|gesamt|all|overall|average|mean"


def total_rows(schema: Schema, table: pd.DataFrame) -> pd.Series:
    """Which named rows are totals. `table` still has its blanks.

    A name proves nothing, as Total owns power plants, and nor does a sum, as 100 and 100 make 200.
    Any two of a name, a sum and a blank where the other rows have a price do.
    """
    sizes = [c.name for c in schema.columns if c.holds in ("MW", "MWh") and c.default is None]
    if "name" not in table or len(table) < 2 or not sizes:
        return pd.Series(False, table.index)
    names = table["name"].str.lower().str.replace(r"\(.*\)|:", "", regex=True).str.strip()
    prices = table[[c.name for c in schema.columns if c.holds == "¤/MWh"]].dropna(axis=1, how="all")
    unpriced = prices.isna().all(axis=1) & (prices.shape[1] > 0)
    says_so = names.str.contains(rf"\b(?:{_TOTAL})\b")
    own = table[sizes].replace(np.inf, np.nan)
    parts = own.mask(says_so, axis=0)
    groups = parts.groupby(says_so[::-1].cumsum()[::-1])  # the rows above each subtotal
    outermost = table.index.isin(table.index[[0, -1]])
    of_all = _is_sum(own, parts.sum() - parts.fillna(0), parts.count() - parts.notna())
    of_group = _is_sum(own, groups.transform("sum"), groups.transform("count"))
    return (
        (says_so & (of_all | of_group))
        | (unpriced & of_all & outermost)
        | (names.str.fullmatch(_TOTAL) & (unpriced | (outermost & (names != "total"))))
    )


def _is_sum(own: pd.DataFrame, total: pd.DataFrame, count: pd.DataFrame) -> pd.Series:
    """Whether any size is the sum of two or more others, as it might be rounded."""
    rounding = np.maximum(1e-3 * total, np.minimum(0.5, 0.02 * total))
    return ((count > 1) & (total > 0) & ((own - total).abs() <= rounding)).any(axis=1)
