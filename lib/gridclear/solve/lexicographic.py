"""Lexicographic optimisation: each objective is minimised over the optima of those before it."""

import numpy as np

from gridclear.solve.linear import LinearProgram, Solution
from gridclear.solve.matrix import Matrices

BINDING = 1e-9


class LexicographicLP:
    """A linear program whose bounds close in on the best solutions of each objective in turn."""

    def __init__(self, model: Matrices):
        self._rows, self._program = model.rows, LinearProgram(model, presolve=False)
        self.lower, self.upper = model.lower.copy(), model.upper.copy()
        self.row_lower, self.row_upper = model.row_lower.copy(), model.row_upper.copy()

    def minimise(self, cost: np.ndarray) -> Solution:
        """Solve, and from now on hold whatever binds. Missing entries of `cost` are 0."""
        self._program.set_cost(np.pad(cost.astype(float), (0, len(self.lower) - len(cost))))
        solution = self._program.solve()
        _fix_binding(self.lower, self.upper, solution.reduced)
        _fix_binding(self.row_lower, self.row_upper, solution.duals)
        self._program.set_bounds(self.lower, self.upper)
        self._program.set_limits(self.row_lower, self.row_upper)
        return solution


def _fix_binding(lower: np.ndarray, upper: np.ndarray, duals: np.ndarray) -> None:
    at_lower = (duals > BINDING) & np.isfinite(lower)
    at_upper = (duals < -BINDING) & np.isfinite(upper)
    upper[at_lower], lower[at_upper] = lower[at_lower], upper[at_upper]
