"""A header is understood or refused."""

import pytest

from gridclear.cases import check_case, convert
from gridclear.commitment import read_commitment_case
from gridclear.participants import read_hydro_case
from gridclear.reports.runner.cli import main
from tests.cases.folders import folder, problems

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
        ("Pmin %", "power is read in MW"),
        ("p_min ($)", "power is read in MW"),
        ("startup_cost ($/MW)", "sum of money"),
        ("energy_cost (ct)", "per MWh"),
        ("energy_cost ($/h)", "per MWh"),
        ("Ramp rate", "Did you mean 'ramp_up'?"),
        ("p_mim (MW)", "Did you mean 'p_min'?"),
    ],
)
def test_other_units_and_doubtful_names_are_refused(tmp_path, header, message):
    assert message in problems(fleet(tmp_path, header))


@pytest.mark.parametrize(
    ("header", "column", "value"),
    [
        ("p_min_kW", "p_min", 0.007),
        ("ramp_up (GW/h)", "ramp_up", 7000),
        ("ramp_up_mw_per_min", "ramp_up", 420),
        ("min_up_minutes", "min_up", 7 / 60),
        ("startup_cost (k€)", "startup_cost", 7000),
        ("energy_cost (ct/kWh)", "energy_cost", 70),
        ("energy_cost [EUR/kWh]", "energy_cost", 7000),
    ],
)
def test_multiples_of_our_units_are_converted(tmp_path, header, column, value):
    assert read_commitment_case(fleet(tmp_path, header)).units.at["a", column] == value


@pytest.mark.parametrize(
    ("head", "load"),
    [
        ("period,load (kW)", 0.005),
        ("period,Load GW", 5000),
        ("period,demand_kwh", 0.005),
        ("period,kW", 0.005),
        ("Demand in kW\nperiod,town", 0.005),
        ("Demand in kilowatts\nperiod,town", 0.005),
        ("Demand in kWh\nperiod,town", 0.005),
        ("Demand (GW)\nperiod,town (MW)", 5),
        ("Load of the 5 GW system\nperiod,town", 5),
    ],
)
def test_load_is_converted_once(tmp_path, head, load):
    path = folder(tmp_path / "a", load=f"{head}\n1,5\n")
    convert(path, tmp_path / "b")
    case = read_commitment_case(path)
    for each in (
        case,
        read_commitment_case(case.tables()),
        read_commitment_case(tmp_path / "b"),
        read_commitment_case("three_units", load=path / "load.csv"),
    ):
        assert each.load.to_numpy().tolist() == [[load]]


@pytest.mark.parametrize(
    ("title", "header"),
    [
        ("GW Energy Ltd", "p_min"),
        ("Power in kW", "ramp_up"),
        ("p_max in kW", "p_min"),
        ("Sizes in GW and minima in MW", "p_min"),
        ("All in p.u.", "p_min"),
        ("Costs in thousands", "startup_cost"),
    ],
)
def test_a_titles_unit_is_refused_where_it_may_not_hold(tmp_path, title, header):
    units = f"{title}\nname,p_max,energy_cost,{header}\na,9,2,5\n"
    message = problems(folder(tmp_path, units=units))
    assert "units.csv, row 1: the title says" in message and f"hold for {header}." in message


def test_energy_stands_for_power_only_in_hours(tmp_path):
    assert check_case(folder(tmp_path, load="period,load (MWh)\n1,5\n")).notes == ()
    assert "not hours" in problems(folder(tmp_path, load=QUARTERS.format("load (MWh)")))
    titled = folder(tmp_path / "titled", load="Consumption in MWh\n" + QUARTERS.format("x"))
    assert "not hours" in problems(titled)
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
    ("header", "message"),
    [
        ("cold_start_cost", "it resembles quadratic_cost, no_load_cost, startup_cost"),
        ("status", "some rows do not count"),
        ("number_of_units", "how many there are of each"),
        ("Pmax", "another column gives p_max"),
        ("hour", "each row of units holds in every period"),
    ],
)
def test_a_column_that_seems_meant_for_us_is_refused_unless_ignored(tmp_path, header, message):
    units = f"name,p_max,energy_cost,{header}\na,200,2,0\nb,1,3,6\n"
    assert message in problems(folder(tmp_path / "a", units=units))
    convert(folder(tmp_path / "a", units=units, about=f"ignore: [{header}]"), tmp_path / "b")
    assert read_commitment_case(tmp_path / "b").units.at["a", "p_max"] == 200


def test_two_currencies_are_refused(tmp_path):
    units = "name,p_max,energy_cost ($),startup_cost (€)\na,9,2,5\n"
    assert "the currency differs from that of" in problems(folder(tmp_path, units=units))


def test_a_remark_is_passed_over(tmp_path, capsys):
    units = "name,p_max,energy_cost,fuel,year,co2\na,9,2,coal,1988,0.9\n"
    assert main(["check", str(folder(tmp_path, units=units))]) == 0
    assert "no problems" in capsys.readouterr().out


def test_a_file_with_the_name_of_one_of_our_tables_is_that_table(tmp_path):
    found = problems(folder(tmp_path, storage="name,a,b\nbattery,5,20\n"))
    assert "storage.csv: the column p_max is missing" in found
