"""Objectives that choose among the prices that longer orders and flow-based limits leave open."""

from itertools import combinations

import numpy as np
import scipy.sparse as sp

from gridclear.auctions.blocks.market import BlockMarket
from gridclear.auctions.links import ones
from gridclear.solve.matrix import Matrices


def with_penalties(model: Matrices, market: BlockMarket) -> tuple[Matrices, np.ndarray, np.ndarray]:
    """A model whose first variables are the prices, with more variables, and two costs on those.

    The first is how far prices pass the floor and the cap. The second is the sum of the
    differences between any two prices of one mean, which is least when they are most even.
    """
    means, width = market.links.shares, len(model.cost)
    means = sp.csc_array((market.size, 0)) if means is None else means
    pairs = {
        pair
        for nodes in np.split(means.indices, means.indptr[1:-1])
        for pair in combinations(sorted(nodes), 2)
    }
    first, second = np.array(sorted(pairs), int).reshape(-1, 2).T
    price, difference = sp.eye_array(market.size, width), ones(first, width) - ones(second, width)
    # Each new variable is at least 0, and at least one expression's excess over its limit.
    excess = sp.vstack([price, -price, difference, -difference])
    (floor, cap), count = market.price_limits, excess.shape[0]
    counts = [market.size, market.size, 2 * len(pairs)]
    rows = sp.block_array([[model.rows, None], [excess, -sp.eye_array(count)]])
    limits = (
        np.append(model.row_lower, np.full(count, -np.inf)),
        np.append(model.row_upper, np.repeat([cap, -floor, 0], counts)),
    )
    bounds = np.pad(model.lower, (0, count)), np.append(model.upper, np.full(count, np.inf))
    beyond_limits, uneven = (np.repeat(c, [width, *counts]) for c in ([0, 1, 1, 0], [0, 0, 0, 1]))
    return Matrices.linear(np.zeros(width + count), rows, limits, bounds), beyond_limits, uneven
