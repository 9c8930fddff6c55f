"""Convex hull prices, by generating units' schedules as columns (Dantzig and Wolfe)."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from gridclear.commitment import Prices
from gridclear.pricing.market import MarketLike, as_market
from gridclear.pricing.sellers import Sellers
from gridclear.solve import Duals
from gridclear.solve.deadline import Deadline
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices

GAP = 1e-9
FIRST_RADIUS = 0.01  # of the mean energy price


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


class Master:
    """The cheapest mixture of known schedules that meets demand.

    It can also buy and sell outside the market, which keeps its prices within a box.
    """

    def __init__(self, sellers: Sellers):
        self.sellers, network = sellers, sellers.convex
        size, self.seen = len(sellers.demand), set[bytes]()
        outside, ones = sp.eye_array(size), np.ones(sellers.count)
        rows = sp.block_array(
            [
                [outside, -outside, sellers.supply[:, sellers.block < 0]],
                [sp.csr_array((sellers.count, size)), None, None],
                [None, None, network.rows],
            ]
        )
        most = np.where(sellers.is_reserve, np.inf, sellers.demand)
        program = Matrices.linear(
            np.append(np.zeros(2 * size), network.cost),
            rows,
            (np.r_[sellers.demand, ones, network.row_lower], np.r_[most, ones, network.row_upper]),
            (np.r_[np.zeros(2 * size), network.lower], np.r_[[np.inf] * 2 * size, network.upper]),
        )
        self.solver = LinearProgram(replace(program, offset=sellers.program.matrices.offset))
        self.outside = np.arange(2 * size)

    def add(self, x: np.ndarray) -> int:
        """Add each unit's part of `x` as a column, and count the new ones."""
        sellers, owned = self.sellers, np.flatnonzero(self.sellers.block >= 0)
        parts = sp.csc_array((x[owned], (owned, sellers.block[owned])), (len(x), sellers.count))
        columns = sp.csc_array(sp.vstack([sellers.supply @ parts, sp.eye_array(sellers.count)]))
        costs, new = sellers.program.matrices.cost @ parts, []
        for block, cost in enumerate(costs):
            entries = slice(*columns.indptr[block : block + 2])
            rows, values = columns.indices[entries], columns.data[entries]
            key = rows.tobytes() + np.append(values, cost).round(7).tobytes()
            if key not in self.seen:
                self.seen.add(key)
                new.append(block)
        self.solver.add_columns(costs[new], columns[:, new])
        return len(new)

    def solve(self, centre: np.ndarray, radius: float) -> tuple[float, np.ndarray, bool]:
        """The least cost and its prices, and whether the box was of no account."""
        count = len(self.outside)
        if np.isfinite(radius):
            self.solver.set_cost(np.append(centre + radius, radius - centre), self.outside)
        most = np.full(count, np.inf if np.isfinite(radius) else 0.0)
        self.solver.set_bounds(np.zeros(count), most, self.outside)
        solution = self.solver.solve()
        return solution.value, solution.duals[: count // 2], solution.x[:count].max() < 1e-9


def lagrangian(sellers: Sellers, duals: np.ndarray) -> tuple[float, np.ndarray]:
    """What load pays at these prices, less the most that units and network could earn."""
    x = sellers.self_schedules(duals)
    value = duals @ sellers.demand + sellers.net_cost(duals) @ x - sellers.best_rent(duals)
    return value + sellers.program.matrices.offset, x


def solve_hull(market: MarketLike) -> Hull:
    """Maximise the Lagrangian dual to a certified gap of 1e-9, or for the market's `time_limit`.

    The search starts from the relaxation's prices, and leaves them only for better ones.
    """
    market = as_market(market)
    sellers, schedule = market._offered
    if "hull" not in sellers.cache:
        sellers.cache["hull"] = _maximise(sellers, schedule, Deadline(market.options))
    return sellers.cache["hull"]  # type: ignore[return-value]


def _maximise(sellers: Sellers, schedule: np.ndarray, deadline: Deadline) -> Hull:
    program = sellers.program
    scale = max(abs(program.matrices.cost @ schedule + program.matrices.offset), 1)
    relaxed = program.linear(program.matrices)
    centre = np.concatenate([relaxed[row].ravel() for row in program.priced])
    lower, x = lagrangian(sellers, centre)
    master, iterations = Master(sellers), 0
    master.add(schedule)
    master.add(x)
    radius = FIRST_RADIUS * max(abs(centre[~sellers.is_reserve]).mean(), 1)
    while not deadline.passed:
        iterations += 1
        promised, duals, free = master.solve(centre, radius)
        if promised - lower <= GAP * scale:
            if free or master.solve(centre, np.inf)[0] - lower <= GAP * scale:
                break
            radius *= 4
            continue
        value, x = lagrangian(sellers, duals)
        new, better = master.add(x), value > lower + GAP * scale / 10
        if better:
            radius *= 2 if value - lower > (promised - lower) / 2 else 1
            centre, lower = duals, value
        elif not new:
            break
    upper = master.solve(centre, np.inf)[0]
    prices = _as_prices(sellers, centre, schedule)
    return Hull(prices, lower, upper, max(upper - lower, 0) / scale, iterations)


def _as_prices(sellers: Sellers, duals: np.ndarray, schedule: np.ndarray) -> Prices:
    """Lines' prices are those of the network's own problem, with the priced rows paid for."""
    program, whole = sellers.program, sellers.program.matrices
    lifted = whole.without(program.priced)
    network = Duals(
        program.problem,
        replace(lifted, cost=sellers.net_cost(duals)).relaxed(),
        (),
    )
    ends = np.cumsum([row.size for row in program.priced])[:-1]
    given = {
        row: part.reshape(row.shape)
        for row, part in zip(program.priced, np.split(duals, ends), strict=True)
    }
    given |= {row: network[row] for row in program.lines.rows.values()}
    return program.read(given, schedule)[1]  # type: ignore[arg-type]
