"""The tables of units and of their start-up costs, and the checks on them."""

import numpy as np
import pandas as pd

from gridclear.cases.kinds.hourly import AVAILABILITY, TIMED_OFFERS, usual
from gridclear.cases.tables.schema import NAME, UNIT, Column, Schema, alike
from gridclear.cases.tables.source import Source

# These add to the stated costs only where fuel or carbon has a price.
FUEL_USE = (
    Column(
        "fuel", "text", aliases=("fuel type", "carrier"), meaning="a label, priced in `fuels.csv`"
    ),
    Column("heat_rate", "fuel/MWh", minimum=0, meaning="fuel burnt for output", guarded=False),
    Column(
        "emission_rate",
        "t/MWh",
        aliases=("emissions rate", "emission factor", "co2 rate", "co2 intensity"),
        meaning="CO₂ emitted at its `heat_rate`",
        guarded=False,
    ),
    Column("no_load_fuel", "fuel/h", meaning="fuel burnt while on", guarded=False),
    Column("startup_fuel", "fuel", minimum=0, meaning="fuel burnt in a start", guarded=False),
    Column(
        "included_fuel_price",
        "¤/fuel",
        meaning="the fuel price that its stated costs already include",
        guarded=False,
    ),
)
UNITS = Schema(
    "units",
    (
        NAME,
        Column("bus", "text", meaning="needed when there are lines"),
        Column("owner", "text"),
        Column("p_min", "MW", default=0.0, meaning="minimum output when on"),
        Column("p_max", "MW", required=True, meaning="maximum output"),
        Column("energy_cost", "¤/MWh", default=0.0, meaning="needed unless every unit has offers"),
        Column("quadratic_cost", "¤/MW²h", default=0.0, minimum=0, meaning="times output squared"),
        Column("no_load_cost", "¤/h", default=0.0, meaning="paid while on"),
        *alike("startup_cost shutdown_cost", "¤", default=0.0, minimum=0),
        Column("reserve_cost", "¤/MWh", default=0.0, minimum=0, meaning="per MW held for an hour"),
        *alike("min_up min_down", "h", default=0.0, minimum=0, meaning="rounded up to periods"),
        *alike("ramp_up ramp_down", "MW/h", default=np.inf, minimum=0),
        Column("reserve_max", "MW", default=np.inf, minimum=0),
        Column("must_run", "flag", default=False, meaning="always on"),
        Column(
            "initial_hours",
            "h",
            meaning="hours already on or, if negative, off. Blank is off, cold and free to start",
        ),
        Column("initial_output", "MW", minimum=0, meaning="blank leaves the first ramp free"),
        *alike(
            "startup_ramp shutdown_ramp",
            "MW",
            minimum=0,
            unlimited=True,
            meaning="maximum output just after a start and just before a stop. Blank is "
            "the larger of `p_min` and one period's ramp",
        ),
        *alike(
            "startup_min shutdown_min",
            "MW",
            minimum=0,
            meaning="minimum output in the same two periods",
        ),
        Column("no_outages", "flag", meaning="minimum times and ramps still apply at 0 `p_max`"),
        Column(
            "ramp_limits_reserve",
            "flag",
            default=False,
            meaning="ramps limit output plus reserve, and output at a start or stop is "
            "within one ramp of `p_min`, as in PGLib-UC",
        ),
        Column("max_daily_energy", "MWh/day", default=np.inf, minimum=0),
        *alike(
            "initial_p_min initial_reserve",
            "MW",
            minimum=0,
            meaning="values in the period before the first, set by a rolling run",
        ),
        Column("initial_outage", "flag", default=False, meaning="on outage in that period"),
        Column(
            "quick_start",
            "flag",
            guarded=False,
            meaning="real time may start it. Blank is true if no minimum time exceeds an hour",
        ),
        *FUEL_USE,
    ),
    key=("name",),
    extensible=True,
    labelled=True,
)
STARTUP_COSTS = Schema(
    "startup_costs",
    (
        UNIT,
        Column("hours_off", "h", required=True, minimum=0),
        Column("cost", "¤", required=True, minimum=0),
        Column("startup_fuel", "fuel", minimum=0, meaning="blank is the unit's", guarded=False),
    ),
    key=("unit", "hours_off"),
)
# The limits that are defined only for a unit whose output cannot fall below 0.
GENERATORS_ONLY = """ramp_up ramp_down startup_ramp shutdown_ramp startup_min shutdown_min
    max_daily_energy"""


def check_units(source: Source, units: pd.DataFrame, offers: pd.DataFrame) -> None:
    was_on, negative = units["initial_hours"] > 0, (units["p_max"] < 0) & (units["p_min"] >= 0)
    offered = units["name"].map(offers.groupby("unit")["quantity"].sum()).astype(float)
    reject = source.rules(UNITS, units)
    reject(negative, "p_max", "'{value}' is below 0.")
    crossed = ~negative & (units["p_min"] > units["p_max"])
    reject(crossed, "p_min", "{value} is above the unit's p_max.")
    uncovered = units["p_min"] > offered + 1e-6
    reject(uncovered, "p_min", "{value} is more than the unit's offers cover.")
    message = "0 is neither on nor off. Give hours on as positive, and hours off as negative."
    reject(units["initial_hours"] == 0, "initial_hours", message)
    message = "{value} is the output of a unit that is off. Give it positive initial_hours."
    reject(~was_on & (units["initial_output"] > 0), "initial_output", message)
    message = "a unit with offers cannot also have a quadratic cost."
    reject(offered.notna() & (units["quadratic_cost"] > 0), "quadratic_cost", message)


def check_drawing_units(
    source: Source, units: pd.DataFrame, availability: pd.DataFrame, timed: pd.DataFrame
) -> None:
    """A unit with a negative `p_min`, such as a dispatchable load, runs between steady limits."""
    if not (draws := units["p_min"] < 0).any():
        return
    message = "{value} is below 0. If the unit draws power, set its must_run to true."
    source.reject(UNITS, draws & ~units["must_run"].eq(True), "p_min", message, units)
    message = "a unit that draws power, with a p_min below 0, cannot have this."
    source.reject(UNITS, draws & units["ramp_limits_reserve"], "ramp_limits_reserve", message)
    for column in GENERATORS_ONLY.split():
        source.reject(UNITS, draws & (units[column] < np.inf), column, message)
    message = "{value} draws power, so its limits and offers cannot change by period."
    limits = availability.dropna(subset=["p_min", "p_max", "must_run"], how="all")
    for schema, rows in ((AVAILABILITY, limits), (TIMED_OFFERS, timed)):
        source.reject(schema, rows["unit"].isin(units["name"][draws]), "unit", message, rows)


def check_startup_costs(source: Source, steps: pd.DataFrame, units: pd.DataFrame) -> None:
    """A start costs more the longer a unit has been off."""
    source.refer(STARTUP_COSTS, steps["unit"], units["name"], "unit")
    steps = steps.sort_values("hours_off", kind="stable")
    hot = usual(steps["unit"], units, "startup_cost")
    falling = steps["cost"] < steps.groupby("unit")["cost"].shift().fillna(hot)
    message = "{value} is below the unit's startup_cost, or its cost after a shorter time off."
    source.reject(STARTUP_COSTS, falling, "cost", message, steps)
