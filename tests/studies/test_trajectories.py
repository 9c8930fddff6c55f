import json
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.commitment import DemandCurve, read_commitment_case
from gridclear.studies import rolling, run_study

TABLES = ("windows", "dispatch", "prices", "system", "settlement")


def midnight_peaks(spike=0):
    """Load that calls for the slow unit just before each midnight, so its rules span the seams."""
    load = np.tile([130, 130, *[60] * 19, 150, 170, 170], 4) + np.zeros(96)
    load[34] += spike
    units = {
        "name": ["base", "slow", "peaker"],
        "p_min": [0, 20, 0],
        "p_max": [100, 80, 100],
        "energy_cost": [10, 30, 90],
        "no_load_cost": [0, 50, 0],
        "min_up": [0, 9, 0],
        "min_down": [0, 17, 0],
        "ramp_up": [None, 25, None],
        "ramp_down": [None, 15, None],
    }
    periods = pd.date_range("2005-01-01", periods=96, freq="h")
    load = pd.DataFrame({"period": periods, "system": load})
    return read_commitment_case({"units": pd.DataFrame(units), "load": load})


def study(case=None, **settings):
    settings = {"days": 3, "gaps": [0.05, 0], "reserve_rule": "none"} | settings
    return run_study(case or midnight_peaks(), **settings)


def assert_same(first, second):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


def test_minimum_times_and_ramps_hold_across_the_seams():
    result = study(days=4)
    assert result.proven and len(result.dispatch) == 2 * 96 * 3
    for _, slow in result.dispatch.query("unit == 'slow'").groupby("gap"):
        on, output = slow["on"].to_numpy(), slow["output"].to_numpy()
        assert (on[23::24][:3] & on[24::24]).any()
        spells = [(state, len(list(hours))) for state, hours in groupby(on)]
        assert len(spells) > 3
        assert all(length >= (9 if state else 17) for state, length in spells[1:-1])
        assert np.diff(output).max() <= 25 + 1e-6
        assert (-np.diff(output) <= np.where(on[1:], 15, 20) + 1e-6).all()


def test_a_start_is_paid_once_however_many_seams_the_unit_runs_through():
    case = midnight_peaks()
    case.units.loc["base", "startup_cost"] = 777
    base = study(case, gaps=[0]).settlement.query("unit == 'base'")
    assert (base["cost"] - 10 * base["energy"]).tolist() == pytest.approx([777, 0, 0])


def test_a_trajectory_does_not_depend_on_the_others():
    alone = study(gaps=[0.05]).dispatch
    together = study(gaps=[0, 0.05]).dispatch.query("gap == 0.05").reset_index(drop=True)
    pd.testing.assert_frame_equal(alone, together, check_exact=True)


def test_a_day_that_sheds_is_listed_and_left_out():
    result = study(midnight_peaks(spike=500))
    assert result.shed_days == [pd.Timestamp("2005-01-02")]
    assert result.system["slack"].max() == 10_000
    kept = result.without_shed_days()
    assert kept.settlement["day"].nunique() == 2 and kept.system["slack"].max() < 1000


def test_elastic_demand_follows_its_curve():
    system = study(days=1, gaps=[0], demand_curves=[DemandCurve(-0.2)]).system
    wanted = midnight_peaks().load["system"].to_numpy()[:24] * (system["slack"] / 120) ** -0.2
    inside = system["slack"] >= 10
    assert inside.sum() > 12
    assert system["load"][inside].to_numpy() == pytest.approx(wanted[inside].to_numpy(), rel=0.01)


def test_two_workers_give_the_same_tables_as_one():
    assert_same(study(days=2), study(days=2, workers=2))


def test_a_checkpoint_extends_to_the_same_tables_without_solving_again(tmp_path, monkeypatch):
    whole = study()
    study(days=2, checkpoint=tmp_path)
    solved, solve_day = [], rolling.solve_day
    monkeypatch.setattr(rolling, "solve_day", lambda *a: solved.append(1) or solve_day(*a))
    assert_same(study(checkpoint=tmp_path), whole)
    assert len(solved) == 2


def test_the_trajectory_that_is_furthest_behind_goes_first(tmp_path, monkeypatch):
    study(days=2, gaps=[0], checkpoint=tmp_path)
    order, solve_day = [], rolling.solve_day

    def noted(window, trajectory):
        order.append((window.periods[0].day, trajectory.options.gap))
        return solve_day(window, trajectory)

    monkeypatch.setattr(rolling, "solve_day", noted)
    study(checkpoint=tmp_path)
    assert order == [(1, 0.05), (2, 0.05), (3, 0), (3, 0.05)]


def test_a_checkpoint_is_read_by_name_when_the_units_are_reordered(tmp_path):
    case = midnight_peaks()
    first = study(case, days=1, checkpoint=tmp_path).settlement
    resumed = study(replace(case, units=case.units[::-1]), days=2, checkpoint=tmp_path).settlement
    assert resumed["unit"].tolist()[:3] == ["peaker", "slow", "base"]
    assert len(first.merge(resumed)) == len(first)


def test_no_hour_is_kept_twice_when_a_clock_change_skips_the_turn_of_the_day():
    hours = pd.date_range(
        "2021-03-13 02:00", periods=96, freq="h", tz="America/New_York", name="period"
    )
    case = midnight_peaks()
    periods = study(replace(case, load=case.load.set_axis(hours)), gaps=[0]).system["period"]
    assert periods.tolist() == hours[:71].tolist()


def test_a_checkpoint_refuses_other_inputs_and_damage(tmp_path):
    settings = {"days": 1, "gaps": [0], "checkpoint": tmp_path}
    study(**settings)
    with pytest.raises(InputError, match="differs in its load"):
        study(midnight_peaks(spike=1), **settings)
    with pytest.raises(InputError, match="differs in its shed_penalty"):
        study(shed_penalty=5000, **settings)
    next(tmp_path.iterdir()).write_text("{")
    with pytest.raises(InputError, match="damaged"):
        study(**settings)


@pytest.mark.parametrize("part", ["prices", "schedule"])
def test_a_checkpoint_with_one_number_changed_is_refused(tmp_path, part):
    study(days=1, gaps=[0], checkpoint=tmp_path)
    file = min(tmp_path.iterdir())
    content = json.loads(file.read_text())
    content[part]["energy" if part == "prices" else "output"]["values"][3][0] += 1
    file.write_text(json.dumps(content))
    with pytest.raises(InputError, match="damaged"):
        study(days=1, gaps=[0], checkpoint=tmp_path)


def test_too_many_days_are_refused():
    with pytest.raises(InputError, match="has 4 days"):
        study(days=5)


def test_several_starts_are_pooled_and_each_has_its_own_checkpoint(tmp_path):
    case, starts = midnight_peaks(), [None, "2005-01-03"]
    pooled = study(days=1, gaps=[0], starts=starts, checkpoint=tmp_path)
    assert_same(pooled, study(days=1, gaps=[0]) + study(case.window(starts[1]), days=1, gaps=[0]))
    assert {path.parent for path in tmp_path.rglob("*.json")} == {tmp_path, tmp_path / "start_2"}
    with pytest.raises(InputError, match="would overlap"):
        study(starts=[None, "2005-01-02"])
    with pytest.raises(InputError, match="a list of starts"):
        study(starts="2005-01-02")


def test_a_window_plans_as_many_hours_as_its_horizon():
    """Hour 29 needs 60 MW. The slow unit must stay on: 40 x 10 + 20 x 30 + 50."""
    short, long = (study(days=1, gaps=[0], horizon=hours) for hours in (28, 29))
    assert long.windows.at[0, "cost"] - short.windows.at[0, "cost"] == pytest.approx(1050)
    assert len(short.system) == len(long.system) == 24
    with pytest.raises(InputError, match="horizon must be up to"):
        study(horizon=-1)
