"""Solving with only the line limits that matter."""

from collections.abc import Callable
from copy import copy
from typing import Any, TypeVar

import cvxpy as cp
import numpy as np

from gridclear.model.commitment import CommitmentModel
from gridclear.model.component import flat
from gridclear.model.demand import NearbySteps
from gridclear.model.prepared import prepared
from gridclear.model.requirements import LineLimits, Requirement
from gridclear.solve.matrix import Core, Extended, Switch, is_whole

# A line this loaded in a relaxation is watched from the start, which saves solving twice.
NEARLY_FULL = 0.85
Answer = TypeVar("Answer")


class LazyConstraints:
    """Solves a model with only the line `limits` that it would otherwise break.

    Each such problem is a relaxation, so its bound holds for the whole model.
    """

    def __init__(self, model: CommitmentModel):
        self.model = model = prepared(model)
        self._watch_afresh()
        # The demand steps change from one solve to the next, so they are no part of the core.
        self._steps = {n: r for n, r in model.constraints.items() if n in model.demand.constraints}
        rows = flat({n: row for n, row in model.constraints.items() if n not in self._steps})
        self._core = Core(cp.Problem(cp.Minimize(model.cost), rows))

    def _watch_afresh(self) -> None:
        grid = self.model.grid  # under Kirchhoff's laws each limit is only a bound, and so cheap
        self.limits = LineLimits(self.model, grid.limited & self.model.sparse)

    @property
    def requirements(self) -> list[Requirement]:
        return [*self.model.requirements, self.limits]

    def charging(self, prices: np.ndarray) -> "LazyConstraints":
        """The model with prices on each unit's being on, where the current schedule pays none."""
        other = copy(self)
        other._core = self._core.charging(self.model.fleet.on, prices)
        other._watch_afresh()
        return other

    def nothing_to_commit(self) -> bool:
        """Whether the units' states are all forced, and there is no other integer to choose."""
        fleet = self.model.fleet
        whole = [v for v in self.variables() if is_whole(v) and not isinstance(v, Switch)]
        return len(whole) == 1 and bool((fleet.must_be_on == fleet.may_be_on).all())

    def variables(self) -> list[cp.Variable]:
        return self._core.problem.variables()

    def flows(self) -> np.ndarray:
        model = self.model
        if model.sparse:
            return model.flows.value[: len(model.case.lines)]
        return model.grid.flows(model.exports.value)

    def watch(self, loading: float = 1.0) -> bool:
        """Watch each line that is loaded above `loading` in some period. True if any is new."""
        flows, grid = self.flows(), self.model.grid
        full = np.zeros(flows.shape, dtype=bool)
        for sign, limits, _ in grid.directions(grid.limited):
            full |= sign * flows > np.minimum(loading * limits, limits) + 1e-6
        return self.add(full.any(axis=1, keepdims=True))

    def add(self, lines: Any) -> bool:
        """Watch these lines in every period in which they have a limit. True if any is new."""
        new = lines & self.model.grid.limited & ~self.limits.watched
        if new.any():
            self.limits = LineLimits(self.model, self.limits.watched | new)
        return bool(new.any())

    def problem(self, *extra: cp.Constraint, steps: NearbySteps | None = None) -> Extended:
        named = self._steps | (steps.constraints if steps else {})
        return Extended(self._core, [*flat(named), *self.limits.constraints, *extra])

    def solve(
        self,
        method: Callable[[cp.Problem], Answer],
        *extra: cp.Constraint,
        steps: NearbySteps | None = None,
    ) -> Answer:
        while True:
            answer = method(self.problem(*extra, steps=steps))
            if not any([self.watch(), steps and steps.widen()]):
                return answer
