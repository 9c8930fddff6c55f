"""`improved`: let the output move as the reservations are rounded to integers.

The paper suggests redistributing output, and leaves it undone. Here the linear program does it.
One fractional reservation at a time is held to its floor or its ceiling, and the program moves
the output and the other reservations to suit. The side not taken is kept, and the most promising
is tried next. This is branch and bound with a small budget, and so not a proof of optimality.
"""

import heapq
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from gridclear.errors import InfeasibleError
from gridclear.survivable.cuts import cut_rows, shield_rows
from gridclear.survivable.heuristic import fractional
from gridclear.survivable.market import Plan, ceiling, floor
from gridclear.survivable.outages import Outages
from gridclear.survivable.relaxation import Finder, Relaxation

BUDGET = 1000
# A branch that cannot save this fraction of the cost is not searched.
WORTH_SAVING = 5e-5


def redistribute(relaxation: Relaxation, outages: Outages, plan: Plan) -> Plan:
    """The cheapest output within a feasible plan's reservations."""
    fixed = np.append(plan.reserved, plan.reserved.sum())
    relaxation.bound(fixed, fixed)
    try:
        moved = Plan(relaxation.solve(outages.line_rows).output, plan.reserved)
    except InfeasibleError:  # the plan is feasible only within our tolerance, not the solver's
        return plan
    return min(plan, moved, key=outages.market.cost)


class Branch(NamedTuple):
    """Bounds on each reservation and on their total, reached by moving `row` by `step`."""

    bound: float
    order: int
    lower: np.ndarray
    upper: np.ndarray
    row: int = 0
    step: float = 0.0


class Splitter:
    """Splits on the reservation that has cost most to move, both ways: pseudocost branching."""

    def __init__(self, price: np.ndarray):
        self._gain = np.tile(np.append(abs(price), 0.0), (2, 1))  # until tried, its own price
        self._tries, self._order = np.zeros_like(self._gain), count(1)

    def learn(self, branch: Branch, value: float) -> None:
        if branch.step:
            at = int(branch.step > 0), branch.row
            self._tries[at] += 1
            gain = max(value - branch.bound, 0) / abs(branch.step)
            self._gain[at] += (gain - self._gain[at]) / self._tries[at]

    def split(self, branch: Branch, reserved: np.ndarray, value: float) -> list[Branch]:
        """The two sides, the more promising first. A fractional total is split before the rest."""
        amounts = np.append(reserved, reserved.sum())
        down, up = floor(amounts) - amounts, ceiling(amounts) - amounts
        expected = self._gain * [-down, up] + 1e-4
        score = np.append(expected.prod(axis=0)[:-1], np.inf)
        row = int(np.where(fractional(amounts), score, -1).argmax())
        raised, lowered = branch.lower.copy(), branch.upper.copy()
        raised[row], lowered[row] = ceiling(amounts[row]), floor(amounts[row])
        sides = [
            Branch(value, next(self._order), branch.lower, lowered, row, down[row]),
            Branch(value, next(self._order), raised, branch.upper, row, up[row]),
        ]
        return sides if expected[0, row] < expected[1, row] else sides[::-1]


def search(
    relaxation: Relaxation, outages: Outages, best: Plan, bound: float
) -> tuple[Plan, float]:
    """A plan no more expensive than `best`, and a lower bound no weaker than `bound`."""
    market = outages.market
    cost, most = market.cost(best), np.append(market.capacity, market.capacity.sum())
    cuts = (partial(family, market) for family in (shield_rows, cut_rows))
    finders: tuple[Finder, ...] = (outages.line_rows, *cuts, outages.supplier_rows)
    splitter, unexplored = Splitter(market.reservation_price), np.inf
    waiting: list[Branch] = []
    dive = [Branch(bound, 0, np.zeros_like(most), most)]
    for _ in range(BUDGET):
        cutoff = cost - WORTH_SAVING * abs(cost)
        if not dive and (not waiting or waiting[0].bound >= cutoff):
            break
        branch = dive.pop() if dive else heapq.heappop(waiting)
        relaxation.bound(branch.lower, branch.upper)
        try:
            plan = relaxation.solve(*finders, cutoff=cutoff)
        except InfeasibleError:
            continue
        splitter.learn(branch, relaxation.value)
        if relaxation.value >= cutoff:
            unexplored = min(unexplored, relaxation.value)
        elif fractional(plan.reserved).any():
            first, second = splitter.split(branch, plan.reserved, relaxation.value)
            dive.append(first)
            heapq.heappush(waiting, second)
        else:
            best = Plan(plan.output, np.round(plan.reserved))
            cost = market.cost(best)
    return best, max(bound, min(cost, unexplored, *(branch.bound for branch in waiting + dive)))
