"""Problem set 6: what to build for RTS-GMLC's year. Screening curves give every answer."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from gridclear.cases.kinds.commitment import CommitmentCase
from gridclear.reports.problem_sets.cases import installed
from gridclear.reports.problem_sets.marking import SHOWN, Part, Quantity, Trial

CASES = ["rts_gmlc"]
# Round figures, made up for this set: per MW and year, and per MWh.
TECHNOLOGIES = pd.DataFrame(
    {"fixed_cost": [300_000.0, 110_000.0, 70_000.0], "energy_cost": [10.0, 45.0, 90.0]},
    index=pd.Index(["nuclear", "combined cycle", "gas turbine"], name="technology"),
)
PEAK_HOURS = 60  # those of highest load, each of which is a period
HOURS_A_PERIOD = 25  # of the rest. It shares no factor with 24, so every time of day is sampled


def tables(case: CommitmentCase) -> SimpleNamespace:
    solar = case.units.index[case.units["fuel"] == "Solar"].intersection(
        case.availability["p_max"].columns
    )
    factor = case.availability["p_max"][solar].sum(axis=1) / case.units.loc[solar, "p_max"].sum()
    year = pd.DataFrame({"load": case.load.sum(axis=1), "solar": factor})
    peak = year.nlargest(PEAK_HOURS, "load")
    sample = year.iloc[::HOURS_A_PERIOD].drop(peak.index, errors="ignore")
    weighted = [peak.assign(hours=1.0), sample.assign(hours=(len(year) - len(peak)) / len(sample))]
    return SimpleNamespace(
        technologies=TECHNOLOGIES.copy(),
        periods=pd.concat(weighted).sort_values("load", ascending=False),
        value_of_lost_load=10_000,
        price_cap=2_000,
        requirement=8_000,
        solar_cost=70_000,
    )


def screen(
    technologies: pd.DataFrame, load: pd.Series, hours: pd.Series, shed: float, least: float = 0
) -> tuple[float, pd.Series]:
    """The least cost and its capacities, with load shed at a cost of `shed` only above `least` MW.

    Each horizontal slice of the load duration curve goes to what is cheapest for its hours.
    """
    levels = np.unique([0, least, *load.clip(lower=0)])
    duration = (load.to_numpy() >= levels[1:, None]) @ hours.to_numpy()
    costs = np.outer(duration, technologies["energy_cost"]) + technologies["fixed_cost"].to_numpy()
    costs = np.column_stack([costs, np.where(levels[1:] > least, shed * duration, np.inf)])
    built = np.bincount(costs.argmin(axis=1), np.diff(levels), costs.shape[1])[:-1]
    return float(np.diff(levels) @ costs.min(axis=1)), pd.Series(built, technologies.index)


def _years() -> dict[str, SimpleNamespace]:
    shown = tables(*map(installed, CASES))
    other = SimpleNamespace(
        technologies=TECHNOLOGIES.iloc[:0:-1].assign(energy_cost=[130.0, 70.0]),
        periods=shown.periods.iloc[::2].assign(hours=2 * shown.periods["hours"]),
        value_of_lost_load=4_000,
        price_cap=1_000,
        requirement=7_900,
        solar_cost=90_000,
    )
    return {SHOWN: shown, "a year with costlier gas and no nuclear": other}


def _energy_only(year: SimpleNamespace) -> tuple[tuple[object, ...], dict[str, object]]:
    periods, shed = year.periods, year.value_of_lost_load
    cost, capacity = screen(year.technologies, periods["load"], periods["hours"], shed)
    return (shed,), {"cost": cost, "capacity": capacity}


def _capacity_market(year: SimpleNamespace) -> tuple[tuple[object, ...], dict[str, object]]:
    market = (year.technologies, year.periods["load"], year.periods["hours"], year.price_cap)
    (cost, capacity), (more, _) = (screen(*market, year.requirement + mw) for mw in (0, 0.01))
    expected = {"capacity": capacity, "capacity_price": (more - cost) / 0.01}
    return (year.price_cap, year.requirement), expected


def _with_solar(year: SimpleNamespace) -> tuple[tuple[object, ...], dict[str, object]]:
    periods, shed = year.periods, year.value_of_lost_load

    def cost(solar: float) -> float:  # convex, so a search along the line finds its least
        net = periods["load"] - solar * periods["solar"]
        return year.solar_cost * solar + screen(year.technologies, net, periods["hours"], shed)[0]

    best = minimize_scalar(cost, bounds=(0, 10 * periods["load"].max()), method="bounded")
    return (shed, year.solar_cost), {"cost": best.fun, "solar": best.x}


@cache
def _trials(part: int) -> list[Trial]:
    answer = {1: _energy_only, 2: _capacity_market, 3: _with_solar}[part]
    trials = []
    for name, year in _years().items():
        arguments, expected = answer(year)
        trials.append(Trial(name, (year.technologies, year.periods, *arguments), expected))
    return trials


WEIGHTS = "Weight each period's output and lost load by its `hours`, but not the fixed costs."
PARTS = {
    1: Part(
        lambda: _trials(1),
        [
            Quantity("cost", 2, WEIGHTS),
            Quantity("capacity", 2, "It may be cheaper to shed load than to build.", atol=1),
        ],
    ),
    2: Part(
        lambda: _trials(2),
        [
            Quantity("capacity", 2, "The capacities must add up to the requirement.", atol=1),
            Quantity(
                "capacity_price", 2, "It is the requirement's dual. Shed load at the cap.", atol=10
            ),
        ],
    ),
    3: Part(
        lambda: _trials(3),
        [
            Quantity("cost", 2, "Solar may produce less than it can, at no cost."),
            Quantity("solar", 2, "It produces at most its capacity × the column `solar`.", atol=1),
        ],
    ),
}
