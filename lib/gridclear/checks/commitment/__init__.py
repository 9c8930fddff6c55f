"""Verifying a schedule and recomputing its cost, from the case's tables and none of the model."""

import numpy as np

from gridclear.cases.demand_curve import DemandCurve
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.settings import with_settings
from gridclear.checks.commitment.limits import limit_rules
from gridclear.checks.commitment.network import (
    dc_line_rules,
    demand_rules,
    network_rules,
    shunt_rules,
)
from gridclear.checks.commitment.reserves import RULES, reserve_rules
from gridclear.checks.commitment.storage import storage_rules
from gridclear.checks.commitment.tables import TOLERANCE
from gridclear.checks.commitment.units import unit_rules
from gridclear.errors import InputError, suggest
from gridclear.results.schedule import Schedule


def check_schedule(
    case: CommitmentCase,
    schedule: Schedule,
    *,
    reserve_rule: str,
    demand_curve: DemandCurve | None = None,
    shed_penalty: float | None = None,
    security: str | None = None,
    losses: bool | None = None,
) -> list[str]:
    """The rules that a schedule breaks, each with its first period and place. Empty if none.

    The other arguments are the model's. Without a `shed_penalty`, here or in the case, shedding
    load is a fault. Every schedule from `clear`, from a `Market` and from each round of the bidding
    game passes this check, which shares no arithmetic with the model.
    """
    case = with_settings(case, security=security, losses=losses)
    shed_penalty = case.shed_penalty if shed_penalty is None else shed_penalty
    if reserve_rule not in RULES:
        raise InputError(
            f"There is no reserve_rule {reserve_rule!r}. {suggest(str(reserve_rule), RULES)}"
        )
    if found := _incomplete(case, schedule):
        return found
    for rule, excess, places in (
        *unit_rules(case, schedule),
        *demand_rules(case, schedule, demand_curve, may_shed=shed_penalty is not None),
        *storage_rules(case, schedule),
        *dc_line_rules(case, schedule),
        *shunt_rules(case, schedule),
        *network_rules(case, schedule),
        *limit_rules(case, schedule),
        *reserve_rules(case, schedule, reserve_rule),
    ):
        for row, column in np.argwhere(excess > TOLERANCE)[:1]:
            place, period = places[column], case.periods[row]
            found.append(f"{rule}: {place} in period {period}, by {excess[row, column]:.4g}")
    return found


def _incomplete(case: CommitmentCase, schedule: Schedule) -> list[str]:
    """A blank, or a missing row or column, would pass every comparison."""
    columns = dict.fromkeys(("on", "output", "reserve", "ten_minute"), case.units.index)
    columns |= {"served": case.load.columns, "shed": case.load.columns, "flows": case.network.lines}
    tables = {name: (getattr(schedule, name), names) for name, names in columns.items()}
    tables |= {name: (table, case.units.index) for name, table in schedule.products.items()}
    if schedule.losses is not None:
        tables["losses"] = schedule.losses, case.network.lines
    for name, table in (
        ("storage", case.storage),
        ("dc_lines", case.dc_lines),
        ("shunts", case.shunts),
    ):
        if table is not None:
            if name not in schedule.components:
                return [f"incomplete: the schedule has no {name}"]
            quantities = schedule.components[name].quantities
            tables |= {f"{name} {key}": (values, table.index) for key, values in quantities.items()}
    for name, done in schedule.components.items():
        tables[f"{name} injection"] = done.injection, done.injection.columns
    return [
        f"incomplete: {name} lacks a value for some period or column"
        for name, (table, names) in tables.items()
        if not np.isfinite(table.reindex(case.periods, columns=names).to_numpy(float)).all()
    ]
