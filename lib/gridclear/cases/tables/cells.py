"""Cells as text, and as numbers with either decimal mark."""

from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from gridclear.cases.tables.table import tidy

# Typographers' spaces and minus, and full-width forms. NFKC would also turn 10² into 102.
_NARROW = str.maketrans("\xa0\u2009\u202f−", "   -") | {0xFF00 + k: 32 + k for k in range(1, 95)}


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, with blanks missing."""
    codes, distinct = pd.factorize(cells)
    text = pd.array([*(tidy(cell) or None for cell in distinct.tolist()), None], dtype="str")
    return pd.Series(text[codes], cells.index)


class Numerals:
    """A column read with each decimal mark. Only forms like 1,234 fit both and differ."""

    def __init__(self, cells: pd.Series):
        self.index = cells.index
        if cells.dtype.kind in "fiu":
            self.point = self.comma = cells.to_numpy(float)
            self.blank = np.isnan(self.point)
            return
        codes, found = pd.factorize(cells)
        distinct = [*found.tolist(), ""]
        text = pd.Series([cell if isinstance(cell, str) else "?" for cell in distinct], dtype="str")
        if not (plain := text.str.isascii()).all():
            text = text.where(plain, text[~plain].str.translate(_NARROW))
        text = text.str.strip().str.lower().str.removeprefix("'")
        typed = np.array([np.nan if isinstance(c, str) else _real(c) for c in distinct])
        self.point, self.comma = (
            np.fmax(_numbers(text, *marks), typed)[codes] for marks in (".,", ",.")
        )
        self.blank = (text == "").to_numpy()[codes]

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell cannot be read without."""
        no_point, no_comma = np.isnan(self.point), np.isnan(self.comma)
        needed = {".": no_comma & ~no_point, ",": no_point & ~no_comma}
        return {mark for mark, cells in needed.items() if cells.any()}

    def settle(self, marks: set[str], *, points_are_usual: bool) -> tuple[pd.Series, pd.Series]:
        """The values, and which cells stay ambiguous given the `marks` in the rest of the table."""
        marks = self.marks or marks
        first, second = (self.comma, self.point) if marks == {","} else (self.point, self.comma)
        values = np.where(np.isnan(first), second, first)
        doubtful = ((first < second) | (first > second)) & (len(marks) != 1)
        if points_are_usual and not marks:
            doubtful &= abs(self.point) > abs(self.comma)
        return pd.Series(values, self.index).mask(doubtful), pd.Series(doubtful, self.index)


def _real(cell: object) -> float:
    if isinstance(cell, bool | np.timedelta64) or not isinstance(cell, Real | Decimal):
        return np.nan
    return float(str(cell)) if isinstance(cell, int | Decimal) else float(cell)  # 10**400 is inf


def _numbers(text: pd.Series, point: str, thousands: str) -> np.ndarray:
    """pandas' own `thousands` would read 20.5 as 205, so groups of three are checked first."""
    gap = f"[{thousands} '’]"
    whole = rf"[1-9]\d{{0,2}}({gap}\d{{3}})+|\d+"
    fits = text.str.fullmatch(
        rf"[+-]?((({whole})([{point}]\d*)?|[{point}]\d+)(e[+-]?\d+)?|inf|infinity)"
    )
    plain = text.where(fits).str.replace(gap, "", regex=True).str.replace(point, ".")
    return plain.to_numpy(float, na_value=np.nan)
