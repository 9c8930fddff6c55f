"""A compiled model with its buses taken out: one balance for each island, and limits on flows.

A network then has a few prices to find, where it had one for each bus.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from gridclear.algorithms.lagrangian.pockets import pockets
from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.solve.matrix import Matrices, stacked_rows

ENDLESS = 1e9  # MW
STEEP = 100.0  # times the highest price


class CopperPlate:
    """In `model`, each bus's exports are replaced by what its balance says they are.

    Rows and columns keep their numbers. After them come the columns for units' output above the
    level of their `pockets`, and the rows that define those `kinks`. A model with a variable for
    each flow keeps its buses.
    """

    def __init__(self, lines: LazyConstraints, whole: Matrices):
        self.lines, self.whole, self.model = lines, whole, whole
        given, width = lines.model, len(whole.cost)
        self._exports, self._constant = sp.eye_array(width, format="csr"), np.zeros(width)
        self.balance, self.kinks = whole.rows_of(given.constraints["balance"]), np.arange(0)
        self.merged = len(self.balance) > 1 and given.flows.id not in whole.first_column
        self.merged &= given.constraints.get("no_losses") is given.as_built.constraints["no_losses"]
        if not self.merged:
            return
        rows, columns = self.balance.ravel(order="F"), whole.columns_of(given.exports)
        balances = whole.rows.tocsr()[rows]
        solved = sp.csr_array((1 / balances[:, columns].diagonal(), (columns, range(len(rows)))))
        solved.resize(width, len(rows))
        self._exports = sp.csr_array(self._exports - solved @ balances)
        self._exports.eliminate_zeros()
        self._constant = solved @ whole.row_upper[rows]
        used = whole.rows @ self._constant
        low, high = whole.row_lower - used, whole.row_upper - used
        lower, upper = whole.lower.copy(), whole.upper.copy()
        low[rows], high[rows], lower[columns], upper[columns] = -np.inf, np.inf, 0, 0
        self.model = replace(
            whole,
            cost=whole.cost @ self._exports,
            offset=whole.offset + float(whole.cost @ self._constant),
            rows=sp.csc_array(whole.rows @ self._exports),
            row_lower=low,
            row_upper=high,
            lower=lower,
            upper=upper,
        )
        self.balance = whole.rows_of(given.constraints["no_losses"])
        self._add_kinks(columns)

    def _add_kinks(self, exports: np.ndarray) -> None:
        """An overload becomes the sum of its units' shares, and of whatever else is left."""
        model, given, terms = self.model, self.lines.model, self._exports[exports]
        rising, falling = terms.maximum(0), terms.minimum(0)
        low, high = (
            (rising @ first + falling @ second + self._constant[exports])
            .clip(-ENDLESS, ENDLESS)
            .reshape(given.exports.shape, order="F")
            for first, second in ((model.lower, model.upper), (model.upper, model.lower))
        )
        if (table := pockets(given, low, high)).empty:
            return
        (height, width), count, fleet = model.rows.shape, len(table), given.fleet
        place, new = table["unit"] + fleet.shape[0] * table["period"], np.arange(count)
        columns = [model.columns_of(each)[place] for each in (fleet.output, fleet.on)]
        entries = np.r_[np.ones(count), -table["level"]], (np.tile(new, 2), np.ravel(columns))
        rows = sp.csr_array(entries, (count, width))
        soft, shares = table[table["row"] >= 0], sp.csr_array((width, count))
        for excess in given.flow_limits["line_limits"].overload.variables:
            overload = model.columns_of(excess)[soft["row"] + excess.shape[0] * soft["period"]]
            shares = sp.csr_array((soft["share"], (overload, soft.index)), shares.shape)
        # No schedule exceeds a hard limit, so any cost will do for that.
        cost = np.where(
            table["row"] >= 0,
            model.cost @ shares,
            STEEP * abs(model.cost[columns[0]]).max(initial=1),
        )
        self._exports = sp.hstack([self._exports, shares], format="csr")
        self.kinks, none = height + new, np.zeros(count, bool)
        self.model = replace(
            model,
            cost=np.r_[model.cost, cost],
            rows=sp.block_array([[model.rows, None], [rows, -sp.eye_array(count)]], format="csc"),
            row_lower=np.r_[model.row_lower, np.full(count, -np.inf)],
            row_upper=np.r_[model.row_upper, np.zeros(count)],
            lower=np.r_[model.lower, np.zeros(count)],
            upper=np.r_[model.upper, np.full(count, np.inf)],
            integer=np.r_[model.integer, none],
            switch=np.r_[model.switch, none],
        )

    def merging(self, x: np.ndarray) -> np.ndarray:
        """A point of the whole model as one of this. An overload may then be counted twice."""
        x = np.pad(x, (0, len(self.kinks))).clip(self.model.lower, self.model.upper)
        x[len(self.whole.cost) :] = (self.model.rows @ x)[self.kinks].clip(0)
        return x

    def restored(self, x: np.ndarray) -> np.ndarray:
        """A point with its exports."""
        return self._exports @ x + self._constant

    def more(self, x: np.ndarray, loading: float) -> tuple[sp.csr_array, np.ndarray] | None:
        """The limits and tangents that are not watched yet, and that a point loads so far."""
        if not (added := self.lines.separate(self.whole, self.restored(x), loading)):
            return None
        rows, most = stacked_rows(added, self.whole)
        return rows @ self._exports, most - rows @ self._constant
