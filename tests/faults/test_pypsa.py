"""A PyPSA network is solved under PyPSA's rules. The values are those of PyPSA 1.4.0."""

from pathlib import Path

import pytest

from gridclear.commitment import clear

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("folder", "cost", "prices"),
    [
        ("pypsa-outage-rules/case", 32_000, None),
        ("pypsa-rules-differ/zero_availability", 7_500, None),
        ("pypsa-rules-differ/ramp_at_start", 3_000, None),
        ("pypsa-rules-differ/storage_both_ways", -2_000, [-20]),
        ("pypsa-weights-scale-prices/unequal", 36_000, [10, 10, 50]),
        ("pypsa-weights-scale-prices/one_snapshot", 8_760 * 3_500, [50]),
        ("pypsa-weights-scale-prices/quarter_hours", 3_000, None),
    ],
)
def test_the_cost_and_prices_are_pypsas(folder, cost, prices):
    day = clear(HERE / folder)
    assert day.cost == pytest.approx(cost)
    assert prices is None or day.prices.slack.tolist() == pytest.approx(prices)


def test_an_unbuilt_line_is_left_out_and_listed():
    day = clear(HERE / "pypsa-unbuilt-line/case")
    assert day.cost == pytest.approx(1_800)
    assert "Branches of infinite impedance are open, and left out: ac." in day.case.notes
