"""Losses: by hand, and against a general solver for nonlinear programs."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from gridclear import InfeasibleError, InputError
from gridclear.commitment import check_schedule, clear, energy_account
from gridclear.pricing import compare_rules, surplus_ranges
from gridclear.studies import run_study
from tests.commitment.random_cases import secure_tables


def one_line(price=20, load=100, **units):
    seller = {"name": ["seller"], "bus": "a", "p_max": 300, "energy_cost": price}
    line = {"from_bus": ["a"], "to_bus": "b", "reactance": 0.1, "resistance": 0.02}
    return {
        "units": pd.DataFrame(seller | units),
        "load": pd.DataFrame({"period": [1], "b": load}),
        "lines": pd.DataFrame(line),
    }


# The flow at mid-line solves f = 100 + 0.02 f² / 200.
FLOW = (1 - np.sqrt(1 - 4e-4 * 100)) / 2e-4
MADE, FACTOR = 2 * FLOW - 100, (1 + 2e-4 * FLOW) / (1 - 2e-4 * FLOW)


@pytest.mark.parametrize("price", [20, 0, -20])
def test_the_load_pays_for_marginal_losses_and_no_power_is_burnt(price):
    day = clear(one_line(price), losses=True)
    assert day.status == "optimal"
    assert day.schedule.output.at[1, "seller"] == pytest.approx(MADE, abs=1e-4)
    assert day.prices.energy.loc[1, ["a", "b"]].tolist() == pytest.approx(
        [price, price * FACTOR], abs=2e-3
    )
    parts = day.prices.parts().set_index("bus")
    assert parts["congestion"].tolist() == pytest.approx([0, 0], abs=1e-5)
    assert parts.at["a", "loss"] == pytest.approx(price - price * FACTOR, abs=2e-3)
    surplus = price * (100 * FACTOR - MADE)
    assert energy_account(day)["loss_surplus"] == pytest.approx(surplus, abs=0.2)


def test_losses_are_off_unless_asked_for_and_need_a_resistance():
    assert clear(one_line()).cost == 2000 and clear(one_line()).schedule.losses is None
    tables = one_line()
    tables["lines"].pop("resistance")
    with pytest.raises(InputError, match="needs a resistance"):
        clear(tables, losses=True)


def test_a_minimum_output_cannot_be_burnt_away():
    tables = one_line(name=["lumpy", "dear"], p_min=[103, 0], energy_cost=[1, 50])
    day = clear(tables, losses=True)
    assert day.schedule.on.at[1, "lumpy"] == 0 and day.cost == pytest.approx(50 * MADE, abs=0.01)
    tables["units"]["must_run"] = True
    with pytest.raises(InfeasibleError):
        clear(tables, losses=True)


def triangle(seed):
    rng = np.random.default_rng(seed)
    units = {"name": list("ABC"), "bus": list("abc"), "p_max": 250, "p_min": [40, 30, 0]}
    units |= {"energy_cost": rng.uniform(*[(-8, 25), (20, 21)][seed % 2], 3).round(2)}
    lines = {"from_bus": list("abc"), "to_bus": list("bca"), "capacity": [60, 200, 200]}
    lines |= {"reactance": rng.uniform(0.1, 0.3, 3), "resistance": rng.uniform(0.01, 0.06, 3)}
    load = {"period": [1], "a": 20, "b": rng.integers(60, 140), "c": rng.integers(30, 90)}
    return {
        "units": pd.DataFrame(units | {"no_load_cost": [*rng.integers(20, 300, 2), 0]}),
        "lines": pd.DataFrame(lines),
        "load": pd.DataFrame(load),
    }


def nonlinear_optimum(tables, states):
    """The best of several local searches in outputs and angles, for each set of states."""
    units, lines, best = tables["units"], tables["lines"], np.inf
    load, (x, r, most) = tables["load"].to_numpy()[0, 1:], lines.iloc[:, [3, 4, 2]].to_numpy().T

    def flows(v):
        return (np.r_[v[3:], 0] - np.r_[v[4], 0, v[3]]) / x

    def balance(v):
        f, half = flows(v), r * flows(v) ** 2 / 200
        return v[:3] - load - f - half + np.roll(f - half, 1)

    rules = [
        {"type": "eq", "fun": balance},
        {"type": "ineq", "fun": lambda v: most**2 - flows(v) ** 2},
    ]
    price, fixed, low = (units[k].to_numpy() for k in ("energy_cost", "no_load_cost", "p_min"))
    for on, start in product(states, 150 * np.eye(3)):
        bounds = [*zip(low * on, 250 * np.array(on), strict=True), (None, None), (None, None)]
        found = minimize(
            lambda v: price @ v[:3], [*start, 0, 0], bounds=bounds, constraints=rules, tol=1e-10
        )
        if abs(balance(found.x)).max() < 1e-6 and (abs(flows(found.x)) <= most + 1e-6).all():
            best = min(best, found.fun + fixed @ on)
    return best


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 60))]
)
def test_costs_and_prices_are_those_of_the_nonlinear_program(seed):
    tables = triangle(seed)
    day = clear(tables, losses=True, method=["whole", "decomposed"][seed // 2 % 2])
    least = nonlinear_optimum(tables, [(a, b, 1) for a, b in product((0, 1), repeat=2)])
    assert day.cost == pytest.approx(least, abs=2e-3)
    on = [day.schedule.on.to_numpy()[0]]
    less, more = (
        nonlinear_optimum(tables | {"load": tables["load"].assign(b=tables["load"]["b"] + s)}, on)
        for s in (-0.05, 0.05)
    )
    assert day.prices.energy.at[1, "b"] == pytest.approx((more - less) / 0.1, abs=0.01)
    rent = day.binding["price"] @ day.binding["limit"]
    assert energy_account(day)["congestion_rent"] == pytest.approx(rent, abs=1e-3)


@pytest.mark.parametrize("seed", [1, 2])
def test_every_rule_has_an_account_for_losses(seed):
    compared = compare_rules(clear(triangle(seed), losses=True))
    lost = compared.totals["lost_opportunity"]
    assert lost["convex_hull"] <= lost.min() + 0.01
    assert all("losses" in set(ledger["party"]) for ledger in compared.ledgers.values())


def test_the_checker_finds_power_that_is_burnt():
    day = clear(one_line(), losses=True)
    day.schedule.losses.loc[:] += 1
    faults = check_schedule(day.case, day.schedule, reserve_rule="none")
    assert "losses: a-b in period 1, by 1" in faults


def test_a_study_keeps_its_losses_and_a_sample_is_refused(tmp_path):
    day = clear(one_line(), losses=True)
    first, again = (run_study(day.case, days=1, gaps=[0], checkpoint=tmp_path) for _ in range(2))
    assert first.totals.equals(again.totals)
    assert first.totals["cost"][0] == pytest.approx(20 * MADE)
    with pytest.raises(InputError, match="Turn losses off"):
        surplus_ranges(day)


def test_a_dispatch_that_pins_too_far_from_the_truth_begins_again_at_the_searchs_flows():
    tables = secure_tables(5)
    tables["lines"]["resistance"] = 0.03
    assert clear(tables, losses=True).cost == pytest.approx(13267.1, abs=0.1)
