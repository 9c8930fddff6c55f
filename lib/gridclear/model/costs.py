"""A unit's energy cost in offer steps or as a quadratic, and its start-up cost by time offline."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.cases.kinds.fuel_costs import added_cost
from gridclear.model.arrays import trailing_sum
from gridclear.model.ramping import Ramping
from gridclear.model.unit_variables import UnitVariables
from gridclear.solve.matrix import Square


def block_costs(
    fleet: UnitVariables, ramping: Ramping
) -> tuple[cp.Expression, dict[str, cp.Constraint]]:
    """Energy cost per hour: the first step's price, plus each rise on the output above it."""
    names, (begins, prices) = fleet.case.units.index, fleet.case.hourly_blocks
    unit, price = names.get_indexer(prices.columns.get_level_values("unit")), prices.to_numpy().T
    order = np.argsort(unit, kind="stable")
    steps = np.zeros_like(price)
    steps[order] = np.diff(price[order], axis=0, prepend=0).clip(0)
    first = prices.columns.get_level_values("block") == 0
    cost = cp.multiply(price[first][np.argsort(unit[first])], fleet.output)
    rising = ~first & (steps > 0).any(axis=1)
    if not rising.any():
        return cost, {}
    unit = unit[rising]
    above = cp.Variable((len(unit), fleet.output.shape[1]), nonneg=True, name="above")
    levels = begins.to_numpy().T[rising]
    threshold = ramping.reachable(levels, unit)
    cost += _by_unit(fleet, unit) @ cp.multiply(steps[rising], above)
    if (levels < 0).any():  # a unit that draws power has no energy cost at an output of 0
        at_zero = _by_unit(fleet, unit) @ (steps[rising] * np.maximum(-levels, 0))
        cost -= cp.multiply(at_zero, fleet.on)
    return cost, {"offer_blocks": above >= fleet.output[unit] - threshold}


def quadratic_costs(
    fleet: UnitVariables, linear: bool
) -> tuple[cp.Expression, dict[str, cp.Constraint]]:
    """`quadratic_cost` times output squared, per hour. If `linear`, tangents bound it below."""
    weight = fleet.column("quadratic_cost")
    unit = np.flatnonzero(weight > 0)
    square = Square(fleet.output, unit, fleet.on) if linear else cp.square(fleet.output[unit])
    cost = _by_unit(fleet, unit) @ cp.multiply(weight[unit], square)
    return cost, {"tangents": square.tangents(fleet.p_min, fleet.p_max)} if linear else {}


def _by_unit(fleet: UnitVariables, unit: np.ndarray) -> sp.csr_array:
    """The matrix that adds up rows, each of which belongs to the unit at that position."""
    shape = (fleet.on.shape[0], len(unit))
    return sp.csr_array((np.ones(len(unit)), (unit, np.arange(len(unit)))), shape)


class ColdSteps(NamedTuple):
    """Each step's `unit`, the `periods` offline from which it is due, and by period its `rise`.

    A unit is `still_warm` while the time offline that it began with is too short for the step.
    """

    unit: np.ndarray
    periods: np.ndarray
    rise: np.ndarray
    still_warm: np.ndarray


def cold_steps(fleet: UnitVariables) -> ColdSteps | None:
    names, steps = fleet.case.units.index, fleet.case.startup_costs
    if steps is None or (steps := steps[steps["unit"].isin(names)]).empty:
        return None
    unit, hours = names.get_indexer(steps["unit"]), steps[["hours_off"]].to_numpy()
    below = steps.groupby("unit")["cost"].shift(fill_value=0).to_numpy()[:, None]
    hot = fleet.case.stated("startup_cost").to_numpy().T[unit]
    rise = np.maximum(steps[["cost"]].to_numpy(), hot) - np.maximum(below, hot)
    if "startup_fuel" in steps:
        burnt = steps["startup_fuel"], steps.groupby("unit")["startup_fuel"].shift()
        colder, warmer = (added_cost(fleet.case, "startup_cost", unit, b.to_numpy()) for b in burnt)
        rise = (rise + (colder - warmer).T).clip(0)
    spent = np.nan_to_num(-fleet.column("initial_hours"), nan=np.inf)[unit]
    still_warm = ~fleet.was_on[unit] & (np.arange(fleet.shape[1]) < fleet.in_periods(hours - spent))
    return ColdSteps(unit, fleet.in_periods(hours), rise, still_warm)


def startup_steps(fleet: UnitVariables) -> tuple[cp.Expression | float, dict[str, cp.Constraint]]:
    """Start-up cost by time offline: a start pays each step up, unless it follows a recent stop."""
    if (steps := cold_steps(fleet)) is None:
        return 0.0, {}
    stop = fleet.stop[steps.unit]
    recent = trailing_sum(stop, steps.periods) - stop
    cold = cp.Variable(stop.shape, bounds=[0, 1], name="cold")
    rows = {"cold_start": cold >= fleet.start[steps.unit] - recent - steps.still_warm}
    return _by_unit(fleet, steps.unit) @ cp.multiply(steps.rise, cold), rows
