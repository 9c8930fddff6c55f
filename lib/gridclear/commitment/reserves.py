"""The reserve rules. Each takes a fleet and the least demand, and gives its rows."""

from collections.abc import Callable
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.commitment.arrays import rows_where
from gridclear.commitment.components.units import Fleet
from gridclear.errors import InputError


@dataclass(frozen=True)
class Reserves:
    """The rows named `reserve` and `ten_minute_reserve` are the ones that carry prices.

    `cuts` are implied rows in the binaries alone. `firm_capacity` is the most demand that the
    committed units can serve under the rule. `marked` picks the two largest outputs from the
    units at the positions `markable`.
    """

    firm_capacity: cp.Expression
    constraints: dict[str, cp.Constraint] = field(default_factory=dict)
    ten_minute: cp.Expression | None = None
    cuts: list[cp.Constraint] = field(default_factory=list)
    marked: cp.Variable | None = None
    markable: np.ndarray | None = None


def total(values: cp.Expression) -> cp.Expression:
    return cp.sum(values, axis=0)


def online_capacity(fleet: Fleet, on: cp.Expression) -> cp.Expression:
    return total(cp.multiply(fleet.p_max, on))


def no_reserve(fleet: Fleet, least_demand: np.ndarray) -> Reserves:
    return Reserves(total(fleet.ramping.capacity()))


def fixed_requirement(fleet: Fleet, least_demand: np.ndarray) -> Reserves:
    """One product, with the requirement of reserve.csv."""
    if fleet.case.reserve is None:
        raise InputError(f"reserve_rule 'fixed' needs reserve.csv, which {fleet.case.name} lacks.")
    requirement = fleet.case.reserve.to_numpy()
    rows = {
        "reserve": total(fleet.reserve) >= requirement,
        **_limit("reserve_limit", fleet, fleet.reserve, fleet.reserve_max, fleet.on),
    }
    return Reserves(total(fleet.ramping.capacity()) - requirement, rows)


def capability(fleet: Fleet, minutes: int) -> np.ndarray:
    """The most reserve that an online unit can deliver in so many minutes."""
    headroom = np.maximum(fleet.p_max - fleet.p_min, 0)
    return np.minimum(
        fleet.column("ramp_up") * minutes / 60, np.minimum(fleet.reserve_max, headroom)
    )


def _limit(
    name: str, fleet: Fleet, held: cp.Expression, most: np.ndarray, able: cp.Expression
) -> dict[str, cp.Constraint]:
    """A limit on reserve, where the unit's output limits do not already imply it."""
    return rows_where(name, held <= cp.multiply(most, able), most < fleet.p_max - fleet.p_min)


def two_products(
    fleet: Fleet, able: cp.Expression, ten_minute_need: cp.Expression, total_need: cp.Expression
) -> tuple[cp.Variable, dict[str, cp.Constraint]]:
    """(10), (11), (15), (16), (22): `able` units hold reserve, part of it within ten minutes."""
    ten_minute = cp.Variable(fleet.output.shape, nonneg=True, name="ten_minute")
    return ten_minute, {
        "ten_minute_reserve": total(ten_minute) >= ten_minute_need,
        "reserve": total(fleet.reserve) >= total_need,
        "ten_minute_part": ten_minute <= fleet.reserve,
        **_limit("ten_minute_limit", fleet, ten_minute, capability(fleet, 10), able),
        **_limit("reserve_limit", fleet, fleet.reserve, capability(fleet, 30), able),
    }


def two_largest_outputs(fleet: Fleet, least_demand: np.ndarray) -> Reserves:
    """(4) to (9), with one binary that marks both of the largest outputs, and no big M."""
    first_floor, second_floor = contingency_floors(fleet, least_demand)
    # Only a unit that can reach the second largest output needs a mark.
    chosen = np.flatnonzero((fleet.p_max >= second_floor).any(axis=1))
    spread = sp.eye_array(fleet.output.shape[0], format="csc")[:, chosen]
    p_min, p_max = fleet.p_min[chosen], fleet.p_max[chosen]
    output, on = fleet.output[chosen], fleet.on[chosen]
    marked = cp.Variable(output.shape, boolean=True, name="marked")
    at_risk = cp.Variable(output.shape, nonneg=True, name="at_risk")
    first = cp.Variable((1, output.shape[1]), name="largest")
    second = total(at_risk)[None, :] - first
    able = fleet.on - spread @ marked
    ten_minute, rows = two_products(fleet, able, first[0], total(at_risk))
    rows |= {
        "largest": output <= first,
        "second_largest": fleet.output - spread @ at_risk <= second,
        "two_marks": total(marked) <= 2,
        # An offline unit can stand as the second contingency, of size zero.
        "enough_marks": total(marked) + cp.multiply(second_floor == 0, total(1 - fleet.on)) >= 2,
        "marked_online": marked <= on,
        "marked_maximum": at_risk <= cp.multiply(p_max, marked),
        "marked_minimum": at_risk >= cp.multiply(np.maximum(p_min, second_floor), marked),
        "unmarked_maximum": output - at_risk + fleet.reserve[chosen]
        <= cp.multiply(p_max, on - marked),
        "unmarked_minimum": output - at_risk >= cp.multiply(p_min, on - marked),
    }
    cuts = [
        total(cp.multiply(capability(fleet, 10), able)) >= first_floor,
        total(cp.multiply(capability(fleet, 30), able)) >= first_floor + second_floor,
    ]
    return Reserves(online_capacity(fleet, able), rows, ten_minute, cuts, marked, chosen)


def contingency_floors(fleet: Fleet, least_demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lower bounds on the largest and second largest output of every feasible schedule.

    Units that must be on produce their p_min. And if all but k units stay below a level, the
    fleet gives at most the k largest capacities plus each other capacity capped at that level.
    """
    padding = np.zeros((2, fleet.p_max.shape[1]))
    forced = np.sort(np.vstack([fleet.p_min * fleet.must_be_on, padding]), axis=0)[::-1]
    sizes = np.sort(np.vstack([fleet.p_max, padding]), axis=0)[::-1]
    smaller = sizes[::-1].cumsum(axis=0)[::-1]
    floors = []
    for k in (0, 1):
        # To cap only the j largest of the others overstates what they give.
        capped = np.arange(1, len(sizes) - k)[:, None]
        levels = (least_demand - sizes[:k].sum(axis=0) - smaller[k + 1 :]) / capped
        floors.append(np.maximum(forced[k], np.minimum(levels.max(axis=0) - 1e-6, sizes[k])))
    return floors[0], floors[1]


def any_outage(fleet: Fleet, least_demand: np.ndarray) -> Reserves:
    """For every pair, the other units cover the larger output in ten minutes, and both in thirty.

    The worst pair solves a small assignment problem, whose dual needs no row for each pair.
    """
    shape = fleet.output.shape
    first, second, level = (cp.Variable((1, shape[1]), nonneg=True) for _ in range(3))
    fast_excess, excess = (cp.Variable(shape, nonneg=True) for _ in range(2))
    ten_minute, rows = two_products(
        fleet, fleet.on, first[0] + second[0] + total(fast_excess), 2 * level[0] + total(excess)
    )
    rows |= {
        "first_loss": fleet.output + ten_minute <= first + fast_excess,
        "second_loss": ten_minute <= second + fast_excess,
        "both_losses": fleet.output + fleet.reserve <= level + excess,
    }
    least_need = sum(contingency_floors(fleet, least_demand))
    return Reserves(online_capacity(fleet, fleet.on) - least_need, rows, ten_minute)


RULES: dict[str, Callable[[Fleet, np.ndarray], Reserves]] = {
    "paper": two_largest_outputs,
    "any_outage": any_outage,
    "fixed": fixed_requirement,
    "none": no_reserve,
}
