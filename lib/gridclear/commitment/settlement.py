"""Who pays whom: (25) to (27)."""

import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.commitment.checker import unit_costs
from gridclear.commitment.results import Prices, Schedule
from gridclear.errors import InputError

RESERVE_PAYMENTS = ("nested", "printed")


def settle(
    case: CommitmentCase, schedule: Schedule, prices: Prices, *, reserve_payment: str = "nested"
) -> pd.DataFrame:
    """(25) to (27) by day and unit. `surplus` includes the day's make-whole payment.

    `nested` pays ten-minute reserve both duals. `printed` pays it only the first, as (25) does.
    """
    if reserve_payment not in RESERVE_PAYMENTS:
        raise InputError(f"reserve_payment must be nested or printed, not {reserve_payment!r}.")
    fast_price = prices.ten_minute - (prices.reserve if reserve_payment == "printed" else 0)
    slow = schedule.reserve - schedule.ten_minute
    reserves = schedule.ten_minute.mul(fast_price, axis=0) + slow.mul(prices.reserve, axis=0)
    energy = schedule.output * case.period_hours
    accounts = {
        "energy": energy,
        "energy_revenue": energy * prices.energy[case.units["bus"]].to_numpy(),
        "reserve_revenue": reserves * case.period_hours,
        "cost": unit_costs(case, schedule),
    }
    daily = pd.DataFrame({name: t.groupby(case.days).sum().stack() for name, t in accounts.items()})
    daily.insert(3, "revenue", daily["energy_revenue"] + daily["reserve_revenue"])
    daily["make_whole"] = (daily["cost"] - daily["revenue"]).clip(lower=0)
    daily["surplus"] = (daily["revenue"] - daily["cost"]).clip(lower=0)
    return daily + 0.0


def energy_account(case: CommitmentCase, schedule: Schedule, prices: Prices) -> pd.Series:
    """What load pays for energy, what units receive, and the rent on full lines between them."""
    at_units = prices.energy[case.units["bus"]].to_numpy()
    traded = (
        schedule.flows - case.network.loop_flows
    )  # phase shifts drive flow that nobody pays for
    hourly = {
        "load_payment": schedule.served * prices.energy,
        "energy_revenue": schedule.output * at_units,
        "congestion_rent": traded * np.sign(schedule.flows) * prices.lines,
    }
    return pd.Series({name: t.to_numpy().sum() for name, t in hourly.items()}) * case.period_hours
