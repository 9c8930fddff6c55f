"""The rule follows the case, and is plain market splitting unless the case names another."""

import pytest

from gridclear.blocks import clear_blocks
from gridclear.cases import convert
from gridclear.zonal import clear_auction, read_zonal_case
from tests.blocks.mock_files import gme_folder

HEADER = "side,zone,price,quantity\n"
BOOK = HEADER + "offer,A,20,100\noffer,A,90,100\nbid,A,60,150\n"
CURVE = """OMIE - Mercado de electricidad;;;02/06/2025;Mercado diario;;;;

Hora;Fecha;Pais;Unidad;Tipo Oferta;Energía Compra/Venta;Precio Compra/Venta;Ofertada (O)/Casada (C);
1;02/06/2025;MI;;C;150,0;60,00;O;
1;02/06/2025;MI;;V;100,0;20,00;O;
1;02/06/2025;MI;;V;100,0;90,00;O;
1;02/06/2025;MI;;C;100,0;60,00;C;
1;02/06/2025;MI;;V;100,0;20,00;C;
"""


def outcome(case, **settings):
    auction = clear_auction(case, **settings)
    return auction.rule, auction.prices["price"].item(), auction.periods["volume"].item()


@pytest.mark.parametrize(
    ("orders", "price", "volume"), [(BOOK, 60, 100), (HEADER + "offer,A,50,2\nbid,A,80,1\n", 50, 1)]
)
def test_a_plain_book_is_priced_by_its_marginal_order(tmp_path, orders, price, volume):
    (tmp_path / "orders.csv").write_text(orders)
    assert outcome(tmp_path) == ("zonal", price, volume)


def test_omies_curves_give_omies_price(tmp_path):
    (tmp_path / "curve.txt").write_text(CURVE, encoding="latin-1")
    assert outcome(tmp_path / "curve.txt") == ("zonal", 60, 100)


def test_case_yml_names_the_rule_and_a_keyword_overrides_it(tmp_path):
    (tmp_path / "orders.csv").write_text(BOOK)
    (tmp_path / "case.yml").write_text("auction_rule: paper\n")
    assert outcome(tmp_path) == ("paper", 20, 100)
    assert outcome(tmp_path, rule="zonal") == ("zonal", 60, 100)


def test_the_rule_stays_with_a_case_that_is_changed_or_converted(tmp_path):
    case = read_zonal_case("italian_test_problem_1")
    convert(case.with_tables(links=None), tmp_path / "copy")
    assert read_zonal_case(tmp_path / "copy").auction_rule == "paper"
    assert "names the rule paper" in clear_blocks(case).case.notes[-1]


@pytest.mark.parametrize(("day", "rule"), [("2024-12-31", "gme"), ("2025-01-01", "zonal")])
def test_gmes_files_take_the_rule_of_their_date(tmp_path, day, rule):
    case = read_zonal_case(gme_folder(tmp_path, time=f"{day}T00:00:00+01:00"))
    assert clear_auction(case.with_tables(blocks=None, borders=None)).rule == rule
