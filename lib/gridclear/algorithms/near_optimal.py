"""Commitments of almost least cost, found by putting a price on being online.

A price per MW online leads the search to another commitment, which is then judged at true costs.
The price's scale is adjusted until that commitment uses enough of the tolerance, and no more.
"""

import math
from dataclasses import dataclass, field, replace

import cvxpy as cp
import numpy as np

from gridclear.algorithms import milp
from gridclear.algorithms.lagrangian import decomposition
from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.algorithms.search import SEARCHES, chosen
from gridclear.errors import TimeLimitError
from gridclear.solve import Outcome
from gridclear.solve.deadline import Deadline

DRAW_USES, PUSH_USES = 0.5, 0.9  # the least share of the tolerance that each aims at
TRIES = 6  # searches, for one draw or push
STRIDE = 3.0  # the most by which one scale differs from the last
DAMPING = 0.6  # one draw says little about the scale that suits the next
FINEST = 1e-4  # on a large fleet, a closer proof costs far more than a draw


def allowance(least: float, tolerance: float) -> float:
    """How much more than the `least` cost a commitment may have, with room for rounding."""
    return (tolerance + 1e-9) * abs(least) + 1e-6


@dataclass(frozen=True)
class Candidate:
    """A solution's `values`, its true `cost`, and the `scale` of the prices that led to it."""

    values: dict[cp.Variable, np.ndarray]
    cost: float
    scale: float

    def assign(self) -> None:
        for variable, value in self.values.items():
            variable.save_value(value)


class CostPerturbation:
    """Commitments within `tolerance` of the `best` known, which must be in the model's variables.

    It is `late` once the deadline has cut a search short.
    """

    def __init__(self, lines: LazyConstraints, tolerance: float, deadline: Deadline):
        self.lines, self.deadline, self.late, self.searches = lines, deadline, False, 0
        self.best, model = self._found(0.0), lines.model
        self.large = chosen(model, "auto", repeated=True) == "decomposed"
        self.gap = max(tolerance / 10, self.large * min(tolerance, FINEST) / 2)
        self.allowance = allowance(self.best.cost, tolerance)
        energy = max((abs(model.case.load.to_numpy()).T * model.case.weighted_hours).sum(), 1)
        # A first guess, from the mean cost: a draw's extra cost grows as the square of the scale.
        self._scale = 1.1 * math.sqrt(tolerance) * max(abs(self.best.cost), 1) / energy

    def used(self, find: Candidate) -> float:
        """The share of the tolerance that a candidate uses."""
        return (find.cost - self.best.cost) / self.allowance

    def random_prices(self, rng: np.random.Generator) -> np.ndarray:
        """Normal prices of mean zero. Half their variance is common to all of a unit's periods."""
        shape = self.lines.model.fleet.shape
        return (
            self._scale * (rng.normal(size=(shape[0], 1)) + rng.normal(size=shape)) / math.sqrt(2)
        )

    def charges(self, prices: np.ndarray) -> np.ndarray:
        """What prices per MW online for an hour come to, for each unit and period."""
        return prices * self.lines.model.fleet.p_max * self.lines.model.case.weighted_hours

    def draw(self, rng: np.random.Generator) -> Candidate:
        """Try random prices until a commitment uses enough of the tolerance, or take the best."""
        finds = []
        for _ in range(TRIES):
            if (find := self._commit(self.random_prices(rng), self._scale)) is None:
                break
            finds.append(find)
            self._scale *= self._step(find, DRAW_USES) ** DAMPING
            if DRAW_USES <= self.used(find) <= 1:
                break
        return self._costliest(finds)

    def push(self, sign: int) -> Candidate:
        """Toward the most capacity online if `sign` is 1, and toward the least if it is -1."""
        pattern, finds = np.full(self.lines.model.fleet.shape, -sign), []
        low, high, scale = 0.0, math.inf, self._scale
        for _ in range(TRIES):
            if (find := self._commit(scale * pattern, scale)) is None:
                break
            finds.append(find)
            if PUSH_USES <= (used := self.used(find)) <= 1:
                break
            low, high = (scale, high) if used < PUSH_USES else (low, scale)
            scale *= self._step(find, PUSH_USES)
            if low > 0 and high < math.inf:
                scale = np.clip(scale, low**0.75 * high**0.25, low**0.25 * high**0.75)
        return self._costliest(finds)

    def _step(self, find: Candidate, least: float) -> float:
        """The factor on the scale that should bring a draw midway between `least` and all."""
        return np.clip(math.sqrt((1 + least) / 2 / max(self.used(find), 1e-9)), 1 / STRIDE, STRIDE)

    def _costliest(self, finds: list[Candidate]) -> Candidate:
        within = [find for find in finds if self.used(find) <= 1]
        return max(within, key=self.used, default=self.best)

    def _commit(self, prices: np.ndarray, scale: float) -> Candidate | None:
        self.best.assign()
        charged = self.lines.charging(self.charges(prices))
        self.searches += 1
        try:
            deadline = Deadline(replace(self.deadline.remaining(), gap=self.gap))
            if self.large:
                outcome = decomposition.commit(charged, deadline, only_improve=True)
            else:
                outcome = milp.commit(charged, deadline)
            self.late |= outcome.status == "time_limit"
        except TimeLimitError:
            self.late = True
        return None if self.late else self._found(float(scale))

    def _found(self, scale: float) -> Candidate:
        variables = self.lines.problem().variables()
        values = {each: each.value for each in variables if each.value is not None}
        return Candidate(values, float(cp.sum(self.lines.model.cost).value), scale)


@dataclass
class Draw:
    """A search that ends at a random commitment, with the `gap` option as its tolerance.

    `record` then has the best known cost, and how the draw differs.
    """

    rng: np.random.Generator
    record: dict[str, float] = field(default_factory=dict)

    def __call__(self, lines: LazyConstraints, deadline: Deadline) -> Outcome:
        tolerance, fleet = deadline.options.gap, lines.model.fleet
        method = chosen(lines.model, "auto")
        gap = max(tolerance / 5, min(tolerance, FINEST) if method == "decomposed" else 0)
        best = SEARCHES[method](lines, Deadline(replace(deadline.remaining(), gap=gap)))
        if best.status == "time_limit":
            self.record = {"late": True}
            return best
        nearby = CostPerturbation(lines, tolerance, deadline)
        find = nearby.draw(self.rng)
        find.assign()
        lines.watch_loaded()
        change = fleet.p_max * (find.values[fleet.on] - nearby.best.values[fleet.on])
        self.record = {
            "best": nearby.best.cost,
            "scale": find.scale,
            "searches": nearby.searches,
            "online": float(change.sum(axis=0).mean()),
            "late": nearby.late,
        }
        return Outcome("gap_reached", find.cost, best.bound)
