"""One scenario of (2.1), (3.1) or (4.1): operation once the contracts are signed.

The three differ only in who takes the energy, and in which way it may cross to the pool.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.kinds.contracts import Contracts
from gridclear.cases.kinds.participant import ParticipantCase
from gridclear.commitment import Fleet
from gridclear.errors import InfeasibleError, InputError, suggest
from gridclear.participants.loads import Loads, check_consumers
from gridclear.participants.plant import check_units
from gridclear.participants.steps import on_one_step
from gridclear.solve import Options, solve

# Whether each role may sell to the pool, and buy from it.
ROLES = {"producer": (True, False), "esco": (True, True), "consumer": (False, True)}


@dataclass(frozen=True, eq=False)
class Operation:
    """A participant's `profit`, which for a consumer is utility less spending.

    `schedule` has the `price` and, in MW, `demand`, `self_production`, `contracts` and `pool`
    (negative for sales) by period. `energy` is the MWh traded under each contract.
    """

    profit: float
    schedule: pd.DataFrame
    energy: pd.Series
    status: str

    def _repr_html_(self) -> str:
        return str(self.schedule.round(2)._repr_html_())


class Trader:
    """The model of one scenario, built once and solved for any prices and signed contracts."""

    def __init__(self, case: ParticipantCase, role: str, options: Options, *, sells: bool = True):
        if role not in ROLES:
            raise InputError(f"There is no role {role!r}. {suggest(role, ROLES)}")
        if role == "consumer" and case.consumers is None:
            raise InputError(f"{case.name} needs consumers.csv for a consumer's decisions.")
        self.case, self.options, self.hours = case, options, case.plant.period_hours
        self.sells, self.buys = ROLES[role][0] and sells, ROLES[role][1]
        self.purchases = case.contracts.named("purchase")
        self.sales = [] if role == "consumer" else list(case.contracts.named("sale"))
        self.load = case.load if role == "esco" and case.load is not None else 0 * case.prices
        self.loads = None
        if role == "consumer" and case.consumers is not None:
            self.loads = Loads(case.consumers, self.hours)
        count = len(case.prices)
        self.price, self.owed = cp.Parameter(count), cp.Parameter(count)
        self.fleet = Fleet(case.plant)
        self.offers = {name: Purchase(case.contracts, name, self.hours) for name in self.purchases}
        limits = [-np.inf if self.sells else 0, np.inf if self.buys else 0]
        self.pool = cp.Variable(count, bounds=limits, name="pool")
        nothing = cp.Constant(np.zeros(count))
        self.taken = sum((offer.taken for offer in self.offers.values()), nothing)
        self.demand = self.owed + (cp.sum(self.loads.served, axis=0) if self.loads else 0)
        self.problem = trader_problem(self)

    def operate(
        self,
        signed: Collection[str],
        price: pd.Series,
        volume: pd.Series,
        shifts: Mapping[str, float] | None = None,
    ) -> Operation:
        """The best operation at these prices. `shifts` adds to some contracts' prices."""
        contracts, shifts = self.case.contracts, shifts or {}
        deliveries = contracts.deliveries(volume)
        delivered = {name: deliveries[name].to_numpy() for name in self.sales if name in signed}
        self.price.value = price.to_numpy(float)
        self.owed.value = sum(delivered.values(), self.load.to_numpy(float))
        for name, offer in self.offers.items():
            offer.signed.value, offer.shift.value = float(name in signed), shifts.get(name, 0.0)
        outcome = solve(self.problem, self.options)
        income = sum(
            sale_income(contracts, name, power, self.hours, shifts.get(name, 0.0))
            for name, power in delivered.items()
        )
        traded = delivered | {name: offer.taken.value for name, offer in self.offers.items()}
        flows = {
            "price": self.price.value,
            "demand": self.demand.value,
            "self_production": self.fleet.output.value.sum(axis=0),
            "contracts": self.taken.value,
            "pool": self.pool.value,
        }
        return Operation(
            profit=outcome.value + income,
            schedule=pd.DataFrame(flows, self.case.plant.periods).round(9) + 0.0,
            energy=pd.Series({n: self.hours * p.sum() for n, p in traded.items()}, dtype=float),
            status=outcome.status,
        )

    def explain(self) -> str:
        """Why the last `operate` had no solution, from the schedule that comes closest."""
        check_units(self.case.plant, self.options)
        if self.loads:
            check_consumers(self.loads, self.options)
        balance, *rows = self.problem.constraints
        solve(cp.Problem(cp.Minimize(cp.norm1(balance.expr)), rows), self.options)
        excess = balance.expr.value
        t = int(np.argmax(abs(excess) > 1e-5))
        period, amount = self.case.plant.periods[t], f"{abs(excess[t]):,.6g} MW"
        if excess[t] < 0:
            return (
                f"in period {period}, deliveries of {self.owed.value[t]:,.6g} MW are {amount} more "
                "than the units can produce, and a producer does not buy from the pool"
            )
        return (
            f"in period {period}, the least that must be bought or produced is {amount} more than "
            "can be used, and this buyer does not sell to the pool"
        )


def trader_problem(trader: Trader) -> cp.Problem:
    """(2.1), (3.1), (4.1): own output, purchases and the pool meet demand at the most profit."""
    fleet, loads, offers = trader.fleet, trader.loads, trader.offers.values()
    balance = cp.sum(fleet.output, axis=0) + trader.taken + trader.pool == trader.demand
    spending = trader.hours * trader.price @ trader.pool + sum(offer.cost for offer in offers)
    utility = cp.sum(loads.utility) if loads else 0
    rows = [balance, *fleet.constraints.values(), *(loads.constraints.values() if loads else ())]
    rows += [row for offer in offers for row in offer.constraints]
    return cp.Problem(cp.Maximize(utility - spending - cp.sum(fleet.cost)), rows)


class Purchase:
    """Γ and λ(r) of (3.1): the limits on what is `taken` under one contract, and its `cost`."""

    def __init__(self, contracts: Contracts, name: str, hours: float):
        terms, most = contracts.terms.loc[name], contracts.quantity[name].to_numpy()
        self.signed, self.shift = cp.Parameter(), cp.Parameter()
        self.taken = cp.Variable(len(most), nonneg=True)
        energy, most_energy = hours * cp.sum(self.taken), min(terms.max_energy, hours * most.sum())
        self.constraints = [
            self.taken >= self.signed * np.minimum(terms.min_quantity, most),
            self.taken <= self.signed * most,
            energy >= self.signed * terms.min_energy,
            energy <= most_energy,
        ]
        self.cost = hours * contracts.price[name].to_numpy() @ self.taken
        self.cost += self.shift * energy + self.signed * terms.fee
        above, discount = tiers(contracts, name)
        if discount.any():
            each = terms.discount_on == "period"
            amounts, top = (self.taken, most.max()) if each else (cp.hstack([energy]), most_energy)
            owner, tier = np.indices((amounts.size, len(above))).reshape(2, -1)
            ends = np.minimum(np.append(above[1:], top), top)
            steps = on_one_step(amounts, owner, above[tier], ends[tier])
            self.cost -= (hours if each else 1) * discount[tier] @ steps.amount
            self.constraints += steps.constraints


def tiers(contracts: Contracts, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Where each of a contract's discounts begins, from zero up, and what it takes off."""
    own = contracts.discounts[contracts.discounts["contract"] == name]
    above, discount = own["above"].to_numpy(float), own["discount"].to_numpy(float)
    return (above, discount) if 0 in above else (np.append(0, above), np.append(0, discount))


def sale_income(
    contracts: Contracts, name: str, power: np.ndarray, hours: float, shift: float
) -> float:
    """The income that the paper adds to (2.1) afterwards, as no decision changes it."""
    terms, (above, discount) = contracts.terms.loc[name], tiers(contracts, name)
    reached = power if terms.discount_on == "period" else hours * power.sum()
    off = discount[np.searchsorted(above, reached + 1e-9) - 1]
    return float(hours * (contracts.price[name].to_numpy() + shift - off) @ power + terms.fee)


def pool_response(case: ParticipantCase, *, role: str, options: Options | None = None) -> Operation:
    """(3.2) or (4.2): what an `esco` or a `consumer` makes and buys at the forecast prices.

    It has no purchase contracts and sells nothing to the pool. An ESCO serves its load and
    the sale contracts that are already signed.
    """
    trader = Trader(case, role, options or Options(), sells=role == "producer")
    signed = [name for name in trader.sales if case.contracts.terms.loc[name, "signed"]]
    try:
        return trader.operate(signed, case.prices, pd.Series(1.0, case.prices.index))
    except InfeasibleError:
        raise InfeasibleError(f"{case.name} has no feasible plan: {trader.explain()}.") from None
