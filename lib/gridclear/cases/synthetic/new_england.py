"""A synthetic eight-zone New England of 2005, at any size, from one seeded rule."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridclear.cases.tables.source import Source

SEED = 2005

# ISO New England's load in 2005.
PEAK, PEAK_HOUR = 26_416, pd.Timestamp("2005-07-27 14:00")
MONTHLY_MEANS = (16233, 15463, 14969, 13424, 13234, 16152, 17075, 17535, 15292, 14117, 14282, 15820)
SHARES = {
    "CT": 0.259,
    "ME": 0.089,
    "NEMASSBOST": 0.194,
    "NH": 0.089,
    "RI": 0.064,
    "SEMASS": 0.118,
    "VT": 0.046,
    "WCMASS": 0.141,
}
# Routes, their miles and the nuclear sizes follow the eight-zone test system of Krishnamurthy,
# Li and Tesfatsion. It has no limits: ours, in MW at full size, hold back Connecticut's imports.
LINES = (
    ("ME", "NH", 115, None),
    ("VT", "NH", 100, None),
    ("VT", "WCMASS", 150, None),
    ("WCMASS", "NH", 86, None),
    ("NEMASSBOST", "WCMASS", 80, None),
    ("NEMASSBOST", "NH", 63, None),
    ("NEMASSBOST", "SEMASS", 30, None),
    ("WCMASS", "CT", 30, 1500),
    ("WCMASS", "RI", 65, None),
    ("NEMASSBOST", "RI", 40, None),
    ("CT", "RI", 64, 1000),
    ("SEMASS", "RI", 20, None),
)
NUCLEAR_SIZES = (1244, 1235, 881, 685, 620)
CAPACITY_OVER_PEAK = 1.3


class Technology(NamedTuple):
    """Typical values, of our own choosing. Outputs and costs are per MW of capacity."""

    share: float
    p_min: float
    price: float
    no_load: float
    startup: float
    min_up: int
    min_down: int
    ramp: float


# "hydro" stands for all quick capacity with no commitment costs: rivers, pumped storage, imports.
TECHNOLOGIES = {
    "nuclear": Technology(0.14, 0.92, 8, 1, 500, 48, 48, 0.1),
    "coal": Technology(0.09, 0.40, 24, 4, 90, 16, 10, 0.5),
    "gas": Technology(0.36, 0.45, 54, 7, 45, 6, 4, 1.2),
    "oil": Technology(0.16, 0.25, 76, 8, 60, 8, 6, 0.9),
    "hydro": Technology(0.16, 0.0, 95, 0, 0, 1, 1, 6.0),
    "peaker": Technology(0.09, 0.35, 115, 14, 12, 1, 1, 4.0),
}
# The three offer blocks: their shares of capacity, and their prices over the unit's own.
BLOCKS, STEPS = (0.5, 0.3, 0.2), (1.0, 1.07, 1.18)


def generate(scale: float, counts: Mapping[str, int]) -> Source:
    """A system `scale` times the real one, with `counts` units of each technology."""
    units = pd.concat(
        _draw_units(name, counts[name], scale, np.random.default_rng([SEED, number]))
        for number, name in enumerate(TECHNOLOGIES, 1)
    ).reset_index(drop=True)
    units.insert(1, "bus", _place(units))
    offers = pd.DataFrame(
        {
            "unit": units["name"].repeat(len(BLOCKS)),
            "quantity": np.outer(units["p_max"], BLOCKS).round(1).ravel(),
            "price": np.outer(units["energy_cost"], STEPS).round(2).ravel(),
        }
    )
    lines = pd.DataFrame(LINES, columns=["from_bus", "to_bus", "reactance", "capacity"])
    lines["capacity"] = (lines["capacity"] * scale).round()
    total = scale * _system_load(np.random.default_rng([SEED, 0]))
    load = pd.DataFrame({zone: share * total for zone, share in SHARES.items()}).round(1)
    tables = {"units": units.assign(energy_cost=np.nan), "offers": offers, "lines": lines}
    return Source.of("new_england", {**tables, "load": load})


def _draw_units(name: str, count: int, scale: float, rng: np.random.Generator) -> pd.DataFrame:
    """Units that scatter evenly around their technology's typical values."""

    def scatter(spread: float) -> np.ndarray:
        return rng.uniform(1 - spread, 1 + spread, count)

    typical, nuclear = TECHNOLOGIES[name], name == "nuclear"
    sizes = np.array(NUCLEAR_SIZES[:count]) if nuclear else scatter(0.35)
    p_max = np.round(sizes / sizes.sum() * typical.share * CAPACITY_OVER_PEAK * PEAK * scale)
    ramp = np.round(p_max * typical.ramp * scatter(0.25))
    min_up = np.round(typical.min_up * scatter(0.35))
    return pd.DataFrame(
        {
            "name": [f"{name}_{number}" for number in range(1, count + 1)],
            "p_min": np.round(p_max * typical.p_min * scatter(0 if nuclear else 0.2)),
            "p_max": p_max,
            "energy_cost": typical.price * scatter(0.15),
            "no_load_cost": np.round(p_max * typical.no_load * scatter(0.3)),
            "startup_cost": np.round(p_max * typical.startup * scatter(0.3)),
            "min_up": min_up,
            "min_down": np.round(typical.min_down * scatter(0.35)),
            "ramp_up": ramp,
            "ramp_down": ramp,
            "must_run": nuclear,
            "initial_hours": min_up,
        }
    )


def _place(units: pd.DataFrame) -> pd.Series:
    """Largest first, each unit goes to the zone most short of its share of capacity.

    Connecticut takes no coal or gas, which makes it the zone that wants to import.
    """
    room = pd.Series(SHARES) * units["p_max"].sum()
    zones = {}
    for row, unit in units.sort_values("p_max", ascending=False, kind="stable").iterrows():
        allowed = room.drop("CT") if unit["name"].startswith(("coal", "gas")) else room
        zones[row] = allowed.idxmax()
        room[zones[row]] -= unit["p_max"]
    return pd.Series(zones)


def _system_load(rng: np.random.Generator) -> pd.Series:
    """Daily and weekly shapes with weather, fitted to the real monthly means and peak."""
    hours = pd.date_range("2005-01-01", "2005-12-31 23:00", freq="h", name="period")
    hour, day = hours.hour.to_numpy(), np.arange(len(hours)) / 24
    summer = np.exp(-(((day - 205) / 55) ** 2))
    knots = (0, 3, 5, 8, 11, 14, 16, 18, 21, 24)
    cool = np.interp(hour, knots, (0.82, 0.75, 0.81, 1.07, 1.10, 1.07, 1.12, 1.20, 1.04, 0.82))
    warm = np.interp(hour, knots, (0.81, 0.71, 0.74, 1.00, 1.15, 1.21, 1.20, 1.15, 1.05, 0.81))
    spells = np.convolve(rng.normal(size=369), [0.3, 0.64, 0.64, 0.3], "valid")
    weather = 1 + (0.025 + 0.04 * summer) * np.interp(day, np.arange(366), spells)
    week = np.where(hours.day_of_week >= 5, 0.91, 1.0)
    load = pd.Series((cool + summer * (warm - cool)) * weather * week, index=hours)
    heat_wave = np.exp(-((((hours - PEAK_HOUR) / pd.Timedelta(hours=30)).to_numpy()) ** 2))
    means = np.array(MONTHLY_MEANS)[hours.month - 1]
    for _ in range(10):
        load *= means / load.groupby(hours.month).transform("mean")
        load *= 1 + (PEAK / load[PEAK_HOUR] - 1) * heat_wave
    return load
