"""Reading and checking a commitment case."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.kinds.commitment_case import QUADRATIC_BLOCKS, CommitmentCase
from gridclear.cases.kinds.grid import check_offers, check_sizes, join_grid
from gridclear.cases.kinds.hourly import (
    AVAILABILITY,
    TIMED_OFFERS,
    check_availability,
    in_periods,
    limit_to_offers,
    overrides,
)
from gridclear.cases.kinds.lines import (
    DC_LINES,
    LINE_AVAILABILITY,
    check_line_availability,
    checked_dc_lines,
    line_capacities,
    with_open_lines,
)
from gridclear.cases.kinds.other_load import replace_load
from gridclear.cases.kinds.storage import (
    STORAGE,
    STORAGE_AVAILABILITY,
    check_storage_availability,
    checked_storage,
)
from gridclear.cases.tables.headers import locate_header, match_headers
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.periods import period_hours, spread
from gridclear.cases.tables.schema import LINES, LOAD, PRICES, RESERVE, Column, Schema
from gridclear.cases.tables.source import Source

# Beyond the paper's model. A case has these columns only if it uses them.
EXTENSIONS = (
    Column("startup_ramp", minimum=0),
    Column("shutdown_ramp", minimum=0),
    Column("ramp_limits_reserve", "flag", default=False),
    Column("max_daily_energy", default=np.inf, minimum=0),
)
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
        *EXTENSIONS,
    ),
    key=("name",),
)
STARTUP_COSTS = Schema(
    "startup_costs",
    (
        Column("unit", "text", required=True),
        Column("hours_off", required=True, minimum=0),
        Column("cost", required=True, minimum=0),
    ),
    key=("unit", "hours_off"),
)
PHASE_SHIFT = (Column("phase_shift", default=0.0, minimum=-360, maximum=360),)
SHIFTED_LINES = replace(LINES, columns=LINES.columns + PHASE_SHIFT)


def read_commitment_case(
    case: CaseLike, *, load: str | Path | pd.DataFrame | None = None
) -> CommitmentCase:
    """Read a bundled name, a folder, a file or DataFrames. `load` replaces the case's own.

    It needs `units`, with `name, p_max, energy_cost`, and `load`, with `period` and a column for
    each bus. The manual's page on formats has the optional tables and columns. Raises one
    `InputError` that lists every problem, by file, row and column.

    >>> read_commitment_case("three_units").load["system"].tolist()
    [80.0, 130.0, 90.0]
    """
    source = open_case(case)
    if load is not None:
        replace_load(source, load)
    return commitment_case(source)


def commitment_case(source: Source, *, needs_load: bool = True) -> CommitmentCase:
    """Check a source. Without `needs_load`, the periods of prices.csv can stand in for load."""
    with source.every_problem():
        return _read(source, priced_only=not needs_load and LOAD.name not in source.tables)


def _read(source: Source, *, priced_only: bool) -> CommitmentCase:
    check_sizes(source, UNITS)
    units = source.table(UNITS)
    load = source.table(LOAD, required=not priced_only)
    if len(units) and not priced_only and not source.has_table(LOAD):
        source.problems.append("Name a load with `-p load FILE`, or with `--load FILE` for check.")
    prices = source.table(PRICES, required=priced_only)
    offers, lines, availability, reserve, starts = (
        source.table(schema, required=False)
        for schema in (TIMED_OFFERS, SHIFTED_LINES, AVAILABILITY, RESERVE, STARTUP_COSTS)
    )
    storage, store_hours, dc_lines, line_hours = (
        _if_ours(source, schema)
        for schema in (STORAGE, STORAGE_AVAILABILITY, DC_LINES, LINE_AVAILABILITY)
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
    loaded, written = load.iloc[:0, 1:], [*load.columns[1:], *units["bus"].dropna()]
    load, lines, units["bus"] = join_grid(source, load, lines, UNITS, units, dc_lines)
    _place_storage(source, storage, load.columns, None if len(lines) + len(dc_lines) else written)
    stores = checked_storage(source, storage, units["name"], len(load), hours)
    occupied = [*source.named(LOAD, loaded, load.columns), *units["bus"], *storage["bus"]]
    links = checked_dc_lines(source, dc_lines, lines, occupied)
    check_line_availability(source, line_hours, lines, links)
    check_storage_availability(source, store_hours, storage)
    is_timed = offers[["period", "hour"]].notna().any(axis=1)
    standing, timed = offers.loc[~is_timed, ["unit", "quantity", "price"]], offers[is_timed]
    _check_units(source, units, standing)
    check_offers(source, offers, units["name"])
    check_availability(source, availability, units, offers)
    _check_startup_costs(source, starts, units)
    requirement = None
    if load.index.is_unique and load.index.notna().all():
        availability = in_periods(source, AVAILABILITY, availability, load.index, "unit")
        timed = in_periods(source, TIMED_OFFERS, offers, load.index, "unit")
        timed = timed[timed[["period", "hour"]].notna().any(axis=1)]
        line_hours = in_periods(source, LINE_AVAILABILITY, line_hours, load.index, "line")
        store_hours = in_periods(source, STORAGE_AVAILABILITY, store_hours, load.index, "storage")
        prices = spread(source, PRICES, prices, load.index)
        requirement = _by_period(source, RESERVE, reserve, load.index)
    source.finish()

    units = _without_idle(units, EXTENSIONS).set_index("name").rename_axis("unit")
    hourly = overrides(availability, load.index)
    limit_to_offers(source, units, standing, timed, hourly, load.index)
    if priced_only:
        note_quadratic_blocks(source, units)
    if "startup_ramp" in units and (stuck := units["startup_ramp"] < units["p_min"]).any():
        source.note(
            f"With a startup_ramp below p_min, these cannot start: {listing(units.index[stuck])}."
        )
    capacities = with_open_lines(source, line_capacities(line_hours, load.index), lines, load)
    link_hours = line_hours.drop(columns=["capacity", "in_service"])
    return CommitmentCase(
        name=source.name,
        label=source.label,
        currency=source.currency,
        units=units,
        load=load,
        offers=standing.reset_index(drop=True),
        lines=_without_idle(lines, PHASE_SHIFT),
        availability=hourly,
        reserve=requirement,
        prices=prices.set_index("period")["price"] if len(prices) else None,
        period_hours=hours,
        notes=tuple(source.notes),
        timed_offers=timed.reset_index(drop=True) if len(timed) else None,
        startup_costs=starts.sort_values("hours_off", ignore_index=True) if len(starts) else None,
        storage=stores,
        dc_lines=links,
        line_capacity=capacities,
        varying=overrides(store_hours, load.index, "storage", "storage.")
        | overrides(link_hours, load.index, "line", "dc_lines."),
        origins={name: f"{source.file(STORAGE)}, row {k}" for k, name in storage["name"].items()},
    )


def note_quadratic_blocks(source: Source, units: pd.DataFrame) -> None:
    """For the models that, unlike a market's, do not keep a quadratic cost exact."""
    if (units["quadratic_cost"] > 0).any():
        source.note(
            f"Integer models replace each quadratic cost by {QUADRATIC_BLOCKS} equal blocks "
            "between p_min and p_max, exact at their ends."
        )


def _if_ours(source: Source, schema: Schema) -> pd.DataFrame:
    """A table, unless it only shares the name of ours, as one in an older case may."""
    if schema.name in source.tables:
        raw = locate_header(source.tables[schema.name], schema)
        headers = match_headers(raw, schema)
        needed = [c.name for c in schema.columns if c.required and c.name != "name"]
        if not {*headers.found, *headers.misspelt} & set(needed):
            source.guess(f"{Path(raw.file).name} has no {' or '.join(needed)}, so it is not read.")
            source = Source(source.name, {})
    return source.table(schema, required=False)


def _place_storage(
    source: Source, storage: pd.DataFrame, buses: pd.Index, merged: list[str] | None
) -> None:
    """Check each store's bus. Where the buses that were written are `merged`, it is the one bus."""
    if merged is None:
        message = "a bus is needed, as the case has lines."
        source.reject(STORAGE, storage["bus"].isna(), "bus", message)
    source.refer(STORAGE, storage["bus"], dict.fromkeys([*buses, *(merged or ())]), "bus")
    if merged is not None:
        storage["bus"] = buses[0]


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


def _by_period(
    source: Source, schema: Schema, table: pd.DataFrame, periods: pd.Index
) -> pd.Series | None:
    """The table's one column of values in every period, if the case has the table."""
    if table.empty or table["period"].isna().any() or table["period"].duplicated().any():
        return None
    table = spread(source, schema, table, periods)
    values = table.set_index("period").iloc[:, 0].reindex(periods)
    if len(missing := periods[~periods.isin(table["period"])]):
        source.problems.append(
            f"{source.file(schema)}, column period: no row for {missing[0]}, "
            "which is a period of the load."
        )
    return values


def _check_startup_costs(source: Source, steps: pd.DataFrame, units: pd.DataFrame) -> None:
    """A start costs more the longer a unit has been off."""
    source.refer(STARTUP_COSTS, steps["unit"], units["name"], "unit")
    steps = steps.sort_values("hours_off", kind="stable")
    hot = steps["unit"].map(units.drop_duplicates("name").set_index("name")["startup_cost"])
    falling = steps["cost"] < steps.groupby("unit")["cost"].shift().fillna(hot.astype(float))
    message = "{value} is below the unit's startup_cost, or its cost after a shorter time off."
    source.reject(STARTUP_COSTS, falling, "cost", message, steps)


def _without_idle(table: pd.DataFrame, columns: tuple[Column, ...]) -> pd.DataFrame:
    """A table without those optional columns that hold only their defaults."""
    idle = [c.name for c in columns if (table[c.name].isna() | (table[c.name] == c.default)).all()]
    return table.drop(columns=idle)
