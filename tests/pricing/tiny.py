"""Small cases, and answers to them by enumeration that share no code with the library."""

from itertools import product

import numpy as np
import pandas as pd

from gridclear.commitment import read_commitment_case


def make(units, load, reserve=0, **tables):
    load = pd.DataFrame(load if isinstance(load, dict) else {"system": load})
    periods = np.arange(1, len(load) + 1)
    tables = {name: pd.DataFrame(table) for name, table in tables.items()}
    if reserve is not None:
        tables["reserve"] = pd.DataFrame({"period": periods, "requirement": reserve})
    tables["load"] = load.assign(period=periods)[["period", *load]]
    return read_commitment_case({"units": pd.DataFrame(units), **tables})


def seeded(seed, *, count=4, hours=3, reserve=True, ramps=False, lines=False):
    """Round numbers, so that ties are common. The last unit can serve any load."""
    rng = np.random.default_rng(seed)
    p_max = 10 * rng.integers(3, 8, count)
    units = {
        "name": list("ABCDEF"[:count]),
        "p_max": [*p_max[:-1], 200],
        "p_min": [*(10 * rng.integers(1, 3, count - 1)), 0],
        "energy_cost": [*rng.integers(10, 22, count - 1), 30],
        "no_load_cost": 10 * rng.integers(1, 6, count),
        "startup_cost": 50 * rng.integers(0, 5, count),
        "shutdown_cost": 50 * rng.integers(0, 2, count),
        "min_up": rng.integers(1, 3, count),
        "min_down": rng.integers(1, 3, count),
        "initial_hours": rng.choice([-5, 5], count),
        "reserve_max": 10 * rng.integers(2, 4, count),
    }
    load, tables = 10 * rng.integers(3, 13, hours) + 5, {}
    if ramps:
        units["ramp_up"] = units["ramp_down"] = [*(10 * rng.integers(1, 3, count - 1)), 200]
    if lines:
        units["bus"] = [*rng.choice(["n", "w"], count - 1), "s"]
        load = {"n": 0 * load, "w": 0 * load, "s": load}
        ends = {"from_bus": ["n", "n", "w"], "to_bus": ["s", "w", "s"]}
        tables["lines"] = ends | {"reactance": 1.0, "capacity": [35, None, 40]}
    return make(units, load, 15 * reserve, **tables)


def patterns(unit, hours):
    """Each way to switch a unit that keeps its minimum times, with its fixed costs."""
    for pattern in product((0, 1), repeat=hours):
        state, spent, cost = (
            int(unit.initial_hours > 0),
            np.nan_to_num(abs(unit.initial_hours), nan=99),
            0,
        )
        for on in pattern:
            if on != state:
                if spent < (unit.min_up if state else unit.min_down):
                    break
                cost += unit.startup_cost if on else unit.shutdown_cost
                state, spent = on, 0
            spent, cost = spent + 1, cost + on * unit.no_load_cost
        else:
            yield pattern, cost


def commitments(case, bids=None):
    """Every commitment of a case with no reserve, ramps or lines, dispatched in merit order.

    Yields its as-bid cost, the on and output arrays, each unit's fixed cost, and the prices.
    """
    units, load = case.units, case.load.sum(axis=1).to_numpy()
    true = units["energy_cost"].to_numpy()
    bids = true if bids is None else bids
    low, high = units["p_min"].to_numpy(), units["p_max"].to_numpy()
    for choice in product(*(list(patterns(unit, len(load))) for unit in units.itertuples())):
        on, fixed = (np.array(column) for column in zip(*choice, strict=True))
        if (low @ on > load).any() or (high @ on < load).any():
            continue
        output, prices = low[:, None] * on, np.zeros(len(load))
        for unit in np.lexsort((true, bids)):
            more = np.minimum(load - output.sum(axis=0), (high - low)[unit] * on[unit])
            output[unit] += more
            prices[more > 0] = bids[unit]
        yield bids @ output.sum(axis=1) + fixed.sum(), on, output, fixed, prices


def best_alone(unit, energy, reserve):
    """The most that a unit with no ramps can earn at given prices."""
    held = min(unit.reserve_max, unit.p_max - unit.p_min)
    corners = [(unit.p_min, 0), (unit.p_max, 0), (unit.p_min, held), (unit.p_max - held, held)]
    hourly = np.max([g * (energy - unit.energy_cost) + r * reserve for g, r in corners], axis=0)
    return max(hourly @ pattern - cost for pattern, cost in patterns(unit, len(hourly)))
