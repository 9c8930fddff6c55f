"""A day of real time: one model, compiled once, and solved for each period with its look-ahead."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.tables.notes import listing
from gridclear.checks.commitment import check_schedule
from gridclear.checks.ledger import raise_faults
from gridclear.commitment.solution import component_faults, read_prices, read_schedule
from gridclear.errors import InfeasibleError
from gridclear.model.commitment import CommitmentModel
from gridclear.model.component import flat
from gridclear.model.storage import Storage
from gridclear.real_time.actual_case import actual_case
from gridclear.real_time.commitment import Course, course_of, is_quick, level_range
from gridclear.real_time.outlook import Outlook
from gridclear.real_time.plan import joined, planned
from gridclear.real_time.program import Program
from gridclear.real_time.record import Record
from gridclear.real_time.rules import RealTime
from gridclear.results.prices import Prices
from gridclear.results.schedule import Schedule
from gridclear.solve import Options
from gridclear.solve.duals import dual_weights
from gridclear.solve.matrix import Matrices
from gridclear.solve.windows import UNKNOWN, Windows, softened, spread_periods

Build = Callable[[CommitmentCase], CommitmentModel]
LATER = 1 - 1e-8  # of equal costs, load that might be shed later goes before load that is now
LAST_RESORT = 10  # times the price of shedding, at which a user's constraint gives way


class Dispatched(NamedTuple):
    """A day as it was run. The schedule's `positions` are those beyond the day-ahead ones."""

    schedule: Schedule
    prices: Prices
    notes: list[str]


class Auctions(NamedTuple):
    """The day-ahead `schedules` of today and of any tomorrow, and their `highest` price."""

    schedules: list[Schedule]
    highest: float


def dispatch_day(
    window: CommitmentCase, auctions: Auctions, build: Build, rules: RealTime, options: Options
) -> Dispatched:
    """Dispatch the window's first day, which has actuals. It ends where the auctions do."""
    case, count = rules.priced(actual_case(window)), len(window.actual_periods)  # type: ignore[arg-type]
    if not rules.quick_starts:
        case = derive(case, units=case.units.assign(quick_start=False))
    committed = joined(
        auctions.schedules, lambda day: day.on, len(case.periods) // len(window.periods)
    )
    course = course_of(case, committed > 0, window)
    end = min(count + rules.look_ahead, len(case.periods))
    market = _Market(window, auctions, course, build, rules, options, end)
    for period in range(count):
        market.dispatch(period)
    schedule, prices = (each.head(count) for each in market.read())
    assert isinstance(schedule, Schedule) and isinstance(prices, Prices)
    case, model = course.case.window(hours=count * case.period_hours), market.model
    if "daily_energy" in market.broken:
        hourly = {k: table for k, table in case.availability.items() if k != "max_daily_energy"}
        case = derive(case, units=case.units.assign(max_daily_energy=np.inf), availability=hourly)
    faults = check_schedule(
        case, schedule, reserve_rule=model.reserve_rule, shed_penalty=model.shed_penalty
    )
    raise_faults(faults + component_faults(model, schedule))
    broken = [f"Real time violated {listing(sorted(market.broken))}."] * bool(market.broken)
    return Dispatched(schedule, prices, course.notes + broken)


def _lightened(case: CommitmentCase, count: int) -> CommitmentCase:
    """The first periods, without constraints on the slow units' states, which are given."""
    slow, offline = ~is_quick(case.units), case.reserve_products
    times = ["min_up"] + ["min_down"] * (offline is None or not offline["offline"].any())
    units = case.units.assign(**{name: case.units[name].mask(slow, 0) for name in times})
    if (steps := case.startup_costs) is not None:
        given = steps["unit"].isin(units.index[slow])
        steps = steps.assign(hours_off=steps["hours_off"].mask(given, 0))
    return derive(case, units=units, startup_costs=steps).window(hours=count * case.period_hours)


class _Market:
    """`budgets` are the multi-period constraints, such as a cap on carbon, that follow the plan.

    The constraints that are `breakable` give way if nothing else can, and `broken` names those that
    did.
    """

    def __init__(
        self,
        window: CommitmentCase,
        auctions: Auctions,
        course: Course,
        build: Build,
        rules: RealTime,
        options: Options,
        count: int,
    ):
        self.outlook, self.rules, self.count = Outlook(window, course), rules, count
        given = build(_lightened(self.outlook.widened(), count))
        for name in ("must_run", "must_rest"):  # which the course replaces
            del given.constraints[name]
        self.lines = lines = LazyConstraints(given)
        self.model = model = lines.model
        self.problem = lines.problem()
        self.whole = whole = self.problem.matrices
        self.windows = Windows(whole, self._periods())
        self._keep_to(course)
        self.plan = whole.point(planned(model, auctions.schedules, self.outlook.parts))
        self.weights = dual_weights(whole, **model.dual_rule())
        own = [*(model.additions.constraints if model.additions else ()), "daily_energy"]
        own += [name for each in model.added for name in each.constraints]
        self.breakable = {
            name: whole.all_rows_of(flat({name: model.constraints[name]}))
            for name in own
            if name in model.constraints
        }
        rows = np.concatenate([np.arange(0), *self.breakable.values()])
        self.budgets, self.broken = rows[self.windows.span(rows) > 2], set[str]()
        self.program = Program(lines, self.windows, options)
        self.record = Record(lines, self.program)
        self.cyclic = window.storage is not None and window.storage["cyclic"].to_numpy()
        self.off_plan_price = max(rules.shortage_price / 2, 2 * auctions.highest)

    def _periods(self) -> np.ndarray:
        variables = (each for each in self.problem.variables() if each.shape[1:] == (self.count,))
        period = self.whole.point(dict.fromkeys(variables, np.arange(self.count)))
        period = np.nan_to_num(period, nan=UNKNOWN).astype(int)
        if len(unknown := np.flatnonzero(period == UNKNOWN)):
            rows = np.unique(self.whole.rows[:, unknown].indices)
            spread_periods(period, self.whole.rows[rows].tocoo(), self.count - 1)
        return period

    def _columns(self, variable: cp.Variable) -> np.ndarray:
        return self.whole.columns_of(variable).reshape(variable.shape, order="F")

    def _bound(self, variable: cp.Variable, low: Any, high: Any, rows: Any = slice(None)) -> None:
        model, columns = self.windows.model, self._columns(variable)[rows]
        model.lower[columns] = np.maximum(model.lower[columns], low[rows, : self.count])
        model.upper[columns] = np.minimum(model.upper[columns], high[rows, : self.count])

    def _keep_to(self, course: Course) -> None:
        fleet, others = self.model.fleet, np.arange(len(course.must))
        self._bound(fleet.on, course.must, course.may)
        self._bound(fleet.output, course.low, course.high, np.delete(others, self.outlook.weather))
        change = np.diff(course.must.astype(int), prepend=fleet.was_on)
        for variable, switches in ((fleet.start, change > 0), (fleet.stop, change < 0)):
            self._bound(variable, switches, switches, ~is_quick(course.case.units))
        if isinstance(stores := self.model.components.get(Storage.name), Storage):
            self._bound(stores.energy, *level_range(course.case))

    def dispatch(self, period: int) -> None:
        now = slice(period, min(period + 1 + self.rules.look_ahead, self.count))
        self._expect(now)
        windows, program = self.windows, self.windows.cut(now.start, now.stop)
        if not self.plan[shed := self._columns(self.model.demand.shed)[:, now]].any():
            program.cost[windows.place[shed[:, 1:]]] *= LATER
        paced = np.intersect1d(windows.rows, self.budgets)
        program, rows = self._following_the_plan(program, paced, now), np.r_[windows.rows, paced]
        weights = np.zeros(len(program.row_lower))
        weights[: len(rows)] = self.weights[rows]
        self.record.begin(now)
        try:
            self.program.solve(program, now, weights, self.plan[windows.columns])
        except InfeasibleError:
            self._give_way(program, now, weights)
        self.record.keep(period, rows)

    def _expect(self, now: slice) -> None:
        """Move the limits of the window's rows to what is expected in its first period."""
        seen, model, whole = self.outlook.expected(now), self.windows.model, self.whole
        weather, constraints = self.outlook.weather, self.model.constraints
        extra = seen["load"] - self.outlook.actual["load"][:, now]
        if self.outlook.tripped[:, now].any():
            last = model.lower[self._columns(self.model.fleet.output)[:, max(now.start - 1, 0)]]
            extra -= self.outlook.unforeseen(now, last)
        for name, picked, shift in (
            ("balance", slice(None), extra),
            ("maximum_output", weather, seen["p_max"] - self.outlook.ceiling),
            ("minimum_output", weather, -seen["p_min"]),
            ("reserve_floor", weather, -seen["p_min"]),
        ):
            if name in constraints:
                rows = whole.rows_of(constraints[name])[picked, now]
                model.row_lower[rows] = whole.row_lower[rows] + shift
                model.row_upper[rows] = whole.row_upper[rows] + shift
        model.upper[self._columns(self.model.demand.shed)[:, now]] = seen["load"].clip(0)

    def _following_the_plan(self, program: Matrices, paced: np.ndarray, now: slice) -> Matrices:
        """Leave the later periods their planned share of each budget, and each store its level."""
        height, prices = len(program.row_lower), []
        if len(paced):
            entries, least, most = self.windows.inside(paced, later=self.plan)
            program = program.with_rows(entries, most, least)
            prices.append(self._per_unit(entries) / 2)
        if isinstance(stores := self.model.components.get(Storage.name), Storage):
            columns = self._columns(stores.energy)[:, now.stop - 1]
            levels = sp.eye_array(len(program.cost), format="csr")[self.windows.place[columns]]
            most = np.where(self.cyclic & (now.stop == self.count), self.plan[columns], np.inf)
            program = program.with_rows(levels, most, self.plan[columns])
            prices.append(np.full(len(columns), self.off_plan_price))
        rows = np.arange(height, len(program.row_lower))
        return softened(program, rows, np.concatenate([np.zeros(0), *prices]))

    def _per_unit(self, rows: sp.sparray) -> np.ndarray:
        """The cost of easing each constraint by one unit, by shedding against its largest term."""
        assert self.model.shed_penalty is not None
        largest = abs(rows).max(axis=1).toarray().ravel()
        return (
            self.model.shed_penalty
            * self.model.case.weighted_hours.max()
            / np.maximum(largest, 1e-6)
        )

    def _give_way(self, program: Matrices, now: slice, weights: np.ndarray) -> None:
        windows = self.windows
        places = {k: np.flatnonzero(np.isin(windows.rows, r)) for k, r in self.breakable.items()}
        rows = np.concatenate([np.arange(0), *places.values()])
        prices = LAST_RESORT * self._per_unit(program.rows[rows]) if len(rows) else 0
        try:
            self.program.solve(
                softened(program, rows, prices), now, weights, self.plan[windows.columns]
            )
        except InfeasibleError:
            period = self.model.case.periods[now.start]
            raise InfeasibleError(
                f"Real time has no dispatch for {period}, even by shedding load. A flow that must "
                "run, or a store's energy_min, is out of reach."
            ) from None
        used = program.rows @ self.program.x[: len(program.cost)]
        breach = np.maximum(program.row_lower - used, used - program.row_upper) > 1e-6
        self.broken |= {name for name, own in places.items() if breach[own].any()}

    def read(self) -> tuple[Schedule, Prices]:
        x, model = self.record.finish(), self.model
        if model.additions:
            self.whole.assign(self.problem, np.where(np.isnan(self.plan), x, self.plan))
            held = model.additions.positions()
        self.whole.assign(self.problem, x)
        schedule = read_schedule(model)
        if model.additions:
            positions = pd.concat([schedule.positions, held.assign(quantity=-held["quantity"])])
            schedule = replace(schedule, positions=positions.reset_index(drop=True))
        return schedule, read_prices(self.lines, self.record, schedule)
