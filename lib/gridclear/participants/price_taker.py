"""(2.3): a producer that takes prices as given, and the offers that get its plan accepted."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.kinds.participant import ParticipantCase
from gridclear.commitment import Fleet
from gridclear.errors import InfeasibleError, InputError
from gridclear.participants.plant import by_unit, check_units, one_unit
from gridclear.solve import Options, solve
from gridclear.solve.outcome import weakest


@dataclass(frozen=True, eq=False)
class Plan:
    """A producer's `on` and `output` by period and unit, and the `prices` that it is paid.

    `accounts` has each unit's `energy`, `revenue`, `cost` and `profit`.
    """

    on: pd.DataFrame
    output: pd.DataFrame
    prices: pd.Series
    accounts: pd.DataFrame
    status: str

    @property
    def profit(self) -> float:
        return float(self.accounts["profit"].sum())

    def _repr_html_(self) -> str:
        return str(self.accounts.round(1)._repr_html_())


def plan_of(fleet: Fleet, prices: pd.Series, status: str) -> Plan:
    """The plan that a solved fleet holds."""
    plant = fleet.case
    output = by_unit(plant, fleet.output.value)
    revenue, cost = plant.period_hours * prices @ output, fleet.cost.value.sum(axis=1)
    accounts = pd.DataFrame(
        {"energy": plant.period_hours * output.sum(), "revenue": revenue, "cost": cost}
    )
    on = by_unit(plant, fleet.on.value).astype(int)
    return Plan(on, output, prices, accounts.assign(profit=revenue - cost), status)


def price_taker_problem(fleet: Fleet, prices: np.ndarray) -> cp.Problem:
    """(2.3): revenue at the forecast prices less cost, within the units' own limits."""
    revenue = fleet.case.period_hours * cp.sum(fleet.output @ prices)
    return cp.Problem(cp.Maximize(revenue - cp.sum(fleet.cost)), list(fleet.constraints.values()))


def price_taker(case: ParticipantCase, *, options: Options | None = None) -> Plan:
    """The most profitable plan at the case's prices. Each unit decides by itself.

    The plan's `accounts` have each unit's `energy, revenue, cost, profit`. Raises
    `InfeasibleError`, which names a unit whose own limits cannot be met.

    >>> from gridclear.participants import read_producer_case
    >>> round(price_taker(read_producer_case("producer_day")).profit)
    203795
    """
    options, plans = options or Options(), []
    for name in case.plant.units.index:
        fleet = Fleet(one_unit(case.plant, name))
        try:
            outcome = solve(price_taker_problem(fleet, case.prices.to_numpy()), options)
        except InfeasibleError:
            check_units(fleet.case, options)
            raise
        plans.append(plan_of(fleet, case.prices, outcome.status))
    return Plan(
        on=pd.concat([plan.on for plan in plans], axis=1),
        output=pd.concat([plan.output for plan in plans], axis=1),
        prices=case.prices,
        accounts=pd.concat([plan.accounts for plan in plans]),
        status=weakest([plan.status for plan in plans]),
    )


def offers_for(case: ParticipantCase, plan: Plan, *, margin: float = 5.0) -> pd.DataFrame:
    """Offers that win exactly the plan if every price is less than `margin` from its forecast.

    Each block is offered at its marginal `cost`, unless that would put the plan at risk: a
    `planned` block is priced at least `margin` below the forecast, and the others as far above.
    """
    if not margin > 0:
        raise InputError(f"margin must be above 0, not {margin}.")
    begins, costs = case.plant.hourly_blocks
    blocks = pd.concat({"begins": begins, "cost": costs}, axis=1).stack(["unit", "block"])
    blocks = blocks.sort_index().reset_index()
    ends = blocks.groupby(["period", "unit"])["begins"].shift(-1).fillna(np.inf)
    by_period = {"output": plan.output.stack(), "p_max": case.plant.hourly("p_max").stack()}
    table = pd.DataFrame(by_period).reset_index().merge(blocks.assign(ends=ends))
    forecast = table["period"].map(plan.prices)
    ends = np.maximum(np.minimum(table["ends"], table["p_max"]), table["begins"])
    split = table["output"].clip(table["begins"], ends)
    wanted = table.assign(
        planned=True,
        quantity=split - table["begins"],
        price=np.minimum(table["cost"], forecast - margin),
    )
    spare = table.assign(
        planned=False, quantity=ends - split, price=np.maximum(table["cost"], forecast + margin)
    )
    offers = pd.concat([wanted, spare]).sort_index(kind="stable").query("quantity > 1e-7")
    columns = ["period", "unit", "quantity", "price", "cost", "planned"]
    return offers[columns].reset_index(drop=True)
