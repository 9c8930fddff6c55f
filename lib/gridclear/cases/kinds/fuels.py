"""Reading the fuels' prices, and checking what the units say that they burn and emit."""

import re

import pandas as pd

from gridclear.cases.kinds.fuel_costs import fuel_prices
from gridclear.cases.kinds.hourly import TIMED_OFFERS, usual
from gridclear.cases.kinds.slips import refuse_two_spellings
from gridclear.cases.kinds.units import STARTUP_COSTS, UNITS
from gridclear.cases.tables.schema import WHEN, Column, Schema
from gridclear.cases.tables.source import Source

FUELS = Schema(
    "fuels",
    (Column("fuel", "text", required=True), Column("price", "¤/fuel", required=True), *WHEN),
    key=("period", "fuel"),
    by="fuel",
)
HIGHEST_HEAT_RATE = 1000  # one in Btu or kJ per kWh is above this
CENT = 0.01
NEED_A_HEAT_RATE = ("no_load_fuel", "startup_fuel", "included_fuel_price")
FREE_FUEL = (
    "Units have a heat_rate, but there is no fuels.csv, so fuel adds nothing to their costs."
)


def read_fuels(source: Source) -> pd.DataFrame:
    """A file of that name that has no prices, beside units with no heat rates, is no such table."""
    if source.has_column(UNITS, "heat_rate") or source.has_column(FUELS, "price"):
        return source.table(FUELS, required=False)
    return Source(source.name, {}).table(FUELS, required=False)


def burns_for_free(units: pd.DataFrame) -> bool:
    """Whether, with no table of fuels, a unit burns one that its costs are not said to include."""
    return bool((units["heat_rate"].notna() & units["included_fuel_price"].isna()).any())


def forget_fuel_use(units: pd.DataFrame, offers: pd.DataFrame, starts: pd.DataFrame) -> None:
    """Where no unit has a heat rate and no fuel a price, the other columns of fuel mean nothing."""
    units[list(NEED_A_HEAT_RATE)] = offers["heat_rate"] = starts["startup_fuel"] = float("nan")


def check_fuel_use(
    source: Source, units: pd.DataFrame, offers: pd.DataFrame, starts: pd.DataFrame
) -> None:
    """A unit that burns anything has a heat rate, and its later steps and starts burn no less."""
    message = "its unit needs a heat_rate in units.csv too, such as that at full output."
    for column in NEED_A_HEAT_RATE:
        source.reject(UNITS, units[column].notna() & units["heat_rate"].isna(), column, message)
    for schema, rows, column in _steps(offers, starts):
        if not rows[column].notna().any():
            continue
        unrated = usual(rows["unit"], units, "heat_rate").isna()
        source.reject(schema, rows[column].notna() & unrated, column, message)
        burnt = _burnt(rows, units, column)
        falling = burnt < _before(burnt, rows, usual(rows["unit"], units, column))
        source.reject(schema, falling, column, "the previous step burns more fuel.")


def check_fuel_names(source: Source, fuels: pd.DataFrame, units: pd.DataFrame) -> None:
    """Each fuel that is burnt has a price. A spare price is an error if a burnt fuel has no row."""
    refuse_two_spellings(source, UNITS, units["fuel"])
    rated, reject = units["heat_rate"].notna(), source.rules(UNITS, units)
    priced, known = units["fuel"].isin(fuels["fuel"]), fuels["fuel"].isin(units["fuel"])
    if (rated & ~priced).any() or not known.any():
        source.refer(FUELS, fuels["fuel"], units["fuel"].unique(), "unit with the fuel")
    message = "no unit of this fuel has a heat_rate, so its price would change nothing."
    source.reject(FUELS, known & ~fuels["fuel"].isin(units["fuel"][rated]), "fuel", message)
    source.refuse_repeats(FUELS, fuels[fuels["period"].isna()], "hour", "fuel")
    stated = units["included_fuel_price"].notna()
    message = "the unit has a heat_rate, but fuels.csv has no price for {value}."
    reject(rated & ~priced & ~stated, "fuel", message)
    added = units["fuel"].isin(units["fuel"][rated & priced & ~stated])
    message = "it is blank or 0, so this unit alone would burn its fuel for free."
    reject(added & ~rated, "heat_rate", message)
    message = "{value} seems to be in Btu or kJ per kWh. Divide it by 1,000, for MMBtu or GJ."
    reject((units["heat_rate"] > HIGHEST_HEAT_RATE) & ~stated, "heat_rate", message)
    _refuse_two_measures(source)


def check_fuel_prices(
    source: Source,
    fuels: pd.DataFrame,
    periods: pd.Index,
    units: pd.DataFrame,
    offers: pd.DataFrame,
    starts: pd.DataFrame,
) -> None:
    """Each fuel has a price in every period, at which costs still rise by steps."""
    prices = fuel_prices(fuels, periods)
    for fuel in prices.columns[prices.isna().any()]:
        period = periods[prices[fuel].isna()][0]
        source.refuse(FUELS, f"{fuel} has no price for {period}, which is a period of the case.")
    lowest = units["fuel"].map(prices.min()).astype(float) - units["included_fuel_price"].fillna(0)
    _check_costs_at(source, units.assign(change=lowest.fillna(0).clip(upper=0)), offers, starts)


def _check_costs_at(
    source: Source, units: pd.DataFrame, offers: pd.DataFrame, starts: pd.DataFrame
) -> None:
    """`change` is the most by which each unit's fuel is cheaper than its stated costs take it."""
    hot = units["startup_cost"] + units["startup_fuel"].fillna(0) * units["change"]
    message = "at its fuel's lowest price, a start would have a negative cost."
    source.reject(UNITS, hot < -CENT, "startup_cost", message)
    message = "at its fuel's lowest price, this step would cost less than the one before it."
    for (schema, rows, column), cost in zip(_steps(offers, starts), ("price", "cost"), strict=True):
        total = rows[cost] + _burnt(rows, units, column) * usual(rows["unit"], units, "change")
        first = usual(rows["unit"], units.assign(hot=hot), "hot")
        allowed = CENT if schema is STARTUP_COSTS else 1e-9
        source.reject(schema, total < _before(total, rows, first) - allowed, cost, message)


def _steps(offers: pd.DataFrame, starts: pd.DataFrame) -> list[tuple[Schema, pd.DataFrame, str]]:
    """The tables of steps, each in its order, with its column of fuel burnt."""
    return [
        (TIMED_OFFERS, offers, "heat_rate"),
        (STARTUP_COSTS, starts.sort_values("hours_off", kind="stable"), "startup_fuel"),
    ]


def _burnt(rows: pd.DataFrame, units: pd.DataFrame, column: str) -> pd.Series:
    return rows[column].fillna(usual(rows["unit"], units, column)).fillna(0)


def _before(values: pd.Series, rows: pd.DataFrame, hot: pd.Series) -> pd.Series:
    """Each step's predecessor. That of a unit's first cold start is its `hot` one."""
    stacks = [rows[key] for key in ("unit", "period", "hour") if key in rows]
    before = values.groupby(stacks, dropna=False).shift()
    return before.fillna(hot) if "hours_off" in rows else before


def _refuse_two_measures(source: Source) -> None:
    """Heat rates and prices may be per any unit of fuel, but not per two."""
    named = {}
    for schema, column in ((UNITS, "heat.?rate"), (FUELS, "price")):
        for header in map(str, source.tables[schema.name].cells.columns):
            if found := re.match(rf"(?i){column}.*?(btu|j|wh)(?![a-z])", header.strip()):
                named[found[1].lower()] = header
    if len(named) > 1:
        heat_rate, price = named.values()
        message = f"this measures fuel differently from the units' {heat_rate}. Convert one."
        source.refuse(FUELS, message, price)
