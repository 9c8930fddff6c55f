"""Verifying a schedule and recomputing its cost, with none of the model's code."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridclear.cases.commitment_case import CommitmentCase
from gridclear.commitment.demand import DemandCurve
from gridclear.commitment.results import Schedule

TOLERANCE = 1e-3  # MW
Breach = tuple[str, pd.DataFrame]  # a rule, and by how much each period and place breaks it


def check_schedule(
    case: CommitmentCase,
    schedule: Schedule,
    *,
    reserve_rule: str,
    demand_curve: DemandCurve | None = None,
) -> list[str]:
    """The rules that a schedule breaks, each with its first period and place. Empty if none."""
    breaches = [
        *_unit_rules(case, schedule),
        *_demand_rules(case, schedule, demand_curve),
        *_network_rules(case, schedule),
        *_reserve_rules(case, schedule, reserve_rule),
    ]
    found = []
    for rule, excess in breaches:
        for row, column in np.argwhere(excess.to_numpy(float) > TOLERANCE)[:1]:
            place, period = excess.columns[column], excess.index[row]
            found.append(f"{rule}: {place} in period {period}, by {excess.iloc[row, column]:.4g}")
    return found


def unit_costs(case: CommitmentCase, schedule: Schedule) -> pd.DataFrame:
    """The as-bid cost of each unit in each period."""
    units, on = case.units, schedule.on
    blocks = case.blocks
    widths = (blocks.groupby("unit")["begins"].shift(-1) - blocks["begins"]).fillna(np.inf)
    beyond = schedule.output[blocks["unit"]].to_numpy() - blocks["begins"].to_numpy()
    paid = np.clip(beyond, 0, widths.to_numpy()) * blocks["price"].to_numpy()
    energy = pd.DataFrame(paid.T, blocks["unit"], on.index).groupby("unit").sum().T[units.index]
    hourly = energy + on * units["no_load_cost"] + schedule.reserve * units["reserve_cost"]
    change = on - _before(on, units["initial_hours"] > 0)
    switching = (change > 0) * units["startup_cost"] + (change < 0) * units["shutdown_cost"]
    return hourly * case.period_hours + switching


def demand_cost(
    case: CommitmentCase, schedule: Schedule, curve: DemandCurve | None, shed_penalty: float | None
) -> float:
    """The penalty on load shed, plus the value of the responsive demand that went unserved."""
    cost = (shed_penalty or 0) * schedule.shed.to_numpy().sum()
    if curve is not None:
        load = case.load.to_numpy()
        wanted = (schedule.served + schedule.shed).to_numpy()[load > 0] / load[load > 0]
        worth = np.concatenate([[0], np.cumsum(np.diff(curve.edges) * curve.values)])
        cost += load[load > 0] @ (worth[-1] - np.interp(wanted, curve.edges, worth))
    return float(cost * case.period_hours)


def _before(table: pd.DataFrame, initial: pd.Series) -> pd.DataFrame:
    shifted = table.astype(float).shift()
    shifted.iloc[0] = initial.astype(float)
    return shifted


def _unit_rules(case: CommitmentCase, schedule: Schedule) -> Iterator[Breach]:
    units, on, output = case.units, schedule.on, schedule.output
    p_min = case.hourly("p_min")
    yield "on or off", on.clip(0, 1).round().sub(on).abs()
    yield "minimum output", p_min * on - output
    yield "maximum output", output + schedule.reserve - case.hourly("p_max") * on
    yield "must run", case.hourly("must_run") - on
    was_on = _before(on, units["initial_hours"] > 0)
    rise = output - _before(output, units["initial_output"])  # blank at first if that is unknown
    up, down = units["ramp_up"] * case.period_hours, units["ramp_down"] * case.period_hours
    p_min_before = _before(p_min, units.get("initial_p_min", p_min.iloc[0]))
    yield "ramp up", rise - (p_min * (on > was_on)).clip(lower=up, axis=1)
    yield "ramp down", -rise - (p_min_before * (on < was_on)).clip(lower=down, axis=1)
    hours = units["initial_hours"].abs().fillna(np.inf).to_numpy()
    needed = np.where(was_on > 0, units["min_up"], units["min_down"])
    too_soon = np.zeros(on.shape)
    for period, switched in enumerate((on != was_on).to_numpy()):
        too_soon[period] = np.where(switched, needed[period] - hours, 0)
        hours = np.where(switched, 0, hours) + case.period_hours
    yield "minimum up or down time", pd.DataFrame(too_soon, on.index, on.columns)


def _demand_rules(
    case: CommitmentCase, schedule: Schedule, curve: DemandCurve | None
) -> Iterator[Breach]:
    least, most = (1, 1) if curve is None else curve.edges[[0, -1]]
    load, wanted = case.load, schedule.served + schedule.shed
    yield "demand unmet", load.where(load < 0, load * least) - wanted
    yield "demand exceeded", wanted - load.where(load < 0, load * most)
    yield "negative shedding", -schedule.shed
    yield "negative demand", load.clip(upper=0) - schedule.served


def _network_rules(case: CommitmentCase, schedule: Schedule) -> Iterator[Breach]:
    """Kirchhoff's two laws on the reported flows, without shift factors."""
    buses, lines, flows = case.load.columns, case.lines, schedule.flows
    generated = schedule.output.T.groupby(case.units["bus"]).sum().reindex(buses, fill_value=0).T
    ends = np.zeros((len(lines), len(buses)))
    ends[np.arange(len(lines)), buses.get_indexer(lines["from_bus"])] = 1
    ends[np.arange(len(lines)), buses.get_indexer(lines["to_bus"])] = -1
    yield "balance", (generated - schedule.served - flows.to_numpy() @ ends).abs()
    if len(lines):
        yield "line limit", flows.abs() - lines["capacity"].to_numpy()
        per_angle = ends / lines["reactance"].to_numpy()[:, None]
        angles = np.linalg.lstsq(per_angle, flows.to_numpy().T)[0]
        yield "flow around a loop", (flows - (per_angle @ angles).T).abs()


def _reserve_rules(case: CommitmentCase, schedule: Schedule, rule: str) -> Iterator[Breach]:
    held, fast = schedule.reserve, schedule.ten_minute
    yield "negative reserve", -fast
    yield "ten-minute part of reserve", fast - held
    yield "reserve_max", held - case.units["reserve_max"]
    if rule == "fixed":
        yield "reserve requirement", (case.reserve - held.sum(axis=1)).to_frame("the system")
    if rule in ("paper", "any_outage"):
        yield "ten-minute ramp", fast - case.units["ramp_up"] / 6
        yield "thirty-minute ramp", held - case.units["ramp_up"] / 2
        hours = zip(schedule.output.to_numpy(), fast.to_numpy(), held.to_numpy(), strict=True)
        shortfalls = [_pair_shortfall(*hour, every_pair=rule == "any_outage") for hour in hours]
        yield "reserve for two losses", pd.DataFrame({"the system": shortfalls}, held.index)


def _pair_shortfall(
    output: np.ndarray, fast: np.ndarray, held: np.ndarray, *, every_pair: bool
) -> float:
    """How short the others' reserves are after losing the worst pair, or the two largest."""
    output, fast, held = (np.append(values, 0) for values in (output, fast, held))
    both = np.add.outer(output, output)
    short = np.maximum(
        np.maximum.outer(output, output) - (fast.sum() - np.add.outer(fast, fast)),
        both - (held.sum() - np.add.outer(held, held)),
    )
    pairs = ~np.eye(len(output), dtype=bool)
    if every_pair:
        return float(short[pairs].max())
    return float(short[pairs & (both >= both[pairs].max() - TOLERANCE)].min())
