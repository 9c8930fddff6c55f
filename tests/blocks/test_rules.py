"""Each rule on a book that can be cleared by hand, and the checker on outcomes that break one."""

from dataclasses import replace

import pandas as pd
import pytest

from gridclear.blocks import check_auction, clear_blocks
from gridclear.solve import Options
from gridclear.zonal import clear_auction
from tests.blocks.small import random_book, tables

HEAD = "id side zone period price quantity"
ORDERS = f"{HEAD}; town bid A 1 100 60; smelter bid A 1 20 60; gas offer A 1 70 100"
BLOCK = f"{HEAD} min_ratio parent exclusive_group"


def cleared(orders=ORDERS, side_payments=False, **others):
    auction = clear_blocks(tables(orders=orders, **others), side_payments=side_payments)
    assert check_auction(auction) == []
    assert auction.status == "optimal"
    return auction


def column(table, name):
    return table.set_index("id")[name].to_dict()


def test_a_block_that_no_price_suits():
    europe, repaid = clear_blocks("one_block"), clear_blocks("one_block", side_payments=True)
    assert (europe.welfare, *europe.prices["price"], *europe.blocks["forgone"]) == (1800, 70, 3000)
    assert (repaid.welfare, *repaid.prices["price"], repaid.side_payments) == (2800, 20, 2000)


def test_a_price_inside_the_range_saves_a_block():
    """Any price from 20 to 70 suits the orders, and a solver's dual would be one of the ends."""
    auction = cleared(blocks=f"{HEAD}; coal offer A 1 40 60")
    assert (auction.welfare, *auction.prices["price"]) == (3600, 40)


def test_of_equal_sums_the_earlier_price_is_the_lower():
    orders = ORDERS + "; town bid A 2 100 60; smelter bid A 2 20 60; gas offer A 2 70 100"
    auction = cleared(orders, blocks=f"{HEAD}; coal offer A 1 40 60; coal offer A 2 40 60")
    assert auction.prices["price"].tolist() == [20, 60]


@pytest.mark.parametrize(
    ("parent", "child", "ratios"),
    [(80, 10, {"parent": 1, "child": 1}), (10, 80, {"parent": 1, "child": 0})],
)
def test_a_child_carries_its_parent_and_not_the_reverse(parent, child, ratios):
    blocks = f"{BLOCK}; parent offer A 1 {parent} 20 1 - -; child offer A 1 {child} 20 1 parent -"
    assert column(cleared(blocks=blocks).blocks, "ratio") == ratios


def test_a_group_shares_one_ratio_and_its_loser_is_no_paradox():
    auction = cleared(blocks=f"{BLOCK}; small offer A 1 10 20 1 - g; large offer A 1 30 50 1 - g")
    assert column(auction.blocks, "status") == {"large": "accepted", "small": "rejected"}


@pytest.mark.parametrize(("fixed", "welfare", "price"), [(600, 3000, 50), (1900, 1800, 70)])
def test_a_condition_must_earn_its_fixed_cost(fixed, welfare, price):
    orders = f"{HEAD} min_quantity condition; " + " - -;".join(ORDERS.split(";")[1:]) + " - -"
    auction = cleared(
        f"{orders}; coal offer A 1 40 60 30 c", conditions=f"id fixed_cost; c {fixed}"
    )
    assert (auction.welfare, *auction.prices["price"]) == (welfare, price)


@pytest.mark.parametrize(("capacity", "shares"), [(99, [10, 10, 30]), (15, [10, 25, 15])])
def test_ties_go_by_priority_and_then_pro_rata_as_far_as_links_allow(capacity, shares):
    orders = f"{HEAD} priority; first offer A 1 30 10 1; near offer A 1 30 40 -"
    orders += "; far offer B 1 30 120 -; town bid A 1 90 50 -"
    auction = cleared(orders, links=f"from_zone to_zone capacity; B A {capacity}")
    assert auction.awards["accepted"].tolist() == [*shares, 50]


def test_of_two_equal_blocks_the_first_by_id_is_accepted():
    auction = cleared(blocks=f"{HEAD}; b offer A 1 40 50; a offer A 1 40 50")
    assert column(auction.blocks, "ratio") == {"a": 1, "b": 0}


@pytest.mark.parametrize("seed", range(4))
def test_without_blocks_prices_are_the_zonal_rules(seed):
    book = random_book(seed)
    orders = book["orders"].query("price != 70").head(4 + 3 * seed)
    book = {"orders": orders[HEAD.split()], "links": book["links"]}
    ours, zonal = clear_blocks(book), clear_auction(book, rule="zonal")
    assert ours.prices["price"].tolist() == pytest.approx(zonal.prices["price"].tolist())
    assert ours.welfare == pytest.approx(zonal.objective)


@pytest.mark.parametrize(
    ("day", "step", "count"), [("2025-03-30", "h", 23), ("2025-10-26", "15min", 100)]
)
def test_days_of_23_and_25_hours(day, step, count):
    times = pd.DataFrame({"period": pd.date_range(day, periods=count + 1, freq=step, tz="CET")})
    hour = tables(orders=ORDERS, blocks=f"{HEAD}; coal offer A 1 40 50")
    book = {name: t.drop(columns="period").merge(times, "cross") for name, t in hour.items()}
    book["blocks"] = book["blocks"].head(count)
    auction = clear_blocks(book, day=day)
    assert auction.welfare == pytest.approx((23 if step == "h" else 25) * (6000 - 2000 - 700))
    assert check_auction(auction) == []


@pytest.mark.parametrize("options", [Options(time_limit=1e-9), Options(gap=0.5)])
def test_a_search_that_stops_early_is_sound_and_says_so(options):
    auction = clear_blocks("blocks_synthetic", options=options)
    assert auction.status == ("time_limit" if options.time_limit else "gap_reached")
    assert auction.welfare < auction.bound
    assert check_auction(auction) == []


def test_the_checker_finds_each_broken_rule():
    orders = ORDERS + "; wind offer B 1 5 30; sun offer B 1 5 10"
    blocks = f"{BLOCK}; a offer A 1 40 20 0.5 - g; b offer A 1 90 5 1 a g"
    good = cleared(orders, blocks=blocks, links="from_zone to_zone capacity; B A 20")

    def found(table, **columns):
        return " ".join(
            check_auction(replace(good, **{table: getattr(good, table).assign(**columns)}))
        )

    assert good.awards["accepted"].tolist() == [60, 0, 20, 15, 5]
    for words, problems in {
        "does not balance": found("awards", accepted=[50, 0, 20, 15, 5]),
        "outside its quantities": found("awards", accepted=[70, 0, 30, 15, 5]),
        "do not share pro rata": found("awards", accepted=[60, 0, 20, 20, 0]),
        "give a welfare of": found("parts", welfare=1.0),
        "over its limit": found("flows", flow=25),
        "room towards the higher price": found("flows", flow=15),
        "would gain, but is not filled": found("prices", price=[80, 5]),
        "trades at a loss": found("prices", price=[60, 5]),
        "The block a loses money": found("prices", price=[30, 5]),
        "beyond the floor": found("prices", price=[70, -600]),
        "ratio that it does not allow": found("blocks", ratio=[0.2, 0]),
        "would gain from a higher ratio": found("blocks", ratio=[0.7, 0]),
        "higher ratio than its parent": found("blocks", ratio=[0, 1]),
        "add up to more than 1": found("blocks", ratio=[1, 1]),
    }.items():
        assert words in problems
    repaid = clear_blocks(
        tables(
            orders=f"{HEAD} min_quantity condition; town bid A 1 100 60 - -; "
            "gas offer A 1 70 99 - -; coal offer A 1 40 99 - c",
            conditions="id fixed_cost; c 100",
        ),
        side_payments=True,
    )
    assert check_auction(repaid) == []
    assert check_auction(replace(repaid, side_payments=None)) == [
        "The condition c loses money.",
        "The ledger has side payments of 100.00.",
    ]


@pytest.mark.parametrize(
    ("orders", "blocks", "welfare"),
    [
        ("none bid A 1 50 0", "sells offer A 1 30 10; buys bid A 1 40 10", 100),
        ("none bid A 1 50 0", "empty offer A 1 30 0", 0),
        ("dear bid A 1 9000 10", "sells offer A 1 8000 10", 10000),
    ],
)
def test_books_with_little_in_them(orders, blocks, welfare):
    assert cleared(f"{HEAD}; {orders}", blocks=f"{HEAD}; {blocks}").welfare == welfare
