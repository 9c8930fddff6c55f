"""What a schedule costs, from the offers and prices as they were written."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.demand_curve import DemandCurve
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment.products import asked_for
from gridclear.checks.commitment.tables import (
    before,
    by_period,
    column,
    counted_hours,
    fuel_bill,
    hours_in_state,
    values,
    varied,
)
from gridclear.results.schedule import Schedule


def unit_costs(case: CommitmentCase, schedule: Schedule) -> pd.DataFrame:
    """The as-bid cost of each unit in each period, with its fuel and carbon."""
    costs, bill = _stated_costs(case, schedule), fuel_bill(case, schedule.on.index)
    if bill.any():
        costs += bill * fuel_burnt(case, schedule)
    if case.carbon_price:
        costs += case.carbon_price * emissions(case, schedule) * case.units["heat_rate"].isna()
    return costs


def fuel_burnt(case: CommitmentCase, schedule: Schedule) -> pd.DataFrame:
    """By period and unit. It is the cost of a case whose prices are amounts of fuel."""
    own = case.units[["heat_rate", "no_load_fuel", "startup_fuel"]].fillna(0)

    def steps(rows: pd.DataFrame | None, price: str, fuel: str) -> Any:
        if rows is None:
            return None
        usual = rows["unit"].map(own[fuel]).astype(float)
        return rows.assign(**{price: rows.get(fuel, usual).fillna(usual)})

    units = case.units.assign(quadratic_cost=0.0, shutdown_cost=0.0, reserve_cost=0.0)
    units[["energy_cost", "no_load_cost", "startup_cost"]] = own
    in_fuel = replace(
        case,
        units=units,
        availability={},
        offers=steps(case.offers, "price", "heat_rate"),
        timed_offers=steps(case.timed_offers, "price", "heat_rate"),
        startup_costs=steps(case.startup_costs, "cost", "startup_fuel"),
    )
    return _stated_costs(in_fuel, replace(schedule, products={}))


def emissions(case: CommitmentCase, schedule: Schedule) -> pd.DataFrame:
    """Tonnes of CO₂ by period and unit. They follow the fuel, where a unit has a heat rate."""
    units, periods = case.units, schedule.on.index
    energy = schedule.output[units.index] * counted_hours(case, periods)
    at_heat_rate = (fuel_burnt(case, schedule) / units["heat_rate"]).fillna(energy)
    return at_heat_rate * units["emission_rate"].fillna(0)


def _stated_costs(case: CommitmentCase, schedule: Schedule) -> pd.DataFrame:
    names, periods = case.units.index, schedule.on.index
    on, output, held = (values(t, names) for t in (schedule.on, schedule.output, schedule.reserve))
    no_load, startup, shutdown = (
        by_period(case, name, periods) for name in ("no_load_cost", "startup_cost", "shutdown_cost")
    )
    if case.startup_costs is not None:
        steps = case.startup_costs[case.startup_costs["unit"].isin(names)]
        unit = names.get_indexer(steps["unit"])
        cold = hours_in_state(case, on)[:, unit] >= steps["hours_off"].to_numpy() - 1e-9
        np.maximum.at(startup.T, unit, (cold * steps["cost"].to_numpy()).T)
    hourly = _energy_costs(case, periods, output) + on * no_load
    if schedule.products:
        hourly += asked_for(case, schedule.products, names)
    else:
        hourly += held * column(case.units, "reserve_cost")
    change = on - before(on, column(case.units, "initial_hours") > 0)
    costs = hourly * counted_hours(case, periods) + (change > 0) * startup + (change < 0) * shutdown
    return pd.DataFrame(costs, periods, names)


def _energy_costs(case: CommitmentCase, periods: pd.Index, output: np.ndarray) -> np.ndarray:
    """Per hour. Offers replace `energy_cost`, an hour's offers those, and a period's all."""
    cost = by_period(case, "energy_cost", periods) * output
    cost += column(case.units, "quadratic_cost") * output**2
    hour = periods.hour + 1 if isinstance(periods, pd.DatetimeIndex) else (periods - 1) % 24 + 1
    when = pd.DataFrame({"always": True, "hour": hour, "period": periods}).reset_index(names="t")
    layers = [("always", case.offers.assign(always=True))]
    if (timed := case.timed_offers) is not None:
        layers += [(key, timed.dropna(subset=key)) for key in ("hour", "period")]
    first_block_begins = case.units["p_min"].clip(upper=0)
    for key, offers in layers:
        offers = offers[offers["unit"].isin(case.units.index)]
        if offers.empty:
            continue
        stacks = offers.groupby(["unit", key])["quantity"]
        blocks = offers[[key, "price"]].assign(
            g=case.units.index.get_indexer(offers["unit"]),
            below=stacks.cumsum() - offers["quantity"] + offers["unit"].map(first_block_begins),
            size=offers["quantity"].mask(stacks.cumcount(ascending=False) == 0, np.inf),
        )
        blocks = blocks.astype({key: when[key].dtype}).merge(when[[key, "t"]], on=key)
        place = blocks["t"].to_numpy(), blocks["g"].to_numpy()
        taken = (output[place] - blocks["below"]).clip(0, blocks["size"])
        taken -= (-blocks["below"]).clip(0, blocks["size"])  # costs count from an output of 0
        cost[place] = 0
        np.add.at(cost, place, (taken * blocks["price"]).to_numpy(float))
    return cost


def demand_cost(
    case: CommitmentCase, schedule: Schedule, curve: DemandCurve | None, shed_penalty: float | None
) -> float:
    """The penalty on load shed, plus the value of the responsive demand that went unserved."""
    hours = counted_hours(case, case.periods)
    cost = (shed_penalty or 0) * (hours * schedule.shed.to_numpy()).sum()
    if curve is not None:
        load = case.load.to_numpy()
        wanted = (schedule.served + schedule.shed).to_numpy()[load > 0] / load[load > 0]
        worth = np.concatenate([[0], np.cumsum(np.diff(curve.edges) * curve.values)])
        cost += (hours * load)[load > 0] @ (worth[-1] - np.interp(wanted, curve.edges, worth))
    return float(cost)


def storage_cost(case: CommitmentCase, schedule: Schedule) -> float:
    if case.storage is None:
        return 0.0
    done, names = schedule.components["storage"], case.storage.index
    paid = values(done["discharge"], names) * varied(case, "storage", "energy_cost")
    paid += values(done["charge"], names) * varied(case, "storage", "charge_cost")
    paid += asked_for(case, done.products, names)
    return float((counted_hours(case, case.periods) * paid).sum())


def dc_line_cost(case: CommitmentCase, schedule: Schedule) -> float:
    if case.dc_lines is None:
        return 0.0
    flow = values(schedule.components["dc_lines"]["flow"], case.dc_lines.index)
    sent = np.where(column(case.dc_lines, "signed") > 0, flow, abs(flow))
    paid = sent * varied(case, "dc_lines", "energy_cost")
    return float((counted_hours(case, case.periods) * paid).sum())


def loss_tie_break(case: CommitmentCase, schedule: Schedule) -> float:
    """Each MWh that is lost costs 0.00001."""
    return 1e-5 * float((counted_hours(case, case.periods) * np.asarray(schedule.losses)).sum())
