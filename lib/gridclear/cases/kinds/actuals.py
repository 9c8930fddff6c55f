"""What happened: the actual load and availability, in the case's periods or in shorter ones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.kinds.hourly import AVAILABILITY, check_availability, in_periods, overrides
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.periods import days_of, refined, spread
from gridclear.cases.tables.schema import LOAD
from gridclear.cases.tables.source import Source
from gridclear.errors import suggest

ACTUAL_LOAD = replace(LOAD, name="actual_load")
ACTUAL_AVAILABILITY = replace(AVAILABILITY, name="actual_availability")
UNREAD = "actual_source"  # the setting in which a format leaves series that are too long to read


def drop_actuals(source: Source) -> None:
    """Actuals say nothing of another load."""
    tables = [source.tables.pop(each.name, None) for each in (ACTUAL_LOAD, ACTUAL_AVAILABILITY)]
    if any([source.settings.pop(UNREAD, None), *tables]):
        source.note("The case's actuals belong to its own load, and are left out.")


def read_actuals(
    source: Source,
    load: pd.DataFrame,
    zones: pd.Index | None,
    units: pd.DataFrame,
    offers: pd.DataFrame,
    forecasts: dict[str, pd.DataFrame],
) -> dict[str, Any]:
    """The case's fields. `zones` are the columns that were summed, if the case has one bus."""
    own = replace(source, clock=replace(source.clock, lengths={}), _if_not_hourly=[])
    actual, rows = own.optional(ACTUAL_LOAD, ACTUAL_AVAILABILITY)
    variable = _variable(forecasts.get("p_max"), units)
    for schema, empty in (
        (ACTUAL_LOAD, actual.empty),
        (ACTUAL_AVAILABILITY, rows.empty and len(variable)),  # else it says that nothing tripped
    ):
        if empty and schema.name in source.tables and not source.problems:
            source.refuse(schema, "it has no rows. Remove it if the forecast is to stand.")
    if len(rows):
        check_availability(own, rows, units, offers, ACTUAL_AVAILABILITY)
    if source.problems or (actual.empty and rows.empty):
        return {UNREAD: source.settings.get(UNREAD)}
    _refuse_slips(source, rows, units, forecasts.get("p_max"))
    periods = refined(own, load.index, {ACTUAL_LOAD: actual, ACTUAL_AVAILABILITY: rows})
    source.drop_notes("Rows of actual_")
    rows = in_periods(own, ACTUAL_AVAILABILITY, rows, periods)
    by_bus = None
    if len(actual):
        by_bus = _by_bus(own, spread(own, ACTUAL_LOAD, actual, periods), load, zones)
    if source.problems:
        return {}
    given = overrides(rows, periods)
    p_max = given.get("p_max", pd.DataFrame(index=periods))
    variable = variable if len(rows) else pd.Index([])
    known = p_max.reindex(columns=variable).notna().any(axis=1).to_numpy()
    covered = _whole_days(periods, known if by_bus is None else periods.isin(by_bus.index))
    if by_bus is not None:
        for period in covered.difference(by_bus.index)[:1]:
            source.refuse(ACTUAL_LOAD, f"there is no row for {period}.", "period")
    _require_series(source, p_max.loc[covered], variable)
    return {
        "actual_load": None if by_bus is None else by_bus.reindex(covered),
        "actual_availability": {name: table.loc[covered] for name, table in given.items()},
    }


def _refuse_slips(
    source: Source, rows: pd.DataFrame, units: pd.DataFrame, forecast: pd.DataFrame | None
) -> None:
    """Either would pass unseen: the forecast stands in for an unread table, and no limit for kW."""
    ours = (ACTUAL_LOAD.name, ACTUAL_AVAILABILITY.name)
    for name, raw in source.tables.items():
        if "actual" in name and name not in ours:
            source.problems.append(f"{raw.file}: actuals are read only from {' and '.join(ours)}.")
    most = units.set_index("name")["p_max"]
    if forecast is not None:
        most = np.fmax(most, forecast.max().reindex(most.index))
    limit = 2 * rows["unit"].map(most[most > 0]).astype(float)
    message = "{value} is over twice the unit's rating and its highest forecast. Is it in MW?"
    source.reject(ACTUAL_AVAILABILITY, rows["p_max"] > limit, "p_max", message, rows)


def _by_bus(
    source: Source, table: pd.DataFrame, load: pd.DataFrame, zones: pd.Index | None
) -> pd.DataFrame:
    """It has the columns of the forecast, or one column for a case of one bus."""
    table, buses = table.set_index("period"), load.columns
    expected = buses[load.any()] if zones is None else zones
    if not source.origin.by_program:
        table = source.named(ACTUAL_LOAD, table, [*buses, *expected])
    whole = zones is not None and table.shape[1] == 1 and not table.columns.isin(zones).any()
    for name in () if whole else table.columns.difference([*buses, *expected]):
        hint = suggest(name, expected)
        source.refuse(ACTUAL_LOAD, f"the load has no such column. {hint}".strip(), name)
    if not whole and len(missing := expected.difference(table.columns)):
        source.refuse(ACTUAL_LOAD, f"it lacks these columns of the load: {listing(missing)}.")
    if zones is not None:
        table = table.sum(axis=1).to_frame(buses[0])
    return table.reindex(columns=buses, fill_value=0.0)


def _variable(forecast: pd.DataFrame | None, units: pd.DataFrame) -> pd.Index:
    """The units whose capacity is forecast in every period, and is not just a plan of outages."""
    if forecast is None:
        return pd.Index([])
    rated = units.set_index("name")["p_max"].reindex(forecast.columns)
    outages = (forecast == 0).any() & ((forecast == 0) | (forecast == rated)).all()
    return forecast.columns[forecast.notna().all() & ~outages]


def _whole_days(periods: pd.Index, known: np.ndarray) -> pd.Index:
    """The periods from the first `known` one's day to the last one's, or else all of them.

    A day ends at midnight, and at the hour at which the case begins.
    """
    if not known.any():
        return periods
    midnight = periods.normalize() if isinstance(periods, pd.DatetimeIndex) else (periods - 1) // 24
    day = np.cumsum(~(midnight.duplicated() & days_of(periods).duplicated()))
    return periods[(day[known].min() <= day) & (day <= day[known].max())]


def _require_series(source: Source, p_max: pd.DataFrame, variable: pd.Index) -> None:
    """Blanks would pass for a perfect forecast. Only an outage or a derating may have few rows."""
    if len(absent := variable.difference(p_max.columns[p_max.notna().any()])):
        source.refuse(
            ACTUAL_AVAILABILITY,
            f"these units have a forecast of p_max, and no actual one: {listing(absent)}.",
            "unit",
        )
    series = p_max.columns.isin(variable.difference(absent)) | ((p_max > 0).mean() > 0.5)
    for unit in p_max.columns[series & p_max.isna().any()][:10]:
        period = p_max.index[p_max[unit].isna()][0]
        source.refuse(ACTUAL_AVAILABILITY, f"{unit} has no p_max for {period}.", "p_max")
