"""Pricing rules. A rule is a function from a `Market` to `Prices`."""

from collections.abc import Callable
from dataclasses import replace

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.cases.case import copied
from gridclear.commitment import Prices
from gridclear.commitment.settlement import Settlement
from gridclear.errors import TimeLimitError
from gridclear.model.grid import Areas
from gridclear.pricing.hull import PROVEN, relaxation_prices, solve_hull
from gridclear.pricing.market import Market, MarketLike, as_market
from gridclear.solve import solve

Rule = Callable[[Market], Prices]
# Under `aic` a unit may exceed its schedule by this share of the largest capacity.
ROOM = 1e-5
# A unit that sells less than this many MWh in a day cannot be repaid through prices.
NOTHING = 1e-4
# With more on/off decisions, the relaxation is decomposed, as one linear program is too slow.
MANY_STATES = 10_000


def ip(market: MarketLike) -> Prices:
    """The duals with every binary fixed (O'Neill, Sotkiewicz, Hobbs, Rothkopf and Stewart)."""
    return as_market(market).prices


def elmp(market: MarketLike) -> Prices:
    """The duals with every binary free to lie between 0 and 1.

    The relaxation is that of gridclear's tight formulation, without its implied cuts. Above 10,000
    on/off decisions it is solved by column generation, and prices that are not unique then need not
    be those of least magnitude.
    """
    sellers, x = as_market(market)._offered
    if "elmp" not in sellers.cache:
        program = sellers.program
        sellers.cache["elmp"] = (
            relaxation_prices(sellers, x)
            if program.model.fleet.choices > MANY_STATES
            else program.read(program.linear(program.matrices), x)[1]
        )
    return copied(sellers.cache["elmp"])


def convex_hull(market: MarketLike) -> Prices:
    """The prices of least total lost opportunity cost. `solve_hull` gives their certificate.

    Raises an error if the search stops at a relative gap above 1e-6.
    """
    if (hull := solve_hull(market)).gap > PROVEN:
        raise TimeLimitError(
            f"The search for convex hull prices stopped at a gap of {hull.gap:.2g}, so they are "
            "not proven. Raise time_limit, or take the best that were found from solve_hull."
        )
    return hull.prices


def aic(market: MarketLike) -> Prices:
    """Average incremental cost: the duals when units can only scale their schedules down.

    A unit's fixed costs are then spread over what it sells, and not over its capacity.

    In this relaxation no unit is on, or starts, more than scheduled. Output and reserve are at most
    their scheduled values times `on`, plus 1e-5 of the largest capacity. The prices repay only
    avoidable costs, so a unit that stays on to escape a shut-down cost can still lose money. A
    store can be left with a lost opportunity cost.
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

    The price of reserve may rise too. No price repays a unit that sells nothing, and a store can be
    left with a lost opportunity cost.
    """
    market = as_market(market)
    prices, islands = market.prices, market.model.grid.islands
    settlement = market._settled(prices)
    served = _requirements_served(market)
    sold, owed = _sales(settlement, islands, served), settlement.accounts["make_whole"].to_numpy()
    short = (owed > 0) & (sold.sum(axis=1) > NOTHING)
    if not short.any():
        return prices
    bought = sold.maximum(0).sum(axis=0)
    rise = cp.Variable(sold.shape[1], bounds=[0, np.where(bought > 0, np.inf, 0)])
    # Of rises that cost the same, the later period's is taken.
    bought *= 1 + 1e-6 * np.linspace(1, 0, rise.size)
    solve(cp.Problem(cp.Minimize(bought @ rise), [sold[short] @ rise >= owed[short]]))
    energy = prices.energy + rise.value[islands.number].T
    per_period = rise.value[islands.count :, None]
    reserves = {name: t + per_period * served.get(name, 1) for name, t in prices.reserves.items()}
    return replace(prices, energy=energy, reserves=reserves)


def _requirements_served(market: Market) -> dict[str, np.ndarray]:
    """For each reserve product, by period and bus, how many demands it serves. Each rises alike."""
    demand, shape = market._program.model.reserves.demand, market.prices.energy.shape[::-1]
    return {
        p: demand.pays(p).sum(axis=1).reshape(shape).T for p in market.schedule.products if demand
    }


def _sales(settlement: Settlement, islands: Areas, served: dict[str, np.ndarray]) -> sp.csr_array:
    """By day and seller, the MWh sold: of energy on each island and period, and of reserve."""
    (day, days), count = settlement.case.days.factorize(), len(settlement.sellers)
    sales = []
    for part in (part for part in settlement.payments if part.kind != "requirement"):
        bus, quantity = settlement.buses.get_indexer(part.location), part.quantity
        place = islands.number[bus, part.period]
        if part.kind == "reserve":
            place = islands.count + part.period
            quantity = quantity * (served[part.product][part.period, bus] if served else 1)
        seller = part.party < count
        sales.append(
            [each[seller] for each in (quantity, day[part.period] * count + part.party, place)]
        )
    amounts, *places = map(np.concatenate, zip(*sales, strict=True))
    return sp.csr_array((amounts, places), (len(days) * count, islands.count + len(day)))


RULES: dict[str, Rule] = {
    rule.__name__: rule for rule in (ip, elmp, convex_hull, aic, min_make_whole)
}
