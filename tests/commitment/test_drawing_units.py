"""A unit that draws power clears as does a fixed load beside a unit that gives that power back."""

import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.commitment import clear, read_commitment_case
from gridclear.pricing import RULES, find_equilibrium
from gridclear.pricing.lost_opportunity import lost_opportunity
from gridclear.pricing.market import as_market

DRAWN = 40


def tables(seed, shift=0):
    """With a `shift` of 40 MW, the smelter's output is counted from its full load."""
    rng = np.random.default_rng(seed)
    units = pd.DataFrame({"name": list("abc"), "p_min": 20, "p_max": 70, "reserve_cost": 4})
    units = units.assign(energy_cost=rng.uniform(10, 60, 3), startup_cost=rng.uniform(50, 400, 3))
    smelter = {"name": "smelter", "p_min": shift - DRAWN, "p_max": shift, "must_run": True}
    smelter |= {"no_load_cost": 7 - (15 * 25 + 25 * 45) * bool(shift)}
    return {
        "units": pd.concat([units, pd.DataFrame([smelter])], ignore_index=True),
        "offers": pd.DataFrame({"unit": "smelter", "quantity": [15, 25], "price": [25, 45]}),
        "load": pd.DataFrame({"period": [1, 2, 3], "system": rng.uniform(30, 150, 3) + shift}),
        "reserve": pd.DataFrame({"period": [1, 2, 3], "requirement": 10}),
    }


@pytest.mark.parametrize("seed", [1, pytest.param(0, marks=pytest.mark.slow)])
def test_the_cost_and_the_dispatch_are_those_of_the_shifted_case(seed):
    day, shifted = clear(tables(seed), method="decomposed"), clear(tables(seed, DRAWN))
    assert day.cost == pytest.approx(shifted.cost)
    drawn = day.schedule.output["smelter"]
    assert drawn.min() < 0
    assert drawn.tolist() == pytest.approx((shifted.schedule.output["smelter"] - DRAWN).tolist())


def test_so_are_the_prices_and_the_lost_opportunities():
    market, shifted = (as_market(tables(2, shift)) for shift in (0, DRAWN))
    for rule in ("ip", "elmp", "convex_hull"):
        losses = [lost_opportunity(m, RULES[rule](m))[0].sum() for m in (market, shifted)]
        assert losses[0] == pytest.approx(losses[1], abs=1e-3), rule
    paid = find_equilibrium(market).settlement
    assert paid["total_profit"].tolist() == pytest.approx(paid["best_profit"].tolist())


def test_what_is_defined_only_for_generators_is_refused():
    case = read_commitment_case(tables(0))
    with pytest.raises(InputError, match="smelter draws power, and the reserve rules"):
        clear(case, reserve_rule="any_outage")
    with pytest.raises(InputError, match="column ramp_up: a unit that draws power"):
        case.with_tables(units=case.tables()["units"].assign(ramp_up=5))
    with pytest.raises(InputError, match="'smelter' draws power, so its limits and offers cannot"):
        case.add("availability", period=2, unit="smelter", p_max=0)
