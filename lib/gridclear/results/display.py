"""How a result shows itself in a notebook."""

from html import escape
from pkgutil import resolve_name
from typing import Any, ClassVar

import pandas as pd


class Result:
    """A result shows as its `repr`, which is one sentence, above its main table."""

    # The function that draws it, by its path in `gridclear.charts`, which is imported only then.
    _chart: ClassVar[str]

    def plot(self) -> Any:
        """An Altair chart of the result, in the case's currency."""
        return resolve_name(f"gridclear.charts.{self._chart}")(self)

    def _main_table(self) -> pd.DataFrame:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        table = self._main_table()
        numbers = dict.fromkeys(table.select_dtypes("number"), 2)
        return f"<p>{escape(repr(self).strip('<>.'))}.</p>{table.round(numbers)._repr_html_()}"
