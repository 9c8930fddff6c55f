"""A network of our own, as PyPSA 1.4.0 exported it. PyPSA's own optimum is 25,180."""

import pytest

from gridclear.cases import convert
from gridclear.commitment import CommitmentModel, clear, read_commitment_case
from tests.cases.folders import assert_same, folder, problems

EXPORT = {
    "buses": """\
name,v_nom
a,380.0
b,380.0
c,220.0
""",
    "generators-marginal_cost": """\
,gas
0,50.0
1,50.0
2,60.0
3,70.0
4,50.0
5,50.0
""",
    "generators-p_max_pu": """\
,wind
0,0.2
1,0.9
2,0.5
3,0.1
4,0.3
5,1.0
""",
    "lines": """\
name,bus0,bus1,x,s_nom,s_max_pu
ab,a,b,40.0,100.0,0.7
""",
    "loads-p_set": """\
,town
0,100.0
1,40.0
2,120.0
3,220.0
4,150.0
5,60.0
""",
    "loads": """\
name,bus,p_set
town,b,0.0
mill,c,20.0
""",
    "network": """\
name,_multi_invest,pypsa_version,srid
Unnamed Network,0,1.4.0,4326
""",
    "snapshots": """\
,snapshot,objective,stores,generators
0,2024-01-01 00:00:00,0.5,0.5,0.5
1,2024-01-01 00:30:00,0.5,0.5,0.5
2,2024-01-01 01:00:00,0.5,0.5,0.5
3,2024-01-01 01:30:00,0.5,0.5,0.5
4,2024-01-01 02:00:00,0.5,0.5,0.5
5,2024-01-01 02:30:00,0.5,0.5,0.5
""",
    "transformers": """\
name,bus0,bus1,x,s_nom,tap_ratio,phase_shift
bc,b,c,0.1,200.0,1.05,0.0
ac,a,c,0.1,150.0,1.0,2.0
""",
    "generators": (
        "name,bus,p_nom,p_min_pu,marginal_cost,committable,start_up_c"
        "ost,shut_down_cost,stand_by_cost,min_up_time,"
        "min_down_time,up_time_before,ramp_limit_up,ramp_limit_down,"
        "ramp_limit_start_up,ramp_limit_shut_down\n"
        "coal,a,200.0,0.4,20.0,True,500.0,0.0,100.0,0,2,1,0.2,0.3,0.5,0.5\n"
        "gas,b,150.0,0.2,0.0,True,80.0,25.0,0.0,3,0,0,,,,\n"
        "wind,c,60.0,0.0,0.0,False,0.0,0.0,0.0,0,0,1,,,,\n"
        "oil,b,100.0,0.0,200.0,False,0.0,0.0,0.0,0,0,1,,,,\n"
    ),
}


def saved(path, old="", new="", **more):
    files = {name: text.replace(old, new) if old else text for name, text in EXPORT.items()}
    return folder(path, units=None, load=None, **files | more)


def test_the_cost_is_pypsas_own_before_and_after_conversion(tmp_path):
    case = read_commitment_case(saved(tmp_path / "export"))
    assert clear(CommitmentModel(case)).cost == pytest.approx(25_180)
    assert (case.period_hours, case.units.at["gas", "min_up"]) == (0.5, 1.5)
    convert(tmp_path / "export", tmp_path / "out")
    assert_same(case, read_commitment_case(tmp_path / "out"))


def test_what_cannot_be_represented_is_listed_but_results_are_not(tmp_path):
    more = {"storage_units": "name,bus\nbattery,a\n", "generators-p": ",coal\n0,1\n"}
    case = read_commitment_case(saved(tmp_path, "ramp_limit_shut_down", "e_sum_max", **more))
    notes = " ".join(case.notes)
    assert "storage_units.csv" in notes and "generators.e_sum_max" in notes
    assert "generators-p.csv" not in notes


def test_older_exports_name_their_snapshots_in_the_first_column(tmp_path):
    snapshots = "name,weightings\n" + "".join(f"{k},1.0\n" for k in range(6))
    case = read_commitment_case(saved(tmp_path, snapshots=snapshots))
    assert case.load["b"].to_dict() == {1: 100, 2: 40, 3: 120, 4: 220, 5: 150, 6: 60}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("coal,a,200.0,0.4", "coal,a,200.0,-1", "row 2, column p_min_pu: a unit cannot draw"),
        ("mill,c", "mill,cc", "loads.csv, row 3, column bus: there is no bus 'cc'"),
        ("ab,a,b,40.0", "ab,a,b,0", "lines.csv, row 2, column x: a reactance is needed"),
        ("02:30:00,0.5", "02:30:00,3", "snapshots.csv, row 7, column objective: 3 is not"),
        ("5,60.0\n", "", "loads-p_set.csv has 5 rows for 6 snapshots"),
        (",town", ",city", "loads-p_set.csv, column city: not in loads.csv"),
        (",snapshot", ",timestep", "no investment periods"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    assert message in problems(saved(tmp_path, old, new))
