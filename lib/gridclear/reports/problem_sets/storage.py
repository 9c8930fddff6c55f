"""Problem set 4: RTS-GMLC's battery as a price taker, in the dispatch, and at negative prices."""

from functools import cache
from types import SimpleNamespace
from typing import Any

import pandas as pd

from gridclear.cases.kinds.commitment import CommitmentCase
from gridclear.reports.problem_sets.cases import available, by_period, cleared, installed, required
from gridclear.reports.problem_sets.marking import SHOWN, Part, Quantity, Trial

CASES = ["rts_gmlc"]
BATTERY = ["p_max", "energy_max", "charge_efficiency", "discharge_efficiency", "initial_energy"]
RENEWABLE = ["Solar", "Wind", "Hydro"]
SUBSIDY = 25  # per MWh of wind and solar, which then offer at minus this


def tables(case: CommitmentCase, date: str = "2020-04-26") -> SimpleNamespace:
    """One day on one bus, with the units of each renewable fuel as one."""
    fuel = case.units["fuel"][case.units["p_max"] > 0]
    plant = fuel.str.lower().where(fuel.isin(RENEWABLE), fuel.index.to_series()).rename("unit")
    hours = pd.RangeIndex(1, 25, name="hour")
    capacity = available(case, date).T.groupby(plant).sum().T.set_axis(hours)
    cost = case.units["energy_cost"].groupby(plant).mean()
    load = case.load.loc[date].sum(axis=1).set_axis(hours).rename("load")
    subsidised = cost.mask(cost.index.isin(["solar", "wind"]), -SUBSIDY)
    return SimpleNamespace(
        battery=required(case, case.storage, "storage")[BATTERY].iloc[0].astype(float),
        energy_cost=cost,
        capacity=capacity,
        load=load,
        price=_prices(_dispatched(cost, capacity, load)),
        subsidised_price=_prices(_dispatched(subsidised, capacity, load)),
    )


def _prices(result: Any) -> pd.Series:
    return result.prices.slack.rename("price").rename_axis("hour") + 0.0


def _storage(battery: pd.Series, simultaneous: bool) -> pd.DataFrame:
    ends = {"final_energy": battery["initial_energy"], "simultaneous": simultaneous}
    return pd.DataFrame([{"name": "battery", **battery, **ends}])


def _dispatched(cost: pd.Series, capacity: pd.DataFrame, load: pd.Series, **more: Any) -> Any:
    units = pd.DataFrame({"p_max": capacity.max(), "energy_cost": cost})
    varying = capacity.loc[:, capacity.nunique() > 1].rename_axis("period")
    return cleared(units, load, availability=varying.stack().rename("p_max").reset_index(), **more)


def _profit(price: pd.Series, battery: pd.Series) -> float:
    """What the battery saves a system whose one large unit costs `price` in each hour."""
    load = pd.Series(2 * battery["p_max"], price.index)
    grid = pd.DataFrame({"p_max": 4 * battery["p_max"], "energy_cost": 0}, index=["grid"])
    costs = by_period(price, "energy_cost").assign(unit="grid")
    stored = cleared(grid, load, availability=costs, storage=_storage(battery, simultaneous=False))
    return float(price @ load - stored.cost)


@cache
def _days() -> dict[str, SimpleNamespace]:
    (case,) = map(installed, CASES)
    other = tables(case, "2020-03-29")
    other.battery = pd.Series([400.0, 1000.0, 0.95, 0.85, 300.0], BATTERY)
    return {SHOWN: tables(case), "29 March with a larger battery": other}


@cache
def _price_taker(prices: str) -> list[Trial]:
    calls = {name: (getattr(day, prices), day.battery) for name, day in _days().items()}
    return [Trial(name, call, {"profit": _profit(*call)}) for name, call in calls.items()]


@cache
def _in_the_dispatch() -> list[Trial]:
    trials = []
    for name, day in _days().items():
        system = (day.energy_cost, day.capacity, day.load)
        result = _dispatched(*system, storage=_storage(day.battery, simultaneous=True))
        expected = {"cost": result.cost, "price": _prices(result)}
        trials.append(Trial(name, (*system, day.battery), expected))
    return trials


LEVEL = "Charging adds less than it draws, and discharging removes more than it delivers."
PARTS = {
    1: Part(
        lambda: _price_taker("price"),
        [Quantity("profit", 4, f"{LEVEL} The day must end with at least `initial_energy`.")],
    ),
    2: Part(
        _in_the_dispatch,
        [
            Quantity("cost", 2, f"The battery's net output enters each hour's balance. {LEVEL}"),
            Quantity("price", 2, "It is the dual of the hour's balance, with the battery in it."),
        ],
    ),
    3: Part(
        lambda: _price_taker("subsidised_price"),
        [
            Quantity(
                "profit",
                4,
                "One binary variable an hour should allow either charging or discharging.",
                rtol=1e-4,  # the MIP gap at which HiGHS stops unless it is told otherwise
            )
        ],
    ),
}
