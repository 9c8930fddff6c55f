"""UnitCommitment.jl's files, against hand calculations and its authors' published runs."""

import gzip
import json

import pandas as pd
import pytest

from gridclear.cases import convert
from gridclear.commitment import clear, read_commitment_case
from tests.cases.folders import assert_same, problems
from tests.shared import shared


def unit(bus, price, **more):
    curve = {"Production cost curve (MW)": [0, 200], "Production cost curve ($)": [0, 200 * price]}
    return {"Bus": bus, "Initial status (h)": 5, "Initial power (MW)": 50, **curve, **more}


def line(**more):
    limits = {"Normal flow limit (MW)": 100, "Emergency flow limit (MW)": 120}
    return {"Source bus": "north", "Target bus": "city", "Susceptance (S)": 10, **limits, **more}


def instance(**changes):
    """Hydro at 20 is two lines away from 150 MW of load, and from gas at 50."""
    case = {
        "Parameters": {"Version": "0.4", "Time horizon (h)": 1},
        "Buses": {"north": {"Load (MW)": 0}, "city": {"Load (MW)": 150}},
        "Generators": {"hydro": unit("north", 20), "gas": unit("city", 50)},
        "Transmission lines": {"a": line(), "b": line()},
    }
    for section, items in changes.items():
        section = section.replace("_", " ")
        case[section] = case.get(section, {}) | items
    return case


def saved(tmp_path, **changes):
    (tmp_path / "case.json").write_text(json.dumps(instance(**changes)))
    return tmp_path / "case.json"


OUTAGE = {"Contingencies": {"c": {"Affected lines": ["a"]}}}
SPINS = {"Generators": {"hydro": unit("north", 20, **{"Reserve eligibility": ["r"]})}}
RESERVE = {"Type": "spinning", "Amount (MW)": 60}
STORE = {"Bus": "city", "Maximum level (MWh)": 40, "Initial level (MWh)": 40}
STORE |= {f"Maximum {way} rate (MW)": 30 for way in ("charge", "discharge")}
STORE |= {"Charge cost ($/MW)": 0, "Discharge cost ($/MW)": 1, "Discharge efficiency": 0.5}
WIND = {"Bus": "city", "Type": "Profiled", "Maximum power (MW)": [40], "Cost ($/MW)": 5}
COLD = {"Initial status (h)": -3, "Initial power (MW)": 0, "Startup delays (h)": [1, 3, 6]}
COLD |= {"Startup costs ($)": [100, 250, 900]}
CHANGES = {
    "nothing": ({}, 3000),
    "an outage": (OUTAGE, 120 * 20 + 30 * 50),
    "a cheap overload": (
        OUTAGE | {"Transmission_lines": {"b": line(**{"Flow limit penalty ($/MW)": 4})}},
        3000 + 30 * 4,
    ),
    "cheap shedding": (OUTAGE | {"Parameters": {"Power balance penalty ($/MW)": 40}}, 2400 + 1200),
    "firm reserve": (SPINS | {"Reserves": {"r": RESERVE}}, 140 * 20 + 10 * 50),
    "a cheap shortfall": (
        SPINS | {"Reserves": {"r": RESERVE | {"Shortfall penalty ($/MW)": 7}}},
        3000 + 10 * 7,
    ),
    "the reserve of 2020": (
        {
            "Generators": {"gas": unit("city", 50, **{"Provides spinning reserves?": False})},
            "Reserves": {"Spinning (MW)": 60},
        },
        140 * 20 + 10 * 50,
    ),
    "a profiled unit": ({"Generators": {"wind": WIND}}, 40 * 5 + 110 * 20),
    "a warm start": ({"Generators": {"hydro": unit("north", 20, **COLD)}}, 3250),
    "a store": ({"Storage_units": {"s": STORE}}, 20 + 130 * 20),
    "a buyer": (
        {"Price-sensitive_loads": {"p": {"Bus": "city", "Revenue ($/MW)": 30, "Demand (MW)": 80}}},
        200 * 20 - 50 * 30,
    ),
    "half hours, whose costs and ramps are for a step": (
        {
            "Parameters": {"Time step (min)": 30},
            "Generators": {"hydro": unit("north", 20, **{"Ramp up limit (MW)": 40})},
        },
        (90 + 130) * 20 + (60 + 20) * 50,
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_each_part_of_the_format_changes_the_cost_as_it_should(tmp_path, change):
    changes, cost = CHANGES[change]
    assert clear(saved(tmp_path, **changes)).cost == pytest.approx(cost)


def test_a_zipped_file_and_its_converted_tables_are_the_same_case(tmp_path):
    path = saved(tmp_path, **OUTAGE, **CHANGES["a cheap shortfall"][0])
    (zipped := tmp_path / "case.json.gz").write_bytes(gzip.compress(path.read_bytes()))
    convert(zipped, tmp_path / "out")
    assert_same(read_commitment_case(path), read_commitment_case(tmp_path / "out"))
    day = clear(tmp_path / "out")
    assert day.binding[["line", "outage", "price"]].to_numpy().tolist() == [["b", "c", 30]]
    zipped.write_bytes(zipped.read_bytes()[:-20])
    assert "case.json.gz" in problems(zipped)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Reserves": {"r": RESERVE | {"Type": "flexiramp"}}}, "r, of the type flexiramp"),
        ({"Contingencies": {"c": {"Affected generators": ["gas"]}}}, "represent a unit's outage"),
        ({"Storage_units": {"s": STORE | {"Minimum charge rate (MW)": 5}}}, "a minimum rate"),
        ({"Buses": {"city": {"Load (MW)": [1, 2]}}}, "Buses, city: 'Load (MW)' needs one value"),
        ({"Generators": {"gas": unit("city", 50, **{"Ramp up limit": 5})}}, "Did you mean"),
        (SPINS, "there is no reserve 'r', for which hydro is eligible"),
    ],
)
def test_mistakes_and_what_cannot_be_held_are_named(tmp_path, changes, message):
    assert message in problems(saved(tmp_path, **changes))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["case118/2017-02-01", "case1888rte/2017-02-01"])
def test_a_secure_day_costs_what_its_authors_found(name):
    folder = shared("ucjl-scuc")
    runs = pd.read_csv(folder / "reference.csv")
    runs = runs[runs["Group"] + "/" + runs["Instance"] == f"matpower/{name}"]
    day = clear(folder / f"{name}.json.gz", gap=1e-3)
    assert day.cost == pytest.approx(runs["Primal bound"].min(), rel=1.5e-3)
