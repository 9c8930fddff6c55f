"""Egret's files, against hand calculations and Egret's own optima."""

import json

import pytest

from gridclear.cases.formats.egret import SERVICES
from gridclear.commitment import clear, read_commitment_case
from tests.cases.folders import problems
from tests.shared import shared


def series(*values):
    return {"data_type": "time_series", "values": list(values)}


def thermal(bus, price, **more):
    curve = {"cost_curve_type": "piecewise", "values": [[0, 0], [200, 200 * price]]}
    state = {"initial_status": 5, "initial_p_output": 50}
    return {"generator_type": "thermal", "bus": bus, "p_max": 200, "p_cost": curve} | state | more


def branch(**more):
    ratings = {"rating_long_term": 100, "rating_emergency": 120}
    return {"from_bus": "north", "to_bus": "city", "reactance": 0.1} | ratings | more


def saved(tmp_path, system=(), **changes):
    """Hydro at 20 is two lines away from 150 MW of load, and from gas at 50."""
    elements = {
        "bus": {"north": {}, "city": {}},
        "load": {"town": {"bus": "city", "p_load": series(150)}},
        "generator": {"hydro": thermal("north", 20), "gas": thermal("city", 50)},
        "branch": {"a": branch(), "b": branch()},
    }
    for kind, items in changes.items():
        elements[kind] = elements.get(kind, {}) | items
    system = {"time_keys": ["1"], "baseMVA": 100} | dict(system)
    (tmp_path / "case.json").write_text(json.dumps({"elements": elements, "system": system}))
    return tmp_path / "case.json"


OUTAGE = {"contingency": {"c": {"branch_contingency": "a"}}}
ACROSS = {"lines": ["a", "b"], "line_orientation": [-1, -1], "minimum_limit": -90}
SUN = {"generator_type": "renewable", "bus": "city", "p_min": 170, "p_max": series(170)}
SQUARE = {"cost_curve_type": "polynomial", "values": {"2": 0.1}}
CHANGES = {
    "nothing": ({}, 3000),
    "an outage": (OUTAGE, 120 * 20 + 30 * 50),
    "a cheap overload": (OUTAGE | {"system": {"contingency_flow_violation_cost": 4}}, 3120),
    "a planned outage": ({"branch": {"a": branch(planned_outage=series(True))}}, 2000 + 2500),
    "a line out of service": ({"branch": {"a": branch(in_service=False)}}, 2000 + 2500),
    "an interface": ({"interface": {"i": ACROSS}}, 90 * 20 + 60 * 50),
    "a DC line": (
        OUTAGE
        | {"dc_branch": {"d": {"from_bus": "city", "to_bus": "north", "rating_long_term": 9}}},
        129 * 20 + 21 * 50,
    ),
    "a shortfall": ({"system": {"reserve_requirement": 260, "reserve_shortfall_cost": 7}}, 3070),
    "spilt output": ({"generator": {"sun": SUN}, "system": {"load_mismatch_cost": 900}}, 20 * 900),
    "a quadratic cost, as two blocks": (
        {"generator": {"hydro": thermal("north", 0, p_cost=SQUARE)}},
        100 * 10 + 50 * 30,
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_each_part_of_the_format_changes_the_cost_as_it_should(tmp_path, change):
    changes, cost = CHANGES[change]
    assert clear(saved(tmp_path, **changes)).cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"system": {"regulation_up_requirement": 5}}, "cannot represent regulation"),
        ({"storage": {"s": {"bus": "city"}}}, "cannot represent Egret's storage"),
        ({"load": {"town": {"bus": "cty", "p_load": 1}}}, "load, town: there is no bus 'cty'"),
        ({"generator": {"gas": thermal("city", 50, p_max=300)}}, "must run from p_min to p_max"),
    ],
)
def test_mistakes_and_what_cannot_be_held_are_named(tmp_path, changes, message):
    assert message in problems(saved(tmp_path, **changes))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("tiny_uc_tc_4", 486_110.3333),
        ("test_scuc_masked", 733_995.1393),
        ("tiny_uc_tc_2", 488_012.7579),
        ("tiny_uc_tc_7", 493_734.2190),
        ("tiny_uc_7", 521_337.7448),
    ],
)
def test_its_own_cases_give_its_optima(tmp_path, name, cost):
    """The costs are Egret 0.6.2's on HiGHS, with any ancillary services taken out as here."""
    data = json.loads((shared("egret") / f"{name}.json").read_text())
    for region in (data["system"], *data["elements"].get("area", {}).values()):
        for key in SERVICES:
            region.pop(key, None)
    (tmp_path / "case.json").write_text(json.dumps(data))
    assert clear(tmp_path / "case.json", gap=1e-6).cost == pytest.approx(cost, rel=1e-6)


def test_a_fuel_curve_gives_a_heat_rate_so_that_the_fuel_can_be_repriced(tmp_path):
    curve = {"data_type": "fuel_curve", "values": [[0, 0], [200, 1600]]}
    gas = thermal("city", 0, fuel="G", fuel_cost=5, p_fuel=curve)
    del gas["p_cost"]
    case = read_commitment_case(saved(tmp_path, generator={"gas": gas}, **OUTAGE))
    assert clear(case).cost == pytest.approx(120 * 20 + 30 * 40)
    assert clear(case.with_fuel_price("G", times=1.5)).cost == pytest.approx(120 * 20 + 30 * 60)
