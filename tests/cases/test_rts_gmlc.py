import pytest

from gridclear.cases import convert
from gridclear.commitment import CommitmentModel, clear, read_commitment_case
from tests.cases.folders import assert_same, problems

FILES = {
    "SourceData/bus.csv": "Bus ID,MW Load,Area\n101,30,1\n102,10,1\n",
    "SourceData/branch.csv": "UID,From Bus,To Bus,X,Tr Ratio,Cont Rating\nA1,101,102,0.1,1.5,175\n",
    "SourceData/gen.csv": (
        "GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,"
        "VOM,HR_avg_0,Start Heat Cold MBTU,Non Fuel Start Cost $,Non Fuel Shutdown Cost $,"
        "Fuel Price $/MMBTU,Output_pct_1,Output_pct_2,Output_pct_3,HR_incr_1,HR_incr_2,HR_incr_3\n"
        "steam,101,STEAM,100,40,1,1,3,1,12000,5,0,0,2,0.6,1,NA,9000,10000,NA\n"
        "wind,102,WIND,50,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0\n"
        "battery,102,STORAGE,50,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0\n"
    ),
    "SourceData/timeseries_pointers.csv": (
        "Simulation,Category,Object,Parameter,Data File\n"
        "DAY_AHEAD,Generator,wind,PMax MW,../SERIES/day.csv\n"
        "REAL_TIME,Generator,wind,PMax MW,../series/absent.csv\n"
        "DAY_AHEAD,Area,1,MW Load,../series/day.csv\n"
        "DAY_AHEAD,Reserve,Spin_Up_R1,Requirement,../series/day.csv\n"
    ),
    "series/day.csv": "Year,Month,Day,Period,1,wind,Spin_Up_R1\n2020,1,1,1,100,20,5\n",
}


def saved(path, old="", new=""):
    for name, text in FILES.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_text(text.replace(old, new) if old else text)
    return path


def test_heat_rates_become_the_cost_of_a_hand_calculation(tmp_path):
    """80 MW burn 40 * 12 + 20 * 9 + 20 * 10 MMBTU at 2 each, and pay 1 per MWh besides."""
    case = read_commitment_case(saved(tmp_path / "rts"))
    assert clear(CommitmentModel(case)).cost == pytest.approx(2 * 860 + 80)
    assert case.load.to_numpy().tolist() == [[75, 25]]
    assert (case.lines["reactance"][0], case.reserve.iloc[0]) == (0.15, 5)
    assert "Left out: battery" in case.notes[0]
    convert(tmp_path / "rts" / "SourceData", tmp_path / "out")
    assert_same(case, read_commitment_case(tmp_path / "out"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("STEAM,100", "STEAM,big", "gen.csv, row 2, column pmax_mw: 'big' is not a number"),
        ("1,wind,Spin", "1,wnd,Spin", "day.csv: the column wind is missing"),
        ("2020,1,1,1", "2020,2,30,1", "day.csv, row 2: Year, Month, Day and Period"),
        ("steam,101", "steam,109", "row steam, column bus: there is no bus '109'"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    assert message in problems(saved(tmp_path, old, new))


@pytest.mark.slow
def test_the_bundled_system_has_its_published_size():
    case = read_commitment_case("rts_gmlc")
    assert (case.load.shape, len(case.lines), len(case.units)) == ((8784, 73), 120, 158 - 5)
