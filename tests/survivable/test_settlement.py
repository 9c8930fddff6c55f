import pytest

from gridclear.errors import InputError
from gridclear.survivable import Rules, clear_market, settle
from tests.survivable.small import one_bus

ACCOUNTS = ["energy", "reserve", "contract", "curtailment", "transmission"]
HOLDERS = ("a", 50, 90, 1), ("b", 50, 90, 1)


@pytest.fixture(scope="module")
def cleared():
    return clear_market("three_buses")


def test_every_account_by_hand(cleared):
    # Gas sets 40 for energy and 4 for reserve. River delivers 70 of its 80 MW contract at 15.
    settlement = settle(cleared, tariff=3)
    paid = settlement.payments.set_index(["party", "name"])[ACCOUNTS]
    expected = {
        ("supplier", "river"): [0, 360, 1200, -150, -105],
        ("supplier", "coal"): [800, 360, 0, 0, -30],
        ("supplier", "gas"): [400, 40, 0, 0, -15],
        ("supplier", "turbine"): [0, 0, 0, 0, 0],
        ("contract buyer", "river"): [0, 0, -1200, -250, 0],
        ("load", "city"): [-800, -440, 0, 0, -150],
        ("line owner", "north-city"): [0, 0, 0, 0, 160],
        ("line owner", "east-city"): [0, 0, 0, 0, 110],
        ("line owner", "north-east"): [0, 0, 0, 0, 50],
        ("operator", "operator"): [-400, -320, 0, 400, -20],
    }
    assert {key: row.round(6).tolist() for key, row in paid.iterrows()} == expected
    assert settlement.imbalances["balance"].tolist() == pytest.approx([0, -320, -20])


def test_the_break_even_tariff_collects_what_the_owners_get(cleared):
    assert settle(cleared, tariff=3).prices["break_even_tariff"].item() == pytest.approx(320 / 100)


def test_pay_as_bid_pays_the_bids_and_balances(cleared):
    reserve = settle(cleared, reserve_payment="pay_as_bid").payments.groupby("party")["reserve"]
    assert reserve.sum()[["supplier", "load", "operator"]].tolist() == pytest.approx([310, -310, 0])


def test_contracts_alone_are_priced_at_their_mean_and_a_surplus_is_sold_back():
    case = one_bus(40, *HOLDERS, contract_quantity=[10, 45], contract_price=[20, 40])
    settlement = settle(clear_market(case, Rules(shield=10)))
    assert settlement.prices["energy_price"].item() == pytest.approx((10 * 20 + 30 * 40) / 40)
    assert settlement.imbalances["balance"][0] == pytest.approx(0, abs=1e-6)


def test_a_negative_price_stays_negative_and_an_idle_bidder_sets_only_the_reserve_price():
    prices = settle(clear_market(one_bus([10, 0], ("a", 50, -5, 1), ("b", 50, 90, 7)))).prices
    assert prices[["energy_price", "reserve_price"]].to_numpy().tolist() == [[-5, 7], [0, 0]]


def test_bad_options_are_refused(cleared):
    with pytest.raises(InputError, match="pay_as_bid"):
        settle(cleared, reserve_payment="as_bid")
    with pytest.raises(InputError, match="tariff"):
        settle(cleared, tariff=-1)
