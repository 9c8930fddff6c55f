"""Fuel and carbon add to the stated costs, in the model, the checker and every pricing rule."""

import numpy as np
import pandas as pd
import pytest

from gridclear import InputError
from gridclear.cases import convert
from gridclear.commitment import clear, emissions, fuel_burnt, read_commitment_case, settle
from gridclear.pricing import compare_rules
from gridclear.studies import run_market
from tests.commitment.random_cases import random_tables


def tables(**changes):
    units = {"name": ["coal", "gas", "wind"], "p_max": [100, 100, 20], "energy_cost": [2, 3, 0]}
    units |= {"fuel": ["coal", "gas", "wind"], "heat_rate": [10, 7, 0]}
    units |= {"emission_rate": [1, 0.4, None], "owner_type": ["state", "private", "private"]}
    return {
        "units": pd.DataFrame(units),
        "load": pd.DataFrame({"period": [1, 2], "system": [80, 150]}),
        "fuels": pd.DataFrame({"fuel": ["coal", "gas"], "price": [2, 4]}),
    } | changes


def test_fuel_and_carbon_by_hand():
    """Coal costs 22 and gas 31. At 30 a tonne they cost 52 and 43, and change places."""
    case = read_commitment_case(tables())
    assert clear(case).prices.slack.tolist() == [22, 31]
    assert clear(case.with_fuel_price("gas", times=1.5)).prices.slack.tolist() == [22, 45]
    assert clear(case.with_fuel_price("coal", 5)).prices.slack.tolist() == [31, 52]
    day = clear(case, carbon_price=30)
    assert day.prices.slack.tolist() == [43, 52]
    assert emissions(day).sum().tolist() == pytest.approx([30, 0.4 * 160, 0])
    assert fuel_burnt(day).sum().tolist() == [300, 7 * 160, 0]
    assert settle(day)["cost"].sum() == day.cost == 30 * 52 + 160 * 43
    assert case.overview()["energy_cost"].tolist() == [22, 31, 0]


def test_a_unit_with_no_heat_rate_pays_for_its_carbon():
    units = tables()["units"].drop(columns="heat_rate")
    day = clear(tables(units=units, fuels=None), carbon_price=10)
    assert day.prices.slack.tolist() == [7, 12] and emissions(day)["coal"].sum() == 30


def burning(seed):
    """A seeded case that burns fuel in every way, and the same with those costs worked in."""
    given, rng = random_tables(seed), np.random.default_rng([seed, 9])
    units, offers = given["units"], given["offers"]
    units = units.assign(fuel=["gas", "coal"] * 3, heat_rate=rng.uniform(6, 11, 6))
    units = units.assign(no_load_fuel=rng.uniform(0, 40, 6), startup_fuel=rng.uniform(0, 90, 6))
    units = units.assign(emission_rate=rng.uniform(0.3, 1, 6), included_fuel_price=[0.1, 0] * 3)
    offers = offers.assign(heat_rate=np.tile([5, 8, 12], 2))
    cold = pd.DataFrame({"unit": ["g2", "g3"], "hours_off": 2, "cost": 700, "startup_fuel": 150})
    fuels = pd.DataFrame({"fuel": ["gas", "coal"], "price": [4, 2]})
    units[["startup_cost", "no_load_cost"]] = units[["startup_cost", "no_load_cost"]].fillna(0)
    each = units["fuel"].map({"gas": 3.9, "coal": 2}) + 25 * units.emission_rate / units.heat_rate
    by_name = each.set_axis(units["name"])
    plain = given["units"].assign(
        energy_cost=units["energy_cost"] + each * units["heat_rate"],
        no_load_cost=units["no_load_cost"] + each * units["no_load_fuel"],
        startup_cost=units["startup_cost"] + each * units["startup_fuel"],
    )
    dearer = offers["price"] + offers["unit"].map(by_name) * offers["heat_rate"]
    colder = cold[["unit", "hours_off"]].assign(cost=700 + 150 * cold["unit"].map(by_name))
    return (
        given | {"units": units, "offers": offers, "startup_costs": cold, "fuels": fuels},
        given
        | {"units": plain, "offers": given["offers"].assign(price=dearer), "startup_costs": colder},
    )


@pytest.mark.parametrize("seed", range(4))
def test_it_is_as_if_the_costs_were_worked_into_the_tables(seed):
    with_fuel, plain = burning(seed)
    method, rules = ("whole", "decomposed")[seed % 2], {"shed_penalty": 900}
    day, same = clear(with_fuel, carbon_price=25, method=method, **rules), clear(plain, **rules)
    assert day.cost == pytest.approx(same.cost)
    assert settle(day).to_numpy() == pytest.approx(settle(same).to_numpy(), abs=1e-4)
    if not seed:
        first, second = (compare_rules(each).totals["lost_opportunity"] for each in (day, same))
        assert first["convex_hull"] == pytest.approx(second["convex_hull"], abs=1e-3)


def test_a_days_price_fills_its_hours_and_survives_windows_and_files(tmp_path):
    hours = pd.date_range("2030-01-01", periods=48, freq="h")
    fuels = {"fuel": ["coal", "gas", "gas"], "period": [None, "2030-01-01", "2030-01-02"]}
    given = tables(
        load=pd.DataFrame({"period": hours, "system": 150}),
        fuels=pd.DataFrame(fuels | {"price": [2, 4, 6]}),
    )
    convert(given, tmp_path / "case")
    case = read_commitment_case(tmp_path / "case")
    assert case.units["owner_type"].tolist() == ["state", "private", "private"]
    window = read_commitment_case(case.window("2030-01-01 23:00", 2).tables())
    assert clear(window).prices.slack.tolist() == [31, 45]
    assert clear(window.with_fuel_price("gas", times=2)).prices.slack.tolist() == [59, 87]
    assert case.with_tables(units=case.tables()["units"].head(1)).fuels["fuel"].tolist() == ["coal"]


def test_units_of_measure_are_converted_or_refused():
    units = tables()["units"].drop(columns=["heat_rate", "emission_rate"])
    units["Heat rate (Btu/kWh)"], units["CO2 rate (kg/MWh)"] = [10_000, 7000, 0], [1000, 400, 0]
    assert clear(tables(units=units), carbon_price=30).prices.slack.tolist() == [43, 52]
    fuels = tables()["fuels"].rename(columns={"price": "price (EUR/GJ)"})
    with pytest.raises(InputError, match="measures fuel differently"):
        read_commitment_case(tables(units=units, fuels=fuels))


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        ("fuels", {"fuel": ["coal", "gass"]}, "row 2, column fuel.*Did you mean 'gas'"),
        ("fuels", {"fuel": ["coal", "wind"]}, "no unit of this fuel has a heat_rate"),
        ("fuels", {"period": [None, 1]}, "gas has no price for 2"),
        ("units", {"fuel": ["coal", "gas", None], "heat_rate": 7}, "row 3, column fuel: the unit"),
        ("units", {"heat_rate": [10_000, 7, 0]}, "row 1, column heat_rate.*Divide it by 1,000"),
        ("units", {"fuel": ["coal", "gas", "gas"]}, "row 3, column heat_rate.*for free"),
        ("units", {"startup_fuel": 5}, "row 3, column startup_fuel: its unit needs a heat_rate"),
        (
            "units",
            {"startup_fuel": [5, 5, None], "included_fuel_price": [9, 4, None]},
            "row 1, column startup_cost.*a negative cost",
        ),
    ],
)
def test_fuel_that_cannot_be_priced_is_refused(table, changes, message):
    with pytest.raises(InputError, match=message):
        read_commitment_case(tables(**{table: tables()[table].assign(**changes)}))


def test_a_price_that_would_change_nothing_is_refused():
    with pytest.raises(InputError, match="carbon_price needs an emission_rate"):
        clear("three_units", carbon_price=30)
    with pytest.raises(InputError, match=r"no price of 'gaz'. Did you mean 'gas'"):
        read_commitment_case(tables()).with_fuel_price("gaz", times=2)


def test_a_shared_list_may_price_a_fuel_that_no_unit_burns_and_no_list_is_noted():
    fuels = pd.DataFrame({"fuel": ["oil", "coal", "gas"], "price": [9, 2, 4]})
    assert clear(tables(fuels=fuels)).prices.slack.tolist() == [22, 31]
    assert "fuel adds nothing" in run_market(tables(fuels=None)).notes[0]


def test_carbon_has_other_names_and_spares_no_unit_by_a_blank(tmp_path):
    for name, table in tables().items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "case.yml").write_text("co2_price: 30")
    assert clear(tmp_path).prices.slack.tolist() == [43, 52]
    units = tables()["units"].assign(fuel=["coal", "gas", "gas"], heat_rate=7)
    with pytest.raises(InputError, match="emission_rate: it is blank for wind"):
        clear(tables(units=units), carbon_price=30)


def test_offers_keep_their_prices_when_their_units_are_stripped_of_fuel():
    case = read_commitment_case("rts_gmlc_days").window(hours=1)
    units = case.units[["p_max", "energy_cost"]].rename_axis("name")
    load = pd.DataFrame({"period": [1], "system": 900})
    stripped = read_commitment_case({"units": units, "load": load, "offers": case.offers})
    assert stripped.offers.equals(case.offers.drop(columns="heat_rate"))


def test_rts_gmlc_burns_what_its_files_say():
    """101_CT_1 burns 13.114 MMBtu/MWh at 8 MW, then 9.456, 9.476 and 10.352 for 4 MW each."""
    case = read_commitment_case("rts_gmlc_area").window("2020-07-15", 2)
    unit, full = case.units.loc["101_CT_1"], 8 * 13.114 + 4 * (9.456 + 9.476 + 10.352)
    assert (unit["fuel"], unit["heat_rate"]) == ("Oil", pytest.approx(full / 20, rel=1e-5))
    assert unit["emission_rate"] == pytest.approx(full / 20 * 160 / 2204.62, rel=1e-5)
    dearer = case.with_fuel_price("NG", times=1.5)
    gas = case.units["fuel"] == "NG"
    for column in ("no_load_cost", "startup_cost"):
        expected = case.units[column] * (1 + gas / 2)
        assert dearer.hourly(column).iloc[0].tolist() == pytest.approx(expected.tolist(), abs=1e-3)
    factor = 1 + case.blocks["unit"].map(gas) / 2
    assert dearer.blocks["price"].tolist() == pytest.approx(list(case.blocks["price"] * factor))
    assert clear(case.with_fuel_price("Coal", 0), gap=0.01).cost < clear(case, gap=0.01).bound
