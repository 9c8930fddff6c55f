"""A synthetic eight-zone New England of 2005, at any size, from one seeded rule."""

from collections.abc import Mapping
from typing import Any, NamedTuple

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
# Li and Tesfatsion, which has no limits.
LINES = (
    ("ME", "NH", 115),
    ("VT", "NH", 100),
    ("VT", "WCMASS", 150),
    ("WCMASS", "NH", 86),
    ("NEMASSBOST", "WCMASS", 80),
    ("NEMASSBOST", "NH", 63),
    ("NEMASSBOST", "SEMASS", 30),
    ("WCMASS", "CT", 30),
    ("WCMASS", "RI", 65),
    ("NEMASSBOST", "RI", 40),
    ("CT", "RI", 64),
    ("SEMASS", "RI", 20),
)
NUCLEAR_SIZES = (1244, 1235, 881, 685, 620)
CONNECTICUT = {"WCMASS-CT": 1500, "CT-RI": 1000}  # limits on its imports, in MW at full size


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
    forced_outage_rate: float
    maintenance_days: int
    price_scatter: float = 0.15


# "hydro" stands for all quick capacity with no commitment costs: rivers, pumped storage, imports.
TECHNOLOGIES = {
    "nuclear": Technology(0.14, 0.92, 8, 1, 500, 48, 48, 0.1, 0.02, 21),
    "coal": Technology(0.09, 0.40, 24, 4, 90, 16, 10, 0.5, 0.06, 28),
    "gas": Technology(0.36, 0.45, 54, 7, 45, 6, 4, 1.2, 0.05, 21),
    "oil": Technology(0.16, 0.25, 76, 8, 60, 8, 6, 0.9, 0.10, 28),
    "hydro": Technology(0.16, 0.0, 95, 0, 0, 1, 1, 6.0, 0.03, 7),
    "peaker": Technology(0.09, 0.35, 115, 14, 12, 1, 1, 4.0, 0.10, 7),
}
# The three offer steps: their shares of capacity, and their prices over the unit's own.
BLOCKS, STEPS = (0.5, 0.3, 0.2), (1.0, 1.07, 1.18)


REPAIR_DAYS = 3  # the mean length of a forced outage
MAINTENANCE_SEASONS = ((59, 151), (265, 334))  # days of the year: March to May, and the autumn


def generate(
    scale: float,
    counts: Mapping[str, int],
    capacity_over_peak: float = 1.3,
    limits: Mapping[str, float] = CONNECTICUT,
    technologies: Mapping[str, Mapping[str, Any]] | None = None,
    capacity_shares: Mapping[str, float] | None = None,
    outages: bool = False,
) -> Source:
    """A system `scale` times the real one, with `counts` units of each technology.

    `limits` are in MW at full size, by line. `technologies` replaces any of the typical values.
    A zone has the same share of capacity as of load, unless `capacity_shares` gives another.
    """
    typical = {
        name: values._replace(**(technologies or {}).get(name, {}))
        for name, values in TECHNOLOGIES.items()
    }
    units = pd.concat(
        _draw_units(name, values, counts[name], capacity_over_peak, scale, _rng(number))
        for number, (name, values) in enumerate(typical.items(), 1)
    ).reset_index(drop=True)
    units.insert(1, "bus", _place(units, pd.Series({**SHARES, **(capacity_shares or {})})))
    offers = pd.DataFrame(
        {
            "unit": units["name"].repeat(len(BLOCKS)),
            "quantity": np.outer(units["p_max"], BLOCKS).round(1).ravel(),
            "price": np.outer(units["energy_cost"], STEPS).round(2).ravel(),
        }
    )
    lines = pd.DataFrame(LINES, columns=["from_bus", "to_bus", "reactance"])
    ends = lines["from_bus"] + "-" + lines["to_bus"]
    lines["capacity"] = (ends.map(dict(limits)) * scale).round()
    total = scale * _system_load(_rng(0))
    load = pd.DataFrame({zone: share * total for zone, share in SHARES.items()}).round(1)
    tables = {"units": units.assign(energy_cost=np.nan), "offers": offers, "lines": lines}
    if outages:
        tables["availability"] = _outages(units["name"], typical, load.index)
    return Source.of("new_england", {**tables, "load": load})


def _rng(*stream: int) -> np.random.Generator:
    return np.random.default_rng([SEED, *stream])


def _draw_units(
    name: str,
    typical: Technology,
    count: int,
    capacity_over_peak: float,
    scale: float,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Units that scatter evenly around their technology's typical values."""

    def scatter(spread: float) -> np.ndarray:
        return rng.uniform(1 - spread, 1 + spread, count)

    nuclear = name == "nuclear"
    sizes = np.array(NUCLEAR_SIZES[:count]) if nuclear else scatter(0.35)
    p_max = np.round(sizes / sizes.sum() * typical.share * capacity_over_peak * PEAK * scale)
    ramp = np.round(p_max * typical.ramp * scatter(0.25))
    min_up = np.round(typical.min_up * scatter(0.35))
    return pd.DataFrame(
        {
            "name": [f"{name}_{number}" for number in range(1, count + 1)],
            "p_min": np.round(p_max * typical.p_min * scatter(0 if nuclear else 0.2)),
            "p_max": p_max,
            "energy_cost": typical.price * scatter(typical.price_scatter),
            "no_load_cost": np.round(p_max * typical.no_load * scatter(0.3)),
            "startup_cost": np.round(p_max * typical.startup * scatter(0.3)),
            "min_up": min_up,
            "min_down": np.round(typical.min_down * scatter(0.35)),
            "ramp_up": ramp,
            "ramp_down": ramp,
            "must_run": nuclear,
            "initial_hours": min_up,
            "fuel": name,
        }
    )


def _outages(names: pd.Series, typical: Mapping[str, Technology], hours: pd.Index) -> pd.DataFrame:
    """Rows of the availability table, for outages of whole days that are known a day ahead.

    A unit fails and is repaired at random, so that it is out for its technology's share of the
    days. It also has one stretch of maintenance. Those of a technology follow each other evenly
    through the seasons of low load.
    """
    technology = names.str.partition("_")[0]
    values = pd.DataFrame(typical.values(), list(typical)).loc[technology]
    rate = values["forced_outage_rate"].to_numpy()
    chances = _rng(len(typical) + 1).random((len(hours) // 24, len(names)))
    out = chances < rate
    for day in range(1, len(out)):
        failing = rate / (1 - rate) / REPAIR_DAYS
        out[day] = chances[day] < np.where(out[day - 1], 1 - 1 / REPAIR_DAYS, failing)
    kin = technology.groupby(technology)
    turn = (kin.cumcount() + 0.5) / kin.transform("size")
    for unit, length in enumerate(values["maintenance_days"]):
        starts = [day for first, end in MAINTENANCE_SEASONS for day in range(first, end - length)]
        first = starts[int(turn[unit] * len(starts))]
        out[first : first + length, unit] = True
    when, who = np.nonzero(out.repeat(24, axis=0))
    return pd.DataFrame({"period": hours[when], "unit": names.to_numpy()[who], "p_max": 0.0})


def _place(units: pd.DataFrame, shares: pd.Series) -> pd.Series:
    """Largest first, each unit goes to the zone most short of its share of capacity.

    Connecticut takes no coal or gas, which makes it the zone that wants to import.
    """
    room = shares * units["p_max"].sum()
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
