"""Whatever constraints and costs are added to a small case, prices and accounts stay right."""

import cvxpy as cp
import numpy as np
import pytest

from gridclear.cases.case import derive
from gridclear.commitment import CommitmentModel, clear, settle
from gridclear.pricing import compare_rules, solve_hull
from tests.pricing.tiny import seeded

STEP = 1e-3  # MW
QUICK = {*range(10), 157}  # in the last, the limits leave the flows almost no room


def case_for(seed):
    case = seeded(seed, lines=seed % 4 > 0, reserve=seed % 2, ramps=seed % 5 == 0)
    bus = case.load.columns[-1]
    if seed % 3 == 0:
        case = case.add("storage", name="store", bus=bus, p_max=10, energy_max=20, energy_cost=1)
    if seed % 4 == 3:
        case = case.add("dc_lines", name="cable", from_bus="n", to_bus="s", capacity=15)
    return case


def expressions(model, rng):
    """Functions of the variables, each with whether it is linear."""
    fleet, (count, hours) = model.fleet, model.fleet.shape
    rate = rng.uniform(0.1, 1, count).round(1)
    yield cp.sum(rate @ fleet.output), True
    yield rng.uniform(-1, 1, count).round(1) @ fleet.output, True
    yield -rate @ fleet.on, True
    yield cp.sum(fleet.start, axis=0) + rate @ fleet.reserve, True
    yield fleet.output[rng.integers(count)], True
    yield cp.cumsum(rate @ fleet.output), True
    yield cp.sum(fleet.cost[:2]) / 20, True
    yield cp.sum(cp.pos(fleet.output - 25)), False
    yield cp.max(fleet.output, axis=0), False
    if model.flows.size:
        weights = rng.uniform(-1, 1, model.flows.shape[0]).round(1)
        yield weights @ model.flows, True
        yield cp.abs(model.flows[rng.integers(model.flows.shape[0])]), False
        yield weights @ model.flows + rate @ fleet.output, True
        yield model.exports["n"], True
    if "storage" in model.components:
        store = model.components["storage"]
        yield store.energy["store", hours] - rate @ fleet.output[:, 0] / 5, True


def changed(case, seed, limits=None):
    """A model with three random constraints and two costs, and the constraints' left sides."""
    model, rng = CommitmentModel(case), np.random.default_rng(seed)
    pool = list(expressions(model, rng))
    picked = [pool[k] for k in rng.choice(len(pool), 5, replace=False)]
    for amount, linear in picked[3:]:
        model.cost += rng.integers(-3 if linear else 1, 9) * cp.sum(amount) + rng.integers(50)
    for k, ((amount, linear), limit) in enumerate(zip(picked, limits or [], strict=False)):
        if (way := rng.integers(4)) == 0:
            excess = cp.Variable(amount.shape, nonneg=True)
            model.constraints[f"soft {k}"] = amount - excess <= limit - 3
            model.cost += 6 * cp.sum(excess)
        elif way == 1 and linear and not amount.ndim and k == 0:
            model.constraints[f"equal {k}"] = amount == limit
        else:
            model.constraints[f"limit {k}"] = amount <= limit
            model.free_of_charge |= {f"limit {k}"} if way == 2 else set()
    return model, [amount for amount, _ in picked[:3]]


def feasible_limits(case, seed):
    """What some schedule achieves when it is pushed to make the left sides small."""
    model, amounts = changed(case, seed)
    model.cost += 12 * sum(map(cp.sum, amounts))
    model.problem().solve(solver=cp.HIGHS)
    return [amount.value for amount in amounts]


def cost_with_commitment(case, seed, limits, on):
    """By cvxpy's own interface to HiGHS, which shares nothing with the library's pricing."""
    model = changed(case, seed, limits)[0]
    model.constraints["as cleared"] = model.fleet.on == on.to_numpy().T
    return model.problem().solve(solver=cp.HIGHS, mip_rel_gap=0)


@pytest.mark.parametrize(
    "seed",
    [pytest.param(seed, marks=() if seed in QUICK else pytest.mark.slow) for seed in range(200)],
)
def test_prices_and_accounts_hold_whatever_is_added(seed):
    case = case_for(seed)
    limits = feasible_limits(case, seed)
    model = changed(case, seed, limits)[0]
    day = clear(model, method="decomposed" if seed % 3 == 1 else "whole")
    assert day.cost == pytest.approx(model.problem().solve(solver=cp.HIGHS, mip_rel_gap=0))
    assert day.costs.sum() == pytest.approx(day.cost)
    paid = day.ledger.groupby("party")["amount"].sum()
    surplus = settle(day)["surplus"].droplevel("day")
    assert paid.sub(day.costs, fill_value=0).reindex(surplus.index).fillna(0).tolist() == (
        pytest.approx(surplus.tolist(), abs=1e-5)
    )

    rules = compare_rules(day)
    for ledger in rules.ledgers.values():
        assert ledger.groupby("period")["amount"].sum().abs().max() < 1e-4
    lost = rules.totals.filter(like="lost")
    assert min(lost.min(axis=None), rules.units["lost_opportunity"].min()) >= -1e-3
    least = day.cost - solve_hull(day).lower
    assert lost.at["convex_hull", "lost_opportunity"] == pytest.approx(least, abs=1e-2)
    assert lost["lost_opportunity"].min() >= least - 1e-2

    rng = np.random.default_rng(seed)
    for period, bus in zip(
        rng.choice(case.periods, 2), rng.permutation(case.load.columns), strict=False
    ):
        slopes = []
        for step in (-STEP, STEP):
            load = case.load.copy()
            load.loc[period, bus] += step
            cost = cost_with_commitment(derive(case, load=load), seed, limits, day.schedule.on)
            slopes.append((cost - day.cost) / step)
        assert slopes[0] - 0.05 <= day.prices.energy.at[period, bus] <= slopes[1] + 0.05
