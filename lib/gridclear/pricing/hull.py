"""Convex hull prices, by generating units' schedules as columns (Dantzig and Wolfe)."""

import time
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from gridclear.commitment import Prices
from gridclear.pricing.market import Market
from gridclear.pricing.program import without
from gridclear.pricing.sellers import Sellers
from gridclear.solve import Duals, Options, highs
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
        self.sellers, network = sellers, sellers.network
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
        program: Matrices = replace(
            network,
            rows=sp.csc_array(rows),
            row_lower=np.concatenate([sellers.demand, ones, network.row_lower]),
            row_upper=np.concatenate([most, ones, network.row_upper]),
            cost=np.append(np.zeros(2 * size), network.cost),
            lower=np.append(np.zeros(2 * size), network.lower),
            upper=np.append(np.full(2 * size, np.inf), network.upper),
            integer=np.zeros(rows.shape[1], dtype=bool),
            offset=sellers.program.matrices.offset,
        )
        self.solver = highs.load(program, Options())
        self.outside = np.arange(2 * size, dtype=np.int32)

    def add(self, x: np.ndarray) -> int:
        """Add each unit's part of `x` as a column, and count the new ones."""
        sellers, owned = self.sellers, np.flatnonzero(self.sellers.block >= 0)
        parts = sp.csc_array((x[owned], (owned, sellers.block[owned])), (len(x), sellers.count))
        columns = sp.csc_array(sp.vstack([sellers.supply @ parts, sp.eye_array(sellers.count)]))
        before = len(self.seen)
        for block, cost in enumerate(sellers.program.matrices.cost @ parts):
            entries = slice(*columns.indptr[block : block + 2])
            rows, values = columns.indices[entries].astype(np.int32), columns.data[entries]
            key = rows.tobytes() + np.append(values, cost).round(7).tobytes()
            if key not in self.seen:
                self.seen.add(key)
                self.solver.addCol(cost, 0, np.inf, len(rows), rows, values)
        return len(self.seen) - before

    def solve(self, centre: np.ndarray, radius: float) -> tuple[float, np.ndarray, bool]:
        """The least cost and its prices, and whether the box was of no account."""
        count, solver = len(self.outside), self.solver
        if np.isfinite(radius):
            solver.changeColsCost(count, self.outside, np.append(centre + radius, radius - centre))
        most = np.full(count, np.inf if np.isfinite(radius) else 0.0)
        solver.changeColsBounds(count, self.outside, np.zeros(count), most)
        highs.finish(solver, Options())
        solution = solver.getSolution()
        duals = np.array(solution.row_dual[: count // 2])
        return solver.getObjectiveValue(), duals, max(solution.col_value[:count]) < 1e-9


def lagrangian(sellers: Sellers, duals: np.ndarray) -> tuple[float, np.ndarray]:
    """What load pays at these prices, less the most that units and network could earn."""
    x = sellers.self_schedules(duals)
    value = duals @ sellers.demand + sellers.net_cost(duals) @ x - sellers.best_rent(duals)
    return value + sellers.program.matrices.offset, x


def solve_hull(market: Market) -> Hull:
    """Maximise the Lagrangian dual to a certified gap of 1e-9, or for the market's `time_limit`.

    The search starts from the relaxation's prices, and leaves them only for better ones.
    """
    sellers, schedule = market._offered
    if "hull" not in sellers.cache:
        sellers.cache["hull"] = _maximise(sellers, schedule, market.options.time_limit or np.inf)
    return sellers.cache["hull"]  # type: ignore[return-value]


def _maximise(sellers: Sellers, schedule: np.ndarray, seconds: float) -> Hull:
    program, deadline = sellers.program, time.perf_counter() + seconds
    scale = max(abs(program.matrices.cost @ schedule + program.matrices.offset), 1)
    relaxed = program.linear(program.matrices)
    centre = np.concatenate([relaxed[row].ravel() for row in program.priced])
    lower, x = lagrangian(sellers, centre)
    master, iterations = Master(sellers), 0
    master.add(schedule)
    master.add(x)
    radius = FIRST_RADIUS * max(abs(centre[~sellers.is_reserve]).mean(), 1)
    while time.perf_counter() < deadline:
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
    lifted = without(whole, program.priced)
    network = Duals(
        program.problem,
        replace(lifted, cost=sellers.net_cost(duals), integer=whole.integer & False),
        (),
    )
    ends = np.cumsum([row.size for row in program.priced])[:-1]
    given = {
        row: part.reshape(row.shape)
        for row, part in zip(program.priced, np.split(duals, ends), strict=True)
    }
    given |= {row: network[row] for row in program.lines.rows.values()}
    return program.read(given, schedule)[1]  # type: ignore[arg-type]
