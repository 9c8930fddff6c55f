"""A commitment model compiled once, to be solved many times with other costs or limits."""

from collections.abc import Iterable
from dataclasses import replace

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.commitment import CommitmentModel, Prices, Schedule
from gridclear.commitment.clearing import PRICED, read_prices, read_schedule
from gridclear.commitment.model import cuts, line_limits
from gridclear.commitment.search import WatchedLines
from gridclear.errors import InputError
from gridclear.solve import Duals, Options, highs, scip, solve
from gridclear.solve.matrix import Matrices, compile_problem

# With a good schedule in hand only the proof is left, and these slow it severalfold.
PROOF_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "presolve_rule_off": 1 << 15,  # probing
}


class Program:
    """The model as `matrices`, and as `with_cuts` with its implied cuts. A solution is a vector.

    `on`, `output`, `reserve` and `switches` hold column numbers, by unit and period.
    """

    def __init__(self, model: CommitmentModel):
        if model.demand_curve is not None or model.shed_penalty is not None:
            raise InputError("Pricing rules and the game need fixed demand, with no shedding.")
        self.model, self.case, fleet = model, model.case, model.fleet
        self.lines = WatchedLines(model)
        self.lines.watched |= np.isfinite(self.case.network.capacity)[:, None]
        self.lines.rows = line_limits(model, self.lines.watched)
        self.priced = [model.constraints[name] for name in PRICED if name in model.constraints]
        implied, accounts = cuts(model), fleet.cost <= 0
        rows = [*model.constraints.values(), *self.lines.rows.values(), *implied, accounts]
        self.problem = cp.Problem(cp.Minimize(model.cost), rows)
        whole = compile_problem(self.problem)
        # `accounts` is no limit. It is compiled to learn which unit bears each column's cost.
        self._costs = whole.rows.tocsr()[whole.rows_of(accounts).ravel()]
        self._constants = -whole.row_upper[whole.rows_of(accounts)]
        self.with_cuts = without(whole, [accounts])
        self.matrices = without(self.with_cuts, implied)
        self.on, self.output, self.reserve = map(
            self.columns, (fleet.on, fleet.output, fleet.reserve)
        )
        self.switches = np.stack([self.columns(fleet.start), self.columns(fleet.stop)])

    def columns(self, variable: cp.Variable) -> np.ndarray:
        return self.matrices.columns_of(variable).reshape(variable.shape, order="F")

    def current(self) -> np.ndarray:
        """The values that the model's variables now hold."""
        return self.matrices.point({each: each.value for each in self.problem.variables()})

    def unit_costs(self, x: np.ndarray) -> np.ndarray:
        """The case's own costs, by unit and period."""
        return (self._costs @ x).reshape(self.on.shape) + self._constants

    def linear(self, matrices: Matrices) -> Duals:
        """Solve a variant of `matrices` with its integers relaxed."""
        return Duals(self.problem, matrices.relaxed(), self.priced)

    def fixed(self, x: np.ndarray, cost: np.ndarray | None = None) -> Duals:
        """(5) to (13): the linear program with the integers of `x`."""
        cost = self.matrices.cost if cost is None else cost
        return self.linear(replace(self.matrices.fixing(x), cost=cost))

    def read(self, duals: Duals, x: np.ndarray | None = None) -> tuple[Schedule, Prices]:
        """As tables: `x`, or else the program just solved, and its prices."""
        if x is not None:
            self.matrices.store(self.problem, x)
        schedule = read_schedule(self.lines)
        return schedule, read_prices(self.lines, duals, schedule)


def solve_matrices(
    matrices: Matrices, options: Options, start: np.ndarray | None = None
) -> np.ndarray:
    """The best solution that the named solver finds, starting from the integers of `start`."""
    if start is not None:
        start = np.where(matrices.integer, start.round(), np.nan)
    solver = options.solver.strip().lower()
    if solver == "highs":
        return _on_highs(matrices, options, start)
    if solver == "scip":
        return scip.run(matrices, options, start)[1]
    whole = (np.flatnonzero(matrices.integer),) if matrices.integer.any() else False
    x = cp.Variable(len(matrices.cost), integer=whole, bounds=[matrices.lower, matrices.upper])
    rows = matrices.rows.tocsr()
    limits = [
        sign * rows[np.isfinite(limit)] @ x <= sign * limit[np.isfinite(limit)]
        for sign, limit in ((1, matrices.row_upper), (-1, matrices.row_lower))
        if np.isfinite(limit).any()
    ]
    problem = cp.Problem(cp.Minimize(matrices.cost @ x + matrices.offset), limits)
    solve(problem, options)
    return x.value


def _on_highs(matrices: Matrices, options: Options, start: np.ndarray | None) -> np.ndarray:
    solver = highs.load(matrices, options)
    if start is not None:
        for name, value in PROOF_ONLY.items():
            solver.setOptionValue(name, value)
        known = np.flatnonzero(matrices.integer).astype(np.int32)
        solver.setSolution(len(known), known, start[known])
    highs.finish(solver, options)
    return np.array(solver.getSolution().col_value)


def without(matrices: Matrices, constraints: Iterable[cp.Constraint]) -> Matrices:
    """The same program with some rows lifted. The others keep their numbers."""
    lower, upper = matrices.row_lower.copy(), matrices.row_upper.copy()
    for rows in map(matrices.rows_of, constraints):
        lower[rows], upper[rows] = -np.inf, np.inf
    kept = slice(np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))[-1] + 1)
    return replace(matrices, rows=matrices.rows[kept], row_lower=lower[kept], row_upper=upper[kept])


def only_when_on(
    program: Program, matrices: Matrices, columns: np.ndarray, most: np.ndarray, room: float = 0.0
) -> Matrices:
    """Add `x[columns] <= most * on + room` for every unit and period."""
    pick = sp.eye_array(len(matrices.cost), format="csr")
    rows = pick[columns.ravel()] - sp.diags_array(most.ravel()) @ pick[program.on.ravel()]
    return matrices.with_rows(rows, room)


def part(matrices: Matrices, rows: np.ndarray, columns: np.ndarray) -> Matrices:
    """Some rows and columns, which share no entry with the rest, as a program of their own."""
    return replace(
        matrices,
        offset=0.0,
        rows=sp.csc_array(matrices.rows[:, columns][rows]),
        row_lower=matrices.row_lower[rows],
        row_upper=matrices.row_upper[rows],
        **{key: getattr(matrices, key)[columns] for key in ("cost", "lower", "upper", "integer")},
    )
