"""The market taken apart: what each seller, and the network, would do alone at given prices."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from functools import cached_property

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from gridclear.algorithms.lagrangian.subproblems import FleetSubproblems
from gridclear.algorithms.lagrangian.unit_subproblem import is_large
from gridclear.algorithms.lagrangian.variable_index import VariableIndex
from gridclear.commitment import Component, Prices
from gridclear.model.requirements import AddedRequirement
from gridclear.pricing.compiled_model import CompiledModel
from gridclear.solve.deadline import Deadline
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices, stacked_rows
from gridclear.solve.outcome import UnboundedError
from gridclear.solve.quadratic import (
    cheapest_level,
    dispatched,
    running_level,
    tangents,
)

ENDLESS = 1e7  # MW


class LagrangianSubproblems:
    """With its requirements relaxed, a program falls into independent groups of columns.

    The requirements' shared constraints are relaxed. They read `supply @ x == demand`, or `>=`
    where `is_inequality`, and `is_added` marks a user's. `duals` are their prices for a whole
    period, as one vector. A group with a binary, such as a unit, is a subproblem. `block` numbers
    each column's subproblem, and is -1 for the convex rest, which includes the AC network.

    Responses see a quadratic cost through its tangents, and `made_exact` corrects them.
    """

    def __init__(self, program: CompiledModel):
        self.program, whole = program, program.matrices
        self.requirements = program.model.requirements
        rows = [each.shared_rows(whole).ravel() for each in self.requirements]
        self.priced = np.concatenate(rows)
        added = [isinstance(each, AddedRequirement) for each in self.requirements]
        self.is_added = np.repeat(added, [*map(len, rows)])
        self.is_inequality = np.isinf(whole.row_lower[self.priced])
        self.sign = sign = np.where(self.is_inequality, -1.0, 1.0)
        self.supply = sp.csr_array(sp.diags_array(sign) @ whole.rows.tocsr()[self.priced])
        self.demand = sign * whole.row_upper[self.priced]
        own = np.isfinite(whole.row_lower) | np.isfinite(whole.row_upper)
        own[self.priced] = False
        self._own = np.flatnonzero(own)
        self._pattern = abs(whole.rows.tocsr()[self._own])
        # A unit's periods and squares are one subproblem even if no constraint joins them.
        items = np.hstack([program.on, program.output, program.reserve])
        joins = sp.vstack(
            [
                self._pattern,
                *(_joining(each, len(whole.cost)) for each in (items, program.squares.T)),
            ]
        )
        graph = sp.block_array([[None, joins.T], [sp.csr_array(joins.shape), None]])
        self._group = connected_components(graph, directed=False)[1][: len(whole.cost)]
        blocks = np.unique(self._group[whole.integer | whole.switch])
        self.block = np.where(
            np.isin(self._group, blocks), np.searchsorted(blocks, self._group), -1
        )
        self.count = len(blocks)
        self.cache: dict[str, object] = {}

    def columns_of(self, component: Component) -> np.ndarray:
        """Marks the columns that a component's choices affect."""
        return self.columns_with({each for term in component.terms() for each in term.variables()})

    def columns_with(self, variables: Iterable[cp.Variable]) -> np.ndarray:
        """Marks the columns of some variables, and all that share a group with those."""
        columns = np.concatenate([np.arange(0), *map(self.program.matrices.columns_of, variables)])
        return np.isin(self._group, self._group[columns])

    def network_columns(self) -> np.ndarray:
        """Marks the columns that the AC network and the DC lines decide."""
        model = self.program.model
        overloads = (
            each for kind in model.flow_limits.values() for each in kind.overload.variables
        )
        columns = self.columns_with([model.exports, *overloads])
        for each in (each for each in model.others if each.account != "energy_revenue"):
            columns |= self.columns_of(each)
        return columns

    def rows_in(self, columns: np.ndarray) -> np.ndarray:
        return self._own[self._pattern @ columns.astype(float) > 0]

    def alone(self, columns: np.ndarray) -> Matrices:
        """The program of the columns that are marked."""
        return self.program.matrices.part(self.rows_in(columns), np.flatnonzero(columns))

    def duals(self, prices: Prices) -> np.ndarray:
        return np.concatenate([each.duals(prices) for each in self.requirements])

    def net_cost(self, duals: np.ndarray) -> np.ndarray:
        """Each column's cost less its revenue."""
        return self.program.matrices.cost - duals @ self.supply

    @cached_property
    def subproblems(self) -> FleetSubproblems:
        """The sellers' best responses. Uncompiled, the dynamic program finds them more slowly."""
        index = VariableIndex(self.program.model, self.program.matrices)
        return FleetSubproblems(
            index, self.block, Deadline(), plan=is_large(self.program.model.fleet)
        )

    def tightened(self, rows: sp.csr_array) -> "LagrangianSubproblems":
        """The same sellers, with more tangents."""
        return type(self)(self.program.on_tangents(rows))

    def updated(self, matrices: Matrices | None = None) -> "LagrangianSubproblems":
        """The same sellers in a model with more network constraints: by default, all so far."""
        program = copy(self.program)
        program.matrices = program.lines.updated(program.matrices) if matrices is None else matrices
        same = len(program.matrices.row_upper) == len(self.program.matrices.row_upper)
        return self if same else type(self)(program)

    def touching(self, x: np.ndarray, duals: np.ndarray) -> "LagrangianSubproblems":
        """With tangents at a point, and at the outputs that would pay best at some prices."""
        whole, squares = self.program.matrices, self.program.squares
        if not squares.size:
            return self
        levels = running_level(squares, x), cheapest_level(whole, squares, self.net_cost(duals))
        return self.tightened(tangents(squares, np.array(levels), len(x)))

    def made_exact(self, responses: np.ndarray, duals: np.ndarray) -> np.ndarray:
        """The true best responses to some prices, from those on the tangents.

        Each commitment is dispatched exactly and gets its tangents, until no seller finds another.
        """
        sellers, squares, cost = self, self.program.squares, self.net_cost(duals)
        if not squares.size:
            return responses
        curved, x = np.isin(self._group, self._group[squares[0]]), responses.copy()
        places = np.searchsorted(np.flatnonzero(curved), squares)
        alone = replace(self.alone(curved), cost=cost[curved], squares=places)
        decided = np.flatnonzero(curved & self.program.matrices.integer)
        seen: set[tuple[int, bytes]] = set()
        while True:
            states = {
                (block, (x[decided[self.block[decided] == block]] > 0.5).tobytes())
                for block in np.unique(self.block[decided])
            }
            x[curved] = dispatched(alone, x[curved], Deadline())
            if states <= seen:
                return x
            seen |= states
            sellers = sellers.touching(x, duals)
            x[curved] = sellers.subproblems.best(cost)[curved]

    def best(self, duals: np.ndarray, columns: np.ndarray) -> np.ndarray | None:
        """The most profitable values of some convex groups. None if there is no limit to profit."""
        if not columns.any():
            return np.zeros(0)
        part = replace(self.alone(columns), cost=self.net_cost(duals)[columns])
        try:
            # The schedule is a solution, but presolve can lose it if a user's limits leave no room.
            return LinearProgram(part, presolve=False).solve().x
        except UnboundedError:  # as when prices differ across a path that has no limit
            return None

    def best_flows(
        self, duals: np.ndarray, columns: np.ndarray, x: np.ndarray
    ) -> np.ndarray | None:
        """The same for the network's columns, which must keep its lazy limits too.

        Each answer bounds the profit, so a point that is known to keep all limits may prove best.
        """
        if (program := self.program).lines.complete or not columns.any():
            return self.best(duals, columns)
        cost, y = self.net_cost(duals)[columns], x.copy()
        known = min((each[columns] for each in (x, *program.feasible)), key=cost.dot)
        part = replace(self.alone(columns), cost=cost)
        part = replace(part, lower=part.lower.clip(-ENDLESS), upper=part.upper.clip(max=ENDLESS))
        alone = LinearProgram(part, presolve=False)
        added = program.lines.lacking(program.matrices)
        while True:
            if added:
                rows, most = stacked_rows(added, program.matrices)
                most = most - rows @ np.where(columns, 0, x)
                alone.add_sparse_rows(rows[:, columns], np.full(len(most), -np.inf), most)
            y[columns] = alone.solve().x
            if cost @ (known - y[columns]) <= 1e-9 * (1 + abs(cost) @ abs(known)) + 1e-6:
                return known
            if not (added := program.lines.separate(program.matrices, y, None)):
                boxed = (abs(y[columns]) >= ENDLESS) & (abs(alone.solve().reduced) > 1e-7)
                return None if boxed.any() else y[columns]


class RelaxedSubproblems(LagrangianSubproblems):
    """Sellers whose binaries may lie anywhere between 0 and 1."""

    @cached_property
    def subproblems(self) -> FleetSubproblems:
        index = VariableIndex(self.program.model, self.program.matrices.relaxed())
        return FleetSubproblems(index, self.block, Deadline(), plan=False)


def _joining(columns: np.ndarray, width: int) -> sp.csr_array:
    """A row for each row of column numbers, with a 1 in each of those columns."""
    rows = np.repeat(np.arange(len(columns)), columns.shape[1])
    return sp.csr_array((np.ones(len(rows)), (rows, columns.ravel())), (len(columns), width))
