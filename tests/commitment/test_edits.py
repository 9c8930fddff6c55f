"""However a case is changed, it is checked and given its defaults before it is solved."""

from dataclasses import replace

import pandas as pd
import pytest

from gridclear import InputError
from gridclear.bidding import Game, play
from gridclear.commitment import CommitmentModel, clear, read_commitment_case, settle
from gridclear.pricing import Market, compare_rules
from gridclear.studies import run_study
from tests.cases.folders import assert_same
from tests.commitment.random_cases import flexible_tables
from tests.commitment.test_requirements import two_buses


def test_an_edit_in_place_takes_effect_and_leaves_earlier_results_alone():
    case = read_commitment_case(two_buses())
    before = clear(case)
    case.lines.loc[0, "capacity"] = 200
    assert (before.cost, clear(case).cost) == (3500, 1500)
    before.case.units.loc["a", "energy_cost"] = 20
    assert clear(before.case).cost == 4500
    assert (
        settle(before)["cost"].sum() == compare_rules(before).units.loc["ip", "cost"].sum() == 3500
    )


def test_each_way_to_add_a_unit_gives_it_its_defaults():
    case, wind = read_commitment_case("three_units"), {"p_max": 40, "energy_cost": 0}
    rows = pd.concat([case.units, pd.DataFrame(wind, ["wind"])])
    in_place = case.checked()
    in_place.units.loc["wind"] = in_place.units.loc["base"]
    in_place.units.loc["wind", list(wind)] = 40, 0
    ways = [
        case.add("units", name="wind", **wind),
        case.with_tables(units=rows.rename_axis("name")),
        replace(case, units=rows),
        in_place,
    ]
    assert [clear(each).cost for each in ways] == [20 * (300 - 120)] * 4
    assert run_study(in_place, days=1, gaps=[0]).totals["cost"].item() == 3600


def test_a_battery_is_added_with_its_name_and_size_alone():
    case = read_commitment_case("three_units")
    # It stores 20 MWh of the base unit's in the first hour, which leaves the peaker only 10.
    assert clear(case.add("storage", name="battery", p_max=50, energy_max=200)).cost == 6600


@pytest.mark.parametrize("name", ["greek_day", "pjm_2017_1", "hua_baldick_2", 0, 1])
def test_a_cases_tables_read_back_to_the_same_case(name):
    case = read_commitment_case(flexible_tables(name) if isinstance(name, int) else name)
    assert_same(case, read_commitment_case(case.tables()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: {"load": c.load.shift()}, "load.*column system"),
        (lambda c: {"units": c.units.assign(startup_cost=-100)}, "column startup_cost"),
        (lambda c: {"units": c.units.assign(min_up=-3)}, "column min_up"),
        (lambda c: {"units": c.units.assign(pmax=10)}, "another column gives p_max"),
        (lambda c: {"availability": c.load}, "availability must be a dict"),
        (lambda c: {"load": [80, 130, 90]}, "load must be a DataFrame"),
    ],
)
def test_what_the_reader_refuses_is_refused_after_replace(change, message):
    case = read_commitment_case("three_units")
    with pytest.raises(InputError, match=message):
        clear(replace(case, **change(case)))


def test_the_energy_cost_of_a_unit_with_offers_is_edited_in_its_offers():
    tables = two_buses()
    tables["units"]["energy_cost"] = [None, 50]
    offers = pd.DataFrame({"unit": "a", "quantity": [50, 150], "price": [8, 12]})
    case = read_commitment_case(tables | {"offers": offers})
    with pytest.raises(InputError, match=r"cannot take effect for a.*Edit the column price"):
        clear(replace(case, units=case.units.assign(energy_cost=1.5 * case.units["energy_cost"])))
    assert clear(case.with_tables(offers=offers.assign(price=[12, 18]))).cost == 1500 + 2500


def test_what_was_built_from_a_case_refuses_later_edits_of_it():
    case = read_commitment_case("three_units")
    model, game, market = CommitmentModel(case), Game(case, step=50), Market(case)
    for edited in (case, market.case):
        edited.units.loc["base", "energy_cost"] = 25
    for use in (lambda: clear(model), lambda: play(game), lambda: compare_rules(market)):
        with pytest.raises(InputError, match="the edit cannot take effect"):
            use()


@pytest.mark.parametrize(("when", "saved"), [({}, 1500), ({"period": 2}, 500)])
def test_a_capacity_that_offers_lowered_comes_back_with_more_offers_or_none(when, saved):
    case, step = read_commitment_case("three_units"), {"unit": "base", "quantity": 50}
    case = case.add("offers", unit="base", quantity=100, price=20) if when else case
    half = case.add("offers", **step, price=10, **when)
    assert half.hourly("p_max").at[2, "base"] == 50
    assert clear(half.add("offers", **step, price=20, **when)).cost == 7800 - saved
    assert (
        clear(
            half.with_tables(
                offers=None, units=half.tables()["units"].assign(energy_cost=[20, 30, 80])
            )
        ).cost
        == 7800
    )


def test_hourly_availability_holds_when_the_periods_become_shorter():
    hours, halves = (pd.date_range("2024", periods=n, freq=f) for n, f in ((2, "h"), (4, "30min")))
    tables = {
        "units": pd.DataFrame({"name": ["gas", "solar"], "p_max": 100, "energy_cost": [50, 0]}),
        "load": pd.DataFrame({"period": hours, "system": 80}),
        "availability": pd.DataFrame({"period": hours, "unit": "solar", "p_max": 0}),
    }
    finer = replace(read_commitment_case(tables), load=pd.DataFrame({"system": 80.0}, halves))
    assert clear(finer).cost == 8000
