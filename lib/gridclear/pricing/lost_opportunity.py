"""Lost opportunity cost: what each party would gain if it could choose freely at the prices."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gridclear.commitment import Prices
from gridclear.commitment.settlement import Settlement
from gridclear.commitment.solution import read_schedule
from gridclear.pricing.market import Market
from gridclear.pricing.subproblems import LagrangianSubproblems

NEGATIVE = -1e-7


def lost_opportunity(market: Market, prices: Prices) -> tuple[pd.Series, dict[str, float]]:
    """The gain of each seller, of the `network`, and of buyers of `reserves` and `requirements`.

    Where it may be shed, `load` has one too. Together they are the schedule's cost less the
    Lagrangian dual at these prices.
    """
    sellers, x = market._offered
    duals, model = sellers.duals(prices), sellers.program.model
    net_cost, convex = sellers.net_cost(duals), sellers.subproblems.part < 0
    best = np.where(convex, x, sellers.subproblems.best(net_cost))
    best = sellers.made_exact(best, duals)
    rest, endless = np.ones(len(x), dtype=bool), []

    def respond(columns: np.ndarray, best_of: Any = sellers.best) -> bool:
        """Put the best response of these columns in `best`. False if their profit has no limit."""
        if (found := best_of(duals, columns & rest & convex)) is not None:
            best[columns & rest & convex] = found
        rest[columns] = False
        return found is not None

    def gain(columns: np.ndarray, best_of: Any = sellers.best) -> float:
        columns = columns & rest
        bounded = respond(columns, best_of)
        return float(net_cost[columns] @ (x - best)[columns]) if bounded else np.inf

    for each in model.components.values():
        if each.account == "energy_revenue" and not respond(sellers.columns_of(each)):
            endless += list(each.members)
    by_sellers = _profits(sellers, best, prices) - _profits(sellers, x, prices)
    by_sellers[endless] = np.inf
    by_others = {"network": gain(sellers.network_columns(), partial(sellers.best_flows, x=x))}
    by_others["reserves"] = _unused(sellers, x, duals, ~sellers.is_added)
    if demand := model.reserves.demand:
        by_others["reserves"] += gain(sellers.columns_with(demand.variables))
    if model.shed_penalty is not None:
        by_others["load"] = gain(sellers.columns_of(model.demand))
    if model.additions and model.additions.requirements:
        by_others["requirements"] = gain(rest) + _unused(sellers, x, duals, sellers.is_added)
    return by_sellers, by_others


def _profits(sellers: LagrangianSubproblems, point: np.ndarray, prices: Prices) -> pd.Series:
    """A permit that is free of charge still counts at its price, as it could be sold."""
    program = sellers.program
    program.assign(point)
    schedule = read_schedule(program.model)
    schedule = replace(schedule, positions=schedule.positions.assign(charged=True))
    offered = program.unit_costs(point).T
    accounts = Settlement(program.case, schedule, prices, offered=offered).by_seller()
    return accounts["revenue"] - accounts["cost"]


def _unused(
    sellers: LagrangianSubproblems, x: np.ndarray, duals: np.ndarray, rows: np.ndarray
) -> float:
    """What the buyer of some requirements pays for the amount beyond its need."""
    rows = rows & sellers.is_inequality
    if (duals[rows] < NEGATIVE).any():  # it would buy without end
        return np.inf
    return float((duals * (sellers.supply @ x - sellers.demand))[rows].sum())
