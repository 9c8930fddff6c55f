"""No two auctions are taken for one, each period has its length, and OMIE's newer files."""

import pandas as pd
import pytest

from gridclear import InputError
from gridclear.cases import check_case
from gridclear.zonal import clear_auction, read_zonal_case


def book(periods, name="period"):
    """Each period has a welfare of 1,000 an hour."""
    pair = pd.DataFrame({"side": ["offer", "bid"], "zone": "n", "price": [20, 30], "quantity": 100})
    return {"orders": pd.DataFrame({name: periods}).merge(pair, "cross")}


def hours(case):
    return (clear_auction(case, rule="zonal").periods["welfare"] / 1000).tolist()


def test_an_hour_column_is_refused():
    with pytest.raises(InputError, match="call it period"):
        read_zonal_case(book([1, 2], "hour"))


@pytest.mark.parametrize(("day", "hour"), [("2021-10-31", 2), ("2021-11-07", 1)])
def test_a_repeated_clock_hour_is_never_merged_unnoticed(day, hour):
    times = [f"{day} 0{h}:00" for h in range(5)]
    with pytest.raises(InputError, match=r"column period: clocks in .* twice"):
        read_zonal_case(book([*times, times[hour]]))
    assert hours(book(times)) == [1] * 5


@pytest.mark.parametrize(
    ("times", "lengths"),
    [
        ("1 22:00, 1 23:00, 2 00:00, 2 00:15", [1, 1, 0.25, 0.25]),
        ("1 23:00, 2 00:00, 2 00:15", [1, 0.25, 0.25]),
        ("1 09:30, 1 09:45, 1 10:00, 1 11:00, 1 12:00", [0.25, 0.25, 1, 1, 1]),
    ],
)
def test_each_period_has_its_own_length(times, lengths):
    assert hours(book([f"2025-06-0{time}" for time in times.split(", ")])) == lengths


def test_a_gap_is_no_longer_period_and_minutes_can_be_stated():
    assert hours(book(["2025-06-01 00:00", "2025-06-01 00:15", "2025-06-01 01:00"])) == [0.25] * 3
    stated = pd.DataFrame({"period": [None, 2], "minutes": [15, 30]})
    assert hours(book([1, 2]) | {"periods": stated}) == [0.25, 0.5]


def test_a_length_that_nothing_shows_is_asked_for():
    with pytest.raises(InputError, match=r"begins at 17:15, .* Add periods\.csv"):
        read_zonal_case(book(["2025-06-01 17:15"]))
    block = pd.DataFrame([{"id": "k", "side": "bid", "price": 9, "period": 1, "quantity": 1}])
    with pytest.raises(InputError, match="96 numbered periods could be hours or quarter hours"):
        read_zonal_case(book(range(1, 97)) | {"blocks": block})


def test_a_bare_date_lasts_its_day():
    assert hours(book(["2025-06-01", "2025-06-02"])) == [24, 24]


def curves(path, *rows):
    header = "Periodo;Fecha;Pais;Tipo Oferta;Potencia Compra/Venta;Precio Compra/Venta;"
    header += "Ofertada (O)/Casada (C);Tipologia de Oferta"
    (path / "curva.1").write_text(
        "\n".join([header, *(f"H9Q1;02/11/2025;MI;{row}" for row in rows)])
    )
    return path / "curva.1"


def test_one_quarter_hour_of_omie_keeps_its_exports(tmp_path):
    offered = "V;100,0;10,00;O;S", "V;100,0;30,00;O;S", "C;80,0;50,00;O;S"
    matched = "V;100,0;10,00;C;S", "V;20,0;30,00;C;S", "C;80,0;50,00;C;S", "C;40,0;900,00;C;Exp FR"
    auction = clear_auction(curves(tmp_path, *offered, *matched), rule="zonal")
    assert auction.case.hours == 0.25
    assert auction.beside_published()[["published", "price"]].to_numpy().tolist() == [[30, 30]]


def test_where_omies_market_split_the_link_carries_what_was_matched(tmp_path):
    """Portugal bought 80 MW and sold 50, so 30 came from Spain, whose second offer then ran."""
    offered = "ES;V;40,0;10,00", "ES;V;90,0;30,00", "ES;C;20,0;99,00", "PT;V;90,0;60,00"
    matched = "ES;V;40,0;10,00", "ES;V;10,0;30,00", "ES;C;20,0;99,00", "PT;V;50,0;60,00"
    rows = [f"{row};O;S" for row in offered] + [f"{row};C;S" for row in matched]
    path = curves(tmp_path, *rows, "PT;C;80,0;99,00;O;S", "PT;C;80,0;99,00;C;S")
    path.write_text(path.read_text().replace("MI;", ""))
    assert clear_auction(path).prices["price"].tolist() == [30, 60]


@pytest.mark.parametrize(("bid", "price"), [("80,0", 50), ("60,0", 10)])
def test_a_partly_matched_bid_shows_omies_price(tmp_path, bid, price):
    rows = "V;60,0;10,00;O;S", f"C;{bid};50,00;O;S", "V;60,0;10,00;C;S", "C;60,0;50,00;C;S"
    assert read_zonal_case(curves(tmp_path, *rows)).published_prices["price"].tolist() == [price]


def test_the_portuguese_copy_of_omies_prices(tmp_path):
    rows = "".join(f"2025;05;02;{n};{n + 100};{n};\n" for n in range(1, 25))
    (tmp_path / "prices.1").write_text(f"MARGINALPDBCPT;\n{rows}*\n")
    assert check_case(tmp_path / "prices.1").tables["prices"]["price"].tolist() == [*range(1, 25)]
