"""One scenario of (2.1), (3.1) or (4.1): operation once the contracts are signed.

The three differ only in who takes the energy, and in which way it may cross to the pool.
"""

from collections.abc import Collection, Mapping
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.contracts import Contracts
from gridclear.cases.kinds.participant import participant_case
from gridclear.commitment import Fleet
from gridclear.errors import InfeasibleError, InputError, suggest
from gridclear.participants.loads import Loads, check_consumers
from gridclear.participants.operation import Delivery, Operation, Solution, operation_of
from gridclear.participants.plant import check_units, solve_and_dispatch
from gridclear.participants.steps import on_one_step
from gridclear.solve import Options, solve
from gridclear.solve.outcome import options_from

# Whether each role may sell to the pool, and buy from it.
ROLES = {"producer": (True, False), "esco": (True, True), "consumer": (False, True)}


class Trader:
    """The model of one scenario, built once and solved for any prices and signed contracts."""

    def __init__(self, case: CaseLike, role: str, options: Options, *, sells: bool = True):
        if not isinstance(role, str) or role not in ROLES:
            raise InputError(f"There is no role {role!r}. {suggest(str(role), ROLES)}")
        case = participant_case(case, role)
        if role == "consumer" and case.consumers is None:
            raise InputError(f"{case.name} needs consumers.csv for a consumer's decisions.")
        self.case, self.options, self.hours = case, options, case.plant.period_hours
        self.sells, self.buys = ROLES[role][0] and sells, ROLES[role][1]
        self.purchases = case.contracts.named("purchase")
        self.sales = [] if role == "consumer" else list(case.contracts.named("sale"))
        self.load = case.load if role == "esco" and case.load is not None else 0 * case.prices
        self.loads = None
        if role == "consumer" and case.consumers is not None:
            self.loads = Loads(case.consumers, self.hours, linear=True)
        count = len(case.prices)
        self.price, self.owed = cp.Parameter(count), cp.Parameter(count)
        self.fleet = Fleet(case.plant, linear=True)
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
    ) -> Solution:
        """The best operation at these prices. `shifts` adds to some contracts' prices."""
        contracts, shifts = self.case.contracts, shifts or {}
        deliveries = contracts.deliveries(volume)
        delivered = {name: deliveries[name].to_numpy() for name in self.sales if name in signed}
        self.price.value = price.to_numpy(float)
        self.owed.value = sum(delivered.values(), self.load.to_numpy(float))
        for name, offer in self.offers.items():
            offer.signed.value, offer.shift.value = float(name in signed), shifts.get(name, 0.0)
        outcome = solve_and_dispatch(self.problem, self.options)
        sales = {
            name: Delivery(
                power, sale_price(contracts, name, power, self.hours) + shifts.get(name, 0.0)
            )
            for name, power in delivered.items()
        }
        # The paper adds this income to (2.1) afterwards, as no decision changes it.
        income = sum(
            self.hours * sale.price @ sale.power + contracts.terms.at[name, "fee"]
            for name, sale in sales.items()
        )
        purchases = {name: each.delivery() for name, each in self.offers.items() if name in signed}
        return Solution(
            profit=float(outcome.value + income),
            outcome=outcome,
            price=self.price.value,
            volume=volume.to_numpy(float),
            on=self.fleet.on.value,
            output=self.fleet.output.value,
            pool=self.pool.value,
            load=self.load.to_numpy(float),
            served=self.loads.served.value if self.loads else None,
            deliveries=sales | purchases,
        )

    def explain(self) -> str:
        """Why the last `operate` had no solution, from the schedule that comes closest."""
        check_units(self.case.plant, self.options)
        if self.loads:
            check_consumers(self.loads, self.options)
        balance, *others = self.problem.constraints
        solve(cp.Problem(cp.Minimize(cp.norm1(balance.expr)), others), self.options)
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
    constraints = [balance, *fleet.constraints.values()]
    constraints += loads.constraints.values() if loads else ()
    constraints += [each for offer in offers for each in offer.constraints]
    return cp.Problem(cp.Maximize(utility - spending - cp.sum(fleet.cost)), constraints)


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
        self._price, self._discount = contracts.price[name].to_numpy(), cp.Constant(0.0)
        self.cost = hours * self._price @ self.taken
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
            self._discount = cp.reshape(steps.chosen, (amounts.size, -1), order="C") @ discount

    def delivery(self) -> Delivery:
        """What the solution takes, and at which price."""
        return Delivery(self.taken.value, self._price + self.shift.value - self._discount.value)


def tiers(contracts: Contracts, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Where each of a contract's discounts begins, from zero up, and what it takes off."""
    own = contracts.discounts[contracts.discounts["contract"] == name]
    above, discount = own["above"].to_numpy(float), own["discount"].to_numpy(float)
    return (above, discount) if 0 in above else (np.append(0, above), np.append(0, discount))


def sale_price(contracts: Contracts, name: str, power: np.ndarray, hours: float) -> np.ndarray:
    """A sale's price in each period, less the discount that its deliveries earn."""
    above, discount = tiers(contracts, name)
    reached = power if contracts.terms.at[name, "discount_on"] == "period" else hours * power.sum()
    return contracts.price[name].to_numpy() - discount[np.searchsorted(above, reached + 1e-9) - 1]


def pool_response(
    case: CaseLike, *, role: str, options: Options | None = None, **settings: Any
) -> Operation:
    """Find what a buyer produces itself and buys at the forecast prices, (3.2) or (4.2).

    The buyer has no purchase contracts and sells nothing to the pool.

    Parameters
    ----------
    case
        A bundled name, a path, a dict of DataFrames, or a case from `read_buyer_case`.
    role
        `esco`, an energy service company that serves its load and the sale contracts that are
        already signed, or `consumer`, which chooses its demand.
    options, **settings
        How to solve: an `Options`, or its fields as keywords, such as `solver` and `time_limit`.

    Returns
    -------
    Operation
        The `profit`, the `ledger`, and a `schedule` with the `price` (per MWh) and, in MW,
        `demand`, `self_production`, `contracts` and `pool` by period.

    Raises
    ------
    InputError
        For a bad case, role or setting.
    InfeasibleError
        With the unit, the consumer or the period whose limits cannot be met.

    Examples
    --------
    >>> sorted(set(pool_response("buyer_day", role="esco").ledger["party"]))
    ['esco', 'households', 'pool']
    """
    trader = Trader(case, role, options_from(options, settings, ["role"]), sells=role == "producer")
    case = trader.case
    signed = [name for name in trader.sales if case.contracts.terms.loc[name, "signed"]]
    try:
        solution = trader.operate(signed, case.prices, pd.Series(1.0, case.prices.index))
    except InfeasibleError:
        raise InfeasibleError(f"{case.name} has no feasible plan: {trader.explain()}.") from None
    return operation_of(case, role, solution)
