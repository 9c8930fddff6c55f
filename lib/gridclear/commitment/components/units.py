"""A unit's own rows and costs, written once for every model. Arrays are units by periods."""

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.commitment.arrays import previous, trailing_sum
from gridclear.commitment.components.costs import block_costs, startup_steps
from gridclear.commitment.components.ramping import Ramping, ramps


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
        self.ramping = Ramping(self)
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


def daily_energy(fleet: Fleet) -> dict[str, cp.Constraint]:
    """A unit with a `max_daily_energy` produces no more than that in any day."""
    limit = fleet.optional("max_daily_energy")
    limited = np.flatnonzero(limit < np.inf)
    if not len(limited):
        return {}
    hours = pd.get_dummies(fleet.case.days).to_numpy(float) * fleet.case.period_hours
    return {"daily_energy": fleet.output[limited] @ sp.csr_array(hours) <= limit[limited]}
