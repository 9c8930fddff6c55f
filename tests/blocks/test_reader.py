"""Reading blocks and conditions, and the exchanges' own files."""

import gzip

import pytest

from gridclear import InputError
from gridclear.blocks import check_auction, clear_blocks
from gridclear.cases import convert
from gridclear.reports.runner.cli import main
from gridclear.zonal import PrintedModel, clear_auction, read_zonal_case
from tests.blocks.mock_files import gme_folder, omie_folder
from tests.shared import shared

ORDERS = "period,side,zone,price,quantity,condition\n1,bid,North,90,10,\n2,bid,North,90,10,c\n"
BLOCKS = "id,side,zone,price,period,quantity,min_ratio,parent\na,offer,North,40,1,10,,\n"


def folder(path, **tables):
    for name, text in (
        {"orders": ORDERS, "blocks": BLOCKS, "conditions": "id\nc\n"} | tables
    ).items():
        if text:
            (path / f"{name}.csv").write_text(text)
    return path


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,offer,North,41,2,10,,", "row 3, column price: a block has one price"),
        ("a,offer,North,40,1,10,,", "row 3, column period: 1 is repeated"),
        ("b,offer,North,40,3,10,,", "row 3, column period: no order has the period 3"),
        ("b,offer,North,40,1,10,1.5,", "row 3, column min_ratio: '1.5' is above 1"),
        ("b,offer,North,40,1,10,-0.1,", "row 3, column min_ratio: '-0.1' is below 0"),
        ("b,offer,North,40,1,10,,z", "row 3, column parent: there is no block 'z'"),
        ("b,offer,North,40,1,10,,b", "row 3, column parent: the parents form a cycle"),
        ("b,bid,North,4,1,1,,c\nc,bid,North,4,1,1,,b", "row 4, column parent: the parents form"),
        ("b,offer,Nort,40,1,10,,", "row 3, column zone: no order or link is in the zone 'Nort'"),
    ],
)
def test_a_bad_block_exits_2_and_names_its_row(tmp_path, capsys, rows, words):
    assert main(["check", str(folder(tmp_path, blocks=BLOCKS + rows))]) == 2
    assert f"blocks.csv, {words}" in capsys.readouterr().err


def test_an_unknown_condition_is_named(tmp_path):
    with pytest.raises(InputError, match="row 3, column condition: there is no condition 'c'"):
        read_zonal_case(folder(tmp_path, conditions="id\nd\n"))


@pytest.mark.parametrize("clear", [clear_auction, PrintedModel])
def test_the_rules_for_one_period_name_this_auction(clear):
    with pytest.raises(InputError, match=r"has blocks.*block_auction"):
        clear("one_block")


def test_one_period_of_a_longer_block_is_refused(tmp_path):
    case = read_zonal_case(folder(tmp_path, blocks=BLOCKS + "a,offer,North,40,2,10,,"))
    with pytest.raises(InputError, match="'a' ties period 2 to another"):
        case.in_period(2)
    assert read_zonal_case(folder(tmp_path)).in_period(2).blocks.empty


@pytest.mark.parametrize("clear", [clear_auction, clear_blocks])
@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"blocks": "plant,turbines\nx,2\n"}, r"blocks\.csv: the column side is missing"),
        ({"conditions": None}, "row 3, column condition: there is no condition 'c'"),
        ({"ptdf": "line,North\nl,0.5\n"}, r"ptdf\.csv: .* cannot clear flow-based limits"),
        ({"storage": "name,p_max\ns,5\n"}, r"storage\.csv: .* cannot clear storage"),
        ({"blocks": BLOCKS.replace("parent", "Loop")[:-1] + "x"}, "row 2, column loop: no other"),
    ],
)
def test_data_that_would_change_the_answer_is_never_passed_over(tmp_path, clear, tables, words):
    with pytest.raises(InputError, match=words):
        clear(folder(tmp_path, **tables))


@pytest.mark.parametrize(("day", "periods"), [("20250621", 24), ("20251026", 100)])
def test_omies_files(tmp_path, day, periods):
    """Spain buys 100 MW, and sends 30 to Portugal. France sells 20, the block 40, and coal 70."""
    auction = clear_blocks(omie_folder(tmp_path / "omie", day, periods))
    assert check_auction(auction) == []
    assert len(auction.prices) == 2 * periods
    assert set(zip(auction.prices["zone"], auction.prices["price"], strict=True)) == {
        ("ES", 60),
        ("PT", 90),
    }
    assert auction.blocks["status"].tolist() == ["accepted", "rejected"]
    assert auction.case.orders.query("condition == 'COAL_3'")["min_quantity"][:2].tolist() == [
        50,
        5,
    ]
    hourly = 130 * 200 + 20 * (200 - 90) - 20 * 10 - 40 * 20 - 50 * 30 - 20 * 60
    assert auction.welfare == pytest.approx(hourly * (24 if periods == 24 else 25) - 1000)
    convert(tmp_path / "omie", tmp_path / "plain")
    assert clear_blocks(tmp_path / "plain").welfare == pytest.approx(auction.welfare)
    assert auction.borders == "price"
    alone = {"orders": auction.case.orders.query("side == 'bid'").drop(columns="id").head(1)}
    assert clear_blocks(alone).borders is None
    assert set(
        clear_blocks(tmp_path / "omie", borders="flow").awards.query("id == 'ES import FR'")[
            "accepted"
        ]
    ) == {15}


def test_faults_in_omies_files_are_named(tmp_path):
    omie_folder(tmp_path)
    (tmp_path / "france.csv").unlink()
    with pytest.raises(InputError, match=r"FR has no published price.*set borders to flow"):
        clear_blocks(tmp_path)
    steps = tmp_path / "DET_20250621.1"
    lines = steps.read_text().splitlines()
    for second, words in (
        (lines[1][1:], "row 2: the line has 59 characters"),
        (lines[1].replace("200.000", "2O0.000"), "row 2, column price"),
        ("9" + lines[1][1:].replace(" ", "9", 8), "row 2, column code"),
    ):
        steps.write_text("\n".join([lines[0], second, *lines[2:]]))
        with pytest.raises(InputError, match=f"DET_20250621.1, {words}"):
            read_zonal_case(tmp_path)


def test_gmes_two_limits_for_one_direction_are_not_added_up(tmp_path):
    rows = [f"2025-04-01T00:00:00+02:00,{row}\n" for row in ("SVIZ,NORD,-9,5", "NORD,SVIZ,-4,9")]
    header = "timestamp,from_zone,to_zone,min_flow_mwh,max_flow_mwh\n"
    (gme_folder(tmp_path) / "transfer-capacities.csv").write_text(header + "".join(rows))
    with pytest.raises(InputError, match="row 3, column to_zone: an earlier row gives this link"):
        read_zonal_case(tmp_path)


@pytest.mark.parametrize("status", ["PREJ", "ACC"])
def test_gmes_files_and_their_borders(tmp_path, status):
    """The block would sink the price, unless a neighbour holds it up. Its status is no input."""
    gme_folder(tmp_path, status)
    by_flow, by_price = (clear_blocks(tmp_path, borders=how) for how in ("flow", "price"))
    assert by_flow.blocks["status"].tolist() == ["paradoxically_rejected"]
    assert by_price.blocks["status"].tolist() == ["accepted"]
    assert by_flow.beside_published()["error"].tolist() == [0]
    assert "published flows are an input" in by_flow.case.notes[-1]
    with pytest.raises(InputError, match="no orders on 2025-04-02"):
        clear_blocks(tmp_path, day="2025-04-02")
    packed = tmp_path / "block-orders.csv.gz"
    packed.write_bytes(gzip.compress(gzip.decompress(packed.read_bytes()).replace(b",40", b",x")))
    with pytest.raises(InputError, match=r"block-orders.csv.gz, row 2, column price_eur_per_mwh"):
        read_zonal_case(tmp_path)
    packed.write_bytes(packed.read_bytes()[:-20])
    with pytest.raises(InputError, match="not a complete gzip"):
        read_zonal_case(tmp_path)


def test_the_real_iberian_day():
    auction = clear_blocks(shared("omie-2025-06-21"))
    assert (auction.beside_published()["error"].abs() < 0.005).sum() == 48
    assert (auction.status, check_auction(auction)) == ("optimal", [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("borders", "counts"), [("price", (5040, 1089, 0)), ("flow", (3798, 1113, 27))]
)
def test_the_real_italian_month(borders, counts):
    """These are the figures of the record `real_auctions`."""
    auction = clear_blocks(shared("gme-2025-04"), borders=borders)
    published = auction.blocks["id"].map(auction.case.published_blocks.set_index("id")["status"])
    alike = (auction.blocks["ratio"] > 0) == (published == "accepted")
    matched = auction.beside_published()["error"].abs() < 0.005
    assert (
        matched.sum(),
        alike.sum(),
        alike[published == "paradoxically_rejected"].sum(),
    ) == counts
    assert (auction.status, check_auction(auction)) == ("optimal", [])
