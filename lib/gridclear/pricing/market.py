"""A cleared market, ready to be priced by any rule."""

from copy import copy
from functools import cached_property

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.commitment import Clearing, CommitmentModel, Schedule, clear
from gridclear.commitment.clearing import verify
from gridclear.commitment.components.costs import tangent_error
from gridclear.commitment.reserves import Reserves, online_capacity, two_products
from gridclear.errors import InputError
from gridclear.pricing.program import Program
from gridclear.pricing.sellers import Sellers
from gridclear.pricing.ties import dispatch_weights, energy_costs, merit_order
from gridclear.solve import Options


class Market:
    """A model cleared at least cost: its `case`, `schedule`, `cost` and fixed-binary `prices`.

    `model` may be cleared already. `clearing` has what the solver proved. Among dispatches of
    equal cost, reserve goes to the units with the cheapest energy, as in Appendix B of
    Andrianesis et al. Quadratic costs are exact here, but `elmp`, `aic`, `convex_hull` and lost
    opportunities see their tangents, which understate no schedule's cost by over `tangent_error`.
    """

    def __init__(self, model: CommitmentModel | Clearing, options: Options | None = None):
        cleared = model if isinstance(model, Clearing) else None
        model = model._model if isinstance(model, Clearing) else model
        self.model, self.case = model, model.case
        self.options = options or (cleared._options if cleared else Options())
        self._program = Program(model.snapshot())
        self.clearing = cleared or clear(model, self.options)
        # With a given reserve requirement and linear costs, all commitments share their sellers.
        given = model.reserves.ten_minute is None and not self._program.matrices.squares.size
        self._fixed_sellers = Sellers(self._program) if given else None
        self.tangent_error = tangent_error(model.fleet)
        self._dispatch(self._program.matrices.point(self.clearing._values))

    def _dispatch(self, commitment: np.ndarray) -> None:
        program = self._program
        duals = program.fixed(commitment)
        bids = energy_costs(self.case)
        self._x = duals.preferred(dispatch_weights(program, merit_order(self.case), bids))
        self.cost = duals.value
        self.schedule, self.prices = program.read(duals, self._x)
        verify(program.model, self.schedule)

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
        if self.model.reserves.ten_minute is None:
            return Sellers(self._program.linear_at(self._x)), self._x
        program = Program(hold_requirements(self._program.model, self.schedule))
        self._program.assign(self._x)
        values = {variable: variable.value for variable in self._program.problem.variables()}
        values[program.model.reserves.ten_minute] = self.model.reserves.ten_minute.value  # type: ignore[union-attr]
        x = program.point(values)
        return Sellers(program.linear_at(x)), x

    def system_prices(self) -> pd.DataFrame:
        """The prices of `energy`, weighted by load over the buses, and of `reserve`."""
        table = pd.DataFrame({"energy": self.prices.slack, "reserve": self.prices.reserve})
        fast = self.model.reserves.ten_minute is not None
        return table.assign(ten_minute=self.prices.ten_minute) if fast else table

    def __repr__(self) -> str:
        return f"<Market of {self.case.name}: cost {self.cost:,.2f}>"


MarketLike = Market | Clearing | CommitmentModel


def as_market(given: MarketLike) -> Market:
    """A model is cleared afresh each time, as it may have changed. A result is prepared once."""
    if isinstance(given, CommitmentModel):
        return Market(given)
    if isinstance(given, Clearing):
        if "market" not in given._cache:
            given._cache["market"] = Market(given)
        return given._cache["market"]
    if not isinstance(given, Market):
        raise InputError(
            f"A {type(given).__name__} cannot be priced. Pass a CommitmentModel, the result of "
            "clear, or a Market."
        )
    return given


def hold_requirements(model: CommitmentModel, schedule: Schedule) -> CommitmentModel:
    """The model with its reserve requirements held at what this schedule needs.

    Two rules size reserve by the largest outputs, which no uniform price can steer. Under the
    paper's rule, the two units that are insured also stay barred from selling reserve.
    """
    fleet, zones = model.fleet, model.zones
    tables = [t.to_numpy().T for t in (schedule.output, schedule.reserve, schedule.ten_minute)]
    needs, able = np.zeros((2, zones.areas.count)), np.ones(fleet.shape)
    for units, areas in zones.areas.groups(fleet.at):
        output, held, fast = (np.pad(table[units], ((0, 1), (0, 0))) for table in tables)
        if model.reserve_rule == "paper":
            largest, free = np.lexsort((held, -output.round(5)), axis=0)[:2], np.ones_like(output)
            lost = np.take_along_axis(output, largest, axis=0)
            np.put_along_axis(free, largest, lost == 0, axis=0)
            needs[:, areas], able[units] = (lost[0], lost.sum(axis=0)), free[:-1]
        else:
            others = ~np.eye(len(output), dtype=bool)
            pair = (output + fast)[:, None] + fast[None, :]
            both = np.sort(output + held, axis=0)[-2:].sum(axis=0)
            needs[:, areas] = pair[others].max(axis=0), both
    # Rounding must not leave the schedule short of its own requirement.
    stored = sum(
        zones.areas.total(schedule.components[each.name].reserve.to_numpy().T, each.at)
        for each in zones.holders
    )
    needs = np.minimum(needs, [zones.total(table) + stored for table in (tables[2], tables[1])])
    ten_minute, rows = two_products(fleet, zones, fleet.on, *needs)
    rows["insured"] = fleet.reserve <= cp.multiply(able * fleet.p_max, fleet.on)
    holding = copy(model)
    holding.reserves = Reserves(online_capacity(fleet, zones, fleet.on), rows, ten_minute)
    holding.constraints = {
        name: row
        for name, row in model.constraints.items()
        if name not in model.reserves.constraints
    } | rows
    return holding
