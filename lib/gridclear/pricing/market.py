"""A cleared market, ready to be priced by any rule."""

from copy import copy
from functools import cached_property

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.commitment import CommitmentModel, Schedule, clear
from gridclear.commitment.reserves import Reserves, online_capacity, two_products
from gridclear.pricing.program import Program
from gridclear.pricing.sellers import Sellers
from gridclear.pricing.ties import dispatch_weights, energy_costs, merit_order
from gridclear.solve import Options


class Market:
    """A model cleared at least cost: its `case`, `schedule`, `cost` and fixed-binary `prices`.

    `clearing` has what the solver proved. Among dispatches of equal cost, reserve goes to the
    units with the cheapest energy, as in Appendix B of Andrianesis et al.
    """

    def __init__(self, model: CommitmentModel, options: Options | None = None):
        self.model, self.case, self.options = model, model.case, options or Options()
        self._program = Program(model)
        self.clearing = clear(model, self.options)
        # Where the reserve requirement is given, every commitment faces the same sellers.
        self._fixed_sellers = (
            None if model.reserves.ten_minute is not None else Sellers(self._program)
        )
        self._dispatch(self._program.current())

    def _dispatch(self, commitment: np.ndarray) -> None:
        program = self._program
        duals = program.fixed(commitment)
        bids = energy_costs(self.case)
        self._x = duals.preferred(dispatch_weights(program, merit_order(self.case), bids))
        self.cost = duals.value
        self.schedule, self.prices = program.read(duals, self._x)

    def _recommitted(self, commitment: np.ndarray) -> "Market":
        other = copy(self)
        other.__dict__.pop("_offered", None)
        other._dispatch(commitment)
        return other

    @cached_property
    def _offered(self) -> tuple[Sellers, np.ndarray]:
        """The market in which units only face prices, and this schedule as a point in it."""
        if self._fixed_sellers:
            return self._fixed_sellers, self._x
        program = Program(hold_requirements(self.model, self.schedule))
        self._program.matrices.store(self._program.problem, self._x)
        values = {variable: variable.value for variable in self._program.problem.variables()}
        values[program.model.reserves.ten_minute] = self.model.reserves.ten_minute.value  # type: ignore[union-attr]
        return Sellers(program), program.matrices.point(values)

    def system_prices(self) -> pd.DataFrame:
        """The prices of `energy`, weighted by load over the buses, and of `reserve`."""
        table = pd.DataFrame({"energy": self.prices.slack, "reserve": self.prices.reserve})
        fast = self.model.reserves.ten_minute is not None
        return table.assign(ten_minute=self.prices.ten_minute) if fast else table

    def __repr__(self) -> str:
        return f"<Market of {self.case.name}: cost {self.cost:,.2f}>"


def hold_requirements(model: CommitmentModel, schedule: Schedule) -> CommitmentModel:
    """The model with its reserve requirements held at what this schedule needs.

    Two rules size reserve by the largest outputs, which no uniform price can steer. Under the
    paper's rule, the two units that are insured also stay barred from selling reserve.
    """
    output, held, fast = (
        np.pad(table.to_numpy().T, ((0, 1), (0, 0)))
        for table in (schedule.output, schedule.reserve, schedule.ten_minute)
    )
    able = np.ones_like(output)
    if model.reserve_rule == "paper":
        largest = np.lexsort((held, -output.round(5)), axis=0)[:2]
        lost = np.take_along_axis(output, largest, axis=0)
        np.put_along_axis(able, largest, lost == 0, axis=0)
        needs = lost[0], lost.sum(axis=0)
    else:
        others = ~np.eye(len(output), dtype=bool)
        pair = (output + fast)[:, None] + fast[None, :]
        needs = pair[others].max(axis=0), np.sort(output + held, axis=0)[-2:].sum(axis=0)
    fleet = model.fleet
    # Rounding must not leave the schedule short of its own requirement.
    needs = np.minimum(needs[0], fast.sum(axis=0)), np.minimum(needs[1], held.sum(axis=0))
    ten_minute, rows = two_products(fleet, fleet.on, *needs)
    rows["insured"] = fleet.reserve <= cp.multiply(able[:-1] * fleet.p_max, fleet.on)
    holding = copy(model)
    holding.reserves = Reserves(online_capacity(fleet, fleet.on), rows, ten_minute)
    holding.constraints = {
        name: row
        for name, row in model.constraints.items()
        if name not in model.reserves.constraints
    } | rows
    return holding
