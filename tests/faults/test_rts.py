"""RTS-GMLC's layout and ISO New England's offers mean what they say. Values are worked by hand."""

from pathlib import Path

import pandas as pd
import pytest

from gridclear import InputError
from gridclear.commitment import check_schedule, clear, read_commitment_case

HERE = Path(__file__).parent
OFFERS = HERE / "isone-offer-terms-changed"


@pytest.mark.parametrize(
    ("folder", "cost", "price"),
    [
        ("rts-gmlc-parts-left-out/rts", 1_000, 10),
        ("rts-optional-cells/case", 36_000, 20),
        ("rts-side-tables/case", 48_000, 20),
        ("rts-units-dropped/case", 48_000, 20),
    ],
)
def test_a_folder_is_read_whole(folder, cost, price):
    result = clear(HERE / folder)
    assert result.cost == pytest.approx(cost)
    assert result.prices.energy.to_numpy() == pytest.approx(price)
    assert not result.case.notes


def offers(tmp_path, asset, day, column, value):
    """The case, with one term of an asset changed in all hours of 24 or 25 June."""
    table = pd.read_csv(OFFERS / "offers.csv", dtype=str)
    table.loc[(table["Masked Asset ID"] == asset) & (table["Day"] == f"06/{day}/2025"), column] = (
        value
    )
    table.to_csv(tmp_path / "offers.csv", index=False)
    return read_commitment_case(tmp_path / "offers.csv", load=OFFERS / "load.csv")


@pytest.mark.parametrize(
    ("change", "cost"),
    [
        (("101", 24, "Must Take Energy", "0"), 76_000),
        (("101", 25, "Maximum Daily Energy Available", "0"), 56_000 + 1_200 * 10),
        (("101", 25, "Max Daily Award Limit", "200"), 56_000 + 200 * 10 + 1_000 * 50),
        (("102", 25, "Must Take Energy", "20"), 56_000 + 720 * 10 + 480 * 50),
    ],
)
def test_each_day_keeps_its_own_terms(tmp_path, change, cost):
    assert clear(offers(tmp_path, *change)).cost == pytest.approx(cost)


def test_the_checker_knows_each_days_limit(tmp_path):
    loose = clear(offers(tmp_path, "101", 24, "Maximum Daily Energy Available", "1000"))
    strict = read_commitment_case(OFFERS / "offers.csv", load=OFFERS / "load.csv")
    assert "daily energy: 101" in check_schedule(strict, loose.schedule, reserve_rule="none")[0]


def test_more_must_take_energy_than_capacity_is_refused(tmp_path):
    with pytest.raises(InputError, match="must_take_energy: 150 is above the economic maximum"):
        offers(tmp_path, "101", 24, "Must Take Energy", "150")
