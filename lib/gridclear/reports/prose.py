"""Computed sentences, and library code, shown as part of a notebook's text."""

import inspect
import math
import re
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from IPython.display import display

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


def show_source(*functions: Callable[..., Any]) -> None:
    """Show the library code that builds the maths above it."""
    code = "\n\n".join(textwrap.dedent(inspect.getsource(function)) for function in functions)
    say(f"```python\n{code}```")
