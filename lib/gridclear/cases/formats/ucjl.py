"""The JSON files of UnitCommitment.jl, in its schemas from 0.1 to 0.4.

Its costs and ramps are for one time step, and are converted to an hour.

These are refused by name: flexible ramping, a reserve's `Parent`, outages of units, daily limits on
starts or energy, a store's minimum rates, interfaces, virtual bids, investment, and penalties,
emergency ratings or a price-sensitive demand that change with time.
"""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from gridclear.cases.formats.json_files import Amount, Part, validated
from gridclear.cases.formats.rows import NO_CAPACITY, Rows
from gridclear.cases.tables.source import Source

LISTED = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
Series = Annotated[list[float], LISTED]
Flags = Annotated[list[bool], LISTED]
Word = BeforeValidator(lambda value: str(value).lower())


class Section(Part):
    tool = "UnitCommitment.jl's"


class Parameters(Section):
    inert = "Version, Scenario weight, Flexiramp penalty ($/MW)"
    version: str = Field("0.2", alias="Version")
    hours: float = Field(0, alias="Time horizon (h)", ge=0)
    old_hours: float = Field(0, alias="Time (h)", ge=0)
    minutes: float = Field(0, alias="Time horizon (min)", ge=0)
    step: int = Field(60, alias="Time step (min)", gt=0)
    penalty: Series = Field([1000], alias="Power balance penalty ($/MW)")
    shortfall: Series = Field([-1], alias="Reserve shortfall penalty ($/MW)")


class Bus(Section):
    load: Series = Field(alias="Load (MW)")


class Generator(Section):
    beyond: ClassVar = {
        "Maximum daily starts": "a limit on starts",
        "Maximum daily energy (MWh)": "a limit that UnitCommitment.jl itself ignores",
        "Investment cost ($)": "investment",
    }
    inert = "Provides flexible capacity?"
    bus: str = Field(alias="Bus")
    kind: Annotated[Literal["thermal", "profiled"], Word] = Field("thermal", alias="Type")
    outputs: list[Series] = Field([], alias="Production cost curve (MW)")
    costs: list[Series] = Field([], alias="Production cost curve ($)")
    startup_costs: list[Amount] = Field([0], alias="Startup costs ($)", min_length=1)
    delays: list[Amount] = Field([1], alias="Startup delays (h)", min_length=1)
    min_up: Amount = Field(1, alias="Minimum uptime (h)")
    min_down: Amount = Field(1, alias="Minimum downtime (h)")
    ramp_up: Amount = Field(np.inf, alias="Ramp up limit (MW)")
    ramp_down: Amount = Field(np.inf, alias="Ramp down limit (MW)")
    startup_ramp: Amount = Field(np.inf, alias="Startup limit (MW)")
    shutdown_ramp: Amount = Field(np.inf, alias="Shutdown limit (MW)")
    initial_hours: float | None = Field(None, alias="Initial status (h)")
    initial_output: Amount | None = Field(None, alias="Initial power (MW)")
    must_run: Flags = Field([False], alias="Must run?")
    status: list[bool | None] = Field([None], alias="Commitment status")
    spins: Flags = Field([True], alias="Provides spinning reserves?")
    eligible: list[str] = Field([], alias="Reserve eligibility")
    least: Series = Field([0], alias="Minimum power (MW)")
    most: Series = Field([], alias="Maximum power (MW)")
    price: Series = Field([], alias="Cost ($/MW)")


class Line(Section):
    inert = "Reactance (ohms)"
    beyond: ClassVar = {"Investment cost ($)": "investment"}
    source: str = Field(alias="Source bus")
    target: str = Field(alias="Target bus")
    susceptance: float = Field(alias="Susceptance (S)")
    normal: Series = Field([np.inf], alias="Normal flow limit (MW)")
    emergency: Series = Field([np.inf], alias="Emergency flow limit (MW)")
    penalty: Series = Field([5000], alias="Flow limit penalty ($/MW)")


class Contingency(Section):
    beyond: ClassVar = dict.fromkeys(("Affected units", "Affected generators"), "a unit's outage")
    lines: list[str] = Field([], alias="Affected lines")


class Reserve(Section):
    beyond: ClassVar = {"Parent": "this form of nested reserve"}
    kind: Annotated[str, Word] = Field(alias="Type")
    amount: Series = Field(alias="Amount (MW)")
    penalty: float = Field(-1, alias="Shortfall penalty ($/MW)")


class OldReserves(Section):
    beyond: ClassVar = dict.fromkeys(
        ("Up-flexiramp (MW)", "Down-flexiramp (MW)"), "flexible ramping"
    )
    spinning: Series = Field([0], alias="Spinning (MW)")


class PriceSensitiveLoad(Section):
    bus: str = Field(alias="Bus")
    revenue: Series = Field(alias="Revenue ($/MW)")
    demand: Series = Field(alias="Demand (MW)")


class Store(Section):
    beyond: ClassVar = {
        "Minimum charge rate (MW)": "a minimum rate of charging",
        "Minimum discharge rate (MW)": "a minimum rate of discharging",
        "Investment cost ($)": "investment",
    }
    bus: str = Field(alias="Bus")
    energy_min: Series = Field([0], alias="Minimum level (MWh)")
    energy_max: Series = Field(alias="Maximum level (MWh)")
    charge_max: Series = Field(alias="Maximum charge rate (MW)")
    p_max: Series = Field(alias="Maximum discharge rate (MW)")
    charge_cost: Series = Field(alias="Charge cost ($/MW)")
    energy_cost: Series = Field(alias="Discharge cost ($/MW)")
    charge_efficiency: Series = Field([1], alias="Charge efficiency")
    discharge_efficiency: Series = Field([1], alias="Discharge efficiency")
    standing_loss: Series = Field([0], alias="Loss factor")
    simultaneous: Flags = Field([True], alias="Allow simultaneous charging and discharging")
    initial: Amount = Field(0, alias="Initial level (MWh)")
    final: Amount = Field(0, alias="Last period minimum level (MWh)")
    final_most: Amount = Field(np.inf, alias="Last period maximum level (MWh)")


class Instance(Section):
    beyond: ClassVar = {
        "Interfaces": "this form of interface",
        "Virtual transactions": "virtual bids",
    }
    parameters: Parameters = Field(alias="Parameters")
    buses: dict[str, Bus] = Field(alias="Buses", min_length=1)
    generators: dict[str, Generator] = Field(alias="Generators", min_length=1)
    lines: dict[str, Line] = Field({}, alias="Transmission lines")
    contingencies: dict[str, Contingency] = Field({}, alias="Contingencies")
    loads: dict[str, PriceSensitiveLoad] = Field({}, alias="Price-sensitive loads")
    stores: dict[str, Store] = Field({}, alias="Storage units")
    reserves: dict[str, Reserve] = Field({}, alias="Reserves")


class OldInstance(Instance):
    reserves: OldReserves = Field(alias="Reserves")  # type: ignore[assignment]


def is_ucjl(data: dict[str, Any]) -> bool:
    return {"Parameters", "Buses"} <= data.keys()


def read_ucjl(path: Path, data: dict[str, Any]) -> Source:
    """Its costs and ramps are for one time step, and ours are for an hour."""
    given = data.get("Reserves")
    old = isinstance(given, dict) and not all(isinstance(each, dict) for each in given.values())
    case = validated(path, OldInstance if old else Instance, data)
    terms = case.parameters
    count = (terms.minutes or 60 * (terms.hours or terms.old_hours)) / terms.step
    rows = Rows(path, int(count), terms.step)
    with rows.reading("Parameters"):
        if not count or count % 1:
            raise ValueError("'Time horizon (h)' must be a whole number of time steps, above 0.")
        penalty = rows.steady(terms.penalty, "Power balance penalty ($/MW)") / rows.hours
    sections: dict[str, Any] = {
        "Buses": (case.buses, _bus),
        "Generators": (case.generators, _generator),
        "Price-sensitive loads": (case.loads, _price_sensitive_load),
        "Storage units": (case.stores, _store),
        "Transmission lines": (case.lines, _line),
    }
    for section, (items, read) in sections.items():
        for name, item in items.items():
            with rows.reading(section, name):
                read(rows, name, item)
    for name, outage in case.contingencies.items():
        rows.tables["contingencies"] += [{"name": name, "line": line} for line in outage.lines]
    with rows.reading("Reserves"):
        rows.reserves(_old_reserve(rows, case) if old else _reserves(rows, case))
    note = (
        f"This is UnitCommitment.jl's model: load may be shed at {penalty:,g} per MWh, limits on "
        "flows are soft, and reserve shares each unit's ramp. Shift factors are exact."
    )
    return rows.source([note], shed_penalty=penalty)


def _bus(rows: Rows, name: str, bus: Bus) -> None:
    rows.load[name] = rows.series(bus.load, "Load (MW)")


def _generator(rows: Rows, name: str, unit: Generator) -> None:
    if unit.kind == "profiled":
        hourly = {
            "p_min": rows.series(unit.least, "Minimum power (MW)"),
            "p_max": rows.series(unit.most, "Maximum power (MW)"),
            "energy_cost": rows.series(unit.price, "Cost ($/MW)") / rows.hours,
        }
        return rows.unit(name, hourly, bus=unit.bus, must_run=True, initial_hours=1)
    if not len(unit.outputs) == len(unit.costs) > 0 or len(unit.delays) != len(unit.startup_costs):
        raise ValueError(
            "its cost curve needs a cost for each output, and each delay a start's cost."
        )
    if len(unit.delays) > 1 and unit.delays[0] > max(unit.min_down, rows.hours):
        raise ValueError("the first of 'Startup delays (h)' cannot exceed 'Minimum downtime (h)'.")
    outputs, costs = (
        np.transpose([rows.series(point, "Production cost curve") for point in points])
        for points in (unit.outputs, unit.costs)
    )
    status = rows.series(unit.status, "Commitment status")
    hourly = {
        "p_min": outputs[:, 0],
        "p_max": np.where(status == 0, 0, outputs[:, -1]),
        "no_load_cost": rows.cost_curve(name, outputs, costs / rows.hours),
        "must_run": (rows.series(unit.must_run, "Must run?") == 1) | (status == 1),
    }
    if (status == 0).all():
        hourly["p_min"] = hourly["p_max"]
    rows.unit(
        name,
        hourly,
        **unit.model_dump(include={"bus", "min_up", "min_down", "initial_hours", "initial_output"}),
        ramp_up=unit.ramp_up / rows.hours,
        ramp_down=unit.ramp_down / rows.hours,
        startup_ramp=max(unit.startup_ramp, outputs[:, 0].max()),  # as UnitCommitment.jl repairs it
        shutdown_ramp=unit.shutdown_ramp,
        startup_cost=rows.starts(name, list(zip(unit.delays, unit.startup_costs, strict=True))),
        ramp_limits_reserve=True,
        no_outages=True,
    )


def _price_sensitive_load(rows: Rows, name: str, load: PriceSensitiveLoad) -> None:
    hourly = {"energy_cost": rows.series(load.revenue, "Revenue ($/MW)") / rows.hours}
    limits = {"p_min": -rows.steady(load.demand, "Demand (MW)"), "p_max": 0}
    rows.unit(name, hourly, bus=load.bus, must_run=True, initial_hours=1, **limits)


def _store(rows: Rows, name: str, store: Store) -> None:
    hourly = {
        key: rows.series(values, str(Store.model_fields[key].alias))
        for key, values in store
        if isinstance(values, list) and key != "simultaneous"
    }
    if store.final_most < hourly["energy_max"][-1]:
        last = np.arange(len(rows.periods)) == len(rows.periods) - 1
        hourly["energy_max"] = np.where(last, store.final_most, hourly["energy_max"])
    hourly |= {key: hourly[key] / rows.hours for key in ("charge_cost", "energy_cost")}
    hourly["standing_loss"] = 1 - (1 - hourly["standing_loss"]) ** (1 / rows.hours)
    both = rows.steady(store.simultaneous, "Allow simultaneous charging and discharging") == 1
    levels = {"initial_energy": store.initial, "final_energy": store.final, "reserve_max": 0}
    usual = {key: values.max() for key, values in hourly.items()}
    rows.add("storage", name=name, bus=store.bus, simultaneous=both, **levels, **usual)
    varying = {key: values for key, values in hourly.items() if np.ptp(values)}
    for t, period in enumerate(rows.periods if varying else ()):
        now = {key: values[t] for key, values in varying.items()}
        rows.add("storage_availability", storage=name, period=period, **now)


def _line(rows: Rows, name: str, line: Line) -> None:
    if not line.susceptance:
        raise ValueError("'Susceptance (S)' cannot be 0.")
    row: dict[str, Any] = {"name": name, "from_bus": line.source, "to_bus": line.target}
    row["reactance"] = 1 / line.susceptance
    normal = rows.series(line.normal, "Normal flow limit (MW)").clip(NO_CAPACITY)
    emergency = line.emergency[0]
    if emergency < np.inf:
        emergency = rows.steady(line.emergency, "Emergency flow limit (MW)")
    if (normal != normal[0]).any():
        if emergency < np.inf:
            rows.steady(line.normal, "Normal flow limit (MW)")
        for period, limit in zip(rows.periods, normal, strict=True):
            rows.add("line_availability", line=name, period=period, capacity=limit)
    if min(normal[0], emergency) < np.inf:
        row["overload_cost"] = rows.steady(line.penalty, "Flow limit penalty ($/MW)") / rows.hours
    rows.add("lines", **row, capacity=normal.max(), emergency_capacity=emergency)


def _reserves(rows: Rows, case: Instance) -> dict[str, Any]:
    for name, unit in case.generators.items():
        for unknown in set(unit.eligible) - set(case.reserves):
            raise ValueError(f"there is no reserve {unknown!r}, for which {name} is eligible.")
    for name, reserve in case.reserves.items():
        if reserve.kind != "spinning":
            raise ValueError(f"gridclear cannot represent {name}, of the type {reserve.kind}.")
    return {
        name: (
            rows.series(reserve.amount, "Amount (MW)") * (reserve.penalty != 0),
            reserve.penalty / rows.hours if reserve.penalty > 0 else None,
            {unit for unit, terms in case.generators.items() if name in terms.eligible},
        )
        for name, reserve in case.reserves.items()
    }


def _old_reserve(rows: Rows, case: Any) -> dict[str, Any]:
    penalty = rows.steady(case.parameters.shortfall, "Reserve shortfall penalty ($/MW)")
    key, units = "Provides spinning reserves?", case.generators.items()
    return {
        "spinning": (
            rows.series(case.reserves.spinning, "Spinning (MW)") * (penalty != 0),
            penalty / rows.hours if penalty > 0 else None,
            {name for name, unit in units if rows.steady(unit.spins, key)},
        )
    }
