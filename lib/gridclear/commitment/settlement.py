"""Who pays whom: (25) to (27)."""

import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.checks.commitment.costs import unit_costs
from gridclear.errors import InputError
from gridclear.model.grid import Grid
from gridclear.results.schedule import ACCOUNTS, Activity, Prices, Schedule

RESERVE_PAYMENTS = ("nested", "printed")


def settled(case: CommitmentCase, schedule: Schedule) -> list[Activity]:
    """What the units did, and each other component that is paid under its own names."""
    rows = pd.MultiIndex.from_arrays([case.units.index, case.units["bus"]], names=["name", "bus"])
    tables = schedule.output, schedule.reserve, schedule.ten_minute, unit_costs(case, schedule)
    output, reserve, fast, cost = (t[case.units.index].set_axis(rows, axis=1) for t in tables)
    units = Activity(output, reserve, fast, cost, "energy_revenue", made_whole=True)
    return [units, *(a for a in schedule.components.values() if a.account == "energy_revenue")]


def earnings(
    done: Activity, prices: Prices, hours: float, reserve_payment: str = "nested"
) -> dict[str, np.ndarray]:
    """A component's energy, revenues and cost, by period and row."""
    periods, buses = done.injection.index, done.injection.columns.get_level_values("bus")
    energy_price, fast_price, slow_price = (
        table.loc[periods, buses].to_numpy() for table in (prices.energy, *prices.reserves_by_bus())
    )
    if reserve_payment == "printed":
        fast_price = fast_price - slow_price
    energy, fast = hours * done.injection.to_numpy(), done.ten_minute.to_numpy()
    reserves = fast * fast_price + (done.reserve.to_numpy() - fast) * slow_price
    return {
        "energy": energy,
        "energy_revenue": energy * energy_price,
        "reserve_revenue": hours * reserves,
        "cost": done.cost.to_numpy(),
    }


def settle(
    case: CommitmentCase, schedule: Schedule, prices: Prices, *, reserve_payment: str = "nested"
) -> pd.DataFrame:
    """Each unit's account by day, (25) to (27). `surplus` includes the make-whole payment.

    `nested` pays ten-minute reserve both duals. `printed` pays it only the first, as (25) does.
    Storage and users' components follow the units, with `energy` and `revenue` net of what they
    draw. Storage is not made whole, so its `surplus` is negative on a day that it fills up.

    Raises `InputError` for an unknown `reserve_payment`.

    >>> from gridclear.commitment import CommitmentModel, clear, read_commitment_case
    >>> day = clear(CommitmentModel(read_commitment_case("three_units")))
    >>> accounts = settle(day.case, day.schedule, day.prices)
    >>> list(accounts)
    ['energy', 'energy_revenue', 'reserve_revenue', 'revenue', 'cost', 'make_whole', 'surplus']
    >>> accounts["surplus"].tolist()
    [6000.0, 0.0, 0.0]
    """
    if reserve_payment not in RESERVE_PAYMENTS:
        raise InputError(f"reserve_payment must be nested or printed, not {reserve_payment!r}.")
    activities = settled(case, schedule)
    parts = [earnings(done, prices, case.period_hours, reserve_payment) for done in activities]
    names = pd.Index(np.concatenate([done.names for done in activities]), name="unit")
    repaid = np.concatenate([[done.made_whole] * len(done.names) for done in activities])

    def by_day(account: str) -> pd.Series:
        table = pd.DataFrame(np.hstack([part[account] for part in parts]), columns=names)
        table = table.groupby(case.days).sum()
        return (table if names.is_unique else table.T.groupby("unit", sort=False).sum().T).stack()

    daily = pd.DataFrame({account: by_day(account) for account in parts[0]})
    daily.insert(3, "revenue", daily["energy_revenue"] + daily["reserve_revenue"])
    profit, whole = daily["revenue"] - daily["cost"], daily.index.isin(names[repaid], "unit")
    daily["make_whole"] = (-profit).clip(lower=0) * whole
    daily["surplus"] = profit + daily["make_whole"]
    return daily + 0.0


def energy_account(case: CommitmentCase, schedule: Schedule, prices: Prices) -> pd.Series:
    """What load pays for energy, what units receive, and the rent on full lines between them.

    Storage's net revenue counts with the units', and what DC lines earn counts as rent.
    """
    # Phase shifts drive flow that nobody pays for.
    traded = schedule.flows - Grid(case).loop_flows.T
    hourly = {
        "load_payment": schedule.served * prices.energy,
        "energy_revenue": schedule.output * prices.energy[case.units["bus"]].to_numpy(),
        "congestion_rent": traded * np.sign(schedule.flows) * prices.lines,
    }
    account = (
        pd.Series({name: t.to_numpy().sum() for name, t in hourly.items()}) * case.period_hours
    )
    for done in schedule.components.values():
        received = earnings(done, prices, case.period_hours)["energy_revenue"].sum()
        account[done.account] += ACCOUNTS[done.account] * received
    return account


def load_payments(
    case: CommitmentCase, schedule: Schedule, prices: Prices, accounts: pd.DataFrame
) -> dict[str, float]:
    """What load pays for each thing, given the `accounts` that `settle` made at these prices."""
    return {
        "energy": energy_account(case, schedule, prices)["load_payment"],
        "reserve": accounts["reserve_revenue"].sum(),
        "make_whole": accounts["make_whole"].sum(),
    }


def capacity_online(case: CommitmentCase, schedule: Schedule) -> float:
    """The units' `p_max` that is committed, in MW, as a mean over the periods."""
    return float((schedule.on * case.hourly("p_max")).sum(axis=1).mean())
