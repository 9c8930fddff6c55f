"""A linear cvxpy problem as plain matrices, and the way back to its variables."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from gridclear.errors import GridclearError, InputError
from gridclear.solve.outcome import Options, Outcome

FEASIBILITY = 1e-5
# With a start and no more integers than this, plain branching beats aggregation, and beats the
# heuristics that HiGHS would run again after every restart.
FEW_INTEGERS = 1500
# cvxpy keeps fewer columns than entries for variables with these attributes.
PACKED = ("symmetric", "diag", "sparsity")
NO_SQUARES = np.zeros((3, 0), dtype=int)
_MINDED = ContextVar("minded", default=False)
FIRST_TANGENTS = 11


class Switch(cp.Variable):
    """Binaries with no cost, which `solve.lazy_binaries` leaves continuous wherever it can."""

    def __init__(self, shape: tuple[int, ...], name: str):
        super().__init__(shape, name, boolean=True)


class Square(cp.Variable):
    """The squares of some `rows` of `root`, which is 0 unless `on`. See `solve.quadratic`.

    To cvxpy it is a plain variable, so a model must have its `tangents` among the constraints.
    """

    def __init__(self, root: cp.Variable, rows: np.ndarray, on: cp.Variable | None = None):
        super().__init__((len(rows), root.shape[1]), "square", nonneg=True)
        self.root, self.rows = root, rows
        self.on = cp.Variable(root.shape, bounds=[1, 1], name="always_on") if on is None else on

    def tree_copy(self, id_objects: Any = None) -> Any:
        """cvxpy calls this as it compiles any problem, such as one that a user has built."""
        if not _MINDED.get():
            raise InputError(
                "cvxpy's own solve sees only a few tangents of this model's quadratic costs. "
                "Use gridclear.solve.solve(problem), which makes them exact."
            )
        return super().tree_copy(id_objects)

    def tangents(self, low: np.ndarray, high: np.ndarray) -> cp.Constraint:
        """Bound it by tangents at equal steps between two arrays of the shape of `root`."""
        at = np.linspace(low[self.rows], high[self.rows], FIRST_TANGENTS).reshape(-1, self.shape[1])
        own = np.tile(np.arange(len(self.rows)), FIRST_TANGENTS)
        root, on = self.root[self.rows[own]], self.on[self.rows[own]]
        return self[own] >= cp.multiply(2 * at, root) - cp.multiply(at**2, on)

    def columns(self, first: dict[int, int]) -> np.ndarray:
        """Its own, its roots' and its binaries', given the first column of each variable."""
        picked = np.arange(self.root.size).reshape(self.root.shape, order="F")[self.rows].ravel("F")
        own = first[self.id] + np.arange(self.size)
        return np.stack([own, first[self.root.id] + picked, first[self.on.id] + picked])


def sparse_rows(terms: dict[cp.Variable, sp.csr_array], most: np.ndarray) -> cp.Constraint:
    """The sum of each matrix times its variable, taken column by column, is at `most` this.

    The constraint keeps its matrices, and so joins a compiled model with no compiling.
    """
    rows = sum(part @ cp.vec(each, order="F") for each, part in terms.items()) <= most
    vars(rows)["sparse"] = terms, most
    return rows


def is_sparse(constraint: cp.Constraint) -> bool:
    return "sparse" in vars(constraint)


@dataclass(frozen=True)
class Matrices:
    """Minimise `cost @ x + offset` with `row_lower <= rows @ x <= row_upper`.

    `sign` is -1 where the cvxpy problem maximises. `switch` marks the columns of each `Switch`,
    and `integer` the other integer variables. `first_column` and `first_row` are keyed by the ids
    of cvxpy's variables and constraints. `squares` holds the `columns` of each `Square`, and
    `tangents` the rows that bound those from below.
    """

    cost: np.ndarray
    offset: float
    sign: float
    rows: sp.csc_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    switch: np.ndarray
    first_column: dict[int, int]
    first_row: dict[int, int]
    squares: np.ndarray = field(default_factory=lambda: NO_SQUARES)
    tangents: slice = field(default_factory=lambda: slice(0))

    @classmethod
    def linear(
        cls,
        cost: np.ndarray,
        rows: sp.sparray,
        limits: tuple[np.ndarray, np.ndarray],
        bounds: tuple[np.ndarray, np.ndarray],
    ) -> "Matrices":
        """A linear program written without cvxpy: `limits` on its rows, `bounds` on its columns."""
        none = np.zeros(len(cost), dtype=bool)
        return cls(cost, 0.0, 1.0, sp.csc_array(rows), *limits, *bounds, none, none, {}, {})

    def columns_of(self, variable: cp.Variable) -> np.ndarray:
        return self.first_column[variable.id] + np.arange(variable.size)

    def rows_of(self, constraint: cp.Constraint) -> np.ndarray:
        """The rows of a constraint, in an array of its shape."""
        rows = self.first_row[constraint.id] + np.arange(constraint.size)
        return rows.reshape(constraint.shape, order="F")

    def all_rows_of(self, constraints: Iterable[cp.Constraint]) -> np.ndarray:
        """The rows of several constraints, in one flat array."""
        return np.concatenate([np.arange(0), *map(self.rows_of, constraints)], axis=None)

    def point(self, values: Mapping[cp.Variable, Any]) -> np.ndarray:
        """The given variables' values as one vector, with NaN for the others."""
        x = np.full(len(self.cost), np.nan)
        for variable, value in values.items():
            if value is not None and variable.id in self.first_column:
                flat = np.broadcast_to(value, variable.shape).ravel(order="F")
                x[self.columns_of(variable)] = flat
        return x

    def values(self, x: np.ndarray) -> Callable[[cp.Variable], np.ndarray]:
        """The reverse: what gives any variable's value at a point."""
        return lambda variable: x[self.columns_of(variable)].reshape(variable.shape, order="F")

    def value(self, x: np.ndarray) -> float:
        """The cvxpy problem's objective at a point."""
        return self.sign * float(self.cost @ x + self.offset)

    def fixing(self, values: np.ndarray) -> "Matrices":
        """The model with its integer columns held at these values, where they are not NaN."""
        held = np.where(self.integer, values.round(), np.nan)
        return replace(self, lower=np.fmax(self.lower, held), upper=np.fmin(self.upper, held))

    def relaxed(self) -> "Matrices":
        none = np.zeros_like(self.integer)
        return replace(self, integer=none, switch=none)

    def with_rows(self, rows: sp.sparray, most: Any, least: Any = -np.inf) -> "Matrices":
        """The model with `least <= rows @ x <= most` added."""
        return replace(
            self,
            rows=sp.vstack([sp.csc_array(self.rows), sp.csc_array(rows)], format="csc"),
            row_lower=np.append(self.row_lower, np.broadcast_to(least, rows.shape[0])),
            row_upper=np.append(self.row_upper, np.broadcast_to(most, rows.shape[0])),
        )

    def extended(self, constraints: Sequence[cp.Constraint]) -> "Matrices":
        """The model with more constraints, which may bring variables of their own."""
        model = self
        for sparse, some in groupby(constraints, is_sparse):
            model = (model._with_sparse if sparse else model._with_compiled)(list(some))
        return model

    def _with_sparse(self, added: list[cp.Constraint]) -> "Matrices":
        starts = len(self.row_lower) + np.cumsum([0, *(each.size for each in added)])
        first = {each.id: int(row) for each, row in zip(added, starts, strict=False)}
        model = self.with_rows(*stacked_rows(added, self))
        return replace(model, first_row=self.first_row | first)

    def _with_compiled(self, constraints: list[cp.Constraint]) -> "Matrices":
        added = cp.Problem(cp.Minimize(0), constraints)
        first, second = self, compile_problem(added)
        place = np.full(len(second.cost), -1)
        for variable in added.variables():
            if variable.id in first.first_column:
                place[second.columns_of(variable)] = first.columns_of(variable)
        new = place < 0
        place[new] = len(first.cost) + np.arange(new.sum())
        height, width = len(first.row_lower), len(first.cost) + new.sum()
        above, below = first.rows.tocoo(), second.rows.tocoo()
        places = (np.r_[above.row, height + below.row], np.r_[above.col, place[below.col]])
        shape = (height + below.shape[0], width)
        return replace(
            first,
            rows=sp.csc_array((np.r_[above.data, below.data], places), shape),
            row_lower=np.r_[first.row_lower, second.row_lower],
            row_upper=np.r_[first.row_upper, second.row_upper],
            **{name: np.r_[getattr(first, name), getattr(second, name)[new]] for name in BY_COLUMN},
            first_column={id: int(place[column]) for id, column in second.first_column.items()}
            | first.first_column,
            first_row=first.first_row | {id: height + row for id, row in second.first_row.items()},
        )

    def without(self, constraints: Iterable[cp.Constraint]) -> "Matrices":
        """The same program with some rows relaxed. The others keep their numbers."""
        lower, upper = self.row_lower.copy(), self.row_upper.copy()
        for rows in map(self.rows_of, constraints):
            lower[rows], upper[rows] = -np.inf, np.inf
        kept = slice(np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))[-1] + 1)
        return replace(self, rows=self.rows[kept], row_lower=lower[kept], row_upper=upper[kept])

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "Matrices":
        """Some rows and columns, which share no entry with the rest, as a program of their own."""
        return replace(
            self,
            offset=0.0,
            squares=NO_SQUARES,
            rows=sp.csc_array(self.rows[:, columns][rows]),
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            **{name: getattr(self, name)[columns] for name in BY_COLUMN},
        )

    def verify(self, x: np.ndarray) -> None:
        """Check a solver's answer against every constraint."""
        activity = self.rows @ x
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        if (excess > FEASIBILITY * (1 + abs(self.rows) @ abs(x))).any():
            raise GridclearError(f"The solution violates a constraint by {excess.max():.3g}.")

    def store(self, problem: cp.Problem, x: np.ndarray) -> None:
        """Check a solver's answer, and set the variables' values from it."""
        self.verify(x)
        self.assign(problem, x)

    def assign(self, problem: cp.Problem, x: np.ndarray) -> None:
        whole = self.integer | self.switch
        x = np.where(whole, np.round(x), np.clip(x, self.lower, self.upper)) + 0.0
        for variable in problem.variables():
            if variable.size:
                values = x[self.columns_of(variable)]
                variable.save_value(values.reshape(variable.shape, order="F"))
            else:
                variable.save_value(np.zeros(variable.shape))


BY_COLUMN = ("cost", "lower", "upper", "integer", "switch")
Run = Callable[[Matrices, Options, np.ndarray | None], tuple[Outcome, np.ndarray]]
# Gives the constraints that a model lacks, and that a point of it breaks or just keeps.
Separate = Callable[[Matrices, np.ndarray], list[cp.Constraint]]


def stacked_rows(added: list[cp.Constraint], model: Matrices) -> tuple[sp.csr_array, np.ndarray]:
    """Some `sparse_rows` in a model's columns, and their upper limits."""

    def placed(variable: cp.Variable, part: sp.csr_array) -> sp.csr_array:
        columns = part.indices + model.first_column[variable.id]
        return sp.csr_array((part.data, columns, part.indptr), (part.shape[0], len(model.cost)))

    terms, most = zip(*(vars(each)["sparse"] for each in added), strict=True)
    rows = [sum(placed(*term) for term in each.items()) for each in terms]
    return sp.vstack(rows, format="csr"), np.concatenate(most)


class Core:
    """The part that several problems have in common. It is compiled once, parameters and all."""

    def __init__(self, problem: cp.Problem):
        self.problem = problem

    @cached_property
    def matrices(self) -> Matrices:
        return compile_problem(self.problem)

    def charging(self, variable: cp.Variable, prices: np.ndarray) -> "Core":
        """The core with prices on a variable's change from its value now. Nothing is compiled."""
        now, cost = variable.value, self.matrices.cost.copy()
        charged = self.problem.objective.expr + cp.sum(cp.multiply(prices, variable - now))
        other = Core(cp.Problem(cp.Minimize(charged), self.problem.constraints))
        cost[self.matrices.columns_of(variable)] += prices.ravel(order="F")
        offset = self.matrices.offset - float((prices * now).sum())
        other.matrices = replace(self.matrices, cost=cost, offset=offset)
        return other


class Extended(cp.Problem):
    """A `core` with more constraints."""

    def __init__(self, core: Core, rows: Sequence[cp.Constraint]):
        super().__init__(core.problem.objective, [*core.problem.constraints, *rows])
        self.core, self.added = core, rows

    @cached_property
    def matrices(self) -> Matrices:
        return self.core.matrices.extended(self.added)


@contextmanager
def minding_squares() -> Iterator[None]:
    """Let cvxpy compile a `Square`, as the caller will make it exact."""
    token = _MINDED.set(True)
    try:
        yield
    finally:
        _MINDED.reset(token)


def squares_in(problem: cp.Problem) -> list[Square]:
    return [each for each in problem.variables() if isinstance(each, Square)]


def is_whole(variable: cp.Variable) -> bool:
    return any(variable.attributes[name] is not False for name in ("boolean", "integer"))


def is_linear(problem: cp.Problem) -> bool:
    return bool(problem.objective.expr.is_pwl() and problem.is_qp())


def compile_problem(problem: cp.Problem) -> Matrices:
    """Compile a linear problem. cvxpy caches the work, so new parameter values are cheap."""
    if isinstance(problem, Extended):
        return problem.matrices
    if not is_linear(problem):
        raise InputError(
            "The model's cost and constraints must be linear, or piecewise linear and convex."
        )
    variables = problem.variables()
    packed = [each for each in variables if any(each.attributes[name] for name in PACKED)]
    twins = {each: cp.Variable(each.shape) for each in packed}
    if twins:
        copies = [twin == each for each, twin in twins.items()]
        problem = cp.Problem(problem.objective, [*problem.constraints, *copies])
    elif squares_in(problem):  # or the caller's problem would keep a program for cvxpy's own solve
        problem = vars(problem).setdefault(
            "_compiled_copy", cp.Problem(problem.objective, problem.constraints)
        )
    with minding_squares():
        data, _, inverse = problem.get_problem_data(cp.HIGHS)
    program = data[cp.settings.PARAM_PROB]
    first = dict(program.var_id_to_col)
    first |= {each.id: first[twin.id] for each, twin in twins.items()}
    width = len(data["c"])
    lower, upper = (
        np.full(width, far) if data[key] is None else np.array(data[key], dtype=float)
        for key, far in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
    )
    binary = data[cp.settings.BOOL_IDX]
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    integer = np.zeros(width, dtype=bool)
    integer[binary + data[cp.settings.INT_IDX]] = True
    switch = np.zeros(width, dtype=bool)
    for each in variables:
        if isinstance(each, Switch):
            switch[first[each.id] + np.arange(each.size)] = True
    squares = [
        each.columns(first)
        for each in squares_in(problem)
        if {each.root.id, each.on.id} <= first.keys()
    ]
    row_upper = np.atleast_1d(np.array(data["b"], dtype=float))
    equality = np.arange(len(row_upper)) < data["dims"].zero
    starts = np.cumsum([0, *(constraint.size for constraint in program.constraints)])
    rows = sp.csc_array(data["A"])
    rows.eliminate_zeros()
    return Matrices(
        cost=np.array(data["c"], dtype=float),
        offset=float(inverse[-1][cp.settings.OFFSET]),
        sign=-1.0 if isinstance(problem.objective, cp.Maximize) else 1.0,
        rows=rows,
        row_lower=np.where(equality, row_upper, -np.inf),
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        integer=integer & ~switch,
        switch=switch,
        squares=np.hstack([NO_SQUARES, *squares]),
        first_column=first,
        first_row={c.id: int(row) for c, row in zip(program.constraints, starts, strict=False)},
    )
