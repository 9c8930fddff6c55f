"""`gridclear check` on signed sales that are more than can be supplied."""

import pytest

from gridclear.cases import check_case, convert
from gridclear.participants import pool_response, read_buyer_case
from tests.cases.folders import folder, problems

HEADER = "name,side,quantity,price,signed,follows_volume\n"
# With the folder's two units, which have 150 MW.
PRODUCER = {"load": None, "prices": "period,price\n1,30\n2,40\n"}
HYDRO = {
    "load": None,
    "reservoirs": "name,storage_max,initial_storage,flow_max,energy_full\nlake,9,9,100,100\n",
    "outcomes": "period,price,volume,lake\n1,30,1,0\n2,30,1,0\n2,50,2,0\n",
}


@pytest.mark.parametrize(
    "contracts",
    [
        "mill,sale,150,35,yes,no\n",
        "mill,sale,900,35,no,no\n",
        "mill,sale,170,35,yes,no\nbackup,purchase,20,50,no,no\n",
    ],
)
def test_sales_that_can_be_served_or_refused_pass(tmp_path, contracts):
    case = folder(tmp_path, **PRODUCER, contracts=HEADER + contracts)
    assert check_case(case).kinds == ("producer's case",)


@pytest.mark.parametrize(
    ("tables", "figures"),
    [
        ({"availability": "period,unit,p_max\n2,base,80\n"}, "140 MW, and at most 130 MW"),
        (
            {"scenarios": "scenario,period,price,volume\na,1,9,1\na,2,9,1\nb,1,9,1\nb,2,9,1.2\n"},
            "160 MW, and at most 150 MW",
        ),
    ],
)
def test_signed_sales_above_capacity_are_named(tmp_path, tables, figures):
    contracts = HEADER + "mill,sale,40,35,yes,no\ntown,sale,100,35,yes,yes\n"
    message = problems(folder(tmp_path, **PRODUCER, **tables, contracts=contracts))
    assert "contracts.csv, row 3, column quantity: the signed sales ('mill', 'town')" in message
    assert f"in period 2 they take up to {figures}" in message


def test_a_buyer_may_sell_more_than_it_makes(tmp_path):
    tables = PRODUCER | {"contracts": HEADER + "mill,sale,200,35,yes,no\n"}
    assert "put kind: buyer in case.yml" in problems(folder(tmp_path / "plain", **tables))
    convert(folder(tmp_path / "buyer", **tables, about="kind: buyer"), tmp_path / "copy")
    assert check_case(tmp_path / "copy").kinds == ("buyer's case",)
    served = pool_response(read_buyer_case(tmp_path / "copy"), role="esco")
    assert served.schedule["pool"].tolist() == [100, 100]


def test_a_hydro_contract_is_held_to_turbines_and_units(tmp_path):
    """100 m³/s at 100 MWh per hm³ is 36 MW, beside the units' 150."""
    fits = folder(tmp_path / "fits", **HYDRO, contracts=HEADER + "mill,sale,93,35,yes,yes\n")
    assert check_case(fits).kinds == ("hydro case",)
    over = folder(tmp_path / "over", **HYDRO, contracts=HEADER + "mill,sale,94,35,no,yes\n")
    assert "in period 2 they take up to 188 MW, and at most 186 MW" in problems(over)
