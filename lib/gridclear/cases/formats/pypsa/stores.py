"""PyPSA's storage units and stores, as our storage."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from gridclear.cases.formats.pypsa.components import NEARLY_ZERO, Components, Export
from gridclear.cases.formats.translation import apart_from, limited, static_and_varying

REFUSED = """marginal_cost_quadratic marginal_cost_storage spill_cost sign p_set p_dispatch_set
    p_store_set"""
Hourly = dict[str, pd.DataFrame]


def read_stores(export: Export, units: Collection[str]) -> dict[str, pd.DataFrame]:
    """The tables storage and storage_availability. PyPSA's may charge and discharge at once."""
    tables, varying, taken = [pd.DataFrame(columns=["name", "bus"])], [pd.DataFrame()], set(units)
    for kind, read, initial, cyclic in (
        ("storage_units", _storage_units, "state_of_charge_initial", "cyclic_state_of_charge"),
        ("stores", _stores, "e_initial", "e_cyclic"),
    ):
        table = Components(export, kind)
        if table.names.empty:
            continue
        table.refuse(REFUSED, curves="marginal_cost")
        loss = table.series("standing_loss")
        loss.iloc[0] *= table[cyclic]  # PyPSA takes no loss from the initial level
        hourly = read(table) | {"standing_loss": loss, "energy_cost": table.series("marginal_cost")}
        hours = (0 * loss).add(export.store_hours, axis=0)
        hourly["hours"] = hours.mask(np.isclose(hours, export.hours, rtol=1e-9), export.hours)
        names = apart_from(table.names, taken, kind[:-1].replace("_", " "))
        taken |= set(names)
        hourly = {key: values.set_axis(names, axis=1) for key, values in hourly.items()}
        level = table[initial].mask(table[cyclic]).set_axis(names)
        usual = {key: values.max() for key, values in hourly.items()}
        usual["energy_min"] = hourly["energy_min"].min()
        usual["energy_max"] = np.fmax(usual["energy_max"], level)
        usual["hours"] = pd.Series(export.hours, names)
        static, rows = static_and_varying(hourly, "storage", usual)
        rest = {"bus": table["bus"], "cyclic": table[cyclic], "initial_energy": level}
        static = static.drop(columns="hours").assign(**{k: v.array for k, v in rest.items()})
        tables.append(static.assign(simultaneous=True))
        varying.append(rows)
    storage = pd.concat(tables[1:] or tables, ignore_index=True)
    return {"storage": storage, "storage_availability": pd.concat(varying)}


def _levels(table: Components, low: pd.DataFrame, high: pd.DataFrame, key: str) -> Hourly:
    fixed = table.series(key)
    message = "the level cannot be set beyond the store's limits."
    table.reject((fixed < low - 1e-6) | (fixed > high + 1e-6), key, message)
    most = limited(fixed.fillna(high), table.export.source)
    return {"energy_min": fixed.fillna(low), "energy_max": most}


def _storage_units(table: Components) -> Hourly:
    size, inflow, source = table.capacity(), table.series("inflow"), table.export.source
    out, into, most = (table.shares(key, size) for key in ("p_max_pu", "p_min_pu", "max_hours"))
    storing, giving = (table.series(f"efficiency_{way}") for way in ("store", "dispatch"))
    table.reject(into > 0, "p_min_pu", "this must not be above 0.")
    table.reject(out < 0, "p_max_pu", "this must not be below 0.")
    table.reject(inflow < 0, "inflow", "gridclear cannot represent an inflow below 0.")
    table.reject(giving == 0, "efficiency_dispatch", "this must be above 0. Set p_max_pu to 0.")
    return _levels(table, 0 * inflow, most, "state_of_charge_set") | {
        "p_max": limited(out, source),
        "charge_max": limited(0 - into, source),
        # A reservoir with no pumps is often given an efficiency of 0.
        "charge_efficiency": storing.mask(storing == 0, NEARLY_ZERO).mask(into == 0, 1.0),
        "discharge_efficiency": giving,
        "inflow": inflow,
    }


def _stores(table: Components) -> Hourly:
    """A store has no limit on power but that of filling or emptying within a snapshot."""
    size, export = table.capacity(), table.export
    low, high = (table.shares(key, size) for key in ("e_min_pu", "e_max_pu"))
    table.reject(low < 0, "e_min_pu", "gridclear cannot represent a level below 0.")
    levels = _levels(table, low, high, "e_set")
    fullest = np.maximum(levels["energy_max"].max(), table["e_initial"])
    power = limited(0 * low + (fullest / export.store_hours.min()).fillna(np.inf), export.source)
    credit = 0 - table.series("marginal_cost")
    return levels | {"p_max": power, "charge_max": power, "charge_cost": credit}
