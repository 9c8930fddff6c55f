"""Linear programs for prices: integers fixed or relaxed, and one rule for degenerate duals.

The optimal duals of a linear program are the duals of its *tangent* program, which keeps the
rows and bounds that bind, moved to zero, and drops the rest. Letting chosen rows of the tangent
program give way by one unit in either direction selects the optimal duals of least total
magnitude on those rows. Moving one row by one unit gives an end of its price interval.
"""

from collections.abc import Sequence
from dataclasses import replace

import cvxpy as cp
import highspy
import numpy as np

from gridclear.errors import InfeasibleError, InputError
from gridclear.solve import highs
from gridclear.solve.matrix import Matrices, compile_problem
from gridclear.solve.outcome import Options

BINDING = 1e-7
# Earlier rows weigh this much more than later ones, which settles ties in total magnitude.
TILT = 1e-3


class Duals:
    """The solved linear program: its objective `value`, and `duals[constraint]`.

    For `left == right` the dual is the cost of one more unit on the right, so write
    `supply == demand`. For an inequality it is the cost of tightening it by one unit. In a
    maximisation, "cost" is the fall in the objective.
    """

    def __init__(self, problem: cp.Problem, model: Matrices, priced: Sequence[cp.Constraint]):
        self._model = model
        self._highs = highs.load(model, Options())
        self._give = np.zeros(len(model.row_lower))
        if priced:
            rows = np.concatenate([model.rows_of(c).ravel(order="F") for c in priced])
            self._give[rows] = 1 + TILT * np.linspace(1, 0, len(rows))
        highs.finish(self._highs, Options())
        self._read()
        model.store(problem, self._x)

    def solve_again(self, cost: np.ndarray) -> None:
        """Solve with other costs on the columns, from the last basis. Variables are not set."""
        model = self._model = replace(self._model, cost=cost)
        self._set_cost(cost)
        self._run(model.lower, model.upper, model.row_lower, model.row_upper)
        self._read()

    def preferred(self, weights: np.ndarray) -> np.ndarray:
        """Of all optimal solutions, the one of least `weights @ x`, as a vector of columns."""
        model, activity = self._model, self._model.rows @ self._x
        pinned, tight = abs(self._reduced) > BINDING, abs(self._duals) > BINDING
        self._set_cost(weights)
        x = self._run(
            *(np.where(pinned, self._x, limit) for limit in (model.lower, model.upper)),
            *(np.where(tight, activity, limit) for limit in (model.row_lower, model.row_upper)),
        )
        self._set_cost(model.cost)
        return x

    def _read(self) -> None:
        solution = self._highs.getSolution()
        self.value = self._model.sign * float(self._highs.getObjectiveValue())
        self._x = np.array(solution.col_value)
        if self._give.any():
            self._solve_tangent(-self._give, self._give)
            solution = self._highs.getSolution()
        self._duals, self._reduced = np.array(solution.row_dual), np.array(solution.col_dual)

    def __getitem__(self, constraint: cp.Constraint) -> np.ndarray:
        return _direction(constraint) * self._duals[self._model.rows_of(constraint)] + 0.0

    def reduced_cost(self, variable: cp.Variable) -> np.ndarray:
        """The cost of one more unit of a variable. For a fixed integer, this is its price."""
        values = self._reduced[self._model.columns_of(variable)]
        return values.reshape(variable.shape, order="F") + 0.0

    def interval(self, constraint: cp.Constraint, index: tuple[int, ...]) -> tuple[float, float]:
        """The least and greatest optimal dual of one row: the last unit's cost, and the next's."""
        step = np.zeros(len(self._duals))
        step[self._model.rows_of(constraint)[index]] = _direction(constraint)
        ends = []
        for side in (-1, 1):
            try:
                ends.append(side * self._solve_tangent(side * step, side * step) + 0.0)
            except InfeasibleError:
                ends.append(side * np.inf)
        return ends[0], ends[1]

    def _solve_tangent(self, lower_shift: np.ndarray, upper_shift: np.ndarray) -> float:
        model = self._model
        columns = _tangent_limits(self._x, model.lower, model.upper)
        low, high = _tangent_limits(model.rows @ self._x, model.row_lower, model.row_upper)
        return float(model.cost @ self._run(*columns, low + lower_shift, high + upper_shift))

    def _set_cost(self, cost: np.ndarray) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def _run(self, *limits: np.ndarray) -> np.ndarray:
        """Solve within the lower and upper limits of the columns, and then of the rows."""
        solver, (height, width) = self._highs, self._model.rows.shape
        solver.changeColsBounds(width, np.arange(width, dtype=np.int32), *limits[:2])
        solver.changeRowsBounds(height, np.arange(height, dtype=np.int32), *limits[2:])
        highs.use_threads(1)
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            solver.clearSolver()
            highs.finish(solver, Options())
        return np.array(solver.getSolution().col_value)


def _tangent_limits(
    value: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    near = BINDING * (10 + abs(value))
    fixed = lower == upper
    return (
        np.where(fixed | (value - lower <= near), 0.0, -np.inf),
        np.where(fixed | (upper - value <= near), 0.0, np.inf),
    )


def _direction(constraint: cp.Constraint) -> float:
    """Which way the compiled row's limit moves for the change that the dual prices."""
    return 1.0 if isinstance(constraint, cp.constraints.Equality | cp.Zero) else -1.0


def solve_fixed(problem: cp.Problem, priced: Sequence[cp.Constraint] = ()) -> Duals:
    """Fix the integer variables at their current values, and solve the rest.

    Where the duals of the `priced` constraints are not unique, those of least total magnitude
    are taken, and then those that are smaller in earlier rows.
    """
    model = compile_problem(problem)
    x = model.point({variable: variable.value for variable in problem.variables()})
    if np.isnan(x[model.integer]).any():
        raise InputError("The integer variables have no values to fix. Solve the model first.")
    return Duals(problem, model.fixing(x).relaxed(), priced)


def solve_relaxed(problem: cp.Problem, priced: Sequence[cp.Constraint] = ()) -> Duals:
    """Solve with the integer variables made continuous. `priced` is as in `solve_fixed`."""
    return Duals(problem, compile_problem(problem).relaxed(), priced)


def relaxation_value(problem: cp.Problem) -> float:
    """The relaxation's objective, leaving the variables' values as they are."""
    return highs.run(compile_problem(problem).relaxed(), Options(), None)[0].value
