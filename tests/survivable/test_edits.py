"""However a survivable case is changed, it is checked and given its defaults before it clears."""

from dataclasses import replace

import pandas as pd
import pytest

from gridclear.errors import InputError
from gridclear.survivable import Rules, clear_market, random_instance, read_survivable_case
from tests.survivable.small import one_bus, three_buses

NO_MARGIN = Rules(margin=0)
# a makes 10 MW at 1, and a and b each reserve 10 MW at 1 and 2: a cost of 40.
PAIR = ("a", 50, 1, 1), ("b", 50, 9, 2)
STEPS = pd.DataFrame({"unit": "b", "quantity": [4, 40], "price": [2, 3]})


def pair(**tables):
    return read_survivable_case(one_bus(10, *PAIR) | tables)


def cost(case):
    return pytest.approx(clear_market(case, NO_MARGIN).cost)


def test_an_edit_in_place_takes_effect_and_leaves_an_earlier_result_alone():
    """The river's 80 MW and 10 of coal and gas cost 600, and reservations 310 as before."""
    case = read_survivable_case("three_buses")
    first = clear_market(case)
    case.lines.loc[2, "capacity"] = 80
    assert (first.cost, clear_market(case).cost) == pytest.approx((1110, 910))
    assert first.case.lines.loc[2, "capacity"] == 70


def test_every_way_to_add_a_supplier_gives_it_the_defaults():
    """c stands by for a, at 1 in place of b's 2."""
    case, row = pair(), {"name": "c", "market": "reserve", "capacity": 50, "reservation_price": 1}
    more = pd.concat([case.suppliers, pd.DataFrame([row])], ignore_index=True)
    added = case.add("suppliers", **row)
    for each in (added, replace(case, suppliers=more), case.with_tables(suppliers=more)):
        assert cost(each) == 30
    assert cost(case) == 40 and added.suppliers["headroom"].iloc[-1] == float("inf")


def test_steps_follow_their_supplier_when_rows_move_or_go():
    case = pair(reservation_offers=STEPS)
    assert cost(replace(case, suppliers=case.suppliers[::-1])) == 10 + 10 + 4 * 2 + 6 * 3
    case = case.add("suppliers", name="c", market="reserve", capacity=50, reservation_price=7)
    assert cost(replace(case, suppliers=case.suppliers.drop(1))) == 10 + 10 + 70


def test_a_supplier_whose_steps_are_removed_is_not_free():
    tables = one_bus(10, PAIR[0], ("b", 50, 9, None)) | {"reservation_offers": STEPS}
    with pytest.raises(InputError, match="row 2, column reservation_price: a value is needed"):
        read_survivable_case(tables).with_tables(reservation_offers=None)


@pytest.mark.parametrize("case", ["three_buses", "random", "half an hour"])
def test_tables_read_back_to_the_same_market(case):
    if case == "half an hour":
        load = pd.DataFrame({"period": pd.date_range("2030", periods=2, freq="30min"), "city": 100})
        case = read_survivable_case(three_buses() | {"load": load}).peak()
    case = random_instance(1)[0] if case == "random" else read_survivable_case(case)
    again = read_survivable_case(case.tables())
    assert (again.currency, again.period_hours) == (case.currency, case.period_hours)
    assert cost(again) == clear_market(case, NO_MARGIN).cost


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"capacity": [-1, 50]}, "row 1, column capacity: -1 is below 0"),
        ({"energy_price": [5, 9]}, "cannot take effect for a, .* price of offers"),
        ({"reservation_price": [1, 5]}, "cannot take effect for b, .* of reservation_offers"),
        ({"capacity": [50, 60]}, "cannot take effect for b, .* quantity of reservation_offers"),
        ({"min_laod": 5}, "Did you mean 'min_load'"),
    ],
)
def test_a_bad_or_idle_edit_is_refused(columns, message):
    offers = pd.DataFrame([{"unit": "a", "quantity": 50, "price": 1}])
    case = pair(offers=offers, reservation_offers=STEPS)
    with pytest.raises(InputError, match=message):
        clear_market(replace(case, suppliers=case.suppliers.assign(**columns)))
    with pytest.raises(InputError, match=message):
        case.with_tables(suppliers=case.suppliers.assign(**columns))


def test_a_users_own_column_reaches_an_added_constraint():
    """With a's output held to 4 MW, b makes 6 at 9."""
    case = pair()
    case.suppliers["fuel"] = ["coal", "gas"]

    def cap(model):
        return [(model.suppliers["fuel"] == "coal").to_numpy(float) @ model.output <= 4]

    assert clear_market(case, NO_MARGIN, extend=cap).cost == pytest.approx(4 + 54 + 30)


def test_what_the_model_cannot_represent_is_refused():
    tables = three_buses()
    with pytest.raises(InputError, match=r"cannot be solved with dc_lines\.csv"):
        read_survivable_case(tables | {"dc_lines": tables["lines"]})
    case = read_survivable_case(tables)
    case.lines["phase_shift"] = 5
    with pytest.raises(InputError, match="phase_shift"):
        clear_market(case)
