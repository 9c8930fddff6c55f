"""Reading and checking a commitment case."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.kinds.actuals import read_actuals
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.fuels import (
    FREE_FUEL,
    FUELS,
    burns_for_free,
    check_fuel_names,
    check_fuel_prices,
    check_fuel_use,
    forget_fuel_use,
    read_fuels,
)
from gridclear.cases.kinds.grid import check_offers, check_sizes, join_grid
from gridclear.cases.kinds.hourly import (
    AVAILABILITY,
    TIMED_OFFERS,
    check_availability,
    cost_from_offers,
    in_periods,
    limit_to_offers,
    overrides,
)
from gridclear.cases.kinds.lines import (
    AC_LINES,
    DC_LINES,
    LINE_AVAILABILITY,
    SHUNTS,
    check_capacities,
    check_line_availability,
    checked_dc_lines,
    line_capacities,
    with_open_lines,
)
from gridclear.cases.kinds.other_load import replace_load
from gridclear.cases.kinds.reserve_products import RESERVE_DEMAND, ReserveTables
from gridclear.cases.kinds.security import (
    CONTINGENCIES,
    INTERFACES,
    checked_contingencies,
    checked_interfaces,
)
from gridclear.cases.kinds.settings import check_settings
from gridclear.cases.kinds.storage import (
    STORAGE,
    STORAGE_AVAILABILITY,
    check_storage_availability,
    checked_storage,
)
from gridclear.cases.kinds.units import (
    STARTUP_COSTS,
    UNITS,
    check_drawing_units,
    check_startup_costs,
    check_units,
)
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.periods import averaged, in_every_period, period_hours, refined
from gridclear.cases.tables.schema import (
    LOAD,
    PERIOD,
    PRICES,
    RESERVE,
    Column,
    Schema,
)
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError

WEIGHTS = Schema(
    "weights", (PERIOD, Column("weight", required=True, positive=True)), key=("period",)
)


def read_commitment_case(
    case: CaseLike, *, load: str | Path | pd.DataFrame | None = None
) -> CommitmentCase:
    """Read and check a commitment case.

    Parameters
    ----------
    case
        A bundled name, a folder of CSV tables, a workbook, a file in an outside format, or a dict
        of DataFrames by table name. It needs `units`, with `name`, `p_max` (MW) and `energy_cost`
        (per MWh), and `load`, with `period` and a column of MW for each bus. The manual's page on
        formats has the optional tables and columns, and the notes below add to it.
    load
        A load to use in place of the case's own: a table, a CSV file, a workbook, ISO New England's
        hourly files, or any other case. A single column is spread over the buses in the case's own
        shares. The case loses its actuals.

    Returns
    -------
    CommitmentCase

    Raises
    ------
    InputError
        One error that lists every problem, by file, row and column.

    Notes
    -----
    **Units that draw power.** A must-run unit may have a `p_min` below 0, and a `p_max` of 0 or
    below. Its negative output is consumption, and its `energy_cost` is what a MWh is worth to it.
    Its offers are stacked from `p_min`, and its energy costs nothing at an output of 0. It has no
    ramp or daily energy limits, its limits and offers are the same in every period, and the reserve
    rule must not be `paper` or `any_outage`.

    **Availability.** A `p_max` of 0 is an outage for a unit that has a minimum output, or any
    no-load, start-up or shut-down cost. The unit goes off whatever its `must_run`, `min_up` or
    ramp. Its `min_down` counts from then, and overrides `must_run`. Any other unit, such as solar
    at night, just produces nothing. The lowest `max_daily_energy` in a day holds for that day.

    **Lines.** With a phase shift, the flow in MW is 100 (θ_from - θ_to - shift) / reactance, with
    angles in radians. An end that looks like a misspelling of another bus is refused, unless the
    load has a column for it. A case with only DC lines has separate buses. When a line is out,
    flows take the other paths, and the buses that it cuts off form an island. A `capacity` in
    `line_availability` holds in both directions, but does not raise the line's own
    `reverse_capacity`. A derated line loses the same share of its `emergency_capacity`. An
    interface's blank `reverse_capacity` is its `capacity`.

    **Fuel and carbon.** `heat_rate` times the fuel's price is added to the cost of each MWh, and
    `no_load_fuel` and `startup_fuel` add to the no-load and start-up costs. An offer step may have
    its own `heat_rate`, and a cold start its own `startup_fuel`. Without `fuels`, fuel adds nothing
    to the stated costs. With it, each unit of a priced fuel needs a `heat_rate`. Under a carbon
    price, if one unit of a fuel has an `emission_rate`, they all need one.

    **Actuals.** `actual_load` needs every column of the forecast that has load. An actual `p_max`
    below the unit's own `p_min` is an outage. A forecast `p_min` that equals its `p_max`, as for
    must-take solar, follows the actual `p_max`.

    **Weights.** Weights also scale the ledger's energy. Ramps, minimum times and storage use the
    period's own length.

    **Reserve.** A case with both `reserve` and `reserve_products` must name its `reserve_rule`.

    Examples
    --------
    >>> read_commitment_case("three_units").load["system"].tolist()
    [80.0, 130.0, 90.0]
    """
    if isinstance(case, CommitmentCase) and load is None:
        return case.checked()
    source = open_case(case)
    if load is not None:
        replace_load(source, load)
    return commitment_case(source)


def commitment_case(source: Source, *, needs_load: bool = True) -> CommitmentCase:
    """Check a source. Without `needs_load`, the periods of prices.csv can stand in for load."""
    if "pricing_nodes" in source.tables and UNITS.name not in source.tables:
        raise InputError(
            f"{source.name} is a case of New Zealand's market. Clear it with clear_new_zealand, or "
            "in the lesson new_zealand."
        )
    with source.every_problem():
        return _read(source, needs_load=needs_load)


def _read(source: Source, *, needs_load: bool) -> CommitmentCase:
    priced_only = not needs_load and LOAD.name not in source.tables
    check_sizes(source, UNITS)
    units = source.table(UNITS)
    units["heat_rate"] = units["heat_rate"].replace(0, np.nan)
    load = source.table(LOAD, required=not priced_only)
    if len(units) and not priced_only and not source.has_table(LOAD):
        source.problems.append("Name a load with `-p load FILE`, or with `--load FILE` for check.")
    prices = source.table(PRICES, required=priced_only)
    offers, lines, availability = source.optional(TIMED_OFFERS, AC_LINES, AVAILABILITY)
    reserve, starts, storage = source.optional(RESERVE, STARTUP_COSTS, STORAGE)
    store_hours, dc_lines = source.optional(STORAGE_AVAILABILITY, DC_LINES)
    line_hours, shunts, weights = source.optional(LINE_AVAILABILITY, SHUNTS, WEIGHTS)
    outages, interfaces = source.optional(CONTINGENCIES, INTERFACES)
    products, fuels = ReserveTables(source), read_fuels(source)
    if fuels.empty and units["heat_rate"].isna().all():
        forget_fuel_use(units, offers, starts)
    if len(units) and fuels.empty and not source.has_column(UNITS, "energy_cost"):
        if offers.empty:
            source.refuse(UNITS, "the column energy_cost is missing.")
        else:
            unpriced = ~units["name"].isin(offers["unit"])
            source.reject(UNITS, unpriced, "name", "{value} has no offers or energy_cost.", units)
    source.finish()

    if priced_only:
        load = prices[["period"]].assign(system=0.0)
    period_hours(source, PRICES if priced_only else LOAD, load["period"])
    loaded, written = load.iloc[:0, 1:], [*load.columns[1:], *units["bus"].dropna()]
    check_capacities(source, AC_LINES, lines)
    others = [*storage["bus"], *shunts["bus"]]
    load, lines, units["bus"] = join_grid(source, load, lines, UNITS, units, dc_lines, others)
    merged = None if len(lines) + len(dc_lines) else written
    _place(source, STORAGE, storage, load.columns, merged)
    _place(source, SHUNTS, shunts, load.columns, merged)
    loaded = source.named(LOAD, loaded, load.columns).columns
    occupied = [*loaded, *units["bus"], *others]
    links = checked_dc_lines(source, dc_lines, lines, occupied)
    outages = checked_contingencies(source, outages, lines, links, load.columns)
    interfaces = checked_interfaces(source, interfaces, lines, links)
    products.check([*units["name"], *storage["name"]], None if merged is not None else load.columns)
    if len(line_hours):
        check_line_availability(source, line_hours, lines, links)
    if len(store_hours):
        check_storage_availability(source, store_hours, storage)
    is_timed = offers[["period", "hour"]].notna().any(axis=1)
    standing, timed = offers[~is_timed].drop(columns=["period", "hour"]), offers[is_timed]
    check_units(source, units, standing)
    check_drawing_units(source, units, availability, timed)
    if len(offers):
        check_offers(source, offers, units["name"])
    if len(availability):
        check_availability(source, availability, units, offers)
    if len(starts):
        check_startup_costs(source, starts, units)
    check_fuel_use(source, units, offers, starts)
    if len(fuels) or source.has_column(FUELS, "price"):
        check_fuel_names(source, fuels, units)
    elif not source.origin.by_program and burns_for_free(units):
        source.note(FREE_FUEL)
    requirement = None
    if load.index.is_unique and load.index.notna().all():
        if needs_load and not source.problems:
            timed_tables = {
                AVAILABILITY: availability,
                TIMED_OFFERS: offers,
                LINE_AVAILABILITY: line_hours,
                STORAGE_AVAILABILITY: store_hours,
                RESERVE: reserve,
                RESERVE_DEMAND: products.demand,
                WEIGHTS: weights,
                FUELS: fuels,
            }
            load = load.reindex(refined(source, load.index, timed_tables), method="ffill")
        availability = in_periods(source, AVAILABILITY, availability, load.index)
        timed = in_periods(source, TIMED_OFFERS, offers, load.index)
        timed = timed[timed[["period", "hour"]].notna().any(axis=1)]
        line_hours = in_periods(source, LINE_AVAILABILITY, line_hours, load.index)
        store_hours = in_periods(source, STORAGE_AVAILABILITY, store_hours, load.index)
        products.demand = in_periods(source, RESERVE_DEMAND, products.demand, load.index)
        if len(fuels := in_periods(source, FUELS, fuels, load.index)) and not source.problems:
            check_fuel_prices(source, fuels, load.index, units, offers, starts)
        prices = averaged(source, PRICES, prices, load.index)
        requirement = in_every_period(source, RESERVE, reserve, load.index)
        weights = in_every_period(source, WEIGHTS, weights, load.index)
    hours = source.clock.period_hours
    stores = checked_storage(source, storage, units["name"], len(load), hours)
    hourly, zones = overrides(availability, load.index), None if merged is None else loaded
    actuals = read_actuals(source, load, zones, units, offers, hourly) if needs_load else {}
    source.finish()

    units = units.set_index("name").rename_axis("unit")
    held_to_offers = limit_to_offers(source, units, standing, timed, hourly, load.index)
    cost_from_offers(source, units, standing, timed)
    if len(stuck := units.index[units["startup_ramp"] < units["p_min"]]):
        source.note(f"With a startup_ramp below p_min, these cannot start: {listing(stuck)}.")
    capacities = with_open_lines(source, line_capacities(line_hours, load.index), lines, load)
    link_hours = line_hours.drop(columns=["capacity", "in_service"])
    rule = source.settings.get("reserve_rule")
    if requirement is not None and rule not in (None, "fixed", "products"):
        source.note(f"The case names the reserve_rule {rule}, which does not use reserve.csv.")
    case = CommitmentCase(
        **source.about,
        units=units,
        load=load,
        offers=_without_unused(standing, "heat_rate"),
        lines=lines,
        availability=hourly,
        reserve=requirement,
        prices=prices.set_index("period")["price"] if len(prices) else None,
        period_hours=hours,
        timed_offers=_without_unused(timed, "heat_rate") if len(timed) else None,
        startup_costs=(
            _without_unused(starts.sort_values("hours_off"), "startup_fuel")
            if len(starts)
            else None
        ),
        storage=stores,
        dc_lines=links,
        line_capacity=capacities,
        shunts=shunts.reset_index(drop=True) if len(shunts) else None,
        varying=overrides(store_hours, load.index, "storage", "storage.")
        | overrides(link_hours, load.index, "line", "dc_lines."),
        origins={name: f"{source.file(STORAGE)}, row {k}" for k, name in storage["name"].items()},
        reserve_rule=rule,
        weights=weights,
        contingencies=outages,
        interfaces=interfaces,
        **products.fields(),
        security=source.settings.get("security"),
        losses=source.settings.get("losses") or None,
        shed_penalty=source.settings.get("shed_penalty") or None,
        fuels=fuels if len(fuels) else None,
        carbon_price=source.settings.get("carbon_price") or None,
        tomorrow=source.settings.get("tomorrow"),
        **actuals,
        _held_to_offers=held_to_offers,
        scale_load=source.settings.get("scale_load", False),
        windows_stand_alone=source.settings.get("windows_stand_alone", False),
    )
    check_settings(case)
    return derive(case)


def _without_unused(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.drop(columns=[] if table[column].notna().any() else column).reset_index(drop=True)


def _place(
    source: Source, schema: Schema, table: pd.DataFrame, buses: pd.Index, merged: list[str] | None
) -> None:
    """Check each row's bus. Where the buses that were written are `merged`, it is the one bus."""
    if merged is None:
        message = "a bus is needed, as the case has lines."
        source.reject(schema, table["bus"].isna(), "bus", message)
    source.refer(schema, table["bus"], dict.fromkeys([*buses, *(merged or ())]), "bus")
    if merged is not None:
        table["bus"] = buses[0]
