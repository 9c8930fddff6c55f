"""The plans of all periods as tables of suppliers and of lines."""

import numpy as np
import pandas as pd

from gridclear.survivable.market import Market, Plan
from gridclear.survivable.outages import Outages


def schedule_and_flows(first: Market, plans: list[Plan]) -> tuple[pd.DataFrame, pd.DataFrame]:
    case, periods = first.case, first.case.load.index.to_frame(index=False, name="period")
    schedule = periods.merge(case.suppliers[["name", "market", "reserve_type", "bus"]], how="cross")
    if schedule["reserve_type"].isna().all():
        del schedule["reserve_type"]
    schedule["output"], schedule["reserved"] = np.hstack(plans)
    for name, bids, side in (("energy", first.energy, 0), ("reservation", first.reservation, 1)):
        schedule[f"{name}_cost"] = case.period_hours * np.ravel(
            [bids.costs(plan[side]) for plan in plans]
        )
    lines = case.lines[["name", "from_bus", "to_bus", "capacity"]].rename(columns={"name": "line"})
    flows = periods.merge(lines, how="cross")
    states = [_line_states(*pair) for pair in zip(first.periods(), plans, strict=True)]
    flows["flow"], flows["worst_flow"], flows["worst_outage"] = map(
        np.hstack, zip(*states, strict=True)
    )
    return schedule, flows


def _line_states(market: Market, plan: Plan) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each line's flow, its greatest flow over the line outages, and the line lost for that."""
    outages = Outages(market)
    after = outages.flows_after(plan.output)
    worst = abs(after).round(6).argmax(axis=1)
    names = np.append(market.network.lines.to_numpy(object), "")  # the last is for no outage
    return after[:, 0], after[np.arange(len(worst)), worst], names[outages.lost[worst]]
