"""Verifying a participant's units, demand, contracts and profit from its case's tables.

Tables have a row for each period. Nothing here comes from a model.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.consumers import Consumers
from gridclear.cases.kinds.contracts import Contracts
from gridclear.checks.commitment.costs import unit_costs
from gridclear.checks.commitment.tables import TOLERANCE, Breach
from gridclear.checks.commitment.units import unit_rules
from gridclear.results.schedule import Schedule


def faults(breaches: Iterable[Breach], periods: pd.Index) -> list[str]:
    """Each rule that is broken, with its first period and place."""
    return [
        f"{rule}: {places[column]} in period {periods[row]}, by {excess[row, column]:.4g}"
        for rule, excess, places in breaches
        for row, column in np.argwhere(excess > TOLERANCE)[:1]
    ]


def _as_schedule(on: pd.DataFrame, output: pd.DataFrame) -> Schedule:
    none, empty = pd.DataFrame(0.0, on.index, on.columns), pd.DataFrame(index=on.index)
    return Schedule(
        on=on, output=output, reserve=none, ten_minute=none, served=empty, shed=empty, flows=empty
    )


def unit_faults(plant: CommitmentCase, on: pd.DataFrame, output: pd.DataFrame) -> list[str]:
    """The units' own rules that a schedule without reserve breaks."""
    return faults(unit_rules(plant, _as_schedule(on, output)), plant.periods)


def production_costs(plant: CommitmentCase, on: pd.DataFrame, output: pd.DataFrame) -> pd.Series:
    """Each unit's cost over all periods."""
    return unit_costs(plant, _as_schedule(on, output)).sum()


def consumer_rules(consumers: Consumers, served: pd.DataFrame, hours: float) -> Iterator[Breach]:
    terms, names = consumers.terms, consumers.terms.index
    power = served[names].to_numpy()
    yield "least demand", consumers.d_min.to_numpy() - power, names
    yield "most demand", power - consumers.d_max.to_numpy(), names
    rise = np.diff(power, axis=0, prepend=power[:1])
    yield "demand ramp up", rise - hours * terms["ramp_up"].to_numpy(), names
    yield "demand ramp down", -rise - hours * terms["ramp_down"].to_numpy(), names
    yield from _energy_rules(hours * power, terms, names)


def _energy_rules(energy: np.ndarray, terms: Any, names: Any) -> Iterator[Breach]:
    """Limits on the MWh of all periods together. A breach shows in the last."""
    total = np.full(energy.shape, np.nan)
    total[-1] = energy.sum(axis=0)
    yield "least energy", np.asarray(terms["min_energy"], float) - total, names
    yield "most energy", total - np.asarray(terms["max_energy"], float), names


def utilities(consumers: Consumers, served: pd.DataFrame, hours: float) -> pd.Series:
    """Each consumer's utility over all periods."""
    utility = (consumers.value * served).sum()
    utility -= consumers.terms["quadratic_value"] * (served**2).sum()
    for name, bids in consumers.bids.groupby("consumer"):
        below = bids.groupby("period")["quantity"].cumsum() - bids["quantity"]
        taken = (bids["period"].map(served[name]) - below).clip(0, bids["quantity"])
        utility[name] += taken @ bids["price"]
    return hours * utility


def contract_rules(
    contracts: Contracts,
    signed: Collection[str],
    volume: np.ndarray,
    ledger: pd.DataFrame,
    hours: float,
) -> Iterator[Breach]:
    """Each contract's counterparty trades what its terms allow, at its price, and gets its fee."""
    periods = contracts.quantity.index
    for name, terms in contracts.terms.iterrows():
        rows = ledger[ledger["party"] == name]
        sign = 1 if terms["side"] == "purchase" else -1  # of what the counterparty supplies
        fee = rows.loc[rows["product"] == "fee", "amount"].sum()
        yield "fee", np.array([[abs(fee - sign * terms["fee"] * (name in signed))]]), [name]
        trades = rows[rows["product"] == "contract"].set_index("period").reindex(periods)
        power = sign * trades[["quantity"]].fillna(0).to_numpy(float) / hours
        most = contracts.quantity[[name]].to_numpy() * (name in signed)
        most = most * volume[:, None] if terms["follows_volume"] else most
        least = np.minimum(terms["min_quantity"], most) if sign > 0 else most
        yield "contract quantity", np.maximum(least - power, power - most), [name]
        if name in signed:
            yield from _energy_rules(hours * power, terms, [name])
        reached = power if terms["discount_on"] == "period" else hours * power.sum()
        off = contracts.price[[name]].to_numpy() - trades[["price"]].to_numpy(float)
        tiers = contracts.discounts[contracts.discounts["contract"] == name]
        begins, ends = np.append(0, tiers["above"]), np.append(tiers["above"], np.inf)
        applies = (begins - TOLERANCE <= reached) & (reached <= ends + TOLERANCE)
        errors = np.where(applies, abs(off - np.append(0, tiers["discount"]).astype(float)), np.inf)
        yield "contract price", errors.min(axis=1, keepdims=True) * (power > TOLERANCE), [name]
