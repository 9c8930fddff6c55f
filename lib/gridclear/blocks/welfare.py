"""The linear program of greatest welfare, in which a lump's ratio may be anything within bounds."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import scipy.sparse as sp

from gridclear.blocks.faces import RankedProgram
from gridclear.blocks.market import Allocation, Market, at_most, ones
from gridclear.errors import InfeasibleError
from gridclear.solve.linear import LinearProgram, Solution
from gridclear.solve.matrix import Matrices

# A ratio this close to 0 or to its least is there.
EXACT = 1e-9


def welfare_model(market: Market) -> Matrices:
    """Minimise minus welfare. Columns: ratios, steps and flows. The first rows are balances."""
    steps, links, lumps = market.steps, market.links, market.lumps
    count, owned = len(steps.size), np.flatnonzero(steps.owner >= 0)
    purchases = sp.csc_array((steps.sign, (steps.node, np.arange(count))), (market.size, count))
    room = sp.diags_array(steps.size[owned]) @ ones(steps.owner[owned], market.count)
    ratio_rows, most = market.ratio_rows
    rows = sp.block_array(
        [
            [lumps.profile.T, purchases, market.exports],
            [-room, ones(owned, count), None],
            [ratio_rows, None, None],
            [at_most(lumps.twin), None, None],
        ]
    )
    upper = np.concatenate([-market.nodes.bought, np.zeros(len(owned)), most])
    upper = np.pad(upper, (0, rows.shape[0] - len(upper)))
    lower = np.where(np.arange(len(upper)) < market.size, upper, -np.inf)
    cost = -np.concatenate([lumps.value, steps.sign * steps.price, np.zeros(len(links.start))])
    bounds = (
        np.append(np.zeros(market.count + count), -links.backward),
        np.concatenate([np.ones(market.count), steps.size, links.forward]),
    )
    return Matrices.linear(cost, rows, (lower, upper), bounds)


def allocation_of(market: Market, x: np.ndarray, welfare: float) -> Allocation:
    ratio, accepted, flow = np.split(x, [market.count, market.count + len(market.steps.size)])
    for limit in (market.lumps.least, 1.0, 0.0):
        ratio = np.where(abs(ratio - limit) <= EXACT, limit, ratio)
    return Allocation(ratio, accepted, flow, welfare)


def tied_ends(market: Market, allocation: Allocation) -> list[Allocation]:
    """Allocations as good, with the same lumps in, that share a group with a family otherwise."""
    lumps, is_in = market.lumps, allocation.ratio > 0
    has_kin = (lumps.parent >= 0) | np.isin(np.arange(market.count), lumps.parent[is_in])
    groups, members = np.unique(lumps.group[is_in & (lumps.group >= 0)], return_counts=True)
    sharing = is_in & has_kin & np.isin(lumps.group, groups[members > 1])
    if not sharing.any():
        return []
    model = welfare_model(market)
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[: market.count], upper[: market.count] = lumps.least * is_in, is_in
    ends = []
    for lump, way in product(np.flatnonzero(sharing), (1, -1)):
        program = RankedProgram(replace(model, lower=lower, upper=upper))
        program.minimise(model.cost)
        x = program.minimise(way * (np.arange(market.count) == lump)).x
        if abs(x[lump] - allocation.ratio[lump]) > EXACT:
            ends.append(allocation_of(market, x, allocation.welfare))
    return ends


@dataclass(frozen=True)
class Optimum:
    """A solution of the program. Its parts are fetched only when they are asked for."""

    market: Market
    solution: Solution

    @property
    def welfare(self) -> float:
        return self.market.settled - self.solution.value

    @cached_property
    def allocation(self) -> Allocation:
        return allocation_of(self.market, self.solution.x, self.welfare)

    @property
    def ratio(self) -> np.ndarray:
        return self.allocation.ratio

    @property
    def prices(self) -> np.ndarray:
        return -self.solution.duals[: self.market.size]

    @property
    def gain(self) -> np.ndarray:
        """What a higher ratio would add to welfare at these prices, for each lump."""
        return -self.solution.reduced[: self.market.count]

    @cached_property
    def short(self) -> np.ndarray:
        """The lumps that are accepted for less than their least ratio."""
        return np.flatnonzero((self.ratio > 0) & (self.ratio < self.market.lumps.least))


class WelfareProgram:
    """Kept in the solver, to be solved again and again with other bounds on the ratios."""

    def __init__(self, market: Market):
        self.market = market
        self._program = LinearProgram(welfare_model(market), presolve=False, wary=False)

    def solve(self, least: np.ndarray, most: np.ndarray) -> Optimum | None:
        """None if no allocation has such ratios."""
        self._program.set_bounds(least.astype(float), most.astype(float))
        try:
            return Optimum(self.market, self._program.solve())
        except InfeasibleError:
            return None
