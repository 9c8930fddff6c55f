"""Reading an order book."""

import math

import pytest

from gridclear.errors import InputError
from gridclear.zonal import clear_auction, read_zonal_case

ORDERS = "period,id,side,zone,price,quantity,min_quantity\n1,a,bid,N,90,10,\n2,a,offer,S,10,10,\n"
LINKS = "period,from_zone,to_zone,capacity\n"


def read(folder, **tables):
    for name, text in ({"orders": ORDERS} | tables).items():
        (folder / f"{name}.csv").write_text(text)
    return read_zonal_case(folder)


@pytest.mark.parametrize(
    ("row", "column"),
    [
        ("1,a,offer,N,10,5,", "id"),
        ("1,b,swap,N,10,5,", "side"),
        ("1,b,bid,N,10,-5,", "quantity"),
        ("1,b,bid,N,10,5,6", "min_quantity"),
        ("1,b,bid,N,,5,", "price"),
        (",b,bid,N,10,5,", "period"),
    ],
)
def test_a_bad_order_is_named_by_file_row_and_column(tmp_path, row, column):
    with pytest.raises(InputError, match=rf"orders\.csv, row 4, column {column}:"):
        read(tmp_path, orders=ORDERS + row)


def test_ids_are_unique_when_there_are_no_periods(tmp_path):
    with pytest.raises(InputError, match="row 3, column id"):
        read(tmp_path, orders="id,side,zone,price,quantity\na,bid,N,9,1\na,offer,N,5,1\n")


@pytest.mark.parametrize(
    ("links", "message"),
    [
        (LINKS + ",N,N,5", "row 2, column to_zone"),
        (LINKS + ",N,S,-5", "row 2, column capacity"),
        (LINKS + ",N,S,5\n2,S,N,9", "row 3, column period"),
        (LINKS + "2025-01-01 00:00,N,S,5", "row 2, column period"),
        ("from_zone,to_zone\nN,S", "capacity is missing"),
    ],
)
def test_a_bad_link_is_refused(tmp_path, links, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, links=links)


def test_blanks_in_links(tmp_path):
    links = read(tmp_path, links=LINKS + ",N,S,5\n2,S,T,").links
    columns = ["period", "to_zone", "capacity", "reverse_capacity"]
    expected = [[1, "S", 5, 5], [2, "S", 5, 5], [2, "T", math.inf, math.inf]]
    assert sorted(links[columns].to_numpy().tolist()) == expected


@pytest.mark.parametrize(
    ("links", "note"),
    [
        (LINKS, "energy moves freely"),
        (LINKS + ",N,T,5", "No link reaches the zone 'S'"),
        (LINKS + ",N,S,5\n,S,N,5", "parallel links"),
        (LINKS + "1,N,S,5", "Period 2 has no links"),
        (LINKS + "1,N,S,5\n2,N,S,5\n3,N,S,5", "1 rows of links are not used"),
    ],
)
def test_what_is_assumed_is_said(tmp_path, links, note):
    case = read(tmp_path, links=links)
    assert any(note in line for line in case.notes)
    assert clear_auction(case).periods["period"].tolist() == [1, 2]
