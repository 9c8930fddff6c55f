"""Which constraint makes a case infeasible: relax each in turn, and see if a schedule appears."""

from collections.abc import Callable, Iterator

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.algorithms import milp
from gridclear.algorithms.lazy_constraints import LazyConstraints, present
from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment.tables import TOLERANCE
from gridclear.checks.commitment.units import unit_rules
from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.model.arrays import previous
from gridclear.model.commitment import CommitmentModel
from gridclear.model.component import Component, Constraints, flat
from gridclear.model.units import Fleet, daily_limits
from gridclear.results.schedule import Schedule
from gridclear.solve import solve
from gridclear.solve.deadline import Deadline

# For each rule, the values of the units' columns that relax it.
LIFTED: dict[str, dict[str, float]] = {
    "ramp limits": dict.fromkeys(("ramp_up", "ramp_down"), np.inf)
    | dict.fromkeys(("startup_ramp", "shutdown_ramp", "startup_min", "shutdown_min"), np.nan),
    "minimum up and down times": {"min_up": 0, "min_down": 0},
    "daily energy limits": {"max_daily_energy": np.inf},
    "must-run rules": {"must_run": False},
    "minimum outputs": {"p_min": 0},
}
WORDS = {
    "ramp up": "would rise by {} MW more than its ramp allows",
    "ramp down": "would fall by {} MW more than its ramp allows",
    "minimum up or down time": "would start or stop {} h too soon",
    "daily energy": "would exceed its daily energy limit by {} MWh",
    "must run": "would be off, though it must run",
    "minimum output": "would run {} MW below its minimum",
    "output at a start": "would start {} MW below its startup_min",
    "output before a stop": "would stop from {} MW below its shutdown_min",
}
DEAR = 1e3  # the cost of exceeding a hard limit, where that of a soft one is 1
Build = Callable[[CommitmentCase], tuple[Fleet, list[cp.Constraint]]]


def overloaded_line(model: CommitmentModel, deadline: Deadline) -> list[str]:
    """The least overload with which everything else can be met, if there is one."""
    case, lines = model.case, model.case.lines
    soft = {"lines": lines.assign(overload_cost=lines["overload_cost"].isna() * DEAR + 1.0)}
    if (table := case.interfaces) is not None:
        soft["interfaces"] = table.assign(overload_cost=table["overload_cost"].isna() * DEAR + 1.0)
    lifted = model.rebuilt(derive(case, **soft))
    if not len(lines) and table is None:
        return []
    lifted.cost = sum(lifted.network_costs())
    try:
        milp.commit(LazyConstraints(lifted), Deadline(deadline.remaining(0.5)))
    except (InfeasibleError, TimeLimitError):
        return []
    flows, found = lifted.all_flows(present), []
    for name, kind in model.flow_limits.items():
        keys, excess = kind.reached(flows, 1.0)
        for k in np.flatnonzero((excess > TOLERANCE) & (kind.overload_row[keys.item] < 0)):
            what = (
                f"the {'interface' if name == 'interfaces' else 'line'} {kind.names[keys.item[k]]}"
            )
            after = f" after the outage {kind.outages[keys.outage[k]]}" if name == "outages" else ""
            words = f"{what} would carry {excess[k]:,.6g} MW over its capacity{after}"
            found.append((keys.period[k], bool(after), -excess[k], words))
    return [
        f"The line limits stand in the way: in period {case.periods[t]}, {words}."
        for t, *_, words in sorted(found)[:1]
    ]


def component_rule(component: Component, rest: Constraints, deadline: Deadline) -> list[str]:
    """The first of a component's targets without which it and the `rest` can be met."""
    for name in component.targets():
        rows = flat({name: component.constraints[name]})
        misses = [cp.Variable(row.shape, nonneg=True) for row in rows]
        lifted = [
            (cp.abs(row.expr) if isinstance(row, cp.constraints.Equality) else row.expr) <= miss
            for row, miss in zip(rows, misses, strict=True)
        ]
        all_rows = flat(rest | component.constraints | {name: lifted})
        if rows and _solved(sum(map(cp.sum, misses)), all_rows, deadline):
            worst = max((miss.value for miss in misses), key=np.max)
            if worst.max() > TOLERANCE:
                by_member = worst.shape[:1] == component.members.shape
                row = np.unravel_index(worst.argmax(), worst.shape)[0] if by_member else None
                who = component.name if row is None else component.members[row]
                return [component.missed(name, who, worst.max())]
    return []


def unit_rule(case: CommitmentCase, build: Build, deadline: Deadline) -> list[str]:
    """The first of the units' rules without which `build`'s model is feasible, and its breach."""
    for rule, values in LIFTED.items():
        lifted = derive(
            case,
            units=case.units.assign(**values),
            availability={k: table for k, table in case.availability.items() if k not in values},
        )
        if all(case.hourly(name).equals(lifted.hourly(name)) for name in values):
            continue
        fleet, rows = build(lifted)
        if _solved(_strain(Fleet(case), fleet), rows, deadline):
            for period, unit, words in sorted(_breaches(case, fleet))[:1]:
                where = f"in period {case.periods[period]}, the unit {unit}"
                return [f"The {rule} stand in the way: {where} {words}."]
    return []


def _solved(objective: cp.Expression, rows: list[cp.Constraint], deadline: Deadline) -> bool:
    """Whether a solution turns up in half of the time left."""
    try:
        solve(cp.Problem(cp.Minimize(objective), rows), deadline.remaining(0.5))
    except (InfeasibleError, TimeLimitError):
        return False
    return True


def _strain(strict: Fleet, fleet: Fleet) -> cp.Expression:
    """Roughly how far `fleet` strays from the rules of `strict`, to keep breaches small."""
    hours, top = strict.case.period_hours, strict.p_max.max(initial=0)
    initial = strict.column("initial_output")
    rise = fleet.output - previous(fleet.output, np.nan_to_num(initial))
    known = (np.arange(rise.shape[1]) > 0) | ~np.isnan(initial)
    up, down = (np.minimum(strict.column(name) * hours, top) for name in ("ramp_up", "ramp_down"))
    energy = np.fmin(daily_limits(strict), 24 * top)
    by_day = fleet.output @ (pd.get_dummies(strict.case.days).to_numpy(float) * hours)
    return (
        cp.sum(cp.multiply(known, cp.pos(rise - up) + cp.pos(-rise - down)))
        + cp.sum(cp.pos(cp.multiply(strict.p_min, fleet.on) - fleet.output))
        + cp.sum(cp.pos(strict.must_be_on - fleet.on) + cp.pos(fleet.on - strict.may_be_on))
        + cp.sum(cp.pos(by_day - energy))
    )


def _breaches(case: CommitmentCase, fleet: Fleet) -> Iterator[tuple[int, str, str]]:
    on, output, reserve = (
        pd.DataFrame(variable.value.T, case.periods, case.units.index)
        for variable in (fleet.on, fleet.output, fleet.reserve)
    )
    nothing = pd.DataFrame(index=case.periods)
    schedule = Schedule(on.round(), output, reserve, nothing, nothing, nothing, nothing)
    for rule, excess, names in unit_rules(case, schedule):
        for period, unit in np.argwhere(excess > TOLERANCE)[:1]:
            if rule in WORDS:
                yield (
                    period,
                    names[unit],
                    WORDS[rule].format(f"{excess[period, unit]:,.6g}"),
                )
