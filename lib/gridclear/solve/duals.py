"""Linear programs for prices: integers fixed or relaxed, and one rule for degenerate duals.

The optimal duals of a linear program are the duals of its *tangent* program, which keeps the
constraints and bounds that bind, moved to zero, and drops the rest. Relaxing chosen constraints of
the tangent program by one unit in either direction selects the optimal duals of least total
magnitude on those constraints. Moving one constraint by one unit gives an end of its price
interval.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from gridclear.errors import InfeasibleError, InputError
from gridclear.solve.deadline import Deadline
from gridclear.solve.lazy_binaries import rounded
from gridclear.solve.linear import LinearProgram, Solution
from gridclear.solve.matrix import (
    NO_SQUARES,
    Matrices,
    Separate,
    compile_problem,
    is_sparse,
    is_whole,
    stacked_rows,
)
from gridclear.solve.outcome import Options, outcome_from_bounds
from gridclear.solve.presolve import PresolvedProgram
from gridclear.solve.quadratic import Exact, exact

BINDING = 1e-7
# Earlier rows weigh this much more than later ones, which settles ties in total magnitude.
TILT = 1e-3
# The duals of `secondary` constraints weigh this much, so the priced ones take what either could.
SECONDARY = 100.0
# With more rows than this, and integers fixed, to solve afresh beats solving from the last basis.
MANY_ROWS = 50_000


class ProgramDuals:
    """A compiled linear program, solved: its `value`, its `answer`, and its duals `by_row`."""

    def __init__(
        self,
        model: Matrices,
        weights: np.ndarray | Callable[[Matrices], np.ndarray],
        *,
        sides: np.ndarray | None = None,
        deadline: Deadline | None = None,
        separate: Separate | None = None,
    ):
        """`weights` are those of the rows' duals in the total that is to be least.

        `sides` is a solution, from which a switch that gets stuck takes its value. The rows that
        `separate` finds are added, and each time the last basis is the start.
        """
        self._sides, self._deadline = sides, deadline
        huge = sides is not None and len(model.row_lower) > MANY_ROWS
        self._program = PresolvedProgram(model) if huge else LinearProgram(model)
        first = self._program.solve(deadline)
        while separate and (added := separate(model, first.x)):
            rows, most = stacked_rows(added, model)
            self._program.add_sparse_rows(rows, np.full(len(most), -np.inf), most)
            model, first = model.extended(added), self._program.solve(deadline)
        self.given, self._give = model, weights(model) if callable(weights) else weights
        self._solve(first)
        self._deadline = None

    def solve_again(self, cost: np.ndarray) -> None:
        """Solve with other costs on the columns, from the last basis. Variables are not set."""
        self.given = replace(self.given, cost=cost)
        self._program.set_cost(cost)
        self._solve(self._run(self.given))

    def nearest(self, point: np.ndarray) -> np.ndarray:
        """An optimal solution that is the `point` if that is one, and else lies toward it.

        Its NaNs do not count.
        """
        low, high = np.minimum(self._x, self.answer), np.maximum(self._x, self.answer)
        box = np.minimum(low, point), np.maximum(high, point)
        return self.preferred(np.nan_to_num(np.sign(self.answer - point)), box)

    def preferred(self, weights: np.ndarray, box: Any = (np.nan, np.nan)) -> np.ndarray:
        """Of all optimal solutions within a `box`, the columns of that of least `weights @ x`."""
        model, activity = self._model, self._model.rows @ self._x
        pinned, tight = abs(self._reduced) > BINDING, abs(self.by_row) > BINDING
        pinned[model.squares[:2]] = True  # a strictly convex cost leaves no choice
        optimal = replace(
            model,
            lower=np.where(pinned, self._x, np.fmax(model.lower, box[0])),
            upper=np.where(pinned, self._x, np.fmin(model.upper, box[1])),
            row_lower=np.where(tight, activity, model.row_lower),
            row_upper=np.where(tight, activity, model.row_upper),
        )
        self._program.set_cost(weights)
        x = self._fix_fractional(optimal, self._run(optimal), self.answer, self._run)[2]
        self._program.set_cost(model.cost)
        return x

    def _solve(self, first: Solution) -> None:
        """Fix the fractional direction binaries of storage and DC lines, and read the duals.

        A binary stays fixed for the duals only if fixing it raises the cost. One that is fixed
        merely to break a tie would admit prices at which its owner would lose money.
        """
        model, self._near = self.given, first.x
        free = self._optimum(model) if model.squares.size else first
        held, solution, self.answer = self._fix_fractional(model, free, self._sides, self._optimum)
        self.value = model.sign * solution.value
        # Whether no other values of the switches could do better.
        self._proven = outcome_from_bounds(solution.value, free.value).status == "optimal"
        if held is not model:
            if not self._proven:
                binding = (held.lower == held.upper) & (abs(solution.reduced) > BINDING)
                model = _holding(model, binding, held.lower)
            solution = self._optimum(model)
        if isinstance(solution, Exact):
            model = replace(model, cost=_supporting_cost(model, solution))
            self._program.set_cost(model.cost)
        self._model, self._x = model, solution.x
        if self._give.any():
            solution = self._solve_tangent(-self._give, self._give)
        self.by_row, self._reduced = solution.duals, solution.reduced

    def _fix_fractional(
        self,
        model: Matrices,
        solution: Any,
        sides: np.ndarray | None,
        solve: Callable[[Matrices], Any],
    ) -> tuple[Matrices, Any, np.ndarray]:
        """Hold each switch that is stuck, and solve again, until none is."""
        while True:
            x, stuck = rounded(model, solution.x)
            if not len(stuck):
                return model, solution, x
            known = x if sides is None else np.where(np.isnan(sides), x, sides.round())
            model = _holding(model, stuck, known)
            solution = solve(model)

    def _optimum(self, model: Matrices) -> Solution | Exact:
        return exact(model, self._near, self._deadline) if model.squares.size else self._run(model)

    def _solve_tangent(self, lower_shift: np.ndarray, upper_shift: np.ndarray) -> Solution:
        model = self._model
        low, high = _tangent_limits(model.rows @ self._x, model.row_lower, model.row_upper)
        self._program.set_bounds(*_tangent_limits(self._x, model.lower, model.upper))
        self._program.set_limits(low + lower_shift, high + upper_shift)
        return self._program.solve(self._deadline)

    def _run(self, model: Matrices) -> Solution:
        """Solve within the bounds and limits of `model`."""
        self._program.set_bounds(model.lower, model.upper)
        self._program.set_limits(model.row_lower, model.row_upper)
        return self._program.solve(self._deadline)


class Duals(ProgramDuals):
    """The solved linear program: its objective `value`, and `duals[constraint]`.

    For `left == right` the dual is the cost of one more unit on the right, so write
    `supply == demand`. For an inequality it is the cost of tightening it by one unit. In a
    maximisation, "cost" is the fall in the objective.
    """

    def __init__(
        self,
        problem: cp.Problem,
        model: Matrices,
        priced: Sequence[cp.Constraint],
        *,
        secondary: Sequence[cp.Constraint] = (),
        **how: Any,
    ):
        super().__init__(model, lambda whole: dual_weights(whole, priced, secondary), **how)
        self.given.store(problem, self.answer)

    def __getitem__(self, constraint: cp.Constraint) -> np.ndarray:
        return dual_of(constraint, self._model, self.by_row)

    def interval(self, constraint: cp.Constraint, index: tuple[int, ...]) -> tuple[float, float]:
        """One constraint's range of optimal duals: the last unit's cost, and the next's."""
        step = np.zeros(len(self.by_row))
        step[self._model.rows_of(constraint)[index]] = _direction(constraint)
        ends = []
        for side in (-1, 1):
            try:
                moved = self._solve_tangent(side * step, side * step).x
                ends.append(side * float(self._model.cost @ moved) + 0.0)
            except InfeasibleError:
                ends.append(side * np.inf)
        return ends[0], ends[1]


def dual_weights(
    model: Matrices, priced: Sequence[cp.Constraint], secondary: Sequence[cp.Constraint]
) -> np.ndarray:
    weights = np.zeros(len(model.row_lower))
    if priced:
        rows = np.concatenate([model.rows_of(c).ravel(order="F") for c in priced])
        weights[rows] = 1 + TILT * np.linspace(1, 0, len(rows))
    for constraint in secondary:
        weights[model.rows_of(constraint)] = SECONDARY
    return weights


def _holding(model: Matrices, columns: np.ndarray, x: np.ndarray) -> Matrices:
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[columns] = upper[columns] = x[columns]
    return replace(model, lower=lower, upper=upper)


def _supporting_cost(model: Matrices, solution: Exact) -> np.ndarray:
    """The marginal costs, less the error in their last digits that would leave x not quite optimal.

    Along a direction in which nothing binds, any such error makes the tangent program unbounded.
    """

    def allowed(duals: np.ndarray, value: np.ndarray, *limits: np.ndarray) -> np.ndarray:
        low, high = _tangent_limits(value, *limits)
        return np.where(np.where(duals > 0, low, high) == 0, duals, 0)

    x = solution.x
    by_row = allowed(solution.duals, model.rows @ x, model.row_lower, model.row_upper)
    paid = by_row @ model.rows
    return paid + allowed(solution.cost - paid, x, model.lower, model.upper)


def _tangent_limits(
    value: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    near = BINDING * (10 + abs(value))
    fixed = lower == upper
    return (
        np.where(fixed | (value - lower <= near), 0.0, -np.inf),
        np.where(fixed | (upper - value <= near), 0.0, np.inf),
    )


def dual_of(constraint: cp.Constraint, model: Matrices, by_row: np.ndarray) -> np.ndarray:
    """A constraint's duals as `Duals` gives them, from the solver's own for each row."""
    if is_sparse(constraint) and constraint.id not in model.first_row:
        return np.zeros(constraint.shape)  # it was not needed
    return _direction(constraint) * by_row[model.rows_of(constraint)] + 0.0


def _direction(constraint: cp.Constraint) -> float:
    """Which way the compiled row's limit moves for the change that the dual prices."""
    return 1.0 if isinstance(constraint, cp.constraints.Equality | cp.Zero) else -1.0


def solve_fixed(
    problem: cp.Problem,
    priced: Sequence[cp.Constraint] = (),
    *,
    secondary: Sequence[cp.Constraint] = (),
    time_limit: float | None = None,
) -> Duals:
    """Fix the integer variables at their current values, and solve the rest.

    Where the duals of the `priced` constraints are not unique, those of least total magnitude
    are taken, and then those that are smaller in earlier constraints. The duals of `secondary`
    constraints count a hundredfold in that total.
    """
    return fixed_duals(problem, Deadline(Options(time_limit=time_limit)), priced, secondary)


def fixed_duals(
    problem: cp.Problem,
    deadline: Deadline,
    priced: Sequence[cp.Constraint],
    secondary: Sequence[cp.Constraint],
    separate: Separate | None = None,
) -> Duals:
    model = compile_problem(problem)
    x = model.point({v: v.value for v in problem.variables() if is_whole(v)})
    if np.isnan(x[model.integer]).any():
        raise InputError("The integer variables have no values to fix. Solve the model first.")
    rule: dict[str, Any] = {"secondary": secondary, "deadline": deadline, "separate": separate}
    return Duals(problem, model.fixing(x), priced, sides=x, **rule)


def solve_relaxed(
    problem: cp.Problem, priced: Sequence[cp.Constraint] = (), *, time_limit: float | None = None
) -> Duals:
    """Solve with the integer variables made continuous. `priced` is as in `solve_fixed`."""
    deadline = Deadline(Options(time_limit=time_limit))
    return Duals(problem, compile_problem(problem).relaxed(), priced, deadline=deadline)


def relaxed_bound(problem: cp.Problem, deadline: Deadline, separate: Separate) -> Duals:
    """A quicker relaxation, for a bound: quadratic costs stay on their first tangents."""
    model = replace(compile_problem(problem).relaxed(), squares=NO_SQUARES)
    return Duals(problem, model, (), deadline=deadline, separate=separate)
