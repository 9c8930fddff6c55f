"""A commitment model compiled once, to be solved many times with other costs or limits."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.commitment import CommitmentModel, Prices, Schedule
from gridclear.commitment.clearing import PRICED, read_prices, read_schedule
from gridclear.commitment.model import cuts, line_limits
from gridclear.commitment.search import WatchedLines
from gridclear.errors import InputError
from gridclear.solve import Duals
from gridclear.solve.matrix import Matrices, compile_problem


class Program:
    """The model as `matrices`, and as `with_cuts` with its implied cuts. A solution is a vector.

    `on`, `output`, `reserve` and `switches` hold column numbers, by unit and period.
    """

    def __init__(self, model: CommitmentModel):
        if model.demand_curve is not None or model.shed_penalty is not None:
            raise InputError("Pricing rules and the game need fixed demand, with no shedding.")
        self.model, self.case, fleet = model, model.case, model.fleet
        self.lines = WatchedLines(model)
        self.lines.watched |= np.isfinite(self.case.network.capacity)[:, None]
        self.lines.rows = line_limits(model, self.lines.watched)
        self.priced = [model.constraints[name] for name in PRICED if name in model.constraints]
        implied, accounts = cuts(model), fleet.cost <= 0
        rows = [*model.constraints.values(), *self.lines.rows.values(), *implied, accounts]
        self.problem = cp.Problem(cp.Minimize(model.cost), rows)
        whole = compile_problem(self.problem)
        # `accounts` is no limit. It is compiled to learn which unit bears each column's cost.
        self._costs = whole.rows.tocsr()[whole.rows_of(accounts).ravel()]
        self._constants = -whole.row_upper[whole.rows_of(accounts)]
        self.with_cuts = whole.without([accounts])
        self.matrices = self.with_cuts.without(implied)
        self.on, self.output, self.reserve = map(
            self.columns, (fleet.on, fleet.output, fleet.reserve)
        )
        self.switches = np.stack([self.columns(fleet.start), self.columns(fleet.stop)])

    def columns(self, variable: cp.Variable) -> np.ndarray:
        return self.matrices.columns_of(variable).reshape(variable.shape, order="F")

    def current(self) -> np.ndarray:
        """The values that the model's variables now hold."""
        return self.matrices.point({each: each.value for each in self.problem.variables()})

    def unit_costs(self, x: np.ndarray) -> np.ndarray:
        """The case's own costs, by unit and period."""
        return (self._costs @ x).reshape(self.on.shape) + self._constants

    def linear(self, matrices: Matrices) -> Duals:
        """Solve a variant of `matrices` with its integers relaxed."""
        return Duals(self.problem, matrices.relaxed(), self.priced)

    def fixed(self, x: np.ndarray, cost: np.ndarray | None = None) -> Duals:
        """(5) to (13): the linear program with the integers of `x`."""
        cost = self.matrices.cost if cost is None else cost
        fixed = replace(self.matrices.fixing(x), cost=cost)
        return Duals(self.problem, fixed, self.priced, sides=x)

    def read(self, duals: Duals, x: np.ndarray | None = None) -> tuple[Schedule, Prices]:
        """As tables: `x`, or else the program just solved, and its prices."""
        if x is not None:
            self.matrices.store(self.problem, x)
        schedule = read_schedule(self.lines)
        return schedule, read_prices(self.lines, duals, schedule)


def only_when_on(
    program: Program, matrices: Matrices, columns: np.ndarray, most: np.ndarray, room: float = 0.0
) -> Matrices:
    """Add `x[columns] <= most * on + room` for every unit and period."""
    pick = sp.eye_array(len(matrices.cost), format="csr")
    rows = pick[columns.ravel()] - sp.diags_array(most.ravel()) @ pick[program.on.ravel()]
    return matrices.with_rows(rows, room)
