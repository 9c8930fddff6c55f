"""Where the units are in a compiled model."""

from typing import Any

import cvxpy as cp
import numpy as np

from gridclear.algorithms.lagrangian.copper_plate import CopperPlate
from gridclear.model.component import flat
from gridclear.model.prepared import PreparedModel
from gridclear.solve.matrix import Matrices

RESERVE_LIMITS = ("reserve_limit", "ten_minute_limit", "contingency_reserve")
RESERVE_PARTS = ("ten_minute_part", "reserve_parts", "reserve_floor", "product_limits")
# These have a row for every unit, and only those of the largest few can bind.
CONTINGENCIES = ("second_largest", "first_loss", "second_loss", "both_losses")

# A unit's own constraints that its dynamic program does not know.
BEYOND_DP = {"daily_energy", "startup_min", "shutdown_min"}


class VariableIndex:
    """`on`, `start`, `stop`, `output`, `reserve` and `fast` are column numbers by unit and period.

    So is `is_contingency`, for the units that can have the largest outputs. `steps` are those of
    the demand curve, with a row for each bus and period.

    `place` gives those columns' positions in such an array, and `unit` every column's unit, or -1.
    An `extra` column only counts a cost, such as that of the output above an offer step. Each of
    the `cost_rows` holds the one that it has `bounded` above a sum of the others.

    `usual` marks the rows that every unit has. They are `intact` unless a user has changed them.
    `idle` columns, for load that is `shed` and for overloads, are nearly all 0 in a good schedule.
    """

    def __init__(self, model: PreparedModel, matrices: Matrices, plate: CopperPlate | None = None):
        """The `matrices` may be those of a `plate`, in which the buses are `merged`."""
        self.model, self.matrices, self.rows = model, matrices, matrices.rows.tocsr()
        fleet, fast = model.fleet, model.reserves.ten_minute
        main = [self.columns(v) for v in (fleet.on, fleet.start, fleet.stop, fleet.output)]
        self.on, self.start, self.stop, self.output = main
        self.reserve = self.columns(fleet.reserve)
        self.fast = None if fast is None else self.columns(fast)
        is_contingency = model.reserves.is_contingency
        self.is_contingency = (
            np.zeros((0, fleet.shape[1]), int)
            if is_contingency is None
            else self.columns(is_contingency)
        )
        self.steps = np.zeros((0, 0), int)
        if (curve := model.constraints.get("demand_steps")) is not None:
            taken = (self.columns(each) for each in curve.variables() if each.name() == "steps")
            self.steps = next(taken, self.steps)
        self.place = np.full(len(matrices.cost), -1)
        holding = model.reserves.holdings.get(fleet.name)
        products = [v for pool in holding.pools for v in pool.held.values()] if holding else []
        for columns in (*main, self.reserve, self.fast, *map(self.columns, products)):
            if columns is not None:
                self.place[columns] = np.arange(columns.size).reshape(columns.shape)
        shared = {each.name: each.shared_rows(matrices) for each in model.requirements}
        self.merged, kinks = bool(plate and plate.merged), plate.kinks if plate else np.arange(0)
        shared |= {"balance": plate.balance} if plate else {}
        costly = [each for kind in model.flow_limits.values() for each in kind.overload.variables]
        self.shed, overloads = (
            np.concatenate([np.arange(0), *map(matrices.columns_of, variables)])
            for variables in (model.demand.shed.variables(), costly)
        )
        self.idle = np.union1d(self.shed, overloads)
        self.priced = {name: rows for name, rows in shared.items() if rows.size}
        self.shared = np.concatenate([rows.ravel() for rows in self.priced.values()])

        self._built = fleet.constraints | model.reserves.constraints
        names = {*fleet.constraints, *RESERVE_LIMITS, *RESERVE_PARTS} - BEYOND_DP
        kept = self._unchanged(*names)
        self.intact = kept.keys() == names & self._built.keys()
        self.usual = np.zeros(self.rows.shape[0], dtype=bool)
        self.usual[self.named(*names)] = self.usual[matrices.tangents] = self.usual[kinks] = True
        self.extra = np.zeros(len(self.place), dtype=bool)
        own = {name: row for name, row in kept.items() if name in fleet.constraints}
        for variable in {each for row in flat(own) for each in row.variables()}:
            self.extra[matrices.columns_of(variable)] = True
        self.extra[self.rows[kinks].indices] = True
        self.extra &= self.place < 0
        self.cost_rows = np.flatnonzero(self.usual & (abs(self.rows) @ self.extra > 0))
        self.bounded = self.entries(self.cost_rows, self.extra)[0]
        self.unit = np.where(self.place < 0, -1, self.place // fleet.shape[1])
        owners = self.unit[self.entries(self.cost_rows, self.place >= 0)[0]]
        np.maximum.at(self.unit, self.bounded, owners)

    def columns(self, variable: cp.Variable) -> np.ndarray:
        return self.matrices.columns_of(variable).reshape(variable.shape, order="F")

    def _unchanged(self, *names: str) -> dict[str, cp.Constraint]:
        now = self.model.constraints
        return {n: row for n, row in self._built.items() if n in names and _same(now.get(n), row)}

    def named(self, *names: str) -> np.ndarray:
        """The rows of those of these constraints that the model has, as the library wrote them."""
        return self.matrices.all_rows_of(flat(self._unchanged(*names)))

    def entries(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, an entry among some columns: the column or else -1, and its weight."""
        among = np.zeros(len(self.place), dtype=bool)
        among[columns] = True
        found = self.rows[rows].tocoo()
        kept = among[found.col]
        column, weight = np.full(len(rows), -1), np.zeros(len(rows))
        column[found.row[kept]], weight[found.row[kept]] = found.col[kept], found.data[kept]
        return column, weight


def _same(now: Any, built: Any) -> bool:
    return now is not None and [*map(id, flat({"": now}))] == [*map(id, flat({"": built}))]
