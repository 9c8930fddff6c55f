"""Solving a commitment model, pricing it with its binaries fixed, and checking the answer."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.commitment.checker import check_schedule, demand_cost, unit_costs
from gridclear.commitment.infeasibility import explain
from gridclear.commitment.model import CommitmentModel
from gridclear.commitment.results import Prices, Schedule, slack_price
from gridclear.commitment.search import WatchedLines, commit
from gridclear.errors import GridclearError, InfeasibleError, InputError
from gridclear.solve import Duals, Options, Outcome, solve_fixed
from gridclear.solve.outcome import judge

PRICED = ("balance", "ten_minute_reserve", "reserve")
SOLVER_ERROR = 1e-5  # as a share of cost


@dataclass(frozen=True, eq=False)
class Clearing:
    """A checked schedule with its prices, and what the solver proved about its `cost`.

    `cost` includes the penalty on load shed and the value of demand forgone, if any.
    `solve_seconds` covers solving, pricing and checking.
    """

    case: CommitmentCase
    schedule: Schedule
    prices: Prices
    cost: float
    bound: float
    gap: float
    status: str
    solve_seconds: float
    _duals: Duals = field(repr=False)
    _constraints: dict[str, cp.Constraint] = field(repr=False)

    def shadow_price(self, name: str) -> np.ndarray:
        """The cost of tightening a named constraint by one unit, with the commitment fixed."""
        return self._duals[self._constraints[name]]

    def price_interval(self, period: Any, bus: str) -> tuple[float, float]:
        """The cost of the last MWh and of the next. They differ where the price is not unique."""
        index = (self.case.load.columns.get_loc(bus), self.case.periods.get_loc(period))
        low, high = self._duals.interval(self._constraints["balance"], index)
        return low / self.case.period_hours, high / self.case.period_hours

    def __repr__(self) -> str:
        return f"<{self.case.name}: cost {self.cost:,.2f}, {self.status}, gap {self.gap:.2g}>"


def clear(model: CommitmentModel, options: Options | None = None) -> Clearing:
    """Commit and dispatch at least cost, price with the binaries fixed, and check the result.

    Where prices are not unique, those of least total magnitude are taken.
    """
    began = time.perf_counter()
    options = options or Options()
    lines = WatchedLines(model)
    try:
        found = commit(lines, options)
    except InfeasibleError:
        raise InfeasibleError(explain(model, options)) from None
    duals = _price(lines, found)
    schedule = read_schedule(lines)
    _verify(model, schedule)
    outcome = judge(
        duals.value,
        min(found.bound, duals.value),
        timed_out=found.status == "time_limit",
        proven=found.status == "optimal",
    )
    return Clearing(
        case=model.case,
        schedule=schedule,
        prices=read_prices(lines, duals, schedule),
        cost=outcome.value,
        bound=outcome.bound,
        gap=outcome.gap,
        status=outcome.status,
        solve_seconds=time.perf_counter() - began,
        _duals=duals,
        _constraints=dict(model.constraints),
    )


def _price(lines: WatchedLines, found: Outcome) -> Duals:
    """The program with binaries fixed, which must bear out the cost that the solver claimed."""
    rows = lines.model.constraints
    priced = [rows[name] for name in PRICED if name in rows]
    with suppress(InfeasibleError):
        duals = lines.solve(lambda problem: solve_fixed(problem, priced))
        if duals.value <= found.value + SOLVER_ERROR * (1000 + abs(found.value)):
            return duals
    sizes = lines.model.case.units["p_max"]
    raise InputError(
        "The solver's answer holds only within its tolerances, which happens when limits differ "
        f"hugely in size. The largest p_max is {sizes.max():g}, for the unit {sizes.idxmax()}. "
        "Give it a realistic limit."
    )


def read_schedule(lines: WatchedLines) -> Schedule:
    """The current values of the model's variables."""
    model = lines.model
    case, fleet, fast = model.case, model.fleet, model.reserves.ten_minute

    def table(values: np.ndarray, columns: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values.T.round(9) + 0.0, case.periods, columns)

    units, buses = case.units.index, case.load.columns
    return Schedule(
        on=table(fleet.on.value, units).round().astype(int),
        output=table(fleet.output.value, units),
        reserve=table(fleet.reserve.value, units),
        ten_minute=table(np.zeros(fleet.on.shape) if fast is None else fast.value, units),
        served=table(model.demand.served.value, buses),
        shed=table(model.demand.shed.value, buses),
        flows=table(lines.flows(), case.network.lines),
    )


def read_prices(lines: WatchedLines, duals: Duals, schedule: Schedule) -> Prices:
    """The duals of (2), (10), (11) and (21), per hour."""
    case, rows = lines.model.case, lines.model.constraints | lines.rows

    def dual(name: str) -> Any:
        return (duals[rows[name]] / case.period_hours).round(9) + 0.0 if name in rows else 0.0

    energy = pd.DataFrame(dual("balance").T, case.periods, case.load.columns)
    reserve = pd.Series(dual("reserve"), case.periods)
    congestion = np.zeros(lines.watched.shape)
    congestion[lines.watched] = dual("flow_forward") + dual("flow_backward")
    return Prices(
        energy=energy,
        slack=slack_price(energy, schedule.served).round(9),
        reserve=reserve,
        ten_minute=reserve + dual("ten_minute_reserve"),
        lines=pd.DataFrame(congestion.T, case.periods, case.network.lines),
    )


def _verify(model: CommitmentModel, schedule: Schedule) -> None:
    """Compares with the model's own cost terms, as a user may have added others to `cost`."""
    case, curve = model.case, model.demand_curve
    faults = check_schedule(case, schedule, reserve_rule=model.reserve_rule, demand_curve=curve)
    recomputed = unit_costs(case, schedule).to_numpy().sum()
    recomputed += demand_cost(case, schedule, curve, model.shed_penalty)
    claimed = model.fleet.cost.value.sum() + case.period_hours * model.demand.cost.value
    if not math.isclose(recomputed, claimed, rel_tol=1e-7, abs_tol=1e-2):
        faults.append(f"cost: the model has {claimed:,.2f}, and the checker {recomputed:,.2f}")
    if faults:
        raise GridclearError("The schedule failed the independent check.\n" + "\n".join(faults))
