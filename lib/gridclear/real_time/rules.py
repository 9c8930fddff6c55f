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
        The cost of each MW of reserve shortage for an hour, unless its demand has its own price.
    surplus_price
        The cost of each MWh of surplus that is dumped, so the lowest price is minus this.
    lost_load_price
        The cost of each MWh that is shed, unless the case or the run has a `shed_penalty`.
    quick_starts
        Whether `quick_start` units may start when they were not committed. Prescient forbids that.

    Notes
    -----
    The default prices suit a currency near a dollar or a euro. `MarketRun.system` has the MW shed
    and dumped. A run is infeasible only if shedding cannot help, as when a store's `energy_min` is
    out of reach.

    **The day ahead.** An auction meets the forecast in full if it can. If it cannot, or if its
    prices would exceed the caps above, it is solved again and may fall short at those prices.
    Beyond its day it sees the case's own forecasts. With `tomorrow: repeated` in case.yml it sees
    the first day again, and units whose fuel is `wind` or `w` keep their last value. That is
    Prescient's rule, and the default for RTS-GMLC folders.

    **The look-ahead.** Load and weather follow the forecast, interpolated between the middles of
    its periods, plus the present error. Tomorrow's auction has cleared, so a run also solves the
    day after its last. With actuals equal to the forecasts, an optimal auction and a look-ahead as
    long as its horizon, nothing deviates from the day-ahead schedule.

    **Units.** A unit that trips returns once its minimum down time allows. A quick unit is on
    whenever it was committed. Ramps hold in each period and over midnight, and a unit comes down in
    time for a stop or a derating. Its last output before a stop may be as high as the auction
    allowed, and holding reserve does not lessen its ramp. A unit whose actual limits change faster
    than it can ramp is freed of its ramps for that day, and is named in the run's `notes`.

    **Storage.** A store falls short of its planned level only to avoid a price that is above both
    half the `shortage_price` and twice the highest day-ahead price.

    **Your constraints.** `run_market(constraints=function)` adds them to each day's model of each
    market. The real-time model has its own periods, and runs `look_ahead` of them into tomorrow. A
    constraint is violated only if nothing else can give way, and the run's `notes` then say so. Of
    a limit over many periods, such as daily energy, the share that the auction planned for later
    periods is kept for them, unless load would be shed. Such a constraint is settled at the mean of
    its real-time prices.

    **Settlement.** Load that is shed was bought a day ahead and is repaid at the real-time price,
    so a day's bill can be negative. Make-whole uses the costs of what a unit really did. Its
    day-ahead entry is the auction's own make-whole, and its real-time entry is the rest, which is
    negative if real time made up a loss. The checker verifies each day's dispatch against the
    actuals, and that each market's entries add up to zero in each period.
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
