"""The market taken apart: what each unit, and the network, would do alone at given prices."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from gridclear.commitment import Prices
from gridclear.commitment.clearing import PRICED
from gridclear.errors import InputError
from gridclear.pricing.program import Program
from gridclear.solve import Options
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices
from gridclear.solve.problems import solve_matrices


class Sellers:
    """With the priced rows lifted, a program falls into a block for each unit, and the network.

    Priced rows read `supply @ x == demand`, or `>=` where `is_reserve`. `duals` are their prices
    for a whole period, as one vector. `block` numbers each column's block, and is -1 for the
    network. Units that a user's own row ties together are one block.
    """

    def __init__(self, program: Program):
        self.program, whole = program, program.matrices
        rows = [whole.rows_of(row).ravel() for row in program.priced]
        self.priced = np.concatenate(rows)
        self.is_reserve = np.arange(len(self.priced)) >= len(rows[0])
        sign = np.where(self.is_reserve, -1.0, 1.0)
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
        labels = connected_components(joins.T @ joins, directed=False)[1]
        blocks = np.unique(labels[program.on])
        self.block = np.where(np.isin(labels, blocks), np.searchsorted(blocks, labels), -1)
        self.count = len(blocks)
        self.cache: dict[str, object] = {}

    def rows_in(self, columns: np.ndarray) -> np.ndarray:
        return self._own[self._pattern @ columns.astype(float) > 0]

    def alone(self, columns: np.ndarray) -> Matrices:
        """The program of the columns that are marked."""
        return self.program.matrices.part(self.rows_in(columns), np.flatnonzero(columns))

    def duals(self, prices: Prices) -> np.ndarray:
        case, names = self.program.case, self.program.model.constraints
        tables = (prices.energy.T, prices.ten_minute - prices.reserve, prices.reserve)
        parts = [t.to_numpy().ravel() for n, t in zip(PRICED, tables, strict=True) if n in names]
        return np.concatenate(parts) * case.period_hours

    def net_cost(self, duals: np.ndarray) -> np.ndarray:
        """Each column's cost less its revenue."""
        return self.program.matrices.cost - duals @ self.supply

    @cached_property
    def _relaxed(self) -> LinearProgram:
        return LinearProgram(self.alone(self.block >= 0))

    def self_schedules(self, duals: np.ndarray) -> np.ndarray:
        """Each unit's most profitable schedule. Most are whole numbers without any branching."""
        cost, owned = self.net_cost(duals), self.block >= 0
        self._relaxed.set_cost(cost[owned])
        x = np.zeros(len(cost))
        x[owned] = self._relaxed.solve().x
        fractional = self.program.matrices.integer & (abs(x - x.round()) > 1e-9)
        for block in np.unique(self.block[fractional]):
            columns = self.block == block
            unit = replace(self.alone(columns), cost=cost[columns])
            x[columns] = solve_matrices(unit, Options(), np.zeros(columns.sum()))[1]
        return x

    @cached_property
    def network(self) -> Matrices:
        return self.alone(self.block < 0)

    def best_rent(self, duals: np.ndarray) -> float:
        """The most that the network could earn by buying at some buses and selling at others."""
        cost = self.net_cost(duals)[self.block < 0]
        try:
            return -solve_matrices(replace(self.network, cost=cost), Options())[0].value
        except InputError:  # prices differ across a path that has no limit
            return np.inf
