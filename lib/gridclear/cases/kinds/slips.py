"""Telling a misspelt name of a bus or a zone from a name of its own."""

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Source
from gridclear.errors import nearest

# What tells `NO3` from `NO4`, and `Zone A` from `Zone B`.
LABEL = re.compile(r"[1-9]\d*|(?<![^\W_])[^\W\d_]$")


def spelling(name: str) -> tuple[str, ...]:
    """What is left of a name without its letter case and spacing. `1-12` is still not `11-2`."""
    name = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
    return re.sub(r"[\s_-]", "", name), *re.findall(r"\d+", name)


def misspelling_of(name: str, others: Iterable[str], cutoff: float = 0.75) -> str | None:
    """The name that this one may misspell, among those with the same numbers and letter."""
    its = LABEL.findall(name.casefold())
    return nearest(name, (each for each in others if LABEL.findall(each.casefold()) == its), cutoff)


def mistyped(name: str, others: Iterable[str]) -> str | None:
    """The name that this one is, with letters swapped, dropped or added.

    Real names can be as alike, as SUD and CSUD are. So ask only beside another sign of an error,
    such as a dead end, whose line can carry nothing.
    """
    others, letters = list(others), sorted(spelling(name)[0])
    swapped = (other for other in others if sorted(spelling(other)[0]) == letters)
    resized = (other for other in others if len(other) != len(name))
    return misspelling_of(name, swapped, 0.6) or misspelling_of(name, resized, 0.8)


def refuse_two_spellings(source: Source, schema: Schema, names: pd.Series) -> None:
    """`north` beside `North` would be a zone, an interface or a block of its own."""
    first_spelling: dict[tuple[str, ...], str] = {}
    for row, name in names.dropna().drop_duplicates().items():
        if (first := first_spelling.setdefault(spelling(name), name)) != name:
            message = f"{name!r} is spelt {first!r} in an earlier row. Use one spelling."
            source.reject(schema, pd.Series(True, [row]), str(names.name), message)
