"""The Greek day, against values from an independent solve of the paper's model."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.commitment import CommitmentModel, check_schedule, read_commitment_case
from gridclear.pricing import Market, beyond_the_paper, find_equilibrium, solve_dual
from gridclear.solve import Options
from tests.pricing.tiny import make, seeded

ENERGY = [35] * 7 + [52, 52, 55, 70, 70, 70, 70, 55, 52, 52, 49, 52, 55, 52, 52, 49, 35]
RESERVE = [0] * 9 + [3, 18, 18, 18, 18, 3, 0, 0, 0, 0, 3, 0, 0, 0, 0]


@cache
def greek(solver="highs"):
    return Market(CommitmentModel(read_commitment_case("greek_day")), Options(solver))


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_cost_prices_and_commitment(solver):
    market = greek(solver)
    assert market.cost == pytest.approx(5_111_548, abs=1e-3)
    assert market.clearing.status == "optimal"
    assert pytest.approx(np.array([ENERGY, RESERVE])) == market.system_prices().to_numpy().T
    on = market.schedule.on
    assert (on["U2"].idxmax(), on["U5"].idxmax(), on["U7"].sum(), on["U9"].sum()) == (9, 10, 0, 0)
    assert check_schedule(market.case, market.schedule, reserve_rule="fixed") == []


def test_tie_breaks_leave_one_dispatch():
    for table in ("output", "reserve"):
        pd.testing.assert_frame_equal(
            *(getattr(greek(s).schedule, table) for s in ("highs", "scip"))
        )
    # In hour 1 the 450 MW of reserve is free. U1 has room, so it holds its 250 and U3 its 180.
    assert greek().schedule.reserve.loc[1, ["U1", "U3"]].tolist() == [
        min(250, 3800 - greek().schedule.output.at[1, "U1"]),
        180,
    ]


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_free_reserve_goes_to_the_cheapest_energy(order):
    units = {"name": list("abc"), "p_max": 100, "energy_cost": [10, 20, 30], "reserve_max": 30}
    market = Market(CommitmentModel(make(pd.DataFrame(units).iloc[order], [50], reserve=40)))
    assert market.schedule.reserve.loc[1].to_dict() == {"a": 30, "b": 10, "c": 0}


def test_the_dual_has_the_same_value_only_with_the_minimum_load_cost():
    market = greek()
    dual = solve_dual(market)
    assert dual.value == pytest.approx(5_111_548)
    assert pytest.approx(np.array([ENERGY, RESERVE])) == dual.prices.to_numpy().T
    missing = market.schedule.on.sum() @ market.case.units["no_load_cost"]
    assert solve_dual(market, as_printed=True).value == pytest.approx(5_111_548 - missing)


@pytest.mark.parametrize("seed", [None, *range(4)])
def test_payments_leave_no_profit_and_no_wish_to_move(seed):
    market = greek() if seed is None else Market(CommitmentModel(seeded(seed)))
    settlement = find_equilibrium(market).settlement
    assert settlement[["total_profit", "best_profit"]].to_numpy() == pytest.approx(0, abs=1e-3)
    recovery = settlement["integer_payment"].clip(lower=0)
    assert recovery.to_numpy() == pytest.approx(settlement["additional_payment"].to_numpy())
    assert solve_dual(market).value == pytest.approx(market.cost)


def test_integer_prices_by_hand():
    """`big` sets the price of 10, and `block` loses 20 on each of 40 MW, and 100 an hour."""
    units = {"name": ["big", "block"], "p_min": [0, 40], "p_max": [100, 50]}
    units |= {"energy_cost": [10, 30], "no_load_cost": [0, 100], "startup_cost": [0, 500]}
    equilibrium = find_equilibrium(Market(CommitmentModel(make(units, [110]))))
    block = equilibrium.integer_prices.set_index("unit").loc["block"]
    assert (block["on_price"], block["start_price"]) == (900, 500)
    assert equilibrium.settlement.at["block", "additional_payment"] == 1400


def test_the_equilibrium_check_fails_at_other_prices():
    market = Market(CommitmentModel(seeded(0)))
    market.prices.energy.iloc[:] = 500.0
    assert find_equilibrium(market).settlement["total_profit"].min() < -1


def test_reserve_offers_set_the_reserve_price():
    units = {"name": ["a", "b"], "p_max": 100, "energy_cost": [10, 20], "reserve_cost": [7, 4]}
    market = Market(CommitmentModel(make(units, [50], reserve=20)))
    assert (market.cost, market.prices.reserve[1]) == (580, 4)
    assert solve_dual(market).value == pytest.approx(580)


def test_the_dual_refuses_what_the_paper_lacks():
    market = Market(CommitmentModel(seeded(1, ramps=True, lines=True)))
    assert beyond_the_paper(market) == ["a network", "ramp limits"]
    with pytest.raises(InputError, match="a network or ramp limits"):
        solve_dual(market)
    assert find_equilibrium(market).settlement["total_profit"].abs().max() < 1e-3


def test_costs_that_vary_by_period():
    hourly = {"period": [2], "unit": ["a"], "energy_cost": [25], "no_load_cost": [40]}
    units = {"name": ["a", "b"], "p_max": 100, "energy_cost": [10, 20]}
    market = Market(CommitmentModel(make(units, [50, 150], availability=hourly)))
    assert market.cost == pytest.approx(500 + 2000 + 1250 + 40)
    assert find_equilibrium(market).settlement["total_profit"].tolist() == [0, 0]
    assert market.system_prices()["energy"].tolist() == [10, 25]
