"""A participant's operation in one scenario: its trades as a ledger, and their check."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridclear.cases.kinds.participant import ParticipantCase
from gridclear.checks.amounts import disagreements
from gridclear.checks.ledger import check_ledger, raise_faults
from gridclear.checks.participants import (
    consumer_rules,
    contract_rules,
    faults,
    production_costs,
    unit_faults,
    utilities,
)
from gridclear.participants.plant import Solved, by_unit
from gridclear.results.ledger import account_name, entries, ledger_of
from gridclear.solve import Outcome

POOL = "pool"


class Delivery(NamedTuple):
    """The MW that a contract delivers in each period, and their price after any discount."""

    power: np.ndarray
    price: np.ndarray


class Solution(NamedTuple):
    """What the model of one scenario found. Arrays end in periods, and powers are in MW.

    `pool` is negative for sales, `load` is the customers' without a contract, and `served` is None
    unless the participant is a consumer. `deliveries` has the signed contracts.
    """

    profit: float
    outcome: Outcome
    price: np.ndarray
    volume: np.ndarray
    on: np.ndarray
    output: np.ndarray
    pool: np.ndarray
    load: np.ndarray
    served: np.ndarray | None
    deliveries: dict[str, Delivery]


@dataclass(frozen=True, eq=False, repr=False)
class Operation(Solved):
    """A participant's production, trades and profit at given prices.

    An independent checker has verified the limits of units, consumers and contracts, the contract
    prices, the balance and the profit.

    Attributes
    ----------
    profit
        In the case's currency. For a consumer it is utility less spending.
    schedule
        By period: the `price` per MWh, and the MW of `demand`, `self_production`, `contracts` and
        `pool`, which is negative for sales.
    energy
        The MWh traded under each contract.
    ledger
        The payments for `energy`, each `contract` and each `fee`, which has a quantity of 1 or -1.
        The participant is named by its role. Its counterparties are the `pool` and the contracts,
        by name.
    """

    profit: float
    schedule: pd.DataFrame
    energy: pd.Series
    status: str
    gap: float
    ledger: pd.DataFrame
    case: ParticipantCase = field(repr=False)
    _chart = "participants.operation_chart"

    def _headline(self) -> str:
        return f"Operation in {self.case.name}: profit {self.profit:,.2f} {self.case.currency}"

    def _main_table(self) -> pd.DataFrame:
        return self.schedule


def pay_counterparties(
    periods: pd.Index,
    party: str,
    others: list[str],
    product: str,
    bus: str,
    sold: np.ndarray,
    price: np.ndarray,
) -> list[pd.DataFrame]:
    """Both sides' entries for what a party has `sold` to `others`, by period and counterparty."""
    return [
        entries(periods, party, product, bus, sold, price),
        entries(periods, others, product, bus, -sold, price),
    ]


def operation_of(case: ParticipantCase, role: str, solution: Solution) -> Operation:
    """Settle a solution, and verify it."""
    terms, periods = case.contracts.terms, case.plant.periods
    party = account_name(role, terms.index)
    ledger = _ledger(case, party, solution)
    raise_faults(_check(case, party, solution, ledger))
    trades = ledger[(ledger["product"] == "contract") & (ledger["party"] != party)]
    own = terms.index[terms.index.isin(list(solution.deliveries)) | (terms["side"] == "purchase")]
    energy = trades.groupby("party")["quantity"].sum().abs().reindex(own, fill_value=0.0)
    power = {"sale": np.zeros(len(periods)), "purchase": np.zeros(len(periods))}
    for name, delivery in solution.deliveries.items():
        power[terms.at[name, "side"]] += delivery.power
    consumed = 0 if solution.served is None else solution.served.sum(axis=0)
    flows = {
        "price": solution.price,
        "demand": solution.load + power["sale"] + consumed,
        "self_production": solution.output.sum(axis=0),
        "contracts": power["purchase"],
        "pool": solution.pool,
    }
    schedule, outcome = pd.DataFrame(flows, periods).round(9) + 0.0, solution.outcome
    energy = energy.rename(None).rename_axis(None)
    return Operation(solution.profit, schedule, energy, outcome.status, outcome.gap, ledger, case)


def _ledger(case: ParticipantCase, party: str, solution: Solution) -> pd.DataFrame:
    terms, periods, hours = case.contracts.terms, case.plant.periods, case.plant.period_hours
    bus, pool = case.plant.load.columns[0], account_name(POOL, terms.index)
    sold = -hours * solution.pool.round(9)[:, None]
    parts = pay_counterparties(periods, party, [pool], "energy", bus, sold, solution.price[:, None])
    if names := list(solution.deliveries):
        sells = np.where(terms.loc[names, "side"] == "sale", 1.0, -1.0)
        power, price = np.transpose(list(solution.deliveries.values()), (1, 2, 0))
        sold, fees = hours * sells * power.round(9), terms.loc[names, "fee"].to_numpy()
        parts += pay_counterparties(periods, party, names, "contract", bus, sold, price)
        parts += pay_counterparties(
            periods, party, names, "fee", bus, (sells * (fees != 0))[None], fees
        )
    return ledger_of(parts)


def _check(
    case: ParticipantCase, party: str, solution: Solution, ledger: pd.DataFrame
) -> list[str]:
    """The participant sells what it has to spare, and its profit is what the ledger leaves it."""
    plant, periods, hours = case.plant, case.plant.periods, case.plant.period_hours
    on, output = by_unit(plant, solution.on.round()), by_unit(plant, solution.output)
    own = ledger[ledger["party"] == party]
    sold = own[own["product"] != "fee"].groupby("period")["quantity"].sum() / hours
    spare = output.sum(axis=1) - solution.load - sold.reindex(periods, fill_value=0)
    amounts = [*own["amount"], *-production_costs(plant, on, output)]
    rules = list(
        contract_rules(case.contracts, solution.deliveries, solution.volume, ledger, hours)
    )
    if solution.served is not None and (consumers := case.consumers) is not None:
        served = pd.DataFrame(solution.served.T, periods, consumers.terms.index)
        spare -= served.sum(axis=1)
        amounts += list(utilities(consumers, served, hours))
        rules += consumer_rules(consumers, served, hours)
    rules.append(("balance", abs(spare.to_numpy()[:, None]), [party]))
    profit, size = pd.Series({party: sum(amounts)}), np.abs(amounts).sum()
    return [
        *unit_faults(plant, on, output),
        *faults(rules, periods),
        *check_ledger(ledger),
        *disagreements("profit", profit, [solution.profit], size=size),
    ]
