"""Verifying a schedule and recomputing its cost, with none of the model's code."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.commitment.components.demand import DemandCurve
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
        *unit_rules(case, schedule),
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
    begins, prices = (table.loc[on.index] for table in case.hourly_blocks)
    owners = prices.columns.get_level_values("unit")
    ends = begins.T.groupby("unit").shift(-1).T.fillna(np.inf).to_numpy()
    taken = np.minimum(schedule.output[owners].to_numpy(), ends) - begins.to_numpy()
    energy = (prices * taken.clip(min=0)).T.groupby("unit").sum().T[units.index]
    no_load, startup, shutdown = (
        case.hourly(name).loc[on.index]
        for name in ("no_load_cost", "startup_cost", "shutdown_cost")
    )
    if case.startup_costs is not None:
        hours = _hours_in_state(case, on)
        for unit, hours_off, cost in case.startup_costs[["unit", "hours_off", "cost"]].to_numpy():
            if unit in startup:
                cold = hours[unit] >= hours_off - 1e-9
                startup[unit] = startup[unit].mask(cold, startup[unit].clip(lower=cost))
    hourly = energy + on * no_load + schedule.reserve * units["reserve_cost"]
    change = on - _before(on, units["initial_hours"] > 0)
    return hourly * case.period_hours + (change > 0) * startup + (change < 0) * shutdown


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


def unit_rules(case: CommitmentCase, schedule: Schedule) -> Iterator[Breach]:
    units, on, output = case.units, schedule.on, schedule.output
    p_min = case.hourly("p_min")
    yield "on or off", on.clip(0, 1).round().sub(on).abs()
    yield "minimum output", p_min * on - output
    yield "maximum output", output + schedule.reserve - case.hourly("p_max") * on
    yield "must run", case.hourly("must_run") - on
    was_on = _before(on, units["initial_hours"] > 0)
    yield from _ramp_rules(case, schedule, was_on)
    needed = np.where(was_on > 0, units["min_up"], units["min_down"])
    yield "minimum up or down time", (needed - _hours_in_state(case, on)).where(on != was_on, 0)
    if "max_daily_energy" in units:
        so_far = (output * case.period_hours).groupby(case.days[: len(on)]).cumsum()
        yield "daily energy", so_far - units["max_daily_energy"]


def _hours_in_state(case: CommitmentCase, on: pd.DataFrame) -> pd.DataFrame:
    """For how long each unit had been on, or off, when each period began."""
    hours = case.units["initial_hours"].abs().fillna(np.inf).to_numpy()
    spent = np.zeros(on.shape)
    for period, switched in enumerate(
        (on != _before(on, case.units["initial_hours"] > 0)).to_numpy()
    ):
        spent[period] = hours
        hours = np.where(switched, 0, hours) + case.period_hours
    return pd.DataFrame(spent, on.index, on.columns)


def _ramp_rules(case: CommitmentCase, schedule: Schedule, was_on: pd.DataFrame) -> Iterator[Breach]:
    units, on, output = case.units, schedule.on, schedule.output
    extra = ["startup_ramp", "shutdown_ramp", "ramp_limits_reserve", "initial_reserve"]
    own_start, own_stop, shares, first_reserve = units.reindex(columns=extra).to_numpy(float).T
    shares = shares > 0
    up, down = (units[name].to_numpy() * case.period_hours for name in ("ramp_up", "ramp_down"))
    p_min = case.hourly("p_min")
    p_min_before = _before(p_min, units.get("initial_p_min", p_min.iloc[0]))
    before = _before(output, units["initial_output"])  # blank at first if that is unknown
    counted = schedule.reserve * shares
    counted_before = _before(counted, pd.Series(np.nan_to_num(first_reserve) * shares, on.columns))
    starts, stops = on > was_on, on < was_on
    reach = output + counted
    yield "ramp up", (reach - before - up).where(~starts)
    yield "ramp down", (before - output - down).where(~stops)
    at_start = np.where(np.isnan(own_start), np.maximum(p_min, up) + 0 * before, own_start)
    at_stop = np.where(np.isnan(own_stop), np.maximum(p_min_before, down), own_stop)
    yield "ramp up", (reach - at_start).where(starts)
    yield "ramp down", (before + counted_before - at_stop).where(stops)
    yield (
        "ramp up",
        (reach - p_min - up).where(starts & shares & (before.notna() | ~np.isnan(own_start))),
    )
    yield "ramp down", (before - p_min_before - down).where(stops & shares)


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
    ends = np.concatenate([buses.get_indexer(lines[end]) for end in ("from_bus", "to_bus")])
    entries = (np.repeat([1.0, -1.0], len(lines)), (np.tile(np.arange(len(lines)), 2), ends))
    leaving = sp.csr_array(entries, shape=(len(lines), len(buses)))
    yield "balance", (generated - schedule.served - flows.to_numpy() @ leaving).abs()
    if len(lines):
        yield "line limit", flows.abs() - lines["capacity"].to_numpy()
        susceptance = 1 / lines["reactance"].to_numpy()
        shifts = 100 * np.radians(np.asarray(lines.get("phase_shift", 0.0)))  # on 100 MVA
        by_angles = flows + susceptance * shifts
        # Fit angles to the flows, with one bus of each island held at zero.
        per_angle = sp.diags_array(susceptance) @ leaving
        islands = connected_components(abs(leaving.T) @ abs(leaving), directed=False)[1]
        grounded = sp.diags_array(1.0 * ~pd.Index(islands).duplicated())
        fit = splu(sp.csc_array(leaving.T @ per_angle + grounded))
        angles = fit.solve(leaving.T @ by_angles.to_numpy().T)
        yield "flow around a loop", (by_angles - (per_angle @ angles).T).abs()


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
