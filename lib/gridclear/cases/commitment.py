"""Reading and checking a commitment case."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.commitment_case import QUADRATIC_BLOCKS, CommitmentCase
from gridclear.cases.grid import check_offers, join_grid, period_hours
from gridclear.cases.other_load import replace_load
from gridclear.cases.schema import LINES, LOAD, OFFERS, PRICES, Column, Schema
from gridclear.cases.source import Source

UNITS = Schema(
    "units",
    (
        Column("name", "text", required=True),
        Column("bus", "text"),
        Column("owner", "text"),
        Column("p_min", default=0.0, minimum=0),
        Column("p_max", required=True, minimum=0),
        Column("energy_cost", default=0.0),
        Column("quadratic_cost", default=0.0, minimum=0),
        Column("no_load_cost", default=0.0),
        Column("startup_cost", default=0.0, minimum=0),
        Column("shutdown_cost", default=0.0, minimum=0),
        Column("reserve_cost", default=0.0, minimum=0),
        Column("min_up", default=0.0, minimum=0),
        Column("min_down", default=0.0, minimum=0),
        Column("ramp_up", default=np.inf, minimum=0),
        Column("ramp_down", default=np.inf, minimum=0),
        Column("reserve_max", default=np.inf, minimum=0),
        Column("must_run", "flag", default=False),
        Column("initial_hours"),
        Column("initial_output", minimum=0),
    ),
    key=("name",),
)
AVAILABILITY = Schema(
    "availability",
    (
        Column("period", "period", required=True),
        Column("unit", "text", required=True),
        Column("p_min", minimum=0),
        Column("p_max", minimum=0),
        Column("must_run", "flag"),
    ),
    key=("period", "unit"),
)
RESERVE = Schema(
    "reserve",
    (Column("period", "period", required=True), Column("requirement", required=True, minimum=0)),
    key=("period",),
)


def read_commitment_case(
    case: CaseLike, *, load: str | Path | pd.DataFrame | None = None
) -> CommitmentCase:
    """Read a bundled name, a folder or a dict of DataFrames. `load` replaces the case's own."""
    source = open_case(case)
    if load is not None:
        replace_load(source, load)
    return commitment_case(source)


def commitment_case(source: Source, *, needs_load: bool = True) -> CommitmentCase:
    """Check a source. Without `needs_load`, the periods of prices.csv can stand in for load."""
    units = source.table(UNITS)
    priced_only = not needs_load and LOAD.name not in source.tables
    load = source.table(LOAD, required=not priced_only)
    prices = source.table(PRICES, required=priced_only)
    offers, lines, availability, reserve = (
        source.table(schema, required=False) for schema in (OFFERS, LINES, AVAILABILITY, RESERVE)
    )
    if len(units) and not source.has_column(UNITS, "energy_cost"):
        if offers.empty:
            source.problems.append(f"{source.file(UNITS)}: the column energy_cost is missing.")
        else:
            unpriced = ~units["name"].isin(offers["unit"])
            source.reject(UNITS, unpriced, "name", "{value} has no offers or energy_cost.", units)
    source.finish()

    if priced_only:
        load = prices[["period"]].assign(system=0.0)
    hours = period_hours(source, PRICES if priced_only else LOAD, load["period"])
    load, lines, units["bus"] = join_grid(source, load, lines, UNITS, units)
    _check_units(source, units, offers)
    check_offers(source, offers, units["name"])
    _check_availability(source, availability, units, load.index)
    requirement = _by_period(source, RESERVE, reserve, load.index)
    source.finish()

    units = units.set_index("name").rename_axis("unit")
    overrides = {
        column: availability.dropna(subset=column)
        .astype({column: float})
        .pivot(index="period", columns="unit", values=column)
        for column in ("p_min", "p_max", "must_run")
        if availability[column].notna().any()
    }
    _limit_to_offers(source, units, offers, overrides)
    if (units["quadratic_cost"] > 0).any():
        source.notes.append(
            f"Integer models replace each quadratic cost by {QUADRATIC_BLOCKS} equal blocks "
            "between p_min and p_max, exact at their ends."
        )
    return CommitmentCase(
        name=source.name,
        label=source.label,
        units=units,
        load=load,
        offers=offers.reset_index(drop=True),
        lines=lines,
        availability=overrides,
        reserve=requirement,
        prices=prices.set_index("period")["price"] if len(prices) else None,
        period_hours=hours,
        notes=tuple(source.notes),
    )


def _check_units(source: Source, units: pd.DataFrame, offers: pd.DataFrame) -> None:
    was_on = units["initial_hours"] > 0
    offered = units["name"].map(offers.groupby("unit")["quantity"].sum()).astype(float)
    for bad, column, message in (
        (units["p_min"] > units["p_max"], "p_min", "{value} is above the unit's p_max."),
        (units["p_min"] > offered + 1e-6, "p_min", "{value} is more than the unit's offers cover."),
        (
            units["initial_hours"] == 0,
            "initial_hours",
            "0 is neither on nor off. Give hours on as positive, and hours off as negative.",
        ),
        (
            ~was_on & (units["initial_output"] > 0),
            "initial_output",
            "{value} is the output of a unit that is off. Give it positive initial_hours.",
        ),
        (
            offered.notna() & (units["quadratic_cost"] > 0),
            "quadratic_cost",
            "a unit with offers cannot also have a quadratic cost.",
        ),
    ):
        source.reject(UNITS, bad, column, message, units)


def _check_availability(
    source: Source, availability: pd.DataFrame, units: pd.DataFrame, periods: pd.Index
) -> None:
    source.refer(AVAILABILITY, availability["unit"], units["name"], "unit")
    usual = availability["unit"].map(units.set_index("name")["p_max"]).astype(float)
    crossed = availability["p_min"] > availability["p_max"].fillna(usual)
    source.reject(AVAILABILITY, crossed, "p_min", "{value} is above p_max.", availability)
    outside = ~availability["period"].isin(periods)
    if len(outside) and outside.all():
        message = f"{{value}} is not a period of the load, {periods[0]} to {periods[-1]}."
        source.reject(AVAILABILITY, outside.head(1), "period", message, availability)
    elif outside.any():
        source.notes.append(f"{outside.sum()} rows of availability lie outside the load's periods.")


def _by_period(
    source: Source, schema: Schema, table: pd.DataFrame, periods: pd.Index
) -> pd.Series | None:
    """The table's one column of values in every period, if the case has the table."""
    if table.empty:
        return None
    values = table.set_index("period").iloc[:, 0].reindex(periods)
    if values.isna().any():
        source.problems.append(
            f"{source.file(schema)}, column period: no row for {values.isna().idxmax()}, "
            "which is a period of the load."
        )
    return values


def _limit_to_offers(
    source: Source, units: pd.DataFrame, offers: pd.DataFrame, overrides: dict[str, pd.DataFrame]
) -> None:
    """No unit produces more than it has offered."""
    offered = offers.groupby("unit")["quantity"].sum().reindex(units.index).astype(float)
    limit = offered.fillna(np.inf)
    short = units["p_max"] > limit + 1e-6
    units["p_max"] = units["p_max"].mask(short, limit)
    if "p_max" in overrides:
        hourly = overrides["p_max"]
        above = hourly > limit[hourly.columns] + 1e-6
        short |= above.any().reindex(units.index, fill_value=False)
        overrides["p_max"] = hourly.mask(above, limit[hourly.columns], axis=1)
    if short.any():
        names = ", ".join(units.index[short][:10])
        source.notes.append(
            f"{short.sum()} units offer less than their p_max and are held to their offers: {names}."
        )
