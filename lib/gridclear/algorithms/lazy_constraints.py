"""Solving with only the limits on flows, and the tangents to losses, that matter.

A limit that is in the model is called *watched*. Up to 200 buses, a limit is added for all periods
at once, and so is any that the relaxation loads above 85%. For outages, only the worst is added for
each line, direction and period.
"""

from collections.abc import Callable
from copy import copy
from typing import Any, Self, TypeVar

import cvxpy as cp
import numpy as np

from gridclear.model.commitment import CommitmentModel
from gridclear.model.component import flat
from gridclear.model.demand import NearbySteps
from gridclear.model.flow_limits import NEAR
from gridclear.model.lazy_requirements import LossCurve, Values, WatchedLimits
from gridclear.model.prepared import prepared
from gridclear.model.requirements import Requirement
from gridclear.solve.matrix import Core, Extended, Matrices, Switch, is_whole

# A line this loaded in a relaxation is watched from the start, which saves solving twice.
NEARLY_FULL, FULL = 0.85, 0.999
# A limit has an entry for each bus. Above so many buses, only the worst few are added at a time.
MANY_BUSES, AT_ONCE = 200, 8
Answer = TypeVar("Answer")


class LazyConstraints:
    """Solves a model with only those of its `limits` that it would otherwise break.

    Each such problem is a relaxation, so its bound holds for the whole model. `losses` likewise
    holds the tangents that have been needed.
    """

    def __init__(self, model: CommitmentModel):
        self.model = model = prepared(model)
        self.large = len(model.case.load.columns) > MANY_BUSES
        self.loading = FULL if self.large else NEARLY_FULL
        self.forget()
        self.losses = LossCurve(model) if model.line_losses else None
        # The demand steps change from one solve to the next, so they are no part of the core.
        self._steps = {n: r for n, r in model.constraints.items() if n in model.demand.constraints}
        rows = flat({n: row for n, row in model.constraints.items() if n not in self._steps})
        self._core = Core(cp.Problem(cp.Minimize(model.cost), rows))

    def forget(self) -> None:
        """Watch no limits."""
        kinds = self.model.flow_limits.items()
        self.limits = [WatchedLimits(name, self.model, kind) for name, kind in kinds]

    @property
    def lazy(self) -> list[Requirement]:
        return [*self.limits, *filter(None, [self.losses])]

    @property
    def requirements(self) -> list[Requirement]:
        return [*self.model.requirements, *self.lazy]

    @property
    def constraints(self) -> list[cp.Constraint]:
        """Those that have been added."""
        return [rows for each in self.lazy for rows in each.constraints]

    @property
    def complete(self) -> bool:
        """Whether there is nothing left to add."""
        return self.losses is None and all(each.complete for each in self.limits)

    def __copy__(self) -> Self:
        """One that watches the same so far, and goes on by itself."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other.follow(self)
        return other

    def follow(self, other: "LazyConstraints") -> None:
        """Watch what another does, whose model has the same network."""
        self.limits, self.losses = [copy(each) for each in other.limits], copy(other.losses)

    def charging(self, prices: np.ndarray) -> "LazyConstraints":
        """The model with prices on each unit's being on, where the current schedule pays none."""
        other = copy(self)
        other._core = self._core.charging(self.model.fleet.on, prices)
        other.forget()
        return other

    def nothing_to_commit(self) -> bool:
        """Whether the units' states are all forced, and there is no other integer to choose."""
        fleet = self.model.fleet
        whole = [v for v in self.variables() if is_whole(v) and not isinstance(v, Switch)]
        return len(whole) == 1 and bool((fleet.must_be_on == fleet.may_be_on).all())

    def variables(self) -> list[cp.Variable]:
        return self._core.problem.variables()

    def watch_ratings(self) -> None:
        """Watch every limit of the intact network, unless that is large."""
        for each in self.limits:
            if not (self.large or len(each.kind.outages)):
                each.watch(each.kind.every())
                each.complete = True

    def watch(self, loading: float | None = None, value: Values | None = None) -> bool:
        """Watch each limit that the variables pass, or else load to some share. True if any is new.

        On a small network it is watched in every period.
        """
        return bool(self._reached(value or present, loading, every_period=not self.large))

    def watch_loaded(self) -> None:
        """Watch the limits that the variables nearly reach. A large network forgets all others."""
        if self.large:
            self.forget()
        while self.watch(self.loading):
            pass

    def separate(
        self, model: Matrices, x: np.ndarray, loading: float | None = 1.0
    ) -> list[cp.Constraint]:
        """As `watch`, for a point of a compiled model. It adds tangents too, and returns both."""
        tangents = self.losses.watch(model.values(x)) if self.losses else []
        return self._reached(model.values(x), loading) + tangents

    def updated(self, model: Matrices) -> Matrices:
        """A compiled model with all that has been added since."""
        return model.extended(self.lacking(model))

    def lacking(self, model: Matrices) -> list[Any]:
        return [each for each in self.constraints if each.id not in model.first_row]

    def _reached(
        self, value: Values, loading: float | None, *, every_period: bool = False
    ) -> list[cp.Constraint]:
        open_ = [each for each in self.limits if not each.complete]
        flows, added = self.model.all_flows(value) if open_ else np.zeros(0), []
        for each in open_:
            keys, excess = each.kind.reached(flows, loading or 1.0)
            new = each.unwatched(keys) & ((excess > NEAR) | bool(loading))
            keys, excess = keys.pick(new), excess[new]
            if self.large:
                order = np.lexsort((-excess, keys.period))
                periods = keys.period[order]
                rank = np.arange(len(order)) - periods.searchsorted(periods)
                keys = keys.pick(order[rank < max(AT_ONCE, MANY_BUSES // flows.shape[1])])
            added += each.watch(each.in_every_period(keys) if every_period else keys)
        return added

    def problem(self, *extra: cp.Constraint, steps: NearbySteps | None = None) -> Extended:
        named = self._steps | (steps.constraints if steps else {})
        chords = self.losses.chords if self.losses else []
        return Extended(self._core, [*flat(named), *self.constraints, *chords, *extra])

    def solve(
        self,
        method: Callable[[cp.Problem], Answer],
        *extra: cp.Constraint,
        steps: NearbySteps | None = None,
    ) -> Answer:
        """Apply the method until its answer keeps every limit. Losses are left to the caller."""
        while True:
            answer = method(self.problem(*extra, steps=steps))
            if not any([self.watch(), steps and steps.widen()]):
                return answer


def present(variable: cp.Variable) -> np.ndarray:
    return variable.value
