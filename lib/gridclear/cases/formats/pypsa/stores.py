"""PyPSA's storage units and stores, as our storage."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from gridclear.cases.formats.pypsa.export import NEARLY_ZERO, Export, scaled, sized
from gridclear.cases.formats.translation import apart_from, limited, static_and_varying
from gridclear.cases.tables.schema import Schema

_COSTS = dict.fromkeys(("marginal_cost", "marginal_cost_quadratic", "marginal_cost_storage"), 0.0)
UNITS = sized(
    "storage_units",
    "bus",
    "p_nom",
    "cyclic_state_of_charge",
    **_COSTS,
    **dict.fromkeys(("spill_cost", "state_of_charge_initial", "standing_loss", "inflow"), 0.0),
    **dict.fromkeys(
        ("p_max_pu", "sign", "max_hours", "efficiency_store", "efficiency_dispatch"), 1.0
    ),
    **dict.fromkeys(("state_of_charge_set", "p_set", "p_dispatch_set", "p_store_set")),
    p_min_pu=-1.0,
)
STORES = sized(
    "stores",
    "bus",
    "e_nom",
    "e_cyclic",
    **_COSTS,
    **dict.fromkeys(("e_min_pu", "e_initial", "standing_loss"), 0.0),
    **dict.fromkeys(("e_max_pu", "sign"), 1.0),
    **dict.fromkeys(("e_set", "p_set")),
)
REFUSED = """marginal_cost_quadratic marginal_cost_storage spill_cost sign p_set p_dispatch_set
    p_store_set"""
Hourly = dict[str, pd.DataFrame]


def read_stores(export: Export, units: Collection[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables storage and storage_availability."""
    tables, varying, taken = [pd.DataFrame(columns=["name", "bus"])], [pd.DataFrame()], set(units)
    for schema, read, initial, cyclic in (
        (UNITS, _storage_units, "state_of_charge_initial", "cyclic_state_of_charge"),
        (STORES, _stores, "e_initial", "e_cyclic"),
    ):
        table = export.component(schema)
        if table.empty:
            continue
        export.refuse(schema, REFUSED, costs="marginal_cost")
        names = apart_from(table["name"], taken, schema.name[:-1].replace("_", " "))
        taken |= set(names)
        hourly = read(export, table) | _shared(export, schema, table[cyclic].to_numpy())
        hourly = {key: values.set_axis(names, axis=1) for key, values in hourly.items()}
        level = table[initial].mask(table[cyclic]).set_axis(names)
        usual = {key: values.max() for key, values in hourly.items()}
        usual["energy_min"] = hourly["energy_min"].min()
        usual["energy_max"] = np.fmax(usual["energy_max"], level)
        usual["hours"] = pd.Series(export.hours, names)
        static, rows = static_and_varying(hourly, "storage", usual)
        ends = {"bus": table["bus"], "cyclic": table[cyclic], "initial_energy": level}
        tables.append(static.drop(columns="hours").assign(**{k: v.array for k, v in ends.items()}))
        varying.append(rows)
    storage = pd.concat(tables[1:] or tables, ignore_index=True)
    if "charge_efficiency" in storage:
        export.source.note(
            "A store never charges and discharges at once here. PyPSA's may, to waste energy where "
            "prices are negative, and its cost is then lower."
        )
    return storage, pd.concat(varying)


def _shared(export: Export, schema: Schema, cyclic: np.ndarray) -> Hourly:
    loss = export.series(schema, "standing_loss")
    loss.iloc[0] *= cyclic  # PyPSA takes no loss from the initial level
    cost = export.series(schema, "marginal_cost").mul(export.weight, axis=0)
    hours = (0 * cost).add(export.store_hours, axis=0)
    hours = hours.mask(np.isclose(hours, export.hours, rtol=1e-9), export.hours)
    credit = {"charge_cost": 0 - cost} if schema is STORES else {}
    return {"standing_loss": loss, "energy_cost": cost, "hours": hours} | credit


def _levels(
    export: Export, schema: Schema, low: pd.DataFrame, high: pd.DataFrame, key: str
) -> Hourly:
    fixed = export.series(schema, key)
    message = "the level cannot be set beyond the store's limits."
    export.reject(schema, (fixed < low - 1e-6) | (fixed > high + 1e-6), key, message)
    return {
        "energy_min": fixed.fillna(low),
        "energy_max": limited(fixed.fillna(high), export.source),
    }


def _storage_units(export: Export, table: pd.DataFrame) -> Hourly:
    size = export.capacity(UNITS, "p_nom")
    out, into = (scaled(export.series(UNITS, key), size) for key in ("p_max_pu", "p_min_pu"))
    export.reject(UNITS, into > 0, "p_min_pu", "this must not be above 0.")
    export.reject(UNITS, out < 0, "p_max_pu", "this must not be below 0.")
    inflow = export.series(UNITS, "inflow")
    export.reject(UNITS, inflow < 0, "inflow", "gridclear cannot represent an inflow below 0.")
    storing, giving = (export.series(UNITS, f"efficiency_{way}") for way in ("store", "dispatch"))
    message = "gridclear cannot represent an efficiency of 0 here. Set p_max_pu to 0."
    export.reject(UNITS, giving == 0, "efficiency_dispatch", message)
    most = scaled(export.series(UNITS, "max_hours"), size)
    return _levels(export, UNITS, 0 * inflow, most, "state_of_charge_set") | {
        "p_max": limited(out, export.source),
        "charge_max": limited(0 - into, export.source),
        # A reservoir with no pumps is often given an efficiency of 0.
        "charge_efficiency": storing.mask(storing == 0, NEARLY_ZERO).mask(into == 0, 1.0),
        "discharge_efficiency": giving,
        "inflow": inflow,
    }


def _stores(export: Export, table: pd.DataFrame) -> Hourly:
    """A store has no limit on power but that of filling or emptying within a snapshot."""
    size = export.capacity(STORES, "e_nom")
    low, high = (scaled(export.series(STORES, key), size) for key in ("e_min_pu", "e_max_pu"))
    export.reject(STORES, low < 0, "e_min_pu", "gridclear cannot represent a level below 0.")
    levels = _levels(export, STORES, low, high, "e_set")
    fullest = np.maximum(levels["energy_max"].max(), table["e_initial"].to_numpy())
    power = 0 * low + fullest / max(export.store_hours.min(), 1e-3)
    return levels | {"p_max": power, "charge_max": power}
