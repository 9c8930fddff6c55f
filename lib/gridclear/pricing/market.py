"""A cleared market, ready to be priced by any rule."""

from copy import copy
from functools import cached_property

import numpy as np
import pandas as pd

from gridclear.commitment import Clearing, CommitmentModel, clear
from gridclear.commitment.clearing import verify
from gridclear.errors import InputError
from gridclear.model.costs import tangent_error
from gridclear.pricing.compiled_model import CompiledModel, refuse_responsive_demand
from gridclear.pricing.fixed_requirements import FixedReserveRequirements
from gridclear.pricing.subproblems import LagrangianSubproblems
from gridclear.pricing.ties import dispatch_weights, energy_costs, merit_order
from gridclear.solve import Options


class Market:
    """A model cleared at least cost: its `case`, `schedule`, `cost` and fixed-binary `prices`.

    `model` may be cleared already. `clearing` has what the solver proved. Among dispatches of
    equal cost, reserve goes to the units with the cheapest energy, as in Appendix B of
    Andrianesis et al. Quadratic costs are exact here and in `elmp`, but `aic`, `convex_hull` and
    lost opportunities see their tangents, which understate no schedule's cost by more than
    `tangent_error`.
    """

    def __init__(self, model: CommitmentModel | Clearing, options: Options | None = None):
        cleared = model if isinstance(model, Clearing) else None
        model = model._model if isinstance(model, Clearing) else model
        self.model, self.case = model, model.case
        self.options = options or (cleared._options if cleared else Options())
        refuse_responsive_demand(model)
        self._program = CompiledModel(model.snapshot())
        self.clearing = cleared or clear(model, self.options)
        self._held = FixedReserveRequirements(self._program.model, self._program)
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
    def _offered(self) -> tuple[LagrangianSubproblems, np.ndarray]:
        """The market in which units only face prices, and this schedule as a point in it."""
        if self.model.reserves.ten_minute is None:
            return self._held.at(self._x), self._x
        self._program.assign(self._x)
        values = {variable: variable.value for variable in self._program.problem.variables()}
        return self._held.sellers(self.schedule, values)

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
