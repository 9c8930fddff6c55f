"""A commitment model compiled once, to be solved many times with other costs or limits."""

from collections.abc import Callable, Mapping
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
from gridclear.solve import Duals, Options, Outcome
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Core, Extended, Matrices
from gridclear.solve.problems import solve_matrices
from gridclear.solve.quadratic import on_tangents


class CompiledModel:
    """The model as `matrices`, and `with_cuts`. A solution is a vector of columns.

    `on`, `output`, `reserve` and `changes` (starts and stops) hold column numbers, by unit and
    period. `squares` holds those of the quadratic costs, as in `Matrices`.
    """

    def __init__(self, model: CommitmentModel, watched: LazyConstraints | None = None):
        """It begins with what a dispatch `watched`, and with all of a small network's ratings.

        Any other limit is added to `lines` when a solution needs it.
        """
        self.lines = LazyConstraints(model)
        if watched and (watched.large or watched.losses or model.security != "none"):
            self.lines.follow(watched)
        self.model = model = self.lines.model
        self.case, fleet = model.case, model.fleet
        self.lines.watch_ratings()
        self.feasible: list[np.ndarray] = []  # points that are known to keep every limit
        self._dual_rule = self.model.dual_rule()
        implied, accounts = cuts(model), fleet.cost + model.reserves.cost_of(fleet) <= 0
        core = Core(cp.Problem(cp.Minimize(model.cost), flat(model.constraints)))
        self.problem = Extended(core, [*self.lines.constraints, *implied, accounts])
        whole = self.problem.matrices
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
        """Put a point in the model's variables, whether or not it is feasible."""
        self.matrices.assign(self.problem, x)

    def unit_costs(self, x: np.ndarray) -> np.ndarray:
        """The case's own costs, by unit and period."""
        return (self._costs @ x).reshape(self.on.shape) + self._constants

    def linear(self, matrices: Matrices) -> Duals:
        """Solve a variant of `matrices` with its integers relaxed, and its costs exact."""
        duals = self._solved(replace(matrices.relaxed(), squares=self.squares))
        self.feasible.append(duals.answer)
        return duals

    def fixed(self, x: np.ndarray, cost: np.ndarray | None = None) -> Duals:
        """(5) to (13): the linear program with the integers of `x`."""
        cost = self.matrices.cost if cost is None else cost
        return self._solved(replace(self.matrices.fixing(x), cost=cost), x)

    def _solved(self, matrices: Matrices, sides: np.ndarray | None = None) -> Duals:
        rule: dict[str, Any] = self._dual_rule | {"sides": sides, "separate": self.lines.separate}
        while True:
            duals = Duals(self.problem, self.lines.updated(matrices), **rule)
            if not self.overloaded(duals.answer):
                return duals

    def search(
        self, matrices: Matrices, options: Callable[[], Options], start: np.ndarray | None
    ) -> tuple[Outcome, np.ndarray]:
        """Solve a variant of `matrices` with its integers."""
        while True:
            outcome, x = solve_matrices(self.lines.updated(matrices), options(), start)
            if not self.overloaded(x):
                return outcome, x

    def overloaded(self, x: np.ndarray) -> bool:
        """Whether a point breaks a limit that was not watched. From now on it is."""
        return not self.lines.complete and bool(self.lines.separate(self.matrices, x, None))

    def read(self, duals: DualValues, x: np.ndarray) -> tuple[Schedule, Prices]:
        """A solution and some duals, as tables."""
        self.matrices.store(self.problem, x)
        schedule = read_schedule(self.model)
        return schedule, read_prices(self.lines, duals, schedule)


def refuse_responsive_demand(model: CommitmentModel) -> None:
    if model.demand_curve is not None:
        raise InputError("Pricing rules and the bidding game need fixed demand. Omit demand_curve.")


def refuse_losses(model: CommitmentModel, what: str) -> None:
    if model.line_losses:
        raise InputError(f"{what} cannot be found for a network with losses. Turn losses off.")
