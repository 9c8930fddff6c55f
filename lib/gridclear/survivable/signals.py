"""Investment signals: who runs because of where they are, and which lines are too small."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.kinds.survivable import SurvivableCase
from gridclear.results.display import Result
from gridclear.solve import Options, solve
from gridclear.solve.outcome import options_from
from gridclear.survivable.clearing import Clearing, case_as_cleared, clear_market, snapshots
from gridclear.survivable.market import TOLERANCE, Market, Plan
from gridclear.survivable.model import energy_auction
from gridclear.survivable.outages import Outages

TIE_BREAK = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class Signals(Result):
    """The paper's investment signals: three dispatches, and the line upgrades between them.

    Attributes
    ----------
    dispatch
        Each day-ahead supplier's output in MW: as `cleared`, in a plain `merit_order` auction, and
        with `no_line_limits`. The suppliers that run in these are the paper's `N*`, `T*` and `V*`.
    upgrades
        Each line's `capacity`, and the `extra` MW that it needs for the dispatch with no limits.
    saving
        What those upgrades would take off the cost of these periods.
    """

    dispatch: pd.DataFrame
    upgrades: pd.DataFrame
    saving: float
    case: SurvivableCase
    _chart = "survivable.signal_chart"

    def __repr__(self) -> str:
        saving = f"{self.saving:,.2f} {self.case.currency}".strip()
        return f"<Signals of {self.case.name}: {len(self.upgrades)} upgrades would save {saving}>"

    def _main_table(self) -> pd.DataFrame:
        return self.dispatch


def investment_signals(
    clearing: Clearing, *, options: Options | None = None, **settings: Any
) -> Signals:
    """Compare a clearing with the merit order, and with the same market free of line limits.

    The upgrades suffice for the schedule without limits in every period and outage, with reactances
    unchanged. They are not proven to be the smallest that would do. Where bids tie, that
    schedule is one of several.

    Parameters
    ----------
    clearing
        From `clear_market`.
    options, **settings
        How to solve: an `Options`, or its fields as keywords, such as `solver` and `time_limit`.

    Returns
    -------
    Signals
        `dispatch` has each supplier's MW as `cleared`, in `merit_order` and with `no_line_limits`,
        and its `signal`. `upgrades` has each `line`'s `capacity` and `extra` MW.

    Examples
    --------
    >>> investment_signals(clear_market("three_buses")).saving > 0
    True
    """
    case = case_as_cleared(clearing, "investment_signals")
    rules, options = clearing.rules, options_from(options, settings)
    free = clearing
    if clearing.outage_rows:
        unlimited = derive(case, lines=case.lines.assign(capacity=np.inf))
        method = "exact" if clearing.method == "sequential" else clearing.method
        rerun = clear_market(
            unlimited, rules, method=method, options=options, extend=clearing.extend
        )
        free = rerun if rerun.cost < clearing.cost - 1e-6 else clearing
    first = Market(case, rules)
    limit, merit = first.network.capacity, []
    outputs, plans = snapshots(case, clearing.schedule).output, snapshots(case, free.schedule)
    for market, output, *plan in zip(first.periods(), outputs, *plans, strict=True):
        limit = _enough_for(market, Plan(*plan), limit)
        merit.append(_merit_order(market, output, options))

    dispatch = clearing.schedule[["period", "name", "bus"]].assign(
        cleared=clearing.schedule["output"],
        merit_order=np.ravel(merit),
        no_line_limits=free.schedule["output"],
    )
    running = dispatch[["cleared", "merit_order", "no_line_limits"]] > TOLERANCE
    now, on_merit, unlimited_too = running.to_numpy().T
    dispatch["signal"] = np.select(
        [now & ~unlimited_too, now & ~on_merit, ~now & unlimited_too, ~now & on_merit],
        [
            "runs for the lines",
            "runs for reliability",
            "held back by lines",
            "held back for reliability",
        ],
        "",
    )
    short = limit > first.network.capacity + TOLERANCE
    upgrades = case.lines.loc[short, ["name", "from_bus", "to_bus", "capacity"]]
    upgrades = upgrades.assign(extra=limit[short] - upgrades["capacity"])
    return Signals(
        dispatch[clearing.schedule["market"] == "day_ahead"].reset_index(drop=True),
        upgrades.rename(columns={"name": "line"}).reset_index(drop=True),
        clearing.cost - free.cost,
        case,
    )


def _merit_order(market: Market, cleared: np.ndarray, options: Options | None) -> np.ndarray:
    """The cheapest energy. Equal bids go to whoever ran, so that a tie gives no false signal."""
    output, cost, rows = energy_auction(market)
    moved = cp.Variable(output.size, nonneg=True)
    constraints = [*rows.values(), cp.sum(output) == market.demand, moved >= output - cleared]
    solve(cp.Problem(cp.Minimize(cost + TIE_BREAK * cp.sum(moved)), constraints), options)
    return output.value


def _enough_for(market: Market, plan: Plan, limit: np.ndarray) -> np.ndarray:
    """Limits that carry a plan through each line outage, then each least-overloaded redispatch."""
    outages = Outages(market, may_shed=False)
    outages.widen(limit)
    outages.widen(abs(outages.flows_after(plan.output)).max(axis=1))
    for plant in outages.critical_outages(plan):
        excess, output, _ = outages.redispatch(plan.reserved * (market.plant != plant))
        if excess > TOLERANCE:
            outages.widen(market.flows(output))
    return outages.limit
