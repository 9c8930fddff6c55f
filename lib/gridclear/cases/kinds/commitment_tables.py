"""A commitment case as the tables that its reader takes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from gridclear.cases.edits import with_names, with_periods
from gridclear.errors import InputError, suggest

if TYPE_CHECKING:
    from gridclear.cases.kinds.commitment_case import CommitmentCase


def tables_of(case: "CommitmentCase") -> dict[str, pd.DataFrame | None]:
    periods, varying = case.periods, overrides_of(case)
    offers = [case.offers, _with_lengths(case, case.timed_offers, "unit")]
    stores = None if case.storage is None else case.storage.drop(columns="hours", errors="ignore")
    units, hourly, held = with_names(case.units), dict(varying["units"]), case._held_to_offers
    if "units" in held and "p_max" in units:
        units["p_max"] = _as_written(units.set_index("name")["p_max"], **held["units"]).array
    if "availability" in held and isinstance(hourly.get("p_max"), pd.DataFrame):
        hourly["p_max"] = _as_written(hourly["p_max"], **held["availability"])
    return {
        "units": units,
        "load": with_periods(case.load),
        "offers": pd.concat([t for t in offers if t is not None and len(t)] or offers[:1]),
        "availability": _long(hourly, "unit", periods),
        "startup_costs": case.startup_costs,
        "reserve": with_periods(case.reserve, "requirement"),
        "weights": with_periods(case.weights, "weight"),
        "prices": None if case.prices is None else with_periods(case.prices.dropna(), "price"),
        "lines": case.lines,
        "dc_lines": with_names(case.dc_lines),
        "line_availability": _long(varying["dc_lines"], "line", periods),
        "shunts": case.shunts,
        "storage": with_names(stores),
        "storage_availability": _long(varying["storage"], "storage", periods),
        "contingencies": case.contingencies,
        "interfaces": case.interfaces,
        "zones": case.zones,
        "reserve_products": with_names(case.reserve_products),
        "reserve_demand": _with_lengths(case, case.reserve_demand, "product", "zone"),
        "reserve_offers": case.reserve_offers,
        "fuels": _with_lengths(case, case.fuels, "fuel"),
        "actual_load": with_periods(case.actual_load),
        "actual_availability": _long(case.actual_availability, "unit", case.actual_periods),
    }


def _as_written(now: Any, written: Any, held: Any) -> Any:
    """Capacities without the limit that offers put on them, wherever they are unedited."""
    return now.mask(now == held.reindex_like(now), written.reindex_like(now))


def overrides_of(case: "CommitmentCase") -> dict[str, dict[str, pd.DataFrame]]:
    """For each table, the periods-by-names tables that override its columns."""
    capacity = {} if case.line_capacity is None else {"capacity": case.line_capacity}
    found = {"units": case.availability, "lines": capacity, "storage": {}, "dc_lines": {**capacity}}
    for key, values in case.varying.items():
        table, _, column = key.partition(".")
        if table not in ("storage", "dc_lines"):
            hint = suggest(key, ["storage.inflow", "dc_lines.efficiency"])
            raise InputError(f"The case's varying cannot hold {key!r}. {hint}")
        found[table][column] = values
    return found


def _with_lengths(case: "CommitmentCase", rows: Any, *by: str) -> pd.DataFrame | None:
    """Rows for only some of the periods say how long they are, so that none can hold longer."""
    if rows is None or not {"period", *by} <= set(rows):
        return rows
    rows = rows[rows["period"].isna() | rows["period"].isin(case.periods)]
    counts = rows.groupby(list(by), dropna=False)["period"].nunique()
    if rows["period"].dtype.kind != "M" or counts.isin((0, len(case.periods))).all():
        return rows
    return rows.assign(minutes=rows["period"].notna().map({True: 60 * case.period_hours}))


def _long(wide: Mapping[str, pd.DataFrame], by: str, periods: pd.Index) -> pd.DataFrame | None:
    """Each name has a row for every period, even a blank one, so that no row can hold longer."""
    if not wide:
        return None
    for column, table in wide.items():
        if not isinstance(table, pd.DataFrame):
            raise InputError(f"{column} by period must be a DataFrame of periods by names.")
    joined = pd.concat(wide, axis=1, names=[None, by]).rename_axis("period")
    if (kept := joined.index.isin(periods)).any():
        new = periods.difference(joined.index)
        # Where the periods have become shorter, the reader spreads each row over its own length.
        old = joined.index
        end = old.max() + (old[-1] - old[max(len(old) - 2, 0)])
        shorter = ((old.min() < new) & (new < end)).any()
        joined = joined[kept] if shorter else joined.reindex(periods).rename_axis("period")
    return joined.stack(by).reset_index()
