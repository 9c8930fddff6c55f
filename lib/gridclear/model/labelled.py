"""A cvxpy variable whose rows have names, and whose columns are periods."""

from datetime import date
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.errors import InputError, suggest


class Labelled(cp.Variable):
    """`output["coal", 2]` is the unit coal in the period labelled 2.

    Whole numbers alone are positions from 0, as in any array. Once an index holds a name or a
    time, all of it is labels, and a slice includes its end. `loc` always takes labels.
    """

    def __init__(self, case: CommitmentCase, names: pd.Index, name: str, **attributes: Any):
        super().__init__((len(names), len(case.periods)), name, **attributes)
        self._case, self._names = case, names

    def __getitem__(self, key: Any) -> cp.Expression:
        return self.loc[key] if _has_label(key) else super().__getitem__(key)

    @property
    def loc(self) -> "_ByLabel":
        return _ByLabel(self)

    def _row(self, name: Any) -> int:
        if name not in self._names:
            raise InputError(
                f"{self.name()} has no row {name!r}. {suggest(str(name), self._names)}"
            )
        return int(self._names.get_loc(name))

    def _column(self, period: Any) -> int:
        return self._case.position(period, self.name())


class _ByLabel:
    def __init__(self, variable: Labelled):
        self.variable = variable

    def __getitem__(self, key: Any) -> cp.Expression:
        names, periods = key if isinstance(key, tuple) else (key, slice(None))
        rows = _positions(names, self.variable._row)
        columns = _positions(periods, self.variable._column)
        both_lists = isinstance(rows, list) and isinstance(columns, list)
        return self.variable[rows][:, columns] if both_lists else self.variable[rows, columns]


def _positions(labels: Any, find: Any) -> Any:
    if isinstance(labels, slice):
        first = None if labels.start is None else find(labels.start)
        return slice(first, None if labels.stop is None else find(labels.stop) + 1, labels.step)
    if not pd.api.types.is_list_like(labels):
        return find(labels)
    if np.asarray(labels).dtype == bool:
        return np.flatnonzero(labels).tolist()
    return [find(label) for label in labels]


def _has_label(key: Any) -> bool:
    if isinstance(key, slice):
        return _has_label((key.start, key.stop))
    if isinstance(key, tuple | list):
        return any(map(_has_label, key))
    if isinstance(key, np.ndarray | pd.Index | pd.Series):
        return key.dtype.kind not in "biuf"
    return isinstance(key, str | date | np.datetime64)
