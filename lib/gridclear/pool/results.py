"""An auction's feasible schedule, its prices, and who gains."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridclear.cases.kinds.pool import PoolCase
from gridclear.checks.ledger import raise_faults
from gridclear.checks.pool import check_accounts, check_schedule
from gridclear.errors import InputError, require_result
from gridclear.participants.plant import Solved, by_unit, status_and_gap
from gridclear.pool.market import Participants
from gridclear.results.ledger import account_name, entries, ledger_of
from gridclear.solve import Outcome

ACCEPTED = 1e-4  # MW


@dataclass(frozen=True, eq=False)
class Quantities:
    """`output` by period and unit, and demand `served` by period and consumer, in MW."""

    output: pd.DataFrame
    served: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Auction(Solved):
    """The result of a pool auction: a feasible schedule, its prices and each participant's surplus.

    An independent checker has verified the limits of each unit and consumer, and the balance. It
    has also recomputed costs and utilities from the tables. If a MIP gap or a time limit remains,
    `caveat` says so.

    Attributes
    ----------
    welfare
        Utility less all production costs, for the schedule after any repair.
    schedule, cleared
        The MW of `output` by unit and of demand `served` by consumer, after and before the repair.
    prices
        By period, the `price` per MWh at which trade settles. For (5.1) and (5.2) it also has the
        balance's `dual`, with the commitment fixed.
    ledger
        `market, period, party, product, location, quantity, price, amount`, which adds up to zero.
        The parties are the units and consumers by name, with self-production under its owner.
    surplus
        By side and participant: its payments received, plus its utility, less its costs. These add
        up to the welfare.
    moved
        The MWh of output and demand that the repair changed.
    status, gap
        The weakest status and the largest MIP gap of any solve.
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
    gap: float
    ledger: pd.DataFrame
    case: PoolCase = field(repr=False)
    _chart = "pool.price_chart"

    def _headline(self) -> str:
        welfare = f"{self.welfare:,.2f} {self.case.currency}".strip()
        return f"{self.design}: welfare {welfare}, {self.moved:,.1f} MWh repaired"

    def _main_table(self) -> pd.DataFrame:
        return self.prices.assign(demand=self.schedule.served.sum(axis=1))


def quantities(solved: Participants) -> Quantities:
    limits = solved.case.consumers.d_min
    served = pd.DataFrame(solved.served.value.T.round(9) + 0.0, limits.index, limits.columns)
    return Quantities(by_unit(solved.case.plant, solved.output.value), served)


def marginal_offer(solved: Participants) -> np.ndarray:
    """The paper's price: the most expensive accepted offer, or NaN where there is none."""
    case, (begins, prices) = solved.case, solved.offer_blocks
    unit = case.plant.units.index.get_indexer(prices.columns.get_level_values("unit"))
    output = solved.output.value[unit]
    slope = 2 * case.plant.units["quadratic_cost"].to_numpy()[unit, None]
    bids = prices.to_numpy().T + slope * output
    accepted = output > begins.to_numpy().T + ACCEPTED
    accepted &= ~case.self_production.to_numpy()[unit, None]
    return np.fmax.reduce(np.where(accepted, bids, np.nan), axis=0)


def settle(
    design: str,
    solved: Participants,
    cleared: Quantities,
    prices: pd.DataFrame,
    outcomes: list[Outcome],
) -> Auction:
    """The auction whose schedule the solved participants hold, settled at `prices` and verified."""
    case, schedule = solved.case, quantities(solved)
    # A period with no accepted offer has no price. Anything that a repair adds there gets the dual.
    paid = prices.bfill(axis=1)["price"]
    states = solved.fleet.must_be_on if solved.convex else solved.fleet.on.value
    on, welfare = by_unit(case.plant, states.round()).astype(int), float(solved.welfare.value)
    ledger, surplus = _accounts(solved, schedule, paid)
    tables = on, schedule.output, schedule.served
    raise_faults(
        check_schedule(case, *tables)
        or check_accounts(
            case,
            *tables,
            prices=paid,
            ledger=ledger,
            surplus=surplus,
            welfare=welfare,
        )
    )
    moved = sum(
        float((getattr(schedule, side) - getattr(cleared, side)).abs().to_numpy().sum())
        for side in ("output", "served")
    )
    status, gap = status_and_gap(outcomes)
    return Auction(
        design=design,
        welfare=welfare,
        schedule=schedule,
        on=on,
        cleared=cleared,
        prices=prices,
        surplus=surplus,
        moved=solved.hours * moved,
        status=status,
        gap=gap,
        ledger=ledger,
        case=case,
    )


def _accounts(
    solved: Participants, schedule: Quantities, prices: pd.Series
) -> tuple[pd.DataFrame, pd.Series]:
    """The ledger, and each participant's surplus: what it receives, plus utility, less costs."""
    plant, own, consumers = solved.case.plant, solved.case.self_production, schedule.served.columns
    producers = plant.units.index[~own]
    buyers = {name: account_name(name, {*producers, *consumers.drop(name)}) for name in consumers}
    sellers = np.where(own, plant.units["owner"].map(buyers), plant.units.index)
    parties = [*sellers, *buyers.values()]
    sold = solved.hours * np.hstack([schedule.output, -schedule.served])
    bus, price = plant.load.columns[0], prices.to_numpy()[:, None]
    ledger = ledger_of([entries(plant.periods, parties, "energy", bus, sold, price)])
    unpaid = pd.Series(np.append(-solved.cost.value, solved.utility.value), parties)
    gains = pd.concat([ledger.set_index("party")["amount"], unpaid]).groupby(level=0).sum()
    sides = {
        "producer": gains.loc[producers],
        "consumer": gains.loc[list(buyers.values())].set_axis(consumers),
    }
    return ledger, pd.concat(sides, names=["side", "participant"]).rename("surplus")


def compare(*auctions: Auction) -> pd.DataFrame:
    """Compare pool auctions by welfare, each side's surplus, mean price and MWh repaired.

    Parameters
    ----------
    *auctions
        Results of the three auctions, each as an argument of its own.

    Returns
    -------
    DataFrame
        By `design`: `welfare`, the surplus of `producers` and `consumers`, `mean_price` (per MWh),
        `repaired` (MWh) and `solver_status`.

    Examples
    --------
    >>> from gridclear.pool import multi_period_auction
    >>> compare(multi_period_auction("pool_day"))["solver_status"].tolist()
    ['optimal']
    """
    if not auctions:
        raise InputError("compare needs the result of one auction or more.")
    rows = []
    for auction in auctions:
        require_result(auction, Auction, "compare", "an auction as each argument")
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
