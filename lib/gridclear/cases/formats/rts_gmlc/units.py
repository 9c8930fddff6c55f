"""gen.csv and initial_status.csv, as units, offers, start-up costs and availability."""

from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.formats.rts_gmlc.folder import POINTERS, Folder
from gridclear.cases.formats.translation import Blocks, included_prices
from gridclear.cases.tables.schema import Column, Schema, alike
from gridclear.errors import InputError

RENEWABLE = ("WIND", "PV", "RTPV", "HYDRO", "ROR")
STATES = ("hot", "warm", "cold")
FUEL_PRICE = "fuel_price_$/mmbtu"
CO2, POUND = "emissions_co2_lbs/mmbtu", 4.5359237e-4  # tonnes
POINTS = 50  # the most that Prescient reads of a fuel curve
OUTPUTS = [f"output_pct_{k}" for k in range(POINTS)]
HEAT_RATES = [f"hr_incr_{k}" for k in range(1, POINTS)]
START_TIMES = [f"start_time_{state}_hr" for state in STATES]
START_HEATS = [f"start_heat_{state}_mbtu" for state in STATES]
GEN = Schema(
    "gen",
    (
        *alike("gen_uid bus_id unit_type", "text", required=True),
        *alike("fuel category", "text", default=""),
        *alike("pmin_mw min_up_time_hr min_down_time_hr", default=0.0),
        *alike("vom non_fuel_start_cost_$ non_fuel_shutdown_cost_$", default=0.0),
        *alike("pmax_mw ramp_rate_mw/min hr_avg_0 pump_load_mw storage_roundtrip_efficiency"),
        *map(Column, (FUEL_PRICE, CO2, *OUTPUTS, *HEAT_RATES, *START_TIMES, *START_HEATS)),
    ),
    key=("gen_uid",),
)
INITIAL_STATUS = Schema("initial_status", (), others=Column("unit"))


def read_generators(folder: Folder) -> pd.DataFrame:
    """`kind` is renewable, storage, solar_thermal or, for every other Unit Type, thermal."""
    table = folder.table(GEN).copy()  # pandas warns of so many separate columns
    written = table["unit_type"].str.upper()
    stores = (written == "STORAGE") | (table["fuel"].str.upper() == "STORAGE")
    kinds = {
        "storage": stores,
        "renewable": written.isin(RENEWABLE),
        "solar_thermal": written == "CSP",
    }
    return table.assign(kind=np.select(list(kinds.values()), list(kinds), "thermal"))


def unit_limits(folder: Folder, table: pd.DataFrame, inflows: pd.DataFrame) -> pd.DataFrame:
    """The series of `p_max` and `p_min`, by period, and then by limit and unit.

    A unit with no series of its own for PMax MW gives no more than its `inflows` bring.
    """
    names = table["gen_uid"]
    own = dict(zip(names, names, strict=True))
    most, least = folder.series("pmax mw", own), folder.series("pmin mw", own)
    ratings = table.set_index("gen_uid")["pmax_mw"]
    for name in inflows.columns.intersection(names).difference(most.columns):
        most[name] = inflows[name].clip(upper=ratings[name])
    return pd.concat({"p_max": most, "p_min": least}, axis=1, names=[None, "unit"])


def unit_tables(
    folder: Folder, table: pd.DataFrame, inflows: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    names, hourly = table["gen_uid"], unit_limits(folder, table, inflows)
    most, least = (hourly.get(key, pd.DataFrame(dtype=float)) for key in ("p_max", "p_min"))
    steady = ~names.isin(most.columns)
    folder.refuse(
        GEN,
        steady & (table["kind"] == "solar_thermal"),
        "unit_type",
        f"solar thermal needs a series of Natural_Inflow or PMax MW in {POINTERS.name}.csv.",
    )
    p_max = table["pmax_mw"].fillna(names.map(most.max()).astype(float))
    folder.refuse(GEN, p_max.isna(), "pmax_mw", "a capacity is needed, as the unit has no series.")
    table = table.assign(pmax_mw=p_max)
    burns = table["kind"] != "renewable"
    units = pd.DataFrame({"name": names, "bus": table["bus_id"], "p_min": table["pmin_mw"]})
    units = units.assign(p_max=p_max, energy_cost=table["vom"].mask(burns), must_run=~burns)
    costs, burnt, offers, starts = {}, {}, [], []
    for row, unit in table[burns].to_dict("index").items():
        no_load, blocks = _fuel_curve(folder.file(GEN), row, unit)
        (_, warmest, heat), *colder = _starts(unit)
        blocks, fuel_use = _fuel_use(unit, no_load, blocks)
        costs[row] = no_load, warmest
        burnt[row] = fuel_use | ({"startup_fuel": heat} if fuel_use else {})
        colder = [start if fuel_use else (*start[:2], np.nan) for start in colder]
        offers += [(unit["gen_uid"], *block) for block in blocks]
        starts += [(unit["gen_uid"], *start) for start in colder]
    terms = _thermal_terms(table[burns], least)
    terms = terms.join(pd.DataFrame(costs, ["no_load_cost", "startup_cost"], dtype=float).T)
    units = units.join(terms.join(_initial_state(folder, table[burns])).round(4))
    units = units.join(pd.DataFrame(burnt).T).assign(fuel=table["fuel"].replace("", None))
    return {
        "units": units.fillna({"initial_hours": 1}),
        "offers": pd.DataFrame(offers, columns=["unit", "quantity", "price", "heat_rate"]),
        "fuels": included_prices(units),
        "startup_costs": pd.DataFrame(
            starts, columns=["unit", "hours_off", "cost", "startup_fuel"]
        ),
        "availability": hourly.stack("unit").reset_index() if hourly.size else pd.DataFrame(),
    }


def _thermal_terms(table: pd.DataFrame, least: pd.DataFrame) -> pd.DataFrame:
    """A thermal unit is at its minimum in its first period, and in its last before a stop."""
    thermal, ramp = table["kind"] == "thermal", 60 * table["ramp_rate_mw/min"]
    minimum = np.fmax(table["pmin_mw"], table["gen_uid"].map(least.max()).astype(float))
    return table[[]].assign(
        shutdown_cost=table["non_fuel_shutdown_cost_$"],
        ramp_limits_reserve=thermal,
        min_up=table["min_up_time_hr"],
        min_down=table["min_down_time_hr"],
        ramp_up=ramp,
        ramp_down=ramp,
        startup_ramp=minimum.where(thermal),
        shutdown_ramp=minimum.where(thermal),
    )


def _fuel_curve(file: Path | None, row: int, unit: dict[str, Any]) -> tuple[float, Blocks]:
    """A no-load cost and offer steps. Heat rates are in BTU/kWh: a mean to point 0, then steps.

    The first step runs down to zero, and the last up to the unit's capacity.
    """

    def require(sound: object, column: str, message: str) -> None:
        if not sound:
            raise InputError(f"{file}, row {row}, column {column}: {message}")

    p_max, price, vom = unit["pmax_mw"], unit[FUEL_PRICE], unit["vom"]
    if p_max == 0 or price == 0:
        return 0.0, [(round(p_max, 6), vom)]
    require(pd.notna(price), FUEL_PRICE, "a thermal unit needs a fuel price, even if it is 0.")
    shares, rates = (np.array([unit[key] for key in keys]) for keys in (OUTPUTS, HEAT_RATES))
    points = (shares * p_max).round(3)
    points[0] = unit["pmin_mw"] if np.isnan(points[0]) else points[0]
    # Blanks or zeros pad a short curve, and a repeated point adds nothing to it.
    used = np.flatnonzero((shares[1:] > 0) & (np.diff(points) != 0))
    require(pd.notna(unit["hr_avg_0"]) or (len(used) and not points[0]), "hr_avg_0", "it is blank.")
    for k, before in zip(used, [-np.inf, *rates[used]], strict=False):
        require(points[k + 1] > points[k], OUTPUTS[k + 1], "it must be above the point before it.")
        require(
            rates[k] >= before, HEAT_RATES[k], "a rate is needed, no lower than the one before."
        )
    mean_price = np.nan_to_num(unit["hr_avg_0"]) * price / 1000 + vom
    prices = (rates[used] * (price / 1000) + vom).round(4) if len(used) else [mean_price]
    ends = np.minimum([*points[used + 1][:-1], np.inf], p_max)
    blocks = zip(np.diff(ends, prepend=0).round(6), prices, strict=True)
    return points[0] * mean_price - points[0] * prices[0], list(blocks)


def _fuel_use(
    unit: dict[str, Any], no_load: float, blocks: Blocks
) -> tuple[list[Any], dict[str, float]]:
    """Offer steps with their heat rates, and what the unit burns and emits. Fuel is in MMBtu."""
    price, (sizes, prices) = unit[FUEL_PRICE], np.transpose(blocks)
    rates = (prices - unit["vom"]) / price if price > 0 else np.nan * prices
    if not (full := no_load / (price or np.nan) + sizes @ rates) > 0 or not sizes.any():
        return [(*block, np.nan) for block in blocks], {}
    return list(zip(sizes, prices, rates.clip(0).round(12), strict=True)), {
        "heat_rate": round(full / sizes.sum(), 9),
        "emission_rate": round(full / sizes.sum() * unit[CO2] * POUND, 9),
        "no_load_fuel": round(no_load / price, 9),
        "included_fuel_price": price,
    }


def _starts(unit: dict[str, Any]) -> list[tuple[float, float, float]]:
    """From the warmest start: the hours off after which it is due, its cost and its heat."""
    hours, heats = (np.array([unit[key] for key in keys]) for keys in (START_TIMES, START_HEATS))
    hours = np.nan_to_num(hours) if np.isnan(hours).all() else hours
    states = zip(np.maximum(hours, unit["min_down_time_hr"]), heats, strict=True)
    # Of states that are reached at the same time, the coldest counts.
    heat_after = {hour: heat for hour, heat in states if hour + heat >= 0} or {0.0: 0.0}
    price, fixed = np.nan_to_num(unit[FUEL_PRICE]), unit["non_fuel_start_cost_$"]
    costs = [(h, np.round(heat * price + fixed, 4), heat) for h, heat in sorted(heat_after.items())]
    return [next(same) for _, same in groupby(costs, key=lambda start: start[1])]


def _initial_state(folder: Folder, table: pd.DataFrame) -> pd.DataFrame:
    """With no file, thermal units are at their minimum and free to stop. Solar thermal is off."""
    thermal = table["kind"] == "thermal"
    hours = (table["min_up_time_hr"] + 1).where(thermal, -table["min_down_time_hr"] - 1)
    output = table["pmin_mw"]
    if len(rows := folder.table(INITIAL_STATUS, required=False)):
        status, power = (
            table["gen_uid"].map(row).astype(float)
            for _, row in rows.reset_index(drop=True).reindex([0, 1]).iterrows()
        )
        message = f"the first row of {INITIAL_STATUS.name}.csv has no status for this unit."
        folder.refuse(GEN, thermal & status.isna(), "gen_uid", message)
        hours, output = status.fillna(hours), power.fillna(output)
    return pd.DataFrame({"initial_hours": hours, "initial_output": output.where(hours > 0)})
