"""The dual (14) to (19), written from the paper. It shares no code with the commitment model."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.commitment import CommitmentCase
from gridclear.errors import InputError
from gridclear.pricing.market import MarketLike, as_market
from gridclear.solve import solve

COLUMNS = ("p_min", "p_max", "reserve_max", "reserve_cost", "startup_cost", "shutdown_cost")


@dataclass(frozen=True, eq=False)
class DualSolution:
    """The optimal `value` of the paper's dual, and its `prices` of energy and reserve."""

    value: float
    prices: pd.DataFrame


def beyond_the_paper(market: MarketLike) -> list[str]:
    """The features of a market that the model of Andrianesis et al. lacks.

    The list is empty where their dual applies. Otherwise the schedule, prices and payments still
    use the full model, and only `solve_dual` is refused.
    """
    market = as_market(market)
    case, model = market.case, market._program.model
    limits = case.units[["startup_ramp", "shutdown_ramp", "max_daily_energy"]]
    limits = limits.join(case.units[["startup_min", "shutdown_min"]])
    features = {
        "a network": len(case.load.columns) > 1,
        "storage or other components": bool(model.others),
        "units that draw power": model.fleet.draws.any(),
        "ramp limits": np.isfinite(case.units[["ramp_up", "ramp_down"]].to_numpy(float)).any(),
        "several offer steps": case.hourly_blocks[1].shape[1] > len(case.units),
        "quadratic costs": case.units["quadratic_cost"].any(),
        "costs that vary with time": case.timed_offers is not None
        or case.startup_costs is not None
        or (case.fuels is not None and case.fuels[["period", "hour"]].notna().any(axis=None))
        or any(name.endswith("_cost") for name in case.availability),
        "weighted periods": case.weights is not None,
        "further limits on units": np.isfinite(limits.to_numpy(float)).any()
        or "max_daily_energy" in case.availability,
        "reserve for the largest outputs": model.reserves.ten_minute is not None,
        "reserve products": model.reserve_rule == "products",
        "load that may be shed": model.shed_penalty is not None,
        "added constraints or costs": model.additions is not None,
    }
    return [feature for feature, present in features.items() if present]


def dual_rows(
    case: CommitmentCase, prices: dict[str, cp.Variable], minimum_load_cost: np.ndarray
) -> list[cp.Constraint]:
    """(15) to (19), by period and unit: nothing that a unit does is worth more than it costs."""
    unit = {name: case.hourly(name).to_numpy() for name in COLUMNS}
    low, high = unit["p_min"], unit["p_max"]
    offer = case.hourly_blocks[1].droplevel("block", axis=1)[case.units.index].to_numpy()
    lam, theta, eps = (cp.Variable(low.shape, nonneg=True) for _ in range(3))
    rent = cp.multiply(theta, high) + cp.multiply(eps, np.minimum(unit["reserve_max"], high))
    return [
        prices["energy"] + lam - theta <= case.period_hours * offer,
        prices["reserve"] - theta - eps <= case.period_hours * unit["reserve_cost"],
        rent - cp.multiply(lam, low) + prices["on"] <= case.period_hours * minimum_load_cost,
        prices["start"] <= unit["startup_cost"],
        prices["stop"] <= unit["shutdown_cost"],
    ]


def solve_dual(market: MarketLike, *, as_printed: bool = False) -> DualSolution:
    """Solve the dual of Andrianesis, Liberopoulos and Kozanidis (2009), equations (14) to (19).

    The right side of (17) is the minimum-load cost, where the paper prints 0. `as_printed` uses
    that 0, with which the dual of `greek_day` falls €533,900 short of the primal. Raises
    `InputError` for a market with any feature that `beyond_the_paper` lists.
    """
    market = as_market(market)
    if features := beyond_the_paper(market):
        raise InputError(f"The paper's dual does not cover a market with {' or '.join(features)}.")
    case, on = market.case, market.schedule.on.to_numpy()
    change = np.diff(on, axis=0, prepend=[case.units["initial_hours"] > 0])
    needed = case.reserve if market.model.reserve_rule == "fixed" else np.zeros(len(on))
    bought = {"energy": case.load.to_numpy(), "reserve": np.asarray(needed)[:, None]}
    bought |= {"on": on, "start": change > 0, "stop": change < 0}
    prices = {
        name: cp.Variable(amount.shape, nonneg=name == "reserve") for name, amount in bought.items()
    }
    value = sum(cp.sum(cp.multiply(prices[name], amount)) for name, amount in bought.items())
    hourly_cost = case.hourly("no_load_cost").to_numpy() * (not as_printed)
    outcome = solve(cp.Problem(cp.Maximize(value), dual_rows(case, prices, hourly_cost)))
    table = {name: prices[name].value[:, 0] / case.period_hours for name in ("energy", "reserve")}
    return DualSolution(outcome.value, pd.DataFrame(table, case.periods))
