"""Flow-based limits and loop blocks: by hand, against transfer limits, and by enumeration."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.blocks import check_auction, clear_blocks
from gridclear.cases import convert
from gridclear.studies import clear_book
from gridclear.zonal import clear_auction, read_zonal_case
from tests.blocks.enumeration import best_welfares
from tests.blocks.small import random_book, tables

ORDERS = "side zone price quantity; offer A 10 500; offer B 50 500; bid B 900 50; bid C 900 300"
TRIANGLE = tables(orders=ORDERS, flow_domain="constraint ram zone ptdf; AC 150 A 0.6; AC 150 B 0.4")


def with_domain_and_loop(seed):
    """In two books of three the links are wide, so that only the domain limits trade."""
    book, rng = random_book(seed), np.random.default_rng([seed, 1])
    periods, zones = (sorted(set(book["orders"][name])) for name in ("period", "zone"))
    book["flow_domain"] = pd.DataFrame(
        {"period": period, "constraint": name, "ram": ram, "zone": zone}
        | {"ptdf": rng.integers(-3, 4) / 5}
        for period in periods
        for name, ram in zip("xyz", 5 * rng.integers(0, 5, 3), strict=True)
        for zone in zones
    )
    if seed % 3:
        book["links"] = book["links"].assign(capacity=1000, reverse_capacity=1000)
    if len(periods) > 1:
        battery = {"id": ["in", "out"], "side": ["bid", "offer"], "period": periods[:2]}
        battery |= {"zone": rng.choice(zones), "price": [80, 10 * rng.integers(2, 6)], "loop": "b"}
        battery |= {"quantity": [30, 20], "min_ratio": rng.choice([1, 0.5], 2)}
        battery |= {"exclusive_group": rng.choice(["g", None, None])}
        book["blocks"] = pd.concat([book["blocks"], pd.DataFrame(battery)], ignore_index=True)
        book["conditions"] = book["conditions"].head(0)
        book["orders"] = book["orders"][
            book["orders"].reindex(columns=["condition"])["condition"].isna()
        ]
    return book


def test_the_reports_clear_a_domain_that_has_no_blocks():
    assert clear_book(read_zonal_case(TRIANGLE)).prices["price"].max() == pytest.approx(130)


def test_prices_follow_the_shadow_price_and_can_pass_every_offer():
    """0.6 a + 0.4 b = 150 and a + b = 300. Each MW more for C takes 3 from B and 2 off A."""
    auction = clear_blocks(TRIANGLE)
    assert auction.awards["accepted"].tolist() == pytest.approx([150, 200, 50, 300])
    assert auction.prices["price"].tolist() == pytest.approx([10, 50, 130])
    assert auction.flow_domain[["flow", "price"]].iloc[0].tolist() == pytest.approx([150, 200])
    rent = auction.ledger.query("party == 'congestion'")["amount"].sum()
    assert rent == pytest.approx(150 * 200)


def test_a_price_passes_the_cap_only_where_the_limits_force_it():
    orders = "side zone price quantity; offer A 10 500; bid B 3000 500; bid C 100 10"
    domain = "constraint ram zone ptdf; x 10 B -0.1; x 10 C -0.5"
    prices = clear_blocks(tables(orders=orders, flow_domain=domain)).prices["price"]
    assert prices.tolist() == pytest.approx([10, 3000, 10 + 5 * 2990])


@pytest.mark.parametrize(
    "seeds", [range(14), pytest.param(range(14, 160), marks=pytest.mark.slow)], ids=str
)
def test_welfare_is_that_of_enumeration(seeds):
    seen = {"loss": 0, "limit": 0, "loop": 0}
    for seed in seeds:
        book = with_domain_and_loop(seed)
        no_loss, any_loss = best_welfares(book)
        case = book | {"links": book["links"].head(0)} if seed % 3 == 1 else book
        auction = clear_blocks(case, solver="scip" if seed % 7 == 6 else "highs")
        assert (auction.welfare, auction.status) == (pytest.approx(no_loss), "optimal"), seed
        if seed % 4 == 0:
            assert clear_blocks(case, side_payments=True).welfare == pytest.approx(any_loss), seed
        seen["loss"] += any_loss > no_loss + 1e-6
        seen["limit"] += auction.flow_domain["price"].any()
        seen["loop"] += auction.blocks.query("id == 'in'")["ratio"].any()
    assert min(seen.values()) >= len(seeds) / 7, seen


@pytest.mark.parametrize("seed", range(8))
def test_a_domain_that_restates_transfer_limits_changes_nothing(seed):
    """In a chain of zones, a link carries the net exports of all that lie behind it."""
    book = random_book(seed)
    book["links"] = links = book["links"].head(2)
    domain = pd.DataFrame(
        {"constraint": f"{link.from_zone} {way}", "ram": ram, "zone": zone, "ptdf": way}
        for link in links.itertuples()
        for way, ram in ((1, link.capacity), (-1, link.reverse_capacity))
        for zone in "AB"[: link.Index + 1]
    )
    linked = clear_blocks(book)
    coupled = clear_blocks(book | {"links": None, "flow_domain": domain if len(domain) else None})
    assert linked.welfare == pytest.approx(coupled.welfare)
    # No rule settles a tie between a divisible block and a plain order.
    has_no_such_tie = linked.blocks["ratio"].isin([0, 1]).all()
    for name in ("prices", "blocks", "awards")[: 3 if has_no_such_tie else 1]:
        pd.testing.assert_frame_equal(getattr(linked, name), getattr(coupled, name), atol=1e-6)


def test_hourly_orders_and_a_domain_in_a_book_of_half_hours():
    orders = (
        "period minutes side zone price quantity; 2030-01-01T00:00 60 offer A 10 100; "
        "2030-01-01T00:00 30 bid B 90 80; 2030-01-01T00:30 30 bid B 70 80"
    )
    auction = clear_blocks(
        tables(orders=orders, flow_domain="constraint ram zone ptdf; x 20 A 0.5")
    )
    assert auction.awards["accepted"].tolist() == pytest.approx([40] * 3)
    assert auction.flow_domain["price"].sum() == pytest.approx(2 * (80 + 60))


BATTERY = tables(
    orders="period side price quantity; 1 offer 20 100; 1 bid 900 50; 2 offer 60 100; 2 bid 900 50",
    blocks="id side price period quantity loop; charge bid 0 1 10 b; discharge offer 5 2 9 b",
)


def test_a_battery_loses_on_one_block_and_gains_on_the_loop():
    blocks = clear_blocks(BATTERY).blocks
    assert blocks["ratio"].tolist() == [1, 1] and blocks["surplus"].tolist() == [-200, 9 * 55]
    costly = BATTERY | {"blocks": BATTERY["blocks"].assign(price=[0, 40])}
    assert clear_blocks(costly).blocks["status"].tolist() == ["rejected"] * 2


def test_the_checker_knows_limits_and_loops():
    auction, battery = clear_blocks(TRIANGLE), clear_blocks(BATTERY)
    limits, case = auction.flow_domain, auction.case
    for ram, words in ((140, "is broken"), (160, "has a shadow price but does not bind")):
        other = replace(case, flow_domain=case.flow_domain.assign(ram=ram))
        assert words in check_auction(replace(auction, case=other))[0]
    assert (
        "no limit explains"
        in check_auction(replace(auction, flow_domain=limits.assign(price=1)))[0]
    )
    halved = replace(battery, blocks=battery.blocks.assign(ratio=[0, 1]))
    assert any("rest of its loop" in fault for fault in check_auction(halved))


@pytest.mark.parametrize(
    ("domain", "words"),
    [
        ("x 10 A 1; x 10 Z 1", "row 2, column zone: there is no zone 'Z'"),
        ("x 10 A 1; X 10 B 1", "row 2, column constraint: 'X' differs only in capitals"),
        ("x 10 A 1; x 20 B 1", "row 2, column ram: .* differs from the ram"),
        ("x 10 A 1; x 10 A 2", "row 2, column zone: 'A' is repeated"),
        ("z 5 B 1; y 10 A 1; x -20 A -1", "row 3, column ram: .* together with 'y'"),
        ("x -600 A -1", "row 1, column ram: in period 1, no net exports"),
    ],
)
def test_a_bad_domain_is_refused_with_its_row(domain, words):
    with pytest.raises(InputError, match=words):
        read_zonal_case(tables(orders=ORDERS, flow_domain=f"constraint ram zone ptdf; {domain}"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"loop": ["a", "b"]}, "no other block is in the loop 'a'"),
        ({"parent": [None, "charge"]}, "no parent and no child"),
        ({"exclusive_group": ["g", None]}, "all in one group"),
        ({"period": 1}, "buys and sells here at once"),
    ],
)
def test_a_bad_loop_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        read_zonal_case(BATTERY | {"blocks": BATTERY["blocks"].assign(**change)})


def test_a_domain_survives_edits_and_conversion_and_is_never_passed_over(tmp_path):
    convert(TRIANGLE, tmp_path / "case")
    case = read_zonal_case(tmp_path / "case")
    assert not case.notes and clear_blocks(case).prices["price"].max() == pytest.approx(130)
    case.flow_domain["ram"] = 500
    assert clear_blocks(case).prices["price"].tolist() == [10] * 3
    with pytest.raises(InputError, match="has flow_domain, which the rules for one period"):
        clear_auction(TRIANGLE)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1 x 5 1; 2 x 5 1; 3 x 5 1", "row 3, column period: no order has the period 3"),
        ("1 x 5 1; - y 900 1", "no row for the period 2"),
        ("- x 5 66.7", "row 1, column ptdf"),
    ],
)
def test_a_domain_for_other_periods_or_in_per_cent_is_refused(rows, words):
    domain = tables(domain=f"period constraint ram ptdf; {rows}")["domain"].assign(zone="market")
    with pytest.raises(InputError, match=words):
        read_zonal_case(BATTERY | {"flow_domain": domain})


def test_a_limit_is_added_zone_by_zone_for_all_periods():
    orders = TRIANGLE["orders"].merge(pd.DataFrame({"period": [1, 2]}), "cross")
    case = read_zonal_case({"orders": orders})
    for zone, ptdf in (("A", 0.6), ("B", 0.4)):
        case = case.add("flow_domain", constraint="AC", ram=150, zone=zone, ptdf=ptdf)
    assert clear_blocks(case).prices["price"].tolist() == pytest.approx([10, 50, 130] * 2)
