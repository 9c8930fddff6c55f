"""What goes beyond the paper's model, against hand calculations."""

import json
import math
from dataclasses import replace

import pandas as pd
import pytest

from gridclear.cases import convert
from gridclear.commitment import (
    CommitmentModel,
    check_schedule,
    clear,
    energy_account,
    read_commitment_case,
    settle,
)
from gridclear.commitment.rolling import resumed, window_of
from gridclear.model.component import Before
from tests.cases.folders import assert_same, folder, problems
from tests.commitment.pglib_literal import random_instance
from tests.commitment.test_model import one_bus


def cleared(tables, rule="none"):
    case = tables if hasattr(tables, "units") else read_commitment_case(tables)
    return clear(CommitmentModel(case, reserve_rule=rule))


@pytest.mark.parametrize(("off", "cost"), [(1, 10), (2, 40), (3, 40), (4, 90)])
def test_a_start_costs_more_the_longer_a_unit_was_off(off, cost):
    steps = {"startup_costs": pd.DataFrame({"unit": "g0", "hours_off": [4, 2], "cost": [90, 40]})}
    unit = {"p_min": [5], "p_max": 5, "energy_cost": 0, "startup_cost": 10}
    assert cleared(one_bus([5, *[0] * off, 5], **unit, initial_hours=1) | steps).cost == cost
    assert cleared(one_bus([5], **unit, initial_hours=-off) | steps).cost == cost
    assert cleared(one_bus([5], **unit) | steps).cost == 90


def test_start_up_and_shut_down_ramps_replace_the_usual_limit():
    units = {"p_min": [10, 0], "p_max": 100, "energy_cost": [1, 9], "ramp_up": [5, None]}
    result = cleared(
        one_bus([80, 80, 80, 0], **units, startup_ramp=[60, None], shutdown_ramp=[30, None])
    )
    assert result.schedule.output["g0"].tolist() == [60, 65, 30, 0]
    tighter = replace(
        result.case, units=result.case.units.assign(startup_ramp=58, shutdown_ramp=27)
    )
    assert check_schedule(tighter, result.schedule, reserve_rule="none") == [
        "ramp up: g0 in period 1, by 2",
        "ramp down: g0 in period 4, by 3",
    ]


def test_reserve_that_shares_the_ramp_displaces_output():
    units = {
        "p_max": [100, 100],
        "energy_cost": [1, 9],
        "ramp_up": [30, None],
        "reserve_max": [99, 0],
    }
    state = {"initial_hours": 1, "initial_output": 20}
    reserve = {"reserve": pd.DataFrame({"period": [1], "requirement": 10})}
    free = cleared(one_bus([50], **units, **state) | reserve, "fixed")
    shared = cleared(one_bus([50], **units, **state, ramp_limits_reserve=True) | reserve, "fixed")
    assert (free.cost, shared.cost, shared.prices.reserve[1]) == (50, 40 + 90, 8)
    assert check_schedule(shared.case, free.schedule, reserve_rule="fixed")[0].startswith("ramp up")


def test_reserve_held_before_a_seam_bars_a_stop_after_it():
    unit = {"p_max": [50], "energy_cost": 1, "no_load_cost": 7, "shutdown_ramp": 25}
    reserve = {"reserve": pd.DataFrame({"period": [1, 2], "requirement": [10, 0]})}
    case = read_commitment_case(one_bus([20, 0], **unit, ramp_limits_reserve=True) | reserve)
    whole = cleared(case, "fixed")
    rest = resumed(case.window(2), Before(case, whole.schedule.head(1)))
    assert (whole.cost, cleared(rest, "fixed").cost) == (20 + 14, 7)


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_the_rest_of_a_best_schedule_is_best_from_the_state_at_any_seam(tmp_path, seed):
    (tmp_path / "case.json").write_text(json.dumps(random_instance(seed)))
    case = read_commitment_case(tmp_path / "case.json")
    whole = cleared(case, "fixed")
    for kept in (1, 3, 5):
        schedule, prices = whole.schedule.head(kept), whole.prices.head(kept)
        spent = settle(case.window(hours=kept), schedule, prices)["cost"].sum()
        rest = resumed(case.window(kept + 1), Before(case, schedule))
        assert spent + cleared(rest, "fixed").cost == pytest.approx(whole.cost)


def test_offers_and_costs_can_vary_by_period_and_by_hour_of_day(tmp_path):
    offers = pd.DataFrame(
        [
            ("g0", 100, 5, None, None),
            ("g0", 10, 1, None, 2),
            ("g0", 10, 2, None, 2),
            ("g0", 90, 3, None, 2),
            ("g0", 25, 4, 26, None),
        ],
        columns=["unit", "quantity", "price", "period", "hour"],
    )
    availability = pd.DataFrame(
        {"unit": ["g1", "g0"], "hour": [3, None], "period": [None, 1], "energy_cost": [2, None]}
    ).assign(no_load_cost=[None, 7], startup_cost=[None, 11])
    tables = one_bus([30] * 27, p_max=[100, 100], energy_cost=[None, 9])
    result = cleared(tables | {"offers": offers, "availability": availability})
    usual, second, third, last_second = 30 * 5, 10 + 20 + 30, 30 * 2, 25 * 4 + 5 * 9
    assert result.cost == 23 * usual + 7 + 11 + second + 2 * third + last_second
    assert result.prices.slack[[1, 2, 3, 26, 27]].tolist() == [5, 3, 2, 9, 2]
    convert(tables | {"offers": offers, "availability": availability}, tmp_path)
    assert_same(result.case, read_commitment_case(tmp_path))


def test_a_daily_energy_limit_renews_each_day():
    result = cleared(
        one_bus([10] * 48, p_max=[10, 10], energy_cost=[1, 9], max_daily_energy=[100, None])
    )
    assert result.cost == 2 * (100 + 140 * 9)
    tighter = replace(result.case, units=result.case.units.assign(max_daily_energy=[99, 999]))
    assert check_schedule(tighter, result.schedule, reserve_rule="none")[0].startswith(
        "daily energy"
    )


def test_a_phase_shift_pushes_flow_onto_the_parallel_line():
    """Two equal lines share the flow, and the shift moves 100 MVA * φ / (x + x) = 10 MW over."""
    lines = pd.DataFrame({"from_bus": "a", "to_bus": "b", "reactance": 0.1, "capacity": [None, 45]})
    tables = one_bus([0], p_max=[200, 200], energy_cost=[1, 9], bus=["a", "b"]) | {
        "load": pd.DataFrame({"period": [1], "b": 100}),
        "lines": lines.assign(phase_shift=[math.degrees(0.02), 0]),
    }
    result = cleared(tables)
    assert result.schedule.flows.loc[1].tolist() == pytest.approx([25, 45])
    assert result.cost == pytest.approx(70 + 30 * 9)
    account = energy_account(result.case, result.schedule, result.prices)
    assert account["load_payment"] - account["energy_revenue"] == pytest.approx(
        account["congestion_rent"]
    )
    plain = read_commitment_case(tables | {"lines": lines})
    assert check_schedule(plain, result.schedule, reserve_rule="none")[0].startswith("flow around")


def flat_load(times, form):
    return "period,system\n" + "".join(f"{time:{form}},10\n" for time in times)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z"])
@pytest.mark.parametrize(
    ("zone", "first", "step", "hours"),
    [
        ("Europe/Madrid", "2020-03-28", "h", 23),
        ("Europe/Madrid", "2022-10-29", "30min", 25),
        ("America/New_York", "2005-10-29", "h", 25),
        ("Europe/London", "2021-03-27", "15min", 23),
    ],
)
def test_days_of_23_and_25_hours_keep_their_length(tmp_path, form, zone, first, step, hours):
    end = (pd.Timestamp(first) + pd.Timedelta(days=3)).tz_localize(zone)
    times = pd.date_range(pd.Timestamp(first, tz=zone), end, freq=step, inclusive="left")
    load = flat_load(times, form)
    reserve = load.replace("system", "requirement")
    case = read_commitment_case(folder(tmp_path / "a", load=load, reserve=reserve))
    window = window_of(case, 1)
    result = cleared(window)
    daily = settle(window, result.schedule, result.prices)["cost"].groupby("day").sum()
    assert daily.tolist() == pytest.approx([200 * hours, 200 * 24])
    assert window.periods[0].hour == 0
    convert(tmp_path / "a", tmp_path / "b")
    assert_same(case, read_commitment_case(tmp_path / "b"))


def test_a_gap_that_no_clock_change_explains_is_refused(tmp_path):
    times = pd.date_range("2020-03-22", periods=6, freq="h").delete(2)
    assert "row 4, column period" in problems(folder(tmp_path, load=flat_load(times, "%F %R")))
    skipped = flat_load(pd.date_range("2020-03-29", periods=4, freq="h"), "%F %R")
    assert len(read_commitment_case(folder(tmp_path, load=skipped)).periods) == 4
    assert "clocks in Europe/Rome skip" in problems(
        folder(tmp_path, load=skipped, about="timezone: Europe/Rome")
    )
