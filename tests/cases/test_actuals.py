"""Reading actuals: in the case's periods or shorter ones, whole or refused by name."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.cases import convert
from gridclear.cases.case import same
from gridclear.commitment import read_commitment_case
from gridclear.studies import run_market

HOURS = pd.date_range("2030-01-01", periods=48, freq="h")
HALVES = pd.date_range("2030-01-01", periods=48, freq="30min")


def tables(**changes):
    """Two days are forecast, and the first has actuals."""
    units = {"name": ["coal", "wind", "sun"], "bus": list("aab"), "p_max": 99, "energy_cost": 9}

    def weather(periods):
        rows = pd.MultiIndex.from_product([periods, ["wind", "sun"]], names=["period", "unit"])
        return pd.DataFrame({"p_max": np.arange(len(rows)) % 7 + 1.0}, rows).reset_index()

    return {
        "units": pd.DataFrame(units),
        "lines": pd.DataFrame({"from_bus": ["a"], "to_bus": "b", "reactance": 0.1}),
        "load": pd.DataFrame({"period": HOURS, "a": 30, "b": 20}),
        "availability": weather(HOURS),
        "actual_load": pd.DataFrame({"period": HALVES, "B": 21, "a": 33}),
        "actual_availability": weather(HALVES),
    } | changes


def test_they_survive_files_tables_and_windows_and_leave_the_day_ahead_alone(tmp_path):
    case = read_commitment_case(tables())
    assert case.periods.equals(HOURS) and case.actual_periods.equals(HALVES) and not case.notes
    assert case.actual_load.iloc[0].to_dict() == {"a": 33, "b": 21}
    convert(tables(), tmp_path / "case")
    for again in map(read_commitment_case, (case.tables(), tmp_path / "case")):
        assert same(again.actual_load, case.actual_load)
        assert same(again.actual_availability, case.actual_availability)
    window = read_commitment_case(case.window("2030-01-01 22:00", 5).tables())
    assert window.actual_periods.equals(HALVES[-4:]) and not case.window("2030-01-02").has_actuals
    assert not read_commitment_case(tables(), load=tables()["load"]).has_actuals
    fewer = case.with_tables(units=case.tables()["units"].head(2))
    assert list(fewer.actual_availability["p_max"]) == ["wind"]


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("load", lambda t: t.drop(7), "actual_load, column period: .* 2030-01-01 03:30"),
        ("load", lambda t: t.head(47), "no row for 2030-01-01 23:30"),
        ("load", lambda t: t.drop(columns="B"), "columns of the load: b"),
        ("load", lambda t: t.assign(c=1), "column c: the load has no such column"),
        ("load", lambda t: t.assign(a=t["a"].mask(t.index == 2)), "row 3, column a"),
        ("availability", lambda t: t[t["unit"] == "sun"], "no actual one: wind"),
        ("load", lambda t: t.head(0), "actual_load: it has no rows"),
        ("availability", lambda t: t.head(0), "actual_availability: it has no rows"),
        ("availability", lambda t: t.replace(7.0, 7000.0), "row 7, column p_max.* Is it in MW"),
        ("availability", lambda t: t.drop(5), "sun has no p_max for 2030-01-01 01:00"),
        ("availability", lambda t: t.replace("sun", "sunn"), "row 2, column unit.*'sun'"),
        ("availability", lambda t: t.assign(p_max=-t["p_max"]), "row 1, column p_max"),
    ],
)
def test_what_is_missing_is_named(table, change, message):
    name = f"actual_{table}"
    with pytest.raises(InputError, match=message):
        read_commitment_case(tables(**{name: change(tables()[name])}))


def test_a_day_without_actuals_is_refused_before_any_is_solved():
    for days in ({"days": 2}, {"start": "2030-01-02"}):
        with pytest.raises(InputError, match="for 2030-01-02 00:00"):
            run_market(tables(), progress=pytest.fail, **days)


def test_zones_of_one_bus_are_all_needed_or_their_sum():
    merged = tables(lines=None)
    assert read_commitment_case(merged).actual_load["system"].iloc[0] == 54
    total = pd.DataFrame({"period": HALVES, "metered": 50})
    assert read_commitment_case(merged | {"actual_load": total}).actual_load.sum(axis=None) == 2400
    with pytest.raises(InputError, match="columns of the load: b"):
        read_commitment_case(merged | {"actual_load": total.rename(columns={"metered": "a"})})


def test_rts_gmlcs_five_minute_series_are_read_for_a_window():
    """The values are the first of REAL_TIME_regional_Load.csv and of REAL_TIME_wind.csv."""
    day = read_commitment_case("rts_gmlc_area").window(hours=2)
    assert day.has_actuals and day.actual_load is None
    actual = day.with_fuel_price("NG", times=2).with_actuals()
    assert len(actual.actual_periods) == 24
    assert actual.actual_load.iloc[0].sum() == pytest.approx(908.2773922)
    assert actual.actual_availability["p_max"]["122_WIND_1"].iloc[0] == pytest.approx(698.4)
    with pytest.raises(InputError, match="forecasts were changed"):
        replace(day, load=2 * day.load).with_actuals()


def test_a_misnamed_table_of_actuals_is_refused_beside_one_that_is_read():
    given = tables()
    given["actual_wind"] = given.pop("actual_availability")
    with pytest.raises(InputError, match="actual_wind: actuals are read only from"):
        read_commitment_case(given)
