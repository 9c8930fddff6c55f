"""What real time keeps of the day-ahead commitment, and the outputs that let units keep to it.

A dispatch sees only a few periods ahead, so all that lies further off reaches it as bounds. Arrays
are units by periods.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.tables.notes import listing
from gridclear.model.arrays import periods_since
from gridclear.model.ramping import Ramping
from gridclear.model.unit_variables import UnitVariables
from gridclear.model.units import forced_states

QUICK_HOURS = 1
SLACK = 1e-7  # MW
RAMPS = dict.fromkeys(("ramp_up", "ramp_down"), np.inf)
RAMPS |= dict.fromkeys(("startup_ramp", "shutdown_ramp", "startup_min", "shutdown_min"), np.nan)


class Course(NamedTuple):
    """Where units `must` and `may` be on, and the `low` and `high` outputs of those that are."""

    case: CommitmentCase
    must: np.ndarray
    may: np.ndarray
    low: np.ndarray
    high: np.ndarray
    notes: list[str]


def is_quick(units: pd.DataFrame) -> np.ndarray:
    usual = units[["min_up", "min_down"]].max(axis=1) <= QUICK_HOURS
    return np.where(units["quick_start"].isna(), usual, units["quick_start"]).astype(bool)


def course_of(case: CommitmentCase, committed: np.ndarray, day_ahead: CommitmentCase) -> Course:
    """A slow unit is on when it was `committed`, as far as outages allow. A quick one may start.

    A unit whose ramps cannot follow its actual limits is freed of them, with a note.
    """
    units = UnitVariables(case, False)
    required, able, kept_on = (each > 0 for each in forced_states(units))
    must = _followed(units, (committed | (required & ~kept_on)) & able, able)
    may = np.where(is_quick(case.units)[:, None], able & ~_resting(units, must, able), must)
    table, hourly = case.units, dict(case.availability)
    hourly["must_run"] = case.stated("must_run") * must.T
    if case.period_hours < day_ahead.period_hours:  # a stop was planned from the longer ramp
        limit = Ramping(UnitVariables(day_ahead, False)).stopping
        stops = np.diff(must.astype(int), prepend=units.was_on) < 0
        limit = np.where(
            stops & ~units.out, limit.repeat(must.shape[1] // limit.shape[1], 1), np.nan
        )
        table = table.assign(
            shutdown_ramp=np.fmax(table["shutdown_ramp"], np.fmax.reduce(limit, 1))
        )
    freed = np.zeros(len(table), bool)
    for relief in ({"initial_output": np.nan}, RAMPS, {}):
        case = derive(case, units=table, availability=hourly)
        low, high, stuck = _output_range(UnitVariables(case, False), must, may)
        if not stuck.any():
            break
        freed |= stuck
        table = table.assign(**{name: table[name].mask(stuck, to) for name, to in relief.items()})
    note = f"Limits changed faster than these units can ramp: {listing(table.index[freed])}."
    return Course(case, must, may, low, high, [note] * bool(freed.any()))


def _followed(units: UnitVariables, wanted: np.ndarray, able: np.ndarray) -> np.ndarray:
    """The states that are `wanted`, but for the minimum times that follow an outage."""
    run, rest = (units.column(name)[:, 0] - 1e-9 for name in ("min_up", "min_down"))
    step, on = units.case.period_hours, np.zeros(wanted.shape, bool)
    needed_in = periods_since(wanted[:, ::-1])[:, ::-1] * step
    state, spent = (
        units.was_on[:, 0],
        np.nan_to_num(abs(units.column("initial_hours")[:, 0]), nan=np.inf),
    )
    for t in range(wanted.shape[1]):
        free = wanted[:, t] | (state & (needed_in[:, t] < rest))
        on[:, t] = np.where(spent < np.where(state, run, rest), state, free) & able[:, t]
        state, spent = on[:, t], np.where(on[:, t] == state, spent, 0) + step
    return on


def _resting(units: UnitVariables, must: np.ndarray, able: np.ndarray) -> np.ndarray:
    """The minimum down time before a unit is needed, if an outage will stop it before then."""
    needed_in, out_in = (periods_since(each[:, ::-1])[:, ::-1] for each in (must, ~able))
    rest = np.ceil(units.column("min_down") / units.case.period_hours - 1e-9)
    return np.asarray((out_in < needed_in) & (needed_in <= rest))


def _output_range(
    units: UnitVariables, must: np.ndarray, may: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The outputs from which each later limit can be reached, and the units that have none."""
    ramps = Ramping(units)
    up, down = ramps.up[:, 0], ramps.down[:, 0]
    first, last = (np.nan_to_num(units.column(name)) for name in ("startup_min", "shutdown_min"))
    last = np.where(~may & ~units.out & (last > 0), last, -np.inf)
    low = np.hstack([np.full((len(up), 1), -np.inf), np.where(must, units.p_min, units.floor)])
    high = np.hstack([np.full((len(up), 1), np.inf), np.maximum(units.p_max, units.floor)])
    for t in reversed(range(must.shape[1])):  # column t is the period before t
        rising = np.where(must[:, t], low[:, t + 1] - up, last[:, t])
        falling = np.where(may[:, t], high[:, t + 1] + down, ramps.stopping[:, t])
        low[:, t] = np.where(must[:, t - 1] | (t == 0), np.maximum(low[:, t], rising), low[:, t])
        high[:, t] = np.minimum(high[:, t], falling)
    outside = np.maximum(low[:, :1] - ramps.initial, ramps.initial - high[:, :1]) > SLACK
    low, high = low[:, 1:], high[:, 1:]
    starts = must & ~np.hstack([units.was_on, must[:, :-1]])
    stuck = must & (low > high + SLACK)
    stuck |= starts & (np.maximum(low, first) > np.minimum(high, ramps.first_room) + SLACK)
    stuck[:, :1] |= outside & units.was_on & ramps.known[:, :1]
    return np.minimum(low, high), high, np.asarray(stuck.any(axis=1))


def level_range(case: CommitmentCase) -> tuple[np.ndarray, np.ndarray]:
    """By store and period, the levels from which each later limit on the level can be reached."""
    assert case.storage is not None

    def column(name: str) -> np.ndarray:
        values = case.by_name_and_period("storage", name)
        return np.broadcast_to(values, (len(values), len(case.periods))).copy()

    hours = column("hours") if "hours" in case.storage else case.period_hours
    kept = np.maximum((1 - column("standing_loss")) ** hours, 1e-9)
    rise = hours * (column("charge_efficiency") * column("charge_max") + column("inflow"))
    fall = hours * column("p_max") / column("discharge_efficiency")
    low, high = column("energy_min"), column("energy_max")
    for t in reversed(range(1, len(case.periods))):
        low[:, t - 1] = np.maximum(low[:, t - 1], (low[:, t] - rise[:, t]) / kept[:, t])
        high[:, t - 1] = np.minimum(high[:, t - 1], (high[:, t] + fall[:, t]) / kept[:, t])
    return np.minimum(low, high), high
