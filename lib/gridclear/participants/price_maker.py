"""(2.4): a producer whose output moves the price along its price-quota curves."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.participant import ParticipantCase, participant_case
from gridclear.commitment import Fleet
from gridclear.errors import InfeasibleError, InputError
from gridclear.participants.plant import Solved, check_units, solve_and_dispatch
from gridclear.participants.price_taker import Plan, SolvedFleet, plan_of
from gridclear.participants.steps import on_one_step
from gridclear.solve import Options, solve
from gridclear.solve.outcome import options_from, weakest

ON_THE_STEP = 1e-5  # MW


@dataclass(frozen=True, eq=False, repr=False)
class MarketPower(Solved):
    """A price maker's `strategic` plan, beside its `competitive` plan on the same curves.

    By period, `table` has the quota in MW and the price per MWh under each plan, and the MW
    `withheld`. `gain` is the strategic profit less the competitive profit.
    """

    strategic: Plan
    competitive: Plan
    table: pd.DataFrame
    status: str
    gap: float
    _chart = "participants.market_power_chart"

    @property
    def case(self) -> ParticipantCase:
        return self.strategic.case

    @property
    def ledger(self) -> pd.DataFrame:
        """The ledger of the strategic plan."""
        return self.strategic.ledger

    @property
    def gain(self) -> float:
        return self.strategic.profit - self.competitive.profit

    def _headline(self) -> str:
        return f"Market power in {self.case.name}: a gain of {self.gain:,.2f} {self.case.currency}"

    def _main_table(self) -> pd.DataFrame:
        return self.table


def price_maker_problem(fleet: Fleet, steps: pd.DataFrame) -> cp.Problem:
    """(2.4): the quota lies on one step of each period's curve, and all of it earns that price."""
    quota = cp.sum(fleet.output, axis=0)
    sold = on_one_step(quota, *(steps[name].to_numpy() for name in ("position", "begins", "quota")))
    revenue = fleet.case.period_hours * steps["price"].to_numpy() @ sold.amount
    constraints = [*fleet.constraints.values(), *sold.constraints]
    return cp.Problem(cp.Maximize(revenue - cp.sum(fleet.cost)), constraints)


def competitive_problem(fleet: Fleet, steps: pd.DataFrame) -> cp.Problem:
    """What the pool would schedule if the producer bid its costs: the area under the curves."""
    taken = cp.Variable(len(steps), bounds=[0, (steps["quota"] - steps["begins"]).to_numpy()])
    gather = sp.csr_array((np.ones(len(steps)), (steps["position"], np.arange(len(steps)))))
    worth = fleet.case.period_hours * steps["price"].to_numpy() @ taken
    constraints = [*fleet.constraints.values(), gather @ taken == cp.sum(fleet.output, axis=0)]
    return cp.Problem(cp.Maximize(worth - cp.sum(fleet.cost)), constraints)


def price_maker(case: CaseLike, *, options: Options | None = None, **settings: Any) -> MarketPower:
    """Find what a producer withholds and gains when it knows its effect on the price, (2.4).

    Parameters
    ----------
    case
        A bundled name, a path, a dict of DataFrames, or a case from `read_producer_case`.
        It needs `quota_curves`, or the rivals' `orders` without the producer's own. A curve's
        prices must not rise, and nothing can be sold past its last step. A curve with no `period`
        holds in all periods.
    options, **settings
        How to solve: an `Options`, or its fields as keywords, such as `solver` and `time_limit`.

    Returns
    -------
    MarketPower
        The `strategic` and `competitive` plans, and the `gain`. `table` has, by period, `quota`,
        `competitive_quota` and `withheld` in MW, and `price` and `competitive_price` per MWh.

    Raises
    ------
    InputError
        For a bad case or setting, or a case without curves.
    InfeasibleError
        With the unit whose limits cannot be met, or the period whose curve is too short.

    Examples
    --------
    >>> price_maker("producer_day").gain > 0
    True
    """
    options, case = options_from(options, settings), participant_case(case, "producer")
    if case.quota_curves is None:
        raise InputError(f"{case.name} needs quota_curves.csv or orders.csv for a price maker.")
    plant, curves = case.plant, case.quota_curves
    steps = curves.assign(
        position=plant.periods.get_indexer(curves["period"]),
        begins=curves.groupby("period")["quota"].shift(fill_value=0.0),
    )
    capacity = steps["period"].map(plant.hourly("p_max").sum(axis=1))
    steps = steps.assign(quota=np.minimum(steps["quota"], capacity))
    steps = steps[(steps["begins"] < capacity) | (steps["begins"] == 0)]
    fleet, plans = Fleet(plant, linear=True), []
    for problem in (competitive_problem, price_maker_problem):
        try:
            outcome = solve_and_dispatch(problem(fleet, steps), options)
        except InfeasibleError:
            check_units(plant, options)
            raise InfeasibleError(_too_much(fleet, steps, options)) from None
        reached = steps["quota"] >= fleet.output.value.sum(axis=0)[steps["position"]] - ON_THE_STEP
        prices = steps[reached].groupby("period")["price"].first()
        is_profit = problem is price_maker_problem and outcome.status == "optimal"
        profit = outcome.value if is_profit else None
        plans.append(plan_of(case, [SolvedFleet(fleet, outcome)], prices, profit))
    competitive, strategic = plans
    table = pd.DataFrame(
        {
            "competitive_quota": competitive.output.sum(axis=1),
            "competitive_price": competitive.prices,
            "quota": strategic.output.sum(axis=1),
            "price": strategic.prices,
        }
    )
    table["withheld"] = table["competitive_quota"] - table["quota"]
    status, gap = weakest(plan.status for plan in plans), max(plan.gap for plan in plans)
    return MarketPower(strategic, competitive, table, status, gap)


def _too_much(fleet: Fleet, steps: pd.DataFrame, options: Options) -> str:
    ends = steps.groupby("position")["quota"].max().to_numpy()
    excess = cp.pos(cp.sum(fleet.output, axis=0) - ends)
    solve(cp.Problem(cp.Minimize(cp.sum(excess)), list(fleet.constraints.values())), options)
    t = int(np.argmax(excess.value))
    return (
        f"In period {fleet.case.periods[t]}, the units must produce {excess.value[t]:,.6g} MW more "
        f"than the {ends[t]:,.6g} MW at which the price-quota curve ends. Extend the curve."
    )
