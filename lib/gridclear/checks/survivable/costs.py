"""What a survivable schedule costs, from the bids as they were written."""

import numpy as np
import pandas as pd

from gridclear.cases.kinds.survivable import SurvivableCase
from gridclear.checks.amounts import disagreements


def check_costs(case: SurvivableCase, schedule: pd.DataFrame, objective: float) -> list[str]:
    """Each supplier's costs in the schedule follow from its bids, and add up to the `objective`."""
    count = len(case.suppliers)
    output, reserved = (schedule[c].to_numpy().reshape(-1, count) for c in ("output", "reserved"))
    offers, steps = (_by_unit(table) for table in (case.offers, case.reservation_offers))
    costs = np.zeros(count)
    for k, bid in enumerate(case.suppliers.itertuples()):
        own = [
            (step.price, step.quantity)
            for step in steps.get(bid.name, ())
            if all(
                pd.isna(getattr(step, c)) or getattr(step, c) == getattr(bid, c)
                for c in ("market", "reserve_type")
            )
        ]
        costs[k] = _area(own or [(bid.reservation_price, np.inf)], reserved[:, k])
        if bid.market == "day_ahead":
            own = [(step.price, step.quantity) for step in offers.get(bid.name, ())]
            blocks = own or [(bid.energy_price, bid.capacity)]
            costs[k] += _area([(0.0, bid.contract_quantity), *blocks], output[:, k])
    found = pd.Series(case.period_hours * costs, case.suppliers["name"])
    stated = (schedule["energy_cost"] + schedule["reservation_cost"]).to_numpy()
    return disagreements("cost", found, stated.reshape(-1, count).sum(axis=0), objective)


def _by_unit(steps: pd.DataFrame) -> dict[str, list]:
    found: dict[str, list] = {}
    for step in steps.itertuples():
        found.setdefault(step.unit, []).append(step)
    return found


def _area(blocks: list[tuple[float, float]], amounts: np.ndarray) -> float:
    """The cost of these amounts, each filling its offer steps from the cheapest."""
    cost, left = 0.0, amounts
    for price, size in sorted(blocks):
        taken = np.minimum(left, size)
        cost, left = cost + price * taken.sum(), left - taken
    return cost
