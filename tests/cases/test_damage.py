"""Each parser of ours gives a result or an InputError for a fixture that is damaged at random."""

import json
import os
import random
import re
import shutil
import zipfile
from pathlib import Path

import pytest

from gridclear import InputError
from gridclear.cases import check_case, convert
from tests.cases import test_matpower, test_workbook
from tests.cases.folders import folder

ROUNDS = int(os.environ.get("GRIDCLEAR_DAMAGE_ROUNDS", 8))
SCRAPS = ["", "0", "-1", "7", "1e99", "inf", "nan", "x", '"', ",", ";", "\n", "2030-01-01", "Total"]
HOUR = "2030-05-01 00:00"


def damaged(text, rng):
    """The text with a word or number replaced, a line dropped or doubled, or its end cut off."""
    lines, how = text.splitlines(keepends=True), rng.random()
    at = rng.randrange(len(lines))
    if how < 0.2 and len(lines) > 1:
        return "".join(lines[:at] + lines[at : at + 1] * rng.choice([0, 2]) + lines[at + 1 :])
    if how < 0.25:
        return text[: rng.randrange(len(text))]
    word = rng.choice(list(re.finditer(r"[\w.\-]+", text)))
    return text[: word.start()] + rng.choice(SCRAPS) + text[word.end() :]


def own_tables(path):
    return folder(
        path,
        units="name,bus,Pmax (MW),energy_cost\nbase,a,100,20\npeaker,b,50,80\n",
        load=f"period,b\n{HOUR},40\n2030-05-01 00:30,45\n2030-05-01 01:00,50\n",
        lines="name,from_bus,to_bus,reactance,capacity\nac,a,b,1,30\nold,a,b,1,0\n",
        dc_lines="name,from_bus,to_bus,capacity,efficiency,min_flow\ndc,a,b,20,0.9,1\n",
        line_availability=f"period,line,capacity,energy_cost\n{HOUR},dc,10,2\n2030-05-01,ac,5,\n",
        storage="name,bus,p_max,energy_max,cyclic\ndam,b,10,40,yes\n",
        storage_availability="period,storage,inflow,hours\n2030-05-01,dam,3,2\n",
        offers=f"unit,quantity,price,period\nbase,100,9,\nbase,60,5,{HOUR}\n",
        reserve="period,requirement\n2030-05-01,7\n",
        about="timezone: Europe/Rome\ndecimal: .\nnotes: [a]\n",
    )


def bundled(name):
    return lambda path: convert(name, path)[0].parent


def matpower(path):
    link = "mpc.dcline = [1 2 1 0 0 0 0 1 1 -5 9 0 0 0 0 1 0.02];\nmpc.dclinecost = [2 0 0 2 3 0];"
    return test_matpower.saved(path, test_matpower.CASE + link)


def pglib(path):
    unit = dict.fromkeys(("ramp_up_limit", "ramp_down_limit", "power_output_maximum"), 90)
    unit |= dict.fromkeys(("ramp_startup_limit", "ramp_shutdown_limit", "power_output_t0"), 20)
    unit |= dict.fromkeys(("time_up_minimum", "time_down_minimum", "unit_on_t0", "time_up_t0"), 1)
    unit |= {"power_output_minimum": 10, "must_run": 0, "time_down_t0": 0}
    unit["startup"] = [{"lag": 1, "cost": 5}, {"lag": 3, "cost": 9}]
    unit["piecewise_production"] = [{"mw": 10, "cost": 50}, {"mw": 90, "cost": 900}]
    data = {"time_periods": 2, "demand": [30, 40], "thermal_generators": {"g": unit}}
    (path / "case.json").write_text(json.dumps(data, indent=1))
    return path / "case.json"


def pypsa(path):
    return shutil.copytree(Path(__file__).parent / "pypsa_mixed", path, dirs_exist_ok=True)


def isone_load(path):
    rows = "".join(f"2005-07-20,{hour},500,30.5,{490 + hour}\n" for hour in range(1, 25))
    (path / "2005_smd_hourly_CT.csv").write_text(f"Date,Hour,DA_DEMD,DA_LMP,DEMAND\n{rows}")
    return path


def isone_offers(path):
    head = "H,Day,Trading Interval,Masked Lead Participant ID,Masked Asset ID,Economic Minimum,"
    head += "Economic Maximum,No Load Price,Cold Startup Price,Segment 1 Price,Segment 1 MW\n"
    rows = "".join(f"D,06/24/2025,{hour},7,31,5,50,10,99,20,50\n" for hour in range(1, 25))
    (path / "hbdayaheadenergyoffer_20250624.csv").write_text(f"{head}{rows}T,24 lines\n")
    return path


def xlsx(path):
    rows = [test_workbook.HEADER, ["a", 100, 35], ["b", 60]]
    return test_workbook.merged(path / "case.xlsx", rows, "C2:C3")


def ods(path):
    return test_workbook.open_document(path / "case.ods", ["4", "5"])


def damage(file, rng):
    if not zipfile.is_zipfile(file):
        file.write_text(damaged(file.read_text(encoding="utf-8"), rng), encoding="utf-8")
        return
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    hit = rng.choice([name for name in parts if re.search("sheet2|workbook|content", name)])
    with zipfile.ZipFile(file, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, damaged(text, rng) if name == hit else text)


FIXTURES = {
    make.__name__: make
    for make in (own_tables, matpower, pglib, pypsa, isone_load, isone_offers, xlsx, ods)
} | {name: bundled(name) for name in ("three_buses", "cascade_monthly", "pool_convex", "buyer_day")}


@pytest.mark.parametrize("name", FIXTURES)
def test_damage_gives_a_result_or_a_message(tmp_path, name):
    case = FIXTURES[name](tmp_path)
    check_case(case)
    files, messages = sorted(tmp_path.iterdir()), []
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        file = rng.choice(files)
        sound = file.read_bytes()
        damage(file, rng)
        try:
            check_case(case)
        except InputError as error:
            messages.append(str(error))
        file.write_bytes(sound)
    assert messages and all(messages)
