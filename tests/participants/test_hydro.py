import numpy as np
import pandas as pd
import pytest

from gridclear.errors import InfeasibleError, InputError
from gridclear.participants import extensive_form, read_hydro_case, solve_hydro
from gridclear.solve import Options
from tests.participants.by_hand import tables_of
from tests.participants.transcribed import hydro_tree

LAKE = {
    "name": "lake",
    "storage_max": 10,
    "initial_storage": 10,
    "flow_max": 1e4,
    "energy_full": 100,
}


def lake(outcomes=((1, 45, 0), (2, 20, 0), (2, 80, 0)), **changes):
    return {
        "reservoirs": pd.DataFrame([LAKE | changes]),
        "outcomes": pd.DataFrame(outcomes, columns=["period", "price", "lake"]),
    }


def random_tables(seed):
    rng, names = np.random.default_rng(seed), ["a", "b", "c"]
    reservoirs = pd.DataFrame(
        {
            "name": names,
            "downstream": [rng.choice(["b", "c"]), "c", None],
            "storage_min": 5.0,
            "storage_max": rng.uniform(30, 90, 3),
            "initial_storage": rng.uniform(5, 30, 3),
            "flow_max": rng.uniform(20, 60, 3),
            "energy_full": rng.uniform(200, 300, 3),
            "energy_empty": rng.uniform(150, 200, 3),
        }
    )
    outcomes = pd.DataFrame(
        {
            "period": np.repeat([1, 2, 3, 4], 3),
            "hours": np.repeat(rng.choice([100, 168], 4), 3),
            "probability": rng.dirichlet([2] * 3, 4).ravel(),
            "price": rng.uniform(-10, 90, 12),
            "volume": rng.uniform(0.8, 1.2, 12),
        }
        | {name: rng.uniform(0, 20, 12) for name in names}
    )
    sale = {"name": "s", "side": "sale", "quantity": 40, "price": 50, "follows_volume": True}
    gas = {"name": "gas", "p_min": 10, "p_max": 20, "energy_cost": 45, "no_load_cost": 100}
    return {
        "reservoirs": reservoirs,
        "outcomes": outcomes,
        "end_values": pd.DataFrame(
            {"reservoir": list("aab"), "quantity": 20, "value": [3e4, 1e4, 2e4]}
        ),
        "units": pd.DataFrame([gas]),
        "contracts": pd.DataFrame([sale]),
    }


@pytest.mark.parametrize("seed", range(4))
def test_cuts_meet_the_extensive_form_and_a_transcription(seed):
    tables = random_tables(seed)
    case, expected = read_hydro_case(tables), hydro_tree(tables)
    options = Options(("highs", "scip")[seed % 2])
    assert extensive_form(case, options=options).value == pytest.approx(expected, rel=1e-6)
    found = solve_hydro(case, tolerance=1e-4, seed=seed)
    assert found.status == "gap_reached" and found.gap_is_exact
    assert -1e-7 <= (found.bound - expected) / found.bound <= found.gap + 1e-7
    assert (found.history["bound"].diff().dropna() <= 1e-7 * expected).all()


def test_the_bundled_small_tree():
    tree = read_hydro_case("cascade_monthly").small_tree()
    outcomes = tree.outcomes.assign(hours=tree.outcomes["period"].map(tree.hours))
    expected = hydro_tree(tables_of("cascade_monthly") | {"outcomes": outcomes})
    assert tree.nodes == 363
    assert extensive_form(tree).value == pytest.approx(expected, rel=1e-6)
    assert solve_hydro(tree).bound == pytest.approx(expected, rel=1e-3)


def test_releases_cannot_see_the_future():
    """Waiting is worth 50 against 45 now. Foresight would earn (45 + 80) / 2."""
    found = solve_hydro(read_hydro_case(lake()))
    assert found.bound == pytest.approx(50_000)
    values = found.water_values(found.simulate(paths=5))
    assert values["per_mwh"].to_numpy() == pytest.approx(50)


def test_water_values_are_the_slope_of_the_extensive_form():
    tables = random_tables(7)
    lakes, tables["outcomes"] = tables["reservoirs"], tables["outcomes"].head(9)
    lakes.loc[0, ["storage_max", "initial_storage"]] = 45, 25
    found = solve_hydro(read_hydro_case(tables), tolerance=1e-7)
    values = found.water_values(found.simulate(paths=5)).query("period == 1 and reservoir == 'a'")
    profits = []
    for lakes.loc[0, "initial_storage"] in (24, 25, 26):
        profits.append(hydro_tree(tables))
    below, above = np.diff(profits)
    assert above - 1 <= values.set_index("storage").loc[25, "water_value"] <= below + 1
    assert below - above < 0.05 * below
    assert (values["water_value"].diff().dropna() <= 1e-3).all()


def test_the_gap_of_an_unfinished_policy_is_what_simulation_finds():
    found = solve_hydro(read_hydro_case(random_tables(3)), iterations=1)
    low, high = found.simulate(paths=3000).interval
    assert found.status == "iteration_limit"
    assert low < found.bound * (1 - found.gap) < high < found.bound


@pytest.mark.slow
def test_the_sampled_stopping_rule_on_a_tree_that_can_be_checked():
    tables = random_tables(2)
    later = tables["outcomes"].head(9).assign(period=lambda table: table["period"] + 4)
    case = read_hydro_case(tables | {"outcomes": pd.concat([tables["outcomes"], later])})
    found = solve_hydro(case)
    assert not found.gap_is_exact and found.status == "gap_reached"
    assert found.bound == pytest.approx(extensive_form(case).value, rel=1e-3)


def test_simulated_water_is_conserved():
    tables = tables_of("cascade_monthly")
    tables["outcomes"] = tables["outcomes"].query("outcome == 1").assign(probability=1)
    water = solve_hydro(read_hydro_case(tables)).simulate(paths=2).water.query("path == 1")
    leaves = water.query("reservoir == 'lower'")[["release", "spill"]].to_numpy().sum()
    arrives = tables["outcomes"][["upper", "middle", "lower"]].to_numpy().sum()
    assert water["storage"].tail(3).sum() == pytest.approx(790 + arrives - leaves)


def test_head_error_by_hand():
    """Emptying the lake gives 10 × 90 MWh at the mean head; the envelope allows 10 × 100."""
    found = solve_hydro(read_hydro_case(lake([(1, 50, 0)], energy_empty=80)))
    assert found.bound == pytest.approx(50_000)
    assert found.simulate(paths=2).head_error == pytest.approx(1 / 9)
    assert found.simulate(paths=2, true_head=True).profits.tolist() == pytest.approx([45_000] * 2)
    assert found.simulate(paths=2).profits.tolist() == pytest.approx([50_000] * 2)


def test_thermal_availability_follows_dated_periods():
    tables = lake([("2025-01-01", 50, 0), ("2025-02-01", 50, 0), ("2025-03-01", 50, 0)])
    tables["units"] = pd.DataFrame([{"name": "gas", "p_max": 1, "energy_cost": 40}])
    tables["availability"] = pd.DataFrame([{"period": "2025-02-01", "unit": "gas", "p_max": 0}])
    assert solve_hydro(read_hydro_case(tables)).bound == pytest.approx(50_000 + 240 * (31 + 31))


def test_the_notes_say_what_was_assumed_and_no_more():
    assert [note.split(",")[0] for note in read_hydro_case(lake()).notes] == [
        "No end value is given",
        "outcomes.csv gives no hours",
    ]


def test_a_loop_in_the_cascade_is_named():
    tables = random_tables(0)
    tables["reservoirs"]["downstream"] = ["b", "c", "b"]
    with pytest.raises(InputError, match=r"row 3, column downstream: .*loop, b → c → b\.") as error:
        read_hydro_case(tables)
    assert str(error.value).count("loop") == 1


def test_probabilities_are_checked_in_each_period():
    tables = lake()
    tables["outcomes"]["probability"] = [1, 0.5, 0.6]
    with pytest.raises(InputError, match=r"row 3, column probability: .*period 2 sum to 1\.1, not"):
        read_hydro_case(tables)


def test_a_misspelt_inflow_is_not_lost():
    tables = lake()
    tables["outcomes"] = tables["outcomes"].rename(columns={"lake": "lakes"})
    with pytest.raises(InputError, match=r"column lakes: there is no such reservoir\. Did you"):
        read_hydro_case(tables)


def test_a_contract_beyond_the_turbines_is_named():
    sale = pd.DataFrame([{"name": "mill", "side": "sale", "quantity": 4000, "price": 50}])
    with pytest.raises(InfeasibleError, match=r"'mill'\) cannot be served: in period 1 .*3,600 MW"):
        solve_hydro(read_hydro_case(lake() | {"contracts": sale}))


def test_end_values_from_beyond_the_horizon_by_hand():
    """With another day to come, water is sold at 80, or kept for a day that is worth 50 a MWh."""
    case = read_hydro_case(lake())
    solution = solve_hydro(case, beyond=1, tolerance=1e-6)
    run = solution.simulate(paths=20)
    assert solution.bound == pytest.approx(1000 * (80 + 50) / 2)
    assert solution.end_values(run)["per_mwh"].to_numpy() == pytest.approx(50)
    assert set(run.profits.round()) == {50_000, 80_000} and set(run.water["period"]) == {1, 2}
    assert set(solution.water_values(run)["period"]) == {1, 2}
    with pytest.raises(InputError, match="beyond=1"):
        solve_hydro(case).end_values(run)


def test_looking_beyond_is_the_same_as_writing_the_periods_twice():
    once = ((1, 45, 3), (1, 30, 0), (2, 20, 6), (2, 80, 1))
    twice = (*once, *((period + 2, *rest) for period, *rest in once))
    changes = {"flow_max": 1500, "energy_empty": 70, "end_value": 2500}
    solution = solve_hydro(read_hydro_case(lake(once, **changes)), beyond=1, tolerance=1e-7)
    whole = extensive_form(read_hydro_case(lake(twice, **changes)))
    assert solution.bound == pytest.approx(whole.value, rel=1e-6)
