"""A commitment model compiled once, to be solved many times with other costs or limits."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.commitment import CommitmentModel, Prices, Schedule
from gridclear.commitment.solution import read_prices, read_schedule
from gridclear.errors import InputError
from gridclear.model.commitment import cuts
from gridclear.model.component import flat
from gridclear.model.requirements import DualValues
from gridclear.solve import Duals
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices, compile_problem
from gridclear.solve.quadratic import on_tangents


class CompiledModel:
    """The model as `matrices`, and `with_cuts`. A solution is a vector of columns.

    `on`, `output`, `reserve` and `changes` (starts and stops) hold column numbers, by unit and
    period. `squares` holds those of the quadratic costs, as in `Matrices`.
    """

    def __init__(self, model: CommitmentModel):
        self.lines = LazyConstraints(model)
        self.model = model = self.lines.model
        self.case, fleet = model.case, model.fleet
        self.lines.add(True)
        self._dual_rule = self.model.dual_rule()
        implied, accounts = cuts(model), fleet.cost <= 0
        rows = [*flat(model.constraints), *self.lines.limits.constraints, *implied, accounts]
        self.problem = cp.Problem(cp.Minimize(model.cost), rows)
        whole = compile_problem(self.problem)
        # `accounts` is no limit. It is compiled to learn which unit bears each column's cost.
        self._costs = whole.rows.tocsr()[whole.rows_of(accounts).ravel()]
        self._constants = -whole.row_upper[whole.rows_of(accounts)]
        self.with_cuts = whole.without([accounts])
        self.matrices = self.with_cuts.without(implied)
        self.squares = whole.squares
        self.on, self.output, self.reserve = map(
            self.columns, (fleet.on, fleet.output, fleet.reserve)
        )
        self.changes = np.stack([self.columns(fleet.start), self.columns(fleet.stop)])

    def columns(self, variable: cp.Variable) -> np.ndarray:
        return self.matrices.columns_of(variable).reshape(variable.shape, order="F")

    def point(self, values: Mapping[cp.Variable, Any]) -> np.ndarray:
        """A solution's variables as a vector, with the columns that cvxpy added at least cost."""
        whole, x = self.matrices, self.matrices.point(values)
        if (added := np.isnan(x)).any():
            x[added] = 0
            rows = np.flatnonzero(abs(whole.rows) @ added)
            rest, used = whole.part(rows, np.flatnonzero(added)), (whole.rows @ x)[rows]
            rest = replace(rest, row_lower=rest.row_lower - used, row_upper=rest.row_upper - used)
            x[added] = LinearProgram(rest).solve().x
        return x

    def on_tangents(self, rows: sp.csr_array) -> "CompiledModel":
        """The program with its quadratic costs left on their tangents, and these added."""
        linear = copy(self)
        linear.matrices = on_tangents(self.matrices, rows)
        return linear

    def assign(self, x: np.ndarray) -> None:
        """Put a point in the model's variables, be it a solution or not."""
        self.matrices.assign(self.problem, x)

    def unit_costs(self, x: np.ndarray) -> np.ndarray:
        """The case's own costs, by unit and period."""
        return (self._costs @ x).reshape(self.on.shape) + self._constants

    def linear(self, matrices: Matrices) -> Duals:
        """Solve a variant of `matrices` with its integers relaxed, and its costs exact."""
        relaxed = replace(matrices.relaxed(), squares=self.squares)
        return Duals(self.problem, relaxed, **self._dual_rule)

    def fixed(self, x: np.ndarray, cost: np.ndarray | None = None) -> Duals:
        """(5) to (13): the linear program with the integers of `x`."""
        cost = self.matrices.cost if cost is None else cost
        fixed = replace(self.matrices.fixing(x), cost=cost)
        return Duals(self.problem, fixed, **self._dual_rule, sides=x)

    def read(self, duals: DualValues, x: np.ndarray) -> tuple[Schedule, Prices]:
        """A solution and some duals, as tables."""
        self.matrices.store(self.problem, x)
        schedule = read_schedule(self.lines)
        return schedule, read_prices(self.lines, duals, schedule)


def refuse_responsive_demand(model: CommitmentModel) -> None:
    if model.demand_curve is not None or model.shed_penalty is not None:
        raise InputError("Pricing rules and the game need fixed demand, with no shedding.")
