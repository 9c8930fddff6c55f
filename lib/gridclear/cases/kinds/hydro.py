"""Reading a hydro case: reservoirs, uncertain inflows and prices, thermal units and contracts."""

import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.contracts import CONTRACTS, Contracts, read_contracts
from gridclear.cases.kinds.hourly import AVAILABILITY, TIMED_OFFERS
from gridclear.cases.kinds.hydro_case import LINKING, HydroCase
from gridclear.cases.kinds.plant import (
    MARKET_TABLES,
    allow_no_units,
    leave_out,
    read_plant,
    take_tables,
)
from gridclear.cases.kinds.profiles import within_periods
from gridclear.cases.kinds.scenarios import probabilities
from gridclear.cases.kinds.units import UNITS
from gridclear.cases.tables.schema import NAME, PERIOD, PRICE, PRICES, Column, Schema, alike
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, from_frame
from gridclear.errors import suggest

RESERVOIRS = Schema(
    "reservoirs",
    (
        NAME,
        Column("downstream", "text"),
        Column("storage_min", "hm³", default=0.0, minimum=0, at_most="storage_max"),
        *alike("storage_max initial_storage", "hm³", required=True, minimum=0),
        Column("flow_max", "m³/s", required=True, minimum=0),
        Column("energy_full", "MWh/hm³", required=True, minimum=0),
        Column("energy_empty", "MWh/hm³", minimum=0),
        Column("end_value", "¤/hm³", default=0.0, minimum=0),
    ),
    key=("name",),
    extensible=True,
)
OUTCOMES = Schema(
    "outcomes",
    (
        PERIOD,
        Column("outcome", "text"),
        Column("hours", "h", minimum=1e-3),
        Column("probability", minimum=0, maximum=1),
        PRICE,
        Column("volume", default=1.0, minimum=0),
    ),
    key=("period", "outcome"),
    others=Column("reservoir", "hm³", required=True, minimum=0),
)
END_VALUES = Schema(
    "end_values",
    (
        Column("reservoir", "text", required=True),
        Column("quantity", "hm³", required=True, minimum=0),
        Column("value", "¤/hm³", required=True, minimum=0),
    ),
)
FACTS = [column.name for column in OUTCOMES.columns]
NO_END_VALUE = "No end value is given, so water left at the end is worth nothing."


def read_hydro_case(case: CaseLike) -> HydroCase:
    """Read and check the case of a producer with a cascade of reservoirs.

    Parameters
    ----------
    case
        A bundled name, a folder of CSV tables, a workbook, a dict of DataFrames, or a case. It
        needs `reservoirs` and `outcomes`, and may have end values, thermal units and sale
        contracts. The manual's page on participants has the columns.

    Returns
    -------
    HydroCase

    Raises
    ------
    InputError
        For bad cells, by file, row and column, and for tables that the model cannot represent.

    Examples
    --------
    >>> list(read_hydro_case("cascade_monthly").reservoirs.index)
    ['upper', 'middle', 'lower']
    """
    return case.checked() if isinstance(case, HydroCase) else hydro_case(open_case(case))


def hydro_case(source: Source, edited: CommitmentCase | None = None) -> HydroCase:
    """Check a source. Its thermal units may come from an `edited` plant."""
    reservoirs = source.table(RESERVOIRS)
    outcomes, end_values = source.table(OUTCOMES), source.table(END_VALUES, required=False)
    source.finish()
    parts = take_tables(source, ("load", "consumers", "quota_curves", *MARKET_TABLES))
    leave_out(source, parts, "A hydro producer sells energy at one given pool price", None)
    constant_head = tuple(reservoirs.loc[reservoirs["energy_empty"].isna(), "name"])
    one_end_value = tuple(reservoirs.loc[~reservoirs["name"].isin(end_values["reservoir"]), "name"])
    reservoirs["energy_empty"] = reservoirs["energy_empty"].fillna(reservoirs["energy_full"])
    _check_reservoirs(source, reservoirs)
    _check_cascade(source, reservoirs)
    end_values = _end_values(source, end_values, reservoirs)
    source.finish()
    outcomes = _check_outcomes(source, outcomes, reservoirs["name"])
    hours = _hours(source, outcomes)
    source.set_period_hours(1.0 if (hours == 1).all() else hours.mean())
    source.finish()
    contracts = _signed_sales(source, hours)
    plant = _thermal(source, hours.index, edited)
    case = HydroCase(
        **source.about,
        plant=plant,
        reservoirs=reservoirs.set_index("name").rename_axis("reservoir"),
        outcomes=outcomes[outcomes["probability"] > 0].drop(columns="hours").reset_index(drop=True),
        hours=hours,
        end_values=end_values,
        contracts=contracts,
        _constant_head=constant_head,
        _one_end_value=one_end_value,
    )
    return derive(case)


def _check_reservoirs(source: Source, table: pd.DataFrame) -> None:
    reject = source.rules(RESERVOIRS, table)
    reject(table["name"].isin(FACTS), "name", "{value} is the name of a column of outcomes.csv.")
    within = table["initial_storage"].between(table["storage_min"], table["storage_max"])
    reject(~within, "initial_storage", "{value} is not between storage_min and storage_max.")
    message = "{value} is above energy_full, but a lower head gives less energy."
    reject(table["energy_empty"] > table["energy_full"], "energy_empty", message)


def _check_cascade(source: Source, table: pd.DataFrame) -> None:
    source.refer(RESERVOIRS, table["downstream"], table["name"], "reservoir")
    below, reported = dict(zip(table["name"], table["downstream"], strict=True)), set()
    for name in below:
        course = [name]
        while below[course[-1]] in below and below[course[-1]] not in course:
            course.append(below[course[-1]])
        if below[course[-1]] == name and name not in reported:
            reported |= set(course)
            message = (
                f"the cascade has a loop, {' → '.join([*course, name])}. "
                "Leave downstream blank where the water leaves the basin."
            )
            source.reject(RESERVOIRS, table["name"] == course[-1], "downstream", message)


def _end_values(source: Source, blocks: pd.DataFrame, reservoirs: pd.DataFrame) -> pd.DataFrame:
    """Every reservoir's value function, as steps of water stacked from zero."""
    source.refer(END_VALUES, blocks["reservoir"], reservoirs["name"], "reservoir")
    rising = blocks.groupby("reservoir")["value"].diff() > 0
    message = "{value} is above the previous step. The value of water must not rise with storage."
    source.reject(END_VALUES, rising, "value", message, blocks)
    listed = reservoirs["name"].isin(blocks["reservoir"])
    message = "a reservoir with rows in end_values.csv cannot also have an end_value."
    source.reject(RESERVOIRS, listed & (reservoirs["end_value"] > 0), "end_value", message)
    flat = reservoirs.loc[~listed, ["name", "storage_max", "end_value"]]
    blocks = pd.concat([blocks, flat.set_axis(blocks.columns, axis=1)], ignore_index=True)
    source.drop_notes(NO_END_VALUE)
    if not (blocks["value"] > 0).any():
        source.note(NO_END_VALUE)
    return blocks.astype({"quantity": float, "value": float})


def _check_outcomes(source: Source, outcomes: pd.DataFrame, names: pd.Series) -> pd.DataFrame:
    outcomes = source.named(OUTCOMES, outcomes, names)
    for column in outcomes.columns.difference([*FACTS, *names]):
        hint = suggest(column, [*names, *FACTS])
        source.refuse(OUTCOMES, f"there is no such reservoir. {hint}", column)
    for name in names[~names.isin(outcomes.columns)]:
        source.note(f"outcomes.csv has no column {name!r}, so it has no inflow of its own.")
        outcomes[name] = 0.0
    outcomes["probability"] = pd.concat(
        probabilities(source, OUTCOMES, given, f"period {period}")
        for period, given in outcomes.groupby("period")["probability"]
    )
    return outcomes.sort_values("period", kind="stable")


def _hours(source: Source, outcomes: pd.DataFrame) -> pd.Series:
    """Each period's length: as given, else the time to the next period, else one hour."""
    minutes = source.clean[OUTCOMES.name].get("minutes", np.nan)
    outcomes = outcomes.assign(hours=outcomes["hours"].fillna(minutes / 60))
    stated = outcomes.groupby("period")["hours"].first()
    differs = outcomes["hours"].notna() & (outcomes["hours"] != outcomes["period"].map(stated))
    message = "{value} differs from an earlier row of this period."
    source.reject(OUTCOMES, differs, "hours", message, outcomes)
    periods = stated.index
    if isinstance(periods, pd.DatetimeIndex):
        to_next = periods.to_series().diff().shift(-1)
        next_months = periods + pd.offsets.MonthBegin()
        monthly = periods.is_month_start.all() and next_months[:-1].equals(periods[1:])
        if monthly and len(periods) > 1:
            to_next.iloc[-1] = next_months[-1] - periods[-1]
        elif to_next.nunique() == 1:  # else nothing shows how long the last period is
            to_next = to_next.ffill()
        stated = stated.fillna(to_next / pd.Timedelta(hours=1))
    else:
        gap = outcomes["period"].diff() > 1
        source.reject(OUTCOMES, gap, "period", "the period before {value} is missing.", outcomes)
    if stated.isna().all():
        source.note("outcomes.csv gives no hours, so each period lasts one hour.")
        return stated.fillna(1.0)
    blank = outcomes["period"].map(stated).isna()
    source.reject(OUTCOMES, blank, "hours", "hours are needed, as other periods have them.")
    return stated


def _signed_sales(source: Source, hours: pd.Series) -> Contracts:
    contracts = read_contracts(source, hours.index, hours.to_numpy())
    terms = source.table(CONTRACTS, required=False)
    message = "a hydro case takes sale contracts only."
    source.reject(CONTRACTS, terms["side"] != "sale", "side", message)
    if len(contracts.discounts):
        source.problems.append(f"{source.name}: a hydro case takes no discounts.csv.")
    if not terms["signed"].all():
        source.note("Every contract of a hydro case is taken as signed.")
    source.finish()
    return contracts


def _thermal(source: Source, periods: pd.Index, edited: CommitmentCase | None) -> CommitmentCase:
    """The units over numbered periods, as a commitment case cannot have periods of many lengths."""
    allow_no_units(source)
    units = source.table(UNITS)
    message = "a hydro case's periods are not days, so this limit cannot hold. Leave it blank."
    source.reject(UNITS, units["max_daily_energy"] < np.inf, "max_daily_energy", message)
    by_day = source.scratch().table(AVAILABILITY, required=False)["max_daily_energy"]
    source.reject(AVAILABILITY, by_day < np.inf, "max_daily_energy", message)
    linking = units[list(LINKING)].replace(np.inf, 0).fillna(0).any(axis=None)
    if take_tables(source, ["startup_costs"]) or linking:
        source.note(
            "Thermal units may run for any fraction of a period, so their start-up costs, ramps "
            "and minimum times do not apply."
        )
    numbers = pd.Series(np.arange(1, len(periods) + 1), periods)
    prices = from_frame(PRICES.name, pd.DataFrame({"period": numbers.array, "price": 0}))
    tables = {UNITS.name: source.tables[UNITS.name], PRICES.name: prices}
    for schema in (AVAILABILITY, TIMED_OFFERS):
        if len(table := source.table(schema, required=False)):
            table = within_periods(source, schema, table, periods)
            source.reject(schema, table["hour"].notna(), "hour", "a hydro case needs a period.")
            cells = table.assign(period=table["period"].map(numbers))
            tables[schema.name] = RawTable(source.file(schema), cells)
    source.finish()
    thermal = Source(source.name, tables, origin=source.origin)
    plant = read_plant(thermal, edited)
    source.note(*thermal.notes)
    return plant
