"""A case or a result on other periods, each of which copies one of its own."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase

WIND = ("w", "wind")  # as a unit's fuel


def copied_to(part: Any, periods: pd.Index, origins: np.ndarray) -> Any:
    """Tables by period, and whatever holds them. `origins` are the positions that are copied."""
    if isinstance(part, pd.DataFrame | pd.Series) and part.index.name == "period":
        return part.iloc[origins].set_axis(periods)
    if isinstance(part, dict):
        return {name: copied_to(each, periods, origins) for name, each in part.items()}
    if is_dataclass(part) and not isinstance(part, type):
        own = {each.name: getattr(part, each.name) for each in fields(part)}
        return replace(part, **copied_to(own, periods, origins))
    return part


def forecasts_on(case: CommitmentCase, periods: pd.Index, origins: np.ndarray) -> CommitmentCase:
    """The same for a case, which loses its actuals."""
    parents, changes = pd.DataFrame({"period": case.periods[origins], "copy": periods}), {}
    for name in ("timed_offers", "reserve_demand", "fuels"):
        if (rows := getattr(case, name)) is not None and rows["period"].notna().any():
            rows = rows[rows["period"].isna() | rows["period"].isin(case.periods)]
            rows = rows.merge(parents, how="left")
            changes[name] = rows.assign(period=rows["copy"]).drop(columns="copy")
    bare = replace(case, actual_load=None, actual_availability={}, _as_checked=None)
    return derive(copied_to(bare, periods, origins), **changes)


def evenly(first: Any, count: int, hours: float) -> pd.Index:
    """So many periods from the first: numbers, or times that are so many hours apart."""
    if not isinstance(first, pd.Timestamp):
        return pd.Index(first + np.arange(count), name="period")
    times = pd.date_range(first, periods=count, freq=pd.Timedelta(hours=hours).round("s"))
    return pd.DatetimeIndex(times, freq=None, name="period").as_unit(first.unit)


def with_day_repeated(day: CommitmentCase, count: int) -> CommitmentCase:
    """So many periods, for which only the first day is forecast. Wind keeps its last value."""
    length, periods = len(day.periods), evenly(day.periods[0], count, day.period_hours)
    case = forecasts_on(day, periods, np.arange(count) % length)
    wind = day.units.index[day.units["fuel"].astype(str).str.lower().isin(WIND)]
    hourly = {name: table.copy() for name, table in case.availability.items()}
    for table in hourly.values():
        own = table.columns.isin(wind)
        table.iloc[length:, own] = table.iloc[[length - 1], own].to_numpy()
    return derive(case, availability=hourly)
