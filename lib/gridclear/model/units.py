"""A unit's own constraints and costs, written once for every model. Arrays are units by periods.

Equations are numbered as in Sioshansi and Tignor (2012).
"""

from copy import copy

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.model.arrays import periods_since, previous, trailing_sum
from gridclear.model.component import Before
from gridclear.model.costs import block_costs, quadratic_costs, startup_steps
from gridclear.model.ramping import Ramping, ramps, switching_floors
from gridclear.model.unit_variables import UnitVariables


class Fleet(UnitVariables):
    """The variables, constraints and `cost` of every unit, with no market around them.

    `on` is binary. (17) to (19) then force `start` and `stop` to 0 or 1, so they are declared
    continuous, which solves faster. `output` and `reserve` are in MW. `constraints` are by name,
    and `cost` is by unit and period. Pick from a variable by position, as in `on[0, 1]`, or by
    name and period, as in `on["coal", 2]`. A quadratic cost is cvxpy's `square`. In a `linear`
    fleet it is approximated by tangents, which only `gridclear.solve` makes exact, with any linear
    solver.
    """

    def __init__(self, case: CommitmentCase, *, holds_reserve: bool = False, linear: bool = False):
        super().__init__(case, holds_reserve)
        case = self.case
        self.must_be_on, self.may_be_on, self.kept_on = forced_states(self)
        self.most = self.p_max * self.may_be_on
        self.ramping = Ramping(self)
        energy_cost, blocks = block_costs(self, self.ramping)
        if case.units["quadratic_cost"].any():
            squares, tangents = quadratic_costs(self, linear)
            energy_cost, blocks = energy_cost + squares, blocks | tangents
        cold_cost, cold_starts = startup_steps(self)
        self.cost = (
            self.per_period(energy_cost)
            + self.per_period(cp.multiply(self.hourly("no_load_cost"), self.on))
            + self.per_period(cp.multiply(self.column("reserve_cost"), self.reserve))
            + cp.multiply(self.hourly("startup_cost"), self.start)
            + cp.multiply(self.hourly("shutdown_cost"), self.stop)
            + cold_cost
        )
        self.constraints = {
            **output_limits(self),
            **ramps(self, self.ramping),
            **switching_floors(self, self.ramping),
            **transitions(self),
            **minimum_times(self),
            **blocks,
            **cold_starts,
            **daily_energy(self),
            "must_run": self.on >= self.must_be_on,
            "must_rest": self.on <= self.may_be_on,
        }

    @property
    def choices(self) -> int:
        """The number of on/off decisions that are not forced."""
        return int((self.must_be_on < self.may_be_on).sum())

    def freeing(self, states: np.ndarray) -> "Fleet":
        """The same fleet, free to switch off in some periods in which it is `kept_on`."""
        freed = copy(self)
        freed.must_be_on, freed.kept_on = self.must_be_on * ~states, self.kept_on & ~states
        freed.constraints = self.constraints | {"must_run": self.on >= freed.must_be_on}
        return freed

    @classmethod
    def resume(cls, window: CommitmentCase, before: Before | None) -> CommitmentCase:
        if before is None:
            return window
        units = window.units.assign(**state_after(before))
        # Off on outage, and not yet free to start: only a unit that must run needs to know.
        off_since = before.schedule.on.iloc[::-1].cummax().iloc[::-1].to_numpy().T == 0
        earlier = UnitVariables(before.case, False)
        out = (earlier.out[:, : off_since.shape[1]] & off_since).any(axis=1)
        out |= off_since[:, 0] & (earlier.column("initial_outage")[:, 0] > 0)
        out &= (-units["initial_hours"] < units["min_down"]) & window.hourly("must_run").any()
        return derive(window, units=units.assign(initial_outage=out))

    def scaled_down(self, room: float) -> list[cp.Constraint]:
        amounts = [self.output, self.reserve] + [-self.output] * bool(self.draws.any())
        return [
            *(each <= each.value.round() for each in (self.on, self.start)),
            *(x <= cp.multiply(np.maximum(x.value, 0), self.on) + room for x in amounts),
        ]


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
    up = np.minimum(up, periods_since(fleet.out))  # an outage ends a run
    return {
        "minimum_down_time": trailing_sum(fleet.stop, down) <= 1 - fleet.on,
        "minimum_up_time": trailing_sum(fleet.start, up) <= fleet.on,
    }


def forced_states(fleet: UnitVariables) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """(20), and minimum times left over from before: where a unit must be on, and may be.

    A unit that loses nothing by being on is kept on, so that prices do not turn on an arbitrary
    choice to switch it off; the third array flags those states. An outage overrides all of these,
    and a unit that it stops need not run again until its minimum down time is over.
    """
    position = np.arange(fleet.p_max.shape[1])
    spent = np.nan_to_num(abs(fleet.column("initial_hours")), nan=np.inf)
    needed = np.where(fleet.was_on, fleet.column("min_up"), fleet.column("min_down"))
    held = position < fleet.in_periods(needed - spent)
    may = ~(held & ~fleet.was_on) & (fleet.p_min <= fleet.p_max) & ~fleet.out
    costless = (
        (fleet.p_min.max(axis=1, keepdims=True) == 0)
        & (fleet.hourly("no_load_cost") == 0).all(axis=1, keepdims=True)
        & (fleet.hourly("startup_cost") == 0).all(axis=1, keepdims=True)
        & np.isnan(fleet.column("startup_ramp"))
        & np.isnan(fleet.column("shutdown_ramp"))
        & ~(fleet.column("startup_min") > 0)
    )
    if (steps := fleet.case.startup_costs) is not None:
        costless &= ~fleet.case.units.index.isin(steps["unit"])[:, None]
    free = ~resting(fleet, held)
    still_on = held & fleet.was_on & np.isinf(periods_since(fleet.out))
    required = ((fleet.case.hourly("must_run").to_numpy().T > 0) & free) | still_on
    kept_on = costless & may & free & ~required
    return (required | kept_on).astype(float), may.astype(float), kept_on


def resting(fleet: UnitVariables, held: np.ndarray) -> np.ndarray:
    """The periods of each outage, and of the minimum down time that runs from its beginning."""
    was_out = ~fleet.was_on & (fleet.out[:, :1] | (fleet.column("initial_outage") > 0))
    begins = fleet.out & ~np.hstack([was_out, fleet.out[:, :-1]])
    recent = periods_since(begins) < fleet.in_periods(fleet.column("min_down"))
    return fleet.out | recent | (was_out & held)


def daily_limits(fleet: UnitVariables) -> np.ndarray:
    """By unit and day, the least `max_daily_energy` of the day's periods."""
    return fleet.case.hourly("max_daily_energy").groupby(fleet.case.days).min().to_numpy().T


def daily_energy(fleet: Fleet) -> dict[str, cp.Constraint]:
    """A unit with a `max_daily_energy` produces no more than that in any day."""
    limited = np.flatnonzero((fleet.hourly("max_daily_energy") < np.inf).any(axis=1))
    if not len(limited):
        return {}
    hours = pd.get_dummies(fleet.case.days).to_numpy(float) * fleet.case.period_hours
    limit = daily_limits(fleet)[limited]
    limit = np.where(np.isinf(limit), fleet.p_max[limited] @ hours + 1, limit)  # out of reach
    return {"daily_energy": fleet.output[limited] @ sp.csr_array(hours) <= limit}


def state_after(before: Before) -> pd.DataFrame:
    """The initial-state columns of `units` for the period after a schedule ends."""
    case, schedule = before
    on = schedule.on.to_numpy()
    sign = np.where(on[-1] > 0, 1, -1)
    unchanged = np.cumprod(on[::-1] == on[-1], axis=0).sum(axis=0)
    # A blank means off for longer than any minimum time.
    earlier = case.units["initial_hours"].fillna(-np.inf).to_numpy()
    carried = np.where((unchanged == len(on)) & (np.sign(earlier) == sign), earlier, 0)
    hours = sign * unchanged * case.period_hours + carried
    state = pd.DataFrame(
        {
            "initial_hours": np.where(np.isinf(hours), np.nan, hours),
            "initial_output": schedule.output.iloc[-1].clip(lower=0) * on[-1],
            "initial_p_min": case.hourly("p_min").iloc[len(on) - 1].clip(lower=0),
        }
    )
    shares = case.units["ramp_limits_reserve"].any()
    state["initial_reserve"] = schedule.reserve.iloc[-1] if shares else np.nan
    return state
