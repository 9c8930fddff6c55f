"""The ceilings after a start and before a stop, and folded twins, against the transcription."""

import numpy as np
import pandas as pd
import pytest

from gridclear.algorithms import milp
from gridclear.commitment import CommitmentModel, clear, read_commitment_case
from gridclear.solve import branching, solve_relaxed
from tests.commitment.literal import least_cost


def slow_units(seed):
    """Twins and a third unit that take hours to climb, under a load that makes them come and go."""
    rng = np.random.default_rng(seed)
    kind, hours = np.array([0, 0, 1]), np.arange(1, 10)

    def draw(low, high):
        return rng.integers(low, high, 2)[kind]

    slow = {"p_min": draw(10, 25), "p_max": 100, "no_load_cost": draw(0, 200)}
    slow |= {"min_up": draw(1, 7), "ramp_up": draw(12, 45), "ramp_down": draw(12, 45)}
    units = pd.DataFrame(slow | {"name": ["a", "b", "c"], "initial_output": 0})
    quick = pd.DataFrame([{"name": "quick", "p_max": 400, "energy_cost": 90}])
    prices = np.sort(rng.uniform(10, 60, (2, 3)).round(2))[kind]
    offers = {
        "unit": units["name"].repeat(3),
        "quantity": [30, 30, 40] * 3,
        "price": prices.ravel(),
    }
    load = np.interp(hours, [1, 4, 6, 9], [30, *rng.integers(120, 260, 2), 0])
    changing = {"period": hours, "unit": "c", "p_min": rng.integers(5, 40, len(hours))}
    changing["p_max"] = rng.integers(60, 100, len(hours))
    if seed % 3 == 0:  # the first hour's ramp is then free
        units["initial_output"] = np.nan
    return {
        "units": pd.concat([units, quick]),
        "availability": pd.DataFrame(changing),
        "offers": pd.DataFrame(offers),
        "load": pd.DataFrame({"period": hours, "system": load}),
        "reserve": pd.DataFrame({"period": hours, "requirement": 40}),
    }


def compare(seeds, monkeypatch):
    for module in (branching, milp):
        monkeypatch.setattr(module, "FEW_INTEGERS", 0)
    for seed in seeds:
        tables, rule = slow_units(seed), ("none", "fixed")[seed % 2]
        cleared = clear(CommitmentModel(read_commitment_case(tables), reserve_rule=rule))
        assert cleared.status == "optimal"
        assert cleared.cost == pytest.approx(least_cost(tables, rule)), seed


def test_slow_units_and_twins_match_the_transcription(monkeypatch):
    compare(range(4), monkeypatch)


@pytest.mark.slow
def test_so_do_many_more(monkeypatch):
    compare(range(4, 60), monkeypatch)


def test_even_the_relaxation_pays_for_the_hours_of_a_climb():
    """Two halves of a unit give 30 and 10 MW in hour 3. The first passes its half of a block."""
    unit = {"name": "a", "p_min": 20, "p_max": 100, "ramp_up": 20, "min_up": 5, "initial_output": 0}
    tables = {
        "units": pd.DataFrame([unit]),
        "offers": pd.DataFrame({"unit": "a", "quantity": [50, 50], "price": [1, 11]}),
        "load": pd.DataFrame({"period": [1, 2, 3], "system": [10, 20, 40]}),
    }
    model = CommitmentModel(read_commitment_case(tables), reserve_rule="none")
    model.constraints["halves"] = model.fleet.on[0] == [0.5, 0.5, 1]
    assert solve_relaxed(model.problem()).value == pytest.approx(70 + 10 * (30 - 25))
