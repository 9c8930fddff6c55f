"""Convex hull prices, by generating units' schedules as columns (Dantzig and Wolfe)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gridclear.algorithms.column_generation import Master, maximise
from gridclear.algorithms.lagrangian.initial_prices import started
from gridclear.algorithms.lagrangian.unit_subproblem import is_large
from gridclear.cases.case import copied
from gridclear.commitment import Clearing, Prices
from gridclear.errors import require_number
from gridclear.pricing.fixed_requirements import FixedReserveRequirements
from gridclear.pricing.market import MarketLike, as_market
from gridclear.pricing.subproblems import LagrangianSubproblems
from gridclear.results.display import Result
from gridclear.solve.deadline import Deadline
from gridclear.solve.duals import dual_of

FINEST = 1e-11  # a smaller gap is lost in rounding


@dataclass(frozen=True, eq=False, repr=False)
class Hull(Result):
    """Convex hull `prices`, with the proof of how good they are.

    `lower` is the Lagrangian dual's value at these prices. `upper` is the cost of a mixture of
    units' schedules that meets demand, which no prices can pass. `gap` is their difference over
    the schedule's cost.
    """

    prices: Prices
    lower: float
    upper: float
    gap: float
    iterations: int

    def plot(self) -> Any:
        return self.prices.plot()

    def _main_table(self) -> pd.DataFrame:
        return self.prices.system()

    def __repr__(self) -> str:
        return f"<Convex hull prices: dual value {self.lower:,.2f} and gap {self.gap:.2g}>"


def solve_hull(market: MarketLike, *, gap: float = 1e-9) -> Hull:
    """Convex hull prices, by maximising the Lagrangian dual with column generation.

    For a small fleet the search starts from the relaxation's prices, and leaves them only for
    better ones.

    Parameters
    ----------
    market
        A `Market`, the result of `clear`, or anything that `clear` takes.
    gap
        The certified gap at which to stop, unless the market's `time_limit` comes first.

    Returns
    -------
    Hull
        `prices`, per MWh, and bounds on the dual's greatest value, in the case's currency.

    Examples
    --------
    >>> solve_hull("hua_baldick_1").prices.slack.round(2).tolist()
    [12.0]
    """
    require_number(gap=gap, least=0)
    market = as_market(market)
    sellers, schedule = market._offered
    if (key := f"hull to {gap}") not in sellers.cache:
        sellers.cache[key] = _maximise(sellers, schedule, gap, Deadline(market.options))
    return copied(sellers.cache[key])


def hull_of(cleared: Clearing, gap: float) -> Hull:
    """For a schedule just as it was cleared, whose demand may respond to price or be shed."""
    solved = cleared.solved()
    sellers, point = FixedReserveRequirements(solved.model).sellers(cleared.schedule, solved.values)
    return _maximise(sellers, point, gap, Deadline(solved.options))


def _maximise(
    sellers: LagrangianSubproblems, schedule: np.ndarray, gap: float, deadline: Deadline
) -> Hull:
    program, subproblems, whole = sellers.program, sellers.subproblems, sellers.program.matrices
    requirements = program.lines.requirements
    lazy = np.concatenate([each.network_rows(whole) for each in requirements])
    if large := is_large(program.model.fleet):
        master, centre = started(subproblems, lazy, Deadline())
    else:
        relaxed = program.linear(whole).by_row
        first = subproblems.best(sellers.net_cost(relaxed[sellers.priced] * sellers.sign))
        master = Master(subproblems, subproblems.index.priced.values(), first, lazy)
        centre = relaxed[master.priced]
        master.add_rows(lazy[relaxed[lazy] != 0])
    master.add(schedule)
    bound = maximise(master, centre, max(gap, FINEST), deadline, keep=not large)
    if master.broken.any():
        master.solve(-np.inf, np.inf, np.inf, None)
    duals = {c: dual_of(c, whole, bound.duals) for each in requirements for c in each.constraints}
    prices = program.read(duals, schedule)[1]
    proven = max(master.cost - bound.value, 0) / max(abs(whole.value(schedule)), 1)
    return Hull(prices, bound.value, master.cost, proven, bound.rounds)
