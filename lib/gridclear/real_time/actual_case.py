"""A day-ahead window in real time's periods, with the actuals in place of their forecasts."""

from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.hourly import limit_to_offers
from gridclear.cases.kinds.retiming import evenly, forecasts_on
from gridclear.cases.tables.periods import containing
from gridclear.cases.tables.source import Source
from gridclear.commitment.rolling import first_day
from gridclear.errors import InputError
from gridclear.results.schedule import Schedule

NO_ACTUALS: dict[str, Any] = {"actual_load": None, "actual_availability": {}, "actual_source": None}


def with_first_days_actuals(window: CommitmentCase) -> CommitmentCase:
    """A window that holds the actuals of its first day, and of no other."""
    day = first_day(window).with_actuals()
    require_actuals(day)
    return derive(window, **{name: getattr(day, name) for name in NO_ACTUALS})


def require_actuals(case: CommitmentCase) -> None:
    if (held := case.actual_periods) is None and case.actual_source is not None:
        return
    known = [] if held is None else case.periods[containing(case.periods, held)]
    for period in case.periods[~case.periods.isin(known)][:1]:
        raise InputError(
            f"{case.name} has no actual_load or actual_availability for {period}. Add them, run "
            "other days, or set real_time to False."
        )


def divided(window: CommitmentCase) -> CommitmentCase:
    """The forecasts, in periods as long as those of the actuals."""
    assert window.actual_periods is not None
    parts = int((containing(window.periods, window.actual_periods) == 0).sum())
    periods = evenly(window.periods[0], parts * len(window.periods), window.period_hours / parts)
    case = forecasts_on(window, periods, np.arange(len(periods)) // parts)
    if parts == 1:
        return case
    # An hour's ramp holds an hour's reserve, but five minutes' ramp does not.
    units = case.units.assign(ramp_limits_reserve=False)
    return _with_stores_divided(
        derive(case, units=units, period_hours=case.period_hours / parts), parts
    )


def _with_stores_divided(case: CommitmentCase, parts: int) -> CommitmentCase:
    """A limit on a level holds at the end of a day-ahead period, and is looser before then."""
    if (stores := case.storage) is None:
        return case
    varying, within = dict(case.varying), np.arange(1, len(case.periods) + 1) % parts > 0
    for column, looser in (("energy_min", np.fmin), ("energy_max", np.fmax)):
        if f"storage.{column}" in varying:
            limit = case.by_name_and_period("storage", column)
            began = stores[["initial_energy"]].to_numpy().repeat(parts, axis=1)
            before = np.hstack([np.where(np.isnan(began), limit[:, -1:], began), limit[:, :-parts]])
            limit = np.where(within, looser(limit, before), limit)
            varying[f"storage.{column}"] = pd.DataFrame(limit.T, case.periods, stores.index)
    if "hours" in stores:
        stores = stores.assign(hours=stores["hours"] / parts)
        varying |= {key: hours / parts for key, hours in varying.items() if key == "storage.hours"}
    return derive(case, storage=stores, varying=varying)


def actual_case(window: CommitmentCase) -> CommitmentCase:
    """The window as it turned out. After its actuals end, it has the forecasts."""
    case, given = divided(window), window.actual_availability
    load = case.load if window.actual_load is None else _over(window.actual_load, case.load)
    hourly = case.availability | {
        name: _over(table, case.stated(name)) for name, table in given.items()
    }
    units = case.units
    if given.keys() & {"p_min", "p_max"}:
        timed = case.offers.iloc[:0] if case.timed_offers is None else case.timed_offers
        limit_to_offers(Source("", {}), units.copy(), case.offers, timed, hourly, case.periods)
        low, high = case.stated("p_min"), case.stated("p_max")
        p_min, p_max = (
            _over(hourly.get(k, each), each) for k, each in (("p_min", low), ("p_max", high))
        )
        # A forecast of p_min moves with the actual p_max. Below a steady p_min, a unit is out.
        follows = _over(case.availability.get("p_min", low * np.nan), low * np.nan).notna()
        follows &= _over(given.get("p_min", low * np.nan), low * np.nan).isna()
        p_min = p_min.mask(follows & ((low == high) | (p_min > p_max)) & (p_max != high), p_max)
        p_max = p_max.mask((p_max < p_min) & (p_max != high), 0.0)
        tripped = ((p_max == 0) & (high > 0)).any()
        units = units.assign(no_outages=units["no_outages"].mask(tripped, False))
        hourly |= {"p_min": p_min, "p_max": p_max}
    stores = None if case.storage is None else case.storage.assign(final_energy=0.0, cyclic=False)
    return derive(case, load=load, availability=hourly, units=units, storage=stores)


def _over(special: pd.DataFrame, usual: pd.DataFrame) -> pd.DataFrame:
    special = special.reindex_like(usual)
    return special.where(special.notna(), usual)


def with_chosen_levels(window: CommitmentCase, schedule: Schedule) -> CommitmentCase:
    """A cyclic store with no initial level begins where the day-ahead `schedule` had it begin."""
    if (stores := window.storage) is None or stores["initial_energy"].notna().all():
        return window
    done = {
        name: table.iloc[0] for name, table in schedule.components["storage"].quantities.items()
    }

    def first(name: str) -> np.ndarray:
        return window.by_name_and_period("storage", name)[:, 0]

    hours = first("hours") if "hours" in stores else window.period_hours
    gain = first("charge_efficiency") * done["charge"] + first("inflow") - done["spill"]
    gain -= done["discharge"] / first("discharge_efficiency")
    level = (done["energy"] - hours * gain) / (1 - first("standing_loss")) ** hours
    return derive(window, storage=stores.fillna({"initial_energy": level.fillna(0).clip(0)}))
