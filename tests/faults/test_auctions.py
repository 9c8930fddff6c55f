"""An auction's inputs are read right or refused: borders, limits, lengths, days and names."""

import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from gridclear import InfeasibleError, InputError
from gridclear.blocks import check_auction, clear_blocks
from gridclear.charts.zonal import zone_diagram
from gridclear.zonal import clear_auction, read_zonal_case
from tests.blocks.small import tables

HERE = Path(__file__).parent
both_auctions = pytest.mark.parametrize("clear", [clear_auction, clear_blocks])
TWO_ZONES = (
    "side zone price quantity;offer north 20 300;bid north 300 50;"
    "offer south 90 300;bid south 300 100"
)
TOWN = "period id side zone price quantity;1 town bid A 500 100;1 hydro offer A 20 60"
BORDER = "period zone neighbour import_capacity export_capacity price flow;"


def prices(auction):
    return auction.prices["price"].tolist()


def awards(auction):
    return auction.awards.set_index("id")["accepted"].to_dict()


def changed(tmp_path, folder, file, old, new):
    shutil.copytree(HERE / folder, tmp_path / "case")
    path = tmp_path / "case" / file
    assert old.encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
    return path.parent


@pytest.mark.parametrize(
    ("rows", "imported"),
    [
        ("COUP,XFRA,-300,300", 300),
        ("XFRA,COUP,-10,250", 250),
        ("COUP,XFRA,-300,100|XFRA,COUP,-100,300", 300),
        ("COUP,XFRA,0,100|XFRA,COUP,0,250", 250),
        ("COUP,HUB,-200,200|HUB,XFRA,-300,300", 200),
        ("COUP,XFRA,40,300", -40),
    ],
)
def test_gmes_limits_beyond_a_hub_hold(tmp_path, rows, imported):
    rows = rows.replace("|", "\n2025-04-01T00:00:00+02:00,")
    file = "transfer-capacities.csv"
    auction = clear_blocks(
        changed(tmp_path, "border-limits-dropped/gme", file, "COUP,XFRA,-300,300", rows)
    )
    assert auction.welfare == 500 * 1000 - 60 * imported - 120 * (1000 - imported)
    assert auction.beside_published()["error"].tolist() == [0]


def test_a_published_flow_must_fit_through_the_hub(tmp_path):
    folder = "border-limits-dropped/gme"
    assert awards(clear_blocks(HERE / folder, borders="flow"))["NORD import COUP"] == 300
    narrow = changed(tmp_path, folder, "transfer-capacities.csv", "-300,300", "-200,300")
    with pytest.raises(InputError, match=r"-300 MW to COUP is outside .* -200 to 300 MW"):
        clear_blocks(narrow, borders="flow")


def test_omies_limit_to_morocco_holds():
    auction = clear_blocks(HERE / "border-limits-dropped/omie")
    assert set(auction.prices.query("zone == 'ES'")["price"]) == {10}
    assert set(auction.flows.query("to_zone == 'MA'")["flow"]) == {100}


def test_omie_can_force_an_export(tmp_path):
    """Spain must send France 300 MW, which takes demand past solar's 1,000 MW to gas."""
    old, new = ";3;-0,0;0;-0,0;0,0;", ";3;300,0;0;-0,0;300,0;"
    file = "capacidad_inter_pbc_20250602.1"
    auction = clear_blocks(changed(tmp_path, "border-limits-dropped/omie", file, old, new))
    assert set(auction.prices.query("zone == 'ES'")["price"]) == {80}
    assert awards(auction)["ES export FR"] == 300


def test_a_border_does_not_trade_with_itself():
    auction = clear_blocks(HERE / "border-trades-with-itself/case")
    expected = {"town": 100, "hydro": 60, "A import B": 40, "A export B": 0}
    assert awards(auction) == awards(clear_auction(auction.case)) == expected
    both_ways = auction.awards.assign(accepted=[100, 60, 50, 10])
    assert "The border 1, A, B trades both ways." in check_auction(
        replace(auction, awards=both_ways)
    )


def test_neighbours_of_one_price_trade_neither_with_each_other_nor_before_the_book():
    borders = BORDER + "1 A B 100 500 50 -;1 A C 300 500 50 -"
    auction = clear_blocks(tables(orders=TOWN + ";1 gas offer A 50 20", borders=borders))
    traded = {name: size for name, size in awards(auction).items() if size}
    assert traded == {"town": 100, "hydro": 60, "gas": 20, "A import B": 5, "A import C": 15}


def test_a_border_can_force_an_import_at_a_loss():
    auction = clear_blocks(tables(orders=TOWN, borders=BORDER + "1 A B 90 -70 50 -"))
    assert awards(auction) == {"town": 100, "hydro": 30, "A import B": 70}
    assert (prices(auction), auction.welfare) == ([20], 100 * 500 - 30 * 20 - 70 * 50)


@both_auctions
@pytest.mark.parametrize(
    ("folder", "flow"), [("negative-transfer-limit", -20), ("rows-by-direction", 60)]
)
def test_a_limit_may_be_negative_or_given_by_direction(clear, folder, flow):
    auction = clear(HERE / folder / "case")
    assert (auction.flows["flow"].tolist(), prices(auction)) == ([flow], [20, 90])


def test_the_map_shows_a_forced_flow_at_its_limit():
    assert "20 / 20" in zone_diagram(clear_auction(HERE / "negative-transfer-limit/case")).to_json()


@pytest.mark.parametrize(
    ("rows", "limits"),
    [
        ("- north south -20 -;- south north 80 -", [[-20, 80]]),
        ("- north south 60 -;1 south north 80 -", [[80, 60]]),
        ("- north south 10 -;- north south 20 -;- south north 5 -", [[30, 5]]),
        ("- north south - -;- south north 0 -", [[float("inf"), 0]]),
        ("- north south 10 -;- north south 20 -", [[10, 10], [20, 20]]),
    ],
)
def test_rows_for_one_pair_of_zones(rows, limits):
    links = f"period from_zone to_zone capacity reverse_capacity;{rows}"
    case = read_zonal_case(tables(orders=TWO_ZONES, links=links))
    assert case.links[["capacity", "reverse_capacity"]].to_numpy().tolist() == limits


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("north south -20 -", "row 1, column capacity: no flow meets both"),
        ("north south 60 80;south north 80 60", "row 2, column from_zone: .* from the other end"),
        ("north sud 60 -", "no link reaches the zone 'south'. Did you mean 'sud'"),
    ],
)
def test_links_that_could_mean_two_things_are_refused(rows, words):
    links = f"from_zone to_zone capacity reverse_capacity;{rows}"
    with pytest.raises(InputError, match=words):
        read_zonal_case(tables(orders=TWO_ZONES, links=links))


@both_auctions
def test_a_forced_flow_that_nobody_can_take_is_infeasible(clear):
    links = "from_zone to_zone capacity reverse_capacity;north south -60 80"
    with pytest.raises(InfeasibleError, match="In period 1, a limit below 0"):
        clear(tables(orders=TWO_ZONES, links=links))


@pytest.mark.parametrize("side_payments", [False, True])
def test_a_forced_flow_that_only_a_block_can_take(side_payments):
    book = tables(
        orders="side zone price quantity;offer south 30 300",
        blocks="id side zone price period quantity;mill bid north 40 1 50",
        links="from_zone to_zone capacity reverse_capacity;north south -20 80",
    )
    assert clear_blocks(book, side_payments=side_payments).welfare == 500


def test_a_zone_that_is_renamed_in_the_orders_alone_is_refused():
    case = read_zonal_case(HERE / "rows-by-direction/case")
    with pytest.raises(InputError, match=r"no link reaches the zone 'B'\. Did you mean 'south'"):
        case.with_tables(orders=case.orders.replace("south", "B"))


@pytest.mark.parametrize("other", ["plant A", "Plant_A", "PlantA", "Plannt A"])
def test_a_group_that_is_spelt_two_ways_is_refused(other):
    blocks = pd.DataFrame({"id": ["a", "b"], "exclusive_group": ["Plant A", other]})
    blocks = blocks.assign(side="offer", price=30, period=1, quantity=10)
    with pytest.raises(InputError, match=r"row 2, column exclusive_group: .*'Plant A'"):
        read_zonal_case(tables(orders=TOWN) | {"blocks": blocks})


def test_a_book_of_one_zone_needs_no_zone_column():
    book = tables(orders="side price quantity;offer 20 100;bid 60 50")
    assert prices(clear_auction(book)) == [20]
    with pytest.raises(InputError, match="If 'region' holds the bidding zone"):
        clear_auction({"orders": book["orders"].assign(Region=["a", "b"])})
    with pytest.raises(InputError, match="orders: the column zone is missing"):
        clear_auction(book | tables(links="from_zone to_zone capacity;a b 5"))


def test_conditions_that_no_column_names_are_refused():
    with pytest.raises(InputError, match="the column condition is missing"):
        read_zonal_case(tables(orders=TOWN, conditions="id fixed_cost;hydro 900"))


def test_the_trades_everyday_words():
    orders = tables(orders=TWO_ZONES.replace("offer", "Sell").replace("bid", "BUY"))["orders"]
    orders = orders.rename(columns={"zone": "Bidding Zone", "quantity": "Volume (MW)"})
    auction = clear_auction({"orders": orders} | tables(links="From To capacity;north south 60"))
    assert prices(auction) == [20, 90]


@both_auctions
def test_an_hourly_order_in_a_quarter_hour_book(clear):
    auction = clear(HERE / "orders-own-length/case")
    assert prices(auction) == [20] * 4
    assert auction.awards["accepted"].tolist() == [80] + [0, 80] * 4


def test_periods_that_are_numbered_afresh_each_day():
    auction = clear_auction(HERE / "data-in-file-not-used/days")
    assert prices(auction) == [20, 90]
    assert auction.prices["period"].astype(str).tolist() == ["2025-03-01", "2025-03-02"]


def test_dates_hold_in_every_table():
    days = pd.DataFrame({"Delivery day": ["13/03/2025", "14/03/2025"], "period": 2})
    orders = days.merge(tables(orders=TWO_ZONES)["orders"], "cross")
    links = days.assign(from_zone="north", to_zone="south", capacity=[60, 200])
    assert prices(clear_auction({"orders": orders, "links": links})) == [20, 90, 20, 20]
    with pytest.raises(InputError, match="links, row 1, column date: a date such as"):
        read_zonal_case({"orders": orders, "links": links.drop(columns="Delivery day")})
    with pytest.raises(InputError, match="this day has no period 96 of 60 minutes"):
        read_zonal_case({"orders": orders.assign(period=96)})


def test_hourly_links_fill_their_quarter_hours():
    auction = clear_auction(HERE / "zonal-hourly-rows/case")
    assert (prices(auction), auction.flows["flow"].tolist()) == ([20] * 16, [100] * 8)


@pytest.mark.parametrize("rows", ["00:00,40\nk,offer,a,20,2025-10-01 01:00,40", ",40"])
def test_a_blocks_longer_rows_fill_their_periods(tmp_path, rows):
    old = "00:00,40\nk,offer,a,20,2025-10-01 01:00,40"
    case = changed(tmp_path, "block-rows-longer-than-period/case", "blocks.csv", old, rows)
    auction = clear_blocks(case)
    assert (auction.blocks["energy"].item(), auction.welfare) == (80, 7200)
    first_quarter = auction.case.with_tables(blocks=auction.case.blocks.head(1))
    assert clear_blocks(first_quarter.tables()).blocks["energy"].item() == 10


def at(table, *times):
    return pd.DataFrame({"period": [f"2025-11-04 {time}" for time in times]}).merge(table, "cross")


def test_hourly_borders_and_published_prices_fill_their_quarter_hours():
    book = tables(
        orders=TOWN,
        borders=BORDER + "1 A B 99 99 50 -",
        published_prices="period zone price;1 A 50",
    )
    book = {name: at(table.drop(columns="period"), "17:00") for name, table in book.items()}
    book["orders"] = at(book["orders"].drop(columns="period"), "17:00", "17:15", "17:30", "17:45")
    assert clear_blocks(book).beside_published()["error"].tolist() == [0] * 4


@both_auctions
def test_quarter_hour_links_divide_an_hourly_book(clear):
    """Hourly orders trade one quantity, so the narrowest quarter limits the whole hour."""
    links = tables(links="from_zone to_zone;north south")["links"]
    links = at(links, "17:00", "17:15", "17:30", "17:45").assign(capacity=[90, 30, 90, 90])
    auction = clear({"orders": at(tables(orders=TWO_ZONES)["orders"], "17:00"), "links": links})
    assert auction.flows["flow"].tolist() == [30] * 4
    assert auction.prices.groupby("zone")["price"].mean().tolist() == pytest.approx([20, 90])


def test_hourly_links_beside_a_book_with_a_gap():
    links = tables(links="from_zone to_zone;north south")["links"]
    links = at(links, "17:00", "18:00", "19:00", "20:00").assign(capacity=[10, 20, 30, 40])
    orders = at(tables(orders=TWO_ZONES)["orders"], "17:00", "20:00", "20:15")
    assert read_zonal_case({"orders": orders, "links": links}).links["capacity"].tolist() == [
        10,
        40,
        40,
    ]


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ({"Duration": 1}, "column Duration: if it says how long"),
        ({"product": "PT60M"}, "column product: if it says how long"),
        ({"granularity": "long"}, "row 1, column granularity: 'long' is not a length"),
    ],
)
def test_a_length_is_never_passed_over(column, words):
    with pytest.raises(InputError, match=words):
        read_zonal_case({"orders": tables(orders=TOWN)["orders"].assign(**column)})
