"""Orders at the price: the most volume, then by priority, then pro rata; and the least flow."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.auctions.blocks.market import Allocation, BlockMarket, ones
from gridclear.auctions.blocks.supporting_prices import ROUNDING
from gridclear.solve.lexicographic import BINDING, LexicographicLP
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices

_RANK = ["period", "sign", "price", "priority"]


def share_ties(
    market: BlockMarket, orders: pd.DataFrame, allocation: Allocation, prices: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The energy accepted of each of a `IndexedCase`'s orders, and each link's flow."""
    is_in = np.append(allocation.ratio > 0, True)[orders["owner"]]
    gain = (orders["sign"] * (orders["price"] - prices[orders["node"]])).to_numpy()
    accepted = is_in * (orders["firm"] + orders["size"] * (gain > ROUNDING)).to_numpy()
    at_price = is_in & (abs(gain) <= ROUNDING) & (orders["size"] > 0).to_numpy()
    tied = orders[at_price].fillna({"priority": np.inf})
    tied = tied.assign(period=market.nodes.period[tied["node"]])
    pools = tied.sort_values("size").groupby([*_RANK, "node"])["size"].sum()
    share, flow = _shares(market, pools.reset_index(), allocation, prices)
    pool = tied.groupby([*_RANK, "node"]).ngroup()
    accepted[at_price] += share[pool] * tied["size"].to_numpy()
    return accepted, flow


def _shares(
    market: BlockMarket, pools: pd.DataFrame, allocation: Allocation, prices: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The share accepted of each pool of equal orders in one zone, and the flows."""
    steps, links, flow = market.steps, market.links, allocation.flow
    size, count = pools["size"].to_numpy(float), len(pools)
    at_price = abs(steps.price - prices[steps.node]) <= ROUNDING
    bought = np.bincount(steps.node, at_price * steps.sign * allocation.accepted, market.size)
    balance = bought + market.links.exports @ flow
    purchases = ones(pools["node"].to_numpy(int), market.size).T * pools["sign"].to_numpy(float)
    # A flow is one column ahead and one back. It stays as it is where its ends' prices differ.
    both_ways, limits = np.append(flow, -flow).clip(0), np.append(links.forward, links.backward)
    free = np.tile(abs(prices[links.start] - prices[links.end]) <= ROUNDING, 2)
    rows = sp.hstack([purchases, market.links.exports, -market.links.exports])
    lower = np.append(np.zeros(count), np.where(free, 0, both_ways))
    upper = np.append(size, np.where(free, limits, both_ways))
    if not len(lower):
        return size, flow

    def model() -> Matrices:
        return Matrices.linear(np.zeros(len(lower)), rows, (balance, balance), (lower, upper))

    # Any weights that fall with rank serve the ranks strictly in turn.
    ranked = LexicographicLP(model())
    ranked.minimise(-pools["priority"].rank(method="dense", ascending=False).to_numpy())
    lower, upper = ranked.lower, ranked.upper
    rank = pools.groupby(_RANK).ngroup().to_numpy(int)
    while len(unsettled := np.flatnonzero(lower[:count] < upper[:count])):
        stuck, energy = _least_shares(model(), unsettled, size[unsettled], rank[unsettled])
        lower[stuck] = upper[stuck] = energy.clip(0, size[stuck])
    x = LexicographicLP(model()).minimise(np.arange(len(lower)) >= count).x
    return x[:count] / size, np.subtract(*x[count:].reshape(2, -1))


def _least_shares(
    model: Matrices, pools: np.ndarray, size: np.ndarray, rank: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Raise each rank's least share as far as links allow. Returns the pools that hold it down."""
    ranks, rank = np.unique(rank, return_inverse=True)
    width, none = len(model.cost), np.zeros(len(ranks))
    least = sp.diags_array(size) @ ones(rank, len(ranks))
    rows = sp.block_array([[model.rows, None], [ones(pools, width), -least]])
    limits = np.append(model.row_lower, 0 * size), np.append(model.row_upper, np.inf * size)
    bounds = np.append(model.lower, none - np.inf), np.append(model.upper, none + np.inf)
    program = Matrices.linear(np.append(model.cost, -least.sum(axis=0)), rows, limits, bounds)
    solution = LinearProgram(program, presolve=False).solve()
    stuck = pools[solution.duals[-len(pools) :] > BINDING]
    return stuck, solution.x[stuck]
