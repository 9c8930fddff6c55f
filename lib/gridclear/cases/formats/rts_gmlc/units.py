"""gen.csv and initial_status.csv, as units, offers, start-up costs and availability."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridclear.cases.formats.rts_gmlc.folder import POINTERS, Folder, texts
from gridclear.cases.tables.schema import Column, Schema

RENEWABLE = ("WIND", "PV", "RTPV", "HYDRO", "ROR")
STATES = ("hot", "warm", "cold")
FUEL_PRICE = "fuel_price_$/mmbtu"
ZERO_IF_BLANK = """pmin_mw min_up_time_hr min_down_time_hr vom non_fuel_start_cost_$
    non_fuel_shutdown_cost_$"""
OPTIONAL = f"""pmax_mw ramp_rate_mw/min {FUEL_PRICE} hr_avg_0 pump_load_mw
    storage_roundtrip_efficiency"""
GEN = Schema(
    "gen",
    (
        *texts("gen_uid", "bus_id", "unit_type"),
        Column("fuel", "text", default=""),
        *(Column(name, default=0.0) for name in ZERO_IF_BLANK.split()),
        *map(Column, OPTIONAL.split()),
        *(Column(f"start_time_{state}_hr") for state in STATES),
        *(Column(f"start_heat_{state}_{unit}") for state in STATES for unit in ("mbtu", "mmbtu")),
    ),
    key=("gen_uid",),
    foreign=True,
)
POINTS = 50  # the most that Prescient reads of a fuel curve
OUTPUTS = [f"output_pct_{k}" for k in range(POINTS)]
HEAT_RATES = [f"hr_incr_{k}" for k in range(1, POINTS)]
INITIAL_STATUS = Schema("initial_status", (), others=Column("unit"), foreign=True)


def read_generators(folder: Folder) -> pd.DataFrame:
    """`kind` is renewable, storage, solar_thermal or, for every other Unit Type, thermal."""
    headers = folder.headers(GEN)
    curve = [Column(name) for name in OUTPUTS + HEAT_RATES if name in headers]
    table = folder.table(replace(GEN, columns=(*GEN.columns, *curve)))
    for heat in (f"start_heat_{state}" for state in STATES):  # the manual has both spellings
        table[f"{heat}_mbtu"] = table[f"{heat}_mbtu"].fillna(table[f"{heat}_mmbtu"])
    written = table["unit_type"].str.upper()
    stores = (written == "STORAGE") | (table["fuel"].str.upper() == "STORAGE")
    kinds = {
        "storage": stores,
        "renewable": written.isin(RENEWABLE),
        "solar_thermal": written == "CSP",
    }
    return table.assign(kind=np.select(list(kinds.values()), list(kinds), "thermal"))


def unit_tables(
    folder: Folder, table: pd.DataFrame, inflows: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """A unit with no series of its own for PMax MW gives no more than its `inflows` bring."""
    names = table["gen_uid"]
    own = dict(zip(names, names, strict=True))
    most, least = folder.series("pmax mw", own), folder.series("pmin mw", own)
    ratings = table.set_index("gen_uid")["pmax_mw"]
    for name in inflows.columns.intersection(names).difference(most.columns):
        most[name] = inflows[name].clip(upper=ratings[name])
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
    no_load, offers = _fuel_curves(folder, table[burns])
    hot, later_starts = _starts(table[burns])
    terms = _thermal_terms(table[burns], least).assign(no_load_cost=no_load, startup_cost=hot)
    units = units.join(terms.join(_initial_state(folder, table[burns])).round(4))
    hourly = pd.concat({"p_max": most, "p_min": least}, axis=1, names=[None, "unit"])
    return {
        "units": units.fillna({"initial_hours": 1}),
        "offers": offers,
        "startup_costs": later_starts,
        "availability": hourly.stack("unit").reset_index() if hourly.size else pd.DataFrame(),
    }


def _thermal_terms(table: pd.DataFrame, least: pd.DataFrame) -> pd.DataFrame:
    """A thermal unit is at its minimum in its first period, and in its last before a stop."""
    minimum = np.fmax(table["pmin_mw"], table["gen_uid"].map(least.max()).astype(float))
    terms = {
        "shutdown_cost": table["non_fuel_shutdown_cost_$"],
        "ramp_limits_reserve": table["kind"] == "thermal",
        "min_up": table["min_up_time_hr"],
        "min_down": table["min_down_time_hr"],
        **dict.fromkeys(("ramp_up", "ramp_down"), 60 * table["ramp_rate_mw/min"]),
        **dict.fromkeys(
            ("startup_ramp", "shutdown_ramp"), minimum.where(table["kind"] == "thermal")
        ),
    }
    return pd.DataFrame(terms)


def _fuel_curves(folder: Folder, table: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """No-load costs and offers. Heat rates are in BTU/kWh: a mean to point 0, then increments.

    The first block runs down to zero, and the last up to the unit's capacity.
    """
    no_load, offers = {}, []
    for row, unit in table.iterrows():
        shares, rates = (unit.reindex(names).to_numpy(float) for names in (OUTPUTS, HEAT_RATES))
        points = (shares * unit["pmax_mw"]).round(3)
        points[0] = unit["pmin_mw"] if np.isnan(points[0]) else points[0]
        # Blanks or zeros pad a short curve, and a repeated point adds nothing to it.
        used = np.flatnonzero((shares[1:] > 0) & (np.diff(points) != 0))
        mean_rate, price = unit["hr_avg_0"], unit[FUEL_PRICE]
        if not unit["pmax_mw"] or price == 0:
            used, mean_rate, price = used[:0], 0.0, 0.0
        problems = {
            FUEL_PRICE: (np.isnan(price), "a thermal unit needs a fuel price, even if it is 0."),
            "hr_avg_0": (np.isnan(mean_rate) and (points[0] or not len(used)), "it is blank."),
        }
        for k, before in zip(used, [-np.inf, *rates[used]], strict=False):
            rising, convex = points[k + 1] > points[k], rates[k] >= before
            problems[OUTPUTS[k + 1]] = not rising, "it must be above the point before it."
            problems[HEAT_RATES[k]] = not convex, "a rate is needed, no lower than the one before."
        for column, message in ((key, text) for key, (bad, text) in problems.items() if bad):
            folder.refuse(GEN, pd.Series(True, [row]), column, message)
        mean_price = np.nan_to_num(mean_rate) * price / 1000 + unit["vom"]
        prices = (
            (rates[used] * (price / 1000) + unit["vom"]).round(4) if len(used) else [mean_price]
        )
        no_load[row] = points[0] * mean_price - points[0] * prices[0]
        ends = np.minimum([*points[used + 1][:-1], np.inf], unit["pmax_mw"])
        blocks = zip(np.diff(ends, prepend=0).round(6), prices, strict=True)
        offers += [(unit["gen_uid"], *block) for block in blocks]
    return pd.Series(no_load, dtype=float), pd.DataFrame(
        offers, columns=["unit", "quantity", "price"]
    )


def _starts(table: pd.DataFrame) -> tuple[pd.Series, pd.DataFrame]:
    """The cost of each unit's warmest start, and of colder ones by the hours that it was off."""
    warmest, later = {}, []
    for row, unit in table.iterrows():
        heats = unit[[f"start_heat_{state}_mbtu" for state in STATES]].to_numpy(float)
        hours = unit[[f"start_time_{state}_hr" for state in STATES]].to_numpy(float)
        hours = np.maximum(
            np.nan_to_num(hours) if np.isnan(hours).all() else hours, unit["min_down_time_hr"]
        )
        # Of states that are reached at the same time, the coldest counts.
        heat_after = {h: heat for h, heat in zip(hours, heats, strict=True) if h + heat >= 0}
        costs = pd.Series(heat_after or {0: 0.0}).sort_index() * np.nan_to_num(unit[FUEL_PRICE])
        costs = (costs + unit["non_fuel_start_cost_$"]).round(4)
        warmest[row] = costs.iloc[0]
        later += [(unit["gen_uid"], *step) for step in costs[costs.diff().fillna(0) != 0].items()]
    return pd.Series(warmest, dtype=float), pd.DataFrame(
        later, columns=["unit", "hours_off", "cost"]
    )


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
