"""What fuel and carbon add to the units' stated costs. Arrays are periods by units."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridclear.cases.tables.periods import by_period

if TYPE_CHECKING:
    from gridclear.cases.kinds.commitment_case import CommitmentCase

# The column of `units` that has the fuel burnt with each cost.
BURNT = {"energy_cost": "heat_rate", "no_load_cost": "no_load_fuel", "startup_cost": "startup_fuel"}


def fuel_prices(rows: pd.DataFrame | None, periods: pd.Index) -> pd.DataFrame:
    """By period and fuel. A row for a period or an hour replaces the fuel's standing one."""
    if rows is None:
        return pd.DataFrame(index=periods)
    timed = rows[["period", "hour"]].notna().any(axis=1)
    standing = rows[~timed].set_index("fuel")["price"].reindex(rows["fuel"].unique())
    table = pd.DataFrame(np.tile(standing, (len(periods), 1)), periods, standing.index)
    if timed.any():
        table = by_period(rows[timed], "price", ["fuel"], periods).reindex_like(table).fillna(table)
    return table


def per_unit_of_fuel(case: "CommitmentCase") -> np.ndarray:
    """The fuel's price beyond any that the stated costs include, and the cost of its carbon."""
    units = case.units
    prices = fuel_prices(case.fuels, case.periods).reindex(columns=units["fuel"]).to_numpy(float)
    carbon = (case.carbon_price or 0) * units["emission_rate"] / units["heat_rate"]
    rise = prices - units["included_fuel_price"].fillna(0).to_numpy()
    return np.nan_to_num(rise) + carbon.fillna(0).to_numpy()


def added_cost(
    case: "CommitmentCase", column: str, unit: np.ndarray, burnt: np.ndarray | float = np.nan
) -> np.ndarray:
    """What is added to a cost column, for the units at these positions.

    Where `burnt` is blank, each burns what its own row says.
    """
    if case.fuels is None and not case.carbon_price:
        return np.zeros((len(case.periods), len(unit)))
    units = case.units.iloc[unit]
    burnt = np.where(np.isnan(burnt), units[BURNT[column]].fillna(0), burnt)
    added = burnt * per_unit_of_fuel(case)[:, unit]
    if column == "energy_cost":  # a unit may state its emissions, and no heat rate
        direct = units["emission_rate"].where(units["heat_rate"].isna()).fillna(0)
        added += (case.carbon_price or 0) * direct.to_numpy()
    return added
