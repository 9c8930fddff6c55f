"""Convex hull prices, by generating units' schedules as columns (Dantzig and Wolfe)."""

from dataclasses import dataclass, replace
from typing import Any, cast

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.algorithms.column_generation import Master, maximise
from gridclear.algorithms.lagrangian.initial_prices import started
from gridclear.algorithms.lagrangian.unit_subproblem import is_large
from gridclear.algorithms.row_pool import RowPool
from gridclear.cases.case import copied
from gridclear.commitment import Clearing, Prices
from gridclear.errors import require_number
from gridclear.pricing.fixed_requirements import FixedReserveRequirements
from gridclear.pricing.market import MarketLike, as_market
from gridclear.pricing.subproblems import LagrangianSubproblems, RelaxedSubproblems
from gridclear.results.display import Result
from gridclear.solve.deadline import Deadline
from gridclear.solve.duals import dual_of
from gridclear.solve.matrix import Matrices, stacked_rows
from gridclear.solve.quadratic import MOST_ROUNDS, missing_tangents, running_level

FINEST = 1e-11  # a smaller gap is lost in rounding
PROVEN = 1e-6  # with a larger gap, prices cannot pass for the convex hull's
ROUGH = 1e-5  # the first gap to aim at, while quadratic costs have few tangents


@dataclass(frozen=True, eq=False, repr=False)
class Hull(Result):
    """Convex hull `prices`, with bounds that certify their accuracy.

    `lower` is the Lagrangian dual's value at these prices. `upper` is the cost of a convex
    combination of units' schedules that meets demand, which bounds that value at any prices. `gap`
    is their difference divided by the schedule's cost.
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
        The relative gap between the bounds at which to stop, unless the market's `time_limit` comes
        first.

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
    if (key := f"hull to {gap} in {market.options.time_limit}") not in sellers.cache:
        sellers.cache[key] = _maximise(sellers, schedule, gap, Deadline(market.options))
    return copied(sellers.cache[key])


def hull_of(cleared: Clearing, gap: float) -> Hull:
    """For a schedule just as it was cleared, whose demand may respond to price or be shed."""
    solved = cleared.solved()
    sellers, point = FixedReserveRequirements(solved.lines).sellers(cleared.schedule, solved.values)
    return _maximise(sellers, point, gap, Deadline(solved.options))


def relaxation_prices(sellers: LagrangianSubproblems, schedule: np.ndarray) -> Prices:
    """The duals of the linear relaxation, which are the hull prices of sellers with no binaries."""
    return _maximise(RelaxedSubproblems(sellers.program), schedule, 1e-9, Deadline()).prices


def _maximise(
    sellers: LagrangianSubproblems, schedule: np.ndarray, gap: float, deadline: Deadline
) -> Hull:
    """Maximise the dual with quadratic costs on their tangents, so that the bound holds.

    More tangents are added where the master's mixture costs more than they say, and the search
    resumes from the best prices.
    """
    program, whole, squares = sellers.program, sellers.program.matrices, sellers.program.squares
    gap, scale = max(gap, FINEST), max(abs(whole.value(schedule)), 1)
    if large := is_large(program.model.fleet):
        sellers = sellers.updated()
        master, centre = started(sellers.subproblems, _Network(sellers), Deadline())
    else:
        relaxed = program.linear(whole)
        more = replace(relaxed.given, integer=whole.integer, switch=whole.switch)
        sellers = sellers.updated(more)
        sellers = sellers.touching(relaxed._x, relaxed.by_row[sellers.priced] * sellers.sign)
        master, centre = _master_at(sellers, relaxed.by_row)
    aim = max(gap / 2, ROUGH) if squares.size else gap
    reach, keep, rounds = 0.01, not large, 0
    for _ in range(MOST_ROUNDS):
        master.add(schedule)
        bound = maximise(master, centre, aim, deadline, reach=reach, keep=keep)
        if master.broken.any():
            master.solve(-np.inf, np.inf, np.inf, None)
        sellers = sellers.updated(cast(_Network, master.pool).extended())
        upper, points, rows = _true_cost(master, squares)
        proven, rounds = max(upper - bound.value, 0) / scale, rounds + bound.rounds
        if proven <= gap or deadline.passed or (aim <= gap and not rows.shape[0]):
            break
        sellers = sellers.tightened(rows)
        master, centre = _master_at(sellers, bound.duals)
        for point in points:
            master.add(point)
        aim, reach, keep = max(gap / 2, min(aim, proven / 30)), min(reach, proven**0.5), True
    program.feasible.append(master.mixture)
    whole, requirements = sellers.program.matrices, program.lines.requirements
    by_row = bound.of(np.arange(len(whole.row_upper)))
    duals = {c: dual_of(c, whole, by_row) for each in requirements for c in each.constraints}
    return Hull(program.read(duals, schedule)[1], bound.value, upper, proven, rounds)


class _Network(RowPool):
    """All the network's constraints are lazy, and more are added as mixtures need them."""

    def __init__(self, sellers: LagrangianSubproblems):
        lines, model = sellers.program.lines, sellers.program.matrices
        self.lines, self._added = lines, list[cp.Constraint]()
        lazy = np.concatenate([each.network_rows(model) for each in lines.requirements])
        super().__init__(model, lazy, None if lines.complete else self._separate)

    def _separate(self, x: np.ndarray, _: float) -> tuple[sp.csr_array, np.ndarray] | None:
        self._added += (added := self.lines.separate(self.model, x, None))
        return stacked_rows(added, self.model) if added else None

    def extended(self) -> Matrices:
        """The model with those rows, which keep their numbers."""
        return self.model.extended(self._added)


def _master_at(sellers: LagrangianSubproblems, duals: np.ndarray) -> tuple[Master, np.ndarray]:
    """A master with the responses to the duals of all rows, and those of its priced rows."""
    subproblems = sellers.subproblems
    first = subproblems.best(sellers.net_cost(duals[sellers.priced] * sellers.sign))
    master = Master(subproblems, subproblems.index.priced.values(), first, _Network(sellers))
    master.add_rows(np.intersect1d(master.pool.lazy, np.flatnonzero(duals)))
    return master, duals[master.priced]


def _true_cost(master: Master, squares: np.ndarray) -> tuple[float, list[np.ndarray], sp.csr_array]:
    """The mixture's cost, the schedules in it at their true costs, and the tangents they lack."""
    if not squares.size:
        return master.cost, [], sp.csr_array((0, 0))
    cost, points, rows, (square, root, _) = master.cost, [], [], squares
    for point, share in master.ingredients():
        rows.append(missing_tangents(squares[:, share[square] > 1e-9], point))
        true = running_level(squares, point) * point[root]
        cost += (share * master.parts.model.cost)[square] @ (true - point[square])
        point[square] = true
        points.append(point)
    return float(cost), points, sp.vstack(rows, format="csr")
