"""The reserve rules. Each takes a fleet and its reserve zones, and gives its constraints.

Equations are numbered as in Sioshansi and Tignor (2012).
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.errors import InputError
from gridclear.model.arrays import constraints_where
from gridclear.model.component import Component
from gridclear.model.grid import Areas
from gridclear.model.labelled import Labelled
from gridclear.model.products import Holding, ReserveDemand, held_by_other, held_by_units
from gridclear.model.units import Fleet


class ReserveZones:
    """The `areas` that each hold their own reserve: the islands, or the whole system.

    Vectors are by area and period. `least_output` is what the units must produce even if the
    other components give all that they can. All reserve `held_by_others` is ten-minute reserve.
    """

    def __init__(self, areas: Areas, fleet: Fleet, demand: Component, others: list[Component]):
        self.areas, self.at = areas, fleet.at
        self.injected_by_others = sum(areas.total(each.injection, each.at) for each in others)
        self.holders = [each for each in others if each.reserve is not None]
        self.held_by_others: Any = sum(areas.total(each.reserve, each.at) for each in self.holders)
        self.least_output: Any = -sum(areas.total(each.most, each.at) for each in (demand, *others))

    def total(self, values: Any, units: Any = slice(None)) -> Any:
        return self.areas.total(values, self.at[units])

    def spread(self, values: Any, units: Any = slice(None)) -> Any:
        return self.areas.spread(values, self.at[units])


@dataclass(frozen=True)
class Reserves:
    """The constraints named `reserve` and `ten_minute_reserve` are the ones that carry prices.

    `cuts` are valid inequalities in the binaries alone. `firm_capacity` is the most demand that the
    committed units can serve under the rule. `is_contingency` picks the two largest outputs from
    the units at the positions `contingency_units`. Under reserve products, `holdings` has what each
    component holds, and the constraint `reserve_demand` prices the `demand` for them.
    """

    firm_capacity: cp.Expression
    constraints: dict[str, Any] = field(default_factory=dict)
    ten_minute: cp.Variable | None = None
    cuts: list[cp.Constraint] = field(default_factory=list)
    is_contingency: cp.Variable | None = None
    contingency_units: np.ndarray | None = None
    holdings: dict[str, Holding] = field(default_factory=dict)
    demand: ReserveDemand | None = None

    def cost_of(self, component: Component) -> Any:
        """What a component asks for its products, by name and period."""
        return self.holdings[component.name].cost if component.name in self.holdings else 0.0


def online_capacity(fleet: Fleet, zones: ReserveZones, on: cp.Expression) -> cp.Expression:
    return zones.total(cp.multiply(fleet.p_max, on))


def no_reserve(fleet: Fleet, zones: ReserveZones) -> Reserves:
    rows = {"no_reserve": [each.reserve == 0 for each in zones.holders]} if zones.holders else {}
    return Reserves(zones.total(fleet.ramping.capacity()), rows)


def fixed_requirement(fleet: Fleet, zones: ReserveZones) -> Reserves:
    """One product, with the requirement of reserve.csv. Islands share it as they do the load."""
    if fleet.case.reserve is None:
        raise InputError(f"reserve_rule 'fixed' needs reserve.csv, which {fleet.case.name} lacks.")
    shares = zones.areas.load_shares(fleet.case.load.to_numpy(float).T)
    requirement = fleet.case.reserve.to_numpy()[zones.areas.period] * shares
    rows = {
        "reserve": zones.total(fleet.reserve) + zones.held_by_others >= requirement,
        **_limit("reserve_limit", fleet, fleet.reserve, fleet.reserve_max, fleet.on),
    }
    return Reserves(zones.total(fleet.ramping.capacity()) - requirement, rows)


def reserve_products(fleet: Fleet, zones: ReserveZones) -> Reserves:
    """The products of reserve_products.csv."""
    if fleet.case.reserve_products is None:
        raise InputError(
            f"reserve_rule 'products' needs reserve_products.csv, which {fleet.case.name} lacks."
        )
    demand = ReserveDemand(fleet.case, zones.areas)
    holdings, rules = zip(held_by_units(fleet), *map(held_by_other, zones.holders), strict=True)
    rows = demand.met_by(list(holdings)) | {name: own[name] for own in rules for name in own}
    firm = zones.total(fleet.ramping.capacity()) - demand.online()
    return Reserves(firm, rows, holdings={h.holder.name: h for h in holdings}, demand=demand)


def capability(fleet: Fleet, minutes: int) -> np.ndarray:
    """The most reserve that an online unit can deliver in this many minutes."""
    headroom = np.maximum(fleet.p_max - fleet.p_min, 0)
    return np.minimum(
        fleet.column("ramp_up") * minutes / 60, np.minimum(fleet.reserve_max, headroom)
    )


def _limit(
    name: str, fleet: Fleet, held: cp.Expression, most: np.ndarray, able: cp.Expression
) -> dict[str, cp.Constraint]:
    """A limit on reserve, where the unit's output limits do not already imply it."""
    return constraints_where(
        name, held <= cp.multiply(most, able), most < fleet.p_max - fleet.p_min
    )


def _ten_minute_reserve(fleet: Fleet) -> Labelled:
    return Labelled(fleet.case, fleet.names, "ten_minute", nonneg=True)


def two_products(
    fleet: Fleet, zones: ReserveZones, able: cp.Expression, ten_minute: cp.Variable, needs: Any
) -> dict[str, cp.Constraint]:
    """(10), (11), (15), (16), (22): `able` units hold reserve, part of it within ten minutes."""
    ten_minute_need, total_need = needs
    return {
        "ten_minute_reserve": zones.total(ten_minute) + zones.held_by_others >= ten_minute_need,
        "reserve": zones.total(fleet.reserve) + zones.held_by_others >= total_need,
        "ten_minute_part": ten_minute <= fleet.reserve,
        **_limit("ten_minute_limit", fleet, ten_minute, capability(fleet, 10), able),
        **_limit("reserve_limit", fleet, fleet.reserve, capability(fleet, 30), able),
    }


def two_largest_outputs(fleet: Fleet, zones: ReserveZones) -> Reserves:
    """(4) to (9), with one binary that picks both of the largest outputs, and no big M."""
    first_floor, second_floor = contingency_floors(fleet, zones)
    # Only a unit that can reach the second largest output can be a contingency.
    chosen = np.flatnonzero((fleet.p_max >= zones.spread(second_floor)).any(axis=1))
    placed = sp.eye_array(fleet.output.shape[0], format="csc")[:, chosen]
    p_min, p_max = fleet.p_min[chosen], fleet.p_max[chosen]
    output, on = fleet.output[chosen], fleet.on[chosen]
    is_contingency = cp.Variable(output.shape, boolean=True, name="is_contingency")
    at_risk = cp.Variable(output.shape, nonneg=True, name="at_risk")
    first = cp.Variable(zones.areas.count, name="largest")
    both, picked = zones.total(at_risk, chosen), zones.total(is_contingency, chosen)
    able = fleet.on - placed @ is_contingency
    ten_minute = _ten_minute_reserve(fleet)
    rows = two_products(fleet, zones, able, ten_minute, (first, both))
    # An offline unit can stand as the second contingency, of size zero.
    offline = cp.multiply(second_floor == 0, zones.total(1 - fleet.on))
    least_at_risk = np.maximum(p_min, zones.spread(second_floor, chosen))
    rows |= {
        "largest": output <= zones.spread(first, chosen),
        "second_largest": fleet.output - placed @ at_risk <= zones.spread(both - first),
        "two_contingencies": picked <= 2,
        "enough_contingencies": picked + offline >= np.minimum(zones.total(1.0), 2),
        "contingency_online": is_contingency <= on,
        "contingency_maximum": at_risk <= cp.multiply(p_max, is_contingency),
        "contingency_minimum": at_risk >= cp.multiply(least_at_risk, is_contingency),
        "others_maximum": output - at_risk + fleet.reserve[chosen]
        <= cp.multiply(p_max, on - is_contingency),
        "others_minimum": output - at_risk >= cp.multiply(p_min, on - is_contingency),
    }
    cuts = [
        zones.total(cp.multiply(capability(fleet, minutes), able)) + zones.held_by_others >= floor
        for minutes, floor in ((10, first_floor), (30, first_floor + second_floor))
    ]
    return Reserves(
        online_capacity(fleet, zones, able), rows, ten_minute, cuts, is_contingency, chosen
    )


def largest_contingencies(zones: ReserveZones, on: np.ndarray, output: np.ndarray) -> np.ndarray:
    """By unit and period, 1 for the two largest outputs of each zone's online units."""
    rank = np.zeros(on.shape)
    for units, _ in zones.areas.groups(zones.at):
        rank[units] = np.argsort(np.argsort(-(output + on)[units], axis=0), axis=0)
    return on * (rank < 2)


def contingency_floors(fleet: Fleet, zones: ReserveZones) -> np.ndarray:
    """Lower bounds on each zone's largest and second largest output, in every feasible schedule.

    Units that must be on produce their p_min. And if all but k units stay below a level, the
    fleet gives at most the k largest capacities plus each other capacity capped at that level.
    """
    for name in fleet.names[fleet.draws]:
        raise InputError(
            f"The unit {name} draws power, and the reserve rules 'paper' and 'any_outage' cover "
            "only the loss of generators. Use reserve_rule 'fixed', with a table of requirements."
        )
    floors = np.zeros((2, zones.areas.count))
    for units, areas in zones.areas.groups(fleet.at):
        padding = np.zeros((2, len(areas)))
        forced, sizes = (
            np.sort(np.vstack([values[units], padding]), axis=0)[::-1]
            for values in (fleet.p_min * fleet.must_be_on, fleet.p_max)
        )
        smaller = sizes[::-1].cumsum(axis=0)[::-1]
        for k in (0, 1):
            # To cap only the j largest of the others overstates what they give.
            capped = np.arange(1, len(sizes) - k)[:, None]
            levels = (zones.least_output[areas] - sizes[:k].sum(axis=0) - smaller[k + 1 :]) / capped
            floors[k, areas] = np.maximum(
                forced[k], np.minimum(levels.max(axis=0) - 1e-6, sizes[k])
            )
    return floors


def any_outage(fleet: Fleet, zones: ReserveZones) -> Reserves:
    """For every pair, the other units cover the larger output in ten minutes, and both in thirty.

    The worst pair solves a small assignment problem, whose dual needs no constraint per pair.
    """
    first, second, level = (cp.Variable(zones.areas.count, nonneg=True) for _ in range(3))
    fast_excess, excess = (cp.Variable(fleet.shape, nonneg=True) for _ in range(2))
    needs = first + second + zones.total(fast_excess), 2 * level + zones.total(excess)
    ten_minute = _ten_minute_reserve(fleet)
    rows = two_products(fleet, zones, fleet.on, ten_minute, needs)
    rows |= {
        "first_loss": fleet.output + ten_minute <= zones.spread(first) + fast_excess,
        "second_loss": ten_minute <= zones.spread(second) + fast_excess,
        "both_losses": fleet.output + fleet.reserve <= zones.spread(level) + excess,
    }
    least_need = contingency_floors(fleet, zones).sum(axis=0)
    return Reserves(online_capacity(fleet, zones, fleet.on) - least_need, rows, ten_minute)


RULES: dict[str, Callable[[Fleet, ReserveZones], Reserves]] = {
    "paper": two_largest_outputs,
    "any_outage": any_outage,
    "fixed": fixed_requirement,
    "products": reserve_products,
    "none": no_reserve,
}
