"""A linear cvxpy problem as plain matrices, and the way back to its variables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.errors import GridclearError

FEASIBILITY = 1e-5


@dataclass(frozen=True)
class Matrices:
    """Minimise `cost @ x + offset` with `row_lower <= rows @ x <= row_upper`.

    `sign` is -1 where the cvxpy problem maximises. `first_column` and `first_row` are keyed
    by the ids of cvxpy's variables and constraints.
    """

    cost: np.ndarray
    offset: float
    sign: float
    rows: sp.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    first_column: dict[int, int]
    first_row: dict[int, int]

    def columns_of(self, variable: cp.Variable) -> np.ndarray:
        return self.first_column[variable.id] + np.arange(variable.size)

    def rows_of(self, constraint: cp.Constraint) -> np.ndarray:
        """The rows of a constraint, in an array of its shape."""
        rows = self.first_row[constraint.id] + np.arange(constraint.size)
        return rows.reshape(constraint.shape, order="F")

    def point(self, values: Mapping[cp.Variable, Any]) -> np.ndarray:
        """The given variables' values as one vector, with NaN for the others."""
        x = np.full(len(self.cost), np.nan)
        for variable, value in values.items():
            if value is not None and variable.id in self.first_column:
                flat = np.broadcast_to(value, variable.shape).ravel(order="F")
                x[self.columns_of(variable)] = flat
        return x

    def store(self, problem: cp.Problem, x: np.ndarray) -> None:
        """Check a solver's answer against every row, and set the variables' values from it."""
        activity = self.rows @ x
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        if (excess > FEASIBILITY * (1 + abs(self.rows) @ abs(x))).any():
            raise GridclearError(f"The solver's answer breaks a row by {excess.max():.3g}.")
        x = np.where(self.integer, np.round(x), np.clip(x, self.lower, self.upper)) + 0.0
        for variable in problem.variables():
            if variable.size:
                values = x[self.columns_of(variable)]
                variable.save_value(values.reshape(variable.shape, order="F"))
            else:
                variable.save_value(np.zeros(variable.shape))


def compile_problem(problem: cp.Problem) -> Matrices:
    """Compile a linear problem. cvxpy caches the work, so new parameter values are cheap."""
    data, _, inverse = problem.get_problem_data(cp.HIGHS)
    program = data[cp.settings.PARAM_PROB]
    width = len(data["c"])
    lower, upper = (
        np.full(width, far) if data[key] is None else np.array(data[key], dtype=float)
        for key, far in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
    )
    binary = data[cp.settings.BOOL_IDX]
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    integer = np.zeros(width, dtype=bool)
    integer[binary + data[cp.settings.INT_IDX]] = True
    row_upper = np.atleast_1d(np.array(data["b"], dtype=float))
    equality = np.arange(len(row_upper)) < data["dims"].zero
    starts = np.cumsum([0, *(constraint.size for constraint in program.constraints)])
    rows = sp.csc_array(data["A"])
    rows.eliminate_zeros()
    return Matrices(
        cost=np.array(data["c"], dtype=float),
        offset=float(inverse[-1][cp.settings.OFFSET]),
        sign=-1.0 if isinstance(problem.objective, cp.Maximize) else 1.0,
        rows=rows,
        row_lower=np.where(equality, row_upper, -np.inf),
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        integer=integer,
        first_column=dict(program.var_id_to_col),
        first_row={c.id: int(row) for c, row in zip(program.constraints, starts, strict=False)},
    )
