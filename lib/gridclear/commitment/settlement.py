"""Who pays whom: the ledger of a schedule at some prices, and the accounts that are views of it.

The payments are those of Sioshansi and Tignor (2012), equations (25) to (27).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.tables.notes import listing
from gridclear.checks.commitment.costs import unit_costs
from gridclear.errors import InputError
from gridclear.results.ledger import Parties, ledger_of
from gridclear.results.prices import RESERVES, Prices
from gridclear.results.schedule import Schedule

RESERVE_PAYMENTS = ("nested", "printed")


class Entries(NamedTuple):
    """A product's entries in the ledger, as arrays. Periods and parties are numbered.

    Its `kind` is `energy`, `reserve`, `make_whole`, or a user's `requirement`.
    """

    kind: str
    product: str
    period: np.ndarray
    party: np.ndarray
    location: np.ndarray
    quantity: np.ndarray
    price: np.ndarray


class Trader(NamedTuple):
    """What the units or another component did, in arrays of periods by members."""

    party: np.ndarray
    bus: np.ndarray
    injection: np.ndarray
    reserve: np.ndarray
    ten_minute: np.ndarray
    cost: np.ndarray
    products: dict[str, np.ndarray]


class Settlement:
    """`names` are the parties. The `sellers` come first: all who are paid under their own names.

    `payments` are the ledger's entries except make-whole, which follows from them and the `costs`.
    """

    def __init__(
        self,
        case: CommitmentCase,
        schedule: Schedule,
        prices: Prices,
        reserve_payment: str = "nested",
        offered: np.ndarray | None = None,
    ):
        """`offered` is each unit's cost by period. By default the checker works it out."""
        if reserve_payment not in RESERVE_PAYMENTS:
            raise InputError(f"reserve_payment must be nested or printed, not {reserve_payment!r}.")
        self.case, self.schedule, self.prices = case, schedule, prices
        self.reserve_payment, self.buses = reserve_payment, case.load.columns
        units, others = case.units.index, schedule.components.values()
        selling = [done for done in others if done.account == "energy_revenue"]
        self.sellers = units.append([d.names for d in selling]).unique().rename("unit")
        repaid = [*units, *(name for done in selling if done.made_whole for name in done.names)]
        self.made_whole = self.sellers.isin(repaid)
        self.parties = Parties.among(self.sellers, lossy=schedule.losses is not None)
        accounts = [*filter(None, self.parties[1:]), *schedule.added_cost]
        accounts += list(schedule.positions["account"].unique())
        self.names = self.sellers.append(pd.Index(accounts)).unique().rename("party")
        self.load, self.congestion, self.losses = len(self.sellers) + np.arange(3)
        tables = schedule.output, schedule.reserve, schedule.ten_minute
        output, reserve, fast = (self._values(table, units) for table in tables)
        offered = unit_costs(case, schedule).to_numpy() if offered is None else offered
        at = self.buses.get_indexer(case.units["bus"])
        held = {name: self._values(table, units) for name, table in schedule.products.items()}
        self.traders = [Trader(np.arange(len(units)), at, output, reserve, fast, offered, held)]
        for done in others:
            party = self.names.get_indexer(self.parties.of(done.names, done.account))
            injection, reserve, fast, cost = (
                t.to_numpy() for t in (done.injection, done.reserve, done.ten_minute, done.cost)
            )
            at = self.buses.get_indexer(done.buses)
            held = {name: table.to_numpy() for name, table in done.products.items()}
            self.traders.append(Trader(party, at, injection, reserve, fast, cost, held))

    @cached_property
    def payments(self) -> list[Entries]:
        return [*self._energy(), *self._reserves(), *self._requirements()]

    @cached_property
    def ledger(self) -> pd.DataFrame:
        return ledger_of([self.table([*self.payments, self.repaid(self._daily["make_whole"])])])

    def repaid(self, make_whole: np.ndarray) -> Entries:
        """Amounts by day and seller, as lump sums from load in the last period of each day."""
        owed = np.zeros((len(self.case.periods), len(self.names)))
        last = ~self.case.days.duplicated(keep="last")
        owed[last, : len(self.sellers)] = make_whole
        owed[:, self.load] = -owed.sum(axis=1)
        everyone = np.arange(len(self.names))
        return _entries("make_whole", "make_whole", everyone, "", np.sign(owed), abs(owed))

    def table(self, parts: list[Entries]) -> pd.DataFrame:
        table = {
            column: np.concatenate([getattr(part, column) for part in parts])
            for column in Entries._fields[2:]
        }
        products = np.array([part.product for part in parts], object)
        table["product"] = products.repeat([len(part.period) for part in parts])
        labels = {"period": self.case.periods[table["period"]], "party": self.names[table["party"]]}
        return pd.DataFrame(table | labels)

    @cached_property
    def costs(self) -> np.ndarray:
        """By period and party: the costs as offered, and any that a user added to the model."""
        costs, added = np.zeros((len(self.case.periods), len(self.names))), self.schedule.added_cost
        for trader in self.traders:
            np.add.at(costs.T, trader.party, trader.cost.T)
        if added.size:
            costs[:, self.names.get_indexer(added.columns)] += added.to_numpy()
        return costs

    @cached_property
    def accounts(self) -> pd.DataFrame:
        """Each seller's account by day. `settle` describes the columns."""
        index = pd.MultiIndex.from_product([self.case.days.unique(), self.sellers])
        return pd.DataFrame({name: each.ravel() + 0.0 for name, each in self._daily.items()}, index)

    def by_seller(self) -> pd.DataFrame:
        """The accounts of all days added up, with make-whole still found day by day."""
        totals = {name: each.sum(axis=0) + 0.0 for name, each in self._daily.items()}
        return pd.DataFrame(totals, self.sellers)

    def energy_account(self) -> pd.Series:
        received = self._received["energy"].sum(axis=0)
        account = {
            "load_payment": -received[self.load],
            "energy_revenue": received[: len(self.sellers)].sum(),
            "congestion_rent": received[self.congestion],
        }
        if self.parties.losses:
            account["loss_surplus"] = received[self.losses]
        return pd.Series(account) + 0.0

    def load_payments(self) -> dict[str, float]:
        """What load pays for `energy`, `reserve`, `make_whole` and users' `requirement`s."""
        paid = {kind: -each[:, self.load].sum() + 0.0 for kind, each in self._received.items()}
        return paid | {"make_whole": self._daily["make_whole"].sum()}

    @cached_property
    def _received(self) -> dict[str, np.ndarray]:
        """The ledger's amounts added up by kind of payment, and then by period and party."""
        kinds = ["energy", "reserve", *["requirement"] * bool(self.prices.requirements)]
        received = {kind: np.zeros(self.costs.shape) for kind in kinds}
        for part in self.payments:
            totals = received[part.kind]
            np.add.at(totals, (part.period, part.party), part.quantity * part.price)
        return received

    @cached_property
    def _daily(self) -> dict[str, np.ndarray]:
        """The columns of the sellers' accounts, by day and seller."""
        energy, (day, days) = np.zeros(self.costs.shape), self.case.days.factorize()
        for part in (part for part in self.payments if part.kind == "energy"):
            np.add.at(energy, (part.period, part.party), part.quantity)
        hourly = {"energy": energy} | {f"{kind}_revenue": r for kind, r in self._received.items()}
        hourly |= {"revenue": np.sum([*self._received.values()], axis=0), "cost": self.costs}
        on_day = np.arange(len(days))[:, None] == day
        daily = {name: on_day @ each[:, : len(self.sellers)] for name, each in hourly.items()}
        profit = daily["revenue"] - daily["cost"]
        make_whole = np.maximum(-profit, 0) * self.made_whole
        return daily | {"make_whole": make_whole, "surplus": profit + make_whole}

    def _energy(self) -> Iterator[Entries]:
        """Everyone trades at the nodal price. The AC network buys what each bus exports."""
        prices, lines = self._values(self.prices.energy, self.buses), self.case.lines
        for trader in self.traders:
            yield self._traded("energy", trader.party, trader.bus, trader.injection, prices)
        imports, flows = np.zeros(prices.shape), self._values(self.schedule.flows, lines["name"])
        for end, sign in (("from_bus", -1), ("to_bus", 1)):
            np.add.at(imports.T, self.buses.get_indexer(lines[end]), sign * flows.T)
        imports = imports.round(9)
        served, everywhere = (
            self._values(self.schedule.served, self.buses),
            np.arange(len(self.buses)),
        )
        yield self._traded("energy", self.load, everywhere, -served, prices)
        if (losses := self.schedule.losses) is not None:
            # Their account buys what is lost, and keeps all of the prices but their congestion.
            parts = self.prices.parts().pivot(index="period", columns="bus", values="congestion")
            congestion, half = (
                self._values(parts, self.buses),
                self._values(losses, lines["name"]) / 2,
            )
            lost = np.zeros(prices.shape)
            for end in ("from_bus", "to_bus"):
                np.add.at(lost.T, self.buses.get_indexer(lines[end]), half.T)
            yield self._traded("energy", self.losses, everywhere, -lost, prices)
            yield self._traded("energy", self.losses, everywhere, imports, prices - congestion)
            prices = congestion
        yield self._traded("energy", self.congestion, everywhere, imports, prices)

    def _reserves(self) -> Iterator[Entries]:
        """Load buys all the reserve that is held, at the price of the bus where it is held."""
        for product, prices, holdings in self._reserve_products():
            bought = np.zeros(prices.shape)
            for each, held in zip(self.traders, holdings, strict=True):
                np.add.at(bought.T, each.bus, held.T)
                yield self._traded(product, each.party, each.bus, held.round(9), prices)
            everywhere = np.arange(len(self.buses))
            yield self._traded(product, self.load, everywhere, -bought.round(9), prices)

    def _reserve_products(self) -> Iterator[tuple[str, np.ndarray, list[np.ndarray]]]:
        """Each one's name, its prices by period and bus, and what each trader holds of it."""
        prices = {name: self._values(t, self.buses) for name, t in self.prices.reserves.items()}
        if missing := set(self.schedule.products or RESERVES) - set(prices):
            raise InputError(f"The prices lack the schedule's reserve products {listing(missing)}.")
        for name in self.schedule.products:
            yield name, prices[name], [t.products.get(name, 0 * t.reserve) for t in self.traders]
        if not self.schedule.products:
            fast = prices["ten_minute"] - prices["reserve"] * (self.reserve_payment == "printed")
            yield "reserve", prices["reserve"], [t.reserve - t.ten_minute for t in self.traders]
            yield "ten_minute_reserve", fast, [t.ten_minute for t in self.traders]

    def _requirements(self) -> Iterator[Entries]:
        """A user's constraint has an account, which pays each party for what it supplies."""
        if (positions := self.schedule.positions).empty:
            return
        charged = positions[positions["charged"]]
        for (name, account), held in charged.groupby(["requirement", "account"], sort=False):
            held = held.assign(price=self.prices.of_requirement(name, held["element"]))
            if (held := held[held["price"] != 0]).empty:
                continue
            total = held.groupby(["element", "period", "price"], sort=False)["quantity"].sum()
            both = pd.concat([held, (-total).reset_index().assign(party=account)])
            yield Entries(
                "requirement",
                account,
                self.case.periods.get_indexer(both["period"]),
                self.names.get_indexer(both["party"]),
                ("element " + both["element"].astype(str)).to_numpy(),
                *both[["quantity", "price"]].to_numpy(float).T,
            )

    def _traded(
        self, product: str, party: Any, bus: np.ndarray, megawatts: np.ndarray, prices: np.ndarray
    ) -> Entries:
        quantity = self.case.weighted_hours[:, None] * megawatts
        kind = "energy" if product == "energy" else "reserve"
        return _entries(kind, product, party, self.buses.to_numpy()[bus], quantity, prices[:, bus])

    def _values(self, table: pd.DataFrame, names: Any) -> np.ndarray:
        """A table by period and name, in the case's order."""
        rows, columns = table.index.get_indexer(self.case.periods), table.columns.get_indexer(names)
        if (rows < 0).any() or (columns < 0).any() or len(table) > len(rows):
            raise InputError(
                f"The schedule or the prices have other periods, units, buses or lines than the "
                f"case {self.case.name}."
            )
        return table.to_numpy(float)[np.ix_(rows, columns)]


def _entries(
    kind: str, product: str, party: Any, location: Any, quantity: np.ndarray, price: Any
) -> Entries:
    """From arrays of periods by items, each of which has a party and a location."""
    period, item = at = np.nonzero(quantity)
    labels = (np.broadcast_to(each, quantity.shape[1:])[item] for each in (party, location))
    return Entries(kind, product, period, next(labels), next(labels), quantity[at], price[at])


def capacity_online(case: CommitmentCase, schedule: Schedule) -> float:
    """The units' `p_max` that is committed, in MW, as a mean over the periods."""
    return float((schedule.on * case.hourly("p_max")).sum(axis=1).mean())
