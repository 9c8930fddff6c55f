"""`gridclear check`, `convert` and `lab`."""

import sys

import pandas as pd
import pytest

from gridclear.cases import bundled_cases, check_case, convert
from gridclear.commitment import read_commitment_case
from gridclear.paths import DATA
from gridclear.reports.runner import lab
from gridclear.reports.runner.cli import main
from tests.cases.folders import assert_same, folder, problems

LINES = "from_bus,to_bus,reactance\nnorth,south,0.1\n"
SITED = "name,bus,p_max,energy_cost\nbase,north,100,20\n"


def test_every_problem_is_listed_at_once(tmp_path, capsys):
    case = folder(
        tmp_path,
        units="name,bus,p_min,p_max,energy_cost,min_upp\n"
        "base,nort,0,100,abc,1\nsteam,south,60,50,30,1\nsteam,south,0,-5,30,1\n",
        load="period,north,south\n1,10,10\n2,,10\n4,10,10\n",
        lines=LINES,
        offers="unit,quantity,price\nbaes,10,5\n",
    )
    assert main(["check", str(case)]) == 2
    message = capsys.readouterr().err
    for expected in (
        "units.csv, column min_upp: unknown column. Did you mean 'min_up'?",
        "units.csv, row 2, column energy_cost: 'abc' is not a number",
        "units.csv, row 2, column bus: there is no bus 'nort'. Did you mean 'north'?",
        "units.csv, row 3, column p_min: 60 is above the unit's p_max",
        "units.csv, row 4, column name: 'steam' is repeated",
        "units.csv, row 4, column p_max: '-5' is below 0",
        "load.csv, row 3, column north: a value is needed",
        "load.csv, row 4, column period: 4 does not follow",
        "offers.csv, row 2, column unit: there is no unit 'baes'. Did you mean 'base'?",
    ):
        assert expected in message


def test_other_kinds_of_case_list_problems_within_and_between_tables(tmp_path):
    orders = "side,zone,price,quantity,min_quantity\nbid,A,x,5,0\noffer,A,3,5,9\n"
    message = problems(folder(tmp_path / "z", units=None, load=None, orders=orders))
    assert "row 2, column price" in message and "row 3, column min_quantity" in message
    suppliers = (
        "name,market,capacity,reservation_price,min_load\na,Day ahead,5,x,0\nb,reserve,5,1,9\n"
    )
    message = problems(folder(tmp_path / "s", units=None, suppliers=suppliers))
    assert "row 2, column reservation_price" in message and "row 3, column min_load" in message
    assert len(message.splitlines()) == 2


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"line": LINES}, "line.csv: unknown table. Did you mean 'lines'?"),
        ({"load": None}, "the table load.csv is missing"),
        ({"load": "perod,system\n1,5\n"}, "Did you mean 'period'?"),
        ({"load": "period,a,b,Total\n1,5,6,11\n"}, "column a, b, Total: there are several"),
        ({"units": SITED, "lines": LINES, "load": "period,suoth\n1,5\n"}, "Did you mean 'south'?"),
        ({"reserve": "period,requirement\n1,5\n"}, "no row for 2"),
        ({"offers": "unit,quantity,price\nbase,5,9\nbase,5,8\n"}, "Prices must not fall"),
        ({"availability": "period,unit,p_max\n9,base,5\n"}, "9 is not a period of the load"),
        ({"availability": "unit,p_max\nbase,5\n"}, "a period or an hour is needed"),
        ({"startup_costs": "unit,hours_off,cost\nbase,4,9\nbase,8,5\n"}, "row 3, column cost"),
        ({"about": "format: 2"}, "has format 2"),
        ({"about": "timezon: Europe/Rome"}, "Did you mean 'timezone'?"),
    ],
)
def test_mistakes_are_named(tmp_path, tables, message):
    assert message in problems(folder(tmp_path, **tables))


def test_what_is_not_used_is_listed(tmp_path, capsys):
    units = "name,p_max,energy_cost,built\nbase,200,20,1977\n"
    load = "period,system,comment\n1,80,holiday\n"
    case = folder(tmp_path, units=units, load=load, fuels="name\ncoal\n", scratch=b"\x81")
    assert main(["check", str(case)]) == 0
    printed = capsys.readouterr().out
    assert "'built' of units is not used" in printed and "'comment' of load is not used" in printed
    assert "These tables are not used: fuels, scratch." in printed


def test_a_users_folder_cannot_name_code_to_run(tmp_path):
    case = folder(tmp_path, about="generator: cases.formats.rts_gmlc:bundled")
    assert list(read_commitment_case(case).units.index) == ["base", "peaker"]


@pytest.mark.parametrize("name", [n for n in bundled_cases()["name"] if "rts" not in n])
def test_every_bundled_case_passes_and_survives_conversion(tmp_path, name):
    before = check_case(name)
    convert(name, tmp_path)
    after = check_case(tmp_path)
    assert (after.label, after.kinds) == (before.label, before.kinds)
    for key, table in before.tables.items():
        assert after.tables[key].to_csv(index=False) == table.to_csv(index=False)


def test_conversion_writes_plain_values_and_keeps_other_columns(tmp_path):
    units = "Fleet\nName;P max;Energy cost;Brennstoff\n=1+1;1.200,5;-2,5;Kohle\n007;1.234;3;Öl\n"
    load = "period;system\n13.04.2005 01:00;1,5\n"
    source = folder(tmp_path / "source", units=units.encode("cp1252"), load=load)
    convert(source, tmp_path / "out")
    assert (tmp_path / "out" / "units.csv").read_text(encoding="utf-8").splitlines() == [
        "name,p_max,energy_cost,Brennstoff",
        "'=1+1,1200.5,-2.5,Kohle",
        "007,1234.0,3.0,Öl",
    ]
    assert_same(read_commitment_case(source), read_commitment_case(tmp_path / "out"))


def test_convert_never_overwrites_and_writes_nothing_for_a_bad_case(tmp_path):
    mine = folder(tmp_path / "mine", units="name\nx\n")
    assert main(["convert", "three_units", str(mine)]) == 2
    assert (mine / "units.csv").read_text() == "name\nx\n"
    assert main(["convert", str(mine), str(tmp_path / "out")]) == 2
    assert not (tmp_path / "out").exists()


def test_another_load_is_spread_in_the_cases_own_shares(tmp_path):
    case = folder(tmp_path, units=SITED, lines=LINES, load="period,north,south\n1,10,30\n")
    total = pd.DataFrame({"period": [1, 2], "all": [80, 40]})
    assert read_commitment_case(case, load=total).load.to_numpy().tolist() == [[20, 60], [10, 30]]
    assert read_commitment_case(case, load="three_units").load["south"].tolist() == [60, 97.5, 67.5]
    assert "Did you mean 'south'?" in problems(
        case, load=total.assign(suoth=1).drop(columns="all").assign(north=1)
    )


def test_lab_keeps_the_users_files_and_opens_jupyterlab_there(tmp_path, monkeypatch):
    edited = folder(tmp_path / "data" / "three_units", units="mine", load=None) / "units.csv"
    started = []

    class Server:
        def __init__(self, command, cwd, env):
            started.append((command, cwd))

        def wait(self):
            return 0

    monkeypatch.setattr(lab.subprocess, "Popen", Server)
    monkeypatch.setattr(lab.signal, "signal", lambda *_: None)
    assert main(["lab", str(tmp_path), "--no-browser"]) == 0
    assert edited.read_text() == "mine"
    assert edited.with_name("load.csv").read_text() == (DATA / "three_units/load.csv").read_text()
    assert started == [([sys.executable, "-m", "jupyterlab", "--no-browser"], tmp_path)]


def test_a_wrong_name_or_path_suggests_the_nearest(tmp_path):
    assert "Did you mean 'three_units'?" in problems("three_unit")
    assert "Did you mean 'summer'?" in problems(folder(tmp_path / "summer").with_name("sumer"))
    assert "is no file, folder or bundled case" in problems("~no such user/case")
