"""Orders at their zone's price: the most volume, then by priority, then pro rata across zones."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gridclear.auctions.links import Links
from gridclear.auctions.prices import ROUNDING
from gridclear.solve.lexicographic import BINDING, LexicographicLP
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices


@dataclass(frozen=True)
class TiedOrders:
    """`sign` is 1 for a bid and -1 for an offer. `size` is the MWh above the order's minimum.

    An order that is `abroad` stands for a neighbour's market, and trades as little as it can.
    """

    period: np.ndarray
    node: np.ndarray
    sign: np.ndarray
    price: np.ndarray
    priority: np.ndarray
    size: np.ndarray
    abroad: np.ndarray


def share_ties(
    tied: TiedOrders,
    bought: np.ndarray,
    links: Links,
    flow: np.ndarray,
    prices: np.ndarray,
    shadow: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The MWh accepted of each tied order, and the least flows that carry the outcome.

    It starts from any outcome that the `prices` support: the links' `flow`, and the net MWh that
    the tied orders have `bought` at each node. Orders of one rank in one zone act as one pool.
    A flow-based limit that has a `shadow` price keeps its flow.
    """
    keys = np.column_stack(
        [tied.period, tied.sign, tied.price, tied.priority, tied.abroad, tied.node]
    )
    pools, pool = np.unique(keys, axis=0, return_inverse=True)
    _, sign, _, priority, abroad, node = pools.T
    rank = np.unique(pools[:, :-1], axis=0, return_inverse=True)[1]
    by_size = np.argsort(tied.size)  # so that no sum depends on the order of the file's rows
    size, count = np.bincount(pool[by_size], tied.size[by_size]).astype(float), len(pools)

    # Each flow is a variable for each direction. It stays as it is where its ends' prices differ.
    both_ways, (least, most) = np.append(flow, -flow).clip(0), links.one_way_bounds
    spread = links.exports.T @ prices + (links.domain.loading.T @ shadow if links.domain else 0)
    free = np.tile((abs(spread) <= ROUNDING) | ~links.ordinary, 2)
    lower = np.append(np.zeros(count), np.where(free, least, both_ways))
    upper = np.append(size, np.where(free, most, both_ways))
    if not len(lower):
        return tied.size, flow
    purchases = sp.csc_array((sign, (node.astype(int), np.arange(count))), (links.nodes, count))
    balances = sp.hstack([purchases, links.exports, -links.exports], format="csc")
    limits = (bought + links.exports @ flow,) * 2
    if domain := links.domain:
        loading, none = domain.loading, sp.csr_array((len(domain.ram), count))
        balances = sp.vstack([balances, sp.hstack([none, loading, -loading])], format="csc")
        now, is_priced = loading @ flow, np.asarray(shadow) > 0
        limits = (
            np.append(limits[0], np.where(is_priced, now, -np.inf)),
            np.append(limits[1], np.where(is_priced, now, np.maximum(now, domain.ram))),
        )

    def model() -> Matrices:
        return Matrices.linear(np.zeros(len(lower)), balances, limits, (lower, upper))

    # Any weights that fall with priority serve the priorities strictly in turn. Under flow-based
    # limits that holds only within a zone.
    by_priority = LexicographicLP(model())
    by_priority.minimise((abroad - 1) * (1 + np.unique(-priority, return_inverse=True)[1]))
    if abroad.any():
        by_priority.minimise(abroad)
    lower, upper = by_priority.lower, by_priority.upper
    limits = by_priority.row_lower, by_priority.row_upper
    while len(unsettled := np.flatnonzero(lower[:count] < upper[:count])):
        limited, energy = _max_min_shares(model(), unsettled, size[unsettled], rank[unsettled])
        lower[limited] = upper[limited] = energy.clip(0, size[limited])
    x = LexicographicLP(model()).minimise(np.arange(len(lower)) >= count).x
    return (x[:count] / size)[pool] * tied.size, np.subtract(*x[count:].reshape(2, -1))


def _max_min_shares(
    model: Matrices, pools: np.ndarray, size: np.ndarray, rank: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Raise each rank's least share as far as links allow. Returns the pools that limit it."""
    ranks, rank = np.unique(rank, return_inverse=True)
    width, each, none = len(model.cost), np.arange(len(pools)), np.zeros(len(ranks))
    accepted = sp.csr_array((np.ones(len(pools)), (each, pools)), (len(pools), width))
    least = sp.csr_array((size, (each, rank)), (len(pools), len(ranks)))
    constraints = sp.block_array([[model.rows, None], [accepted, -least]])
    limits = np.append(model.row_lower, 0 * size), np.append(model.row_upper, np.inf * size)
    bounds = np.append(model.lower, none - np.inf), np.append(model.upper, none + np.inf)
    cost = np.append(model.cost, -least.sum(axis=0))
    program = Matrices.linear(cost, constraints, limits, bounds)
    solution = LinearProgram(program, presolve=False).solve()
    limited = pools[solution.duals[-len(pools) :] > BINDING]
    return limited, solution.x[limited]
