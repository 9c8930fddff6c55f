"""The checker's own reading of a case and a schedule. Arrays are periods by places."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase

TOLERANCE = 1e-3  # MW
# A rule, by how much each period and place breaks it, and the places' names.
Breach = tuple[str, np.ndarray, Sequence[Any]]


def values(table: pd.DataFrame, names: pd.Index) -> np.ndarray:
    return table.reindex(columns=names).to_numpy(float)


def column(table: pd.DataFrame, name: str) -> np.ndarray:
    return table[name].to_numpy(float)


def overridden(
    usual: np.ndarray, special: pd.DataFrame | None, periods: pd.Index, names: pd.Index
) -> np.ndarray:
    if special is None:
        return np.tile(usual, (len(periods), 1))
    given = special.reindex(periods, columns=names).to_numpy(float)
    return np.where(np.isnan(given), usual, given)


def by_period(case: CommitmentCase, name: str, periods: pd.Index) -> np.ndarray:
    """A column of the units table, with what availability puts in its place."""
    return overridden(
        column(case.units, name), case.availability.get(name), periods, case.units.index
    )


def fuel_bill(case: CommitmentCase, periods: pd.Index) -> np.ndarray:
    """What each unit pays for one unit of fuel and its carbon, beyond its stated costs."""
    units, bill = case.units, np.zeros((len(periods), len(case.units)))
    if case.fuels is not None:
        hour = periods.hour + 1 if isinstance(periods, pd.DatetimeIndex) else (periods - 1) % 24 + 1
        for fuel, rows in case.fuels.groupby("fuel"):
            price = np.full(
                len(periods), rows["price"][rows[["hour", "period"]].isna().all(axis=1)].sum()
            )
            for key, labels in (("hour", hour), ("period", periods)):
                if len(given := rows.dropna(subset=key).set_index(key)["price"]):
                    price = np.where(labels.isin(given.index), given.reindex(labels), price)
            own = (units["fuel"] == fuel).to_numpy()
            bill[:, own] = price[:, None] - np.nan_to_num(column(units, "included_fuel_price"))[own]
    tonnes = np.nan_to_num(column(units, "emission_rate") / column(units, "heat_rate"))
    return bill + (case.carbon_price or 0) * tonnes


def counted_hours(case: CommitmentCase, periods: pd.Index) -> np.ndarray:
    """A column of the hours for which each period's costs count."""
    weights = pd.Series(1.0, periods) if case.weights is None else case.weights[periods]
    return weights.to_numpy(float)[:, None] * case.period_hours


def before(table: np.ndarray, initial: np.ndarray) -> np.ndarray:
    return np.vstack([initial, table[:-1]])


def hours_in_state(case: CommitmentCase, on: np.ndarray) -> np.ndarray:
    """For how long each unit had been on, or off, when each period began."""
    initial = column(case.units, "initial_hours")
    hours, spent = np.nan_to_num(abs(initial), nan=np.inf), np.zeros(on.shape)
    for period, switched in enumerate(on != before(on, initial > 0)):
        spent[period] = hours
        hours = np.where(switched, 0, hours) + case.period_hours
    return spent


def varied(case: CommitmentCase, table: str, name: str) -> np.ndarray:
    """A column of `storage` or `dc_lines` in each period."""
    rows = getattr(case, table)
    return overridden(
        column(rows, name), case.varying.get(f"{table}.{name}"), case.periods, rows.index
    )
