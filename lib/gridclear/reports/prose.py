"""Computed sentences, and library code, shown as part of a notebook's text."""

import math
import re
from typing import TYPE_CHECKING

from IPython.display import display

from gridclear.reports.headings import HEADINGS

if TYPE_CHECKING:
    import pandas as pd


def plain(value: object) -> str:
    """A user's text, escaped so that Markdown shows it as it was written."""
    text = " ".join(str(value).split())
    return re.sub(r"[\\`*\[\]<>&$|~#]|(?<![^\W_])_|_(?![^\W_])", lambda m: f"&#{ord(m[0])};", text)


def markdown(text: str) -> dict[str, str]:
    return {"text/markdown": text, "text/plain": "<text>"}


def say(text: str) -> None:
    """Show Markdown. Pass any name that came from a case through `plain` first."""
    display(markdown(text), raw=True)


def formatted(table: "pd.DataFrame", decimals: int = 0) -> "pd.DataFrame":
    """A table for reading: numbers rounded, with thousands marked, and a dash for a blank."""

    def cell(value: object) -> object:
        if not isinstance(value, float):
            return value
        return "–" if math.isnan(value) else f"{round(value, decimals) + 0.0:,.{decimals}f}"

    return table.map(cell)


def readable(table: "pd.DataFrame", decimals: int = 0) -> "pd.DataFrame":
    """As `formatted`, with the library's column names as headings that give their units."""
    from gridclear.charts.parts import Shown

    def heading(name: object) -> object:
        return HEADINGS[name].replace("¤", Shown.currency) if name in HEADINGS else name

    words = table.map(lambda value: ("no", "yes")[value] if isinstance(value, bool) else value)
    shown = formatted(words, decimals).rename(columns=heading)
    both_named = table.index.name is not None and table.columns.name is not None
    return shown.rename_axis(columns=None) if both_named else shown
