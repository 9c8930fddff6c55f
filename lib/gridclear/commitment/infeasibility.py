"""Saying where and by how much a case cannot be served."""

from bisect import bisect_left
from dataclasses import replace

import cvxpy as cp
import numpy as np

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.commitment.components.units import Fleet
from gridclear.commitment.conflicts import overloaded_line, unit_rule
from gridclear.commitment.model import CommitmentModel
from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.solve import Options, solve

SECONDS = 60
NOTICED = 1e-4  # MW
# Reserve gives way before load does.
RESERVE_WEIGHT = 0.01


def explain(model: CommitmentModel, options: Options) -> str:
    """A message for an infeasible model, from the schedule that comes closest."""
    case = model.case
    options = Options(options.solver, gap=0.01, time_limit=SECONDS)
    try:
        causes = _over_capacity(model)
        if not causes and (causes := _closest_schedule(model, options)):
            causes += _rule_in_the_way(model, replace(options, time_limit=SECONDS / 4))
    except InfeasibleError:
        causes = _unit_at_odds(case, options)
    except TimeLimitError:
        causes = [f"The cause was not found in {SECONDS} s. Try fewer hours."]
    causes = causes or ["The case can be served without the constraints that were added to it."]
    return "\n".join([f"There is no feasible schedule for {case.name}.", *causes])


def _over_capacity(model: CommitmentModel) -> list[str]:
    """Where the load of an island, or of the whole system, is more than its units' capacity."""
    case, islands = model.case, model.case.network.islands
    available = case.network.locate(case.units["bus"]) @ (model.fleet.p_max * model.fleet.may_be_on)
    demand, capacity = islands @ model.demand.least, islands @ available
    resting = model.fleet.p_max * (model.fleet.p_min <= model.fleet.p_max)
    resting = islands @ (case.network.locate(case.units["bus"]) @ resting) - capacity
    places = [f" on the island of bus {case.load.columns[k]}" for k in islands.argmax(axis=1)]
    lines = [
        f"In period {case.periods[t]}, the load of {demand[k, t]:,.6g} MW is "
        f"{demand[k, t] - capacity[k, t]:,.6g} MW more than all available units can produce"
        f"{places[k] if len(places) > 1 else ''}."
        + (
            f" Minimum down times keep {resting[k, t]:,.6g} MW off."
            if resting[k, t] > NOTICED
            else ""
        )
        for t, k in np.argwhere((demand > capacity + NOTICED).T)
    ]
    return _first_few(lines)


def _first_few(lines: list[str]) -> list[str]:
    return lines[:3] + ([f"There are {len(lines) - 3} more like these."] if lines[3:] else [])


def _rule_in_the_way(given: CommitmentModel, options: Options) -> list[str]:
    def model(case: CommitmentCase) -> CommitmentModel:
        return CommitmentModel(
            case,
            reserve_rule=given.reserve_rule,
            demand_curve=given.demand_curve,
            shed_penalty=given.shed_penalty,
        )

    def build(case: CommitmentCase) -> tuple[Fleet, list[cp.Constraint]]:
        lifted = model(case)
        return lifted.fleet, lifted.problem().constraints

    return overloaded_line(model(given.case), options) or unit_rule(given.case, build, options)


def _closest_schedule(given: CommitmentModel, options: Options) -> list[str]:
    """Let load go unserved, power be spilled and reserve fall short, as little as possible."""
    case = given.case
    model = CommitmentModel(
        case, reserve_rule=given.reserve_rule, demand_curve=given.demand_curve, shed_penalty=1
    )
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
    for name, words in (("ten_minute_reserve", "ten-minute reserve"), ("reserve", "reserve")):
        if name in rows:
            shortfalls[words] = cp.Variable(len(case.periods), nonneg=True)
            rows[name] = rows[name].expr <= shortfalls[words]
    model.cost = sum(map(cp.sum, at_buses.values()))
    model.cost += RESERVE_WEIGHT * sum(map(cp.sum, shortfalls.values()))
    solve(model.problem(), options)
    found = [
        (t, f"{slack.value[bus, t]:,.6g} MW {words.format(buses[bus])}.")
        for words, slack in at_buses.items()
        for bus, t in np.argwhere(slack.value > NOTICED)
    ]
    rule = f"under reserve_rule {model.reserve_rule!r}"
    found = found or [
        (t, f"{words} is short by {slack.value[t]:,.6g} MW {rule}.")
        for words, slack in shortfalls.items()
        for t in np.flatnonzero(slack.value > NOTICED)
    ]
    return _first_few([f"In period {case.periods[t]}, {words}" for t, words in sorted(found)])


def _unit_at_odds(case: CommitmentCase, options: Options) -> list[str]:
    """Bisect for the first unit, then the first period, at which a unit's own rules conflict."""

    def own_rows(part: CommitmentCase) -> tuple[Fleet, list[cp.Constraint]]:
        fleet = Fleet(part)
        return fleet, list(fleet.constraints.values())

    def feasible(units: slice, periods: int) -> bool:
        part = replace(case, units=case.units.iloc[units]).window(hours=periods * case.period_hours)
        try:
            solve(cp.Problem(cp.Minimize(0), own_rows(part)[1]), options)
        except InfeasibleError:
            return False
        return True

    count = len(case.periods)
    unit = bisect_left(
        range(len(case.units)), True, key=lambda g: not feasible(slice(g + 1), count)
    )
    if unit == len(case.units):
        return ["The reserve rule needs more units than the case has. Try reserve_rule 'none'."]
    alone = slice(unit, unit + 1)
    period = bisect_left(range(count), True, key=lambda t: not feasible(alone, t + 1))
    return [
        f"In period {case.periods[period]}, the unit {case.units.index[unit]} cannot keep to "
        "its own rules: its must-run hours, limits, ramps, minimum times and initial state "
        "conflict.",
        *unit_rule(replace(case, units=case.units.iloc[alone]), own_rows, options),
    ]
