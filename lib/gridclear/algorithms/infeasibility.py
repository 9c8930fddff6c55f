"""Saying where and by how much a case cannot be served."""

from bisect import bisect_left
from typing import Any

import cvxpy as cp
import numpy as np

from gridclear.algorithms.conflicts import component_rule, overloaded_line, unit_rule
from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.tables.notes import listing
from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.model.commitment import CommitmentModel
from gridclear.model.prepared import PreparedModel, prepared
from gridclear.model.units import Fleet
from gridclear.solve import Options, solve
from gridclear.solve.deadline import Deadline

SECONDS = 60  # unless a time limit leaves less
NOTICED = 1e-4  # MW
# Reserve gives way before load does.
RESERVE_WEIGHT = 0.01


def explain(model: CommitmentModel, deadline: Deadline) -> str:
    """A message for an infeasible model, from the schedule that comes closest."""
    seconds = min(SECONDS, max(deadline.left, 1))
    deadline = Deadline(Options(deadline.options.solver, gap=0.01, time_limit=seconds))
    try:
        causes = _over_capacity(model) or _network_causes(model, deadline)
    except TimeLimitError:
        causes = [f"The cause was not found in {seconds:.0f} s. Try fewer hours."]
    causes = causes or _added_constraints(prepared(model))
    return "\n".join([f"There is no feasible schedule for {model.case.name}.", *causes])


def _network_causes(model: CommitmentModel, deadline: Deadline) -> list[str]:
    """Outages and losses are blamed only if the case can be served without them."""
    plain = model.rebuilt(security="none", losses=False)
    if model.security == "none" and not model.line_losses:
        return _causes(model, deadline)
    if causes := _causes(plain, deadline):
        return causes
    if causes := overloaded_line(model.rebuilt(losses=False), deadline):
        return causes
    lossy = model.line_losses and not prepared(model).additions
    return ["The case can be served with lossless lines, but not with losses."] * bool(lossy)


def _causes(model: CommitmentModel, deadline: Deadline) -> list[str]:
    for component in model.others:
        if causes := component_rule(component, {}, deadline):
            return causes
    try:
        causes = _closest_schedule(model, deadline)
    except InfeasibleError:
        return _component_in_the_way(model, deadline) or _unit_at_odds(model.case, deadline)
    return causes and causes + _rule_in_the_way(model, deadline)


def _added_constraints(model: PreparedModel) -> list[str]:
    """For a case that can be served as it was built."""
    added = model.additions
    names = f": {listing(added.constraints)}" if added and added.constraints else ""
    lines = [f"The case can be served without the constraints that were added to it{names}."]
    if added and model.reserve_rule == "none" and model.fleet.reserve in added.ownership.variables:
        lines.append("Under reserve_rule 'none', no unit can hold reserve.")
    return lines


def _over_capacity(model: CommitmentModel) -> list[str]:
    """Where the load of an island, or of the whole system, is more than can be supplied."""
    case, fleet, islands = model.case, model.fleet, model.grid.islands
    demand = islands.total(model.demand.least, model.demand.at)
    short: Any = -sum(islands.total(each.most, each.at) for each in model.components.values())
    resting = islands.total(fleet.p_max * (fleet.p_min <= fleet.p_max) - fleet.most, fleet.at)
    sources = "units and other sources" if model.others else "units"
    lines = [
        f"In period {case.periods[islands.period[k]]}, the load of {demand[k]:,.6g} MW is "
        f"{short[k]:,.6g} MW more than all available {sources} can produce"
        + (f" on the island of bus {case.load.columns[islands.first_bus[k]]}" * islands.several)
        + "."
        + (f" Minimum down times keep {resting[k]:,.6g} MW off." if resting[k] > NOTICED else "")
        for k in np.flatnonzero(short > NOTICED)
    ]
    return _first_few(lines)


def _first_few(lines: list[str]) -> list[str]:
    return lines[:3] + ([f"There are {len(lines) - 3} more like these."] if lines[3:] else [])


def _component_in_the_way(given: CommitmentModel, deadline: Deadline) -> list[str]:
    model = given.rebuilt()
    rest = model.constraints | {"line_limits": model.written_limits()}
    return next(filter(None, (component_rule(c, rest, deadline) for c in model.others)), [])


def _rule_in_the_way(given: CommitmentModel, deadline: Deadline) -> list[str]:
    def build(case: CommitmentCase) -> tuple[Fleet, list[cp.Constraint]]:
        lifted = given.rebuilt(case)
        return lifted.fleet, lifted.problem().constraints

    return _component_in_the_way(given, deadline) + (
        overloaded_line(given.rebuilt(), deadline) or unit_rule(given.case, build, deadline)
    )


def _closest_schedule(given: CommitmentModel, deadline: Deadline) -> list[str]:
    """Let load go unserved, power be spilled and reserve fall short, as little as possible."""
    case, model = given.case, given.rebuilt(shed_penalty=1)
    rows, buses = model.constraints, case.load.columns
    spilled = cp.Variable(model.exports.shape, nonneg=True)
    rows["balance"] = rows["balance"].expr == spilled
    at_buses = {
        "of output at bus {} has nowhere to go, given minimum outputs, ramps and lines": spilled
    }
    if given.shed_penalty is None:
        at_buses["of load at bus {} cannot be served, given the units' limits and the lines"] = (
            model.demand.shed
        )
    shortfalls = {}
    for name in rows.keys() & {"ten_minute_reserve", "reserve", "reserve_demand"}:
        shortfalls[name] = cp.Variable(rows[name].size, nonneg=True)
        rows[name] = rows[name].expr <= shortfalls[name]
    model.cost = sum(map(cp.sum, at_buses.values()))
    model.cost += RESERVE_WEIGHT * sum(map(cp.sum, shortfalls.values()))
    solve(model.problem(), deadline.remaining())
    found = [
        (t, f"{slack.value[bus, t]:,.6g} MW {words.format(buses[bus])}.")
        for words, slack in at_buses.items()
        for bus, t in np.argwhere(slack.value > NOTICED)
    ]
    found = found or [
        _shortfall(model, name, int(k), slack.value[k])
        for name, slack in shortfalls.items()
        for k in np.flatnonzero(slack.value > NOTICED)
    ]
    return _first_few([f"In period {case.periods[t]}, {words}" for t, words in sorted(found)])


def _shortfall(model: CommitmentModel, name: str, row: int, amount: float) -> tuple[int, str]:
    """The period of one reserve constraint, and a sentence on its shortfall."""
    what, area = name.replace("ten_minute_", "ten-minute "), row
    why = f" under reserve_rule {model.reserve_rule!r}"
    if demand := model.reserves.demand:
        product, zone, area = demand.rows.loc[row, ["product", "zone", "area"]]
        what, why = (
            f"{product} in the zone {zone}",
            ". Give its demand a price, to let it fall short",
        )
    areas = model.zones.areas
    place = (
        f" on the island of bus {model.case.load.columns[areas.first_bus[area]]}" * areas.several
    )
    return areas.period[area], f"{what} is short by {amount:,.6g} MW{place}{why}."


def _unit_at_odds(case: CommitmentCase, deadline: Deadline) -> list[str]:
    """Bisect for the first unit, then the first period, at which a unit's own rules conflict."""

    def own_rows(part: CommitmentCase) -> tuple[Fleet, list[cp.Constraint]]:
        fleet = Fleet(part)
        return fleet, list(fleet.constraints.values())

    def feasible(units: slice, periods: int) -> bool:
        part = derive(case, units=case.units.iloc[units]).window(hours=periods * case.period_hours)
        try:
            solve(cp.Problem(cp.Minimize(0), own_rows(part)[1]), deadline.remaining())
        except InfeasibleError:
            return False
        return True

    count = len(case.periods)
    unit = bisect_left(
        range(len(case.units)), True, key=lambda g: not feasible(slice(g + 1), count)
    )
    if unit == len(case.units):
        return ["The units can meet their constraints, but the other components cannot."]
    alone = slice(unit, unit + 1)
    period = bisect_left(range(count), True, key=lambda t: not feasible(alone, t + 1))
    return [
        f"In period {case.periods[period]}, the unit {case.units.index[unit]} cannot meet its own "
        "constraints: its must-run hours, limits, ramps, minimum times and initial state "
        "conflict.",
        *unit_rule(derive(case, units=case.units.iloc[alone]), own_rows, deadline),
    ]
