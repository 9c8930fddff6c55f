"""A compiled model of many periods, solved a few periods at a time, with no compiling between."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from gridclear.solve.matrix import BY_COLUMN, Matrices

UNKNOWN = -1


class Rows(NamedTuple):
    """`least <= entries @ x <= most`, in a window's columns."""

    entries: sp.csr_array
    least: np.ndarray
    most: np.ndarray


class Windows:
    """Cuts programs from a `model`, given the `period` of each column.

    Its costs, bounds and limits may be changed in place between cuts. A column outside the window
    takes whichever value in its bounds suits each row, so a decision is kept by fixing its bounds.
    """

    def __init__(self, model: Matrices, period: np.ndarray):
        arrays = ("cost", "lower", "upper", "row_lower", "row_upper")
        self.model = replace(model, **{name: getattr(model, name).copy() for name in arrays})
        self.period, self._by_row = period, model.rows.tocsr()
        self._order = np.argsort(period, kind="stable")
        self._starts = np.searchsorted(period[self._order], np.arange(period.max() + 2))
        self.place = np.full(len(period), UNKNOWN)  # of each column in the present window
        self.columns = self.rows = np.zeros(0, int)

    def during(self, begin: int, end: int) -> np.ndarray:
        """The columns of some periods."""
        return self._order[self._starts[begin] : self._starts[end]]

    def touching(self, columns: np.ndarray) -> np.ndarray:
        return np.unique(self.model.rows[:, columns].indices)

    def span(self, rows: np.ndarray) -> np.ndarray:
        """How many periods each row covers, from its first to its last."""
        entries = self._by_row[rows].tocoo()
        first, last = extremes(entries.row, self.period[entries.col], len(rows))
        return np.maximum(last - first + 1, 0)

    def cut(self, begin: int, end: int) -> Matrices:
        """The program of these periods. `columns` and `rows` then say where its own come from."""
        model, self.place[self.columns] = self.model, UNKNOWN
        self.columns = self.during(begin, end)
        self.place[self.columns] = np.arange(len(self.columns))
        self.rows = self.touching(self.columns)
        entries, least, most = self.inside(self.rows)
        squares = self.place[model.squares]
        return replace(
            Matrices.linear(model.cost[self.columns], entries, (least, most), (least, most)),
            squares=squares[:, squares[0] != UNKNOWN],
            **{name: getattr(model, name)[self.columns] for name in BY_COLUMN},
        )

    def inside(self, rows: np.ndarray, later: np.ndarray | None = None) -> Rows:
        """Some of the model's rows. Open columns outside take their `later` values, unless NaN."""
        model, entries = self.model, self._by_row[rows].tocoo()
        outside = self.place[entries.col] == UNKNOWN
        row, column, weight = entries.row[outside], entries.col[outside], entries.data[outside]
        ends = np.stack([model.lower[column], model.upper[column]])
        if later is not None:
            ends = np.where(np.isnan(later[column]), ends, later[column].clip(*ends))
        least, most = (np.bincount(row, each, len(rows)) for each in np.sort(weight * ends, axis=0))
        return Rows(
            self.local(entries), model.row_lower[rows] - most, model.row_upper[rows] - least
        )

    def local(self, rows: sp.sparray) -> sp.csr_array:
        """The entries of some rows that lie in the window, in its own columns."""
        entries = rows.tocoo()
        kept = (place := self.place[entries.col]) != UNKNOWN
        shape = entries.shape[0], len(self.columns)
        return sp.csr_array((entries.data[kept], (entries.row[kept], place[kept])), shape)


def softened(model: Matrices, rows: np.ndarray, prices: Any) -> Matrices:
    """The model in which some constraints may be violated either way, at a price per unit."""
    if not len(rows):
        return model
    places = np.tile(rows, 2), np.arange(2 * len(rows))
    slack = sp.csc_array(
        (np.repeat([1.0, -1.0], len(rows)), places), (len(model.row_lower), 2 * len(rows))
    )
    new: dict[str, Any] = {
        "cost": np.tile(np.broadcast_to(prices, len(rows)), 2),
        "lower": 0.0,
        "upper": np.inf,
    }
    columns: dict[str, Any] = {
        name: np.append(getattr(model, name), np.broadcast_to(new.get(name, False), slack.shape[1]))
        for name in BY_COLUMN
    }
    return replace(model, rows=sp.hstack([model.rows, slack], format="csc"), **columns)


def spread_periods(period: np.ndarray, entries: sp.coo_array, last: int) -> None:
    """A row's period is its latest column's. An `UNKNOWN` column takes its earliest row's."""
    (height, width), row, column = entries.shape, entries.row, entries.col
    while True:
        known = period[column] != UNKNOWN
        latest = extremes(row[known], period[column[known]], height)[1]
        if not (link := ~known & (latest != UNKNOWN)[row]).any():
            break
        earliest = extremes(column[link], latest[row[link]], width)[0]
        period[column[link]] = earliest[column[link]]
    period[period == UNKNOWN] = last


def extremes(groups: np.ndarray, values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest value in each group. An empty group's least is the greater."""
    low, high = np.full(count, np.iinfo(int).max), np.full(count, UNKNOWN)
    np.minimum.at(low, groups, values)
    np.maximum.at(high, groups, values)
    return low, high
