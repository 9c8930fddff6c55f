"""Inputs that tempt a search not to return, or a network to be held as a dense matrix."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridclear import InfeasibleError
from gridclear.algorithms.lagrangian import decomposition
from gridclear.commitment import CommitmentModel, clear

HERE = Path(__file__).parent


def test_the_decomposition_returns_from_an_infeasible_case():
    with pytest.raises(InfeasibleError, match="reserve is short"):
        clear(HERE / "decomposed-hangs" / "case", reserve_rule="paper", method="decomposed")


def test_a_long_horizon_gets_a_schedule_before_the_master_has_balanced_it(monkeypatch):
    """The master would need minutes for a week of quarter hours. Two days take the same path."""
    hour, size = np.arange(192) / 4, np.linspace(50, 100, 8)
    units = {"name": range(8), "p_max": size, "p_min": 0.3 * size, "no_load_cost": 2 * size}
    units |= {"energy_cost": np.linspace(80, 10, 8), "startup_cost": 30 * size, "min_up": 4}
    load = {"period": pd.date_range("2024-06-03", periods=192, freq="15min")}
    load["system"] = size.sum() * (0.58 - 0.2 * np.cos(2 * np.pi * (hour - 3) / 24))
    bounds, maximise = [], decomposition.maximise
    monkeypatch.setattr(
        decomposition, "maximise", lambda *a, **k: bounds.append(maximise(*a, **k)) or bounds[-1]
    )
    tables = {"units": pd.DataFrame(units), "load": pd.DataFrame(load)}
    assert clear(tables, gap=0.2, method="decomposed").gap <= 0.2
    assert [each.rounds for each in bounds] == [decomposition.EARLY]


def test_a_phase_shift_and_an_idle_line_keep_a_network_sparse():
    """A ladder of 3,000 buses, whose shift factors alone would take 108 MB."""
    buses = np.char.add("b", np.arange(3000).astype(str))
    ends = {"from_bus": [*buses[:-1], *buses[:-2:2]], "to_bus": [*buses[1:], *buses[2::2]]}
    lines = pd.DataFrame(ends).assign(reactance=0.01, capacity=500, phase_shift=0)
    lines.loc[0, "phase_shift"], lines.loc[9, "capacity"] = 1, 0
    tables = {
        "lines": lines,
        "units": pd.DataFrame({"name": ["g"], "bus": "b0", "p_max": 400, "energy_cost": 20}),
        "load": pd.DataFrame({"period": [1], "b2999": 10}),
    }
    tracemalloc.start()
    try:
        CommitmentModel(tables)
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()
