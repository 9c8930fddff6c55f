"""Rows that add up the other rows, and so would pass for one more unit or order."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.vocabulary import AVERAGE, TOTAL, words_of

MOST_LABELS = 200  # rows so named that are looked into


def says_total(label: str) -> tuple[bool, bool]:
    """Whether a label has a word for a total in it, and whether it has no other word."""
    words = words_of(label)
    alone = bool(TOTAL.fullmatch("".join(words)))
    return alone or any(map(TOTAL.fullmatch, words)), alone


def total_rows(schema: Schema, table: pd.DataFrame) -> Iterator[tuple[object, str, bool]]:
    """The row and label column of each likely total, and whether it is certainly one.

    `table` still has its blanks. Names alone prove nothing, as Total owns power plants, and nor
    does one sum, as 100 and 100 make 200. Two such signs together do.
    """
    numbers = table[[c.name for c in schema.columns if c.kind == "number"]].astype(float)
    numbers = numbers.replace([np.inf, -np.inf], np.nan).reset_index(drop=True)
    if len(table) < 2 or numbers.isna().all(axis=None):
        return
    sizes = [c.name for c in schema.columns if c.kind == "number" and c.required] or [*numbers]
    for column in (c.name for c in schema.columns if c.kind == "text" and not c.choices):
        labels = table[column].reset_index(drop=True)
        once = labels[labels.notna() & ~labels.duplicated(keep=False)]
        if column != "name":
            once = once[once.index == len(table) - 1]
        named = {row: says_total(label) for row, label in once.items()}
        marked = [row for row, (has_word, _) in named.items() if has_word][:MOST_LABELS]
        plain = numbers.drop(marked)
        for before, row, after in zip(
            [-1, *marked], marked, [*marked[1:], len(table)], strict=False
        ):
            groups = (plain, plain.loc[before:row], plain.loc[row:after])
            sums = max(_sums(numbers.loc[row], rows) for rows in groups)
            bare, alone = _is_bare(numbers.loc[row], plain), named[row][1]
            if sums and (alone or bare or (sums > 1 and len(plain) > 1)):
                yield table.index[row], column, True
            elif column == "name" and (sums or bare or alone):
                yield table.index[row], column, False
        for row in {0, len(table) - 1} - set(marked) if column == "name" else ():
            rest = plain.drop(row)
            sums, bare = _sums(numbers.loc[row], rest), _is_bare(numbers.loc[row], rest)
            mean = AVERAGE.fullmatch("".join(words_of(str(labels[row]))))
            every = sums > 1 and sums == (numbers.loc[row].fillna(0) != 0).sum()
            in_size = _sums(numbers.loc[row, sizes], rest[sizes])
            if mean or (len(rest) > 1 and in_size and (bare or every)):
                yield table.index[row], column, False


def _sums(row: pd.Series, others: pd.DataFrame) -> int:
    """In how many columns a row is the sum of some others, as it might be rounded."""
    totals = others.sum()
    rounding = np.maximum(1e-3 * totals.abs(), np.minimum(0.5, 0.02 * totals.abs()))
    return int(((totals != 0) & ((row - totals).abs() <= rounding)).sum())


def _is_bare(row: pd.Series, others: pd.DataFrame) -> bool:
    """Whether a row is blank in a column that all the others fill."""
    return len(others) > 0 and bool((row.isna() & others.notna().all()).any())
