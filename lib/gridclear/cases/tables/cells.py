"""Cells as text, and as numbers with either decimal mark."""

import re
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from gridclear.cases.tables.table import tidy

# Typographers' spaces and minus, and full-width forms. NFKC would also turn 10² into 102.
_NARROW = str.maketrans("\xa0\u2009\u202f−", "   -") | {0xFF00 + k: 32 + k for k in range(1, 95)}


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, with blanks missing."""
    codes, distinct = pd.factorize(cells.to_numpy(object))
    text = np.array([*(tidy(cell) or None for cell in distinct), None], dtype=object)
    return pd.Series(text[codes], cells.index, dtype="str")


class Numerals:
    """A column read with each decimal mark. Only forms like 1,234 fit both and differ."""

    def __init__(self, cells: pd.Series):
        if cells.dtype.kind in "fiu":
            self.point = self.comma = cells.to_numpy(float)
            self.blank = np.isnan(self.point)
            return
        codes, distinct = pd.factorize(cells.to_numpy(object))
        self.point, self.comma, blank = np.array([*map(_both_ways, [*distinct, ""])])[codes].T
        self.blank = blank > 0

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell cannot be read without."""
        no_point, no_comma = np.isnan(self.point), np.isnan(self.comma)
        needed = {".": no_comma & ~no_point, ",": no_point & ~no_comma}
        return {mark for mark, cells in needed.items() if cells.any()}

    def settle(self, marks: set[str], *, points_are_usual: bool) -> tuple[np.ndarray, np.ndarray]:
        """The values, and which cells stay ambiguous given the `marks` in the rest of the table."""
        marks = self.marks or marks
        first, second = (self.comma, self.point) if marks == {","} else (self.point, self.comma)
        values = np.where(np.isnan(first), second, first)
        doubtful = ((first < second) | (first > second)) & (len(marks) != 1)
        if points_are_usual and not marks:
            doubtful &= abs(self.point) > abs(self.comma)
        return np.where(doubtful, np.nan, values), doubtful


def _pattern(point: str, thousands: str) -> re.Pattern[str]:
    """pandas' own `thousands` would read 20.5 as 205, so groups of three are checked first."""
    whole = rf"[1-9]\d{{0,2}}([{thousands} '’]\d{{3}})+|\d+"
    number = rf"(({whole})([{point}]\d*)?|[{point}]\d+)(e[+-]?\d+)?"
    return re.compile(rf"[+-]?({number}|inf|infinity)", re.ASCII)


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")
_AS_PROGRAMS_WRITE = re.compile(r"-?\d+\.(\d\d?|\d{4,})", re.ASCII)  # three decimals are in doubt
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ", '’"), str.maketrans(",", ".", ". '’")


def _both_ways(cell: object) -> tuple[float, float, bool]:
    """A cell's value with a decimal point and with a decimal comma, and whether it is blank."""
    if isinstance(cell, str) and _AS_PROGRAMS_WRITE.fullmatch(cell):
        return float(cell), np.nan, False
    if not isinstance(cell, str):
        if isinstance(cell, bool | np.timedelta64) or not isinstance(cell, Real | Decimal):
            return np.nan, np.nan, False
        value = float(str(cell) if isinstance(cell, int | Decimal) else cell)  # 10**400 is inf
        return value, value, False
    text = (cell if cell.isascii() else cell.translate(_NARROW)).strip().lower().removeprefix("'")
    return (
        float(text.translate(_FROM_POINT)) if _WITH_POINT.fullmatch(text) else np.nan,
        float(text.translate(_FROM_COMMA)) if _WITH_COMMA.fullmatch(text) else np.nan,
        not text,
    )
