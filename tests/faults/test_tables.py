"""Tables that tempt a misreading give the value worked by hand, or a refusal with the cause."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from gridclear.commitment import clear
from gridclear.participants import read_hydro_case, read_producer_case
from tests.cases.folders import problems

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("case", "cost"),
    [
        ("data-in-file-not-used/battery", 180 * 10),
        ("hour-ending-stamps/case", 23 * 20 * 50),
        ("rows-inside-a-period/case", 2 * 0.75 * 60 * 50),
        ("rows-inside-a-period/long_periods", 3 * 80 * 50 + 5 * 80 * 10),
        ("title-unit-not-converted/case", 60 * 10 + 40 * 50),
    ],
)
def test_the_cost_is_what_the_file_means(case, cost):
    assert clear(HERE / case).cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("blank-names-crash", "consumers.csv, row 2, column name: a value is needed here"),
        ("load-columns-summed", "column load_forecast, load_actual: there are several columns"),
        ("state-of-charge-read-as-mwh", "Did you mean 'initial_energy'? It is in MWh, not a share"),
        ("totals-row-as-unit", "row 5, column name: 'All plants' seems to be a total"),
    ],
)
def test_an_ambiguous_file_is_refused(case, message):
    assert message in problems(HERE / case / "case")


def test_a_line_in_case_yml_settles_which_column_is_the_load(tmp_path):
    shutil.copytree(HERE / "load-columns-summed/case", tmp_path, dirs_exist_ok=True)
    (tmp_path / "case.yml").write_text("ignore: [load_forecast]")
    assert clear(tmp_path).cost == pytest.approx(1400)


def test_hourly_scenarios_fill_the_quarter_hours_of_the_forecast():
    quarters = pd.date_range("2030-05-01 06:00", periods=8, freq="15min")
    tables = {
        "units": pd.DataFrame({"name": ["a"], "p_max": 10, "energy_cost": 5}),
        "prices": pd.DataFrame({"period": quarters, "price": 20}),
        "scenarios": pd.DataFrame({"period": quarters[::4], "scenario": "one", "price": [3, 4]}),
    }
    assert read_producer_case(tables).scenarios.price["one"].tolist() == [3] * 4 + [4] * 4


def test_the_last_of_some_months_has_its_own_days():
    tables = read_hydro_case("cascade_monthly").tables()
    months = pd.date_range("2030-01-01", periods=2, freq="MS")
    outcomes = pd.DataFrame({"period": months, "price": 20})
    case = read_hydro_case({"reservoirs": tables["reservoirs"], "outcomes": outcomes})
    assert case.hours.tolist() == [31 * 24, 28 * 24]
