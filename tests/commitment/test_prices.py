"""Prices against finite differences, and the accounts that they must balance."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridclear.commitment import (
    CommitmentModel,
    clear,
    energy_account,
    read_commitment_case,
    settle,
)
from gridclear.solve import Options, solve_fixed
from tests.commitment.random_cases import random_tables
from tests.commitment.test_model import one_bus

STEP = 1e-3


def slopes(cleared, model, change):
    """The cost per MW of a little less and a little more, with the same binaries."""
    solved = {v.name(): v.value for v in model.problem().variables() if v.attributes["boolean"]}
    costs = []
    for step in (-STEP, STEP):
        other = CommitmentModel(change(step), reserve_rule=model.reserve_rule, shed_penalty=2000)
        problem = other.problem()
        for variable in problem.variables():
            if variable.name() in solved:
                variable.value = solved[variable.name()]
        costs.append(solve_fixed(problem).value)
    return (cleared.cost - costs[0]) / STEP, (costs[1] - cleared.cost) / STEP


@pytest.mark.parametrize(("rule", "seed"), [("paper", 1), ("any_outage", 2), ("fixed", 4)])
def test_nodal_and_slack_prices_match_finite_differences(rule, seed):
    case = read_commitment_case(random_tables(seed, units=8, hours=2))
    model = CommitmentModel(case, reserve_rule=rule, shed_penalty=2000)
    cleared = clear(model)
    assert cleared.schedule.shed.to_numpy().sum() == 0
    unique = 0
    for period in case.periods:
        hour = case.periods == period
        shares = case.load.loc[period] / case.load.loc[period].sum()
        probes = [
            (case.load.columns == bus, cleared.prices.energy.loc[period, bus]) for bus in case.load
        ]
        for weights, price in [*probes, (shares, cleared.prices.slack[period])]:
            bump = np.outer(hour, weights)
            less, more = slopes(
                cleared, model, lambda x, b=bump: replace(case, load=case.load + x * b)
            )
            assert less - 1e-3 <= price <= more + 1e-3
            unique += more - less < 1e-3
    assert unique >= 4


def test_reserve_prices_nest_and_the_printed_rule_pays_less():
    """g0 and g1 are the contingencies, so 100 MW is needed in ten minutes and 200 in thirty."""
    case = read_commitment_case(
        one_bus(
            [200],
            p_min=[100, 100, 0, 0],
            p_max=[100, 100, 150, 300],
            energy_cost=[1, 1, 50, 50],
            reserve_cost=[0, 0, 7, 2],
            ramp_up=[None, None, None, 360],
            must_run=True,
        )
    )
    cleared = clear(case, reserve_rule="paper")
    # The cheap g3 gives only 60 MW in ten minutes, so g2 sets that price.
    assert (cleared.prices.ten_minute[1], cleared.prices.reserve[1]) == pytest.approx((7, 2))
    nested, printed = (
        settle(case, cleared.schedule, cleared.prices, reserve_payment=rule)["reserve_revenue"]
        for rule in ("nested", "printed")
    )
    assert nested.tolist() == pytest.approx([0, 0, 40 * 7, 60 * 7 + 100 * 2])
    assert printed.tolist() == pytest.approx([0, 0, 40 * 5, 60 * 5 + 100 * 2])


def test_a_fixed_requirement_is_priced_at_its_finite_difference():
    case = read_commitment_case(random_tables(4, units=8, hours=2))
    case = replace(case, units=case.units.assign(reserve_cost=np.arange(1.0, 9)))
    model = CommitmentModel(case, shed_penalty=2000)
    cleared = clear(model)
    less, more = slopes(
        cleared, model, lambda x: replace(case, reserve=case.reserve + np.array([x, 0]))
    )
    assert (
        0
        < cleared.prices.reserve[1]
        == pytest.approx(less, abs=1e-3)
        == pytest.approx(more, abs=1e-3)
    )


def test_load_pays_energy_revenue_plus_congestion_rent():
    rents = []
    for seed in range(6):
        case = read_commitment_case(random_tables(seed) | {"availability": None})
        cleared = clear(CommitmentModel(case, shed_penalty=2000))
        paid, received, rent = energy_account(case, cleared.schedule, cleared.prices)
        assert paid == pytest.approx(received + rent, abs=1e-4)
        assert received == pytest.approx(
            settle(case, cleared.schedule, cleared.prices).energy_revenue.sum()
        )
        worth = cleared.prices.lines * abs(cleared.schedule.flows)  # from the lines' own duals
        assert rent == pytest.approx(worth.sum(axis=None), abs=1e-4)
        rents.append(rent)
    assert sum(rent > 1 for rent in rents) >= 2


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_three_units_by_hand(solver):
    case = read_commitment_case("three_units")
    outcomes = []
    for steam_runs in (0, 1):
        model = CommitmentModel(case)
        model.constraints["choice"] = model.fleet.on[1, 1] == steam_runs
        cleared = clear(model, Options(solver))
        accounts = settle(case, cleared.schedule, cleared.prices).loc[1]
        outcomes.append(
            (cleared.cost, cleared.prices.slack[2], *accounts.surplus, *accounts.make_whole)
        )
    assert outcomes[0] == pytest.approx((7800, 80, 6000, 0, 0, 0, 0, 0))
    assert outcomes[1] == pytest.approx((7810, 30, 1000, 0, 0, 0, 1510, 0))


def test_make_whole_is_by_day():
    """One day's profit does not offset another's loss."""
    tables = one_bus(
        [50] * 24 + [150] * 24, p_max=[100, 100], energy_cost=[10, 30], no_load_cost=[5, 0]
    )
    case = read_commitment_case(tables)
    cleared = clear(CommitmentModel(case, reserve_rule="none"))
    first = settle(case, cleared.schedule, cleared.prices).xs("g0", level="unit")
    assert first.make_whole.tolist() == pytest.approx([24 * 5, 0])
    assert first.surplus.tolist() == pytest.approx([0, 24 * (2000 - 5)])


def test_a_price_that_is_not_unique_has_an_interval():
    case = read_commitment_case(one_bus([100, 50], p_max=[100, 100], energy_cost=[20, 30]))
    cleared = clear(CommitmentModel(case, reserve_rule="none"))
    assert cleared.prices.slack.tolist() == [20, 20]
    assert [cleared.price_interval(period, "system") for period in (1, 2)] == [(20, 30), (20, 20)]


def test_islands_balance_and_are_priced_apart():
    tables = one_bus([10], p_max=[50, 50], energy_cost=[-4, 30], bus=["a", "c"])
    tables["load"] = pd.DataFrame({"period": [1], "b": 10, "c": 20})
    tables["lines"] = pd.DataFrame({"from_bus": ["a"], "to_bus": "b", "reactance": 1})
    cleared = clear(CommitmentModel(read_commitment_case(tables), reserve_rule="none"))
    assert cleared.prices.energy.loc[1].to_dict() == {"a": -4, "b": -4, "c": 30}
