"""Problem set 1: economic dispatch of the Greek day, its dual, and reserve."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment import CommitmentCase
from gridclear.reports.problem_sets.cases import by_period, cleared, installed, required
from gridclear.reports.problem_sets.marking import SHOWN, Between, Part, Quantity, Trial

CASES = ["greek_day"]
# A price is not unique where the load ends at a unit's limit. It then lies between the prices
# for this many MW less and more.
STEP = 0.01


def tables(case: CommitmentCase) -> SimpleNamespace:
    return SimpleNamespace(
        units=case.units[["p_max", "reserve_max", "energy_cost"]],
        load=case.load.sum(axis=1).rename("load").rename_axis("hour"),
        reserve=required(case, case.reserve, "reserve").rename("reserve").rename_axis("hour"),
    )


def _days() -> dict[str, SimpleNamespace]:
    shown = tables(*map(installed, CASES))
    other = SimpleNamespace(
        units=shown.units.drop("U3").iloc[::-1],
        load=0.97 * shown.load[:14],
        reserve=0.9 * shown.reserve[:14],
    )
    return {SHOWN: shown, "14 hours with less load and without U3": other}


def _price(units: pd.DataFrame, load: pd.Series) -> pd.Series:
    """The cost of the first unit in the merit order whose capacity reaches the load."""
    stack = units.sort_values("energy_cost")
    marginal = np.searchsorted(stack["p_max"].cumsum(), load)
    return pd.Series(stack["energy_cost"].to_numpy()[marginal], load.index)


def _rent(units: pd.DataFrame, price: pd.Series) -> pd.Series:
    margin = np.subtract.outer(price.to_numpy(), units["energy_cost"].to_numpy())
    return units["p_max"] * margin.clip(0).sum(axis=0)


@cache
def _energy_alone() -> list[Trial]:
    trials = []
    for description, day in _days().items():
        cost = cleared(day.units, day.load).cost
        low, high = (_price(day.units, day.load + step) for step in (-STEP, STEP))
        rent = Between(_rent(day.units, low), _rent(day.units, high))
        expected = {"cost": cost, "price": Between(low, high), "value": cost, "rent": rent}
        trials.append(Trial(description, (day.units, day.load), expected))
    return trials


def _reserve_trial(description: str, day: SimpleNamespace) -> Trial:
    def solved(more_load: float, more_reserve: float) -> SimpleNamespace:
        requirement = by_period(day.reserve + more_reserve, "requirement")
        return cleared(day.units, day.load + more_load, reserve=requirement)

    steps = (-STEP, STEP)
    expected = {
        "cost": solved(0, 0).cost,
        "price": Between(*(solved(s, 0).prices.slack.rename_axis("hour") for s in steps)),
        "reserve_price": Between(*(solved(0, s).prices.reserve.rename_axis("hour") for s in steps)),
    }
    return Trial(description, (day.units, day.load, day.reserve), expected)


@cache
def _with_reserve() -> list[Trial]:
    return [_reserve_trial(*item) for item in _days().items()]


PARTS = {
    1: Part(
        _energy_alone,
        [
            Quantity("cost", 2, "Keep each output between 0 and `p_max`, in every hour."),
            Quantity("price", 2, "Each hour needs a balance of its own, whose dual is its price."),
        ],
    ),
    2: Part(
        _energy_alone,
        [
            Quantity("value", 2, "By strong duality it equals the least cost. Is ν at least 0?"),
            Quantity("rent", 2, "ν is per MW. Multiply it by capacity, and add up the hours."),
        ],
    ),
    3: Part(
        _with_reserve,
        [
            Quantity("cost", 2, "Reserve shares capacity with output, and has its own limit too."),
            Quantity("price", 1, "It is the dual of the balance, in the model with reserve."),
            Quantity("reserve_price", 1, "It is the dual of the hour's reserve requirement."),
        ],
    ),
}
