"""(5.1) and (5.2), and the repair that makes any schedule feasible."""

from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.pool import read_pool_case
from gridclear.errors import InfeasibleError
from gridclear.participants.loads import check_consumers
from gridclear.participants.plant import check_units, solve_and_dispatch
from gridclear.pool.market import Participants, is_convex, period_alone
from gridclear.pool.results import Auction, Quantities, marginal_offer, quantities, settle
from gridclear.solve import Options, Outcome, solve, solve_fixed
from gridclear.solve.matrix import is_linear
from gridclear.solve.outcome import options_from

# A repair pays this many times the most expensive offer price for each MWh that it moves.
REPAIR_PENALTY = 10


def auction_problem(participants: Participants) -> tuple[cp.Problem, cp.Constraint]:
    """(5.1), (5.2): the most welfare with production equal to demand in every period."""
    balance = participants.surplus_power == 0
    return cp.Problem(
        cp.Maximize(participants.welfare), [balance, *participants.constraints]
    ), balance


def repair_problem(participants: Participants, cleared: Quantities, penalty: float) -> cp.Problem:
    """The feasible schedule nearest to the `cleared` one. Welfare settles near-ties."""
    moved = cp.sum(cp.abs(participants.output - cleared.output.to_numpy().T))
    moved += cp.sum(cp.abs(participants.served - cleared.served.to_numpy().T))
    objective = participants.welfare - penalty * participants.hours * moved
    return cp.Problem(cp.Maximize(objective), auction_problem(participants)[0].constraints)


def multi_period_auction(
    case: CaseLike, *, options: Options | None = None, **settings: Any
) -> Auction:
    """Clear all periods in one auction, (5.2), with every limit and start-up cost.

    Parameters
    ----------
    case
        A bundled name, a path, a dict of DataFrames, or a case from `read_pool_case`.
    options, **settings
        How to solve: an `Options`, or its fields as keywords, such as `solver` and `time_limit`.

    Returns
    -------
    Auction
        `welfare`, the `schedule` (MW), `prices` with the `price` and the balance's `dual` (per MWh)
        by period, the `ledger`, and each participant's `surplus`.

    Raises
    ------
    InputError
        For a bad case or setting.
    InfeasibleError
        With the participant whose own limits conflict, or the first period that cannot balance.

    Notes
    -----
    These notes hold for all three auctions.

    **Solving.** Every program is solved to proven optimality by default. A case is *convex* if no
    unit has a choice between on and off that matters, and its quadratic programs then go to
    Clarabel. In other cases, outer approximation handles quadratic costs and utilities exactly.

    **Consumers.** An energy service company is a consumer whose `d_min` equals its `d_max`. Without
    `load.csv`, the periods are those of `demand.csv` and `bids.csv`.

    **Commitment cases.** Units offer at their costs, and the load must be served. Its value per MWh
    is the reader's `load_value`, or else the one `value` in `load_value.csv`, or else 1,000.

    **Editing a case.** `case.consumers.terms` holds wherever `demand.csv` gives nothing, and an
    edit of it is refused if that is nowhere. To change the load that must be served, edit
    `case.plant.load` and `load_value`, and not the consumer `load` that stands for them.

    Examples
    --------
    >>> case = read_pool_case("three_units", load_value=100, simplify=True)
    >>> round(multi_period_auction(case).welfare)
    22200
    """
    options, case = options_from(options, settings), read_pool_case(case)
    participants = Participants(case, is_convex(case))
    prices, outcome = _clear(participants, options)
    return settle("multi_period", participants, quantities(participants), prices, [outcome])


def single_period_auctions(
    case: CaseLike, *, options: Options | None = None, **settings: Any
) -> Auction:
    """Clear each period in its own auction, (5.1), and then repair the joint schedule.

    The repair is one integer program. It maximises welfare less a penalty on each MWh of output or
    demand that moves, at ten times the highest offer price. So it moves the fewest MWh, and welfare
    decides near-ties. A cruder repair would lose more welfare.

    Parameters
    ----------
    case
        A bundled name, a path, a dict of DataFrames, or a case from `read_pool_case`.
    options, **settings
        How to solve: an `Options`, or its fields as keywords, such as `solver` and `time_limit`.

    Returns
    -------
    Auction
        `welfare`, the `schedule` (MW), `prices` with the `price` and the balance's `dual` (per MWh)
        by period, the `ledger`, and each participant's `surplus`.

    Raises
    ------
    InputError
        For a bad case or setting.
    InfeasibleError
        With the participant whose own limits conflict, or the first period that cannot balance.

    Examples
    --------
    >>> case = read_pool_case("three_units", hours=1, simplify=True)
    >>> single_period_auctions(case).moved
    0.0
    """
    options, case = options_from(options, settings), read_pool_case(case)
    convex = is_convex(case)
    whole, cleared, prices, outcomes = Participants(case, convex), [], [], []
    for position in range(len(case.plant.periods)):
        alone = period_alone(case, position)
        participants = Participants(alone, convex and is_convex(alone))
        price, outcome = _clear(participants, options)
        cleared.append(quantities(participants))
        prices.append(price)
        outcomes.append(outcome)
    joined = Quantities(*(pd.concat(getattr(q, s) for q in cleared) for s in ("output", "served")))
    outcomes.append(repair(whole, joined, options))
    return settle("single_period", whole, joined, pd.concat(prices), outcomes)


def repair(participants: Participants, cleared: Quantities, options: Options) -> Outcome:
    """Leave the repaired schedule in `participants`, and return the outcome of its solve."""
    plant = participants.case.plant
    bids = np.hstack([plant.hourly_blocks[1], plant.highest_marginal_costs])
    penalty = REPAIR_PENALTY * max(1.0, abs(bids).max())
    return _solve(participants, repair_problem(participants, cleared, penalty), options)


def _clear(participants: Participants, options: Options) -> tuple[pd.DataFrame, Outcome]:
    problem, balance = auction_problem(participants)
    outcome = _solve(participants, problem, options)
    dual = solve_fixed(problem, [balance])[balance] if is_linear(problem) else -balance.dual_value
    prices = {"price": marginal_offer(participants), "dual": dual / participants.hours}
    return pd.DataFrame(prices, participants.case.plant.periods), outcome


def _solve(participants: Participants, problem: cp.Problem, options: Options) -> Outcome:
    try:
        return solve_and_dispatch(problem, options)
    except InfeasibleError:
        raise explain(participants, options) from None


def explain(participants: Participants, options: Options) -> InfeasibleError:
    """Name a participant whose limits conflict, or else the first period that cannot balance."""
    case, excess = participants.case, participants.surplus_power
    check_units(case.plant, options)
    check_consumers(participants.loads, options)
    try:
        solve(cp.Problem(cp.Minimize(cp.norm1(excess)), participants.constraints), options)
    except InfeasibleError:
        owners = ", ".join(map(repr, case.plant.units["owner"][case.self_production].unique()))
        return InfeasibleError(
            f"The units owned by {owners} must produce more than is consumed by their owner."
        )
    t = int(np.argmax(abs(excess.value) > 1e-4))
    cause = "of output has no buyer" if excess.value[t] > 0 else "of demand cannot be served"
    return InfeasibleError(
        f"{case.name} has no feasible schedule. In period {case.plant.periods[t]}, "
        f"{abs(excess.value[t]):,.6g} MW {cause}, given the participants' limits."
    )
