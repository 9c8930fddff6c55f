"""The live panel's chart, against a hand calculation."""

import pytest

from gridclear.charts.bidding import bid_outcome
from gridclear.commitment import CommitmentModel
from gridclear.pricing import Market
from tests.pricing.tiny import make


@pytest.mark.parametrize(
    ("bid", "title", "how"),
    [
        (44, "At a bid of 44, steam earns ¤3,200", "nothing more"),
        (58, "At a bid of 58, steam earns ¤4,940", "repaid"),
        (59, "At a bid of 59, steam earns ¤0", "left off"),
    ],
)
def test_the_title_states_what_the_bid_earns(bid, title, how):
    """`steam` sells 130 MWh that cost 20 each for 5,800, until its bid passes 7,600 / 130."""
    units = {"name": ["base", "steam", "peaker"], "p_min": [0, 40, 0], "p_max": [100, 50, 100]}
    case = make(units | {"energy_cost": [10, bid, 100], "min_up": [0, 3, 0]}, [155, 110, 110])
    chart = bid_outcome(Market(CommitmentModel(case)), "steam", markup=bid - 20)
    assert chart.title.text == title
    assert how in chart.title.subtitle
