"""(5.1) and (5.2), and the repair that makes any schedule feasible."""

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.kinds.pool import PoolCase
from gridclear.errors import InfeasibleError
from gridclear.participants.loads import check_consumers
from gridclear.participants.plant import check_units
from gridclear.pool.market import Participants, is_convex, period_alone
from gridclear.pool.results import Auction, Quantities, dearest_accepted, quantities, settle
from gridclear.solve import Options, solve, solve_fixed
from gridclear.solve.matrix import is_linear
from gridclear.solve.outcome import weakest

# A repair pays this many times the dearest production bid for each MWh that it moves.
REPAIR_PENALTY = 10


def auction_problem(participants: Participants) -> tuple[cp.Problem, cp.Constraint]:
    """(5.1), (5.2): the most welfare with production equal to demand in every period."""
    balance = participants.surplus_power == 0
    return cp.Problem(cp.Maximize(participants.welfare), [balance, *participants.rows]), balance


def repair_problem(participants: Participants, cleared: Quantities, penalty: float) -> cp.Problem:
    """The feasible schedule nearest to the `cleared` one. Welfare settles near-ties."""
    moved = cp.sum(cp.abs(participants.output - cleared.output.to_numpy().T))
    moved += cp.sum(cp.abs(participants.served - cleared.served.to_numpy().T))
    objective = participants.welfare - penalty * participants.hours * moved
    return cp.Problem(cp.Maximize(objective), auction_problem(participants)[0].constraints)


def multi_period_auction(case: PoolCase, *, options: Options | None = None) -> Auction:
    """(5.2): one auction for all periods, which sees every limit and every start-up cost.

    `Auction` gives the tables. Raises `InfeasibleError` with the first period that cannot balance.

    >>> from gridclear.pool import read_pool_case
    >>> round(multi_period_auction(read_pool_case("three_units", load_value=100)).welfare)
    22200
    """
    participants = Participants(case, is_convex(case))
    prices, status = _clear(participants, options or Options())
    return settle("multi_period", participants, quantities(participants), prices, status)


def single_period_auctions(case: PoolCase, *, options: Options | None = None) -> Auction:
    """(5.1): an auction for each period by itself, and then the repair of their schedule."""
    options, convex = options or Options(), is_convex(case)
    whole, cleared, prices, statuses = Participants(case, convex), [], [], []
    for position in range(len(case.plant.periods)):
        alone = period_alone(case, position)
        participants = Participants(alone, convex and is_convex(alone))
        price, status = _clear(participants, options)
        cleared.append(quantities(participants))
        prices.append(price)
        statuses.append(status)
    joined = Quantities(*(pd.concat(getattr(q, s) for q in cleared) for s in ("output", "served")))
    statuses.append(repair(whole, joined, options))
    return settle("single_period", whole, joined, pd.concat(prices), weakest(statuses))


def repair(participants: Participants, cleared: Quantities, options: Options) -> str:
    """Leave the repaired schedule in `participants`, and return the status of its solve."""
    _, bids = participants.case.plant.hourly_blocks
    penalty = REPAIR_PENALTY * max(1.0, abs(bids.to_numpy()).max())
    return _solve(participants, repair_problem(participants, cleared, penalty), options)


def _clear(participants: Participants, options: Options) -> tuple[pd.DataFrame, str]:
    problem, balance = auction_problem(participants)
    status = _solve(participants, problem, options)
    dual = solve_fixed(problem, [balance])[balance] if is_linear(problem) else -balance.dual_value
    prices = {"price": dearest_accepted(participants), "dual": dual / participants.hours}
    return pd.DataFrame(prices, participants.case.plant.periods), status


def _solve(participants: Participants, problem: cp.Problem, options: Options) -> str:
    try:
        return solve(problem, options).status
    except InfeasibleError:
        raise explain(participants, options) from None


def explain(participants: Participants, options: Options) -> InfeasibleError:
    """Name the participant at odds with itself, or else the first period that cannot balance."""
    case, excess = participants.case, participants.surplus_power
    check_units(case.plant, options)
    check_consumers(participants.loads, options)
    try:
        solve(cp.Problem(cp.Minimize(cp.norm1(excess)), participants.rows), options)
    except InfeasibleError:
        owners = ", ".join(map(repr, case.plant.units["owner"][case.self_production].unique()))
        return InfeasibleError(f"The own units of {owners} must produce more than is consumed.")
    t = int(np.argmax(abs(excess.value) > 1e-4))
    cause = "of output has no buyer" if excess.value[t] > 0 else "of demand cannot be served"
    return InfeasibleError(
        f"{case.name} has no feasible schedule. In period {case.plant.periods[t]}, "
        f"{abs(excess.value[t]):,.6g} MW {cause}, given the participants' limits."
    )
