"""Orders that last several periods, and forced flows, in both auctions against enumeration."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridclear import InfeasibleError, InputError
from gridclear.blocks import check_auction, clear_blocks
from gridclear.zonal import clear_auction, read_zonal_case
from tests.blocks.enumeration import best_welfares
from tests.blocks.small import random_book, tables

both_auctions = pytest.mark.parametrize("clear", [clear_auction, clear_blocks])
QUARTERS = [f"2025-11-04T17:{minute:02}" for minute in (0, 15, 30, 45)]


def longer_book(seed):
    """A random book with orders of two and three hours. Every other one has a forced flow."""
    book, rng = random_book(seed), np.random.default_rng(seed)
    orders = book["orders"]
    longer = [
        {"id": f"long{n}", "period": 1, "minutes": 60 * rng.integers(1, orders["period"].max() + 1)}
        | {"side": rng.choice(["bid", "offer"]), "zone": rng.choice(orders["zone"])}
        | {"price": 10 * rng.integers(2, 9), "quantity": 40, "min_quantity": 30 * (n == 3)}
        for n in range(rng.integers(2, 5))
    ]
    book["orders"] = pd.concat([orders, pd.DataFrame(longer)], ignore_index=True)
    if seed % 2 and len(book["links"]):
        forced = 10 * rng.integers(1, 10)
        book["links"].loc[0, ["capacity", "reverse_capacity"]] = -forced, forced + 10 * (seed % 3)
    return book


def welfare(clear, book, **settings):
    try:
        auction = clear(book, **settings)
    except InfeasibleError:
        return None
    assert auction.status == "optimal"
    return pytest.approx(auction.welfare)


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 120))]
)
def test_welfare_is_that_of_enumeration(seed):
    book = longer_book(seed)
    no_loss, any_loss = best_welfares(book)
    case = read_zonal_case(book)
    assert welfare(clear_blocks, case, solver="scip" if seed % 5 == 4 else "highs") == no_loss
    assert welfare(clear_blocks, case, side_payments=True) == any_loss
    plain = book | {name: book[name].head(0) for name in ("blocks", "conditions")}
    plain["orders"] = book["orders"].drop(columns="condition", errors="ignore")
    plain["orders"].loc[plain["orders"]["minutes"].isna(), "min_quantity"] = 0
    assert welfare(clear_auction, plain) == best_welfares(plain)[1]


def quarter_hours(*hourly, bids=(80, 80, 80, 80), bid_price=300):
    """Each quarter hour has gas at 90 and a bid. `hourly` are id, side, price and quantity."""
    rows = [f"{QUARTERS[0]} 60 {order}" for order in hourly]
    for time, size in zip(QUARTERS, bids, strict=True):
        rows += [f"{time} - gas offer 90 200", f"{time} - town bid {bid_price} {size}"]
    return tables(orders="period minutes id side price quantity;" + ";".join(rows))


@both_auctions
@pytest.mark.parametrize(
    ("price", "bids", "sold", "prices"),
    [
        (20, (80, 80, 80, 80), 80, [20, 20, 20, 20]),
        # Gas sets three prices, and the quarter with the least demand takes what the mean leaves.
        (80, (50, 80, 80, 80), 50, [50, 90, 90, 90]),
        (20, (50, 50, 80, 80), 50, [-50, -50, 90, 90]),
        (20, (150, 150, 150, 150), 100, [90, 90, 90, 90]),
        (95, (80, 80, 80, 80), 0, [90, 90, 90, 90]),
        (-100, (50, 80, 80, 80), 50, [-670, 90, 90, 90]),
    ],
)
def test_an_hourly_offer_meets_the_mean_price(clear, price, bids, sold, prices):
    auction = clear(quarter_hours(f"wind offer {price} 100", bids=bids))
    assert auction.awards["accepted"][0] == sold
    assert auction.prices["price"].tolist() == pytest.approx(prices)
    paid = auction.ledger.query("party == 'wind'")
    assert paid["quantity"].tolist() == [sold / 4] * (4 if sold else 0)
    assert paid["amount"].sum() == pytest.approx(sold * np.mean(prices))


@both_auctions
def test_hourly_orders_of_one_price_share_pro_rata(clear):
    auction = clear(quarter_hours("wind offer 20 100", "sun offer 20 300"))
    assert auction.awards["accepted"][:2].tolist() == [20, 60]


@both_auctions
def test_an_hourly_order_that_stays_out_moves_no_price(clear):
    """With no bid in the first quarter, nothing but the floor is under its price."""
    bids = (0, 80, 80, 80)
    assert clear(quarter_hours("oil offer 200 9", bids=bids)).prices["price"].tolist() == [90] * 4


@both_auctions
def test_the_checker_holds_an_hourly_order_to_the_mean(clear):
    auction = clear(quarter_hours("wind offer 20 100"))
    for prices, fault in (([10, 20, 20, 20], "trades at a loss"), ([20, 20, 20, 30], "not filled")):
        moved = replace(auction, prices=auction.prices.assign(price=prices))
        assert any("wind" in line and fault in line for line in check_auction(moved))
    uneven = replace(auction, prices=auction.prices.assign(price=[10, 20, 20, 30]))
    assert not any("The order" in line and "wind" in line for line in check_auction(uneven))


@both_auctions
def test_an_hour_with_only_hourly_orders_has_its_quarters(clear):
    book = quarter_hours()
    late = "granularity id side price quantity;PT1H a offer 10 50;PT60M b bid 40 30"
    late = tables(orders=late)["orders"].assign(period="2025-11-04T18:00")
    case = read_zonal_case({"orders": pd.concat([book["orders"], late])})
    assert clear(case).prices["price"].tolist() == [90] * 4 + [10] * 4
    assert read_zonal_case(case.tables()).period_hours.equals(case.period_hours)
    with pytest.raises(InputError, match="'a' ties period"):
        case.in_period(case.period_hours.index[-1])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1 15;2 15;3 15;1 40", "row 4, column minutes: an order of 40 minutes does not end"),
        ("1 15;2 15;3 15;1 60", "row 4, column minutes: an order of 60 minutes does not end"),
        ("1 15;2 15;3 15;2 30", "row 4, column period: the period 2 could be counted in"),
    ],
)
def test_an_order_that_fits_no_periods_is_refused(rows, words):
    orders = tables(orders=f"period minutes;{rows}")["orders"]
    with pytest.raises(InputError, match=words):
        read_zonal_case({"orders": orders.assign(side="bid", price=9, quantity=1)})


@pytest.mark.parametrize("rule", ["gme", "paper"])
def test_the_rules_with_one_purchase_price_refuse_a_longer_order(rule):
    with pytest.raises(InputError, match=r"lasts several periods.*use the rule zonal"):
        clear_auction(quarter_hours("wind offer 20 100"), rule=rule)
