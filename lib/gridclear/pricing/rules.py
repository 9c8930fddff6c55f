"""Pricing rules. A rule is a function from a `Market` to `Prices`."""

from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.commitment import Prices
from gridclear.commitment.settlement import Settlement
from gridclear.pricing.hull import solve_hull
from gridclear.pricing.market import Market, MarketLike, as_market
from gridclear.results.schedule import Activity
from gridclear.solve import solve

Rule = Callable[[Market], Prices]
# Under `aic` a unit may pass its schedule by this share of the largest capacity.
ROOM = 1e-5
# A unit that sells less than this many MWh in a day cannot be repaid through prices.
NOTHING = 1e-4


def ip(market: MarketLike) -> Prices:
    """The duals with every binary fixed (O'Neill, Sotkiewicz, Hobbs, Rothkopf and Stewart)."""
    return as_market(market).prices


def elmp(market: MarketLike) -> Prices:
    """The duals with every binary free to lie between 0 and 1."""
    sellers, x = as_market(market)._offered
    if "elmp" not in sellers.cache:
        program = sellers.program
        sellers.cache["elmp"] = program.read(program.relaxed(), x)[1]
    return sellers.cache["elmp"]  # type: ignore[return-value]


def convex_hull(market: MarketLike) -> Prices:
    """The prices of least total lost opportunity cost. `solve_hull` gives their certificate."""
    return solve_hull(market).prices


def aic(market: MarketLike) -> Prices:
    """Average incremental cost: the duals when units can only scale their schedules down.

    A unit's fixed costs are then spread over what it sells, and not over its capacity.
    """
    sellers, x = as_market(market)._offered
    program, model = sellers.program, sellers.program.model
    program.assign(x)
    room = ROOM * model.fleet.p_max.max()
    limits = [row for each in (model.fleet, *model.others) for row in each.scaled_down(room)]
    return program.read(program.linear(program.matrices.extended(limits)), x)[1]


def min_make_whole(market: MarketLike) -> Prices:
    """The rise in `ip` prices that repays every unit that sells anything, at least cost to buyers.

    Energy rises equally at all buses of an island, so the prices of lines stay as they were.
    """
    market = as_market(market)
    case, schedule, prices = market.case, market.schedule, market.prices
    islands, settlement = market.model.grid.islands, Settlement(case, schedule, prices)
    accounts = settlement.accounts
    first, *rest = (_sales(market, done, accounts.index) for done in settlement.selling)
    sold = sum(rest, first)
    owed = accounts["make_whole"].to_numpy()
    short = (owed > 0) & (sold.sum(axis=1) > NOTHING)
    if not short.any():
        return prices
    bought = sold.maximum(0).sum(axis=0)
    rise = cp.Variable(sold.shape[1], bounds=[0, np.where(bought > 0, np.inf, 0)])
    # Of rises that cost the same, the later period's is taken.
    bought *= 1 + 1e-6 * np.linspace(1, 0, rise.size)
    solve(cp.Problem(cp.Minimize(bought @ rise), [sold[short] @ rise >= owed[short]]))
    energy = prices.energy + rise.value[islands.number].T
    reserves = {
        name: t.add(rise.value[islands.count :], axis=0) for name, t in prices.reserves.items()
    }
    return replace(prices, energy=energy, reserves=reserves)


def _sales(market: Market, done: Activity, accounts: pd.MultiIndex) -> sp.csr_array:
    """By day and seller, the MWh sold: of energy on each island and period, and of reserve."""
    case, islands, count = market.case, market.model.grid.islands, len(market.case.periods)
    rows = accounts.get_indexer(pd.MultiIndex.from_product([case.days, done.names]))
    island = islands.number[case.load.columns.get_indexer(done.buses)].T.ravel()
    period = islands.count + np.repeat(np.arange(count), len(done.names))
    amounts = case.period_hours * np.append(done.injection, done.reserve)
    places = np.tile(rows, 2), np.append(island, period)
    return sp.csr_array((amounts, places), (len(accounts), islands.count + count))


RULES: dict[str, Rule] = {
    rule.__name__: rule for rule in (ip, elmp, convex_hull, aic, min_make_whole)
}
