"""Muratore's auction in cvxpy, without the network constraints, which `outages` adds lazily."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.survivable.market import Market, Plan, ceiling

Constraints = dict[str, cp.Constraint]
# A solver has no strict inequality, so x - 1 < f is written with this many MW to spare.
STRICTLY = 1e-4


@dataclass(frozen=True)
class Model:
    """The variables, costs and named constraints of one period, without the network's limits.

    `output` and `reserved` have the MW of each row of `suppliers`. `reserved` is the paper's
    x in a day-ahead row and its y in a reserve row, and `total` is their sum.
    """

    suppliers: pd.DataFrame
    output: cp.Variable
    reserved: cp.Variable
    total: cp.Variable
    energy_cost: cp.Expression
    reservation_cost: cp.Expression
    constraints: Constraints

    @property
    def cost(self) -> cp.Expression:
        return self.energy_cost + self.reservation_cost

    def plan(self) -> Plan:
        return Plan(np.maximum(self.output.value, 0), np.round(self.reserved.value) + 0.0)


def meet_demand(market: Market, output: cp.Variable) -> Constraints:
    """(19), in each island."""
    islands = market.network.islands
    return {"balance": islands @ market.at_bus @ output == islands @ market.load}


def survive(
    market: Market, output: cp.Variable, reserved: cp.Variable, total: cp.Variable
) -> Constraints:
    """(20) to (22): what still flows, and what is still reserved, when any one plant is lost."""
    lost = market.plants[market.losable]
    return {
        "shield": market.demand - lost @ output >= market.shield(reserved),
        "cover": total - lost @ reserved >= ceiling(market.demand),
        "margin": total >= market.requirement,
    }


def reserve(
    market: Market, output: cp.Variable, reserved: cp.Variable, total: cp.Variable
) -> Constraints:
    """(18) and (23). A plant in both markets has its capacity only once."""
    return {
        "total": total == cp.sum(reserved),
        "availability": output <= reserved,
        "plant_capacity": market.plants @ reserved <= market.plant_capacity,
    }


def minimum_load(market: Market, name: str, amount: cp.Variable) -> Constraints:
    """An output or a reservation is either zero or at least the supplier's minimum load."""
    rows = np.flatnonzero(market.min_load)
    if not len(rows):
        return {}
    chosen = cp.Variable(len(rows), boolean=True)
    return {
        f"least_{name}": amount[rows] >= cp.multiply(market.min_load[rows], chosen),
        f"most_{name}": amount[rows] <= cp.multiply(market.nameplate[rows], chosen),
    }


def flexibility(market: Market, output: cp.Variable, reserved: cp.Variable) -> Constraints:
    """x = ⌈f⌉ for an inflexible supplier, and x ≤ ⌊f + r⌋ for one with a headroom r."""
    room = np.minimum(market.headroom, np.where(market.inflexible, 1 - STRICTLY, np.inf))
    rows = np.flatnonzero(np.isfinite(room))
    return {"flexibility": reserved[rows] - output[rows] <= room[rows]} if len(rows) else {}


def reserve_types(market: Market, reserved: cp.Variable) -> Constraints:
    """Each type's requirement, fastest first. Spare reserve of a faster type counts for it."""
    types = market.case.reserve_types
    if types.empty:
        return {}
    of_type = types[["type"]].to_numpy() == market.case.suppliers["reserve_type"].to_numpy()
    needed = ceiling(types["requirement"].to_numpy(float).cumsum())
    return {"reserve_types": of_type.cumsum(axis=0) @ reserved >= needed}


def energy_auction(market: Market) -> tuple[cp.Variable, cp.Expression, Constraints]:
    """(16) and (17): output is made of offer steps, and a contract is a step at a price of 0."""
    bids = market.energy
    output = cp.Variable(len(market.capacity), name="output", bounds=[0, market.nameplate])
    taken = cp.Variable(len(bids.size), name="energy_blocks", bounds=[0, bids.size])
    rows = {"energy_blocks": output == bids.owner @ taken, **minimum_load(market, "output", output)}
    return output, bids.price @ taken, rows


def formulate(market: Market) -> Model:
    """(16) to (25), (29) and (30), and whatever the case has of the general form."""
    output, energy_cost, rows = energy_auction(market)
    bids = market.reservation
    reserved = cp.Variable(output.size, name="reserved", integer=True, bounds=[0, market.capacity])
    total = cp.Variable(name="total", integer=True, bounds=[0, market.capacity.sum()])
    if market.case.reservation_offers.empty:
        reservation_cost = market.reservation_price @ reserved
    else:
        taken = cp.Variable(len(bids.size), name="reservation_blocks", bounds=[0, bids.size])
        rows["reservation_blocks"] = reserved == bids.owner @ taken
        reservation_cost = bids.price @ taken
    rows |= meet_demand(market, output)
    rows |= reserve(market, output, reserved, total)
    rows |= survive(market, output, reserved, total)
    rows |= minimum_load(market, "reserved", reserved)
    rows |= flexibility(market, output, reserved)
    rows |= reserve_types(market, reserved)
    suppliers = market.case.suppliers
    return Model(suppliers, output, reserved, total, energy_cost, reservation_cost, rows)
