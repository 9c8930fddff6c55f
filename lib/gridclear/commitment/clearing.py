"""Solving a commitment model, pricing it with its binaries fixed, and checking the answer."""

import math
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pandas as pd

from gridclear.algorithms.dispatch import Dispatch, dispatch, with_losses
from gridclear.algorithms.infeasibility import explain
from gridclear.algorithms.lagrangian.unit_subproblem import is_large
from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.algorithms.search import SEARCHES, Search, chosen
from gridclear.cases.catalog import CaseLike
from gridclear.cases.demand_curve import DemandCurve
from gridclear.cases.kinds.commitment import read_commitment_case
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.commitment.result import Clearing, Solved
from gridclear.commitment.solution import read_prices, read_schedule, unchecked, verify
from gridclear.commitment.zero_prices import zero_price_notes
from gridclear.errors import InfeasibleError, InputError, TimeLimitError
from gridclear.model.commitment import CommitmentModel, ComponentLike
from gridclear.model.prepared import prepared
from gridclear.model.units import Fleet
from gridclear.solve import Options, Outcome
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import is_whole
from gridclear.solve.outcome import (
    caveat,
    incumbent,
    options_from,
    out_of_time,
    outcome_from_bounds,
)

SOLVER_ERROR = 1e-5  # as a share of cost
LARGE_CASE_GAP = 1e-3


def clear(
    model: CommitmentModel | CaseLike,
    options: Options | None = None,
    *,
    method: str = "auto",
    start: Any = None,
    hours: float | None = None,
    load: str | pd.DataFrame | None = None,
    reserve_rule: str | None = None,
    demand_curve: DemandCurve | None = None,
    shed_penalty: float | None = None,
    components: Iterable[ComponentLike] | None = None,
    security: str | None = None,
    losses: bool | None = None,
    carbon_price: float | None = None,
    **settings: Any,
) -> Clearing:
    """Commit and dispatch at least cost, price with the binaries fixed, and check the result.

    Where prices are not unique, those of least total magnitude are taken. With elastic demand, the
    cost and the MIP gap include the value of the demand that goes unserved.

    Parameters
    ----------
    model
        A bundled name, a path, a dict of tables, a `CommitmentCase`, or a `CommitmentModel`.
    options, **settings
        How to solve: an `Options`, or its fields as keywords, such as `gap=1e-3` (the MIP gap; by
        default 0), `time_limit=60` (seconds, for pricing and checking too) and `solver="scip"`.
    method
        `whole` solves one mixed-integer program, and `decomposed` uses Lagrangian decomposition.
        `auto` decomposes above 2,500 on/off decisions, or 5,000 with reserve products. The
        threshold is 20,000 with losses, with a `startup_min` or `shutdown_min`, if you have
        replaced a built-in constraint, or if many units could have the two largest outputs.
    start, hours
        The first period and the length of a window. By default the whole case is cleared.
    load
        A load table, or its path, to use in place of the case's own.
    reserve_rule, demand_curve, shed_penalty, components, security, losses, carbon_price
        As for `CommitmentModel`. A model that is already built takes none of these, and no window.

    Returns
    -------
    Clearing
        `schedule.table()` has `period, unit, on, output, reserve, ten_minute`, in MW, and
        `prices.table()` has `period, bus, price`, per MWh. `ledger` has every payment.

    Raises
    ------
    InfeasibleError
        With the period that falls short, and by how much.
    TimeLimitError
        If no schedule is found in time.

    Examples
    --------
    >>> day = clear("three_units")
    >>> round(day.cost), day.prices.slack.tolist()
    (7800, [20.0, 80.0, 20.0])
    >>> round(clear("three_units", hours=1, reserve_rule="none", solver="scip").cost)
    1600
    """
    window = {"start": start, "hours": hours, "load": load}
    market: dict[str, Any] = {"reserve_rule": reserve_rule, "demand_curve": demand_curve}
    market |= {"shed_penalty": shed_penalty, "components": components}
    market |= {"security": security, "losses": losses, "carbon_price": carbon_price}
    options = options_from(options, settings, ["method", *window, *market])
    if isinstance(model, CommitmentModel):
        for name in (name for name, value in (window | market).items() if value is not None):
            raise InputError(
                f"{name} cannot change a model that is already built. Pass the case to clear, or "
                "build the model with it."
            )
    else:
        case = read_commitment_case(model, load=load)
        case = case if start is None and hours is None else case.window(start, hours)
        model = CommitmentModel(case, **{k: v for k, v in market.items() if v is not None})
    model = prepared(model)
    return clear_by(SEARCHES[chosen(model, method)], model, options)


def default_gap(case: CommitmentCase) -> float:
    """The MIP gap that the lessons use unless told otherwise: 0 for a small case, else 0.1%.

    A case is small if it has no more than 1,500 on/off decisions.
    """
    return LARGE_CASE_GAP if is_large(Fleet(case)) else 0.0


def clear_by(
    commit: Search,
    model: CommitmentModel | LazyConstraints,
    options: Options | None,
    *,
    explained: bool = True,
    hints: bool = True,
) -> Clearing:
    """Price and check the schedule that a search leaves in the model's variables.

    It solves again to have infeasibility `explained`, and for `hints` on shadow prices of 0.
    """
    began, deadline = time.perf_counter(), Deadline(options)
    lines = model if isinstance(model, LazyConstraints) else LazyConstraints(model)
    options, model = deadline.options, lines.model
    try:
        if done := _dispatch_alone(lines, deadline):
            found = outcome_from_bounds(done.duals.value, done.duals.value)
        elif lines.losses:
            found, done = with_losses(commit, lines, deadline)
        else:
            found = commit(lines, deadline)
            done = _price(lines, found, options)
    except InfeasibleError as error:
        raise (InfeasibleError(explain(model, deadline)) if explained else error) from None
    except TimeLimitError:
        raise out_of_time(options) from None
    done.assign()
    duals, lines, values = done
    schedule = read_schedule(model)
    prices = read_prices(lines, duals, schedule)
    _, costs = verify(model, schedule, prices)
    late = found.status == "time_limit"
    outcome = incumbent(duals.value, found.bound, 1, options.gap, timed_out=late)
    if found.status == "optimal":
        outcome = outcome_from_bounds(duals.value, duals.value)
    solved = Solved(model, options, duals, values, lines)
    notes = [caveat(outcome.status, outcome.gap), *model.notes, *unchecked(model)]
    notes += zero_price_notes(solved, outcome, deadline) if hints else []
    return Clearing(
        case=model.case.checked(),
        schedule=schedule,
        prices=prices,
        cost=outcome.value,
        bound=outcome.bound,
        gap=outcome.gap,
        status=outcome.status,
        solve_seconds=time.perf_counter() - began,
        costs=costs,
        notes=tuple(filter(None, notes)),
        _solved=solved,
    )


def _dispatch_alone(lines: LazyConstraints, deadline: Deadline) -> Dispatch | None:
    """With nothing to commit, the pricing program is the whole problem, unless lines burn power."""
    if lines.nothing_to_commit() and lines.model.intact():
        whole = list(filter(is_whole, lines.variables()))
        for variable in whole:
            variable.value = None
        lines.model.fleet.on.value = lines.model.fleet.must_be_on
        if len(whole) == 1 and not lines.losses:  # no other program could do better
            return dispatch(lines, deadline)
        with suppress(InfeasibleError):
            if (done := dispatch(lines, deadline)).duals._proven and done.convex:
                return done
    return None


def _price(lines: LazyConstraints, found: Outcome, options: Options) -> Dispatch:
    """The program with binaries fixed, which must confirm the cost that the solver claimed.

    It is not timed: the search has left time for it, and to stop it would lose the schedule.
    """
    with suppress(InfeasibleError):
        done = dispatch(lines, Deadline())
        if done.duals.value <= found.value + SOLVER_ERROR * (1000 + abs(found.value)):
            return done
    if math.isinf(found.value):
        raise out_of_time(options)
    sizes = lines.model.case.units["p_max"]
    raise InputError(
        "The solver's answer holds only within its tolerances, which happens when limits differ "
        f"hugely in size. The largest p_max is {sizes.max():g}, for the unit {sizes.idxmax()}. "
        "Give it a realistic limit."
    )
