import cvxpy as cp
import numpy as np
import pytest

from gridclear import InfeasibleError, InputError
from gridclear.solve import Options, solve, solve_fixed, solve_relaxed


def market(load):
    """Two units of 100 MW at 20 and 30. The second costs 500 to have on."""
    load = np.atleast_1d(load)
    output = cp.Variable((2, len(load)), nonneg=True)
    on = cp.Variable(len(load), boolean=True)
    balance, limit = cp.sum(output, axis=0) == load, output[0] <= 100
    cost = cp.sum(np.array([20, 30]) @ output + 500 * on)
    problem = cp.Problem(cp.Minimize(cost), [limit, balance, output[1] <= 100 * on])
    return problem, balance, limit, on


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_duals_with_binaries_fixed_match_a_hand_calculation(solver):
    problem, balance, limit, _ = market([50, 150])
    solve(problem, Options(solver))
    duals = solve_fixed(problem, [balance])
    assert duals.value == pytest.approx(1000 + 2000 + 1500 + 500)
    assert duals[balance] == pytest.approx([20, 30])
    assert duals[limit] == pytest.approx([0, 10])  # a row with one variable


def test_the_relaxation_spreads_the_fixed_cost():
    problem, balance, *_ = market(150)
    assert solve_relaxed(problem)[balance] == pytest.approx([35])


def test_a_degenerate_price_follows_the_rule_and_has_an_interval():
    problem, balance, _, on = market([100, 200, 150])
    on.value = np.ones(3)
    duals = solve_fixed(problem, [balance])
    assert duals[balance] == pytest.approx([20, 30, 30])
    solve(market(50)[0], Options(threads=2))  # must not disturb the solver that `duals` keeps
    intervals = [duals.interval(balance, (hour,)) for hour in range(3)]
    assert intervals == [(20, 30), (30, np.inf), (30, 30)]


def test_signs_in_a_maximisation():
    served, output = cp.Variable(bounds=[0, 10]), cp.Variable(bounds=[0, 20])
    balance, floor = output == served, output >= 0
    duals = solve_relaxed(cp.Problem(cp.Maximize(9 * served - 4 * output), [balance, floor]))
    assert (duals.value, duals[balance], duals[floor]) == pytest.approx((50, 4, 0))


def test_no_duals_come_from_an_infeasible_or_unsolved_model():
    problem, _, _, on = market(150)
    with pytest.raises(InputError, match="Solve the model first"):
        solve_fixed(problem)
    on.value = np.zeros(1)
    with pytest.raises(InfeasibleError):
        solve_fixed(problem)


def test_new_costs_give_new_prices_and_weights_break_ties():
    output = cp.Variable(2, bounds=[0, 10])
    balance = cp.sum(output) == 15
    duals = solve_relaxed(cp.Problem(cp.Minimize(np.array([1, 2]) @ output), [balance]), [balance])
    assert duals.preferred(np.array([1.0, 0.0])) == pytest.approx([10, 5])  # no tie to break
    duals.solve_again(np.array([3.0, 3.0]))
    assert (duals.value, duals[balance]) == pytest.approx((45, 3))
    assert duals.preferred(np.array([1.0, 0.0])) == pytest.approx([5, 10])
    assert duals.preferred(np.array([0.0, 1.0])) == pytest.approx([10, 5])
    assert duals.interval(balance, ()) == pytest.approx((3, 3))
