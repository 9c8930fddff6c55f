import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.algorithms import near_optimal as nearby
from gridclear.commitment import CommitmentModel, read_commitment_case
from gridclear.pricing import Market, convex_hull, ip, sample_near_optimal
from gridclear.pricing.near_optimal import SolutionPool
from gridclear.solve import Options
from tests.pricing.tiny import commitments, make, seeded


def near_optimal(case, tolerance):
    """By enumeration: each commitment's cost, mean MW online and surpluses."""
    every, units = list(commitments(case)), case.units
    most = (1 + tolerance) * min(cost for cost, *_ in every) + 1e-6
    costs = units["energy_cost"].to_numpy()[:, None]
    return {
        tuple(on.ravel()): (
            cost,
            (units["p_max"].to_numpy() @ on).mean(),
            np.maximum(((prices - costs) * output).sum(axis=1) - fixed, 0),
        )
        for cost, on, output, fixed, prices in every
        if cost <= most
    }


def committed(market, on):
    """The market, had its search happened to end at this commitment."""
    x = market._x.copy()
    x[market._program.on] = on
    return SolutionPool(market, 0, None).dispatched(x)


@pytest.mark.parametrize(
    ("seed", "solver", "method"),
    [
        (0, "highs", "whole"),
        (1, "scip", "whole"),
        (2, "highs", "whole"),
        (3, "highs", "decomposed"),
    ],
)
def test_every_sample_is_near_optimal_and_the_pushes_reach_the_ends(
    seed, solver, method, monkeypatch
):
    monkeypatch.setattr(nearby, "chosen", lambda *_, **_how: method)
    case = seeded(seed, reserve=False)
    true = near_optimal(case, 0.12)
    market = Market(CommitmentModel(case), Options(solver))
    found = sample_near_optimal(
        market, 0.12, samples=5 if method == "whole" else 2, seed=seed, rules={"ip": ip}
    )
    keys = [tuple(found.on.loc[number].to_numpy().T.ravel()) for number in found.samples.index]
    assert len(set(keys)) == len(keys) > 3
    costs, online, surpluses = map(np.array, zip(*map(true.__getitem__, keys), strict=True))
    assert found.samples["cost"].tolist() == pytest.approx(costs)
    assert found.samples["online"].tolist() == pytest.approx(online - online[0], abs=1e-3)
    assert found.surplus["surplus"].tolist() == pytest.approx(surpluses.ravel())
    everyone = [each[1] for each in true.values()]
    assert (online.min(), online.max()) == (min(everyone), max(everyone))
    assert found.ends_proven and found.bound == pytest.approx(costs[0])
    assert found.samples.query("found_by == 'draw'")["used"].median() >= 0.5
    # With one bus, consumers pay the cost and the surplus, and nothing else.
    paid = found.transfers["to_generators"].to_numpy() + found.samples["excess"].to_numpy()
    assert found.transfers["from_consumers"].tolist() == pytest.approx(paid, abs=1e-3)


def test_transfers_by_hand():
    found = sample_near_optimal(CommitmentModel(read_commitment_case("three_units")), 0.002)
    assert found.samples["cost"].tolist() == [7800, 7810]
    assert found.transfers.loc[1, "ip"].tolist() == [5000, 0, -5000, -4990]
    assert found.transfers.loc[1, "convex_hull"].tolist() == [0, 0, 0, 10]


def test_money_that_passes_between_generators():
    units = {"name": ["a", "b", "dear"], "p_min": [50, 50, 0], "p_max": [50, 50, 99]}
    case = make(units | {"energy_cost": [10, 11, 30]}, [60])
    found = sample_near_optimal(CommitmentModel(case), 0.1, rules={"ip": ip})
    assert found.transfers.loc[1, "ip"].tolist() == [1950, 950, -50, 0]


def test_the_seed_decides_the_draws():
    market = Market(CommitmentModel(seeded(0, reserve=False)))
    first, again, other = (
        sample_near_optimal(market, 0.12, samples=3, seed=seed, rules={"ip": ip}).on
        for seed in (0, 0, 1)
    )
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)


def test_shared_hull_prices_equal_those_of_each_schedule_alone():
    units = {"name": list("abcde"), "p_min": 10, "p_max": [70, 50, 70, 70, 70], "no_load_cost": 50}
    case = make(units | {"energy_cost": [10, 12, 20, 21, 22]}, [90], None)
    market = Market(case, reserve_rule="paper")
    states = ["11110", "11111", "10111", "01111", "11111"]
    shared, alone = [], []
    for state in states:
        on = np.array([*state], dtype=int)[:, None]
        shared.append(convex_hull(committed(market, on)).system().iloc[0].tolist())
        alone.append(convex_hull(committed(Market(market.clearing), on)).system().iloc[0].tolist())
    assert np.allclose(shared, alone) and not np.allclose(shared, shared[0])


def test_a_cheaper_draw_becomes_the_reference():
    case = read_commitment_case("three_units")
    dearer = sample_near_optimal(CommitmentModel(case), 0.002).on.loc[1].to_numpy().T
    found = sample_near_optimal(committed(Market(CommitmentModel(case)), dearer), 0.002)
    assert found.samples["cost"].tolist() == [7800, 7810] and not found.ends_proven


def test_a_sample_that_runs_out_of_time_says_so():
    found = sample_near_optimal(CommitmentModel(seeded(0)), 0.1, seconds=1e-9)
    assert found.late and not found.ends_proven and len(found.samples) == 1


def test_with_nothing_to_commit_the_sample_is_the_one_schedule():
    case = make({"name": ["a"], "p_max": 100, "energy_cost": 10}, [60])
    found = sample_near_optimal(CommitmentModel(case))
    assert found.samples["cost"].tolist() == [600] and found.ends_proven


@pytest.mark.parametrize("wrong", [{"tolerance": -1}, {"samples": 0}, {"seed": -1}])
def test_bad_arguments_are_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        sample_near_optimal(CommitmentModel(seeded(0)), **wrong)
