"""The dynamic program for units, fed from a compiled model and answering in its columns."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gridclear.algorithms.lagrangian import unit_dp as dp
from gridclear.algorithms.lagrangian.jit import compiled
from gridclear.algorithms.lagrangian.reserve_room import rooms
from gridclear.algorithms.lagrangian.variable_index import VariableIndex
from gridclear.model.arrays import periods_since
from gridclear.model.costs import cold_steps
from gridclear.model.units import Fleet
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import FEW_INTEGERS
from gridclear.solve.outcome import infeasible

MANY_UNITS = 200


def is_large(fleet: Fleet) -> bool:
    """Whether it has enough on/off decisions to repay compiling the dynamic program."""
    return fleet.choices > FEW_INTEGERS


def has_many_units(fleet: Fleet) -> bool:
    """Of those with a choice. Their Lagrangian bound is then tight, however few the periods."""
    return bool((fleet.must_be_on < fleet.may_be_on).any(axis=1).sum() >= MANY_UNITS)


class UnitSubproblems:
    """It can plan any unit under only its usual constraints. By default it plans its `units`.

    A `cost` is a net cost for each of the model's columns. That of an extra column must be its own.
    """

    def __init__(self, index: VariableIndex, units: np.ndarray, deadline: Deadline):
        self.index, self.units, fleet = index, units, index.model.fleet
        self._up, self._down, self._offline = rooms(index)
        # Each part of downward reserve adds a kink, where the output above p_min has room for it.
        padded = np.pad(_kinks(index), [(0, 0)] * 3 + [(len(self._down.columns), 0)])
        self._rises, self._kinked = padded[:, :, 1].copy(), padded[:, :, 2].astype(int)
        kinks = padded[:, :, :2].copy()
        kinks[:, :, 1] *= index.matrices.cost[self._kinked]
        periods = _periods(fleet, len(self._up.columns))
        self.data = dp.Units(periods, _traits(fleet), kinks, _cold(index))
        self._rest = fleet.in_periods(fleet.column("min_down")).clip(0, fleet.shape[1]).astype(int)
        self._cost_rows = index.rows[index.cost_rows]
        self._cost_limits = index.matrices.row_upper[index.cost_rows]
        compile_it = is_large(fleet) or len(units) >= MANY_UNITS
        self._run: Callable[..., Any] = compiled(deadline) if compile_it else dp.schedules

    def hold(self, states: np.ndarray) -> None:
        """Keep the fleet to these states from now on, where they are not NaN."""
        fleet, periods = self.index.model.fleet, self.data.periods
        periods[:, :, dp.MUST] = np.fmax(fleet.must_be_on, states)
        periods[:, :, dp.MAY] = np.fmin(fleet.may_be_on, states)

    def plans(
        self, cost: np.ndarray, units: np.ndarray, most_reduced_cost: float = 0.0
    ) -> np.ndarray:
        """The state, output, reserve, ten-minute reserve and reduced cost, by unit and period.

        They are 0 for the other units.
        """
        index, periods = self.index, self.data.periods
        fields = (dp.ON, index.on), (dp.START, index.start), (dp.STOP, index.stop)
        for field, columns in (*fields, (dp.OUTPUT, index.output)):
            periods[:, :, field] = cost[columns]
        if index.merged:  # a limit's dual can change what its overload costs
            self.data.kinks[:, :, 1] = self._rises * cost[self._kinked].clip(0)
        self._up.price(cost, cost[index.reserve])
        periods[:, :, dp.PART :: 2] = self._up.sizes.transpose(1, 2, 0)
        periods[:, :, dp.PART_COST :: 2] = self._up.costs.transpose(1, 2, 0)
        if self._down.columns:
            self._price_downward(cost)
        if self._offline.columns:
            self._price_offline(cost)
        plans = np.zeros((len(periods), 4, periods.shape[1]))
        if not self._run(self.data, units.astype(np.int64), float(most_reduced_cost), plans):
            raise infeasible()
        fast = self._up.shared(plans[:, 2])[0] * (index.fast is not None)
        return np.insert(plans.transpose(1, 0, 2), 3, fast, axis=0)

    def _price_downward(self, cost: np.ndarray) -> None:
        """Downward reserve makes each MW above `p_min` cheaper, until the parts are full."""
        room, periods, floor = self._down, self.data.periods, self.index.model.fleet.p_min
        room.price(cost)
        periods[:, :, dp.OUTPUT] += room.costs[0]
        periods[:, :, dp.ON] -= room.costs[0] * floor
        kinks = floor + room.sizes.cumsum(axis=0), np.diff(room.costs, axis=0, append=0)
        self.data.kinks[..., : len(room.costs)] = np.transpose(kinks, (2, 3, 0, 1))

    def _price_offline(self, cost: np.ndarray) -> None:
        """A unit forgoes its offline reserve revenue while on, and in its minimum down time."""
        room, periods = self._offline, self.data.periods
        room.price(cost)
        earned, first = -(room.sizes * room.costs).sum(axis=0), np.arange(periods.shape[1])
        so_far = np.pad(earned.cumsum(axis=1), ((0, 0), (1, 0)))
        rested = np.minimum(first + self._rest, len(first))
        periods[:, :, dp.ON] += earned
        periods[:, :, dp.STOP] += np.take_along_axis(so_far, rested, 1) - so_far[:, :-1]

    def best(self, cost: np.ndarray, units: np.ndarray | None = None) -> np.ndarray:
        """The units' cheapest schedules, as a vector that is 0 in all other columns."""
        index, x, units = self.index, np.zeros(len(cost)), self.units if units is None else units
        on, x[index.output], x[index.reserve], *_ = self.plans(cost, units)
        change = np.zeros(on.shape)
        change[units] = np.diff(on, prepend=index.model.fleet.was_on)[units]
        x[index.on], x[index.start], x[index.stop] = on, change > 0, change < 0
        self._up.write(x[index.reserve], x)
        if self._down.columns:
            self._down.write(x[index.output] - on * index.model.fleet.p_min, x)
        if self._offline.columns:
            ready = np.zeros(on.shape, bool)
            ready[units] = ((on == 0) & (periods_since(change < 0) >= self._rest))[units]
            self._offline.write(np.where(ready, np.inf, 0), x)
        np.maximum.at(x, index.bounded, self._cost_rows @ x - self._cost_limits)
        return x

    def nearest(self, mixture: np.ndarray, threshold: float, units: np.ndarray) -> np.ndarray:
        """The feasible states that come nearest to a mixture's, rounded up from a threshold."""
        cost, whole = np.zeros(len(self.index.place)), mixture == mixture.round()
        distance = np.where(whole, mixture.shape[1] * (0.5 - mixture), threshold - mixture)
        cost[self.index.on] = 1e9 * distance  # beside which the units' offers are nothing
        return self.plans(cost, units)[0, units]


def _periods(fleet: Fleet, parts: int) -> np.ndarray:
    limits, periods = fleet.ramping, np.zeros((*fleet.shape, dp.PART + 2 * parts))
    fields = {
        dp.P_MIN: fleet.p_min,
        dp.P_MAX: fleet.p_max,
        dp.FIRST_ROOM: limits.first_room,
        dp.LAST_OUTPUT: np.roll(limits.stopping, -1, axis=1),
        dp.LAST_ROOM: np.roll(limits.last_room, -1, axis=1),
        dp.MUST: fleet.must_be_on,
        dp.MAY: fleet.may_be_on,
        dp.OUTAGE_NEXT: np.roll(fleet.out, -1, axis=1),
    }
    for field, values in fields.items():
        periods[:, :, field] = values
    return periods


def _traits(fleet: Fleet) -> np.ndarray:
    limits, known = fleet.ramping, fleet.ramping.known[:, :1]
    low_enough = ~known | (limits.initial <= limits.stopping[:, :1] + dp.ROUNDING)
    fields = {
        dp.UP: limits.up,
        dp.DOWN: limits.down,
        dp.SHARES: limits.shares,
        dp.MIN_UP: fleet.in_periods(fleet.column("min_up")),
        dp.MIN_DOWN: np.clip(fleet.in_periods(fleet.column("min_down")), 1, fleet.shape[1]),
        dp.WAS_ON: fleet.was_on,
        dp.INITIAL: np.where(known, limits.initial, np.nan),
        dp.MAY_STOP_FIRST: low_enough & ~limits.barred[:, :1],
    }
    return np.hstack([fields[field] for field in sorted(fields)], dtype=float)


def _kinks(index: VariableIndex) -> np.ndarray:
    """An extra column is the highest of 0 and some lines in output. Neighbours meet in a kink.

    Each has its output, the rise in slope there, and its column.
    """
    output, slope = index.entries(index.cost_rows, index.output)
    height = index.entries(index.cost_rows, index.on)[1]
    order = np.lexsort((slope, index.bounded))
    order = order[slope[order] > 0]
    extra, slope, height = index.bounded[order], slope[order], height[order]
    follows = np.diff(extra, prepend=-1) == 0
    rise, drop = (each - follows * np.roll(each, 1) for each in (slope, height))
    real = rise > 1e-9
    values = -drop[real] / rise[real], rise[real], extra[real]
    return _by_place(index.place[output[order]][real], values, index.on.shape)


def _cold(index: VariableIndex) -> np.ndarray:
    steps, rows = cold_steps(index.model.fleet), index.named("cold_start")
    if steps is None or not len(rows):
        return np.zeros((*index.on.shape, 3, 0))
    cost = index.matrices.cost[index.entries(rows, index.extra)[0]]
    due = np.broadcast_to(steps.periods, steps.still_warm.shape).ravel()
    place = index.place[index.on[steps.unit]].ravel()
    return _by_place(place, (due, cost, cost * ~steps.still_warm.ravel()), index.on.shape)


def _by_place(place: np.ndarray, values: tuple[np.ndarray, ...], shape: Any) -> np.ndarray:
    """Entries that each belong to a unit and period, side by side and padded with zeros."""
    order = np.argsort(place, kind="stable")
    place = place[order]
    rank = np.arange(len(place)) - np.searchsorted(place, place)
    table = np.zeros((shape[0] * shape[1], len(values), rank.max(initial=-1) + 1))
    table[place, :, rank] = np.column_stack(values)[order]
    return table.reshape(*shape, *table.shape[1:])
