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
        ("1,b,bid,n,10,5,", "zone"),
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
        (LINKS + ",N,S,5\n2,N,S,9", "row 3, column period"),
        (LINKS + ",N,S,5\n2,S,N,9", "row 2, column period: .* but not in the period 1"),
        (LINKS + "1,N,S,5", "no row for the period 2"),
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
    ],
)
def test_what_is_assumed_is_said(tmp_path, links, note):
    case = read(tmp_path, links=links)
    assert any(note in line for line in case.notes)
    assert clear_auction(case).periods["period"].tolist() == [1, 2]


def chain(folder, trading, *links):
    orders = "side,zone,price,quantity\n" + "".join(f"bid,{zone},9,0\n" for zone in trading)
    rows = "".join(f",{link.replace('>', ',')},5\n" for link in links)
    return read(folder, orders=orders, links=LINKS + rows)


@pytest.mark.parametrize(
    ("links", "place", "meant"),
    [
        (["NORD>CSUD", "CSUD>SICY"], "row 3, column to_zone", "SICI"),
        (["NORD>CSDU", "CSDU>SICI"], "row 3, column from_zone", "CSUD"),
        (["NORD>CSUD", "CSDU>SICI"], "row 3, column from_zone", "CSUD"),
        (["NORD>CSUD", "CSUUD>SICI"], "row 3, column from_zone", "CSUD"),
        (["NORD>CSUD", "Csud>SICI", "Csud>NORD"], "row 4, column from_zone", "CSUD"),
    ],
)
def test_a_misspelt_zone_in_links_is_refused(tmp_path, links, place, meant):
    with pytest.raises(InputError, match=rf"links\.csv, {place}: .*Did you mean '{meant}'"):
        chain(tmp_path, ["NORD", "CSUD", "SICI"], *links)


@pytest.mark.parametrize(
    ("trading", "links", "empty"),
    [
        (["NORD", "CSUD", "CALA"], ["CSUD>NORD", "NORD>SUD", "SUD>CALA"], "SUD"),
        (["NORD", "CSUD"], ["NORD>CSUD", "CSUD>SUD"], "SUD"),
        (["NO1", "NO2", "NO4"], ["NO1>NO2", "NO2>NO3"], "NO3"),
        (["Region A", "Region B"], ["Region A>Region B", "Region B>Region C"], "Region C"),
    ],
)
def test_a_zone_of_its_own_needs_no_orders(tmp_path, trading, links, empty):
    assert empty in chain(tmp_path, trading, *links).zones


def test_an_order_for_nothing_confirms_a_doubtful_name(tmp_path):
    case = chain(tmp_path, ["NORD", "CSUD", "SICI", "CSDU"], "NORD>CSUD", "CSDU>SICI")
    assert case.zones == ("CSDU", "CSUD", "NORD", "SICI")


def test_an_unknown_period_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no period 3\. They run from 1 to 2"):
        read(tmp_path).in_period(3)
