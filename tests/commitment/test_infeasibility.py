import pandas as pd
import pytest

from gridclear import InfeasibleError
from gridclear.commitment import CommitmentModel, clear, read_commitment_case
from tests.commitment.test_model import one_bus

BEHIND_A_LINE = one_bus([0], p_max=[100], energy_cost=1, bus="a") | {
    "load": pd.DataFrame({"period": [1, 2], "b": [10, 45]}),
    "lines": pd.DataFrame({"from_bus": ["a"], "to_bus": "b", "reactance": 1, "capacity": 40}),
}


@pytest.mark.parametrize(
    ("tables", "rule", "message"),
    [
        (
            one_bus([50, 130], p_max=[100], energy_cost=1),
            "none",
            "period 2, the load of 130 MW is 30 MW more",
        ),
        (BEHIND_A_LINE, "none", "period 2, 5 MW of load at bus b cannot be served"),
        (
            one_bus([60, 20], p_min=[50], p_max=100, energy_cost=1, must_run=True),
            "none",
            "period 2, 30 MW of output at bus system has nowhere to go",
        ),
        (
            one_bus([10, 140], p_max=[50, 50, 50], energy_cost=1),
            "paper",
            "period 2, .*reserve is short by .* MW under reserve_rule 'paper'",
        ),
        (
            one_bus(
                [5, 5],
                p_max=[9, 9],
                energy_cost=1,
                must_run=[False, True],
                min_down=3,
                initial_hours=[1, -1],
            ),
            "none",
            "period 1, the unit g1 cannot meet",
        ),
    ],
)
def test_the_period_and_the_cause_are_named(tables, rule, message):
    with pytest.raises(InfeasibleError, match=message):
        clear(CommitmentModel(read_commitment_case(tables), reserve_rule=rule))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (BEHIND_A_LINE, "line limits .*: in period 2, the line a-b would carry 5 MW over"),
        (
            one_bus([10, 50], p_max=[100], energy_cost=1, ramp_up=25),
            "ramp limits .*: in period 2, the unit g0 would rise by 15 MW more",
        ),
        (
            one_bus([60, 0, 60], p_min=[50], p_max=100, energy_cost=1, min_down=3),
            "down times .*: in period 3, the unit g0 would start or stop 2 h too soon",
        ),
        (
            one_bus([60, 60], p_max=[100], energy_cost=1, max_daily_energy=100),
            "energy limits .*: in period 2, the unit g0 would exceed .* by 20 MWh",
        ),
        (
            one_bus([60, 20], p_min=[50], p_max=100, energy_cost=1),
            "minimum outputs .*: in period 2, the unit g0 would run 30 MW below",
        ),
        (
            one_bus(
                [5], p_max=[9, 9], energy_cost=1, must_run=True, min_down=3, initial_hours=[-1, 1]
            ),
            "down times .*: in period 1, the unit g0 would start or stop 2 h too soon",
        ),
        (
            one_bus([12], p_max=[9, 8], energy_cost=1, min_down=3, initial_hours=[-1, 1]),
            "4 MW more than all .* Minimum down times keep 9 MW off",
        ),
        (
            BEHIND_A_LINE
            | {"load": pd.DataFrame({"period": [1], "b": 10, "far": 7})}
            | {"storage": pd.DataFrame([{"name": "s", "bus": "far", "p_max": 2, "energy_max": 1}])},
            "period 1, the load of 7 MW is 5 MW more .* on the island of bus far",
        ),
    ],
)
def test_the_rule_its_place_and_the_amount_are_named(tables, message):
    with pytest.raises(InfeasibleError, match=message):
        clear(CommitmentModel(read_commitment_case(tables), reserve_rule="none"))
