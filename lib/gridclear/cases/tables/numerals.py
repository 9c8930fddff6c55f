"""Numbers as people write them: with either decimal mark, and with thousands separated."""

import math
import re
import unicodedata
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd


def _pattern(point: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}([{thousands} '’])\d{{3}}(?:\1\d{{3}})*|\d+"
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:[{point}]\d*)?|[{point}]\d+)(?:e[+-]?\d+)?", re.ASCII
    )


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")


def _both_ways(cell: object) -> tuple[float, float]:
    """A cell's value if the decimal mark is a point, and if it is a comma. NaN if it has none."""
    if not isinstance(cell, str):
        if not isinstance(cell, Real | Decimal) or isinstance(cell, bool | np.timedelta64):
            return math.nan, math.nan
        try:
            return float(cell), float(cell)
        except (OverflowError, ValueError):
            return math.nan, math.nan
    # Full-width digits and no-break spaces become plain ones, but 10² must not become 102.
    text = cell if cell.isascii() else re.sub(r"[\s\uff00-\uffef]", _narrow, cell)
    text = text.strip().lower().replace("−", "-").removeprefix("'")
    if text.lstrip("+-") in ("inf", "infinity"):
        return (-math.inf, -math.inf) if text[0] == "-" else (math.inf, math.inf)
    bare = re.sub("[ '’]", "", text)
    return (
        float(bare.replace(",", "")) if _WITH_POINT.fullmatch(text) else math.nan,
        float(bare.replace(".", "").replace(",", ".")) if _WITH_COMMA.fullmatch(text) else math.nan,
    )


def _narrow(match: re.Match[str]) -> str:
    return unicodedata.normalize("NFKC", match[0])


class DecimalParses:
    """A column of cells, read with each decimal mark. Only forms like 1,234 fit both and differ."""

    def __init__(self, cells: pd.Series):
        self.cells = cells
        if cells.dtype.kind in "fiu":
            self.point = self.comma = cells.astype(float).to_numpy()
        else:
            codes, distinct = pd.factorize(cells)
            pairs = np.array([*map(_both_ways, distinct), (math.nan, math.nan)])
            self.point, self.comma = pairs[codes].T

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
        doubtful = (first < second) | (first > second) if len(marks) != 1 else first < first
        if points_are_usual and not marks:
            doubtful &= abs(self.point) > abs(self.comma)
        index = self.cells.index
        return pd.Series(np.where(doubtful, np.nan, values), index), pd.Series(doubtful, index)
