"""What is kept of each dispatch: the decisions and the duals of its own period."""

import cvxpy as cp
import numpy as np

from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.real_time.program import Program
from gridclear.solve.duals import dual_of
from gridclear.solve.matrix import is_sparse


class Record:
    """`record[constraint]` gives the day's duals. A multi-period one is a mean."""

    def __init__(self, lines: LazyConstraints, program: Program):
        self.lines, self.program, self.windows = lines, program, program.windows
        self._sums, self._counts = np.zeros((2, len(self.windows.model.row_lower)))
        self._lazy: dict[int, np.ndarray] = {}
        self._no_tangents = lines.losses and lines.losses.for_dispatch()
        self._tangents: list[tuple[np.ndarray, np.ndarray, int, np.ndarray]] = []
        self._flows = np.zeros((0, 0))

    def __getitem__(self, constraint: cp.Constraint) -> np.ndarray:
        if is_sparse(constraint):
            return self._lazy.get(constraint.id, np.zeros(constraint.shape))
        return dual_of(constraint, self.windows.model, self._sums / self._counts.clip(1))

    def begin(self, now: slice) -> None:
        """Losses start from tangents at the flows that the last dispatch expected."""
        if not self._no_tangents:
            return
        self.lines.losses = curve = self._no_tangents.for_dispatch()
        if self._flows.size:
            lines = curve.losses.count
            places = np.arange(now.start * lines, now.stop * lines)
            flows = np.hstack([self._flows[:lines, 1:], self._flows[:lines, -1:]])
            curve.touch(places, flows.ravel(order="F")[: len(places)])

    def keep(self, period: int, rows: np.ndarray) -> None:
        """`rows` are the model's own for the first of the program's."""
        program, windows, curve = self.program, self.windows, self.lines.losses
        self._fix(columns := windows.during(period, period + 1))
        present = windows.touching(columns)
        counted = np.isin(rows, present)
        np.add.at(self._sums, rows[counted], program.by_row[: len(rows)][counted])
        self._counts[present] += 1
        for kind in self.lines.limits:
            for keys, each in zip(kind.batches, kind.constraints, strict=True):
                self._lazy[each.id] = self[each] + program[each] * (keys.period == period)
        if curve:
            self._flows = program.value(curve.losses.flows)[:, program.now]
            for (place, at, side), each in zip(curve.batches, curve.constraints, strict=True):
                own = (place // curve.losses.count == period) & (program[each] != 0)
                self._tangents.append((place[own], at[own], side, program[each][own]))

    def _fix(self, columns: np.ndarray) -> None:
        model, x = self.windows.model, self.program.x[self.windows.place[columns]]
        x = np.where((model.integer | model.switch)[columns], x.round(), x)
        x = x.clip(model.lower[columns], model.upper[columns])
        model.lower[columns] = model.upper[columns] = x

    def finish(self) -> np.ndarray:
        """The solution, which ends with the last look-ahead. Losses keep the tangents that bind."""
        self._fix(self.windows.columns)
        if self._no_tangents:
            self.lines.losses = curve = self._no_tangents.for_dispatch()
            for side in (1, -1):
                own = [each for each in self._tangents if each[2] == side]
                place, at, duals = (
                    np.concatenate([np.zeros(0), *(e[k] for e in own)]) for k in (0, 1, 3)
                )
                self._lazy |= {each.id: duals for each in curve.touch(place.astype(int), at, side)}
        return self.windows.model.lower
