"""Cells to values. Each parser leaves missing whatever it cannot read."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridclear.cases.tables.numerals import DecimalParses
from gridclear.cases.tables.table import tidy, unguard
from gridclear.cases.tables.times import read_times

_TRUE = "true t yes y on 1 1.0 1,0 wahr vrai vero verdadero verdadeiro waar ja oui si sí sì sim"
_FALSE = "false f no n off 0 0.0 0,0 falsch faux falso onwaar nein non nee não"
FLAGS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
EXPECTED = {
    "number": "a number",
    "integer": "a whole number",
    "flag": "true or false",
    "period": "a period number or a time such as 2005-07-20 13:00, in the form of the other rows",
}
AMBIGUOUS_NUMBER = (
    "{value} is ambiguous: its separator could mark thousands or decimals. Remove the separator "
    'or add a fourth decimal, or put decimal: "." or decimal: "," in case.yml.'
)
AMBIGUOUS_DATE = (
    "{value} is ambiguous: the day or the month could come first. Write dates as 2005-07-20, "
    "or put dates: day_first or dates: month_first in case.yml."
)


@dataclass(frozen=True)
class CellFormat:
    """How a table writes its cells: the decimal `marks` seen in it, and the order of its dates."""

    marks: frozenset[str] = frozenset()
    points_are_usual: bool = True
    day_first: bool | None = None


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, with blanks missing."""
    codes, distinct = pd.factorize(cells)
    text = np.array([*(tidy(cell) or None for cell in distinct), None], dtype=object)
    return pd.Series(text[codes], cells.index, dtype="str")


def parse(
    cells: pd.Series, kind: str, cell_format: CellFormat
) -> tuple[pd.Series, pd.Series, pd.Series]:
    """The values of a column, which of its cells are blank, and which are ambiguous."""
    certain = pd.Series(False, cells.index)
    if kind == "number" and cells.dtype.kind in "fiu":
        return cells.astype(float), cells.isna(), certain
    if kind == "period" and cells.dtype.kind == "M":
        return cells, cells.isna(), certain
    text = as_text(cells)
    blank = text.isna()
    if kind == "text":
        guarded = text.str.startswith("'")
        return text.mask(guarded, text[guarded].map(unguard)).astype("str"), blank, certain
    if kind == "flag":
        return text.str.lower().map(FLAGS), blank, certain
    numbers, doubtful = DecimalParses(cells).settle(
        set(cell_format.marks), points_are_usual=cell_format.points_are_usual
    )
    if kind == "number":
        return numbers, blank, doubtful
    if kind == "integer" or 2 * (numbers.notna() | doubtful).sum() >= (~blank).sum():
        return numbers.where((numbers % 1 == 0) & (numbers.abs() < 2**53)), blank, doubtful
    times, doubtful = read_times(cells, cell_format.day_first)
    return times, blank, doubtful
