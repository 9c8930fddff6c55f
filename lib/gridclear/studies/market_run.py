"""The days of a market run, and their tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridclear.cases.kinds.fuels import FREE_FUEL
from gridclear.checks.commitment.costs import emissions
from gridclear.checks.ledger import check_ledger, raise_faults
from gridclear.commitment import CommitmentCase, Prices, Schedule
from gridclear.commitment.rolling import first_day
from gridclear.commitment.settlement import Settlement
from gridclear.real_time.dispatch import Dispatched
from gridclear.real_time.settlement import TwoSettlements
from gridclear.results.display import Result
from gridclear.results.schedule import stacked
from gridclear.solve import Outcome
from gridclear.solve.outcome import caveat, weakest
from gridclear.studies.day import Day, Trajectory
from gridclear.studies.study import quantities_of


class Cleared(NamedTuple):
    """One market on one day. `settle`, `emissions` and the like take it as they do a `Clearing`."""

    case: CommitmentCase
    schedule: Schedule
    prices: Prices


@dataclass(frozen=True, eq=False)
class MarketDay:
    """`markets` has `day_ahead`, and then any `real_time`. `outcome` is of the entire horizon."""

    markets: dict[str, Cleared]
    outcome: Outcome
    notes: tuple[str, ...]
    accounts: pd.DataFrame
    received: pd.DataFrame  # the ledger's amounts by market, party and product

    @property
    def final(self) -> Cleared:
        """The market whose schedule is what happened."""
        return [*self.markets.values()][-1]

    @property
    def ledger(self) -> pd.DataFrame:
        return _settled(self.markets).ledger


def _settled(markets: dict[str, Cleared]) -> Settlement | TwoSettlements:
    each = [Settlement(*cleared) for cleared in markets.values()]
    return TwoSettlements(*each) if len(each) > 1 else each[0]


def market_day(window: CommitmentCase, _: Trajectory, day: Day) -> MarketDay:
    cleared = Cleared(first_day(window), day.schedule, day.prices)
    return _checked({"day_ahead": cleared}, day.outcome, day.notes)


def with_real_time(day: MarketDay, actual: CommitmentCase, done: Dispatched) -> MarketDay:
    markets = day.markets | {"real_time": Cleared(actual, done.schedule, done.prices)}
    return _checked(markets, day.outcome, (*day.notes, *done.notes))


def _checked(markets: dict[str, Cleared], outcome: Outcome, notes: tuple[str, ...]) -> MarketDay:
    """A day, once its ledger has closed in each market."""
    settled = _settled(markets)
    ledger, accounts = settled.ledger, settled.accounts
    raise_faults([fault for _, own in ledger.groupby("market") for fault in check_ledger(own)])
    if len(markets) == 1:
        accounts = accounts[["energy", "revenue", "cost", "make_whole", "surplus"]]
        accounts.insert(1, "real_time_revenue", 0.0)
        accounts.insert(1, "day_ahead_revenue", accounts["revenue"])
    received = ledger.groupby(["market", "party", "product"], as_index=False)["amount"].sum()
    return MarketDay(markets, outcome, notes, accounts, received)


@dataclass(frozen=True, eq=False, repr=False)
class MarketRun(Result):
    """The prices, dispatch and payments of a run of day-ahead and real-time markets.

    The tables are in long form, in MW and the case's currency. Their column `market` is
    `day_ahead` or `real_time`.

    Attributes
    ----------
    prices
        `market, period, bus, price`. `price_parts` has `energy`, `congestion` and `loss` instead.
    dispatch
        `market, period, unit, on, output, reserve`.
    ledger
        Every payment, as in `Clearing.ledger`. Those of `real_time` are for deviations.
    accounts
        By `day` and `unit`: `energy`, `day_ahead_revenue`, `real_time_revenue`, `revenue`, `cost`,
        `make_whole` over both markets, and `surplus`.
    system
        By market and period: the `load`, `shed`, `surplus`, mean `price`, and `hours`.
    lines, binding, reserve_prices, components
        By market and period: each AC line's `flow` and shadow `price`, the limits that bind, the
        price of each reserve product in each zone, and what storage and the like did.
    totals
        By day: the sellers' `cost`, `day_ahead_cost`, `load_payment`, `make_whole`, `emissions` in
        tonnes, MWh `shed`, and the auction's `status`, `gap` and `gap_amount`, its cost less its
        bound.
    days
        Each day's `markets`, with their `case`, `schedule` and `prices`.
    """

    days: tuple[MarketDay, ...]
    _chart = "market.market_prices_chart"

    @property
    def currency(self) -> str:
        return self.days[0].final.case.currency

    @property
    def markets(self) -> list[str]:
        return list(self.days[0].markets)

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes of all days on how to read the results, without repeats."""
        unpriced = [note for note in self.days[0].final.case.notes if FREE_FUEL in note]
        return tuple(dict.fromkeys([*unpriced, *(note for day in self.days for note in day.notes)]))

    @property
    def caveat(self) -> str:
        """A sentence on any remaining MIP gap, or "" if every auction is proven optimal."""
        outcomes = [day.outcome for day in self.days]
        return caveat(weakest(each.status for each in outcomes), max(each.gap for each in outcomes))

    def table(self, of_market: Callable[[Cleared], pd.DataFrame]) -> pd.DataFrame:
        """A function's table for each market and day, joined under a first column `market`."""
        parts = [(name, of_market(day.markets[name])) for name in self.markets for day in self.days]
        tables = [table.assign(market=name)[["market", *table]] for name, table in parts]
        return pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)

    @cached_property
    def prices(self) -> pd.DataFrame:
        return self.table(lambda each: each.prices.table())

    @cached_property
    def price_parts(self) -> pd.DataFrame:
        return self.table(lambda each: each.prices.parts())

    @cached_property
    def reserve_prices(self) -> pd.DataFrame:
        return self.table(lambda each: each.prices.products)

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        return self.table(lambda each: each.schedule.table().drop(columns="ten_minute"))

    @cached_property
    def lines(self) -> pd.DataFrame:
        return self.table(
            lambda each: stacked({"flow": each.schedule.flows, "price": each.prices.lines})
        )

    @cached_property
    def binding(self) -> pd.DataFrame:
        return self.table(lambda each: each.prices.binding)

    @cached_property
    def components(self) -> pd.DataFrame:
        return self.table(lambda each: quantities_of(each.schedule))

    @cached_property
    def system(self) -> pd.DataFrame:
        return self.table(_system)

    @cached_property
    def ledger(self) -> pd.DataFrame:
        return pd.concat([day.ledger for day in self.days], ignore_index=True)

    @cached_property
    def accounts(self) -> pd.DataFrame:
        return pd.concat([day.accounts for day in self.days]).reset_index()

    @cached_property
    def totals(self) -> pd.DataFrame:
        return pd.DataFrame([_totals(day) for day in self.days])

    def _main_table(self) -> pd.DataFrame:
        return self.totals

    def __repr__(self) -> str:
        markets = " and ".join(name.replace("_", " ") for name in self.markets)
        days = f"{len(self.days)} {'day' if len(self.days) == 1 else 'days'}"
        summary = f"{self.days[0].final.case.name}: {days}, {markets}"
        return f"<{'. '.join([summary, *(note.rstrip('.') for note in self.notes)])}>"


def _system(cleared: Cleared) -> pd.DataFrame:
    case, schedule, prices = cleared
    imbalance = schedule.components.get("imbalance")
    columns = {
        "load": case.load.sum(axis=1),
        "shed": schedule.shed.sum(axis=1),
        "surplus": -imbalance.injection.sum(axis=1) + 0.0 if imbalance else 0.0,
        "price": prices.slack,
        "hours": case.weighted_hours,
    }
    return pd.DataFrame(columns).reset_index()


def _totals(day: MarketDay) -> dict[str, object]:
    case, schedule, _ = day.final
    planned = Settlement(*day.markets["day_ahead"])
    to_load = day.received["party"] == planned.parties.load
    return {
        "day": case.days[0],
        "cost": day.accounts["cost"].sum(),
        "day_ahead_cost": planned.accounts["cost"].sum(),
        "load_payment": -day.received["amount"][to_load].sum() + 0.0,
        "make_whole": day.accounts["make_whole"].sum(),
        "emissions": np.sum(emissions(case, schedule).to_numpy()),
        "shed": schedule.shed.sum(axis=1) @ case.weighted_hours,
        "status": day.outcome.status,
        "gap": day.outcome.gap,
        "gap_amount": day.outcome.value - day.outcome.bound,
    }
