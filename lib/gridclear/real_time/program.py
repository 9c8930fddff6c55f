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
TIE = 1e-7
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
        plan = np.append(plan, np.full(len(model.cost) - len(plan), np.nan))
        self.now, self._weights, self._plan = now, weights, plan
        plan, chosen = (
            plan.clip(model.lower, model.upper),
            model.integer & (model.lower < model.upper),
        )
        if not np.isnan(plan[chosen]).any():
            with suppress(InfeasibleError):
                if self._priced(model.fixing(plan), None).rules_out(chosen, model):
                    return
        tilt = CHANGE * np.nan_to_num(model.integer * (1 - 2 * plan))
        best = self._commit(replace(model, cost=model.cost + tilt), plan)
        self._priced(model.fixing(best), best)

    def rules_out(self, chosen: np.ndarray, model: Matrices) -> bool:
        """Whether the last duals prove that no other values of the `chosen` integers cost less."""
        small, duals = self._last
        if not chosen.any() or not duals._proven:
            return duals._proven
        reduced, x = small.duals(duals.by_row)[1], self.x
        saves = ((reduced < -TIE) & (x < model.upper)) | ((reduced > TIE) & (x > model.lower))
        return not (model.squares.size or saves[chosen].any())

    def _priced(self, fixed: Matrices, sides: np.ndarray | None) -> "Program":
        return without_burning(self.lines, lambda: self._price(fixed, sides), self.value)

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
                _, x = solve_matrices(small.model, self.options, start, symmetric=True)
                self.x = small.expand(x)
                if self._watch(ROUGH):
                    continue
            return self.x

    def _price(self, model: Matrices, sides: np.ndarray | None) -> "Program":
        weights = self._weights
        while True:
            whole = self._extended(model)
            limits, tangents = map(len, self._picked)
            weight = np.r_[weights, np.ones(limits), np.zeros(tangents)]
            small = Presolve(whole, kept=np.r_[weights > 0, np.ones(limits + tangents, bool)])
            known = None if sides is None else sides[small.columns]
            duals = ProgramDuals(small.model, weight[small.rows], sides=known)
            self.x = small.expand(duals.answer)
            with suppress(InfeasibleError):  # a tie that is finer than the solver's tolerance
                self.x = small.expand(duals.nearest(self._plan[small.columns]))
            if not self._watch():
                break
        self._last = small, duals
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
