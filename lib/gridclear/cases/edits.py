"""What the kinds of case share when their tables are written, changed and read again."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.periods import hours_of_the_day, spread
from gridclear.cases.tables.schema import WHEN, Schema
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError

# By the column that names them: the tables that list things, and those that describe them further.
DESCRIBED = {
    "unit": (
        "units suppliers storage",
        "availability actual_availability offers startup_costs reservation_offers reserve_offers",
    ),
    "fuel": ("units", "fuels"),
    "product": ("reserve_products", "reserve_demand reserve_offers"),
    "storage": ("storage", "storage_availability"),
    "line": ("lines dc_lines", "line_availability contingencies interfaces"),
    "contract": ("contracts", "profiles discounts"),
    "consumer": ("consumers", "demand bids"),
    "reservoir": ("reservoirs", "end_values"),
}
# The tables whose rows override usual values in some periods, and the column that says whose.
OVERRIDING = {
    "availability": "unit",
    "storage_availability": "storage",
    "line_availability": "line",
    "profiles": "contract",
    "demand": "consumer",
}


def with_names(table: pd.DataFrame | None) -> Any:
    """A table that is indexed by name, with the names as a column."""
    return None if table is None else table.rename_axis("name").reset_index(drop="name" in table)


def with_periods(values: pd.DataFrame | pd.Series | None, name: str = "") -> Any:
    """A table, or a series for the column `name`, with its periods as a column."""
    table = values.to_frame(name) if isinstance(values, pd.Series) else values
    return None if table is None else table.rename_axis(index="period", columns=None).reset_index()


def hours_setting(case: Any) -> dict[str, str | None]:
    """The length of a case's periods, where the times of its load do not show it."""
    shown = isinstance(case.load.index, pd.DatetimeIndex) and len(case.load) > 1
    return {"period_hours": None if shown or case.period_hours == 1 else str(case.period_hours)}


def with_row(name: str, rows: pd.DataFrame | None, row: dict[str, Any]) -> pd.DataFrame:
    """A table with one more row. Where that overrides a profile, it changes the rows it covers."""
    new = pd.DataFrame([row])
    when = new.filter(["period", "hour", "minutes", "until"])
    if rows is not None and name in OVERRIDING and ("period" in row) != ("hour" in row):
        periods = pd.Index(rows["period"].unique()).sort_values()
        source, schema = Source.of(name, {name: when}), Schema(name, WHEN)
        source.clock.timezone = getattr(periods, "tz", None)
        held = spread(source, schema, source.table(schema), periods)
        in_hour = hours_of_the_day(pd.Index(rows["period"])).isin(held["hour"])
        covered = rows["period"].isin(held["period"]) | in_hour
        covered &= rows[OVERRIDING[name]] == row.get(OVERRIDING[name])
        if covered.any() and not source.problems:  # else the reader names any fault
            values = {key: value for key, value in row.items() if key not in when}
            if "in_service" in values:  # a case holds a line that is out as a capacity of 0
                values.setdefault("capacity", None)
            rows = rows.reindex(columns=rows.columns.union(list(values), sort=False))
            return rows.assign(
                **{k: rows[k].astype(object).mask(covered, values[k]) for k in values}
            )
    return pd.concat([rows, new], ignore_index=True)


def without_removed(tables: dict[str, Any], before: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """A unit, line or the like that has left the tables of `before` takes its other rows along.

    Beside a new name that may be a renaming, so the rows stay, and the reader asks about them.
    """
    for column, (listed, others) in DESCRIBED.items():
        now = _names(tables, listed, column)
        for name in others.split():
            if not isinstance(rows := tables.get(name), pd.DataFrame) or column not in rows:
                continue
            if not rows[column].isin(now).all() and now < (was := _names(before(), listed, column)):
                kept = rows[~rows[column].isin(was - now)]
                tables = tables | {name: kept if len(kept) else None}
    return tables


def _names(tables: dict[str, Any], listed: str, column: str) -> set[str]:
    frames = (each for each in map(tables.get, listed.split()) if isinstance(each, pd.DataFrame))
    lists = (table.get(column, table.get("name", table.index)) for table in frames)
    return {name for names in lists for name in names.dropna()}


def changed(before: pd.Series, now: pd.Series) -> pd.Series:
    """Which of the labels in `now` had another number before. New labels count as unchanged."""
    was = before.reindex(now.index).astype(float)
    alike = np.isclose(was, now.astype(float), rtol=1e-12, atol=0, equal_nan=True)
    return pd.Series(~alike & now.index.isin(before.index), now.index)


def refuse_edit(table: str, column: str, names: Iterable[object], reason: str) -> None:
    """Raise for an edit of these rows, if there are any. `reason` says what to edit instead."""
    if names := list(names):
        raise InputError(
            f"{table}, column {column}: the edit cannot take effect for {listing(names)}, as "
            f"{reason}."
        )


def refuse_edited_hours(edited: Any, new: Any) -> None:
    if edited.period_hours not in (edited._before.period_hours, new.period_hours):
        raise InputError("period_hours follows from the times in load. Edit those instead.")
