"""(2.3): a producer that takes prices as given, and the offers that get its plan accepted."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.participant import ParticipantCase, participant_case
from gridclear.checks.amounts import disagreements
from gridclear.checks.ledger import check_ledger, raise_faults
from gridclear.checks.participants import production_costs, unit_faults
from gridclear.commitment import CommitmentCase, Fleet
from gridclear.errors import InfeasibleError, InputError, require_number, require_result
from gridclear.participants.operation import POOL
from gridclear.participants.plant import (
    Solved,
    by_unit,
    check_units,
    one_unit,
    solve_and_dispatch,
    status_and_gap,
)
from gridclear.results.ledger import account_name, entries, ledger_of
from gridclear.solve import Options, Outcome
from gridclear.solve.outcome import options_from

OFFER_STEPS = 10  # in which a unit with a quadratic cost offers its capacity


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Solved):
    """A producer's self-schedule, with its prices and profit.

    `on` and `output` (MW) are by period and unit, and `prices` are per MWh. The `ledger` has what
    the `pool` pays each unit. `accounts` has each unit's `energy` (MWh), `revenue`, `cost` and
    `profit`. An independent checker has verified each unit's limits and profit. If a MIP gap or a
    time limit remains, `caveat` says so.
    """

    on: pd.DataFrame
    output: pd.DataFrame
    prices: pd.Series
    accounts: pd.DataFrame
    status: str
    gap: float
    ledger: pd.DataFrame
    case: ParticipantCase = field(repr=False)
    _chart = "participants.plan_chart"

    @property
    def profit(self) -> float:
        return float(self.accounts["profit"].sum())

    def _headline(self) -> str:
        return f"Plan for {self.case.name}: profit {self.profit:,.2f} {self.case.currency}"

    def _main_table(self) -> pd.DataFrame:
        return self.accounts


class SolvedFleet(NamedTuple):
    """Some or all of a producer's units, with a solution in their variables."""

    fleet: Fleet
    outcome: Outcome


def plan_of(
    case: ParticipantCase, parts: list[SolvedFleet], prices: pd.Series, profit: float | None = None
) -> Plan:
    """Settle and verify the plan that solved fleets hold. `profit` is the model's, if any."""
    plant = case.plant
    on, output, cost = (
        np.vstack([getattr(part.fleet, name).value for part in parts])
        for name in ("on", "output", "cost")
    )
    on, output = by_unit(plant, on.round()).astype(int), by_unit(plant, output)
    names, bus, price = plant.units.index, plant.load.columns[0], prices.to_numpy()[:, None]
    sold = plant.period_hours * output.to_numpy()
    bought = -sold.sum(axis=1, keepdims=True)
    ledger = ledger_of(
        entries(plant.periods, parties, "energy", bus, quantity, price)
        for parties, quantity in ((names, sold), (account_name(POOL, names), bought))
    )
    sums = ledger.groupby("party")[["quantity", "amount"]].sum().reindex(names, fill_value=0.0)
    accounts = sums.set_axis(["energy", "revenue"], axis=1).assign(cost=cost.sum(axis=1))
    accounts["profit"] = accounts["revenue"] - accounts["cost"]
    earned = accounts["revenue"] - production_costs(plant, on, output)
    size = accounts[["revenue", "cost"]].abs().sum(axis=None)
    wrong = disagreements("profit", earned, accounts["profit"], profit, size=size)
    raise_faults(unit_faults(plant, on, output) + check_ledger(ledger) + wrong)
    status, gap = status_and_gap(part.outcome for part in parts)
    return Plan(on, output, prices, accounts, status, gap, ledger, case)


def price_taker_problem(fleet: Fleet, prices: np.ndarray) -> cp.Problem:
    """(2.3): revenue at the forecast prices less cost, within the units' own limits."""
    revenue = fleet.case.period_hours * cp.sum(fleet.output @ prices)
    return cp.Problem(cp.Maximize(revenue - cp.sum(fleet.cost)), list(fleet.constraints.values()))


def price_taker(case: CaseLike, *, options: Options | None = None, **settings: Any) -> Plan:
    """Find a price taker's most profitable self-schedule at the case's prices, (2.3).

    Each unit is scheduled alone, and by default to proven optimality.

    Parameters
    ----------
    case
        A bundled name, a path, a dict of DataFrames, or a case from `read_producer_case`.
    options, **settings
        How to solve: an `Options`, or its fields as keywords, such as `solver` and `time_limit`.

    Returns
    -------
    Plan
        `on` and `output` (MW) by period and unit, the `ledger`, and `accounts`, which has each
        unit's `energy` (MWh), `revenue`, `cost` and `profit`.

    Raises
    ------
    InputError
        For a bad case or setting.
    InfeasibleError
        With the name of a unit whose own limits cannot be met.

    Examples
    --------
    >>> round(price_taker("producer_day").profit)
    203795
    """
    options, case, parts = options_from(options, settings), participant_case(case, "producer"), []
    for name in case.plant.units.index:
        fleet = Fleet(one_unit(case.plant, name), linear=True)
        try:
            outcome = solve_and_dispatch(
                price_taker_problem(fleet, case.prices.to_numpy()), options
            )
        except InfeasibleError:
            check_units(fleet.case, options)
            raise
        parts.append(SolvedFleet(fleet, outcome))
    return plan_of(case, parts, case.prices, sum(part.outcome.value for part in parts))


def offers_for(case: CaseLike, plan: Plan, *, margin: float = 5.0) -> pd.DataFrame:
    """Make offers that win exactly the plan if every price is within `margin` of its forecast.

    Each offer step is priced at its marginal cost, unless that would put the plan at risk. A
    planned step is priced at least `margin` below the forecast, and the others at least as far
    above. The forecast error must be strictly less than `margin`. A quadratic cost is offered in
    ten steps, split at the plan's output, each at its mean marginal cost.

    Parameters
    ----------
    case
        The case that the plan was made for.
    plan
        From `price_taker`.
    margin
        The error in the forecast, per MWh, that the offers must withstand.

    Returns
    -------
    DataFrame
        `period`, `unit`, `quantity` (MW), `price` and marginal `cost` (per MWh), and `planned`.

    Raises
    ------
    InputError
        For a margin that is not above 0, or a plan for other units or periods.

    Examples
    --------
    >>> offers = offers_for("producer_day", price_taker("producer_day"))
    >>> float(offers.query("period == 1")["quantity"].sum())
    650.0
    """
    require_result(plan, Plan, "offers_for", "price_taker")
    require_number(margin=margin)
    if not margin > 0:
        raise InputError(f"margin must be above 0, not {margin}.")
    case = participant_case(case, "producer")
    if not (
        plan.on.index.equals(case.plant.periods) and plan.on.columns.equals(case.plant.units.index)
    ):
        raise InputError(f"The plan is for other units or periods than those of {case.name}.")
    table = _steps(case.plant).merge(plan.output.stack().rename("output").reset_index())
    forecast = table["period"].map(plan.prices)
    split = table["output"].clip(table["begins"], table["ends"])

    def part(low: pd.Series, high: pd.Series) -> pd.DataFrame:
        cost = table["cost"] + table["quadratic_cost"] * (low + high)
        return table.assign(quantity=high - low, cost=cost)

    wanted, spare = part(table["begins"], split), part(split, table["ends"])
    wanted = wanted.assign(planned=True, price=np.minimum(wanted["cost"], forecast - margin))
    spare = spare.assign(planned=False, price=np.maximum(spare["cost"], forecast + margin))
    offers = pd.concat([wanted, spare]).sort_index(kind="stable").query("quantity > 1e-7")
    columns = ["period", "unit", "quantity", "price", "cost", "planned"]
    return offers[columns].reset_index(drop=True)


def _steps(plant: CommitmentCase) -> pd.DataFrame:
    """By period and unit, where each step `begins` and `ends`, and the linear part of its cost."""
    begins, costs = plant.hourly_blocks
    blocks = pd.concat({"begins": begins, "cost": costs}, axis=1).stack(["unit", "block"])
    table = plant.hourly("p_max").stack().rename("p_max").reset_index()
    table = table.merge(blocks.sort_index().reset_index())
    table["quadratic_cost"] = table["unit"].map(plant.units["quadratic_cost"])
    table = table.loc[table.index.repeat(np.where(table["quadratic_cost"] > 0, OFFER_STEPS, 1))]
    table["begins"] += table["p_max"] * table.groupby(level=0).cumcount() / OFFER_STEPS
    table = table.reset_index(drop=True)
    ends = table.groupby(["period", "unit"])["begins"].shift(-1)
    return table.assign(ends=np.maximum(np.fmin(ends, table["p_max"]), table["begins"]))
