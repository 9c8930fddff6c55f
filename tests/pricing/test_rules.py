from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from gridclear import InputError, TimeLimitError
from gridclear.commitment import CommitmentModel, DemandCurve, read_commitment_case
from gridclear.pricing import RULES, Market, compare_rules, elmp, solve_hull
from gridclear.solve import Options
from tests.pricing.tiny import best_alone, make, patterns, seeded

BLOCK = {"name": ["big", "block"], "p_min": [0, 40], "p_max": [100, 50]}
BLOCK |= {"energy_cost": [10, 30], "startup_cost": [0, 500]}


def cleared(case, **rules):
    return Market(CommitmentModel(case, **rules))


def assert_hull_is_least(market):
    hull, totals = solve_hull(market), compare_rules(market).totals
    lost = totals["lost_opportunity"]
    assert hull.gap <= 1e-6
    assert lost["convex_hull"] <= lost.min() + 1e-3
    assert lost["convex_hull"] == pytest.approx(market.cost - hull.lower, abs=1e-2)
    assert totals.at["min_make_whole", "make_whole"] <= totals["make_whole"].min() + 1e-3
    assert (totals.filter(like="lost_by") > -1e-3).all(axis=None)


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_every_rule_by_hand(solver):
    """`big` gives 70 MW and `block` 40, which costs it 1,700: 42.5 a MWh, or 40 if it ran full."""
    compared = compare_rules(Market(CommitmentModel(make(BLOCK, [110])), Options(solver)))
    prices = {name: each.energy.iat[0, 0] for name, each in compared.prices.items()}
    expected = {"ip": 10, "elmp": 40, "convex_hull": 40, "aic": 42.5, "min_make_whole": 42.5}
    assert prices == pytest.approx(expected)
    totals = compared.totals[["make_whole", "lost_opportunity", "load_payment"]]
    assert totals.loc["ip"].tolist() == [1300, 1300, 1100 + 1300]
    assert totals.loc["convex_hull"].tolist() == [100, 30 * 30 + 100, 4400 + 100]
    assert totals.loc["aic"].tolist() == [0, 30 * 32.5 + 125, 4675]


def test_the_hull_is_not_the_relaxation_when_ramps_bind():
    markets = [cleared(seeded(seed, hours=5, ramps=True)) for seed in range(12)]
    gains = [
        np.diff(
            compare_rules(m, {n: RULES[n] for n in ("convex_hull", "elmp")}).totals[
                "lost_opportunity"
            ]
        )[0]
        for m in markets
    ]
    assert min(gains) > -1e-3
    assert max(gains) > 1


@pytest.mark.parametrize("seed", range(4))
def test_lost_opportunity_and_the_hull_by_enumeration(seed):
    case = seeded(seed)
    market = cleared(case)
    compared = compare_rules(market)
    for rule, prices in compared.prices.items():
        energy, reserve = prices.energy["system"].to_numpy(), prices.reserve.to_numpy()
        for unit in case.units.itertuples():
            row = compared.units.loc[rule, unit.Index]
            gain = best_alone(unit, energy, reserve) - (row["revenue"] - row["cost"])
            assert row["lost_opportunity"] == pytest.approx(gain, abs=1e-3)
    # The hull itself: a mixture of every corner of every unit's feasible set.
    costs, columns = [], []
    for place, unit in enumerate(case.units.itertuples()):
        held = min(unit.reserve_max, unit.p_max - unit.p_min)
        corners = np.array(
            [(unit.p_min, 0), (unit.p_max, 0), (unit.p_min, held), (unit.p_max - held, held)]
        )
        for pattern, fixed in patterns(unit, 3):
            for choice in np.ndindex(4, 4, 4):
                output, reserve = corners[list(choice)].T * pattern
                costs.append(fixed + unit.energy_cost * output.sum())
                columns.append([*output, *reserve, *np.eye(4)[place]])
    needs = [*case.load["system"], *case.reserve, 1, 1, 1, 1]
    least = linprog(costs, A_eq=np.transpose(columns), b_eq=needs).fun
    assert solve_hull(market).lower == pytest.approx(least)


@pytest.mark.parametrize("seed", range(6))
def test_the_hull_loses_least_with_ramps_and_lines(seed):
    assert_hull_is_least(cleared(seeded(seed, hours=4, ramps=True, lines=True)))


@pytest.mark.parametrize("rule", ["paper", "any_outage", "none"])
def test_the_hull_loses_least_under_each_reserve_rule(rule):
    units = {"name": list("abcdef"), "p_min": 10, "p_max": [60, 60, 70, 70, 80, 80]}
    units |= {"energy_cost": [10, 12, 20, 25, 30, 35], "no_load_cost": 100, "startup_cost": 200}
    market = cleared(make(units | {"ramp_up": 150}, [90, 150, 120], None), reserve_rule=rule)
    assert_hull_is_least(market)


@pytest.mark.parametrize("name", ["greek_day", "three_units"])
def test_the_hull_loses_least_on_bundled_cases(name):
    assert_hull_is_least(cleared(read_commitment_case(name)))


def test_the_network_loses_where_a_price_gap_has_a_line_with_room():
    """The line carries 20 of its 30 MW, and the hull prices its ends at 10 and 40."""
    units = BLOCK | {"bus": ["n", "s"]}
    lines = {"from_bus": ["n"], "to_bus": ["s"], "reactance": [1], "capacity": [30]}
    compared = compare_rules(cleared(make(units, {"n": [0], "s": [60]}, lines=lines)))
    hull = compared.prices["convex_hull"]
    assert (*hull.energy.loc[1], hull.lines.iat[0, 0]) == pytest.approx((10, 40, 30))
    assert compared.totals["lost_by_network"][["ip", "convex_hull"]].tolist() == [0, 300]


def test_all_rules_agree_on_a_convex_market_even_below_zero():
    units = {"name": ["wind", "gas"], "p_max": 100, "energy_cost": [-20, 30]}
    for prices in compare_rules(cleared(make(units, [50, 150]))).prices.values():
        assert prices.energy["system"].tolist() == pytest.approx([-20, 30])


def test_half_hours_keep_prices_per_mwh():
    whole = make(BLOCK | {"startup_cost": 0, "no_load_cost": [0, 500]}, [110])
    compared = compare_rules(cleared(replace(whole, period_hours=0.5)))
    prices = [each.energy.iat[0, 0] for each in compared.prices.values()]
    assert prices == pytest.approx([10, 40, 40, 42.5, 42.5])
    assert compared.totals.at["convex_hull", "lost_opportunity"] == 500


def test_a_rule_of_ones_own():
    def flat(market):
        return replace(market.prices, energy=market.prices.energy * 0 + 50)

    totals = compare_rules(cleared(make(BLOCK, [110])), {"flat": flat}).totals
    assert totals.loc["flat"].tolist()[:3] == [0, 30 * 40 + 10 * 20, 5500]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"mine": lambda market: 50}, "returned int, not Prices"),
        ({"mine": lambda m: replace(m.prices, energy=m.prices.energy * np.nan)}, "finite energy"),
        ([elmp], "map names to functions"),
    ],
)
def test_a_bad_rule_is_named(rules, message):
    with pytest.raises(InputError, match=message):
        compare_rules(cleared(make(BLOCK, [110])), rules)


def test_a_hull_cut_short_says_how_far_it_is():
    market = cleared(read_commitment_case("hua_baldick_2"))
    best = solve_hull(market).lower
    market.options = Options(time_limit=1e-9)
    hull = solve_hull(market)
    assert hull.lower - 1e-6 <= best <= hull.upper + 1e-6
    assert hull.gap > 1e-6
    with pytest.raises(TimeLimitError, match="not proven"):
        compare_rules(market)


def test_responsive_demand_is_refused():
    with pytest.raises(InputError, match="fixed demand"):
        cleared(make(BLOCK, [110]), demand_curve=DemandCurve(-0.1))


@pytest.mark.parametrize("seed", range(3))
def test_ip_prices_are_those_of_the_commitment_model(seed):
    market = cleared(seeded(seed, hours=4, ramps=True, lines=True))
    assert market.prices.energy.to_numpy() == pytest.approx(
        market.clearing.prices.energy.to_numpy()
    )
    assert market.cost == pytest.approx(market.clearing.cost)


def test_cold_starts_and_daily_energy_limits():
    units = BLOCK | {"initial_hours": [5, -1], "max_daily_energy": [330, None]}
    steps = {"unit": ["block"], "hours_off": [3], "cost": [900]}
    market = cleared(make(units, [60, 70, 120, 130], startup_costs=steps))
    assert {"cold_start", "daily_energy"} <= set(market.model.constraints)
    assert_hull_is_least(market)
