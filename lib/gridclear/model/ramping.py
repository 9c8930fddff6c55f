"""How fast output can change, and how low it is just after a start and just before a stop."""

import cvxpy as cp
import numpy as np

from gridclear.model.arrays import constraints_where, previous, shifted_sum
from gridclear.model.unit_variables import UnitVariables

# Ceilings follow a start, and lead up to a stop, for at most this many periods.
LONGEST_CLIMB = 6


class Ramping:
    """Each unit's limits in MW: `up` and `down` a period, when `starting`, and before `stopping`.

    At a start or a stop the limit is max(p_min, ramp), or the unit's own `startup_ramp` and
    `shutdown_ramp`. A unit that `shares` its ramp with its reserve, as in PGLib-UC, is also within
    a ramp of p_min then, and `last_room` limits its output and reserve together before a stop.
    """

    def __init__(self, fleet: UnitVariables):
        self.fleet = fleet
        initial = fleet.column("initial_output")
        self.known = np.ones_like(fleet.p_max, dtype=bool)
        self.known[:, :1] = ~np.isnan(initial)
        self.initial = np.nan_to_num(initial)
        self.shares = fleet.column("ramp_limits_reserve") > 0
        self._top = np.maximum(fleet.p_max.max(axis=1, keepdims=True), self.initial)
        self._top -= fleet.floor.min(axis=1, keepdims=True)
        self.up, self.down = (
            np.minimum(fleet.column(name) * fleet.case.period_hours, self._top)
            for name in ("ramp_up", "ramp_down")
        )
        earlier = fleet.column("initial_p_min")
        earlier = np.where(np.isnan(earlier), fleet.p_min[:, :1], earlier)
        floor_before = np.hstack([earlier, fleet.p_min[:, :-1]])
        self.starting, _ = self._switching("startup_ramp", fleet.p_min, self.up)
        self.stopping, self.last_room = (  # an outage stops a unit from any output
            np.where(fleet.out, self._top, room)
            for room in self._switching("shutdown_ramp", floor_before, self.down)
        )
        capped = self.known | ~np.isnan(fleet.column("startup_ramp"))
        self.first_room = np.where(capped, self.starting, np.inf)
        self.shortest_run = np.maximum(fleet.in_periods(fleet.column("min_up")), 1)
        self.shortest_run[fleet.out.any(axis=1)] = 1  # and it can cut any run short
        # The reserve held just before a rolling run's seam can bar a stop just after it.
        held = self.initial + fleet.column("initial_reserve")
        self.barred = self.shares & ~fleet.out & (held > self.last_room + 1e-6)
        self.barred[:, 1:] = False

    def _switching(
        self, name: str, floor: np.ndarray, ramp: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        own = np.minimum(self.fleet.column(name), self._top)
        room = np.where(np.isnan(own), np.maximum(floor, ramp), own)
        return np.where(self.shares, np.minimum(room, floor + ramp), room), room

    def after_start(self, level: np.ndarray, unit: np.ndarray, lag: int) -> np.ndarray:
        """How far short of `level` a unit must fall, `lag` periods after the one of its start."""
        most = np.roll(self.first_room[unit], lag, axis=1) + lag * self.up[unit]
        return np.maximum(level - most, 0)

    def before_stop(self, level: np.ndarray, unit: np.ndarray, lead: int) -> np.ndarray:
        """The same, `lead` periods before its last one online."""
        most = np.roll(self.stopping[unit], -1 - lead, axis=1) + lead * self.down[unit]
        return np.maximum(level - most, 0)

    def in_last_period(self, level: np.ndarray) -> np.ndarray:
        """The same for all units in their last period online, with any reserve that counts."""
        return np.maximum(level - np.roll(self.last_room, -1, axis=1), 0)

    def capacity(self) -> cp.Expression:
        """The most output and reserve together that each unit can give."""
        fleet = self.fleet
        unramped = fleet.reserve_max * ~self.shares
        level, unit = fleet.p_max - unramped, np.arange(len(unramped))
        ramped = self.reachable(level, unit, self.in_last_period(level))
        return ramped + cp.multiply(unramped, fleet.on)

    def reachable(
        self, level: np.ndarray, unit: np.ndarray, last: np.ndarray | None = None
    ) -> cp.Expression:
        """`level` while a unit is on, or the lower ceiling that a start or a stop nearby sets.

        This is the bound of Pan and Guan. It counts only starts and stops so close together that
        no run can hold two of them. If `last` is given, it is the shortfall in the period before a
        stop, and later stops are not counted.
        """
        fleet, run = self.fleet, self.shortest_run[unit]
        stops = {1: self.before_stop(level, unit, 0) if last is None else last}
        for lead in range(1, LONGEST_CLIMB if last is None else 0):
            stops[1 + lead] = self.before_stop(level, unit, lead) * (lead < run - 1)
        leads = np.max([lead * (short > 0) for lead, short in stops.items()], axis=0)
        starts = {
            -lag: self.after_start(level, unit, lag) * ((lag + leads < run) | (lag == 0))
            for lag in range(LONGEST_CLIMB)
        }
        # A unit that can stop one period after it starts suffers only the larger of the two cuts.
        stops[1] = np.where(run == 1, np.maximum(stops[1] - starts[0], 0), stops[1])
        return (
            cp.multiply(level, fleet.on[unit])
            - shifted_sum(fleet.start, unit, starts)
            - shifted_sum(fleet.stop, unit, stops)
        )


def ramps(fleet: UnitVariables, limits: Ramping) -> dict[str, cp.Constraint]:
    """Sioshansi and Tignor (2012), (14). At a start or a stop the limit is max(p_min, ramp).

    The constraints are the tight two-period ones of Damcı-Kurt, Küçükyavuz, Rajan and Atamtürk.
    """
    up, down, initial, shares = limits.up, limits.down, limits.initial, limits.shares
    reach = fleet.output + cp.multiply(shares, fleet.reserve) if shares.any() else fleet.output
    floor, floor_before = fleet.p_min, np.hstack([initial, fleet.p_min[:, :-1]])
    on, was_on = fleet.on, previous(fleet.on, fleet.was_on)
    before = previous(fleet.output, initial)
    most_rise = (
        cp.multiply(limits.starting - floor_before - up, fleet.start)
        + cp.multiply(floor_before + up, on)
        - cp.multiply(floor_before, was_on)
    )
    most_fall = (
        cp.multiply(limits.stopping - floor - down, fleet.stop)
        + cp.multiply(floor + down, was_on)
        - cp.multiply(floor, on)
    )
    # Where a ramp spans the unit's whole range, the ceilings below are all that is left of (14).
    first = np.arange(floor.shape[1]) == 0
    top_before = np.hstack([initial, fleet.p_max[:, :-1]])
    slow_up, slow_down = up < fleet.p_max - floor_before, down < top_before - floor * ~first
    slow_down |= limits.stopping < np.where(
        first, top_before, np.minimum(top_before, limits.last_room)
    )
    return {
        **constraints_where("ramp_up", reach - before <= most_rise, limits.known & slow_up),
        **constraints_where(
            "ramp_down", before - fleet.output <= most_fall, limits.known & slow_down
        ),
        **constraints_where("first_stop", fleet.stop <= 0, limits.barred),
        **_ceilings(fleet, limits, reach),
    }


def switching_floors(fleet: UnitVariables, limits: Ramping) -> dict[str, cp.Constraint]:
    """Output is at least `startup_min` at a start, and `shutdown_min` just before a stop.

    An outage stops a unit from any output.
    """
    first, last = (np.nan_to_num(fleet.column(name)) for name in ("startup_min", "shutdown_min"))
    before = previous(fleet.output, limits.initial)
    return {
        **constraints_where(
            "startup_min",
            cp.multiply(first, fleet.start) <= fleet.output,
            first > np.maximum(fleet.p_min, 0),
        ),
        **constraints_where(
            "shutdown_min",
            cp.multiply(last, fleet.stop) <= before,
            (last > 0) & limits.known & ~fleet.out,
        ),
    }


def _ceilings(
    fleet: UnitVariables, limits: Ramping, reach: cp.Expression
) -> dict[str, cp.Constraint]:
    """Output climbs from a start, and comes down to a stop."""
    top, unit = fleet.p_max, np.arange(len(fleet.p_max))
    after = limits.after_start(top, unit, 0)
    last = limits.in_last_period(top)
    brief = limits.shortest_run == 1
    climbing = (limits.after_start(top, unit, 1) > 0) & (limits.shortest_run > 2)
    descending = (limits.before_stop(top, unit, 1) > 0) & (limits.shortest_run > 2)
    room_to_stop = cp.multiply(top, fleet.on) - shifted_sum(fleet.stop, unit, {1: last})
    return {
        **constraints_where(
            "ramp_ceiling",
            reach <= limits.reachable(top, unit, last),
            (after + last > 0) | climbing,
        ),
        **constraints_where(
            "stop_ceiling", reach <= room_to_stop, brief & (after > 0) & (last > 0)
        ),
        **constraints_where("descent", fleet.output <= limits.reachable(top, unit), descending),
    }
