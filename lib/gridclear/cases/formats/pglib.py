"""The JSON files of PGLib-UC, the Power Grid Library's unit commitment benchmarks.

The whole model is kept: piecewise costs, start-up costs by time offline, start-up and shut-down
ramps, renewables, and reserve that shares the ramp. Other keys with data are refused.

A start always costs what its time offline implies. Constraint (7) of PGLib's printed model can
charge more, as it counts the hours off before the horizon even when the unit has run since.
"""

from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field, model_validator

from gridclear.cases.formats import json_files
from gridclear.cases.formats.json_files import Amount, validated
from gridclear.cases.formats.translation import Blocks, curve_to_blocks, translated
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError

# Our name for each field that carries over as it is.
SAME = {
    "power_output_minimum": "p_min",
    "power_output_maximum": "p_max",
    "ramp_up_limit": "ramp_up",
    "ramp_down_limit": "ramp_down",
    "ramp_startup_limit": "startup_ramp",
    "ramp_shutdown_limit": "shutdown_ramp",
    "time_up_minimum": "min_up",
    "time_down_minimum": "min_down",
    "must_run": "must_run",
}


class Part(json_files.Part):
    tool = "PGLib-UC's"


class Point(Part):
    mw: float
    cost: float


class Start(Part):
    lag: Amount
    cost: Amount


class Thermal(Part):
    must_run: bool
    power_output_minimum: Amount
    power_output_maximum: Amount
    ramp_up_limit: Amount
    ramp_down_limit: Amount
    ramp_startup_limit: Amount
    ramp_shutdown_limit: Amount
    time_up_minimum: Amount
    time_down_minimum: Amount
    unit_on_t0: bool
    power_output_t0: Amount
    time_up_t0: Amount
    time_down_t0: Amount
    startup: list[Start] = Field(min_length=1)
    piecewise_production: list[Point] = Field(min_length=1)


class Renewable(Part):
    power_output_minimum: list[Amount]
    power_output_maximum: list[Amount]


class Instance(Part):
    time_periods: int = Field(gt=0)
    demand: list[float]
    reserves: list[Amount] | None = None
    thermal_generators: dict[str, Thermal] = Field(min_length=1)
    renewable_generators: dict[str, Renewable] = {}

    @model_validator(mode="after")
    def a_value_for_each_period(self) -> "Instance":
        series = {"demand": self.demand, "reserves": self.reserves}
        for name, unit in self.renewable_generators.items():
            series |= {f"renewable_generators, {name}, {key}": values for key, values in unit}
        for where, values in series.items():
            if values is not None and len(values) != self.time_periods:
                raise ValueError(f"{where}: a list of {self.time_periods} numbers is needed.")
        return self


def is_pglib(data: dict[str, Any]) -> bool:
    return bool(data.keys() & {"time_periods", "thermal_generators"})


def read_pglib(path: Path, content: dict[str, Any]) -> Source:
    """A case with PGLib-UC's whole model, on one bus, with its reserve requirement."""
    data = validated(path, Instance, content)
    periods = pd.RangeIndex(1, data.time_periods + 1, name="period")
    units, offers, starts = _thermal(path, data.thermal_generators)
    free = {"energy_cost": 0.0, "reserve_max": 0.0, "must_run": True, "initial_hours": 1}
    hourly = []
    for name, unit in data.renewable_generators.items():
        limits = unit.power_output_minimum, unit.power_output_maximum
        units.append({"name": name, "p_max": max(unit.power_output_maximum)} | free)
        hourly += [(name, *row) for row in zip(periods, *limits, strict=True)]
    tables = {
        "units": pd.DataFrame(units),
        "offers": pd.DataFrame(offers, columns=["unit", "quantity", "price"]),
        "startup_costs": pd.DataFrame(starts, columns=["unit", "hours_off", "cost"]),
        "availability": pd.DataFrame(hourly, columns=["unit", "period", "p_min", "p_max"]),
        "load": pd.DataFrame({"system": data.demand}, periods),
        "reserve": pd.DataFrame({"requirement": data.reserves or 0.0}, periods),
    }
    note = (
        "This is PGLib-UC's own model: one bus, one reserve product that shares each thermal "
        "unit's ramp, start-up costs by time offline, and renewables that cost nothing."
    )
    return translated(path, tables, [note])


def _thermal(path: Path, thermal: dict[str, Thermal]) -> tuple[list[Any], list[Any], list[Any]]:
    """The rows of the tables units, offers and startup_costs."""
    units, offers, starts = [], [], []
    for name, unit in thermal.items():
        try:
            no_load, blocks = _curve(unit)
        except ValueError as error:
            raise InputError(f"{path}, thermal_generators, {name}: {error}") from None
        hot, *colder = sorted(unit.startup, key=lambda start: start.lag)
        # A unit that has only just entered its state has its whole minimum time to go.
        hours = max(unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0, 1e-6)
        units.append(
            {
                "name": name,
                **{ours: getattr(unit, theirs) for theirs, ours in SAME.items()},
                "ramp_limits_reserve": True,
                "initial_hours": hours if unit.unit_on_t0 else -hours,
                "initial_output": unit.power_output_t0 * unit.unit_on_t0,
                "no_load_cost": no_load,
                "startup_cost": hot.cost,
            }
        )
        offers += [(name, *block) for block in blocks]
        starts += [(name, start.lag, start.cost) for start in colder]
    return units, offers, starts


def _curve(unit: Thermal) -> tuple[float, Blocks]:
    """PGLib-UC's model measures output along the curve, so it must span the unit's range."""
    points = sorted(unit.piecewise_production, key=lambda point: point.mw)
    least, most = unit.power_output_minimum, unit.power_output_maximum
    if abs(points[0].mw - least) > 1e-6 or points[-1].mw < most - 1e-6:
        raise ValueError(f"piecewise_production must run from {least:g} MW to {most:g} MW.")
    return curve_to_blocks([point.mw for point in points], [point.cost for point in points], most)
