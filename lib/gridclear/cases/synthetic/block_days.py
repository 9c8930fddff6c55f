"""A synthetic day with every kind of order, on a ring of zones."""

import numpy as np
import pandas as pd

from gridclear.cases.tables.source import Source

PEAK = 5000  # a typical zone's demand, in MW


def synthetic_day(
    periods: int,
    zones: int,
    orders: int,
    blocks: int,
    conditions: int,
    seed: int,
    link: float = 1250,
    elements: int = 0,
) -> Source:
    """A sunny day with about this many plain orders. No link carries more than `link` MW.

    With `elements`, each period has so many flow-based limits, and there are no links.
    """
    rng = np.random.default_rng(seed)
    times = pd.date_range("2030-06-03", "2030-06-04", periods + 1, unit="us")[:-1]
    names = np.array([f"Z{zone + 1}" for zone in range(zones)])
    demand = PEAK * rng.uniform(0.5, 1.5, zones)
    plants = _conditional_plants(rng, times, names, conditions)
    frames = {
        "orders": pd.concat([_plain_orders(rng, times, names, demand, orders), plants["orders"]]),
        "blocks": _blocks(rng, times, names, blocks),
        "conditions": plants["conditions"],
    }
    ends = {"from_zone": names, "to_zone": np.roll(names, -1)}
    ring = pd.DataFrame(ends | {"capacity": (link * rng.uniform(0.32, 1, zones)).round(-1)})
    frames["links"] = ring.head(zones if zones > 2 else zones - 1)
    if elements:
        frames["flow_domain"] = _flow_domain(rng, times, names, elements, link)
        del frames["links"]
    return Source.of("synthetic day", {k: v.reset_index(drop=True) for k, v in frames.items()})


def _flow_domain(
    rng: np.random.Generator, times: pd.DatetimeIndex, names: np.ndarray, count: int, link: float
) -> pd.DataFrame:
    """Lines of a meshed grid with eight buses in a zone, whose margins vary through the day."""
    buses = np.arange(8 * len(names))
    start = np.tile(buses, 2)
    end = (start + np.append(np.ones_like(buses), rng.integers(2, 20, len(buses)))) % len(buses)
    ends = np.eye(len(buses))[start] - np.eye(len(buses))[end]
    flow_per_angle = ends * rng.uniform(0.5, 2, (len(ends), 1))
    by_bus = flow_per_angle @ np.linalg.pinv(ends.T @ flow_per_angle)
    by_zone = by_bus.reshape(len(ends), len(names), 8).mean(axis=2)
    lines = np.resize(np.argsort(-np.ptp(by_zone, axis=1)), count // 2 + 1).repeat(2)[:count]
    ptdf = by_zone[lines] * np.resize([1, -1], (count, 1))
    ptdf = ptdf * rng.normal(1, 0.03, (len(times), *ptdf.shape))
    ram = link * rng.uniform(0.1, 0.4, count) * rng.uniform(0.85, 1.15, (len(times), count))
    period, element, zone = np.indices(ptdf.shape).reshape(3, -1)
    columns = {"period": times[period], "constraint": np.char.mod("E%03d", element + 1)}
    columns |= {"ram": ram[period, element].round(), "zone": names[zone]}
    return pd.DataFrame(columns | {"ptdf": ptdf.ravel().round(5)})


def _plain_orders(
    rng: np.random.Generator,
    times: pd.DatetimeIndex,
    names: np.ndarray,
    demand: np.ndarray,
    count: int,
) -> pd.DataFrame:
    hour = (times.hour + times.minute / 60).to_numpy()[:, None]
    sun = np.sin(np.pi * (hour - 6) / 14).clip(0) * rng.uniform(0.1, 0.7, len(names))
    load = 0.8 - 0.2 * np.cos(np.pi * (hour - 4) / 12)
    # Side, share of the orders, MW as a share of the zone's demand, and range of prices.
    kinds = [
        ("bid", 0.1, 0.85 * load, (3000, 3000)),
        ("bid", 0.3, 0.25 * load, (0, 300)),
        ("offer", 0.15, 0.15 + sun, (-20, 10)),
        ("offer", 0.45, rng.uniform(0.6, 1.1, len(names)) + 0 * load, (40, 220)),
    ]
    tables = []
    for side, share, total, (low, high) in kinds:
        shape = len(times), len(names), max(1, round(share * count / len(times) / len(names)))
        size = rng.lognormal(size=shape)
        size *= (total * demand / size.sum(axis=2))[..., None]
        period, zone, _ = np.indices(shape).reshape(3, -1)
        columns = {"period": times[period], "side": side, "zone": names[zone]}
        price = rng.uniform(low, high, size.size).round(2)
        tables.append(pd.DataFrame(columns | {"price": price, "quantity": size.ravel().round(1)}))
    return pd.concat(tables)


def _blocks(
    rng: np.random.Generator, times: pd.DatetimeIndex, names: np.ndarray, count: int
) -> pd.DataFrame:
    """In every ten: a child, an exclusive group of three, a buyer, and two that are divisible."""
    tables = []
    for number in range(count):
        place = number % 10
        if place not in (1, 3, 4):  # a child or an alternative stays in its zone
            zone = rng.choice(names)
        length = max(1, round(len(times) * rng.integers(2, 17) / 24))
        first = rng.integers(len(times) - length + 1)
        profile = rng.uniform(0.6, 1, length) if rng.random() < 0.3 else np.ones(length)
        columns = {
            "id": f"B{number + 1:03}",
            "side": "bid" if place == 5 else "offer",
            "zone": zone,
            "price": round(rng.uniform(50, 140), 2),
            "period": times[first : first + length],
            "quantity": (PEAK * rng.uniform(0.01, 0.08) * profile).round(1),
            "min_ratio": 0.5 if place in (6, 7) else 1.0,
            "parent": f"B{number:03}" if place == 1 else None,
            "exclusive_group": f"G{number // 10 + 1}" if place in (2, 3, 4) else None,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def _conditional_plants(
    rng: np.random.Generator, times: pd.DatetimeIndex, names: np.ndarray, count: int
) -> dict[str, pd.DataFrame]:
    """Plants with a fixed cost, and two steps in every period, of which the first must run."""
    plants = pd.DataFrame(
        {
            "condition": [f"C{number + 1:02}" for number in range(count)],
            "zone": rng.choice(names, count),
            "price": rng.uniform(50, 100, count).round(2),
            "quantity": (PEAK * rng.uniform(0.02, 0.04, count)).round(1),
        }
    )
    fixed = (plants["quantity"] * rng.uniform(100, 700, count)).round(-2)
    first = plants.assign(min_quantity=plants["quantity"])
    steps = pd.concat([first, plants.assign(price=plants["price"] + 15)]).assign(side="offer")
    return {
        "orders": steps.merge(pd.DataFrame({"period": times}), "cross"),
        "conditions": pd.DataFrame({"id": plants["condition"], "fixed_cost": fixed}),
    }
