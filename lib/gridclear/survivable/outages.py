"""The N-1 constraints (26) to (28), generated lazily as a plan violates them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices
from gridclear.survivable.market import TOLERANCE, Market, Plan

INTACT = -1


class Inequality(NamedTuple):
    """`output @ f + reserved @ x >= least`, in MW.

    `kind` is `line`, `supplier` or `cut`, and `lost` is the position of the line or the plant.
    """

    output: np.ndarray
    reserved: np.ndarray
    least: float
    kind: str = "cut"
    lost: int = INTACT


class Outages:
    """Finds the constraints that a plan violates, for one period.

    Without `may_shed`, a redispatch serves all load, whatever it overloads.
    """

    def __init__(self, market: Market, *, may_shed: bool = True):
        self._may_shed = may_shed
        self.market, network = market, market.network
        self.limit = network.capacity.copy()
        self._per_output = network.shift_factors @ market.at_bus
        self._of_load = network.shift_factors @ market.load
        self._island = network.islands @ market.at_bus
        self._bridges = np.flatnonzero(network.bridges & market.secured)
        meshed = np.flatnonzero(~network.bridges & market.secured)
        # A column for the intact network, then one for each line that can be lost.
        self.lost = np.append(INTACT, meshed)
        self._moved = np.column_stack(
            [np.zeros(len(self.limit)), network.outage_factors[:, meshed]]
        )

    def __call__(self, plan: Plan) -> list[Inequality]:
        return self.line_rows(plan) or self.supplier_rows(plan)

    def flows_after(self, output: np.ndarray) -> np.ndarray:
        """Lines by states of the network: intact, then without each line but the bridges."""
        flow = self.market.flows(output)
        return flow[:, None] + self._moved * flow[self.lost] if len(flow) else self._moved

    def line_rows(self, plan: Plan) -> list[Inequality]:
        """(26) and (27): each overloaded line in its worst outage, and each bridge in use.

        Both sides of a lost bridge must balance by themselves, so it can carry nothing.
        """
        after = self.flows_after(plan.output)
        rows = []
        for line in np.flatnonzero(abs(after).max(axis=1) > self.limit + TOLERANCE):
            state = abs(after[line]).argmax()
            sign, lost = np.sign(after[line, state]), self.lost[state]
            shares = [sign, sign * self._moved[line, state]]
            rows.append(self._at_most(self.limit[line], [int(line), lost], shares, lost))
        for line in self._bridges[abs(after[self._bridges, 0]) > TOLERANCE]:
            rows.append(self._at_most(0, [line], [np.sign(after[line, 0])], line))
        return rows

    def _at_most(
        self, limit: float, lines: list[int], shares: list[float], lost: int
    ) -> Inequality:
        """The constraint that holds a weighted sum of flows to a limit."""
        weights = -(shares @ self._per_output[lines])
        least = -limit - shares @ self._of_load[lines]
        return Inequality(weights, np.zeros_like(weights), float(least), "line", int(lost))

    def supplier_rows(self, plan: Plan) -> list[Inequality]:
        """(28): a Benders cut for each plant whose loss leaves no deliverable redispatch.

        The least overload is convex in the reservations and must be zero, so its tangent at
        this plan must not be above zero either.
        """
        rows = []
        for plant in self.critical_outages(plan):
            others = self.market.plant != plant
            excess, _, slope = self.redispatch(plan.reserved * others)
            if excess > TOLERANCE:
                relief = -np.minimum(slope, 0) * others
                least = excess + relief @ plan.reserved
                rows.append(
                    Inequality(np.zeros_like(relief), relief, least, "supplier", int(plant))
                )
        return rows

    def critical_outages(self, plan: Plan) -> np.ndarray:
        """The plants whose output cannot simply be shared out over the others' spare MW."""
        plants = np.flatnonzero(self.market.losable)
        lost = self.market.plants[plants]
        neighbours = lost @ self._island.T @ self._island > 0
        spare = np.maximum(plan.reserved - plan.output, 0) * (1 - lost) * neighbours
        missing, room = lost @ plan.output, spare.sum(axis=1)
        output = plan.output * (1 - lost) + spare * (missing / np.maximum(room, 1e-12))[:, None]
        over = abs(output @ self._per_output.T - self._of_load) > self.limit + TOLERANCE
        return plants[over.any(axis=1) | (missing > room + TOLERANCE)]

    def redispatch(self, available: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The least MW of overload and missing supply, its output, and its slope in `available`."""
        count = len(available)
        self._program.set_bounds(np.zeros(count), np.maximum(available, 0), np.arange(count))
        solution = self._program.solve()
        return solution.value, solution.x[:count], solution.reduced[:count]

    def widen(self, flow: np.ndarray) -> None:
        """Raise the limits so that they allow these flows."""
        self.limit = np.maximum(self.limit, abs(flow))
        self.__dict__.pop("_program", None)

    @cached_property
    def _program(self) -> LinearProgram:
        """Columns: output, overloads in each direction, and each island's missing supply."""
        market = self.market
        reach = abs(self._per_output) @ market.capacity + abs(self._of_load)
        lines = np.flatnonzero(reach > self.limit)
        demand = market.network.islands @ market.load
        over = sp.eye_array(len(lines))
        rows = sp.block_array(
            [
                [sp.coo_array(self._per_output[lines]), -over, over, None],
                [sp.coo_array(self._island), None, None, sp.eye_array(len(demand))],
            ]
        )
        low = np.append((self._of_load - self.limit)[lines], demand)
        high = np.append((self._of_load + self.limit)[lines], demand)
        cost = (np.arange(rows.shape[1]) >= len(market.capacity)).astype(float)
        zero, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
        upper[-len(demand) :] = np.inf if self._may_shed else 0
        model = Matrices.linear(cost, rows, (low, high), (zero, upper))
        return LinearProgram(model, presolve=False, recheck_infeasible=False)
