"""The checker must fail bad schedules, or its passing good ones means nothing."""

import numpy as np
import pytest

from gridclear.checks.survivable.replay import Replay
from gridclear.errors import GridclearError, InputError
from gridclear.survivable import clear_market, read_survivable_case, replay_outages
from gridclear.survivable.outages import Outages
from tests.survivable.small import lines, load, one_bus, suppliers


def shortfalls(case, output, reserved, **options):
    case = read_survivable_case(case)
    schedule = case.suppliers[["name"]].assign(output=output, reserved=reserved)
    table = replay_outages(case, schedule, **options).query("shortfall > 0")
    return dict(zip(table["lost"], table["shortfall"].round(3), strict=True))


def test_the_merit_order_fails_where_a_hand_calculation_says():
    found = shortfalls("three_buses", [100, 0, 0, 0], [100, 10, 0, 0])
    assert found == {"north-city": 30, "east-city": 10, "north-east": 10, "river": 90}


def test_reserve_behind_a_small_line_and_power_over_a_bridge_are_caught():
    case = {
        "suppliers": suppliers(("near", "a", 99, 1, 1), ("far", "b", 99, 1, 1)),
        "load": load(a=50),
        "lines": lines(("link", "a", "b", 1, 30)),
    }
    assert shortfalls(case, [45, 5], [50, 50]) == {"link": 5, "near": 20}
    assert shortfalls(case, [45, 5], [50, 50], skip_bridges=True) == {"near": 20}


@pytest.mark.parametrize(
    ("output", "reserved", "rules", "columns", "broken"),
    [
        ([5, 5], [10, 10], (0, 0), {}, []),
        ([5, 5], [10, 10.5], (0, 0), {}, ["whole reservations"]),
        ([5, 5], [10, 9], (0, 0), {}, ["cover"]),
        ([5, 5], [10, 21], (0, 0), {}, ["capacity"]),
        ([5, 5], [10, 10], (1.1, 0), {}, ["margin"]),
        ([6, 4], [10, 10], (0, 5), {}, ["shield"]),
        ([5, 5], [10, 10], (0, "variable"), {}, ["shield"]),
        ([5, 5], [10, 10], (0, 0), {"min_load": 6}, ["minimum load"]),
        ([5, 5], [10, 10], (0, 0), {"headroom": 4}, ["headroom"]),
        ([5, 5], [10, 10], (0, 0), {"inflexible": True}, ["inflexibility"]),
    ],
)
def test_each_rule_is_checked(output, reserved, rules, columns, broken):
    case = read_survivable_case(one_bus(10, ("a", 20, 1, 1), ("b", 20, 1, 1), **columns))
    assert Replay(case).broken_rules(10, np.array(output), np.array(reserved), *rules) == broken


def test_a_model_that_forgot_its_outages_is_stopped(monkeypatch):
    monkeypatch.setattr(Outages, "line_rows", lambda *_: [])
    with pytest.raises(GridclearError, match=r"independent check\.\n.*north-city"):
        clear_market("three_buses")


def test_a_schedule_in_another_order_is_refused():
    with pytest.raises(InputError, match="in the order of the case"):
        replay_outages("three_buses", clear_market("three_buses").schedule[::-1])
