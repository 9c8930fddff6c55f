"""Reading a solved model as tables, and checking them."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.checks.commitment import check_schedule
from gridclear.checks.commitment.costs import (
    dc_line_cost,
    demand_cost,
    loss_tie_break,
    storage_cost,
)
from gridclear.checks.commitment.limits import overload_cost
from gridclear.checks.commitment.products import shortage_cost
from gridclear.checks.ledger import check_ledger, raise_faults
from gridclear.commitment.settlement import Settlement
from gridclear.model.commitment import CommitmentModel
from gridclear.model.component import Component
from gridclear.model.prepared import PreparedModel
from gridclear.model.requirements import DualValues
from gridclear.results.prices import Prices
from gridclear.results.schedule import Schedule


def read_schedule(model: PreparedModel) -> Schedule:
    """The current values of the model's variables."""
    case, fleet, fast = model.case, model.fleet, model.reserves.ten_minute

    def table(values: np.ndarray, columns: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values.T.round(9) + 0.0, case.periods, columns)

    units, buses, reserves = case.units.index, case.load.columns, model.reserves
    held = {name: holding.by_product() for name, holding in reserves.holdings.items()}
    losses = model.line_losses
    schedule = Schedule(
        on=table(fleet.on.value, units).round().astype(int),
        output=table(fleet.output.value, units),
        reserve=table(fleet.reserve.value, units),
        ten_minute=table(np.zeros(fleet.on.shape) if fast is None else fast.value, units),
        served=table(model.demand.served.value, buses),
        shed=table(model.demand.shed.value, buses),
        flows=table(model.grid.flows(model.exports.value), model.grid.lines),
        losses=losses and table(losses.lost.value, model.grid.lines),
        products={
            name: table(each.value, units) for name, each in held.get(fleet.name, {}).items()
        },
        components={
            each.name: each.activity(
                None if fast is None else each.reserve,
                held.get(each.name, {}),
                reserves.cost_of(each),
            )
            for each in model.others
        },
    )
    if added := model.additions:
        return replace(schedule, added_cost=added.costs(), positions=added.positions())
    return schedule


def read_prices(lines: LazyConstraints, duals: DualValues, schedule: Schedule) -> Prices:
    """Each requirement turns its own duals into prices."""
    prices = Prices.zero(schedule, lines.model.case.currency)
    for requirement in lines.requirements:
        prices = requirement.publish(duals, prices)
    return prices


def verify(
    model: PreparedModel, schedule: Schedule, prices: Prices
) -> tuple[Settlement, pd.Series]:
    """Raise unless the solution that is now in the model passes the checker.

    The schedule must keep every rule, the ledger must add up to zero, and the parties' costs must
    add up to the model's. Returns the settlement, and those costs.
    """
    case, curve, penalty = model.case, model.demand_curve, model.shed_penalty
    faults = check_schedule(
        case, schedule, reserve_rule=model.reserve_rule, demand_curve=curve, shed_penalty=penalty
    )
    raise_faults(faults + component_faults(model, schedule))
    settlement = Settlement(case, schedule, prices)
    costs = pd.Series(settlement.costs.sum(axis=0), settlement.names, name="cost")
    costs[settlement.parties.load] += demand_cost(case, schedule, curve, penalty)
    costs[settlement.parties.load] += shortage_cost(case, schedule)
    costs[settlement.parties.congestion] += overload_cost(case, schedule)
    if settlement.parties.losses:
        costs[settlement.parties.losses] += loss_tie_break(case, schedule)
    reported = {name: done.cost.to_numpy().sum() for name, done in schedule.components.items()}
    compared = {
        "cost": (float(model.cost.value), costs.sum()),
        "cost of storage": (reported.get("storage", 0), storage_cost(case, schedule)),
        "cost of DC lines": (reported.get("dc_lines", 0), dc_line_cost(case, schedule)),
    }
    faults = [
        f"{what}: the model has {claimed:,.2f}, and the checker {recomputed:,.2f}"
        for what, (claimed, recomputed) in compared.items()
        if not math.isclose(recomputed, claimed, rel_tol=1e-7, abs_tol=1e-2)
    ]
    raise_faults(faults + check_ledger(settlement.ledger))
    return settlement, costs[costs.index.isin(settlement.sellers) | (costs != 0)]


def component_faults(model: CommitmentModel, schedule: Schedule) -> list[str]:
    """What a user's components find wrong with their own parts of a schedule."""
    found = ((each.name, each.check(schedule.components[each.name])) for each in model.added)
    return [
        f"{name}: {f}"
        for name, own in found
        for f in ([own] if isinstance(own, str) else own or ())
    ]


def unchecked(model: CommitmentModel) -> list[str]:
    """A note for each of a user's components that has no check."""
    return [
        f"{each.name} has no check of its own, so its rules and costs are unchecked."
        for each in model.added
        if type(each).check is Component.check
    ]
