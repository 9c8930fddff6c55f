"""The ways in which a trajectory picks its schedule, and its convex hull prices."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.commitment import DemandCurve
from gridclear.solve import Options
from gridclear.studies import rolling, run_study
from tests.pricing.tiny import make

SAMPLED = {"pick": "sampled", "hull": True}


def fleet():
    rng = np.random.default_rng(0)
    units = {
        "name": list("abcdef"),
        "p_min": 15,
        "p_max": 50,
        "energy_cost": rng.uniform(20, 30, 6),
        "no_load_cost": rng.uniform(40, 90, 6),
        "startup_cost": 150,
        "min_up": 3,
    }
    return make(units, 140 + 60 * np.sin(np.arange(48) * np.pi / 12), None)


def study(case=None, **settings):
    settings = {"days": 2, "gaps": [0.02, 0], "reserve_rule": "none"} | settings
    return run_study(case or fleet(), **settings)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("sampled")


@pytest.fixture(scope="module")
def sampled(folder):
    return study(checkpoint=folder, **SAMPLED)


def test_a_sampled_window_is_within_its_tolerance_of_the_optimum(sampled):
    drawn, best = sampled.windows.query("day == 1").to_dict("records")
    assert best["status"] == "optimal" and drawn["status"] == "gap_reached"
    known = sampled.draws["best"][0]
    assert drawn["bound"] <= best["cost"] + 1e-6 and known <= 1.004 * best["cost"]
    assert 1.01 * known <= drawn["cost"] <= 1.02 * known
    assert sampled.draws["used"][0] == pytest.approx((drawn["cost"] / known - 1) / 0.02)
    assert sampled.draws["gap"].tolist() == [0.02, 0.02]


def test_totals_add_up_under_both_rules(sampled):
    for totals in (sampled.totals, sampled.hull_totals):
        assert totals["load_payment"].tolist() == pytest.approx(totals["cost"] + totals["surplus"])
    online = 50 * sampled.dispatch.groupby(["gap", "day"], sort=False)["on"].sum() / 24
    assert sampled.totals["online"].tolist() == pytest.approx(online.tolist())
    # From the same state, every schedule has the same convex hull prices.
    assert sampled.differences("hull_system").query("day == 1")["slack"].abs().max() < 1e-4
    assert sampled.differences("system").query("day == 1")["slack"].abs().max() > 0.1


def test_a_draw_depends_on_the_seed_and_not_on_the_other_trajectories(sampled):
    def drawn(**settings):
        return (
            study(days=1, pick="sampled", **settings).dispatch.query("gap == 0.02")["on"].tolist()
        )

    first = sampled.dispatch.query("gap == 0.02 and day == 1")["on"].tolist()
    assert drawn(gaps=[0.05, 0.02, 0]) == first != drawn(options=Options(seed=1))


def test_a_sampled_study_resumes_whole(sampled, folder, monkeypatch):
    monkeypatch.setattr(rolling, "solve_day", None)
    again = study(checkpoint=folder, **SAMPLED)
    for name, table in sampled.tables().items():
        pd.testing.assert_frame_equal(getattr(again, name), table)
    assert study(checkpoint=folder, pick="sampled").hull_prices.empty
    with pytest.raises(InputError, match="differs in its pick"):
        study(checkpoint=folder, pick="solver")


def test_days_saved_without_hull_prices_gain_them(sampled, tmp_path):
    study(days=1, pick="sampled", checkpoint=tmp_path)
    longer = study(checkpoint=tmp_path, **SAMPLED)
    pd.testing.assert_frame_equal(longer.hull_totals, sampled.hull_totals)


def test_a_saved_day_is_not_replaced_by_another_commitment(tmp_path, monkeypatch):
    study(days=1, gaps=[0], checkpoint=tmp_path)
    [path], solve_day = tmp_path.iterdir(), rolling.solve_day
    saved = path.read_text()

    def another(*arguments):
        day = solve_day(*arguments)
        return replace(day, schedule=replace(day.schedule, on=1 - day.schedule.on))

    monkeypatch.setattr(rolling, "solve_day", another)
    with pytest.raises(InputError, match="solving again gave another commitment"):
        study(days=1, gaps=[0], hull=True, checkpoint=tmp_path)
    assert path.read_text() == saved


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_the_solver_alone_proves_the_same_optimum(sampled, solver):
    alone = study(days=1, pick="solver", options=Options(solver)).windows["cost"]
    best = sampled.windows.query("gap == 0 and day == 1")["cost"].item()
    assert alone[1] == pytest.approx(best) and best - 1e-6 <= alone[0] <= 1.02 * best


@pytest.mark.parametrize(
    ("curve", "load", "price"),
    [(None, 110, 40), (None, 160, 10_000), (DemandCurve(-0.5, 40, steps=2000), 120, 40)],
)
def test_hull_prices_by_hand(curve, load, price):
    """Beyond 100 MW, a share of `block` costs 30 + 500 / 50. Beyond 150 MW, load is shed."""
    units = {"name": ["big", "block"], "p_min": [0, 40], "p_max": [100, 50]}
    case = make(units | {"energy_cost": [10, 30], "startup_cost": [0, 500]}, [load], None)
    found = study(case, days=1, gaps=[0], demand_curves=[curve], hull=True)
    assert found.hull_system["slack"].item() == pytest.approx(price)


def test_an_unknown_pick_is_refused():
    with pytest.raises(InputError, match="sampled"):
        study(pick="sample")
