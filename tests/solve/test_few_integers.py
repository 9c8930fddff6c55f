"""Branch and bound from the last basis, against enumeration."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest

from gridclear.errors import InfeasibleError
from gridclear.solve import few_integers
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import compile_problem


def best(problem):
    model = compile_problem(problem)
    x = few_integers.proven_best(model, Deadline(), lambda *_: [])
    return x if x is None else model.value(x)


@pytest.mark.parametrize("seed", range(10))
def test_a_knapsack_has_the_value_of_its_best_packing(seed, monkeypatch):
    value, weights = np.split(np.random.default_rng(seed).uniform(1, 9, (3, 5)), [1])
    x = cp.Variable(5, integer=True, bounds=[0, 2])
    problem = cp.Problem(cp.Maximize(value[0] @ x), [weights @ x <= 20])
    packings = np.array([*product(range(3), repeat=5)])
    fits = (packings @ weights.T <= 20).all(axis=1)
    assert best(problem) == pytest.approx((packings @ value[0])[fits].max())
    monkeypatch.setattr(few_integers, "MOST_NODES", 1)
    assert best(problem) is None


def test_a_program_with_no_integer_solution_is_infeasible():
    x = cp.Variable(2, boolean=True)
    with pytest.raises(InfeasibleError):
        best(cp.Problem(cp.Minimize(0), [2 * cp.sum(x) == 1]))
