"""One dispatch: a few periods of the day's model, with the limits and tangents that they need."""

from contextlib import suppress
from dataclasses import replace

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.algorithms.dispatch import without_burning
from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.errors import InfeasibleError
from gridclear.model.lazy_requirements import ROUGH
from gridclear.solve import Options
from gridclear.solve.duals import ProgramDuals
from gridclear.solve.lazy_binaries import rounded
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices, stacked_rows
from gridclear.solve.presolve import Presolve
from gridclear.solve.problems import solve_matrices
from gridclear.solve.windows import Windows

CHANGE = 1e-3  # what an integer must save to differ from the plan
LOOSEST_GAP = 1e-4


class AddedRows:
    """Some of the lazy constraints as one matrix, with each row's `period`."""

    def __init__(self, constraints: list[cp.Constraint], windows: Windows):
        self.constraints, self.rows = constraints, sp.csr_array((0, len(windows.period)))
        self.most = np.zeros(0)
        if constraints:
            self.rows, self.most = stacked_rows(constraints, windows.model)
        first = np.append(self.rows.indices, 0)[self.rows.indptr[:-1]]
        self.period = np.where(np.diff(self.rows.indptr) > 0, windows.period[first], -1)

    def by_constraint(self, values: np.ndarray) -> dict[int, np.ndarray]:
        parts = np.split(values, np.cumsum([each.size for each in self.constraints]))
        return {each.id: part for each, part in zip(self.constraints, parts, strict=False)}


class Program:
    """Solves each window's program in turn. Its first columns and rows are those of `windows`.

    After `solve`, `x` is the solution, `by_row` has the duals of the program's own rows, and
    `program[constraint]` those of a lazy constraint.
    """

    def __init__(self, lines: LazyConstraints, windows: Windows, options: Options):
        self.lines, self.windows, self.x = lines, windows, np.zeros(0)
        self.options = replace(options, gap=min(options.gap, LOOSEST_GAP))
        self._limits = AddedRows([], windows)
        self._duals: dict[int, np.ndarray] = {}

    def __getitem__(self, constraint: cp.Constraint) -> np.ndarray:
        return -self._duals[constraint.id]

    def value(self, variable: cp.Variable) -> np.ndarray:
        """A variable's value in the window's periods, and 0 in the others."""
        place = self.windows.place[self.windows.model.columns_of(variable)]
        return np.where(place < 0, 0, self.x[place]).reshape(variable.shape, order="F")

    def solve(self, model: Matrices, now: slice, weights: np.ndarray, plan: np.ndarray) -> None:
        """Choose the integers, and price with those fixed. A tie goes to the `plan`."""
        self.now, sides = now, None
        plan = np.append(plan, np.full(len(model.cost) - len(plan), np.nan))
        if ((model.integer | model.switch) & (model.lower < model.upper)).any():
            tilt = CHANGE * np.nan_to_num(model.integer * (1 - 2 * plan))
            sides = self._commit(replace(model, cost=model.cost + tilt), plan)
        fixed = model if sides is None else model.fixing(sides)
        without_burning(self.lines, lambda: self._price(fixed, weights, plan, sides), self.value)

    def _commit(self, model: Matrices, plan: np.ndarray) -> np.ndarray:
        while True:
            small = Presolve(self._extended(model))
            x, stuck = rounded(small.model, LinearProgram(small.model).solve().x)
            self.x = small.expand(x)
            if self._watch(ROUGH):
                continue
            fractional = abs(x - x.round())[small.model.integer] > 1e-7
            if len(stuck) or fractional.any() or small.model.squares.size:
                start = plan[small.columns].clip(small.model.lower, small.model.upper)
                self.x = small.expand(solve_matrices(small.model, self.options, start)[1])
                if self._watch(ROUGH):
                    continue
            return self.x

    def _price(
        self, model: Matrices, weights: np.ndarray, plan: np.ndarray, sides: np.ndarray | None
    ) -> "Program":
        while True:
            whole = self._extended(model)
            weight = np.append(weights, np.ones(len(whole.row_lower) - len(weights)))
            weight[len(whole.row_lower) - len(self._picked[1]) :] = 0
            small = Presolve(whole, kept=(weight > 0) | (np.arange(len(weight)) >= len(weights)))
            known = None if sides is None else sides[small.columns]
            duals = ProgramDuals(small.model, lambda _, w=weight[small.rows]: w, sides=known)  # type: ignore[misc]
            self.x = small.expand(duals.answer)
            if self._watch():
                continue
            with suppress(InfeasibleError):  # a tie that is finer than the solver's tolerance
                self.x = small.expand(duals.nearest(plan[small.columns]))
            if not self._watch():
                break
        by_row = np.zeros(len(weight))
        by_row[small.rows] = duals.by_row
        sizes = np.cumsum([len(weights), len(self._picked[0])])
        self.by_row, *lazy = np.split(by_row, sizes)
        self._duals = {}
        for added, picked, found in zip(self._added, self._picked, lazy, strict=True):
            values = np.zeros(len(added.most))
            values[picked] = found
            self._duals |= added.by_constraint(values)
        return self

    def _extended(self, model: Matrices) -> Matrices:
        """With the limits on flows that are watched, and then the tangents to losses."""
        lines, now = self.lines, self.now
        watched = [each for kind in lines.limits for each in kind.constraints]
        if len(watched) > len(self._limits.constraints):
            self._limits = AddedRows(watched, self.windows)
        tangents = AddedRows(lines.losses.constraints if lines.losses else [], self.windows)
        self._added, self._picked = (self._limits, tangents), []
        for added in self._added:
            picked = np.flatnonzero((now.start <= added.period) & (added.period < now.stop))
            self._picked.append(picked)
            if len(picked):
                rows = self.windows.local(added.rows[picked])
                rows.resize(len(picked), len(model.cost))
                model = model.with_rows(rows, added.most[picked])
        return model

    def _watch(self, tolerance: float = 0.0) -> bool:
        """Add what `x` breaks. True if there is any."""
        tangents = self.lines.losses and self.lines.losses.watch(self.value, tolerance)
        return self.lines.watch(value=self.value) or bool(tangents)
