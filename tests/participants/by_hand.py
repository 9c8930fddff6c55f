"""Second methods that share no code with the models: plain loops over whole megawatts."""

import itertools
from functools import cache

import numpy as np
import pandas as pd

from gridclear.paths import DATA


def random_unit(rng, name="unit", ramps=True):
    """A unit whose limits are all whole numbers, so that some best plan is too."""
    p_min = int(rng.integers(0, 3))
    p_max, hours = p_min + int(rng.integers(1, 4)), int(rng.choice([-3, -1, 1, 3]))
    return {
        "name": name,
        "p_min": p_min,
        "p_max": p_max,
        "energy_cost": int(rng.integers(15, 45)),
        "no_load_cost": int(rng.integers(0, 15)),
        "startup_cost": int(rng.integers(0, 40)),
        "shutdown_cost": int(rng.integers(0, 10)),
        "min_up": int(rng.integers(1, 4)),
        "min_down": int(rng.integers(1, 4)),
        "ramp_up": int(rng.integers(1, 4)) if ramps else 99,
        "ramp_down": int(rng.integers(1, 4)) if ramps else 99,
        "initial_hours": hours,
        "initial_output": int(rng.integers(p_min, p_max + 1)) if hours > 0 else 0,
    }


def moves(unit, hours, output):
    """Each (hours on or off, output, cost) that can follow a state."""
    on = hours > 0
    if not on or (hours >= unit["min_up"] and output <= max(unit["p_min"], unit["ramp_down"])):
        yield (-1 if on else hours - 1), 0, on * unit["shutdown_cost"]
    if on or -hours >= unit["min_down"]:
        up = unit["ramp_up"] if on else max(unit["p_min"], unit["ramp_up"])
        for power in range(unit["p_min"], unit["p_max"] + 1):
            if -unit["ramp_down"] <= power - output <= up:
                cost = unit["no_load_cost"] + unit["energy_cost"] * power
                yield (hours + 1 if on else 1), power, cost + (not on) * unit["startup_cost"]


def best_profit(units, periods, reward):
    """Dynamic programming. `reward(t, total output)` is -inf where that output is not allowed."""

    @cache
    def value(t, states):
        if t == periods:
            return 0
        options = [moves(unit, *state) for unit, state in zip(units, states, strict=True)]
        return max(
            reward(t, sum(m[1] for m in step))
            - sum(m[2] for m in step)
            + value(t + 1, tuple(m[:2] for m in step))
            for step in itertools.product(*options)
        )

    return value(0, tuple((unit["initial_hours"], unit["initial_output"]) for unit in units))


def prices_table(prices):
    return pd.DataFrame({"period": np.arange(1, len(prices) + 1), "price": prices})


def tables_of(name):
    return {file.stem: pd.read_csv(file) for file in (DATA / name).glob("*.csv")}
