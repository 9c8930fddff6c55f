"""A commitment case's storage."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source

STORAGE = Schema(
    "storage",
    (
        Column("name", "text", required=True),
        Column("bus", "text"),
        Column("p_max", required=True, minimum=0),
        Column("energy_max", required=True, minimum=0),
        Column("charge_max", minimum=0),
        Column("charge_efficiency", default=1.0, minimum=0, maximum=1),
        Column("discharge_efficiency", default=1.0, minimum=0, maximum=1),
        Column("standing_loss", default=0.0, minimum=0, maximum=1),
        Column("inflow", default=0.0, minimum=0),
        Column("initial_energy", minimum=0),
        Column("final_energy", default=0.0, minimum=0),
        Column("cyclic", "flag", default=False),
        Column("energy_cost", default=0.0),
        Column("reserve_max", default=np.inf, minimum=0),
    ),
    key=("name",),
)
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
    no_efficiency = "an efficiency must be above 0. To bar a direction, set its limit to 0."
    for bad, column, message in (
        (table["name"].isin(units), "name", "{value} is also the name of a unit."),
        (table["charge_efficiency"] == 0, "charge_efficiency", no_efficiency),
        (table["discharge_efficiency"] == 0, "discharge_efficiency", no_efficiency),
        (table["initial_energy"] > table["energy_max"], "initial_energy", too_full),
        (table["final_energy"] > table["energy_max"], "final_energy", too_full),
        (
            table["cyclic"].astype(bool) & (table["final_energy"] > table["initial_energy"]),
            "final_energy",
            "{value} is above initial_energy, at which a cyclic store ends.",
        ),
        (
            table["final_energy"] > _fullest(table, periods, hours) + SLACK,
            "final_energy",
            f"{{value}} cannot be reached by charging for all {periods * hours:g} hours.",
        ),
    ):
        source.reject(STORAGE, bad, column, message, table)
    return table.set_index("name")


def _fullest(table: pd.DataFrame, periods: int, hours: float) -> pd.Series:
    """The highest level at which any window of the case could end, whatever its length."""
    kept = (1 - table["standing_loss"].clip(0, 1)) ** hours
    added = hours * (table["charge_max"] * table["charge_efficiency"] + table["inflow"])
    spans = ((1 - kept**periods) / (1 - kept)).where(kept < 1, periods)
    first = table["initial_energy"]
    return np.maximum(first * kept + added, first * kept**periods + added * spans)
