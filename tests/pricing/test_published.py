"""Prices beside published examples. `pricing_rules` holds all of their answers."""

import pytest

from gridclear.commitment import CommitmentModel, read_commitment_case
from gridclear.pricing import RULES


@pytest.mark.parametrize(
    ("case", "rule", "published"),
    [
        ("scarf_hogan_ring", "convex_hull", [6.312]),
        ("hua_baldick_2", "convex_hull", [60, 60, 65.6]),
        ("pjm_2017_1", "ip", [67.5, 50, 32.5]),
        ("pjm_2017_1", "elmp", [117, 76, 35]),  # quadratic costs
    ],
)
def test_prices(case, rule, published):
    prices = RULES[rule](CommitmentModel(read_commitment_case(case), reserve_rule="none"))
    assert prices.energy.to_numpy().ravel() == pytest.approx(published, abs=0.005)
