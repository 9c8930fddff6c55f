"""A cleared day: its schedule, its prices, its ledger, and what the solver proved."""

from dataclasses import dataclass, field, replace
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.commitment.settlement import Settlement
from gridclear.errors import InputError, suggest
from gridclear.model.prepared import PreparedModel
from gridclear.results.display import Result
from gridclear.results.prices import Prices
from gridclear.results.schedule import Schedule
from gridclear.solve import Duals, Options
from gridclear.solve.outcome import caveat


@dataclass(frozen=True, eq=False)
class Solved:
    """The solver's state, from which a day can be priced again. `cache` keeps such work."""

    model: PreparedModel
    options: Options
    duals: Duals
    values: dict[cp.Variable, np.ndarray]
    lines: LazyConstraints
    cache: dict[str, Any] = field(default_factory=dict)

    def shadow_price(self, name: str) -> Any:
        given, solved = self.model.as_given.constraints[name], self.model.constraints[name]
        duals = [
            self.duals[each] for each in ([solved] if isinstance(solved, cp.Constraint) else solved)
        ]
        return duals[0] if isinstance(given, cp.Constraint) else duals[: len(given)]


@dataclass(frozen=True, eq=False, repr=False)
class Clearing(Result):
    """A checked schedule with its prices. It can be pickled, and `plot` draws it.

    Once pickled, it keeps its tables and shadow prices, but cannot be priced by another rule.

    Attributes
    ----------
    case, schedule, prices
        The case as it was cleared, who runs, and the duals with the commitment fixed.
    cost, bound, gap, status
        The schedule's cost, and a proven lower bound on any schedule's. The MIP `gap` is their
        difference divided by the bound. `status` is `optimal` only when proven, else `gap_reached`
        or `time_limit`.
    costs
        `cost` by party. That of `load` is the penalty on load shed, and the value of any demand
        forgone, for energy or for reserve. That of `congestion` includes overloads.
    solve_seconds
        The time for solving, pricing and checking.
    notes
        What a reader should know, such as that a component has no check of its own.
    """

    case: CommitmentCase
    schedule: Schedule
    prices: Prices
    cost: float
    bound: float
    gap: float
    status: str
    solve_seconds: float
    costs: pd.Series
    notes: tuple[str, ...]
    _solved: Solved | None
    _shadow_prices: dict[str, Any] = field(default_factory=dict)  # once pickled
    _chart = "commitment.day_chart"

    @property
    def ledger(self) -> pd.DataFrame:
        """Every payment: `market, period, party, product, location, quantity, price, amount`.

        `amount` is what the party receives, and adds up to zero in each period.

        A make-whole payment stands in the last period of its day. The party `congestion` buys what
        each bus exports and sells what each imports. If a seller has the name of an account, such
        as `load`, the account's name ends in "(account)".
        """
        return Settlement(self.case.unedited(), self.schedule, self.prices).ledger

    @property
    def binding(self) -> pd.DataFrame:
        """`period, line, outage, flow, limit, price`: each limit on flows with a shadow price."""
        return self.prices.binding

    @property
    def caveat(self) -> str:
        """A warning that the schedule is not proven optimal, or "" if it is."""
        return caveat(self.status, self.gap)

    def shadow_price(self, name: str) -> Any:
        """The cost of tightening a named constraint by one unit, with the commitment fixed.

        It is an array in the constraint's shape, or a list of those for a list of constraints.
        """
        known = self._solved.model.as_given.constraints if self._solved else self._shadow_prices
        if not isinstance(name, str) or name not in known:
            raise InputError(f"The model has no constraint {name!r}. {suggest(str(name), known)}")
        return self._solved.shadow_price(name) if self._solved else known[name]

    def price_interval(self, period: Any, bus: str) -> tuple[float, float]:
        """The cost of the last MWh and of the next. They differ where the price is not unique."""
        solved = self.solved()
        case = solved.model.case
        if bus not in (buses := case.load.columns):
            raise InputError(f"{case.name} has no bus {bus!r}. {suggest(str(bus), buses)}")
        index = buses.get_loc(bus), case.position(period, "period")
        low, high = solved.duals.interval(solved.model.constraints["balance"], index)
        hours = float(case.weighted_hours[index[1]])
        return low / hours, high / hours

    def solved(self) -> Solved:
        """The model and the solver's state, which pricing rules need."""
        if self._solved is None:
            raise InputError(
                "A pickled result keeps its tables but not its solver, so it cannot be priced "
                "again. Clear its model again, or pickle the result of compare_rules."
            )
        return self._solved

    def __getstate__(self) -> dict[str, Any]:
        if self._solved is None:
            return vars(self)
        prices = {name: self.shadow_price(name) for name in self._solved.model.as_given.constraints}
        return vars(self) | {"_solved": None, "_shadow_prices": prices}

    def __copy__(self) -> "Clearing":
        return replace(self)

    def _main_table(self) -> pd.DataFrame:
        prices, nodal = self.prices, self.prices.energy
        columns = {"load (MW)": prices.demand.sum(axis=1), "energy price": prices.slack}
        if nodal.shape[1] > 1:
            columns |= {"lowest nodal": nodal.min(axis=1), "highest nodal": nodal.max(axis=1)}
        return pd.DataFrame(columns | {"reserve price": prices.reserve})

    def __repr__(self) -> str:
        summary = f"{self.case.name}: cost {self.cost:,.2f}, {self.status}, gap {self.gap:.2g}"
        return f"<{'. '.join([summary, *(note.rstrip('.') for note in self.notes)])}>"
