from itertools import product

import numpy as np
import pytest

from gridclear.survivable import Rules, cover_cut, read_survivable_case
from gridclear.survivable.cuts import broken_cuts, cut_rows, shield_rows
from gridclear.survivable.market import Market, Plan
from tests.survivable.small import one_bus


def grid(most, size):
    return np.array(list(product(range(most + 1), repeat=size)))


def subsets(size):
    return [np.array([False, *inside]) for inside in product([False, True], repeat=size)][1:]


@pytest.mark.parametrize(("suppliers", "need"), [*product([2, 3, 4], range(1, 10)), (5, 5), (5, 7)])
def test_no_cut_removes_an_integer_point_and_each_touches_one(suppliers, need):
    points = grid(need, suppliers + 1)  # the first column is the reserve market
    points = points[points.sum(axis=1) - points[:, 1:].max(axis=1) >= need]
    for inside in subsets(suppliers):
        weights, least = cover_cut(inside, need)
        assert (points @ weights).min() == least


def test_a_cut_removes_the_fractional_vertex():
    weights, least = cover_cut(np.array([True, True, True]), 5)
    assert (weights.tolist(), least) == ([1, 1, 1], 8)
    assert weights @ [2.5, 2.5, 2.5] < least


def test_the_largest_amounts_find_a_broken_cut_whenever_any_set_has_one():
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(300):
        need = int(rng.integers(3, 12))
        amounts = rng.uniform(0.8, 1, 6) * [0.1, 1, 1, 1, 1, rng.random()]
        amounts *= need / (amounts.sum() - amounts[1:].max())
        cuts = [cover_cut(inside, need) for inside in subsets(5)]
        broken = any(weights @ amounts < least - 1e-4 for weights, least in cuts)
        assert bool(broken_cuts(amounts, np.arange(6) > 0, need)) == broken
        outcomes.add(broken)
    assert outcomes == {True, False}


def test_the_rows_for_a_market_with_a_twin_and_a_shield_keep_every_whole_plan():
    rows = [(name, 4, 1, 1) for name in "abcd"] + [("a", 4, None, 1)]
    market = Market(read_survivable_case(one_bus(4.5, *rows)), Rules(margin=0, shield=2.8))
    rng, cuts = np.random.default_rng(0), []
    for _ in range(100):
        plan = Plan(rng.uniform(0, 1.7, 5) * market.day_ahead, rng.uniform(0, 2, 5))
        cuts += cut_rows(market, plan) + shield_rows(market, plan)
    x = grid(4, 5)
    held = x[:, :4] + np.outer(x[:, 4], [1, 0, 0, 0])
    most = np.minimum(x, 1.7) * [1, 1, 1, 1, 0]
    feasible = (held.sum(axis=1) - held.max(axis=1) >= 5) & (most.sum(axis=1) >= 4.5)
    assert any(cut.output.any() for cut in cuts)
    for cut in cuts:  # no weight on output is positive, so the greatest output is the worst
        assert (most @ cut.output + x @ cut.reserved >= cut.least - 1e-9)[feasible].all()
