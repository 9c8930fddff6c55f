"""A header is understood or refused, and what is only likely comes with a warning."""

import pytest

from gridclear import GridclearWarning
from gridclear.cases import check_case, convert
from gridclear.cases.kinds import (
    commitment,
    consumers,
    contracts,
    hydro,
    lines,
    storage,
    survivable,
)
from gridclear.cases.tables.measures import MEASURES
from gridclear.cases.tables.schema import Schema
from gridclear.commitment import read_commitment_case
from gridclear.participants import read_hydro_case
from gridclear.reports.runner.cli import main
from tests.cases.folders import folder, problems

pytestmark = pytest.mark.filterwarnings("error::gridclear.GridclearWarning")
QUARTERS = "period,{}\n2030-05-01 00:00,5\n2030-05-01 00:15,5\n"
GRID = {
    "units": "name,bus,p_max,energy_cost\na,East,100,20\n",
    "lines": "from_bus,to_bus,reactance\nEast,Halle (Saale),1\nEast,Works_KW,1\n",
}


def fleet(path, header, **tables):
    cost = "" if "cost" in header.lower() and "start" not in header.lower() else "energy_cost"
    return folder(path, units=f'name,p_max,{cost},"{header}"\na,100,{cost and 20},7\n', **tables)


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("Pmin", "p_min"),
        ("PminMW", "p_min"),
        ("p_min_MW", "p_min"),
        ("P min in MW", "p_min"),
        ("P_min / MW", "p_min"),
        ("Minimum stable level [MW]", "p_min"),
        ("MinUpTime (hrs)", "min_up"),
        ("min_down_time_h", "min_down"),
        ("Start-up cost (£ per start)", "startup_cost"),
        ("energy_cost (CHF / MWh)", "energy_cost"),
        ("marginal_cost_eur_per_mwh", "energy_cost"),
        ("RampUp (MW/hour)", "ramp_up"),
        ("ramp_up (MW)", "ramp_up"),
    ],
)
def test_common_spellings_are_read(tmp_path, header, column):
    assert read_commitment_case(fleet(tmp_path, header)).units.at["a", column] == 7


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("p_min (p.u.)", "power is read in MW"),
        ("p_min_kW", "power is read in MW"),
        ("Pmin %", "power is read in MW"),
        ("p_min ($)", "power is read in MW"),
        ("ramp_up (MW/min)", "MW per hour"),
        ("ramp_up_mw_per_min", "MW per hour"),
        ("min_up_minutes", "read in hours"),
        ("startup_cost (k€)", "sum of money"),
        ("startup_cost ($/MW)", "sum of money"),
        ("energy_cost (ct/kWh)", "per MWh"),
        ("energy_cost ($/h)", "per MWh"),
        ("Ramp rate", "Did you mean 'ramp_up'?"),
        ("p_mim (MW)", "Did you mean 'p_min'?"),
    ],
)
def test_other_units_and_doubtful_names_are_refused(tmp_path, header, message):
    assert message in problems(fleet(tmp_path, header))


def test_every_column_of_numbers_has_its_unit():
    modules = (commitment, consumers, contracts, hydro, lines, storage, survivable)
    schemas = [s for module in modules for s in vars(module).values() if isinstance(s, Schema)]
    names = {c.name for schema in schemas for c in schema.columns if c.kind == "number"}
    assert len(names) > 50 and names - set(MEASURES) == set()


@pytest.mark.parametrize("header", ["load (kW)", "Load GW", "demand_kwh", "kW", "load [p.u.]"])
def test_load_in_another_unit_is_refused(tmp_path, header):
    load = f"period,{header}\n1,5\n"
    assert "power is read in MW" in problems(folder(tmp_path / "a", load=load))
    assert "power is read in MW" in problems("three_units", load=tmp_path / "a" / "load.csv")


def test_energy_stands_for_power_only_in_hours(tmp_path):
    assert check_case(folder(tmp_path, load="period,load (MWh)\n1,5\n")).notes == ()
    assert "not hours" in problems(folder(tmp_path, load=QUARTERS.format("load (MWh)")))
    assert "not hours" in problems("three_units", load=tmp_path / "load.csv")
    assert "not hours" in problems(fleet(tmp_path, "ramp_up (MW)", load=QUARTERS.format("x")))


def test_buses_may_add_a_unit_or_look_as_if_they_did(tmp_path):
    load = "period,EAST [MW],Halle (Saale) (MW),Works_KW\n1,1,2,3\n"
    case = read_commitment_case(folder(tmp_path, load=load, **GRID))
    assert case.load.loc[1].to_dict() == {"East": 1, "Halle (Saale)": 2, "Works_KW": 3}


def test_reservoirs_are_matched_as_buses_are(tmp_path):
    convert("cascade_monthly", tmp_path)
    file = tmp_path / "outcomes.csv"
    text = file.read_text()
    file.write_text(text.replace("upper", "Upper (hm³)", 1))
    inflows = (read_hydro_case(case).outcomes["upper"] for case in (tmp_path, "cascade_monthly"))
    assert list(next(inflows)) == list(next(inflows))
    file.write_text(text.replace("upper", "upper (m3/s)", 1))
    assert "water is read in hm³" in problems(tmp_path)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"units": "name,p_max,energy_cost,cold_start_cost\na,9,2,5\n"}, "If it is .*startup_cost"),
        ({"units": "name,p_max,energy_cost,Pmax\na,9,2,5\n"}, "Another column gives p_max"),
        ({"units": "name,p_max,energy_cost ($),startup_cost (€)\na,9,2,5\n"}, "one currency"),
        ({"load": "Demand in kW\nperiod,system\n1,5\n"}, "says kW"),
    ],
)
def test_a_guess_warns_in_python_and_in_check(tmp_path, capsys, tables, words):
    with pytest.warns(GridclearWarning, match=words) as caught:
        read_commitment_case(folder(tmp_path, **tables))
    assert [warning.filename for warning in caught] == [__file__]
    assert main(["check", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "no problems" not in printed and f"Warning: {caught[0].message}" in printed


def test_a_remark_is_no_guess(tmp_path, capsys):
    units = "name,p_max,energy_cost,fuel,year,co2\na,9,2,coal,1988,0.9\n"
    assert main(["check", str(folder(tmp_path, units=units))]) == 0
    assert "no problems" in capsys.readouterr().out


def test_a_file_with_the_name_of_one_of_our_tables_is_that_table(tmp_path):
    found = problems(folder(tmp_path, storage="name,power,energy\nbattery,5,20\n"))
    assert "storage.csv: the column p_max is missing" in found
