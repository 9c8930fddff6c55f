"""However a participant's or a hydro case is changed, it is checked again before it is solved."""

from dataclasses import replace

import pandas as pd
import pytest

from gridclear.cases.case import same
from gridclear.errors import InputError
from gridclear.participants import (
    extensive_form,
    pool_response,
    price_maker,
    price_taker,
    read_buyer_case,
    read_hydro_case,
    read_producer_case,
    select_contracts,
)
from tests.participants.by_hand import prices_table

UNITS = pd.DataFrame([{"name": "a", "p_max": 10, "energy_cost": 20}])
SALE = pd.DataFrame([{"name": "mill", "side": "sale", "quantity": 10, "price": 45, "signed": True}])
COIN = pd.DataFrame({"scenario": ["low", "high"], "period": 1, "price": [30, 50]})
LAKE = {"name": "lake", "storage_max": 10, "initial_storage": 10, "flow_max": 200}


def producer(**tables):
    """Its 10 MW earn 100 in hour 1 and 300 in hour 2."""
    return read_producer_case({"units": UNITS, "prices": prices_table([30, 50])} | tables)


def profit(case):
    return pytest.approx(price_taker(case).profit)


def objective(case):
    return pytest.approx(select_contracts(case, risk_weight=0).objective)


def test_a_producer_is_edited_in_every_way():
    case = producer()
    assert profit(case.add("units", name="b", p_max=1, energy_cost=40)) == 410
    assert profit(case.with_tables(prices=prices_table([10, 25, 25]))) == 100
    assert profit(replace(case, prices=case.prices * 2)) == 400 + 800
    case.plant.units.loc["a", "p_max"] = 20
    case.prices[1] = 20
    assert profit(case) == 600


def test_the_forecast_and_the_scenarios_follow_each_other_where_only_one_was_given():
    case = producer()
    case.prices[2] = 60
    assert objective(case) == 500
    case = read_producer_case({"units": UNITS, "scenarios": COIN})
    case.scenarios.price.loc[1, "high"] = 70
    assert profit(case) == objective(case).expected == 300
    case.scenarios.probability["low"] = 0.9
    with pytest.raises(InputError, match=r"sum to 1\.4, not 1"):
        price_taker(case)


def test_a_contracts_usual_terms_hold_where_no_profile_overrides_them():
    """The profile's price for hour 1 equals the usual one, and must not follow it."""
    case = producer(
        contracts=SALE, profiles=pd.DataFrame([{"contract": "mill", "period": 1, "price": 45}])
    )
    assert objective(case) == 500
    case.contracts.terms.loc["mill", "price"] = 55
    assert objective(case) == 250 + 350 and case.contracts.overview()["price"].item() == 50
    assert objective(case.with_tables(contracts=case.contracts.terms.assign(price=65))) == 700
    case.contracts.quantity.loc[1, "mill"] = 0
    assert objective(case) == 100 + 350
    assert objective(case.with_tables(contracts=None)) == 400
    overridden = producer(contracts=SALE, profiles=prices_table([1, 2]).assign(contract="mill"))
    with pytest.raises(InputError, match="for mill, as profiles overrides it in every period"):
        overridden.with_tables(contracts=SALE.assign(price=9))


def test_added_curves_are_checked():
    case = producer().add("quota_curves", quota=5, price=60)
    assert price_maker(case).strategic.profit == pytest.approx(400)
    with pytest.raises(InputError, match="curve rises"):
        price_maker(replace(case, quota_curves=pd.DataFrame({"quota": [5, 9], "price": [1, 2]})))


def test_a_buyer_without_units_gets_one_and_its_load_is_edited():
    load = pd.DataFrame({"period": [1, 2], "homes": 10})
    case = read_buyer_case({"prices": prices_table([30, 50]), "load": load})
    case.load[2] = 20
    assert pool_response(case, role="esco").profit == pytest.approx(-1300)
    case = case.add("units", name="engine", p_max=10, energy_cost=40)
    assert list(case.plant.units.index) == ["engine"]
    assert pool_response(case, role="esco").profit == pytest.approx(-1200)


def test_edits_that_cannot_take_effect_are_refused():
    case = producer(offers=pd.DataFrame([{"unit": "a", "quantity": 10, "price": 20}]))
    for edited, message in (
        (replace(case, load=case.prices), r"cannot be solved with load\.csv"),
        (replace(case, plant=replace(case.plant, prices=case.prices + 1)), r"Edit case\.prices"),
        (replace(case, prices=[1, 2]), "prices must be a Series, not a list"),
    ):
        with pytest.raises(InputError, match=message):
            price_taker(edited)
    case.plant.units.loc["a", "energy_cost"] = 5
    with pytest.raises(InputError, match="Edit the column price of offers"):
        price_taker(case)


def test_a_producers_storage_is_left_out_only_if_asked():
    tables = producer().tables()
    tables["storage"] = pd.DataFrame([{"name": "s", "p_max": 5, "energy_max": 5}])
    with pytest.raises(InputError, match=r"cannot be solved with storage\.csv.*simplify=True"):
        read_producer_case(tables)
    assert profit(read_producer_case(tables, simplify=True)) == 400


def test_blank_names_are_listed_by_row():
    with pytest.raises(InputError, match="row 2, column name: a value is needed"):
        producer(contracts=pd.concat([SALE, SALE]).assign(name=None))


@pytest.mark.parametrize(
    ("read", "name"),
    [
        (read_producer_case, "producer_day"),
        (read_buyer_case, "buyer_day"),
        (read_hydro_case, "cascade_monthly"),
    ],
)
def test_tables_read_back_to_the_same_case(read, name):
    case = read(name)
    again = read(case.tables())
    assert again.currency == "€" and same(again.plant.units, case.plant.units)
    assert same(again.contracts, case.contracts)
    for key, table in case.tables().items():
        pd.testing.assert_frame_equal(again.tables()[key], table, check_exact=False)


def lake(**tables):
    """Its 1,000 MWh sell at 45 on day 1, or at 20 or 80 on day 2: 50,000."""
    outcomes = pd.DataFrame({"period": [1, 2, 2], "hours": 24, "price": [45, 20, 80], "lake": 0})
    reservoirs = pd.DataFrame([LAKE | {"energy_full": 100}])
    return read_hydro_case({"reservoirs": reservoirs, "outcomes": outcomes} | tables)


def value(case):
    return pytest.approx(extensive_form(case).value)


def test_what_the_hydro_reader_filled_in_follows_an_edit():
    case = lake()
    case.reservoirs.loc["lake", "energy_full"] = 200  # and so energy_empty
    assert value(case) == 100_000
    case = lake()
    case.reservoirs.loc["lake", "end_value"] = 3000  # kept at a price of 20
    assert value(case) == (30_000 + 80_000) / 2
    case = case.checked()
    case.end_values.loc[0, "value"] = 4000
    assert value(case) == (40_000 + 80_000) / 2


def test_a_hydro_case_is_edited_in_every_way():
    case = lake()
    assert value(case.add("units", name="gas", p_max=1, energy_cost=40)) == 50_000 + 24 * 25
    assert value(case.with_tables(outcomes=case.outcomes.assign(price=[60, 20, 80]))) == 60_000
    # In six hours the turbine passes 4.32 hm³, so each day releases that.
    assert value(replace(case, hours=case.hours / 4)) == 432 * (45 + 50)
    case.reservoirs.loc["lake", "initial_storage"] = 11
    with pytest.raises(InputError, match="initial_storage: 11 is not between"):
        extensive_form(case)


def test_a_small_tree_keeps_its_dated_availability_when_it_is_edited():
    days = pd.date_range("2030", periods=3)
    outcomes = pd.DataFrame({"period": days, "price": 50, "lake": 0})
    availability = pd.DataFrame({"period": days[1:], "unit": "a", "p_max": [4, 7]})
    tree = lake(outcomes=outcomes, units=UNITS, availability=availability).small_tree(2)
    tree.plant.units.loc["a", "energy_cost"] = 40
    assert value(tree) == 50_000 + 24 * 10 * (10 + 4)


def test_hydro_edits_that_cannot_take_effect_are_refused():
    case = lake(units=UNITS, contracts=SALE)
    for tables, message in (
        ({"units": UNITS.assign(startup_cost=5)}, "startup_cost: the edit cannot take effect"),
        ({"units": UNITS.assign(max_daily_energy=5)}, "this limit cannot hold"),
        ({"contracts": SALE.assign(signed=False)}, "taken as signed. Remove its row"),
    ):
        with pytest.raises(InputError, match=message):
            case.with_tables(**tables)
    with pytest.raises(InputError, match="periods of hours follow from outcomes"):
        replace(case, hours=case.hours.reindex([1, 2, 3], fill_value=24)).checked()
