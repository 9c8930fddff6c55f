"""A commitment case's availability and offers: what differs from one period to the next."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.periods import by_period, spread
from gridclear.cases.tables.schema import OFFERS, UNIT, WHEN, Column, Schema
from gridclear.cases.tables.source import Source

VARYING = (
    Column("p_min", "MW", minimum=0),
    Column("p_max", "MW", minimum=0),
    Column("must_run", "flag"),
    Column("energy_cost", "¤/MWh"),
    Column("no_load_cost", "¤/h"),
    Column("startup_cost", "¤", minimum=0),
    Column("shutdown_cost", "¤", minimum=0),
    Column("max_daily_energy", "MWh/day", minimum=0, unlimited=True),
)
AVAILABILITY = Schema("availability", (*WHEN, UNIT, *VARYING), key=("period", "unit"), by="unit")
BLOCK_HEAT = Column(
    "heat_rate", "fuel/MWh", minimum=0, meaning="blank is the unit's", guarded=False
)
TIMED_OFFERS = Schema(OFFERS.name, (*OFFERS.columns, *WHEN, BLOCK_HEAT), by="unit")
HELD = "These units offer less than their p_max, and are held to their offers"
SLACK = 1e-6  # MW


def in_periods(
    source: Source, schema: Schema, table: pd.DataFrame, periods: pd.Index
) -> pd.DataFrame:
    """Rows for a period or for an hour of the day, spread over the load's periods."""
    if table.empty:
        return table.reset_index(drop=True)
    both = table["period"].notna() & table["hour"].notna()
    source.reject(schema, both, "hour", "give a period or an hour of the day, but not both.")
    if isinstance(periods, pd.DatetimeIndex) and source.clock.period_hours > 1:
        message = "periods are longer than an hour, so give the time in the column period."
        source.reject(schema, table["hour"].notna(), "hour", message)
    table = spread(source, schema, table, periods)
    outside = ~table["period"].dropna().isin(periods)
    if len(outside) and outside.all():
        message = f"{{value}} is not a period of the load, {periods[0]} to {periods[-1]}."
        source.reject(schema, outside.head(1), "period", message, table)
    elif outside.any():
        source.note(f"{outside.sum()} rows of {schema.name} lie outside the load's periods.")
    return table.reset_index(drop=True)


def check_overrides(
    source: Source, schema: Schema, table: pd.DataFrame, known: Iterable[str], what: str
) -> None:
    """Each row has a `known` name and a time. No two have one name and one hour of the day."""
    assert schema.by
    source.refer(schema, table[schema.by], known, what)
    timeless = table[["period", "hour"]].isna().all(axis=1)
    source.reject(schema, timeless, "period", "a period or an hour is needed.")
    source.refuse_repeats(schema, table.dropna(subset="hour"), "hour", schema.by)


def usual(names: pd.Series, listed: pd.DataFrame, column: str) -> pd.Series:
    """For each of the names, its value in a column of the table that lists them."""
    return names.map(listed.drop_duplicates("name").set_index("name")[column]).astype(float)


def check_availability(
    source: Source,
    table: pd.DataFrame,
    units: pd.DataFrame,
    offers: pd.DataFrame,
    schema: Schema = AVAILABILITY,
) -> None:
    check_overrides(source, schema, table, units["name"], "unit")
    reject = source.rules(schema, table)
    most = table["p_max"].fillna(usual(table["unit"], units, "p_max"))
    reject((table["p_min"] > most) & (most > 0), "p_min", "{value} is above p_max.")  # 0 is out
    offered = table["energy_cost"].notna() & table["unit"].isin(offers["unit"])
    reject(offered, "energy_cost", "this unit has offers. Give those a period instead.")


def overrides(
    table: pd.DataFrame, periods: pd.Index, by: str = "unit", prefix: str = ""
) -> dict[str, pd.DataFrame]:
    """Each column that a table fills, as a table of periods by the names in the column `by`."""
    return {
        prefix + column: by_period(table, column, [by], periods)
        for column in table.columns.drop(["period", "hour", by])
        if table[column].notna().any()
    }


def mean_offers(standing: pd.DataFrame, timed: pd.DataFrame | None) -> pd.Series:
    """The mean price of each unit's standing offers, or else of its timed ones, by quantity."""
    means = pd.Series(dtype=float)
    for offers in (table for table in (standing, timed) if table is not None and len(table)):
        sums = offers.assign(paid=offers["price"] * offers["quantity"]).groupby("unit")
        mean = (sums["paid"].sum() / sums["quantity"].sum()).fillna(sums["price"].first())
        means = pd.concat([means, mean.drop(means.index, errors="ignore")])
    return means.round(9)


def cost_from_offers(
    source: Source, units: pd.DataFrame, standing: pd.DataFrame, timed: pd.DataFrame
) -> None:
    """A unit with offers shows their mean price as its `energy_cost`, so that an edit is seen."""
    mean = mean_offers(standing, timed).reindex(units.index)
    given = (units["energy_cost"] != 0) & (not source.origin.is_a_case)
    if (unused := given & mean.notna() & ~np.isclose(units["energy_cost"], mean)).any():
        names = listing(units.index[unused])
        source.note(f"These units have offers, which replace their energy_cost: {names}.")
    units["energy_cost"] = units["energy_cost"].where(given | mean.isna(), mean)


def limit_to_offers(
    source: Source,
    units: pd.DataFrame,
    offers: pd.DataFrame,
    timed: pd.DataFrame,
    hourly: dict[str, pd.DataFrame],
    periods: pd.Index,
) -> dict[str, dict[str, Any]]:
    """No unit produces more than it offers, which is nothing outside its only timed offers.

    Returns the `p_max` of `units` and of `availability`, as `written` and as `held`, if it changed.
    """
    changed: dict[str, dict[str, Any]] = {}
    if offers.empty and timed.empty:
        return changed
    standing = offers.groupby("unit")["quantity"].sum().reindex(units.index).astype(float)
    standing += units["p_min"].clip(upper=0)  # from which a unit that draws power stacks its offers
    limit = standing.mask(standing.isna() & units.index.isin(timed["unit"]), 0.0).fillna(np.inf)
    short = pd.Series(False, units.index)
    if "p_max" in hourly or len(timed):
        given = hourly.get("p_max", pd.DataFrame(index=periods))
        names = given.columns.union(timed["unit"].unique(), sort=False).rename("unit")
        written = given = given.reindex(columns=names)
        offered = pd.DataFrame(np.nan, periods, names)
        if len(timed):
            totals = timed.groupby(["unit", "period", "hour"], dropna=False)["quantity"].sum()
            offered = by_period(totals.reset_index(), "quantity", ["unit"], periods)
            offered = offered.reindex(columns=names)
            given = given.mask(given.isna() & offered.notna(), units["p_max"][names], axis=1)
        offered = offered.fillna(limit[names])
        above = given > offered + SLACK
        short |= above.any().reindex(units.index, fill_value=False)
        hourly["p_max"] = given.mask(above, offered)
        if len(timed) or above.any(axis=None):
            changed["availability"] = {"written": written, "held": hourly["p_max"].copy(deep=False)}
    if (capped := units["p_max"] > limit + SLACK).any():
        changed["units"] = {"written": units["p_max"], "held": units["p_max"].mask(capped, limit)}
        units["p_max"] = changed["units"]["held"]
    if (short := short | capped).any():
        source.note(f"{HELD}: {listing(units.index[short], 10)}.")
    return changed
