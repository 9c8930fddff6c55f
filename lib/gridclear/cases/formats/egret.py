"""Egret's JSON, as its unit commitment model reads it.

Egret can spill output as well as shed load, so each bus with generators gets a unit `spill at` that
bus. A quadratic cost becomes two offer steps, as it does in Egret. Every rated branch is monitored,
and fuel curves fill in the columns of fuel use.

These are refused by name: its seven ancillary services, zonal reserve, storage, limits on fuel,
output while starting or stopping, price-responsive loads, shunts and a user's constraints.
"""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from gridclear.cases.formats.json_files import Amount, Part, validated
from gridclear.cases.formats.rows import NO_CAPACITY, Rows
from gridclear.cases.tables.source import Source
from gridclear.network import BASE_MVA

SERVICES = {
    "spinning_reserve_requirement": "Egret's spinning reserve",
    "non_spinning_reserve_requirement": "Egret's non-spinning reserve",
    "supplemental_reserve_requirement": "Egret's supplemental reserve",
    "regulation_up_requirement": "regulation with a mode of its own",
    "regulation_down_requirement": "regulation with a mode of its own",
    "flexible_ramp_up_requirement": "flexible ramping",
    "flexible_ramp_down_requirement": "flexible ramping",
}


def _by_period(value: Any) -> Any:
    timed = isinstance(value, dict) and value.get("data_type") == "time_series"
    return value.get("values") if timed else [value]


TIMED = BeforeValidator(_by_period)
Series = Annotated[list[float], TIMED]
States = Annotated[list[bool | None], TIMED]


class Element(Part):
    tool = "Egret's commitment"
    in_service: bool = True


class Curve(Element):
    cost_curve_type: Literal["piecewise", "polynomial"] = "piecewise"
    values: list[tuple[float, float]] | dict[int, float]


class Generator(Element):
    beyond: ClassVar = {
        **dict.fromkeys(("fuel_supply", "aux_fuel_capable"), "limits on fuel"),
        **dict.fromkeys(("startup_curve", "shutdown_curve"), "output while starting or stopping"),
        **dict.fromkeys(("future_status", "initial_p_min"), "a state beyond the periods"),
        "distributed_generator": "a unit at several buses",
    }
    inert = """zone, area, failure_rate, quickstart_capable, must_run, mbase, pg, qg, \
vg, q_min, q_max, q_cost, ramp_q, power_factor, initial_q_output, agc_capable, ramp_agc, \
p_min_agc, p_max_agc, agc_fixed_cost, agc_marginal_cost, supplemental_start, supplemental_cost, \
supplemental_spinning_capacity, supplemental_non_spinning_capacity, spinning_capacity, \
spinning_cost, non_spinning_capacity, non_spinning_cost, commitment, commitment_cost, \
production_cost, headroom, rg"""
    generator_type: Literal["thermal", "renewable", "virtual"]
    bus: str
    fuel: str | None = None
    fast_start: bool | None = None
    p_min: Series = [0]
    p_max: Series
    p_cost: Annotated[list[Curve | float], TIMED] = []
    p_fuel: Annotated[list[Curve], TIMED] = []
    fuel_cost: Series = [0]
    ramp_up_60min: Amount = np.inf
    ramp_down_60min: Amount = np.inf
    startup_capacity: Series = []
    shutdown_capacity: Series = []
    min_up_time: Amount = 0
    min_down_time: Amount = 0
    initial_status: float | None = None
    initial_p_output: Amount | None = None
    startup_cost: list[tuple[Amount, Amount]] | Amount | None = None
    startup_fuel: list[tuple[Amount, Amount]] | Amount = 0
    non_fuel_startup_cost: Amount = 0
    shutdown_cost: Amount = 0
    fixed_commitment: States = [None]


class Load(Element):
    beyond: ClassVar = {"p_price": "a price-responsive load that changes with time"}
    inert = "q_load, zone, area"
    bus: str
    p_load: Series


class Branch(Element):
    inert = """rating_short_term, angle_diff_min, angle_diff_max, charging_susceptance, pf, qf, \
pt, qt, pf_violation"""
    from_bus: str
    to_bus: str
    reactance: float
    resistance: float | None = None
    transformer_tap_ratio: float = 1
    transformer_phase_shift: float = 0
    rating_long_term: Amount = np.inf
    rating_emergency: Amount = np.inf
    violation_penalty: Amount | None = None
    planned_outage: States = [False]


class DCBranch(Element):
    inert = "rating_short_term, rating_emergency, pf"
    from_bus: str
    to_bus: str
    rating_long_term: Amount
    planned_outage: States = [False]


class Interface(Element):
    inert = "pf, pf_violation"
    lines: list[str]
    line_orientation: list[float]
    minimum_limit: float = -np.inf
    maximum_limit: float = np.inf
    violation_penalty: Amount | None = None


class Contingency(Element):
    inert = "monitored_branches"
    branch_contingency: str


class Region(Element):
    beyond: ClassVar = SERVICES | {"reserve_requirement": "this form of zonal reserve"}


class Elements(Element):
    beyond: ClassVar = {
        "storage": "Egret's storage, which has ramps",
        "fuel_supply": "limits on fuel",
        "security_constraint": "a user's constraints",
        "shunt": "shunts",
    }
    bus: dict[str, dict[str, Any]] = Field(min_length=1)
    generator: dict[str, Generator] = Field(min_length=1)
    load: dict[str, Load] = {}
    branch: dict[str, Branch] = {}
    dc_branch: dict[str, DCBranch] = {}
    interface: dict[str, Interface] = {}
    contingency: dict[str, Contingency] = {}
    zone: dict[str, Region] = {}
    area: dict[str, Region] = {}


class System(Element):
    beyond: ClassVar = SERVICES
    inert = """reference_bus, reference_bus_angle, reserve_ramping_constraints, total_cost, \
q_load_mismatch_cost, transmission_flow_violation_cost, interface_flow_violation_cost, \
reserve_shortfall"""
    time_keys: list[Any] = Field(min_length=1)
    time_period_length_minutes: int = Field(60, gt=0)
    baseMVA: float = Field(gt=0)
    load_mismatch_cost: float = Field(1e6, gt=0)
    reserve_shortfall_cost: Amount | None = None
    contingency_flow_violation_cost: Amount | None = None
    reserve_requirement: Series = [0]


class Model(Element):
    elements: Elements
    system: System


def is_egret(data: dict[str, Any]) -> bool:
    return {"elements", "system"} <= data.keys()


def read_egret(path: Path, data: dict[str, Any]) -> Source:
    model = validated(path, Model, data)
    parts, system = model.elements, model.system
    rows = Rows(path, len(system.time_keys), system.time_period_length_minutes)
    rows.load = {bus: np.zeros(len(rows.periods)) for bus in parts.bus}
    with rows.reading("system"):
        reserve = rows.series(system.reserve_requirement, "reserve_requirement")
    readers: dict[str, Any] = {
        "load": _load,
        "generator": partial(_generator, shares_ramp=bool(reserve.any())),
        "branch": partial(_branch, system=system),
        "dc_branch": _dc_branch,
        "interface": _interface,
        "contingency": _contingency,
    }
    for kind, read in readers.items():
        for name, element in getattr(parts, kind).items():
            with rows.reading("elements", kind, name):
                if element.in_service:
                    read(rows, name, element)
    penalty = system.load_mismatch_cost
    _spills(rows, penalty)
    thermal = {name for name, unit in parts.generator.items() if unit.generator_type == "thermal"}
    thermal &= {unit["name"] for unit in rows.tables["units"]}
    price = penalty / 10 if system.reserve_shortfall_cost is None else system.reserve_shortfall_cost
    rows.reserves({"reserve": (reserve * (price > 0), price, thermal)})
    note = (
        f"This is Egret's model. Load may be shed at {penalty:,g} per MWh, and output spilt at the "
        "same cost, by the units named 'spill at' a bus. A quadratic cost is two offer steps."
    )
    return rows.source([note], shed_penalty=penalty)


def _load(rows: Rows, name: str, load: Load) -> None:
    if load.bus not in rows.load:
        raise ValueError(f"there is no bus {load.bus!r}.")
    rows.load[load.bus] += rows.series(load.p_load, "p_load")


def _generator(rows: Rows, name: str, unit: Generator, shares_ramp: bool) -> None:
    p_min, p_max = rows.series(unit.p_min, "p_min"), rows.series(unit.p_max, "p_max")
    hourly = {"p_min": p_min, "p_max": p_max}
    if unit.generator_type != "thermal":
        if any(isinstance(each, Curve) for each in unit.p_cost):
            raise ValueError("p_cost of a unit that is not thermal must be a price.")
        hourly["energy_cost"] = rows.series(unit.p_cost or [0], "p_cost")
        return rows.unit(name, hourly, bus=unit.bus, fuel=unit.fuel, must_run=True, initial_hours=1)
    fixed = rows.series(unit.fixed_commitment, "fixed_commitment")
    # Costs that all come from fuel at one price also say how much is burnt.
    steady = bool(unit.p_fuel) and len(unit.p_fuel) == len(set(unit.fuel_cost)) == 1
    price = unit.fuel_cost[0] if steady and unit.fuel_cost[0] > 0 else np.nan
    outputs, costs = _points(rows, unit, p_min, p_max)
    if np.ptp(outputs, axis=0).any() or not outputs[0, -1] * costs[0, -1] > 0:
        price = np.nan
    hourly["no_load_cost"] = rows.cost_curve(name, outputs, costs, price)
    hourly |= {"p_max": np.where(fixed == 0, 0, p_max), "must_run": fixed == 1}
    hourly["p_min"] = np.minimum(p_min, hourly["p_max"].max())
    ramps = {"startup": unit.ramp_up_60min, "shutdown": unit.ramp_down_60min}
    limits = {}
    for switch, ramp in ramps.items():
        key = f"{switch}_capacity"
        given = rows.series(getattr(unit, key), key) if getattr(unit, key) else p_min + ramp / 2
        limit = np.minimum(p_min + (given - p_min) * rows.hours, p_max.max())
        limits[f"{switch}_ramp"] = rows.steady(limit.tolist(), key)
        if shares_ramp and (np.minimum(limit, p_max) > p_min + ramp * rows.hours + 1e-6).any():
            raise ValueError(
                f"with reserve, gridclear cannot represent a {key} above p_min and a ramp."
            )
    starts, factor = unit.startup_cost, 1.0
    if starts is None:
        starts, factor = unit.startup_fuel, rows.steady(unit.fuel_cost, "fuel_cost")
    steps = (starts or [(0.0, 0.0)]) if isinstance(starts, list) else [(0.0, starts)]
    burns = 1 if unit.startup_cost is None and price > 0 else np.nan
    hot, hot_fuel = steps[0][1] * factor + unit.non_fuel_startup_cost, steps[0][1] * burns
    for hours, amount in steps[1:]:
        cost = factor * amount + unit.non_fuel_startup_cost
        rows.add(
            "startup_costs", unit=name, hours_off=hours, cost=cost, startup_fuel=amount * burns
        )
    rows.unit(
        name,
        hourly,
        **limits,
        bus=unit.bus,
        ramp_up=unit.ramp_up_60min,
        ramp_down=unit.ramp_down_60min,
        min_up=unit.min_up_time,
        min_down=unit.min_down_time,
        initial_hours=unit.initial_status,
        initial_output=unit.initial_p_output,
        startup_cost=hot,
        fuel=unit.fuel,
        quick_start=unit.fast_start,
        heat_rate=costs[0, -1] / price / outputs[0, -1],
        no_load_fuel=hourly["no_load_cost"][0] / price,
        startup_fuel=hot_fuel,
        included_fuel_price=price,
        shutdown_cost=unit.shutdown_cost,
        ramp_limits_reserve=shares_ramp,
        no_outages=True,
    )


def _points(rows: Rows, unit: Generator, p_min: np.ndarray, p_max: np.ndarray) -> Any:
    """Outputs and costs by period and point. A curve's last point is repeated to fill its row."""
    curves = unit.p_fuel or unit.p_cost or [Curve(values={0: 0})]
    rows.series([0] * len(curves), "p_cost")
    factor = rows.series(unit.fuel_cost, "fuel_cost") if unit.p_fuel else np.ones(len(p_min))
    points = []
    for t, curve in enumerate(curves * (len(p_min) // len(curves))):
        if not isinstance(curve, Curve):
            raise ValueError("p_cost of a thermal unit must be a cost curve.")
        if isinstance(terms := curve.values, dict):
            if any(terms[power] for power in terms.keys() - {0, 1, 2}):
                raise ValueError("gridclear cannot represent a polynomial above degree 2.")
            outputs = np.linspace(p_min[t], p_max[t], 3)
            costs = sum(weight * outputs**power for power, weight in terms.items())
        else:
            given = np.reshape(terms, (-1, 2)).T
            if not terms or given[0, 0] > p_min[t] + 1e-6 or given[0, -1] < p_max[t] - 1e-6:
                raise ValueError("its cost curve must run from p_min to p_max.")
            outputs = np.clip(given[0], p_min[t], p_max[t])
            costs = np.interp(outputs, *given)
        points.append(np.array([outputs, factor[t] * costs]))
    widest = max(each.shape[1] for each in points)
    padded = [np.pad(each, ((0, 0), (0, widest - each.shape[1])), "edge") for each in points]
    return np.transpose(padded, (1, 0, 2))


def _spills(rows: Rows, penalty: float) -> None:
    """Each bus that can inject power gets a unit that can draw as much."""
    most = {bus: -load.min() for bus, load in rows.load.items() if load.min() < 0}
    for unit in rows.tables["units"]:
        most[unit["bus"]] = most.get(unit["bus"], 0) + unit["p_max"]
    drawing = {"p_max": 0, "energy_cost": -penalty, "must_run": True, "initial_hours": 1}
    for bus, size in most.items():
        rows.add("units", name=f"spill at {bus}", bus=bus, p_min=-size, **drawing)


def _branch(rows: Rows, name: str, line: Branch, system: System) -> None:
    per_unit, after = BASE_MVA / system.baseMVA, system.contingency_flow_violation_cost
    rows.add(
        "lines",
        name=name,
        **line.model_dump(include={"from_bus", "to_bus"}),
        reactance=line.reactance * (line.transformer_tap_ratio or 1) * per_unit,
        resistance=line.resistance and line.resistance * per_unit,
        phase_shift=line.transformer_phase_shift,
        capacity=max(line.rating_long_term, NO_CAPACITY),
        emergency_capacity=line.rating_emergency,
        overload_cost=line.violation_penalty,
        emergency_overload_cost=system.load_mismatch_cost / 2 if after is None else after,
    )
    _planned_outages(rows, name, line)


def _dc_branch(rows: Rows, name: str, line: DCBranch) -> None:
    ends, most = line.model_dump(include={"from_bus", "to_bus"}), line.rating_long_term
    rows.add("dc_lines", name=name, **ends, capacity=most, reverse_capacity=most)
    _planned_outages(rows, name, line)


def _planned_outages(rows: Rows, name: str, line: Branch | DCBranch) -> None:
    for period in rows.periods[rows.series(line.planned_outage, "planned_outage") == 1]:
        rows.add("line_availability", line=name, period=period, in_service=False)


def _interface(rows: Rows, name: str, interface: Interface) -> None:
    if len(interface.lines) != len(interface.line_orientation):
        raise ValueError("each of its lines needs a line_orientation.")
    terms = {"capacity": interface.maximum_limit, "reverse_capacity": -interface.minimum_limit}
    for line, weight in zip(interface.lines, interface.line_orientation, strict=True):
        cost = interface.violation_penalty
        rows.add("interfaces", name=name, line=line, weight=weight, overload_cost=cost, **terms)


def _contingency(rows: Rows, name: str, outage: Contingency) -> None:
    rows.add("contingencies", name=name, line=outage.branch_contingency)
