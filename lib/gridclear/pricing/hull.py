"""Convex hull prices, by generating units' schedules as columns (Dantzig and Wolfe)."""

from dataclasses import dataclass

import numpy as np

from gridclear.commitment import Clearing, Prices
from gridclear.commitment.search.guess import started
from gridclear.commitment.search.planner import is_large
from gridclear.errors import InputError
from gridclear.pricing.held import Held
from gridclear.pricing.market import MarketLike, as_market
from gridclear.pricing.sellers import Sellers
from gridclear.solve.columns import Master, maximise
from gridclear.solve.deadline import Deadline
from gridclear.solve.duals import dual_of

FINEST = 1e-11  # a smaller gap is lost in rounding


@dataclass(frozen=True, eq=False)
class Hull:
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


def solve_hull(market: MarketLike, *, gap: float = 1e-9) -> Hull:
    """Maximise the Lagrangian dual to a certified `gap`, or for the market's `time_limit`.

    For a small fleet the search starts from the relaxation's prices, and leaves them only for
    better ones.
    """
    if not 0 <= gap < np.inf:
        raise InputError(f"gap must be 0 or more, not {gap}.")
    market = as_market(market)
    sellers, schedule = market._offered
    if (key := f"hull to {gap}") not in sellers.cache:
        sellers.cache[key] = _maximise(sellers, schedule, gap, Deadline(market.options))
    return sellers.cache[key]  # type: ignore[return-value]


def hull_of(cleared: Clearing, gap: float) -> Hull:
    """For a schedule just as it was cleared, whose demand may respond to price or be shed."""
    sellers, schedule = Held(cleared._model).sellers(cleared.schedule, cleared._values)
    return _maximise(sellers, schedule, gap, Deadline(cleared._options))


def _maximise(sellers: Sellers, schedule: np.ndarray, gap: float, deadline: Deadline) -> Hull:
    program, responses, whole = sellers.program, sellers.responses, sellers.program.matrices
    lines = list(program.lines.rows.values())
    lazy = np.concatenate([np.zeros(0, dtype=int), *map(whole.rows_of, lines)])
    if large := is_large(program.model.fleet):
        master, centre = started(responses, lazy, Deadline())
    else:
        relaxed = program.linear(whole).by_row
        first = responses.best(sellers.net_cost(relaxed[sellers.priced] * sellers.sign))
        master = Master(responses, responses.layout.priced.values(), first, lazy)
        centre = relaxed[master.priced]
        master.add_rows(lazy[relaxed[lazy] != 0])
    master.add(schedule)
    bound = maximise(master, centre, max(gap, FINEST), deadline, keep=not large)
    if master.broken.any():
        master.solve(-np.inf, np.inf, np.inf, None)
    duals = {row: dual_of(row, whole, bound.duals) for row in (*program.priced, *lines)}
    prices = program.read(duals, schedule)[1]  # type: ignore[arg-type]
    proven = max(master.cost - bound.value, 0) / max(abs(whole.value(schedule)), 1)
    return Hull(prices, bound.value, master.cost, proven, bound.rounds)
