"""The LP relaxation: the greatest welfare, when a block's ratio may be anything within bounds."""

from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
import scipy.sparse as sp

from gridclear.auctions.blocks.market import Allocation, BlockMarket, at_most
from gridclear.auctions.blocks.sifting import InactiveOrders
from gridclear.auctions.links import ones
from gridclear.errors import InfeasibleError
from gridclear.solve.lexicographic import LexicographicLP
from gridclear.solve.linear import LinearProgram, Solution
from gridclear.solve.matrix import Matrices

# A ratio this close to 0, to its minimum or to 1 is rounded to it.
EXACT = 1e-9


def welfare_model(market: BlockMarket) -> Matrices:
    """Minimise minus welfare. Variables: ratios, steps and flows. The balances come first."""
    steps, links, blocks = market.steps, market.links, market.blocks
    count, owned = len(steps.size), np.flatnonzero(steps.owner >= 0)
    purchases = sp.csc_array((steps.sign, (steps.node, np.arange(count))), (market.size, count))
    room = sp.diags_array(steps.size[owned]) @ ones(steps.owner[owned], market.count)
    ratio_constraints, most = market.ratio_constraints
    rows = sp.block_array(
        [
            [blocks.profile.T, purchases, market.links.exports],
            [-room, ones(owned, count), None],
            [ratio_constraints, None, None],
            [at_most(blocks.identical_to), None, None],
        ]
    )
    upper = np.concatenate([-market.nodes.bought, np.zeros(len(owned)), most])
    upper = np.pad(upper, (0, rows.shape[0] - len(upper)))
    if links.domain:
        rows = sp.vstack([rows, _on_flows(market, links.domain.loading)])
        upper = np.append(upper, links.domain.ram)
    lower = np.where(np.arange(len(upper)) < market.size, upper, -np.inf)
    cost = -np.concatenate([blocks.value, steps.sign * steps.price, np.zeros(len(links.start))])
    bounds = (
        np.append(np.zeros(market.count + count), -links.backward),
        np.concatenate([np.ones(market.count), steps.size, links.forward]),
    )
    return Matrices.linear(cost, rows, (lower, upper), bounds)


def _on_flows(market: BlockMarket, loading: sp.csr_array) -> sp.csr_array:
    before = sp.csr_array((loading.shape[0], market.count + len(market.steps.size)))
    return sp.hstack([before, loading], format="csr")


def _ratios(market: BlockMarket, x: np.ndarray) -> np.ndarray:
    ratio = x[: market.count]
    for limit in (market.blocks.least, 1.0, 0.0):
        ratio = np.where(abs(ratio - limit) <= EXACT, limit, ratio)
    return ratio


def _allocation(market: BlockMarket, x: np.ndarray, welfare: float) -> Allocation:
    ends = np.cumsum([market.count, len(market.steps.size), len(market.links.start)])
    _, accepted, flow, _ = np.split(x, ends)
    return Allocation(_ratios(market, x), accepted, flow, welfare)


def tied_ends(market: BlockMarket, allocation: Allocation) -> list[Allocation]:
    """Equally good allocations of the same blocks, with other shares of a family's group."""
    blocks, is_in = market.blocks, allocation.ratio > 0
    in_family = (blocks.parent >= 0) | np.isin(np.arange(market.count), blocks.parent[is_in])
    groups, members = np.unique(blocks.group[is_in & (blocks.group >= 0)], return_counts=True)
    sharing = is_in & in_family & np.isin(blocks.group, groups[members > 1])
    if not sharing.any():
        return []
    model = welfare_model(market)
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[: market.count], upper[: market.count] = blocks.least * is_in, is_in
    ends = []
    for block, way in product(np.flatnonzero(sharing), (1, -1)):
        program = LexicographicLP(replace(model, lower=lower, upper=upper))
        program.minimise(model.cost)
        x = program.minimise(way * (np.arange(market.count) == block)).x
        if abs(x[block] - allocation.ratio[block]) > EXACT:
            ends.append(_allocation(market, x, allocation.welfare))
    return ends


class Optimum:
    """A solution of the program. Its parts are fetched only when they are asked for."""

    def __init__(self, inactive: InactiveOrders, solution: Solution):
        self._inactive, self._solution, self._admitted = inactive, solution, inactive.admitted
        self._core = inactive.core
        self.welfare = self._core.settled - solution.value
        self.prices = -solution.duals[: self._core.size]

    @cached_property
    def ratio(self) -> np.ndarray:
        return _ratios(self._core, self._solution.x)

    @cached_property
    def allocation(self) -> Allocation:
        x = self._solution.x
        core = _allocation(self._core, x, self.welfare)
        return replace(core, accepted=self._inactive.accepted(core.accepted, x, self._admitted))

    @property
    def gain(self) -> np.ndarray:
        """Each block's reduced cost: what a higher ratio would add to welfare at these prices."""
        return -self._solution.reduced[: self._core.count]

    @cached_property
    def fractional(self) -> np.ndarray:
        """The blocks that are accepted for less than their least ratio."""
        return np.flatnonzero((self.ratio > 0) & (self.ratio < self._core.blocks.least))


class WelfareProgram:
    """The relaxation, kept in the solver to be solved repeatedly with new bounds on the ratios.

    It is quickest when the prices stay close to those that it is built `around`. A flow-based
    limit is added only once a solution violates it.
    """

    def __init__(self, market: BlockMarket, around: np.ndarray):
        self.market, self._inactive = market, InactiveOrders(market, around)
        core, self._domain = self._inactive.core, market.links.domain
        if self._domain:
            self._limits = _on_flows(core, self._domain.loading)
            self._waiting = np.ones(len(self._domain.ram), dtype=bool)
            core = replace(core, links=replace(core.links, domain=None))
        self._program = LinearProgram(welfare_model(core), presolve=False, recheck_infeasible=False)
        self._inactive.attach(self._program)

    def solve(self, least: np.ndarray, most: np.ndarray) -> Optimum | None:
        """None if no allocation has such ratios."""
        self._program.set_bounds(least.astype(float), most.astype(float))
        try:
            while True:
                optimum = Optimum(self._inactive, solution := self._program.solve())
                if not (
                    self._add_broken_limits(solution)
                    or self._inactive.admit(self._program, optimum.prices)
                ):
                    return optimum
        except InfeasibleError:
            return None

    def _add_broken_limits(self, solution: Solution) -> bool:
        """Add each period's most overloaded limit. False if there is none."""
        if not (domain := self._domain):
            return False
        excess = self._limits @ solution.x[: self._limits.shape[1]] - domain.ram
        if not len(broken := np.flatnonzero(self._waiting & (excess > EXACT))):
            return False
        broken = broken[np.argsort(-excess[broken], kind="stable")]
        worst = broken[np.unique(domain.node[broken], return_index=True)[1]]
        self._program.add_sparse_rows(
            self._limits[worst], np.full(len(worst), -np.inf), domain.ram[worst]
        )
        self._waiting[worst] = False
        return True


def relaxed_prices(market: BlockMarket) -> np.ndarray:
    """The prices if every block could be accepted in any part."""
    return -LinearProgram(welfare_model(market), presolve=False).solve().duals[: market.size]
