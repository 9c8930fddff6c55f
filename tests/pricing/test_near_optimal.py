import numpy as np
import pytest

from gridclear import InputError
from gridclear.commitment import CommitmentModel, read_commitment_case
from gridclear.pricing import Market, ip, surplus_ranges
from gridclear.solve import Options
from tests.pricing.tiny import commitments, make, seeded


@pytest.mark.parametrize(
    ("seed", "solver"), [(0, "highs"), (1, "scip"), (2, "highs"), (3, "highs")]
)
def test_the_range_equals_that_of_every_commitment(seed, solver):
    case, tolerance = seeded(seed, count=3, reserve=False), 0.15
    every = list(commitments(case))
    least = min(cost for cost, *_ in every)
    costs = case.units["energy_cost"].to_numpy()[:, None]
    near = [
        np.maximum(((prices - costs) * output).sum(axis=1) - fixed, 0)
        for cost, _, output, fixed, prices in every
        if cost <= least * (1 + tolerance)
    ]
    market = Market(CommitmentModel(case), Options(solver))
    found = surplus_ranges(market, tolerance, rules={"ip": ip})
    assert found.complete
    assert len(found.commitments) == len(near) > 1
    expected = np.transpose([np.min(near, axis=0), np.max(near, axis=0)])
    assert found.ranges.loc["ip"].to_numpy() == pytest.approx(expected)


def test_ten_more_of_cost_takes_five_thousand_from_the_base_unit():
    market = Market(CommitmentModel(read_commitment_case("three_units")))
    found = surplus_ranges(market, 0.002)
    assert found.commitments["cost"].tolist() == [7800, 7810]
    assert found.ranges.loc["ip", "base"].tolist() == [1000, 6000]
    assert found.ranges.loc["convex_hull", "base"].tolist() == [4020, 4020]
    assert surplus_ranges(market, 0).ranges.loc["ip", "base"].tolist() == [6000, 6000]


@pytest.mark.parametrize("cut", [{"limit": 2}, {"seconds": 1e-9}])
def test_a_gathering_cut_short_is_not_complete(cut):
    market = Market(CommitmentModel(read_commitment_case("three_units")))
    found = surplus_ranges(market, 0.05, **cut)
    assert not found.complete
    assert 1 <= len(found.commitments) <= 2


def test_reserve_for_the_largest_outputs():
    units = {"name": list("abcde"), "p_min": 10, "p_max": 70, "no_load_cost": 50}
    case = make(units | {"energy_cost": [10, 12, 20, 21, 22]}, [90], None)
    found = surplus_ranges(Market(case, reserve_rule="paper"), 0.2)
    assert found.complete
    assert len(found.commitments) > 1
    assert (found.on.sum(axis=1) >= 3).all()


def test_a_negative_tolerance_is_refused():
    with pytest.raises(InputError, match="tolerance must be a number, 0 or more"):
        surplus_ranges(Market(CommitmentModel(seeded(0))), -0.1)
