"""What holds under every rule."""

import pandas as pd
import pytest

from gridclear.charts import zonal as charts
from gridclear.errors import InputError
from gridclear.zonal import clear_auction
from tests.zonal.books import awards, book, prices, random_book
from tests.zonal.oracles import assert_feasible

every_rule = pytest.mark.parametrize("rule", ["paper", "gme", "zonal"])


@every_rule
@pytest.mark.parametrize("seed", range(8))
def test_shuffling_rows_changes_no_award(rule, seed):
    tables = random_book(seed)
    shuffled = {name: table.sample(frac=1, random_state=seed) for name, table in tables.items()}
    first, second = (clear_auction(case, rule=rule) for case in (tables, shuffled))
    assert awards(first) == awards(second)
    assert prices(first) == prices(second)
    assert_feasible(first)


@pytest.mark.parametrize("rule", ["paper", "gme"])
def test_orders_rank_by_price_then_priority_then_row(rule):
    sellers = [(f"s{n}", zone, 10, 40) for n, zone in enumerate("ABAB")]
    tables = book([("b", "A", 90, 140), *sellers, ("s4", "B", 5, 40)])
    tables["orders"]["priority"] = [1, None, 7, 7, 2, 9]
    expected = {"b": 140, "s0": 0, "s1": 40, "s2": 20, "s3": 40, "s4": 40}
    assert awards(clear_auction(tables, rule=rule)) == expected


@every_rule
@pytest.mark.parametrize(
    ("orders", "price"),
    [
        ([("b", "A", 30, 10), ("s", "B", 50, 10)], 30),
        ([("b1", "A", 30, 10), ("b2", "B", 35, 10)], 35),
        ([("s1", "A", 50, 10), ("s2", "B", -5, 10)], -5),
        ([("b", "A", 30, 0), ("s", "B", 20, 0)], 0),
    ],
)
def test_without_trade_the_price_is_the_best_bid_or_else_the_best_offer(rule, orders, price):
    auction = clear_auction(book(orders, [("A", "B", 100)]), rule=rule)
    assert set(awards(auction).values()) == {0}
    assert prices(auction) == {"A": price, "B": price}
    assert auction.purchase_price["price"].item() == price
    assert (auction.objective, auction.status) == (0, "optimal")


@every_rule
@pytest.mark.parametrize("capacity", [0, 100])
def test_a_zone_with_no_orders_has_a_price(rule, capacity):
    tables = book([("b", "A", 90, 50), ("s", "A", 40, 80)], [("A", "Z", capacity)])
    assert prices(clear_auction(tables, rule=rule)) == {"A": 40, "Z": 40}


@every_rule
def test_an_order_for_nothing_sets_no_price_and_breaks_no_ladder(rule):
    orders = [("b", "A", 90, 50), ("s1", "A", 40, 50), ("s2", "A", 45, 0), ("b2", "A", 60, 0)]
    auction = clear_auction(book(orders), rule=rule)
    assert prices(auction) == {"A": 40}
    assert awards(auction) == {"b": 50, "s1": 50, "s2": 0, "b2": 0}


@every_rule
def test_a_loop_carries_transfers_within_limits_that_differ_by_direction(rule):
    orders = [("b", "C", 90, 100), ("s1", "A", 10, 100), ("s2", "C", 50, 100)]
    links = [("C", "A", 500, 30), ("A", "B", 40, 0), ("B", "C", 25)]
    auction = clear_auction(book(orders, links), rule=rule)
    assert awards(auction) == {"b": 100, "s1": 55, "s2": 45}
    flows = auction.flows.set_index("from_zone")
    assert flows["flow"].to_dict() == {"A": 25, "B": 25, "C": -30}
    assert flows["full"].to_dict() == {"A": False, "B": True, "C": True}
    assert auction.periods["congestion_rent"].item() == (0 if rule == "paper" else 55 * 40)


@every_rule
def test_quarter_hours_are_not_costed_as_hours(rule):
    orders = book([("b", "A", 90, 100), ("s", "B", 40, 200)])["orders"]
    times = ["2025-10-01 00:00", "2025-10-01 00:15"]
    tables = book([], [("B", "A", 80)]) | {
        "orders": pd.concat(orders.assign(period=t) for t in times)
    }
    auction = clear_auction(tables, rule=rule)
    assert auction.awards["accepted"].tolist() == [80] * 4
    assert auction.flows["flow"].tolist() == [80, 80]
    assert auction.periods["welfare"].tolist() == [50 * 80 / 4] * 2


def test_published_prices_are_compared_by_period_and_zone():
    published = pd.DataFrame({"zone": ["A", "PUN", "elsewhere"], "price": [41, 38, 0]})
    tables = book([("b", "A", 90, 50), ("s", "A", 40, 80)]) | {"published_prices": published}
    table = clear_auction(tables).beside_published()
    assert table.set_index("zone")["error"].to_dict() == {"A": -1, "PUN": 2}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rule": "gmee"}, "Did you mean 'gme'"),
        ({"alpha": -1}, "alpha"),
        ({"rule": "gme", "method": "printed"}, "Only the rule paper"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        clear_auction("italian_test_problem_1", **arguments)


def test_the_curves_chart_marks_the_crossing_and_the_volume_traded():
    chart = charts.curves_chart(clear_auction("italian_test_problem_2"), title="Problem 2")
    assert chart.title.subtitle == "Dot: the crossing, 13,400 MW. Dashes: traded, 13,100 MW."
    apart = clear_auction(book([("b", "A", 30, 10), ("s", "A", 50, 10)]))
    assert charts.curves_chart(apart, title="Apart").title.subtitle == "The curves do not cross."


def test_the_areas_of_the_cash_chart_are_what_buyers_pay():
    orders = [("b", "S", 90, 100), ("s1", "N", 10, 30), ("s2", "N", 20, 90), ("s3", "S", 50, 90)]
    chart = charts.cash_chart(
        clear_auction(book(orders, [("N", "S", 60)]), rule="paper"), title="Cash"
    )
    sales, paid = chart.layer[0].data, chart.layer[-1].data["price"].item()
    assert (sales["end"] - sales["start"]) @ sales["settlement_price"] == 60 * 20 + 40 * 50
    assert paid == 32
