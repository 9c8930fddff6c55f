"""Who pays whom: the ledger of a schedule at some prices, and the accounts that are views of it.

The payments are those of Sioshansi and Tignor (2012), equations (25) to (27).
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment.costs import unit_costs
from gridclear.errors import InputError
from gridclear.results.ledger import Parties, entries, ledger_of
from gridclear.results.prices import Prices
from gridclear.results.schedule import Activity, Schedule

RESERVE_PAYMENTS = ("nested", "printed")
# The column of the sellers' accounts for each product. Any other product is a user's requirement.
REVENUES = {"energy": "energy_revenue"} | dict.fromkeys(
    ("reserve", "ten_minute_reserve"), "reserve_revenue"
)


class Settlement:
    """`sellers` are the units, storage and users' components that are paid under their own names.

    `payments` is the ledger before make-whole, which is found from it and from `costs`.
    """

    def __init__(
        self,
        case: CommitmentCase,
        schedule: Schedule,
        prices: Prices,
        reserve_payment: str = "nested",
        offered: pd.DataFrame | None = None,
    ):
        """`offered` is each unit's cost by period. By default the checker works it out."""
        if reserve_payment not in RESERVE_PAYMENTS:
            raise InputError(f"reserve_payment must be nested or printed, not {reserve_payment!r}.")
        self.case, self.schedule, self.prices = case, schedule, prices
        self.reserve_payment, self.periods = reserve_payment, schedule.on.index
        self.activities = [_units(case, schedule, offered), *schedule.components.values()]
        self.selling = selling = [
            done for done in self.activities if done.account == "energy_revenue"
        ]
        self.sellers = pd.Index(
            np.concatenate([done.names for done in selling]), name="unit"
        ).unique()
        self.made_whole = self.sellers.isin([n for d in selling if d.made_whole for n in d.names])
        self.parties = Parties.among(self.sellers)

    @cached_property
    def payments(self) -> pd.DataFrame:
        charged = self.schedule.positions[self.schedule.positions["charged"].astype(bool)]
        return ledger_of([*self._energy(), *self._reserves(), *self._requirements(charged)])

    @cached_property
    def ledger(self) -> pd.DataFrame:
        """Make-whole is a lump sum from load, in the last period of each day."""
        last = self.periods[~self.case.days.duplicated(keep="last")]
        owed = self.accounts["make_whole"].to_numpy().reshape(len(last), -1)
        total = owed.sum(axis=1, keepdims=True)
        lump_sums = (
            entries(last, self.sellers, "make_whole", "", owed > 0, owed),
            entries(last, self.parties.load, "make_whole", "", -1.0 * (total > 0), total),
        )
        return ledger_of([self.payments, *lump_sums])

    @cached_property
    def costs(self) -> pd.DataFrame:
        """By period and party: the costs as offered, and any that a user added to the model."""
        tables = [(self.parties.of(d.names, d.account), d.cost) for d in self.activities]
        tables.append((self.schedule.added_cost.columns, self.schedule.added_cost))
        party, names = pd.factorize(np.concatenate([np.asarray(n, object) for n, _ in tables]))
        costs = np.zeros((len(names), len(self.periods)))
        np.add.at(costs, party, np.vstack([t.to_numpy().T for n, t in tables if len(n)]))
        return pd.DataFrame(costs.T, self.periods, pd.Index(list(names), name="party"))

    @cached_property
    def accounts(self) -> pd.DataFrame:
        """Each seller's account by day. `settle` describes the columns."""
        day, days = self.case.days.factorize()
        seller = self.sellers.get_indexer(self.payments["party"])
        paid = self.payments[seller >= 0]
        place = (
            day[self.periods.get_indexer(paid["period"])] * len(self.sellers) + seller[seller >= 0]
        )
        product, products = pd.factorize(paid["product"])
        kind = np.array([REVENUES.get(each, "requirement_revenue") for each in products])[product]

        def total(column: str, chosen: np.ndarray) -> np.ndarray:
            values = paid[column].to_numpy(float) * chosen
            return np.bincount(place, values, len(days) * len(self.sellers))

        kinds = ["energy_revenue", "reserve_revenue"]
        kinds += ["requirement_revenue"] * bool(self.prices.requirements)
        revenues = {name: total("amount", kind == name) for name in kinds}
        cost = np.zeros((len(days), len(self.sellers)))
        np.add.at(cost, day, self.costs[self.sellers].to_numpy())
        revenue = np.sum([*revenues.values()], axis=0)
        profit = revenue - cost.ravel()
        make_whole = np.maximum(-profit, 0) * np.tile(self.made_whole, len(days))
        columns = {"energy": total("quantity", kind == "energy_revenue"), **revenues}
        columns |= {"revenue": revenue, "cost": cost.ravel()}
        columns |= {"make_whole": make_whole, "surplus": profit + make_whole}
        index = pd.MultiIndex.from_product([days.rename("day"), self.sellers])
        return pd.DataFrame(columns, index) + 0.0

    def by_seller(self) -> pd.DataFrame:
        """The accounts of all days added up, with make-whole still found day by day."""
        return self.accounts.groupby("unit", sort=False).sum()

    def energy_account(self) -> pd.Series:
        energy = self.payments[self.payments["product"] == "energy"]
        amount, party = energy["amount"], energy["party"]
        account = {
            "load_payment": -amount[party == self.parties.load].sum(),
            "energy_revenue": amount[party.isin(self.sellers)].sum(),
            "congestion_rent": amount[party == self.parties.congestion].sum(),
        }
        return pd.Series(account) + 0.0

    def load_payments(self) -> dict[str, float]:
        """What load pays for energy, for reserve, for make-whole and under users' constraints."""
        paid = self.payments[self.payments["party"] == self.parties.load]
        amount, kind = -paid["amount"], paid["product"].map(REVENUES)
        return {
            "energy": amount[kind == "energy_revenue"].sum(),
            "reserve": amount[kind == "reserve_revenue"].sum(),
            "make_whole": self.accounts["make_whole"].sum(),
            "requirements": amount[kind.isna()].sum(),
        }

    def _energy(self) -> Iterator[pd.DataFrame]:
        """Everyone trades at the nodal price. The AC network buys what a bus exports."""
        prices, hours, network = self.prices.energy, self.case.period_hours, self.case.network
        for done in self.activities:
            yield self._traded(done, "energy", done.injection.to_numpy(), prices)
        exports = self.schedule.flows[network.lines].to_numpy() @ network.incidence
        drawn = {
            self.parties.load: self.schedule.served[network.buses].to_numpy(),
            self.parties.congestion: exports.round(9),
        }
        for party, amount in drawn.items():
            nodal = self._at(prices, network.buses)
            yield entries(self.periods, party, "energy", network.buses, -hours * amount, nodal)

    def _reserves(self) -> Iterator[pd.DataFrame]:
        """Load buys all the reserve that is held, at the price of the bus where it is held."""
        fast_price, slow_price = self.prices.reserves_by_bus()
        if self.reserve_payment == "printed":
            fast_price = fast_price - slow_price
        buses = self.case.load.columns
        for product, prices in (("reserve", slow_price), ("ten_minute_reserve", fast_price)):
            bought = np.zeros((len(buses), len(self.periods)))
            for done in self.activities:
                fast = done.ten_minute.to_numpy()
                held = (done.reserve.to_numpy() - fast).round(9) if product == "reserve" else fast
                if held.any():
                    np.add.at(bought, buses.get_indexer(done.buses), held.T)
                    yield self._traded(done, product, held, prices)
            if bought.any():
                amount, nodal = -self.case.period_hours * bought.T, self._at(prices, buses)
                yield entries(self.periods, self.parties.load, product, buses, amount, nodal)

    def _requirements(self, positions: pd.DataFrame) -> Iterator[pd.DataFrame]:
        """A user's constraint has an account, which pays each party for what it supplies."""
        for (name, account), held in positions.groupby(["requirement", "account"], sort=False):
            held = held.assign(price=self.prices.of_requirement(name, held["element"]))
            held = held[held["price"] != 0]
            total = held.groupby(["element", "period", "price"], sort=False)["quantity"].sum()
            both = pd.concat([held, (-total).reset_index().assign(party=account)])
            yield both.assign(product=account, location="element " + both["element"].astype(str))

    def _traded(
        self, done: Activity, product: str, megawatts: np.ndarray, prices: pd.DataFrame
    ) -> pd.DataFrame:
        parties, amount = (
            self.parties.of(done.names, done.account),
            self.case.period_hours * megawatts,
        )
        return entries(
            self.periods, parties, product, done.buses, amount, self._at(prices, done.buses)
        )

    def _at(self, prices: pd.DataFrame, buses: pd.Index) -> np.ndarray:
        rows, columns = prices.index.get_indexer(self.periods), prices.columns.get_indexer(buses)
        if (rows < 0).any() or (columns < 0).any():
            raise InputError("The prices lack some period or bus of this schedule.")
        return prices.to_numpy(float)[np.ix_(rows, columns)]


def _units(case: CommitmentCase, schedule: Schedule, offered: pd.DataFrame | None) -> Activity:
    """What the units did, in the form in which other components report it."""
    names = case.units.index
    if not schedule.on.index.equals(case.periods) or set(schedule.on) != set(names):
        raise InputError(f"The schedule is of other units or periods than the case {case.name}.")
    columns = pd.MultiIndex.from_arrays([names, case.units["bus"]], names=["name", "bus"])
    offered = unit_costs(case, schedule) if offered is None else offered
    tables = schedule.output, schedule.reserve, schedule.ten_minute, offered
    output, reserve, fast, cost = (t[names].set_axis(columns, axis=1) for t in tables)
    return Activity(output, reserve, fast, cost, "energy_revenue", made_whole=True)


def capacity_online(case: CommitmentCase, schedule: Schedule) -> float:
    """The units' `p_max` that is committed, in MW, as a mean over the periods."""
    return float((schedule.on * case.hourly("p_max")).sum(axis=1).mean())
