"""Price makers in the Walrasian auction, and how far its answers swing."""

import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.pool import read_pool_case, walrasian_auction


def pool(**columns):
    """Three units whose next MWh costs 20 + q, for a load of 90."""
    units = {"name": ["a", "b", "c"], "p_max": 100, "energy_cost": 20, "quadratic_cost": 0.5}
    load = pd.DataFrame({"period": [1], "system": 90})
    return read_pool_case({"units": pd.DataFrame(units | columns), "load": load}, load_value=200)


@pytest.mark.parametrize(
    ("makers", "outputs", "price"),
    [
        # Each maker stops where price - slope * its quota = 20 + its unit's output.
        ({"a": 0.5}, [22.5, 33.75, 33.75], 53.75),
        ({"firm": 1}, [18, 18, 54], 74),
        ({"a": 1, "b": 1, "c": 1}, [30, 30, 30], 80),
    ],
)
def test_they_reach_the_cournot_outcome(makers, outputs, price):
    auction = walrasian_auction(pool(owner=["firm", "firm", None]), price_makers=makers)
    assert auction.ending == "converged" and auction.bound == np.inf
    assert auction.schedule.output.loc[1].tolist() == pytest.approx(outputs, abs=0.05)
    assert auction.prices["price"].item() == pytest.approx(price, abs=0.05)


def test_a_maker_that_can_switch_off_withholds_too():
    auction = walrasian_auction(pool(p_min=5), price_makers={"a": 0.5})
    assert auction.schedule.output.at[1, "a"] == pytest.approx(22.5, abs=0.05)
    assert auction.schedule.output.loc[1].sum() == pytest.approx(90)


@pytest.mark.parametrize(
    ("makers", "message"),
    [({"frim": 1}, "Did you mean 'firm'"), ({"a": 0}, "above 0"), ({"a": 1, "firm": 1}, "twice")],
)
def test_bad_makers_are_named(makers, message):
    with pytest.raises(InputError, match=message):
        walrasian_auction(pool(owner=["firm", "firm", None]), price_makers=makers)


def test_only_the_unit_at_the_margin_swings():
    case = pool(p_max=[60, 50, 50], p_min=[0, 50, 0], energy_cost=[10, 30, 90], quadratic_cost=0)
    auction = walrasian_auction(case)
    assert auction.ending == "oscillating"
    assert auction.swings.to_dict() == {"a": 0, "b": 50, "c": 0}
    assert auction.price_swings.loc[1].tolist() == pytest.approx([0, 20], abs=0.01)
