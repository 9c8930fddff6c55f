"""Small pieces that the charts of several subjects share."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import altair as alt
import pandas as pd

UNSTATED = "¤"  # the sign for any currency
Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")


class Shown:
    """The currency that charts name. A notebook's `Report` sets it."""

    currency = UNSTATED


def in_its_currency(chart: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Draw in the currency of the first argument, a case or a result, where that names one."""

    @wraps(chart)
    def drawn(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Drawn:
        first, usual = [*arguments, *keywords.values()][0], Shown.currency
        Shown.currency = getattr(getattr(first, "case", first), "currency", "") or usual
        try:
            return chart(*arguments, **keywords)
        finally:
            Shown.currency = usual

    return drawn


def money(what: str) -> str:
    return f"{what} ({Shown.currency})"


def spelt(amount: float, decimals: int = 0) -> str:
    """An amount for a sentence: `€1,234`, or `−2.35 million USD`."""
    size, currency = round(abs(amount), decimals), Shown.currency
    number = f"{size / 1e6:,.2f} million" if size >= 1e6 else f"{size:,.{decimals}f}"
    words = f"{number} {currency}" if currency.isalpha() else currency + number
    return "−" * bool(size and amount < 0) + words


def per_mwh(what: str) -> str:
    return f"{what} ({Shown.currency}/MWh)"


def largest(sizes: pd.Series, most: int) -> tuple[list[str], str]:
    """The names worth drawing, in their own order, and a sentence if some are left out."""
    shown = list(sizes.index[sizes.index.isin(sizes.nlargest(most).index)])
    return shown, "" if len(shown) == len(sizes) else f" The {len(shown)} largest of {len(sizes)}."


def amount(field: str, title: str, decimals: int = 0) -> alt.Tooltip:
    """A number in a tooltip, with its thousands marked."""
    return alt.Tooltip(field, type="quantitative", title=title, format=f",.{decimals}f")


def hover(chart: alt.Chart, *tooltip: str | alt.Tooltip) -> alt.Chart:
    """Unseen dots that carry a line's tooltips. The line's own would show only its first point."""
    return chart.mark_circle(size=200, opacity=0).encode(tooltip=list(tooltip))


def period_axis(table: pd.DataFrame, padding: int = 0) -> tuple[pd.DataFrame, alt.X, alt.Tooltip]:
    """A long table whose `period` a chart can draw, with its axis and its tooltip."""
    if table["period"].dtype.kind == "M":
        clock = table.assign(period=table["period"].dt.tz_localize(None))
        x = alt.X("period:T", title=None).scale(padding=padding).axis(labelSeparation=8)
        return clock, x, alt.Tooltip("period:T", format="%Y-%m-%d %H:%M")
    x = alt.X("period:Q", title="Period").scale(nice=False, zero=False, padding=padding)
    return table, x.axis(tickMinStep=1, format="d", grid=False), alt.Tooltip("period:Q")
