"""A commitment case's storage."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from gridclear.cases.kinds.hourly import WHEN, check_when
from gridclear.cases.tables.schema import Column, Schema, alike
from gridclear.cases.tables.source import Source

STORAGE = Schema(
    "storage",
    (
        Column("name", "text", required=True),
        Column("bus", "text", meaning="needed when there are lines"),
        Column("p_max", "MW", required=True, minimum=0, aliases=("power",), meaning="at the bus"),
        Column("energy_max", "MWh", required=True, minimum=0, aliases=("energy", "size")),
        Column("energy_min", "MWh", default=0.0, minimum=0, meaning="at the end of any period"),
        Column("charge_max", "MW", minimum=0, meaning="at the bus. Blank is `p_max`"),
        *alike("charge_efficiency discharge_efficiency", default=1.0, minimum=0, maximum=1),
        Column("standing_loss", "1/h", default=0.0, minimum=0, maximum=1, meaning="of the level"),
        Column("inflow", "MW", default=0.0, minimum=0, meaning="arrives freely, and may be spilt"),
        Column("initial_energy", "MWh", minimum=0, meaning="blank is 0, or free if `cyclic`"),
        Column("final_energy", "MWh", default=0.0, minimum=0, meaning="the least at the end"),
        Column("cyclic", "flag", default=False, meaning="it ends at the level at which it began"),
        Column("simultaneous", "flag", meaning="it may charge and discharge in the same period"),
        Column("energy_cost", "¤/MWh", default=0.0, meaning="on discharge"),
        Column("charge_cost", "¤/MWh", default=0.0),
        Column("reserve_max", "MW", default=np.inf, minimum=0),
    ),
    key=("name",),
)
_VARYING = """p_max charge_max energy_min energy_max charge_efficiency discharge_efficiency
    standing_loss inflow energy_cost charge_cost"""
STORAGE_AVAILABILITY = Schema(
    "storage_availability",
    (
        *WHEN,
        Column("storage", "text", required=True),
        *(
            replace(c, required=False, default=None)
            for c in STORAGE.columns
            if c.name in _VARYING.split()
        ),
        Column("hours", "h", minimum=0),
    ),
    key=("period", "storage"),
)
NO_EFFICIENCY = "an efficiency must be above 0. To bar a direction, set its limit to 0."
SLACK = 1e-6  # MWh


def checked_storage(
    source: Source, table: pd.DataFrame, units: Collection[str], periods: int, hours: float
) -> pd.DataFrame | None:
    """The table by name, with its blanks filled. A cyclic store with no level is free to choose."""
    if table.empty:
        return None
    table = table.assign(
        charge_max=table["charge_max"].fillna(table["p_max"]),
        initial_energy=table["initial_energy"].mask(
            table["initial_energy"].isna() & ~table["cyclic"].astype(bool), 0.0
        ),
    )
    too_full = "{value} is above energy_max."
    for bad, column, message in (
        (table["name"].isin(units), "name", "{value} is also the name of a unit."),
        (table["charge_efficiency"] == 0, "charge_efficiency", NO_EFFICIENCY),
        (table["discharge_efficiency"] == 0, "discharge_efficiency", NO_EFFICIENCY),
        (table["energy_min"] > table["energy_max"], "energy_min", too_full),
        (table["initial_energy"] > table["energy_max"], "initial_energy", too_full),
        (table["final_energy"] > table["energy_max"], "final_energy", too_full),
        (
            table["cyclic"].astype(bool) & (table["final_energy"] > table["initial_energy"]),
            "final_energy",
            "{value} is above initial_energy, at which a cyclic store ends.",
        ),
        (
            (table["final_energy"] > _fullest(table, periods, hours) + SLACK)
            & (not source.has_table(STORAGE_AVAILABILITY)),
            "final_energy",
            f"{{value}} cannot be reached by charging for all {periods * hours:g} hours.",
        ),
    ):
        source.reject(STORAGE, bad, column, message, table)
    if source.has_column(STORAGE_AVAILABILITY, "hours"):
        table = table.assign(hours=hours)
    return table.set_index("name")


def check_storage_availability(source: Source, table: pd.DataFrame, stores: pd.DataFrame) -> None:
    source.refer(STORAGE_AVAILABILITY, table["storage"], stores["name"], "store")
    check_when(source, STORAGE_AVAILABILITY, table, "storage")
    usual = stores.drop_duplicates("name").set_index("name")
    least, most = (
        table[key].fillna(table["storage"].map(usual[key]).astype(float))
        for key in ("energy_min", "energy_max")
    )
    message = "energy_min would be above energy_max."
    source.reject(STORAGE_AVAILABILITY, least > most, "energy_max", message)
    for column in ("charge_efficiency", "discharge_efficiency"):
        source.reject(STORAGE_AVAILABILITY, table[column] == 0, column, NO_EFFICIENCY)


def _fullest(table: pd.DataFrame, periods: int, hours: float) -> pd.Series:
    """The highest level at which any window of the case could end, whatever its length."""
    kept = (1 - table["standing_loss"].clip(0, 1)) ** hours
    added = hours * (table["charge_max"] * table["charge_efficiency"] + table["inflow"])
    spans = ((1 - kept**periods) / (1 - kept)).where(kept < 1, periods)
    first = table["initial_energy"]
    return np.maximum(first * kept + added, first * kept**periods + added * spans)
