import numpy as np
import pandas as pd
import pytest

from gridclear.studies import Study, surplus_regression, surplus_summary


def test_table_1_by_hand():
    surplus = pd.DataFrame({0.01: [150, 0, 30], 0.0: [100, 20, 0]})
    energy = pd.DataFrame({0.01: [10, 0, 3], 0.0: [20, 2, 0]})
    table = surplus_summary(surplus, energy).droplevel(1, axis=1)
    assert table["money"].tolist() == pytest.approx([20, -20, 50, np.sqrt(1300) / 20])
    assert table["per cent"].tolist()[:3] == [-25, -100, 50]
    assert table["per MWh"].tolist()[:3] == [10, 10, 10]


def test_table_1_counts_idle_units():
    surplus = pd.DataFrame({0.01: [150.0, 0, 0], 0.0: [100.0, 0, 0]})
    table = surplus_summary(surplus, pd.DataFrame({0.01: [10.0, 0, 5], 0.0: [20.0, 0, 0]}))
    assert table.loc["average"].tolist() == pytest.approx([50 / 3, 50 / 3, 10 / 3])
    assert table.loc["minimum"].tolist() == [0, 0, 0]


def test_variance_inflation_is_that_of_regressing_each_trait_on_the_others():
    rng, names = np.random.default_rng(1), ["min_up", "ramp_up", "no_load_cost", "p_min", "p_max"]
    units = pd.DataFrame(rng.uniform(1, 9, (30, 5)), columns=names)
    units["p_max"] = 3 * units["p_min"] + rng.uniform(0, 2, 30)
    table, _ = surplus_regression(pd.DataFrame(rng.uniform(size=(30, 3))), units)
    for name in names:
        others = units.drop(columns=name).assign(constant=1.0)
        residual = np.linalg.lstsq(others, units[name])[1].item()
        assert table["inflation"][name] == pytest.approx(30 * units[name].var(ddof=0) / residual)
    assert table["inflation"]["p_max"] > 100 > table["inflation"]["min_up"]


def test_the_regression_recovers_known_coefficients():
    names = ["min_up", "ramp_up", "no_load_cost", "p_min", "p_max"]
    units = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (20, 5)), columns=names)
    units["no_load_cost"] = 0.0
    spread = 100 + units @ [-4, 2, 0, -1, 3]
    surplus = pd.DataFrame({0.01: 500 + spread, 0.001: 500 - spread, 0.0: 500.0})
    table, r_squared = surplus_regression(surplus, units)
    expected = [100, -4, 2, np.nan, -1, 3]
    assert table["coefficient"].tolist() == pytest.approx(expected, abs=1e-4, nan_ok=True)
    assert r_squared == pytest.approx(1)
    assert surplus_regression(surplus * 0, units)[0].isna().all(axis=None)


def test_differences_pair_each_row_with_its_own_reference():
    system = pd.DataFrame(
        {
            "elasticity": [0, 0, -0.1, -0.1] * 2,
            "gap": [0.01] * 4 + [0] * 4,
            "day": 1,
            "period": [1, 2, 1, 2, 2, 1, 2, 1],
            "slack": [10, 20, 30, 40, 1, 2, 3, 4],
        }
    )
    study = Study(system, None, None, system, None)
    assert study.differences("system")["slack"].tolist() == [8, 19, 26, 37]
