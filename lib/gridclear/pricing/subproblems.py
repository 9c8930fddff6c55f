"""The market taken apart: what each seller, and the network, would do alone at given prices."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from gridclear.algorithms.lagrangian.subproblems import FleetSubproblems
from gridclear.algorithms.lagrangian.unit_subproblem import is_large
from gridclear.algorithms.lagrangian.variable_index import VariableIndex
from gridclear.commitment import Component, Prices
from gridclear.model.commitment import PRICED
from gridclear.pricing.compiled_model import CompiledModel
from gridclear.solve import Options
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import Matrices
from gridclear.solve.outcome import UnboundedError
from gridclear.solve.problems import solve_matrices


class LagrangianSubproblems:
    """With the priced rows lifted, a program falls into groups of columns that share no row.

    Priced rows read `supply @ x == demand`, or `>=` where `is_reserve`. `duals` are their prices
    for a whole period, as one vector. A group with a binary, such as a unit, is a block. `block`
    numbers each column's, and is -1 for the `convex` rest, which includes the AC network. Units
    that a user's own row ties together are one block.
    """

    def __init__(self, program: CompiledModel):
        self.program, whole = program, program.matrices
        rows = [whole.rows_of(row).ravel() for row in program.priced]
        self.priced = np.concatenate(rows)
        self.is_reserve = np.arange(len(self.priced)) >= len(rows[0])
        self.sign = sign = np.where(self.is_reserve, -1.0, 1.0)
        self.supply = sp.csr_array(sp.diags_array(sign) @ whole.rows.tocsr()[self.priced])
        self.demand = sign * whole.row_upper[self.priced]
        own = np.isfinite(whole.row_lower) | np.isfinite(whole.row_upper)
        own[self.priced] = False
        self._own = np.flatnonzero(own)
        self._pattern = abs(whole.rows.tocsr()[self._own])
        # A unit's periods are one block even where no row joins them.
        items = np.hstack([program.on, program.output, program.reserve])
        units = np.repeat(np.arange(len(items)), items.shape[1])
        shape = (len(items), len(whole.cost))
        joins = sp.vstack(
            [self._pattern, sp.csr_array((units * 0 + 1, (units, items.ravel())), shape)]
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
        terms = component.injection, component.cost, component.reserve
        variables = [each for term in terms if term is not None for each in term.variables()]
        columns = [k for each in variables for k in self.program.matrices.columns_of(each)]
        return np.isin(self._group, self._group[columns])

    def rows_in(self, columns: np.ndarray) -> np.ndarray:
        return self._own[self._pattern @ columns.astype(float) > 0]

    def alone(self, columns: np.ndarray) -> Matrices:
        """The program of the columns that are marked."""
        return self.program.matrices.part(self.rows_in(columns), np.flatnonzero(columns))

    def duals(self, prices: Prices) -> np.ndarray:
        model = self.program.model
        fast, slow = (model.zones.areas.pick(t.to_numpy().T) for t in prices.reserves_by_bus())
        parts = dict(zip(PRICED, (prices.energy.to_numpy().T, fast - slow, slow), strict=True))
        flat = [part.ravel() for name, part in parts.items() if name in model.constraints]
        return np.concatenate(flat) * model.case.period_hours

    def net_cost(self, duals: np.ndarray) -> np.ndarray:
        """Each column's cost less its revenue."""
        return self.program.matrices.cost - duals @ self.supply

    @cached_property
    def subproblems(self) -> FleetSubproblems:
        """The blocks' best responses. Uncompiled, the dynamic program is the slower way to them."""
        index = VariableIndex(self.program.model, self.program.matrices)
        return FleetSubproblems(
            index, self.block, Deadline(), plan=is_large(self.program.model.fleet)
        )

    def best(self, duals: np.ndarray, columns: np.ndarray) -> np.ndarray | None:
        """The most profitable values of some convex groups. None if there is no limit to profit."""
        if not columns.any():
            return np.zeros(0)
        part = replace(self.alone(columns), cost=self.net_cost(duals)[columns])
        try:
            return solve_matrices(part, Options())[1]
        except UnboundedError:  # as when prices differ across a path that has no limit
            return None
