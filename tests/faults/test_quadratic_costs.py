"""Quadratic costs are exact in every model.

The usual unit costs 10 q + 0.1 q². Its p_max is far above its output, so that no fixed
set of blocks or tangents could be right.
"""

from itertools import product
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from gridclear.bidding import Game, profit_curve
from gridclear.commitment import CommitmentModel, read_commitment_case
from gridclear.participants import (
    extensive_form,
    offers_for,
    pool_response,
    price_maker,
    price_taker,
    select_contracts,
    solve_hydro,
)
from gridclear.pool import multi_period_auction, single_period_auctions, walrasian_auction
from gridclear.pricing import Market, compare_rules, find_equilibrium, solve_hull, surplus_ranges
from gridclear.solve import solve_relaxed
from tests.commitment.test_model import one_bus

HERE = Path(__file__).parent / "quadratic-cost-in-blocks"
CURVE = {"p_max": 1000, "energy_cost": 10, "quadratic_cost": 0.1}
PLANT = pd.DataFrame([{"name": "plant"} | CURVE])


def near(expected):
    return pytest.approx(expected, abs=1e-3)


def test_a_price_taker_runs_to_where_marginal_cost_meets_the_price():
    plan = price_taker(HERE / "producer")
    assert (plan.output.at[1, "plant"], plan.profit) == near((45, 202.5))
    offers = offers_for(HERE / "producer", plan)
    assert offers["quantity"][:3].tolist() == near([45, 55, 100])
    assert offers["cost"][:3].tolist() == near([14.5, 24.5, 40])
    assert offers["planned"].tolist() == [True] + [False] * 10


def test_a_price_maker_stays_on_the_higher_step():
    """30 MW at 25 earn 360. On the step at 19, 45 MW earn 202.5."""
    curve = pd.DataFrame({"period": 1, "quota": [30, 900], "price": [25, 19]})
    prices = pd.DataFrame({"period": [1], "price": 19})
    found = price_maker({"units": PLANT, "prices": prices, "quota_curves": curve})
    assert (found.strategic.profit, found.competitive.profit) == near((360, 202.5))


def test_a_contract_breaks_even_at_what_its_energy_costs():
    """To deliver 60 MW costs 960, and gives up the pool's 202.5."""
    scenarios = pd.DataFrame({"scenario": ["only"], "period": 1, "price": 19})
    deal = pd.DataFrame([{"name": "deal", "side": "sale", "quantity": 60, "price": 20}])
    found = select_contracts({"units": PLANT, "scenarios": scenarios, "contracts": deal})
    assert found.decisions.loc["deal", ["gain", "break_even"]].tolist() == near([37.5, 19.375])


def test_a_consumer_buys_to_where_marginal_utility_meets_the_price():
    """100 - 2 d = 19 at 40.5 MW, which leaves 40.5²."""
    mill = pd.DataFrame([{"name": "mill", "d_max": 5000, "value": 100, "quadratic_value": 1}])
    tables = {"consumers": mill, "prices": pd.DataFrame({"period": [1], "price": 19})}
    found = pool_response(tables, role="consumer")
    assert (found.schedule.at[1, "demand"], found.profit) == near((40.5, 40.5**2))


@pytest.mark.parametrize(
    "design", [multi_period_auction, single_period_auctions, walrasian_auction]
)
def test_a_pool_with_a_start_up_cost(design):
    auction = design(HERE / "pool")
    assert auction.welfare == near(19_759)
    assert auction.prices.loc[1].to_numpy() == pytest.approx(14, abs=1e-3)


@pytest.mark.parametrize(
    ("owed", "no_load_cost", "profit"), [(0, 0, 202.5), (70, 0, -1190), (10, 250, -200)]
)
def test_a_thermal_unit_beside_a_dry_reservoir(owed, no_load_cost, profit):
    """With a no-load cost, it makes 10 MW by running at 50 for a fifth of the period."""
    lake = {"name": "lake", "storage_max": 1, "initial_storage": 0, "flow_max": 1, "energy_full": 1}
    tables = {
        "reservoirs": pd.DataFrame([lake | {"end_value": 0}]),
        "outcomes": pd.DataFrame({"period": [1, 2], "price": 19, "hours": 1, "lake": 0}),
        "units": PLANT.assign(no_load_cost=no_load_cost),
        "contracts": pd.DataFrame(
            [{"name": "gift", "side": "sale", "quantity": owed, "price": 0, "signed": True}]
        ),
    }
    policy = solve_hydro(tables)
    found = policy.bound, policy.simulate(paths=2).profits[1], extensive_form(tables).value
    assert found == near([2 * profit] * 3)


def test_water_levels_the_output_of_a_thermal_unit():
    """Of the 140 MWh owed, water gives 40 or 60. The unit makes the rest, in equal halves."""
    lake = {"name": "lake", "storage_max": 99, "initial_storage": 20, "flow_max": 1e5}
    outcomes = {"period": [1, 1, 2], "price": 1, "hours": 1, "lake": [20, 40, 0]}
    gift = {"name": "gift", "side": "sale", "quantity": 70, "price": 0, "signed": True}
    tables = {
        "reservoirs": pd.DataFrame([lake | {"energy_full": 1, "end_value": 0}]),
        "outcomes": pd.DataFrame(outcomes),
        "units": PLANT,
        "contracts": pd.DataFrame([gift]),
    }
    assert extensive_form(tables).value == near(-750 - 560)
    assert solve_hydro(tables, tolerance=1e-7).bound == near(-750 - 560)


def test_every_pricing_rule_by_hand():
    """With a no-load cost of 250, the average cost is least at 50 MW, where it is 20."""
    compared = compare_rules(HERE / "hull")
    assert [each.slack.item() for each in compared.prices.values()] == near([12, 20, 20, 36, 36])
    assert compared.totals["lost_opportunity"].tolist() == near([240, 160, 160, 1440, 1440])
    problem = CommitmentModel(read_commitment_case(HERE / "hull")).problem()
    assert solve_relaxed(problem).value == near(200)


def test_a_unit_that_draws_power_has_an_exact_curve_too():
    """The second values its d-th MW at 50 - 0.2 d. At 30, each gains 1,000 on 100 MW."""
    units = {"p_min": [0, -900], "p_max": [1000, 0], "energy_cost": [10, 50], "quadratic_cost": 0.1}
    compared = compare_rules(one_bus([0], must_run=True, **units))
    assert [each.slack.item() for each in compared.prices.values()] == near([30] * 5)
    assert compared.totals["lost_opportunity"].tolist() == near([0] * 5)


def test_an_idle_unit_is_charged_for_being_on_what_it_would_gain():
    """At 30 it would make 1,000 before its no-load cost of 1,200. The third unit is out."""
    units = CURVE | {"no_load_cost": [0, 1200, 1], "p_max": [1000, 1700, 0]}
    found = find_equilibrium(one_bus([100], **units)).integer_prices
    assert found["on"].tolist() == [1, 0, 0] and found["on_price"].iloc[1] <= 200 + 1e-3


def test_a_sample_is_not_spent_on_commitments_that_only_seem_cheap():
    """The first unit alone costs 2,000, and with the last 2,005. The others add 200 to that."""
    units = CURVE | {"no_load_cost": [0, 705, 706, 707, 505], "p_max": 9000}
    found = surplus_ranges(one_bus([100], **units), 0.003, limit=2)
    assert found.commitments["cost"].tolist() == [2000, 2005]


@pytest.mark.parametrize("method", ["search", "scan"])
def test_a_bidder_moves_its_whole_curve(method):
    """Marked up by m against a rival at 19, it sells 45 - 5 m. Its highest marginal cost is 210."""
    units = {"p_max": 1000, "energy_cost": [10, 19], "quadratic_cost": [0.1, 0]}
    curve = profit_curve(Game(one_bus([99], **units), players=["g0"], cap=213), "g0", method=method)
    assert curve.index.tolist() == [210, 211, 212, 213]
    assert curve["profit"].tolist() == near([9 * q - 0.1 * q**2 for q in (45, 40, 35, 30)])


def schedules(unit, count):
    """For each pattern of on and off, a unit's share of it, and its output and cost so scaled."""
    for on in map(np.array, product((0, 1), repeat=count)):
        share, output, square = cp.Variable(nonneg=True), cp.Variable(count), cp.Variable()
        rows = [output >= unit.p_min * on * share, output <= unit.p_max * on * share]
        rows += [cp.abs(cp.diff(output)) <= unit.ramp_up * share]
        rows += [cp.quad_over_lin(unit.quadratic_cost**0.5 * output, share) <= square]
        fixed = (
            unit.no_load_cost * on.sum() + unit.startup_cost * (np.diff(on, prepend=0) > 0).sum()
        )
        cost = fixed * share + unit.energy_cost * cp.sum(output)
        yield share, output, cost + square, rows


def convexified(units, count):
    """Each unit's output and cost over the convex hull of its schedules (Balas), and the rows."""
    outputs, costs, constraints = [], [], []
    for unit in units.itertuples():
        shares, output, cost, rows = zip(*schedules(unit, count), strict=True)
        outputs.append(sum(output))
        costs.append(sum(cost))
        constraints += [sum(shares) == 1, *(row for each in rows for row in each)]
    return sum(outputs), sum(costs), constraints


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in range(1, 20))]
)
def test_with_ramps_the_hull_and_lost_opportunities_are_those_of_a_cone_program(seed):
    rng = np.random.default_rng(seed)
    ramp, load = rng.uniform(30, 50, 3), rng.uniform(40, 130) + np.cumsum(rng.uniform(-10, 45, 3))
    tables = one_bus(
        load,
        p_min=rng.uniform(0, 20, 3),
        p_max=rng.uniform(100, 900, 3),
        energy_cost=rng.uniform(10, 30, 3),
        quadratic_cost=10 ** rng.uniform(-2, 0, 3),
        no_load_cost=rng.uniform(0, 500, 3),
        startup_cost=rng.uniform(0, 500, 3),
        ramp_up=ramp,
        ramp_down=ramp,
    )
    market, (output, cost, rows) = Market(tables), convexified(tables["units"], 3)
    hull, balance = solve_hull(market), output == load
    least = cp.Problem(cp.Minimize(cost), [balance, *rows]).solve(solver=cp.CLARABEL)
    assert hull.gap < 1e-8 and (hull.lower, hull.upper) == pytest.approx((least, least), rel=1e-6)
    assert hull.prices.slack.to_numpy() == pytest.approx(-balance.dual_value, abs=0.01)
    compared, price = compare_rules(market), cp.Parameter(3)
    dual = cp.Problem(cp.Minimize(cost + price @ (load - output)), rows)
    for rule, lost in compared.totals["lost_opportunity"].items():
        price.value = compared.prices[rule].slack.to_numpy()
        assert market.cost - lost == pytest.approx(dual.solve(solver=cp.CLARABEL), abs=0.02)
