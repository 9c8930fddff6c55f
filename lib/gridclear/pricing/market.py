"""A cleared market, ready to be priced by any rule."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.catalog import CaseLike
from gridclear.commitment import Clearing, CommitmentModel, Prices, clear
from gridclear.commitment.settlement import Settlement
from gridclear.commitment.solution import verify
from gridclear.errors import InputError
from gridclear.pricing.compiled_model import CompiledModel, refuse_responsive_demand
from gridclear.pricing.fixed_requirements import FixedReserveRequirements
from gridclear.pricing.subproblems import LagrangianSubproblems
from gridclear.pricing.ties import dispatch_weights, energy_costs, merit_order
from gridclear.results.display import Result
from gridclear.solve import Options
from gridclear.solve.outcome import options_from

TABLES = ("case", "schedule", "prices", "cost", "clearing", "options", "_products", "_settlement")


class Market(Result):
    """A day cleared at least cost, and compiled so that any rule can price it.

    Among dispatches of equal cost, reserve goes to the units with the cheapest energy, as in
    Appendix B of Andrianesis et al. Equal bids rank by true cost, and then by name.

    Parameters
    ----------
    model
        The result of `clear`, or anything that `clear` takes. Demand must be fixed.
    options, **settings
        How to solve, as for `clear`.

    Attributes
    ----------
    case, model, schedule, cost, prices, ledger
        As for a `Clearing`. The prices are those of `ip`, with the binaries fixed.
    clearing
        What the solver proved.

    Examples
    --------
    >>> Market("three_units").system_prices()["energy"].tolist()
    [20.0, 80.0, 20.0]
    """

    _chart = "pricing.market_day"

    def __init__(
        self,
        model: CommitmentModel | Clearing | CaseLike,
        options: Options | None = None,
        **settings: Any,
    ):
        if isinstance(model, CommitmentModel):
            refuse_responsive_demand(model)
        self.clearing = model if isinstance(model, Clearing) else clear(model, options, **settings)
        solved = self.clearing.solved()
        refuse_responsive_demand(solved.model)
        self.options = solved.options
        if isinstance(model, Clearing):
            self.options = options_from(options or solved.options, settings)
        self.model = model if isinstance(model, CommitmentModel) else solved.model.as_given
        self.case, self._program = (
            solved.model.case.checked(),
            CompiledModel(solved.model, solved.lines),
        )
        self._held = FixedReserveRequirements(solved.lines, self._program)
        self._products = [*self.clearing.schedule.products] or ["reserve"]
        self._products += ["ten_minute"] * (solved.model.reserves.ten_minute is not None)
        self._tie_breaks = dispatch_weights(
            self._program, merit_order(self.case), energy_costs(self.case)
        )
        self._dispatch(self._program.matrices.point(solved.values))

    def _dispatch(self, commitment: np.ndarray) -> None:
        program = self._program
        while True:
            duals = program.fixed(commitment)
            self._x = duals.preferred(self._tie_breaks)
            if not program.overloaded(self._x):
                break
        self.cost = duals.value
        self.schedule, self.prices = program.read(duals, self._x)
        self._settlement = verify(program.model, self.schedule, self.prices)[0]

    def _settled(self, prices: Prices) -> Settlement:
        """Its schedule at any prices."""
        own = self._settlement
        return Settlement(own.case, own.schedule, prices, offered=own.traders[0].cost)

    def _recommitted(self, commitment: np.ndarray) -> "Market":
        other = self.__copy__()
        other.__dict__.pop("_offered", None)
        other._dispatch(commitment)
        return other

    @cached_property
    def _offered(self) -> tuple[LagrangianSubproblems, np.ndarray]:
        """The market in which units only face prices, and this schedule as a point in it."""
        if self._program.model.reserves.ten_minute is None:
            return self._held.last, self._x
        self._program.assign(self._x)
        values = {variable: variable.value for variable in self._program.problem.variables()}
        return self._held.sellers(self.schedule, values)

    @property
    def ledger(self) -> pd.DataFrame:
        return self._settlement.ledger.copy()

    def system_prices(self) -> pd.DataFrame:
        """The prices of `energy`, weighted by load over the buses, and of `reserve`."""
        return self.prices.system()[["slack", *self._products]].rename(columns={"slack": "energy"})

    def _main_table(self) -> pd.DataFrame:
        return self.system_prices()

    def __copy__(self) -> "Market":
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in TABLES}

    def __repr__(self) -> str:
        summary = f"Market of {self.case.name}: cost {self.cost:,.2f}. {self.clearing.caveat}"
        return f"<{summary.rstrip('. ')}>"


MarketLike = Market | Clearing | CommitmentModel | CaseLike


def as_market(given: MarketLike) -> Market:
    """A case or model is cleared afresh each time, as it may have changed. A result is not."""
    if isinstance(given, Clearing):
        cache = given.solved().cache
        given = cache["market"] = cache.get("market") or Market(given)
    if not isinstance(given, Market):
        return Market(given)
    given.clearing.solved()  # refuses a market that was pickled
    if given.case.edited():
        raise InputError(
            "The market's case was edited after it was cleared, so the edit cannot take effect. "
            "Make a new Market of that case."
        )
    return given
