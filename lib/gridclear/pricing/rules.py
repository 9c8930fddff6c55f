"""Pricing rules. A rule is a function from a `Market` to `Prices`."""

from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.commitment import Prices, settle
from gridclear.commitment.results import slack_price
from gridclear.pricing.hull import solve_hull
from gridclear.pricing.market import Market
from gridclear.pricing.program import only_when_on
from gridclear.solve import solve

Rule = Callable[[Market], Prices]
# Under `aic` a unit may pass its schedule by this share of the largest capacity.
ROOM = 1e-5
# A unit that sells less than this many MWh in a day cannot be repaid through prices.
NOTHING = 1e-4


def ip(market: Market) -> Prices:
    """The duals with every binary fixed (O'Neill, Sotkiewicz, Hobbs, Rothkopf and Stewart)."""
    return market.prices


def elmp(market: Market) -> Prices:
    """The duals with every binary free to lie between 0 and 1."""
    sellers, x = market._offered
    if "elmp" not in sellers.cache:
        program = sellers.program
        sellers.cache["elmp"] = program.read(program.linear(program.matrices), x)[1]
    return sellers.cache["elmp"]  # type: ignore[return-value]


def convex_hull(market: Market) -> Prices:
    """The prices of least total lost opportunity cost. `solve_hull` gives their certificate."""
    return solve_hull(market).prices


def aic(market: Market) -> Prices:
    """Average incremental cost: the duals when units can only scale their schedules down.

    A unit's fixed costs are then spread over what it sells, and not over its capacity.
    """
    sellers, x = market._offered
    program, upper = sellers.program, sellers.program.matrices.upper.copy()
    for columns in (program.on, program.switches[0]):
        upper[columns] = x[columns].round()
    shrinking = replace(program.matrices, upper=upper)
    room = ROOM * program.model.fleet.p_max.max()
    for columns in (program.output, program.reserve):
        shrinking = only_when_on(program, shrinking, columns, x[columns], room)
    return program.read(program.linear(shrinking), x)[1]


def min_make_whole(market: Market) -> Prices:
    """The rise in `ip` prices that repays every unit that sells anything, at least cost to load.

    Energy rises equally at all buses of an island, so the prices of lines stay as they were.
    """
    case, schedule, prices = market.case, market.schedule, market.prices
    island = case.network.island
    at_island = island[case.load.columns.get_indexer(case.units["bus"])]
    output, days = schedule.output.to_numpy().T, pd.get_dummies(case.days).to_numpy(float).T
    products = [output * (at_island == each)[:, None] for each in range(island.max() + 1)]
    products.append(schedule.reserve.to_numpy().T)
    # By day and unit: the MWh that it sells of each product in each period.
    sold = sp.vstack([sp.csr_array(np.hstack([p * day for p in products])) for day in days])
    sold = sold.tocsr() * case.period_hours
    owed = settle(case, schedule, prices)["make_whole"].to_numpy()
    short = (owed > 0) & (sold.sum(axis=1) > NOTHING)
    if not short.any():
        return prices
    rise = cp.Variable(sold.shape[1], bounds=[0, np.where(sold.sum(axis=0) > 0, np.inf, 0)])
    # Of rises that cost load the same, the later period's is taken.
    bought = sold.sum(axis=0) * (1 + 1e-6 * np.linspace(1, 0, rise.size))
    solve(cp.Problem(cp.Minimize(bought @ rise), [sold[short] @ rise >= owed[short]]))
    rises = rise.value.reshape(len(products), -1)
    energy = prices.energy + rises[island].T
    return replace(
        prices,
        energy=energy,
        slack=slack_price(energy, schedule.served),
        reserve=prices.reserve + rises[-1],
        ten_minute=prices.ten_minute + rises[-1],
    )


RULES: dict[str, Rule] = {
    rule.__name__: rule for rule in (ip, elmp, convex_hull, aic, min_make_whole)
}
