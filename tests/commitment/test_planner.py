"""The dynamic program for one unit, against that unit's own integer program."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridclear import InfeasibleError
from gridclear.algorithms.lagrangian.jit import compiled
from gridclear.algorithms.lagrangian.subproblems import FleetSubproblems
from gridclear.algorithms.lagrangian.variable_index import VariableIndex
from gridclear.commitment import CommitmentModel
from gridclear.model.prepared import prepared
from gridclear.solve import Options
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import compile_problem
from gridclear.solve.problems import solve_matrices


def odd_fleet(seed, count=26, hours=10):
    """Units that use every column in every mixture. Odd seeds have half hours."""
    rng, length = np.random.default_rng(seed), 1 - seed % 2 / 2

    def sometimes(low, high, chance=0.6, size=count):
        return np.where(rng.random(size) < chance, rng.integers(low, high, size), np.nan)

    names, p_min = np.array([f"g{k}" for k in range(count)]), sometimes(5, 40, 0.8)
    before, blocks = rng.choice([-9, -3, -1, 1, 2, 9], count) * length, count // 3
    units = {
        "name": names,
        "p_min": p_min,
        "p_max": 100,
        "energy_cost": rng.uniform(10, 40, count),
        "quadratic_cost": np.where(np.arange(count) >= blocks, sometimes(1, 20, 0.2) / 100, 0),
        "no_load_cost": sometimes(0, 300),
        "startup_cost": sometimes(0, 300),
        "shutdown_cost": sometimes(0, 100, 0.3),
        "reserve_cost": sometimes(0, 5, 0.3),
        "reserve_max": sometimes(0, 60, 0.5),
        "min_up": sometimes(1, 6) * length,
        "min_down": sometimes(1, 5) * length,
        "ramp_up": sometimes(5, 90, 0.8) / length,
        "ramp_down": sometimes(5, 90, 0.8) / length,
        "startup_ramp": np.nan_to_num(p_min) + sometimes(0, 40, 0.4),
        "shutdown_ramp": np.nan_to_num(p_min) + sometimes(0, 40, 0.4),
        "ramp_limits_reserve": rng.random(count) < 0.5,
        "initial_hours": before,
        "initial_output": (before > 0) * (np.nan_to_num(p_min) + sometimes(0, 50, 0.7)),
        "initial_reserve": (before > 0) * sometimes(0, 10, 0.3),
    }
    periods = pd.date_range("2030-01-01", periods=hours, freq=pd.Timedelta(hours=length))
    cells = rng.choice(count * hours, 2 * count, replace=False)
    kind = rng.integers(5, size=len(cells))
    changes = {
        "unit": names[cells // hours],
        "period": periods[cells % hours],
        "minutes": 60 * length,
        "p_max": np.select([kind == 0, kind == 1], [0, rng.integers(85, 100, len(cells))], np.nan),
        "p_min": np.where(kind == 2, rng.integers(0, 30, len(cells)), np.nan),
        "no_load_cost": np.where(kind == 3, 500, np.nan),
        "must_run": np.where((kind == 4) & (cells % hours > 5), True, None),
    }
    offers = {"unit": names[:blocks].repeat(3), "quantity": [45, 25, 30] * blocks}
    offers["price"] = np.sort(rng.uniform(5, 50, (blocks, 3))).ravel()
    steps = {"unit": names[::2].repeat(2), "hours_off": np.resize([2, 4], count) * length}
    steps["cost"] = np.resize([350, 700], count)
    return {
        "units": pd.DataFrame(units),
        "availability": pd.DataFrame(changes),
        "offers": pd.DataFrame(offers),
        "startup_costs": pd.DataFrame(steps),
        "load": pd.DataFrame({"period": periods, "system": 100.0}),
        "reserve": pd.DataFrame({"period": periods, "requirement": 10.0}),
    }


def facing_random_prices(seed):
    """The fleet as parts, and net costs at which units want to come and go."""
    rule = ("fixed", "any_outage", "fixed", "none", "any_outage")[seed % 5]
    model = prepared(CommitmentModel(odd_fleet(seed), reserve_rule=rule))
    index, rng = (
        VariableIndex(model, compile_problem(model.problem())),
        np.random.default_rng([seed, 1]),
    )
    cost, shape, hours = index.matrices.cost.copy(), index.on.shape, model.case.period_hours
    cost[index.output] -= hours * rng.normal(28, 25, shape)
    for columns in (index.reserve, index.fast):
        if columns is not None:
            cost[columns] -= hours * rng.normal(8, 15, shape) * (rng.random(shape) < 0.7)
    for columns in (index.on, index.start, index.stop):
        cost[columns] += rng.normal(0, 60, shape)
    return FleetSubproblems(index, index.unit, Deadline()), cost


def least(alone, cost, column=None, value=None):
    fixed = np.where(np.arange(len(cost)) == column, value or 0, np.nan)
    try:
        return solve_matrices(replace(alone.fixing(fixed), cost=cost), Options())[0].value
    except InfeasibleError:
        return np.inf


def compare(seeds):
    """Counts the units compared, and those that both start and stop."""
    compared = cycling = 0
    for seed in seeds:
        subproblems, cost = facing_random_prices(seed)
        index, unit_solver = subproblems.index, subproblems.unit_solver
        for unit in unit_solver.units:
            own = subproblems.part == subproblems.part[index.on[unit, 0]]
            alone = subproblems.alone(subproblems.part[index.on[unit, 0]])
            if (expected := least(alone, cost[own])) == np.inf:
                with pytest.raises(InfeasibleError):
                    unit_solver.best(cost, np.array([unit]))
                continue
            x = unit_solver.best(cost, np.array([unit]))
            alone.verify(x[own])
            assert (alone.lower - 1e-7 <= x[own]).all() and (x[own] <= alone.upper + 1e-7).all()
            assert cost @ x == pytest.approx(expected, abs=1e-4), (seed, unit)
            compared, cycling = (
                compared + 1,
                cycling + (x[index.start].any() & x[index.stop].any()),
            )
    return compared, cycling


def test_it_finds_each_units_optimum_at_random_prices():
    compared, cycling = compare(range(21))
    assert compared >= 500 and cycling >= 200


@pytest.mark.slow
def test_so_it_does_on_many_more():
    assert compare(range(100, 300))[0] >= 4000


def test_a_reduced_cost_is_what_the_other_state_costs_and_compiling_changes_nothing():
    subproblems, cost = facing_random_prices(0)
    index, unit_solver, units, most = subproblems.index, subproblems.unit_solver, np.arange(6), 1500
    plans, fleet, finite = unit_solver.plans(cost, units, most), index.model.fleet, 0
    for unit, t in zip(*np.nonzero((fleet.must_be_on < fleet.may_be_on)[units]), strict=True):
        part = subproblems.part[index.on[unit, t]]
        own, alone = np.flatnonzero(subproblems.part == part), subproblems.alone(part)
        column = own.searchsorted(index.on[unit, t])
        same, other = (
            least(alone, cost[own], column, v) for v in (plans[0, unit, t], 1 - plans[0, unit, t])
        )
        assert plans[4, unit, t] == pytest.approx(
            other - same if other - same < most else np.inf, abs=1e-4
        )
        finite += other - same < most
    assert finite >= 10
    unit_solver._run = compiled(Deadline())
    assert np.array_equal(unit_solver.plans(cost, units, most), plans)


SMALL_THEN_LARGE = """
import sys
from gridclear.commitment import CommitmentModel, clear, read_commitment_case
from gridclear.algorithms.lagrangian import unit_subproblem as planner
from gridclear.pricing import solve_hull

model = CommitmentModel(read_commitment_case("three_units"))
small = clear(model, method="decomposed")
solve_hull(small)
assert "numba" not in sys.modules
from numba.core import caching
caching._CacheLocator.ensure_cache_path = lambda self: open("/", "w")
planner.FEW_INTEGERS = 0
assert clear(model, method="decomposed").cost == small.cost
"""


def test_only_a_large_case_compiles_and_it_says_so_even_with_nowhere_to_write():
    run = subprocess.run([sys.executable, "-c", SMALL_THEN_LARGE], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stderr.count("is compiling") == 1 and "NUMBA_CACHE_DIR" in run.stderr
