"""The six test problems of Beraldi et al."""

from functools import cache

import pytest

from gridclear.zonal import clear_auction, read_zonal_case
from tests.zonal.books import awards, prices
from tests.zonal.oracles import assert_feasible, assert_papers_rules


@cache
def cleared(problem, limits, method="fast"):
    case = read_zonal_case(f"italian_test_problem_{problem}")
    return clear_auction(case if limits else case.without_flow_limits(), method=method)


def shares(auction, side, price, stage="accepted"):
    """The shares accepted of one side's orders at one price, by rank."""
    orders = auction.awards.query("side == @side and price == @price")
    return pytest.approx((orders[stage] / orders["quantity"]).tolist())


def critical_sides(auction):
    return set(auction.awards.query("critical")["side"])


def full_links(auction):
    return auction.flows.query("full")[["from_zone", "to_zone"]].to_numpy().tolist()


@pytest.mark.parametrize("method", ["fast", "printed"])
@pytest.mark.parametrize(
    ("limits", "objective", "bid13", "bid23"),
    [(False, 200145.94, 1, 0.5), (True, 199645.94, 0.875, 0.75)],
)
def test_problem_1_gives_tables_2_to_4(method, limits, objective, bid13, bid23):
    auction = cleared(1, limits, method)
    assert auction.objective == pytest.approx(objective, abs=0.005)
    assert auction.status == "optimal"
    assert list(prices(auction).values()) == [65, 65, 65, 60, 60, 60]
    assert auction.purchase_price["price"].item() == pytest.approx(63.556, abs=0.0005)
    printed = {f"bid{n}": float(n <= 22) for n in range(1, 36)}
    printed |= {f"offer{n}": float(n <= 22) for n in range(1, 33)}
    orders = auction.awards.set_index("id")
    share = (orders["accepted"] / orders["quantity"]).to_dict()
    assert share == pytest.approx(printed | {"bid13": bid13, "bid23": bid23})
    # Offers at one price are critical only if the first stage breaks their tie out of rank.
    assert list(orders.query("critical and side == 'bid'").index) == [
        f"bid{n}" for n in range(17, 24)
    ]


def test_problem_2_fills_the_overlap_unless_a_link_is_full():
    free, limited = cleared(2, False), cleared(2, True)
    assert shares(free, "bid", 65) == [1, 1, 1, 1]
    assert shares(free, "offer", 65) == [1, 1, 1]
    # Zone 3 already imports 200 of its link's 300, so its bid gets 100 of 400.
    assert shares(limited, "bid", 65) == [1, 0.25, 1, 1]
    assert shares(limited, "offer", 65) == [1, 1, 500 / 800]
    assert full_links(limited) == [["2", "3"]]


@pytest.mark.parametrize("limits", [False, True])
def test_problem_3_moves_prices_in_the_second_stage(limits):
    auction = cleared(3, limits)
    assert critical_sides(auction) == {"offer"}
    assert shares(auction, "bid", 65) == [1, 1]
    # The first stage raises zone 1 alone to 65. Priority then raises zones 3, 5 and 6 instead.
    assert shares(auction, "offer", 65, "first_stage") == [0, 0, 0, 1000 / 1500]
    by_rank = [500 / 600, 1, 200 / 300, 0] if limits else [1, 1, 100 / 300, 0]
    assert shares(auction, "offer", 65) == by_rank
    assert list(prices(auction).values()) == [60, 55, 65, 60, 65, 65]
    period = auction.periods.iloc[0]
    first_price = period["welfare"] + 0.01 * period["volume"] - period["objective"]
    assert first_price == pytest.approx((65 * 5200 + 60 * 2200 + 55 * 5000) / 12400)
    second_price = (65 * 4500 + 60 * 6400 + 55 * 1500) / 12400
    assert auction.purchase_price["price"].item() == pytest.approx(second_price)


def test_problem_4_shares_the_flat_supply_by_priority():
    free, limited = cleared(4, False), cleared(4, True)
    assert critical_sides(free) == critical_sides(limited) == {"offer"}
    assert shares(free, "offer", 60) == [1, 0.9, 0, 0]
    assert shares(free, "offer", 60, "first_stage") != [1, 0.9, 0, 0]
    assert shares(limited, "offer", 60) == [1, 0.8, 0.25, 0]
    assert full_links(limited) == [["5", "6"]]


def test_problem_5_shares_the_flat_demand_by_priority():
    free, limited = cleared(5, False), cleared(5, True)
    assert critical_sides(free) == critical_sides(limited) == {"bid"}
    assert shares(free, "offer", 60) == shares(limited, "offer", 60).expected == [1, 1]
    assert shares(free, "bid", 65) == [1, 1, 500 / 600, 0, 0]
    assert shares(limited, "bid", 65) == [100 / 300, 1, 1, 100 / 500, 0]


def test_problem_6_accepts_all_up_to_the_vertical_segment_unless_a_link_is_full():
    free, limited = cleared(6, False), cleared(6, True)
    orders = free.awards
    inside = orders["price"].ge(70).where(orders["side"] == "bid", orders["price"].le(60))
    assert orders["accepted"].tolist() == (orders["quantity"] * inside).tolist()
    assert not critical_sides(free)
    assert awards(limited) == awards(free) | {"bid13": 100, "offer15": 100}
    assert full_links(limited) == [["2", "3"]]


@pytest.mark.parametrize("problem", range(1, 7))
@pytest.mark.parametrize("limits", [False, True])
def test_both_methods_agree_and_keep_every_rule(problem, limits):
    fast, printed = cleared(problem, limits), cleared(problem, limits, "printed")
    assert fast.objective == pytest.approx(printed.objective, abs=1e-3)
    assert awards(fast) == pytest.approx(awards(printed), abs=1e-3)
    assert_feasible(fast)
    assert_papers_rules(fast)
