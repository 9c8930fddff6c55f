"""The settings of a real-time market, and the model that it shares with the day ahead."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real

import numpy as np

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.errors import InputError
from gridclear.model.commitment import CommitmentModel, ComponentLike
from gridclear.model.imbalance import Imbalance
from gridclear.results.prices import Prices

# Adds a user's constraints and costs to a model.
Constrain = Callable[[CommitmentModel], object]


@dataclass(frozen=True)
class RealTime:
    """The rules of a real-time market. Its prices cap the day-ahead market's too.

    Attributes
    ----------
    look_ahead
        How many periods after the present one each dispatch also plans.
    shortage_price
        The cost of each MW of reserve that is lacking for an hour.
    surplus_price
        The cost of each MWh that nothing can use, so the lowest price is minus this.
    lost_load_price
        The cost of each MWh that is shed, unless the case or the run has a `shed_penalty`.
    quick_starts
        Whether quick units may start when they were not committed.
    """

    look_ahead: int = 3
    shortage_price: float = 1000.0
    surplus_price: float = 1000.0
    lost_load_price: float = 10_000.0
    quick_starts: bool = True

    def __post_init__(self) -> None:
        if not (isinstance(self.look_ahead, Integral) and self.look_ahead >= 0):
            raise InputError(f"look_ahead must be a number of periods, not {self.look_ahead!r}.")
        for name in ("shortage_price", "surplus_price", "lost_load_price"):
            if not (isinstance(price := getattr(self, name), Real) and 0 < price < np.inf):
                raise InputError(f"{name} must be a price above 0, not {price!r}.")

    def priced(self, case: CommitmentCase) -> CommitmentCase:
        """The case with a price on its firm demand for reserve, no lower than any other step's."""
        if (steps := case.reserve_demand) is None:
            return case
        highest = steps.groupby("product")["price"].transform("max")
        price = steps["price"].fillna(np.fmax(highest, self.shortage_price))
        return derive(case, reserve_demand=steps.assign(price=price))

    def caps(self, prices: Prices) -> bool:
        """Whether these prices of a market with no shortage or surplus are within its own."""
        energy, reserves = prices.energy.to_numpy(), np.array([*prices.reserves.values()])
        within = (-self.surplus_price <= energy) & (energy <= self.lost_load_price)
        return bool(within.all() and (reserves <= self.shortage_price).all())

    def components(self, rule: str, own: Iterable[ComponentLike]) -> tuple[ComponentLike, ...]:
        shortage = None if rule in ("none", "products") else self.shortage_price
        return (*own, partial(Imbalance, surplus_price=self.surplus_price, shortage_price=shortage))
