"""A unit's own rows and costs, written once for every model. Arrays are units by periods."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.commitment_case import CommitmentCase


class Fleet:
    """The variables, rows and `cost` of every unit, with no market around them.

    `on` is binary. (17) to (19) then force `start` and `stop` to 0 or 1, so they are declared
    continuous, which solves faster. `output` and `reserve` are in MW. `constraints` maps names
    to rows, and `cost` is by unit and period.
    """

    def __init__(self, case: CommitmentCase, *, holds_reserve: bool = False):
        self.case = case
        self.p_min: np.ndarray = case.hourly("p_min").to_numpy().T
        self.p_max: np.ndarray = case.hourly("p_max").to_numpy().T
        self.was_on = self.column("initial_hours") > 0
        shape = self.p_max.shape
        self.on = cp.Variable(shape, boolean=True, name="on")
        self.start = cp.Variable(shape, bounds=[0, 1], name="start")
        self.stop = cp.Variable(shape, bounds=[0, 1], name="stop")
        self.output = cp.Variable(shape, bounds=[0, self.p_max], name="output")
        self.reserve_max = np.minimum(self.column("reserve_max"), self.p_max) * holds_reserve
        self.reserve = cp.Variable(shape, bounds=[0, self.reserve_max], name="reserve")
        self.must_be_on, self.may_be_on = forced_states(self)
        energy_cost, blocks = block_costs(self)
        cold_cost, cold_starts = startup_steps(self)
        self.cost = (
            case.period_hours * energy_cost
            + case.period_hours * cp.multiply(self.hourly("no_load_cost"), self.on)
            + case.period_hours * cp.multiply(self.column("reserve_cost"), self.reserve)
            + cp.multiply(self.hourly("startup_cost"), self.start)
            + cp.multiply(self.hourly("shutdown_cost"), self.stop)
            + cold_cost
        )
        self.constraints: dict[str, cp.Constraint] = {
            **output_limits(self),
            **ramps(self),
            **transitions(self),
            **minimum_times(self),
            **blocks,
            **cold_starts,
            **daily_energy(self),
            "must_run": self.on >= self.must_be_on,
            "must_rest": self.on <= self.may_be_on,
        }

    def column(self, name: str) -> np.ndarray:
        """A column of the units table, shaped to broadcast over periods."""
        return self.case.units[name].to_numpy(float)[:, None]

    def optional(self, name: str) -> np.ndarray:
        """The same for a column that the case may lack. Blanks are NaN."""
        return self.case.units.reindex(columns=[name]).to_numpy(float)

    def hourly(self, name: str) -> np.ndarray:
        """The same for a column that availability may vary by period."""
        varies = name in self.case.availability
        return self.case.hourly(name).to_numpy().T if varies else self.column(name)

    def in_periods(self, hours: np.ndarray) -> np.ndarray:
        return np.ceil(hours / self.case.period_hours - 1e-9)


def previous(values: cp.Expression, initial: np.ndarray) -> cp.Expression:
    """Each period's value in the period before, which for the first is `initial`."""
    count = values.shape[1]
    return values @ sp.eye_array(count, k=1) + initial * np.eye(1, count)


def trailing_sum(values: cp.Expression, lengths: np.ndarray) -> cp.Expression:
    """The sum over each unit's last `lengths` periods, the current one included."""
    count = values.shape[1]
    spans = np.clip(lengths.ravel(), 1, count).astype(int)
    bands = {
        span: sp.csr_array(np.tri(count) - np.tri(count, k=-span)) for span in np.unique(spans)
    }
    matrix = sp.block_diag([bands[span] for span in spans], format="csr")
    return cp.reshape(matrix @ cp.vec(values, order="C"), values.shape, order="C")


def output_limits(fleet: Fleet) -> dict[str, cp.Constraint]:
    """(12), (13): an online unit runs within its limits, and leaves room for its reserve."""
    return {
        "minimum_output": fleet.output >= cp.multiply(fleet.p_min, fleet.on),
        "maximum_output": fleet.output + fleet.reserve <= cp.multiply(fleet.p_max, fleet.on),
    }


def transitions(fleet: Fleet) -> dict[str, cp.Constraint]:
    """(17): every change of state is a start or a stop."""
    return {"transition": fleet.on - previous(fleet.on, fleet.was_on) == fleet.start - fleet.stop}


def minimum_times(fleet: Fleet) -> dict[str, cp.Constraint]:
    """(18), (19): a unit that has just stopped is still off, and one just started is still on."""
    up, down = (fleet.in_periods(fleet.column(name)) for name in ("min_up", "min_down"))
    return {
        "minimum_down_time": trailing_sum(fleet.stop, down) <= 1 - fleet.on,
        "minimum_up_time": trailing_sum(fleet.start, up) <= fleet.on,
    }


def forced_states(fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    """(20), and minimum times left over from before: where a unit must be on, and may be.

    A unit that loses nothing by being on is kept on, so that prices do not turn on an
    arbitrary choice to switch it off.
    """
    position = np.arange(fleet.p_max.shape[1])
    spent = np.nan_to_num(abs(fleet.column("initial_hours")), nan=np.inf)
    needed = np.where(fleet.was_on, fleet.column("min_up"), fleet.column("min_down"))
    held = position < fleet.in_periods(needed - spent)
    may = ~(held & ~fleet.was_on) & (fleet.p_min <= fleet.p_max)
    costless = (
        (fleet.p_min.max(axis=1, keepdims=True) == 0)
        & (fleet.hourly("no_load_cost") == 0).all(axis=1, keepdims=True)
        & (fleet.hourly("startup_cost") == 0).all(axis=1, keepdims=True)
        & np.isnan(fleet.optional("startup_ramp"))
        & np.isnan(fleet.optional("shutdown_ramp"))
    )
    if (steps := fleet.case.startup_costs) is not None:
        costless &= ~fleet.case.units.index.isin(steps["unit"])[:, None]
    must = (fleet.case.hourly("must_run").to_numpy().T > 0) | (held & fleet.was_on)
    return (must | (costless & may)).astype(float), may.astype(float)


def ramps(fleet: Fleet) -> dict[str, cp.Constraint]:
    """(14), with room to start and stop: in those periods the limit is max(p_min, ramp).

    The rows are the tight two-period ones of Damcı-Kurt, Küçükyavuz, Rajan and Atamtürk.
    """
    initial = fleet.column("initial_output")
    known = np.ones_like(fleet.p_max, dtype=bool)
    known[:, :1] = ~np.isnan(initial)
    initial = np.nan_to_num(initial)
    ceiling = np.maximum(fleet.p_max.max(axis=1, keepdims=True), initial)
    up, down = (
        np.minimum(fleet.column(name) * fleet.case.period_hours, ceiling)
        for name in ("ramp_up", "ramp_down")
    )
    starting, stopping, last_room = _switching_limits(fleet, up, down, ceiling)
    shares = fleet.optional("ramp_limits_reserve") > 0
    reach = fleet.output + cp.multiply(shares, fleet.reserve) if shares.any() else fleet.output
    floor, floor_before = fleet.p_min, np.hstack([initial, fleet.p_min[:, :-1]])
    on, was_on = fleet.on, previous(fleet.on, fleet.was_on)
    before = previous(fleet.output, initial)
    most_rise = _weighted(
        (starting - floor_before - up, floor_before + up, -floor_before), (fleet.start, on, was_on)
    )
    most_fall = _weighted((stopping - floor - down, floor + down, -floor), (fleet.stop, was_on, on))
    # Where a ramp spans the unit's whole range, the ceilings below are all that is left of (14).
    first = np.arange(known.shape[1]) == 0
    top_before = np.hstack([initial, fleet.p_max[:, :-1]])
    slow_up, slow_down = up < fleet.p_max - floor_before, down < top_before - floor * ~first
    slow_down |= stopping < np.where(first, top_before, np.minimum(top_before, last_room))
    # The reserve held just before a rolling run's seam can bar a stop just after it.
    barred = first & shares & (initial + fleet.optional("initial_reserve") > last_room + 1e-6)
    rows = {
        **rows_where("ramp_up", reach - before <= most_rise, known & slow_up),
        **rows_where("ramp_down", before - fleet.output <= most_fall, known & slow_down),
        **rows_where("first_stop", fleet.stop <= 0, barred),
    }
    capped = known | ~np.isnan(fleet.optional("startup_ramp"))
    return rows | _ceilings(fleet, reach, np.where(capped, starting, np.inf), last_room)


def _switching_limits(
    fleet: Fleet, up: np.ndarray, down: np.ndarray, ceiling: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The most output at a start, and before a stop without and with any reserve that counts.

    A unit's own `startup_ramp` and `shutdown_ramp` replace max(p_min, ramp). With
    `ramp_limits_reserve`, as in PGLib-UC, output is also within a ramp of p_min.
    """
    earlier = fleet.optional("initial_p_min")
    earlier = np.where(np.isnan(earlier), fleet.p_min[:, :1], earlier)
    shares = fleet.optional("ramp_limits_reserve") > 0
    limits = []
    for name, floor, ramp in (
        ("startup_ramp", fleet.p_min, up),
        ("shutdown_ramp", np.hstack([earlier, fleet.p_min[:, :-1]]), down),
    ):
        own = np.minimum(fleet.optional(name), ceiling)
        room = np.where(np.isnan(own), np.maximum(floor, ramp), own)
        limits.append(np.where(shares, np.minimum(room, floor + ramp), room))
    return limits[0], limits[1], room


def _ceilings(
    fleet: Fleet, reach: cp.Expression, starting: np.ndarray, stopping: np.ndarray
) -> dict[str, cp.Constraint]:
    """Output is low in the period of a start, and in the period before a stop."""
    next_stop = fleet.stop @ sp.eye_array(fleet.p_max.shape[1], k=-1)
    after = np.maximum(fleet.p_max - starting, 0)
    before = np.maximum(fleet.p_max - np.roll(stopping, -1, axis=1), 0)
    # A unit that can stop one period after it starts suffers only the larger of the two cuts.
    brief = fleet.in_periods(fleet.column("min_up")) <= 1
    both = np.where(brief, np.maximum(before - after, 0), before)
    room = _weighted((fleet.p_max, -after, -both), (fleet.on, fleet.start, next_stop))
    room_to_stop = _weighted((fleet.p_max, -before), (fleet.on, next_stop))
    return {
        **rows_where("ramp_ceiling", reach <= room, after + both > 0),
        **rows_where("stop_ceiling", reach <= room_to_stop, both < before),
    }


def rows_where(name: str, rows: cp.Constraint, needed: np.ndarray) -> dict[str, cp.Constraint]:
    """Only the `needed` rows of an inequality. The others are implied, and would slow a solver."""
    return {name: rows.expr[needed] <= 0} if needed.any() else {}


def _weighted(weights: Sequence[np.ndarray], terms: Sequence[cp.Expression]) -> cp.Expression:
    return sum(cp.multiply(weight, term) for weight, term in zip(weights, terms, strict=True))


def block_costs(fleet: Fleet) -> tuple[cp.Expression, dict[str, cp.Constraint]]:
    """Energy cost per hour: the first block's price, plus each rise on the output above it."""
    names, (begins, prices) = fleet.case.units.index, fleet.case.hourly_blocks
    unit, price = names.get_indexer(prices.columns.get_level_values("unit")), prices.to_numpy().T
    order = np.argsort(unit, kind="stable")
    steps = np.zeros_like(price)
    steps[order] = np.diff(price[order], axis=0, prepend=0)
    first = prices.columns.get_level_values("block") == 0
    cost = cp.multiply(price[first][np.argsort(unit[first])], fleet.output)
    rising = ~first & (steps > 0).any(axis=1)
    if not rising.any():
        return cost, {}
    unit = unit[rising]
    above = cp.Variable((len(unit), fleet.output.shape[1]), nonneg=True, name="above")
    threshold = cp.multiply(begins.to_numpy().T[rising], fleet.on[unit])
    cost += _by_unit(fleet, unit) @ cp.multiply(steps[rising], above)
    return cost, {"offer_blocks": above >= fleet.output[unit] - threshold}


def _by_unit(fleet: Fleet, unit: np.ndarray) -> sp.csr_array:
    """The matrix that adds up rows, each of which belongs to the unit at that position."""
    shape = (fleet.on.shape[0], len(unit))
    return sp.csr_array((np.ones(len(unit)), (unit, np.arange(len(unit)))), shape)


def startup_steps(fleet: Fleet) -> tuple[cp.Expression | float, dict[str, cp.Constraint]]:
    """Start-up cost by time offline: a start pays each step up, unless it follows a recent stop."""
    names, steps = fleet.case.units.index, fleet.case.startup_costs
    if steps is None or (steps := steps[steps["unit"].isin(names)]).empty:
        return 0.0, {}
    unit, hours = names.get_indexer(steps["unit"]), steps[["hours_off"]].to_numpy()
    below = steps.groupby("unit")["cost"].shift(fill_value=0).to_numpy()[:, None]
    hot = fleet.hourly("startup_cost")[unit]
    rise = np.maximum(steps[["cost"]].to_numpy(), hot) - np.maximum(below, hot)
    stop, position = fleet.stop[unit], np.arange(fleet.on.shape[1])
    recent = trailing_sum(stop, fleet.in_periods(hours)) - stop
    spent = np.nan_to_num(-fleet.column("initial_hours"), nan=np.inf)[unit]
    still_warm = ~fleet.was_on[unit] & (position < fleet.in_periods(hours - spent))
    cold = cp.Variable(stop.shape, bounds=[0, 1], name="cold")
    rows = {"cold_start": cold >= fleet.start[unit] - recent - still_warm}
    return _by_unit(fleet, unit) @ cp.multiply(rise, cold), rows


def daily_energy(fleet: Fleet) -> dict[str, cp.Constraint]:
    """A unit with a `max_daily_energy` produces no more than that in any day."""
    limit = fleet.optional("max_daily_energy")
    limited = np.flatnonzero(limit < np.inf)
    if not len(limited):
        return {}
    hours = pd.get_dummies(fleet.case.days).to_numpy(float) * fleet.case.period_hours
    return {"daily_energy": fleet.output[limited] @ sp.csr_array(hours) <= limit[limited]}
