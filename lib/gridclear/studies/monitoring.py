"""What a market monitor measures in a run: fuels, curtailment, concentration and net revenue."""

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.commitment import emissions
from gridclear.errors import InputError, require_number, suggest
from gridclear.solve import solve
from gridclear.studies.market_run import Cleared, MarketRun

UNLABELLED = "unlabelled"


def labels(run: MarketRun, column: str = "fuel") -> pd.Series:
    """Each seller's label from a text column of `units`, or its kind if it is not a unit."""
    case, schedule, _ = run.days[0].final
    if column not in (texts := case.units.select_dtypes(exclude=["number", "bool"]).columns):
        raise InputError(f"The units have no label {column!r}. {suggest(column, texts)}")
    others = {name: kind for kind, done in schedule.components.items() for name in done.names}
    sellers = run.days[0].accounts.index.unique("unit")
    own = case.units[column].astype(object).fillna(UNLABELLED)
    return pd.Series(others | own.to_dict(), name=column).loc[sellers]


def by_label(run: MarketRun, column: str = "fuel") -> pd.DataFrame:
    """The sellers' totals by fuel, or by another text column of `units`, the largest first.

    `energy` and `curtailed` are in MWh, and `emissions` in tonnes. `revenue`, `cost`, `make_whole`
    and `surplus` are over both markets.
    """
    table = run.accounts.drop(columns="day").groupby("unit").sum()
    table["emissions"] = pd.concat(emissions(day.final) for day in run.days).sum()
    table["curtailed"] = sum(
        day.final.case.weighted_hours @ curtailment(day.final) for day in run.days
    )
    columns = ["energy", "emissions", "make_whole", "curtailed", "revenue", "cost", "surplus"]
    table = table[columns].groupby(labels(run, column)).sum()
    return table.sort_values("energy", ascending=False, kind="stable").round(6) + 0.0


def curtailment(cleared: Cleared) -> pd.DataFrame:
    """The MW of available output offered at no cost that went unused, by period and unit.

    `cleared` is one market on one day. A unit with a daily energy limit keeps its energy for
    later, and so does not count.
    """
    case, schedule, _ = cleared
    free = (case.highest_marginal_costs <= 0) & np.isinf(case.hourly("max_daily_energy"))
    return (case.hourly("p_max") - schedule.output).clip(lower=0) * (free & (schedule.on > 0))


def concentration(run: MarketRun) -> pd.DataFrame:
    """Each owner's shares of `energy` and available `capacity`, and its `pivotal_hours`.

    An owner is pivotal when the others' available capacity is below the load. `least_residual` is
    the lowest ratio of the two, which is the residual supply index. Lines, ramps, reserve and
    storage are left out. A unit with no owner is a firm of its own.
    """
    final = [day.final for day in run.days]
    owners = final[0].case.units["owner"]
    owners = owners.astype(object).fillna(owners.index.to_series()).rename("owner")
    hours = np.concatenate([each.case.weighted_hours for each in final])
    load = pd.concat(each.case.load.sum(axis=1) for each in final)
    output, capacity = (
        pd.concat(tables).clip(lower=0).T.groupby(owners).sum().T
        for tables in ([e.schedule.output for e in final], [e.case.hourly("p_max") for e in final])
    )
    residual = capacity.rsub(capacity.sum(axis=1), axis=0).div(load.where(load > 0), axis=0)
    table = pd.DataFrame({"energy": hours @ output, "capacity": hours @ capacity})
    table = (table / table.sum()).fillna(0)
    table = table.assign(pivotal_hours=hours @ (residual < 1), least_residual=residual.min())
    return table.sort_values("capacity", ascending=False, kind="stable")


def net_revenue(
    run: MarketRun, *, turbine_cost: float, battery_hours: float = 4, round_trip: float = 0.85
) -> pd.DataFrame:
    """What 1 MW of a new `turbine` and of a new `battery` would have earned in each market alone.

    Both are price takers with perfect foresight. The turbine runs whenever the system price is
    above `turbine_cost` per MWh. The battery holds `battery_hours` of output, has the efficiency
    `round_trip`, and ends the run at the level at which it began.
    """
    require_number(turbine_cost=turbine_cost)
    if not (battery_hours > 0 and 0 < round_trip <= 1):
        raise InputError("battery_hours must be above 0, and round_trip above 0 and at most 1.")
    earned = {}
    for market, rows in run.system.groupby("market"):
        price, hours = rows["price"].to_numpy(), rows["hours"].to_numpy()
        length = run.days[0].markets[str(market)].case.period_hours
        charge, discharge = (cp.Variable(len(rows), nonneg=True) for _ in range(2))
        level = cp.Variable(len(rows), bounds=[0, battery_hours])
        before = level[np.roll(np.arange(len(rows)), 1)]
        rules = [
            level == before + length * (round_trip * charge - discharge),
            charge + discharge <= 1,
        ]
        battery = solve(cp.Problem(cp.Maximize((hours * price) @ (discharge - charge)), rules))
        earned[market] = {
            "turbine": hours @ (price - turbine_cost).clip(0),
            "battery": battery.value,
        }
    return pd.DataFrame(earned).T.rename_axis("market") + 0.0


def costs_used(run: MarketRun) -> pd.DataFrame:
    """Each unit's costs on the first day, with fuel and carbon, and its heat and emission rates."""
    case = run.days[0].markets["day_ahead"].case
    blocks = case.hourly_blocks[1].mean().groupby("unit")
    costs = {"cheapest": blocks.min(), "dearest": case.highest_marginal_costs.mean()}
    costs |= {name: case.hourly(name).mean() for name in ("no_load_cost", "startup_cost")}
    return case.units[["fuel", "p_max", "heat_rate", "emission_rate"]].assign(**costs)
