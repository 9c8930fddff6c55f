"""A unit's own rows and costs, written once for every model. Arrays are units by periods."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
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
        self.cost = (
            case.period_hours * energy_cost
            + case.period_hours * cp.multiply(self.column("no_load_cost"), self.on)
            + case.period_hours * cp.multiply(self.column("reserve_cost"), self.reserve)
            + cp.multiply(self.column("startup_cost"), self.start)
            + cp.multiply(self.column("shutdown_cost"), self.stop)
        )
        self.constraints: dict[str, cp.Constraint] = {
            **output_limits(self),
            **ramps(self),
            **transitions(self),
            **minimum_times(self),
            **blocks,
            "must_run": self.on >= self.must_be_on,
            "must_rest": self.on <= self.may_be_on,
        }

    def column(self, name: str) -> np.ndarray:
        """A column of the units table, shaped to broadcast over periods."""
        return self.case.units[name].to_numpy(float)[:, None]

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
        & (fleet.column("no_load_cost") == 0)
        & (fleet.column("startup_cost") == 0)
    )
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
    earlier = fleet.case.units.reindex(columns=["initial_p_min"]).to_numpy(float)
    earlier = np.where(np.isnan(earlier), fleet.p_min[:, :1], earlier)
    starting = np.maximum(fleet.p_min, up)
    stopping = np.maximum(np.hstack([earlier, fleet.p_min[:, :-1]]), down)
    floor, floor_before = fleet.p_min, np.hstack([initial, fleet.p_min[:, :-1]])
    on, was_on = fleet.on, previous(fleet.on, fleet.was_on)
    rise = fleet.output - previous(fleet.output, initial)
    most_rise = _weighted(
        (starting - floor_before - up, floor_before + up, -floor_before), (fleet.start, on, was_on)
    )
    most_fall = _weighted((stopping - floor - down, floor + down, -floor), (fleet.stop, was_on, on))
    # Where a ramp spans the unit's whole range, the ceilings below are all that is left of (14).
    first = np.arange(known.shape[1]) == 0
    top_before = np.hstack([initial, fleet.p_max[:, :-1]])
    rows = {
        **rows_where("ramp_up", rise <= most_rise, known & (up < fleet.p_max - floor_before)),
        **rows_where("ramp_down", -rise <= most_fall, known & (down < top_before - floor * ~first)),
    }
    return rows | _ceilings(fleet, np.where(known, starting, np.inf), stopping)


def _ceilings(fleet: Fleet, starting: np.ndarray, stopping: np.ndarray) -> dict[str, cp.Constraint]:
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
        **rows_where("ramp_ceiling", fleet.output <= room, after + both > 0),
        **rows_where("stop_ceiling", fleet.output <= room_to_stop, both < before),
    }


def rows_where(name: str, rows: cp.Constraint, needed: np.ndarray) -> dict[str, cp.Constraint]:
    """Only the `needed` rows of an inequality. The others are implied, and would slow a solver."""
    return {name: rows.expr[needed] <= 0} if needed.any() else {}


def _weighted(weights: Sequence[np.ndarray], terms: Sequence[cp.Expression]) -> cp.Expression:
    return sum(cp.multiply(weight, term) for weight, term in zip(weights, terms, strict=True))


def block_costs(fleet: Fleet) -> tuple[cp.Expression, dict[str, cp.Constraint]]:
    """Energy cost per hour: the first block's price, plus each rise on the output above it."""
    names, blocks = fleet.case.units.index, fleet.case.blocks
    by_unit = blocks.groupby("unit")["price"]
    cost = cp.multiply(by_unit.first()[names].to_numpy()[:, None], fleet.output)
    rises = blocks.assign(rise=by_unit.diff()).query("rise > 0")
    if rises.empty:
        return cost, {}
    unit = names.get_indexer(rises["unit"])
    above = cp.Variable((len(rises), fleet.output.shape[1]), nonneg=True, name="above")
    begins = cp.multiply(rises["begins"].to_numpy()[:, None], fleet.on[unit])
    charge = sp.csr_array((rises["rise"], (unit, range(len(unit)))), (len(names), len(unit)))
    return cost + charge @ above, {"offer_blocks": above >= fleet.output[unit] - begins}
