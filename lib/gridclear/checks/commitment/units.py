"""A unit's own rules."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment.tables import (
    Breach,
    before,
    by_period,
    column,
    fuel_bill,
    hours_in_state,
    values,
)
from gridclear.results.schedule import Schedule


def unit_rules(case: CommitmentCase, schedule: Schedule) -> Iterator[Breach]:
    units, names = case.units, case.units.index
    on, output, held = (values(t, names) for t in (schedule.on, schedule.output, schedule.reserve))
    p_min, p_max, must_run = (
        by_period(case, name, case.periods) for name in ("p_min", "p_max", "must_run")
    )
    was_on, out = before(on, column(units, "initial_hours") > 0), _outages(case, p_min, p_max)
    yield "on or off", abs(on.clip(0, 1).round() - on), names
    yield "minimum output", p_min * on - output, names
    yield "maximum output", output + held - p_max * on, names
    yield "outage", on * out, names
    yield "must run", np.where(_excused(case, out), 0, must_run - on), names
    for rule, excess in _ramp_rules(case, output, held, p_min, on > was_on, on < was_on):
        yield rule, np.where(out, 0, excess), names
    needed = np.where(was_on > 0, column(units, "min_up"), column(units, "min_down"))
    too_soon = np.where((on != was_on) & ~out, needed - hours_in_state(case, on), 0)
    yield "minimum up or down time", too_soon, names
    if np.isfinite(limits := by_period(case, "max_daily_energy", case.periods)).any():
        so_far = pd.DataFrame(output * case.period_hours).groupby(case.days).cumsum()
        allowed = pd.DataFrame(limits).groupby(case.days).transform("min")
        yield "daily energy", (so_far - allowed).to_numpy(), names


def _outages(case: CommitmentCase, p_min: np.ndarray, p_max: np.ndarray) -> np.ndarray:
    matters = column(case.units, "p_min") > 0
    for cost in ("no_load_cost", "startup_cost", "shutdown_cost"):
        matters |= by_period(case, cost, case.periods).any(axis=0) | (column(case.units, cost) != 0)
    burns = np.nan_to_num(case.units[["no_load_fuel", "startup_fuel"]].to_numpy(float)).any(axis=1)
    matters |= burns & fuel_bill(case, case.periods).any(axis=0)
    if case.startup_costs is not None:
        matters |= case.units.index.isin(case.startup_costs["unit"])
    may_fail = (p_min >= 0) & (column(case.units, "no_outages") != 1)
    return (p_max == 0) & may_fail & (matters | (p_min > 0))


def _excused(case: CommitmentCase, out: np.ndarray) -> np.ndarray:
    """A unit need not run in an outage, nor for its minimum down time from when that began."""
    initial, rest = column(case.units, "initial_hours"), column(case.units, "min_down")
    was_out = ~(initial > 0) & (out[0] | (column(case.units, "initial_outage") > 0))
    since = np.where(was_out & (initial < 0), -initial, np.inf)
    excused = out.copy()
    for period, begins in enumerate(out & ~before(out, was_out)):
        since = np.where(begins, 0, since)
        excused[period] |= since < rest - 1e-9
        since = since + case.period_hours
    return excused


def _ramp_rules(
    case: CommitmentCase,
    output: np.ndarray,
    held: np.ndarray,
    p_min: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
) -> Iterator[tuple[str, np.ndarray]]:
    """The first period's change is NaN, and so passes, where the initial output is unknown."""
    units = case.units
    own_start, own_stop = column(units, "startup_ramp"), column(units, "shutdown_ramp")
    shares = column(units, "ramp_limits_reserve") > 0
    up, down = (column(units, name) * case.period_hours for name in ("ramp_up", "ramp_down"))
    earlier = column(units, "initial_p_min")
    p_min_before = before(p_min, np.where(np.isnan(earlier), p_min[0], earlier))
    last = before(output, column(units, "initial_output"))
    reach = output + held * shares
    last_held = before(held, np.nan_to_num(column(units, "initial_reserve"))) * shares
    at_start = np.where(np.isnan(own_start), np.maximum(p_min, up) + 0 * last, own_start)
    at_stop = np.where(np.isnan(own_stop), np.maximum(p_min_before, down), own_stop)
    yield "ramp up", np.where(starts, 0, reach - last - up)
    yield "ramp down", np.where(stops, 0, last - output - down)
    yield "ramp up", np.where(starts, reach - at_start, 0)
    yield "ramp down", np.where(stops, last + last_held - at_stop, 0)
    yield "ramp up", np.where(starts & shares & ~np.isnan(at_start), reach - p_min - up, 0)
    yield "ramp down", np.where(stops & shares, last - p_min_before - down, 0)
    yield "output at a start", np.where(starts, column(units, "startup_min") - output, 0)
    yield "output before a stop", np.where(stops, column(units, "shutdown_min") - last, 0)
