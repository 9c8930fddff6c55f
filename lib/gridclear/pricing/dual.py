"""The dual (14) to (19), written from the paper. It shares no code with the commitment model."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.errors import InputError
from gridclear.pricing.market import Market
from gridclear.solve import solve


@dataclass(frozen=True, eq=False)
class DualSolution:
    """The optimal `value` of (14), and its `prices` of energy and reserve."""

    value: float
    prices: pd.DataFrame


def beyond_the_paper(market: Market) -> list[str]:
    """What a market has that (5) to (13) lack. Empty where the paper's dual applies."""
    case = market.case
    features = {
        "a network": len(case.load.columns) > 1,
        "ramp limits": np.isfinite(case.units[["ramp_up", "ramp_down"]].to_numpy(float)).any(),
        "several offer blocks": case.blocks["unit"].duplicated().any(),
        "reserve for the largest outputs": market.model.reserve_rule not in ("fixed", "none"),
    }
    return [feature for feature, present in features.items() if present]


def solve_dual(market: Market, *, as_printed: bool = False) -> DualSolution:
    """Build and solve (14) to (19). `as_printed` leaves the minimum-load cost out of (17)."""
    if features := beyond_the_paper(market):
        raise InputError(f"The paper's dual does not cover a market with {' or '.join(features)}.")
    case, hours, on = market.case, market.case.period_hours, market.schedule.on.to_numpy()
    units = {name: column.to_numpy() for name, column in case.units.items()}
    change = np.diff(on, axis=0, prepend=[units["initial_hours"] > 0])
    low, high = (case.hourly(name).to_numpy() for name in ("p_min", "p_max"))
    offer = case.blocks.set_index("unit")["price"][case.units.index].to_numpy()
    needed = case.reserve.to_numpy() if market.model.reserve_rule == "fixed" else 0 * on[:, 0]

    energy, reserve = cp.Variable((len(on), 1)), cp.Variable((len(on), 1), nonneg=True)
    lam, theta, eps = (cp.Variable(on.shape, nonneg=True) for _ in range(3))
    pi, rho, sigma = (cp.Variable(on.shape) for _ in range(3))
    paid = cp.multiply(pi, on) + cp.multiply(rho, change > 0) + cp.multiply(sigma, change < 0)
    value = case.load.sum(axis=1).to_numpy() @ energy + needed @ reserve + cp.sum(paid)  # (14)
    rent = cp.multiply(theta, high) + cp.multiply(eps, np.minimum(units["reserve_max"], high))
    every = np.ones(on.shape)
    rows = [
        energy + lam - theta <= every * hours * offer,  # (15)
        reserve - theta - eps <= every * hours * units["reserve_cost"],  # (16)
        rent - cp.multiply(lam, low) + pi
        <= every * hours * units["no_load_cost"] * (not as_printed),  # (17)
        rho <= every * units["startup_cost"],  # (18)
        sigma <= every * units["shutdown_cost"],  # (19)
    ]
    outcome = solve(cp.Problem(cp.Maximize(cp.sum(value)), rows))
    prices = np.hstack([energy.value, reserve.value]) / hours
    return DualSolution(outcome.value, pd.DataFrame(prices, case.periods, ["energy", "reserve"]))
