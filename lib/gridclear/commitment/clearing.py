"""Solving a commitment model, pricing it with its binaries fixed, and checking the answer."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.algorithms.infeasibility import explain
from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.algorithms.search import SEARCHES, Search, chosen
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment import check_schedule
from gridclear.checks.commitment.costs import dc_line_cost, demand_cost, storage_cost, unit_costs
from gridclear.errors import GridclearError, InfeasibleError, InputError, TimeLimitError
from gridclear.model.commitment import CommitmentModel, check_balance_variables, priced
from gridclear.model.component import Component
from gridclear.results.schedule import Activity, Prices, Schedule, slack_price
from gridclear.solve import Duals, Options, Outcome, solve_fixed
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import is_whole
from gridclear.solve.outcome import incumbent, out_of_time, outcome_from_bounds

SOLVER_ERROR = 1e-5  # as a share of cost


@dataclass(frozen=True, eq=False)
class Clearing:
    """A checked schedule with its prices, and what the solver proved about its `cost`.

    `cost` includes the penalty on load shed and the value of demand forgone, if any.
    `solve_seconds` covers solving, pricing and checking. `notes` holds what a reader should know,
    such as that a user's component brought no check of its own.
    """

    case: CommitmentCase
    schedule: Schedule
    prices: Prices
    cost: float
    bound: float
    gap: float
    status: str
    solve_seconds: float
    _duals: Duals = field(repr=False)
    _model: CommitmentModel = field(repr=False)
    _options: Options = field(repr=False)
    _values: dict[cp.Variable, np.ndarray] = field(repr=False)
    notes: tuple[str, ...] = ()
    _cache: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    def shadow_price(self, name: str) -> Any:
        """The cost of tightening a named constraint by one unit, with the commitment fixed.

        It is an array in the constraint's shape, or a list of those for a list of constraints.
        """
        rows = self._model.constraints[name]
        return (
            self._duals[rows]
            if isinstance(rows, cp.Constraint)
            else [*map(self._duals.__getitem__, rows)]
        )

    def price_interval(self, period: Any, bus: str) -> tuple[float, float]:
        """The cost of the last MWh and of the next. They differ where the price is not unique."""
        index = (self.case.load.columns.get_loc(bus), self.case.periods.get_loc(period))
        low, high = self._duals.interval(self._model.constraints["balance"], index)
        return low / self.case.period_hours, high / self.case.period_hours

    def __repr__(self) -> str:
        summary = f"{self.case.name}: cost {self.cost:,.2f}, {self.status}, gap {self.gap:.2g}"
        return f"<{'. '.join([summary, *(note.rstrip('.') for note in self.notes)])}>"


def clear(
    model: CommitmentModel, options: Options | None = None, *, method: str = "auto"
) -> Clearing:
    """Commit and dispatch at least cost, price with the binaries fixed, and check the result.

    Where prices are not unique, those of least total magnitude are taken. A `time_limit` covers
    all of it, so the search stops in time to price what it has. `method` is `whole` to search the
    whole model, `decomposed` to go unit by unit, or `auto`, which does that for a large fleet.

    The result's `schedule.table()` has `period, unit, on, output, reserve, ten_minute`, and its
    `prices.table()` has `period, bus, price`. Raises `InfeasibleError`, which names the period that
    falls short, or `TimeLimitError` if no schedule is found in time.

    >>> from gridclear.commitment import read_commitment_case
    >>> day = clear(CommitmentModel(read_commitment_case("three_units")))
    >>> round(day.cost), day.prices.slack.tolist()
    (7800, [20.0, 80.0, 20.0])
    >>> list(day.schedule.table())
    ['period', 'unit', 'on', 'output', 'reserve', 'ten_minute']
    """
    return clear_by(SEARCHES[chosen(model, method)], model, options)


def clear_by(commit: Search, model: CommitmentModel, options: Options | None) -> Clearing:
    """Price and check the schedule that a search leaves in the model's variables."""
    began, deadline = time.perf_counter(), Deadline(options)
    options, model = deadline.options, model.snapshot()
    check_balance_variables(model)
    lines = LazyConstraints(model)
    try:
        if duals := _dispatch_alone(lines, deadline):
            found = outcome_from_bounds(duals.value, duals.value)
        else:
            found = commit(lines, deadline)
            duals = _price(lines, found, options)
    except InfeasibleError:
        raise InfeasibleError(explain(model, deadline)) from None
    except TimeLimitError:
        raise out_of_time(options) from None
    schedule = read_schedule(lines)
    unchecked = verify(model, schedule)
    late = found.status == "time_limit"
    outcome = incumbent(duals.value, found.bound, 1, options.gap, timed_out=late)
    if found.status == "optimal":
        outcome = outcome_from_bounds(duals.value, duals.value)
    return Clearing(
        case=model.case,
        schedule=schedule,
        prices=read_prices(lines, duals, schedule),
        cost=outcome.value,
        bound=outcome.bound,
        gap=outcome.gap,
        status=outcome.status,
        solve_seconds=time.perf_counter() - began,
        notes=(*model.notes, *unchecked),
        _duals=duals,
        _model=model,
        _options=options,
        _values={each: each.value for each in lines.variables()},
    )


def _fixed(lines: LazyConstraints, deadline: Deadline) -> Duals:
    rows = list(priced(lines.model).values())
    decided = {each: each.value for each in lines.variables() if is_whole(each)}

    def attempt(problem: cp.Problem) -> Duals:
        for variable, value in decided.items():  # an attempt with too few lines may turn switches
            variable.save_value(value)
        return solve_fixed(problem, rows, time_limit=deadline.remaining().time_limit)

    return lines.solve(attempt)


def _dispatch_alone(lines: LazyConstraints, deadline: Deadline) -> Duals | None:
    """With nothing to commit, the program that prices is the whole problem, unless power burns."""
    if lines.nothing_to_commit() and lines.model.intact():
        whole = list(filter(is_whole, lines.variables()))
        for variable in whole:
            variable.value = None
        lines.model.fleet.on.value = lines.model.fleet.must_be_on
        if len(whole) == 1:  # with no switches to turn, no other program could do better
            return _fixed(lines, deadline)
        with suppress(InfeasibleError):
            if (duals := _fixed(lines, deadline))._proven:
                return duals
    return None


def _price(lines: LazyConstraints, found: Outcome, options: Options) -> Duals:
    """The program with binaries fixed, which must bear out the cost that the solver claimed.

    It is not timed: the search has left time for it, and to stop it would lose the schedule.
    """
    with suppress(InfeasibleError):
        duals = _fixed(lines, Deadline())
        if duals.value <= found.value + SOLVER_ERROR * (1000 + abs(found.value)):
            return duals
    if math.isinf(found.value):
        raise out_of_time(options)
    sizes = lines.model.case.units["p_max"]
    raise InputError(
        "The solver's answer holds only within its tolerances, which happens when limits differ "
        f"hugely in size. The largest p_max is {sizes.max():g}, for the unit {sizes.idxmax()}. "
        "Give it a realistic limit."
    )


def read_schedule(lines: LazyConstraints) -> Schedule:
    """The current values of the model's variables."""
    model = lines.model
    case, fleet, fast = model.case, model.fleet, model.reserves.ten_minute

    def table(values: np.ndarray, columns: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values.T.round(9) + 0.0, case.periods, columns)

    units, buses = case.units.index, case.load.columns
    return Schedule(
        on=table(fleet.on.value, units).round().astype(int),
        output=table(fleet.output.value, units),
        reserve=table(fleet.reserve.value, units),
        ten_minute=table(np.zeros(fleet.on.shape) if fast is None else fast.value, units),
        served=table(model.demand.served.value, buses),
        shed=table(model.demand.shed.value, buses),
        flows=table(lines.flows(), case.network.lines),
        components={each.name: read_activity(model, each) for each in model.others},
    )


def read_activity(model: CommitmentModel, component: Component) -> Activity:
    fast = model.reserves.ten_minute
    return component.activity(
        fast if fast is None or component is model.fleet else component.reserve
    )


def read_prices(lines: LazyConstraints, duals: Duals, schedule: Schedule) -> Prices:
    """The duals of (2), (10), (11) and (21), per hour."""
    case, rows = lines.model.case, lines.model.constraints | lines.rows

    def dual(name: str) -> Any:
        return (duals[rows[name]] / case.period_hours).round(9) + 0.0 if name in rows else 0.0

    def by_bus(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values.T, case.periods, case.load.columns)

    energy, areas = by_bus(dual("balance")), lines.model.zones.areas
    reserve = dual("reserve") + np.zeros(areas.count)
    reserves = {"reserve": reserve, "ten_minute": reserve + dual("ten_minute_reserve")}
    means, offsets = {}, {}
    for name, by_area in reserves.items():
        if areas.several:
            nodal = by_bus(by_area[areas.number])
            means[name] = slack_price(nodal, schedule.served).round(9)
            offsets[name] = nodal.sub(means[name], axis=0)
        else:
            means[name] = pd.Series(by_area, case.periods)
    congestion = np.zeros(lines.watched.shape)
    congestion[lines.watched] = dual("flow_forward") + dual("flow_backward")
    return Prices(
        energy=energy,
        slack=slack_price(energy, schedule.served).round(9),
        lines=pd.DataFrame(congestion.T, case.periods, case.network.lines),
        offsets=offsets,
        **means,
    )


def verify(model: CommitmentModel, schedule: Schedule) -> list[str]:
    """Raise unless the schedule now in the model passes the checker. Say what went unchecked.

    Costs are compared with the components' own, as a user may have added others to `cost`.
    """
    case, curve, penalty = model.case, model.demand_curve, model.shed_penalty
    faults = check_schedule(
        case, schedule, reserve_rule=model.reserve_rule, demand_curve=curve, shed_penalty=penalty
    )
    recomputed = unit_costs(case, schedule).to_numpy().sum() + storage_cost(case, schedule)
    recomputed += dc_line_cost(case, schedule)
    recomputed += demand_cost(case, schedule, curve, penalty)
    ours = [each for each in model.components.values() if each not in model.added]
    claimed = sum(each.cost.value.sum() for each in ours)
    if not math.isclose(recomputed, claimed, rel_tol=1e-7, abs_tol=1e-2):
        faults.append(f"cost: the model has {claimed:,.2f}, and the checker {recomputed:,.2f}")
    unchecked = []
    for each in model.added:
        found = each.check(schedule.components[each.name])
        if type(each).check is Component.check:
            unchecked.append(
                f"{each.name} has no check of its own, so its rules and costs are unchecked."
            )
        faults += [
            f"{each.name}: {f}" for f in ([found] if isinstance(found, str) else found or ())
        ]
    if faults:
        raise GridclearError("The schedule failed the independent check.\n" + "\n".join(faults))
    return unchecked
