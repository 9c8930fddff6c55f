"""A commitment case's storage."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.kinds.hourly import check_overrides, usual
from gridclear.cases.tables.schema import NAME, WHEN, Column, Schema, alike
from gridclear.cases.tables.source import Source

_LEVEL: dict[str, Any] = {"minimum": 0, "at_most": "energy_max"}
STORAGE = Schema(
    "storage",
    (
        NAME,
        Column("bus", "text", meaning="needed when there are lines"),
        Column(
            "p_max", "MW", required=True, minimum=0, aliases=("power",), meaning="discharge limit"
        ),
        Column("energy_max", "MWh", required=True, minimum=0, aliases=("energy", "size")),
        Column("energy_min", "MWh", default=0.0, meaning="minimum level", **_LEVEL),
        Column("charge_max", "MW", minimum=0, meaning="blank is `p_max`"),
        *alike("charge_efficiency discharge_efficiency", default=1.0, positive=True, maximum=1),
        Column("standing_loss", "1/h", default=0.0, minimum=0, maximum=1, meaning="share of level"),
        Column("inflow", "MW", default=0.0, minimum=0, meaning="free, and may be spilt"),
        Column("initial_energy", "MWh", meaning="blank is 0, or free if `cyclic`", **_LEVEL),
        Column("final_energy", "MWh", default=0.0, meaning="minimum final level", **_LEVEL),
        Column("cyclic", "flag", default=False, meaning="ends at its initial level"),
        Column("simultaneous", "flag", meaning="may charge and discharge in the same period"),
        Column("energy_cost", "¤/MWh", default=0.0, meaning="cost of discharging"),
        Column("charge_cost", "¤/MWh", default=0.0),
        Column("reserve_max", "MW", default=np.inf, minimum=0),
    ),
    key=("name",),
    extensible=True,
)
_VARYING = """p_max charge_max energy_min energy_max charge_efficiency discharge_efficiency
    standing_loss inflow energy_cost charge_cost"""
STORAGE_AVAILABILITY = Schema(
    "storage_availability",
    (
        *WHEN,
        Column("storage", "text", required=True),
        *(
            replace(c, required=False, default=None, at_most="")
            for c in STORAGE.columns
            if c.name in _VARYING.split()
        ),
        Column("hours", "h", minimum=0),
    ),
    key=("period", "storage"),
    by="storage",
)
SLACK = 1e-6  # MWh


def checked_storage(
    source: Source, table: pd.DataFrame, units: Collection[str], periods: int, hours: float
) -> pd.DataFrame | None:
    """The table by name, with its blanks filled. A cyclic store with no level is free to choose."""
    if table.empty:
        return None
    cyclic, first = table["cyclic"].astype(bool), table["initial_energy"]
    table = table.assign(
        charge_max=table["charge_max"].fillna(table["p_max"]),
        initial_energy=first.mask(first.isna() & ~cyclic, 0.0),
    )
    reject, final = source.rules(STORAGE, table), table["final_energy"]
    reject(table["name"].isin(units), "name", "{value} is also the name of a unit.")
    message = "{value} is above initial_energy, at which a cyclic store ends."
    reject(cyclic & (final > first), "final_energy", message)
    if not source.has_table(STORAGE_AVAILABILITY):
        message = f"{{value}} cannot be reached by charging for all {periods * hours:g} hours."
        reject(final > _fullest(table, periods, hours) + SLACK, "final_energy", message)
    if source.has_column(STORAGE_AVAILABILITY, "hours"):
        table = table.assign(hours=hours)
    return table.set_index("name")


def check_storage_availability(source: Source, table: pd.DataFrame, stores: pd.DataFrame) -> None:
    check_overrides(source, STORAGE_AVAILABILITY, table, stores["name"], "store")
    least, most = (
        table[key].fillna(usual(table["storage"], stores, key))
        for key in ("energy_min", "energy_max")
    )
    message = "energy_min would be above energy_max."
    source.reject(STORAGE_AVAILABILITY, least > most, "energy_max", message)


def _fullest(table: pd.DataFrame, periods: int, hours: float) -> pd.Series:
    """The highest level at which any window of the case could end, whatever its length."""
    kept = (1 - table["standing_loss"].clip(0, 1)) ** hours
    added = hours * (table["charge_max"] * table["charge_efficiency"] + table["inflow"])
    spans = ((1 - kept**periods) / (1 - kept)).where(kept < 1, periods)
    first = table["initial_energy"]
    return np.maximum(first * kept + added, first * kept**periods + added * spans)
