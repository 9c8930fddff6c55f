"""An auction's feasible schedule, its prices, and who gains."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridclear.cases.kinds.pool import PoolCase
from gridclear.participants.plant import by_unit
from gridclear.pool.market import Participants

ACCEPTED = 1e-4  # MW


@dataclass(frozen=True, eq=False)
class Quantities:
    """`output` by period and unit, and demand `served` by period and consumer, in MW."""

    output: pd.DataFrame
    served: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Auction:
    """A feasible `schedule` and its `welfare`, beside what was `cleared` before any repair.

    `prices` has the `price` at which trade settles and, for (5.1) and (5.2), the balance's
    `dual`. `surplus` is by side and participant. `moved` is the MWh that the repair changed.
    """

    design: str
    welfare: float
    schedule: Quantities
    on: pd.DataFrame
    cleared: Quantities
    prices: pd.DataFrame
    surplus: pd.Series
    moved: float
    status: str

    def __repr__(self) -> str:
        return f"<{self.design}: welfare {self.welfare:,.2f}, {self.moved:,.1f} MWh repaired>"


def quantities(solved: Participants) -> Quantities:
    limits = solved.case.consumers.d_min
    served = pd.DataFrame(solved.served.value.T.round(9) + 0.0, limits.index, limits.columns)
    return Quantities(by_unit(solved.case.plant, solved.output.value), served)


def dearest_accepted(solved: Participants) -> np.ndarray:
    """The paper's price: the dearest accepted production bid, or NaN where there is none."""
    case, (begins, prices) = solved.case, solved.fleet.case.hourly_blocks
    unit = case.plant.units.index.get_indexer(prices.columns.get_level_values("unit"))
    output = solved.output.value[unit]
    slope = 2 * case.plant.units["quadratic_cost"].to_numpy()[unit, None] * solved.convex
    bids = prices.to_numpy().T + slope * output
    accepted = output > begins.to_numpy().T + ACCEPTED
    accepted &= ~case.self_production.to_numpy()[unit, None]
    return np.fmax.reduce(np.where(accepted, bids, np.nan), axis=0)


def settle(
    design: str, solved: Participants, cleared: Quantities, prices: pd.DataFrame, status: str
) -> Auction:
    """The auction whose schedule the solved participants hold, settled at `prices`."""
    case, schedule = solved.case, quantities(solved)
    # A period with no accepted offer has no price. Anything that a repair adds there gets the dual.
    paid = solved.hours * prices.bfill(axis=1)["price"]
    profit = paid @ schedule.output - solved.cost.value
    benefit = solved.utility.value - paid @ schedule.served
    moved = sum(
        float((getattr(schedule, side) - getattr(cleared, side)).abs().to_numpy().sum())
        for side in ("output", "served")
    )
    on = solved.fleet.must_be_on if solved.convex else solved.fleet.on.value
    return Auction(
        design=design,
        welfare=float(solved.welfare.value),
        schedule=schedule,
        on=by_unit(case.plant, on).astype(int),
        cleared=cleared,
        prices=prices,
        surplus=_by_participant(case, profit, benefit),
        moved=solved.hours * moved,
        status=status,
    )


def _by_participant(case: PoolCase, profit: pd.Series, benefit: pd.Series) -> pd.Series:
    own = case.self_production
    benefit = benefit.add(profit[own].groupby(case.plant.units["owner"]).sum(), fill_value=0)
    sides = {"producer": profit[~own], "consumer": benefit[case.consumers.terms.index]}
    return pd.concat(sides, names=["side", "participant"]).rename("surplus")


def compare(*auctions: Auction) -> pd.DataFrame:
    """A row for each design: welfare, each side's surplus, the mean price and the MWh repaired."""
    rows = []
    for auction in auctions:
        sides = auction.surplus.groupby("side").sum()
        rows.append(
            {
                "design": auction.design,
                "welfare": auction.welfare,
                "producers": sides.get("producer", 0.0),
                "consumers": sides.get("consumer", 0.0),
                "mean_price": auction.prices["price"].mean(),
                "repaired": auction.moved,
                "solver_status": auction.status,
            }
        )
    return pd.DataFrame(rows).set_index("design")
