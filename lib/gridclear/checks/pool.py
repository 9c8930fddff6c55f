"""Verifying a pool auction's schedule, welfare and ledger, with none of the model's code."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridclear.cases.kinds.pool import PoolCase
from gridclear.checks.amounts import disagreements
from gridclear.checks.commitment.tables import Breach
from gridclear.checks.ledger import check_ledger
from gridclear.checks.participants import (
    consumer_rules,
    faults,
    production_costs,
    unit_faults,
    utilities,
)


def check_schedule(
    case: PoolCase, on: pd.DataFrame, output: pd.DataFrame, served: pd.DataFrame
) -> list[str]:
    """The rules that a schedule breaks, each with its first period and place. Empty if none."""
    if not all(np.isfinite(table.to_numpy(float)).all() for table in (on, output, served)):
        return ["incomplete: the schedule has a blank"]
    breaches = [
        *consumer_rules(case.consumers, served, case.plant.period_hours),
        *_market_rules(case, output, served),
    ]
    return unit_faults(case.plant, on, output) + faults(breaches, case.plant.periods)


def _market_rules(case: PoolCase, output: pd.DataFrame, served: pd.DataFrame) -> Iterator[Breach]:
    imbalance = output.sum(axis=1) - served.sum(axis=1)
    yield "balance", abs(imbalance.to_numpy()[:, None]), ["the pool"]
    made = output.T.groupby(case.plant.units["owner"]).sum().T
    owners = made.columns.intersection(served.columns)
    yield "self-production", (made[owners] - served[owners]).to_numpy(), owners


def check_accounts(
    case: PoolCase,
    on: pd.DataFrame,
    output: pd.DataFrame,
    served: pd.DataFrame,
    *,
    prices: pd.Series,
    ledger: pd.DataFrame,
    surplus: pd.Series,
    welfare: float,
) -> list[str]:
    """The ledger closes, and each `surplus` follows from the prices and the bids and adds up to
    the model's `welfare`.
    """
    hours, owner = case.plant.period_hours, case.plant.units["owner"]
    costs = production_costs(case.plant, on, output)
    utility = utilities(case.consumers, served, hours)
    profit = hours * prices @ output - costs
    benefit = utility - hours * prices @ served
    own = owner.isin(benefit.index)
    benefit += profit[own].groupby(owner).sum().reindex(benefit.index, fill_value=0)
    found = pd.concat([profit[~own], benefit])
    size = costs.abs().sum() + utility.abs().sum() + ledger["amount"].abs().sum()
    return check_ledger(ledger) + disagreements("surplus", found, surplus, welfare, size=size)
