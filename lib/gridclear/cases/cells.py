"""Cells to values. Each parser leaves missing whatever it cannot read."""

import pandas as pd

from gridclear.cases.schema import Kind
from gridclear.cases.table import unguard

FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0"), False
)
EXPECTED = {
    "number": "a number",
    "integer": "a whole number",
    "flag": "true or false",
    "period": "a period number or a time such as 2005-07-20 13:00",
}


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, with blanks missing."""
    text = cells.astype("str").str.strip()
    return text.where(text != "")


def parse(cells: pd.Series, kind: Kind, decimal_comma: bool) -> tuple[pd.Series, pd.Series]:
    """The values of a column, and which of its cells are blank."""
    if kind == "number" and cells.dtype.kind in "fiu":
        return cells.astype(float), cells.isna()
    if kind == "period" and cells.dtype.kind == "M":
        return cells, cells.isna()
    text = as_text(cells)
    blank = text.isna()
    if kind == "text":
        return text.map(unguard, na_action="ignore").astype("str"), blank
    if kind == "flag":
        return text.str.lower().map(FLAGS), blank
    digits = text.str.replace(",", ".") if decimal_comma else text
    numbers = pd.to_numeric(digits, errors="coerce").astype(float)
    if kind == "number":
        return numbers, blank
    if kind == "integer" or 2 * numbers.notna().sum() >= (~blank).sum():
        return numbers.where(numbers % 1 == 0), blank
    zoned = bool(text.str.contains(r":\d\d(?:Z|[+-]\d\d:?\d\d)$").any())
    return pd.to_datetime(text, format="ISO8601", errors="coerce", utc=zoned), blank
