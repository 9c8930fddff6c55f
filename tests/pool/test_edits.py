"""However a pool is changed, it is checked again. None of its data is dropped unasked."""

from dataclasses import replace

import pandas as pd
import pytest

from gridclear.cases.case import same
from gridclear.errors import InputError
from gridclear.pool import multi_period_auction, read_pool_case

UNITS = pd.DataFrame([{"name": "a", "p_max": 100, "energy_cost": 20}])
LOAD = pd.DataFrame({"period": [1, 2], "system": [10, 30]})
TOWN = pd.DataFrame([{"name": "town", "d_max": 10, "value": 50}])
BOOK = pd.DataFrame({"side": ["offer", "bid"], "zone": "x", "price": [20, 50], "quantity": 10})


def town():
    """10 MW in hour 1 and 30 MW in hour 2, each worth 30 more than it costs: 1,200."""
    demand = pd.DataFrame({"period": [1, 2], "consumer": "town", "d_max": [None, 30]})
    return read_pool_case({"units": UNITS, "consumers": TOWN, "demand": demand})


def firm():
    return read_pool_case({"units": UNITS, "load": LOAD}, load_value=50)


def welfare(case):
    return pytest.approx(multi_period_auction(case).welfare)


def test_edits_in_place_take_effect():
    case = town()
    assert welfare(case) == 1200
    case.plant.units.loc["a", "energy_cost"] = 40
    assert welfare(case) == 400
    case.consumers.terms.loc["town", "d_max"] = 20  # hour 2 keeps its own limit
    assert welfare(case) == 500
    case.consumers.value.loc[1, "town"] = 60
    assert welfare(case) == 20 * 20 + 30 * 10


def test_rows_are_added_with_their_defaults():
    case = town()
    assert welfare(case.add("units", name="b", p_max=10, energy_cost=0)) == 1200 + 20 * 20
    assert welfare(case.add("consumers", name="mill", d_max=5, value=30)) == 1200 + 10 * 10
    assert welfare(case.with_tables(load=LOAD)) == 1200 + 40 * 980
    assert welfare(replace(case, plant=case.plant.window(start=2))) == 900


def test_the_load_and_its_value_can_be_edited():
    case = firm()
    case.plant.load.loc[1, "system"] = 20
    assert welfare(case) == 50 * 30
    assert welfare(case.with_tables(consumers=case.consumers.terms)) == 50 * 30
    valued = replace(case, load_value=120).checked()
    assert welfare(valued) == 50 * 100
    assert [note.count("worth 120") for note in valued.notes] == [1]


def test_standing_bids_take_another_block_and_go_with_their_consumer():
    bids = pd.DataFrame([{"consumer": "mill", "quantity": 5, "price": 40}])
    mill = pd.DataFrame({"name": ["mill"]})
    case = firm().with_tables(consumers=mill, bids=bids)
    assert welfare(case.add("bids", consumer="mill", quantity=5, price=30)) == 1200 + 200 + 100
    assert welfare(case.with_tables(consumers=None)) == 1200
    case.consumers.d_max.loc[1, "mill"] = 9
    with pytest.raises(InputError, match=r"cannot take effect for mill, .* quantity of bids"):
        case.checked()


@pytest.mark.parametrize("name", ["pool_day", "pool_convex", "firm", "quarter hours"])
def test_tables_read_back_to_the_same_case(name):
    if name == "quarter hours":
        times = pd.date_range("2030", periods=8, freq="15min")
        demand = pd.DataFrame({"period": times, "consumer": "town", "d_max": [3, *[None] * 7]})
        name = {"units": UNITS, "consumers": TOWN, "demand": demand}
    case = firm() if name == "firm" else read_pool_case(name)
    again = read_pool_case(case.tables())
    assert again.currency == case.currency and same(again.plant.units, case.plant.units)
    for table in ("terms", "d_min", "d_max", "value", "bids"):
        assert same(getattr(again.consumers, table), getattr(case.consumers, table))


def test_bad_and_idle_edits_are_refused():
    case = town()
    case.consumers.terms.loc["town", "d_min"] = 99
    with pytest.raises(InputError, match="column d_min: in period 1, 99 MW is above"):
        multi_period_auction(case)
    case = read_pool_case("pool_day")
    with pytest.raises(InputError, match=r"for retailer, as demand overrides it in every period"):
        case.with_tables(consumers=case.tables()["consumers"].assign(d_max=[900, None, 60]))
    with pytest.raises(InputError, match="Edit the column price of offers"):
        case.with_tables(units=case.plant.units.assign(energy_cost=1))
    with pytest.raises(InputError, match="load_value cannot take effect"):
        replace(case, load_value=5).checked()
    with pytest.raises(InputError, match=r"cannot be solved with storage\.csv"):
        replace(case, plant=case.plant.add("storage", name="s", p_max=1, energy_max=1)).checked()
    with pytest.raises(InputError, match="consumers must be a Consumers, not a DataFrame"):
        replace(case, consumers=TOWN).checked()
    case = firm()
    case.consumers.d_max.loc[1, "load"] = 99
    with pytest.raises(InputError, match=r"Edit case\.plant\.load or load_value"):
        case.checked()


@pytest.mark.parametrize(
    ("tables", "part"),
    [
        ({"reserve": pd.DataFrame({"period": [1, 2], "requirement": 5})}, "reserve.csv"),
        ({"storage": pd.DataFrame([{"name": "s", "p_max": 5, "energy_max": 5}])}, "storage.csv"),
        ({"case_settings": pd.DataFrame({"reserve_rule": ["paper"]})}, "the reserve_rule paper"),
        ({"orders": BOOK.assign(zone=["x", "y"])}, "several zones"),
        ({"orders": BOOK.assign(min_quantity=5)}, "orders with a min_quantity"),
    ],
)
def test_what_the_auctions_cannot_represent_is_left_out_only_if_asked(tables, part):
    tables = tables if "orders" in tables else tables | {"units": UNITS, "load": LOAD}
    with pytest.raises(InputError, match=f"cannot be solved with {part}.*simplify=True"):
        read_pool_case(tables)
    case = read_pool_case(tables, load_value=50, simplify=True)
    assert f"Left out, as asked: {part}." in " ".join(case.notes)
    assert welfare(case) == (300 if "orders" in tables else 1200)


def test_an_order_book_of_several_periods_needs_a_start():
    book = {"orders": pd.concat([BOOK.assign(period=1), BOOK.assign(period=2, quantity=20)])}
    with pytest.raises(InputError, match=r"has 2 periods.*Choose it with start"):
        read_pool_case(book)
    assert welfare(read_pool_case(book, start=2)) == 600


def test_a_default_window_does_not_cut_an_energy_limit():
    def tables(hours):
        load = pd.DataFrame({"period": range(1, hours + 1), "system": 0})
        return {"units": UNITS, "load": load, "consumers": TOWN.assign(max_energy=500)}

    assert welfare(read_pool_case(tables(72))) == 500 * 30
    with pytest.raises(InputError, match=r"energy limits of town link.*Give hours: 200"):
        read_pool_case(tables(200))
    assert welfare(read_pool_case(tables(200), hours=24)) == 240 * 30
