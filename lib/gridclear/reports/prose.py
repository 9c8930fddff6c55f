"""Computed sentences, and library code, shown as part of a notebook's text."""

import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any

from IPython.display import display


def plain(value: object) -> str:
    """A user's text, escaped so that Markdown shows it as it was written."""
    text = " ".join(str(value).split())
    return re.sub(r"[\\`*\[\]<>&$|~#]|(?<![^\W_])_|_(?![^\W_])", lambda m: f"&#{ord(m[0])};", text)


def markdown(text: str) -> dict[str, str]:
    return {"text/markdown": text, "text/plain": "<text>"}


def say(text: str) -> None:
    """Show Markdown. Pass any name that came from a case through `plain` first."""
    display(markdown(text), raw=True)


def show_source(*functions: Callable[..., Any]) -> None:
    """Show the library code that builds the maths above it."""
    code = "\n\n".join(textwrap.dedent(inspect.getsource(function)) for function in functions)
    say(f"```python\n{code}```")
