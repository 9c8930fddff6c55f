"""Commitments of almost least cost, found by putting a price on being online.

A price per MW online leads the search to another commitment, which is then judged at true costs.
The price's scale is adjusted until that commitment uses enough of the tolerance, and no more.
"""

import math
from dataclasses import dataclass, field, replace

import cvxpy as cp
import numpy as np

from gridclear.commitment.search import SEARCHES, chosen, decomposed, whole
from gridclear.commitment.search.lines import NEARLY_FULL, WatchedLines
from gridclear.errors import TimeLimitError
from gridclear.solve import Outcome
from gridclear.solve.deadline import Deadline

DRAW_USES, PUSH_USES = 0.5, 0.9  # the least share of the tolerance that each aims at
TRIES = 6  # scales, for one pattern of prices
STRIDE = 3.0  # the most by which one scale differs from the last


def allowance(least: float, tolerance: float) -> float:
    """How much more than the `least` cost a commitment may have, with room for rounding."""
    return (tolerance + 1e-9) * abs(least) + 1e-6


def search_gap(tolerance: float, gap: float) -> float:
    """A tenth of the tolerance, unless the best known schedule is itself sought to a looser gap."""
    return max(tolerance / 10, min(gap, tolerance / 2))


@dataclass(frozen=True)
class Find:
    """A solution's `values`, its true `cost`, and the `scale` of the prices that led to it."""

    values: dict[cp.Variable, np.ndarray]
    cost: float
    scale: float

    def assign(self) -> None:
        for variable, value in self.values.items():
            variable.save_value(value)


class Nearby:
    """Commitments within `tolerance` of the `best` known, which must be in the model's variables.

    It is `late` once the deadline has cut a search short.
    """

    def __init__(self, lines: WatchedLines, tolerance: float, deadline: Deadline):
        self.lines, self.deadline, self.late, self.searches = lines, deadline, False, 0
        self.gap = search_gap(tolerance, deadline.options.gap)
        self.best, model = self._found(0.0), lines.model
        self.allowance = allowance(self.best.cost, tolerance)
        energy = max(abs(model.case.load.to_numpy()).sum() * model.case.period_hours, 1)
        # The cost of a draw grows as the square of the scale, which starts from the mean cost.
        self._scale = max(abs(self.best.cost), 1) / energy * math.sqrt(3 * tolerance)

    def used(self, find: Find) -> float:
        """The share of the tolerance that a find uses."""
        return (find.cost - self.best.cost) / self.allowance

    def draw(self, rng: np.random.Generator) -> Find:
        """Normal prices of mean zero. Half their variance is common to all of a unit's periods."""
        shape = self.lines.model.fleet.shape
        pattern = (rng.normal(size=(shape[0], 1)) + rng.normal(size=shape)) / math.sqrt(2)
        find = self._scaled(pattern, DRAW_USES)
        if self.used(find) >= DRAW_USES:
            self._scale = find.scale
        return find

    def push(self, sign: int) -> Find:
        """Toward the most capacity online if `sign` is 1, and toward the least if it is -1."""
        return self._scaled(np.full(self.lines.model.fleet.shape, -sign), PUSH_USES)

    def _scaled(self, pattern: np.ndarray, least: float) -> Find:
        """The dearest find within the tolerance, trying scales until one uses the `least` share."""
        kept, low, high, scale = self.best, 0.0, math.inf, self._scale
        for _ in range(TRIES):
            if (find := self._commit(pattern, scale)) is None:
                break
            if (used := self.used(find)) <= 1 and (kept is self.best or find.cost > kept.cost):
                kept = find
            if least <= used <= 1:
                break
            low, high = (scale, high) if used < least else (low, scale)
            scale *= np.clip(math.sqrt((1 + least) / 2 / max(used, 1e-9)), 1 / STRIDE, STRIDE)
            if 0 < low < high < math.inf:
                scale = np.clip(scale, low**0.75 * high**0.25, low**0.25 * high**0.75)
        return kept

    def _commit(self, pattern: np.ndarray, scale: float) -> Find | None:
        model = self.lines.model
        self.best.assign()
        charged = self.lines.charging(scale * pattern * model.fleet.p_max * model.case.period_hours)
        self.searches += 1
        try:
            deadline = Deadline(replace(self.deadline.remaining(), gap=self.gap))
            if chosen(model, "auto") == "whole":
                outcome = whole.commit(charged, deadline)
            else:
                outcome = decomposed.commit(charged, deadline, only_improve=True)
            self.late |= outcome.status == "time_limit"
        except TimeLimitError:
            self.late = True
        return None if self.late else self._found(float(scale))

    def _found(self, scale: float) -> Find:
        variables = self.lines.problem().variables()
        values = {each: each.value for each in variables if each.value is not None}
        return Find(values, float(self.lines.model.cost.value), scale)


@dataclass
class Draw:
    """A search that takes its gap as a tolerance, and ends at a random commitment within it.

    The best known is sought to about `gap`. `record` then has its cost, and how the draw differs.
    """

    gap: float
    rng: np.random.Generator
    record: dict[str, float] = field(default_factory=dict)

    def __call__(self, lines: WatchedLines, deadline: Deadline) -> Outcome:
        tolerance, fleet = deadline.options.gap, lines.model.fleet
        closer = Deadline(replace(deadline.remaining(), gap=search_gap(tolerance, self.gap)))
        best = SEARCHES[chosen(lines.model, "auto")](lines, closer)
        if best.status == "time_limit":
            self.record = {"late": True}
            return best
        nearby = Nearby(lines, tolerance, closer)
        find = nearby.draw(self.rng)
        find.assign()
        lines.watch(NEARLY_FULL)
        change = fleet.p_max * (find.values[fleet.on] - nearby.best.values[fleet.on])
        self.record = {
            "best": nearby.best.cost,
            "scale": find.scale,
            "searches": nearby.searches,
            "online": float(change.sum(axis=0).mean()),
            "late": nearby.late,
        }
        return Outcome("gap_reached", find.cost, best.bound)
