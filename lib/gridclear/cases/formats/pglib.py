"""The JSON files of PGLib-UC, the Power Grid Library's unit commitment benchmarks."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.formats.translation import curve_to_blocks, translated
from gridclear.cases.tables.notes import listing
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import RawTable, decode
from gridclear.errors import InputError, nearest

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
FIELDS = (*SAME, "unit_on_t0", "power_output_t0", "time_up_t0", "time_down_t0")
THERMAL = Schema(
    "thermal_generators",
    tuple(
        Column(name, "flag", required=True)
        if name in ("must_run", "unit_on_t0")
        else Column(name, required=True, minimum=0)
        for name in FIELDS
    ),
    foreign=True,
)
CURVES = ("startup", "piecewise_production")
PARTS = ("time_periods", "demand", "reserves", "thermal_generators", "renewable_generators")


def is_pglib(path: Path) -> bool:
    return path.suffix.lower() == ".json" and path.is_file()


def read_pglib(path: Path) -> Source:
    """A case with PGLib-UC's whole model, on one bus, with its reserve requirement."""
    data, source = _load(path), Source(str(path), {})
    count = data["time_periods"]
    periods = pd.RangeIndex(1, count + 1, name="period")
    thermal, renewable = data["thermal_generators"], data.get("renewable_generators", {})
    demand = _series(source, "demand", data["demand"], count)
    reserve = _series(source, "reserves", data.get("reserves", [0] * count), count)
    units, offers, starts = _thermal(source, thermal)
    hourly = [
        pd.DataFrame(
            {"period": periods, "unit": name}
            | {
                SAME[key]: _series(
                    source, f"renewable_generators, {name}, {key}", unit.get(key), count
                )
                for key in ("power_output_minimum", "power_output_maximum")
            }
        )
        for name, unit in renewable.items()
    ]
    source.finish()
    free = pd.DataFrame({"name": list(renewable), "p_max": [t["p_max"].max() for t in hourly]})
    free = free.assign(energy_cost=0.0, reserve_max=0.0, must_run=True, initial_hours=1)
    known = {*FIELDS, *CURVES, "name"}
    unused = {key for unit in (*thermal.values(), *renewable.values()) for key in unit} - known
    unused |= set(data) - set(PARTS)
    tables = {
        "units": pd.concat([units, free], ignore_index=True) if hourly else units,
        "offers": offers,
        "startup_costs": starts,
        "availability": pd.concat(hourly) if hourly else pd.DataFrame(),
        "load": pd.DataFrame({"system": demand}, periods),
        "reserve": pd.DataFrame({"requirement": reserve}, periods),
    }
    notes = [
        "This is PGLib-UC's own model: one bus, one reserve product that shares each thermal "
        "unit's ramp, start-up costs by time offline, and renewables that cost nothing."
    ]
    if unused:
        notes.append(f"Not part of that model, and not used: {listing(sorted(unused), 20)}.")
    return translated(path, tables, notes)


def _load(path: Path) -> dict[str, Any]:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        seen: dict[str, Any] = {}
        for key, value in pairs:
            if key in seen:
                raise InputError(f"{path}: the name {key!r} is repeated.")
            seen[key] = value
        return seen

    try:
        data = json.loads(decode(path), object_pairs_hook=once_each)
    except json.JSONDecodeError as error:
        where = f"{path}, row {error.lineno}, column {error.colno}"
        raise InputError(f"{where}: this is not valid JSON ({error.msg}).") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not JSON that can be read.") from None
    for key in set(data) - set(PARTS) if isinstance(data, dict) else ():
        if meant := nearest(key, set(PARTS) - set(data), 0.8):
            raise InputError(f"{path}: unknown key {key!r}. Did you mean {meant!r}?")
    for key in ("time_periods", "demand", "thermal_generators"):
        if not isinstance(data, dict) or key not in data:
            raise InputError(f"{path} is not a PGLib-UC case: it has no {key}.")
    count = data["time_periods"]
    if not (
        _is_number(count) and isinstance(data["demand"], list) and count == len(data["demand"]) > 0
    ):
        raise InputError(f"{path}: demand must be a list of time_periods ({count!r}) numbers.")
    for key in PARTS[3:]:
        units = data.get(key, {})
        if not isinstance(units, dict) or not all(isinstance(u, dict) for u in units.values()):
            raise InputError(f"{path}: {key} must map each name to its fields.")
    return data | {"time_periods": int(count)}


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _series(source: Source, where: str, values: Any, count: int) -> list[float]:
    if not isinstance(values, list) or len(values) != count:
        source.problems.append(f"{source.name}, {where}: a list of {count} numbers is needed.")
        return [math.nan] * count
    for period, value in enumerate(values, 1):
        if not _is_number(value):
            source.problems.append(
                f"{source.name}, {where}, period {period}: {value!r} is no number."
            )
            return [math.nan] * count
    return values


def _points(unit: dict[str, Any], field: str, key: str) -> tuple[list[float], list[float]]:
    """A list of points as its `key`s and its costs, in order."""
    points = unit.get(field)
    if not (points and isinstance(points, list)) or not all(
        isinstance(p, dict) and _is_number(p.get(key)) and _is_number(p.get("cost")) for p in points
    ):
        raise ValueError(f"{field} must be a list of points, each with numbers for {key} and cost.")
    points = sorted(points, key=lambda point: point[key])
    return [point[key] for point in points], [point["cost"] for point in points]


def _thermal(
    source: Source, thermal: dict[str, dict[str, Any]]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    cells = [[str(unit[key]) if key in unit else "" for key in FIELDS] for unit in thermal.values()]
    file = f"{source.name}, {THERMAL.name}"
    source.tables[THERMAL.name] = RawTable(file, pd.DataFrame(cells, list(thermal), FIELDS), False)
    table = source.table(THERMAL)
    source.finish()
    units = table[list(SAME)].rename(columns=SAME).assign(ramp_limits_reserve=True)
    on = table["unit_on_t0"]
    # A unit that has been in its state for no time at all still has its whole minimum time to go.
    hours = table["time_up_t0"].where(on, table["time_down_t0"]).clip(lower=1e-6)
    units["initial_hours"] = hours * np.where(on, 1, -1)
    units["initial_output"] = table["power_output_t0"] * on
    offers, starts, fixed = [], [], {}
    for name, unit in thermal.items():
        try:
            no_load, blocks = curve_to_blocks(
                *_points(unit, "piecewise_production", "mw"), units.at[name, "p_max"]
            )
            lags, costs = _points(unit, "startup", "lag")
        except ValueError as error:
            source.problems.append(f"{file}, row {name}: {error}")
            continue
        fixed[name] = (no_load, costs[0])
        offers += [(name, *block) for block in blocks]
        starts += [(name, *step) for step in zip(lags[1:], costs[1:], strict=True)]
    costs_table = pd.DataFrame(list(fixed.values()), list(fixed), ["no_load_cost", "startup_cost"])
    return (
        units.join(costs_table).reset_index(names="name"),
        pd.DataFrame(offers, columns=["unit", "quantity", "price"]),
        pd.DataFrame(starts, columns=["unit", "hours_off", "cost"]),
    )
