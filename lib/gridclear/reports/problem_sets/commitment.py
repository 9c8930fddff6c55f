"""Problem set 3: unit commitment of the Greek day, make-whole payments and self-scheduling."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np

from gridclear.cases.kinds.commitment import CommitmentCase
from gridclear.commitment import settle
from gridclear.pricing import compare_rules
from gridclear.reports.problem_sets.cases import cleared, installed
from gridclear.reports.problem_sets.marking import SHOWN, Part, Quantity, Trial

CASES = ["greek_day"]
LIMITS = ["p_min", "p_max", "min_up", "min_down"]
COSTS = ["energy_cost", "no_load_cost", "startup_cost", "shutdown_cost"]
MIP_GAP = 1e-4  # where HiGHS stops unless it is told otherwise


def tables(case: CommitmentCase) -> SimpleNamespace:
    units = case.units[LIMITS + COSTS].astype({"min_up": int, "min_down": int})
    return SimpleNamespace(
        units=units, load=case.load.sum(axis=1).rename("load").rename_axis("hour")
    )


def _days() -> dict[str, SimpleNamespace]:
    shown = tables(*map(installed, CASES))
    # Cheap starts tempt a unit to cover a short peak or trough, so both minimum times bind.
    units = shown.units.drop("U5").iloc[::-1].copy()
    units[["startup_cost", "shutdown_cost"]] /= 20
    other = SimpleNamespace(units=units, load=shown.load[:20] + 13)
    return {SHOWN: shown, "20 hours with cheaper starts and without U5": other}


def _committed(day: SimpleNamespace, **columns: int) -> Any:
    return cleared(day.units.assign(initial_hours=24, **columns), day.load)


@cache
def _without_minimum_times() -> list[Trial]:
    return [
        Trial(name, (day.units, day.load), {"cost": _committed(day, min_up=0, min_down=0).cost})
        for name, day in _days().items()
    ]


@cache
def _solved() -> list[tuple[str, SimpleNamespace, Any]]:
    return [(name, day, _committed(day)) for name, day in _days().items()]


def _with_minimum_times() -> list[Trial]:
    return [Trial(name, (d.units, d.load), {"cost": result.cost}) for name, d, result in _solved()]


@cache
def _settled() -> list[Trial]:
    """The library's commitment is handed to the student, so a tie between two cannot matter."""
    trials = []
    for name, day, result in _solved():
        on = result.schedule.on[day.units.index].astype(int).rename_axis("hour")
        expected = {
            "price": result.prices.slack.rename_axis("hour"),
            "make_whole": settle(result)["make_whole"].droplevel("day").loc[day.units.index],
        }
        trials.append(Trial(name, (day.units, day.load, on), expected))
    return trials


def _alone(name: str, day: SimpleNamespace, result: Any, prices: Any) -> Trial:
    accounts = compare_rules(result, {name: lambda _: prices}).units.loc[name].loc[day.units.index]
    best = accounts["revenue"] - accounts["cost"] + accounts["lost_opportunity"]
    return Trial(name, (day.units, prices.slack.rename_axis("hour")), {"profit": best})


@cache
def _self_scheduled() -> list[Trial]:
    (name, shown, shown_result), (other_name, other, result) = _solved()
    swings = np.resize([20, 20, 20, 20, 130, 130, 20, 130], result.prices.energy.T.shape).T
    swinging = replace(result.prices, energy=0 * result.prices.energy + swings)
    return [
        _alone(name, shown, shown_result, shown_result.prices),
        _alone(f"{other_name}, at prices that swing", other, result, swinging),
    ]


PARTS = {
    1: Part(
        _without_minimum_times,
        [
            Quantity(
                "cost",
                3,
                "Count all four costs. Every unit begins on, so to be off in hour 1 is a stop.",
                rtol=MIP_GAP,
            )
        ],
    ),
    2: Part(
        _with_minimum_times,
        [
            Quantity(
                "cost",
                3,
                "Each minimum time's window includes the hour itself, and is cut off at hour 1.",
                rtol=MIP_GAP,
            )
        ],
    ),
    3: Part(
        _settled,
        [
            Quantity("price", 2, "A unit that is on stays between `p_min` and `p_max`."),
            Quantity(
                "make_whole",
                2,
                "Take each unit's loss over the whole day, with all four costs, or 0 if it gains.",
                atol=1,
            ),
        ],
    ),
    4: Part(
        _self_scheduled,
        [
            Quantity(
                "profit",
                2,
                "There is no balance. Keep every other constraint, and pass `mip_rel_gap=0`.",
                atol=1,
            )
        ],
    ),
}
