"""A network of our own, as PyPSA 1.4.0 exported it. PyPSA's own optimum is 25,180."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from gridclear import GridclearWarning
from gridclear.cases import convert
from gridclear.commitment import CommitmentModel, clear, read_commitment_case
from gridclear.solve import Options
from tests.cases.folders import assert_same, folder, problems
from tests.shared import shared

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


def test_results_and_columns_of_the_users_own_change_nothing(tmp_path):
    more = {
        "generators-p": ",coal\n0,1\n",
        "buses": "name,v_nom,operator\na,380,x;y\nb,380,y;z\nc,220,z;x",
    }
    assert_same(*(read_commitment_case(saved(tmp_path, **files)) for files in ({}, more)))


def test_older_exports_name_their_snapshots_in_the_first_column(tmp_path):
    snapshots = "name,weightings\n" + "".join(f"{k},1.0\n" for k in range(6))
    case = read_commitment_case(saved(tmp_path, snapshots=snapshots))
    assert case.load["b"].to_dict() == {1: 100, 2: 40, 3: 120, 4: 220, 5: 150, 6: 60}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "coal,a,200.0,0.4",
            "coal,a,200.0,-1",
            "row 2, column p_min_pu: for 'coal', a unit cannot",
        ),
        ("mill,c", "mill,cc", "loads.csv, row 3, column bus: there is no bus 'cc'"),
        ("ab,a,b,40.0", "ab,a,b,0", "lines.csv, row 2, column x: for 'ab', a reactance is"),
        (
            "ramp_limit_shut_down",
            "e_sum_max",
            "row 2, column e_sum_max: for 'coal', gridclear cannot",
        ),
        ("committable", "p_nom_extendable", "for 'coal', the capacity was never optimised"),
        ("5,60.0\n", "", "loads-p_set.csv has 5 rows for 6 snapshots"),
        (",town", ",city", "loads-p_set.csv, column city: not in loads.csv"),
        (",snapshot", ",timestep", "no investment periods"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    assert message in problems(saved(tmp_path, old, new))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("global_constraints", "name,constant\nco2,5", "the global constraint 'co2'"),
        ("processes", "name,bus0,bus1\nx,a,b", "has no processes"),
        ("links", "name,bus0,bus1,bus2\nchp,a,b,c", "column bus2: for 'chp'"),
        ("links", "name,bus0,bus1,delay\nship,a,b,2", "column delay: for 'ship'"),
        ("stores", "name,bus,marginal_cost_storage\ntank,a,1", "marginal_cost_storage: for 'tank'"),
        ("lines", "name,bus0,bus1,type\nab,a,b,Al/St 240", "there is no type 'Al/St 240'"),
        ("transformers-phase_shift", ",ac\n" + "0,1\n1,2\n" * 3, "one value for all snapshots"),
    ],
)
def test_what_cannot_be_represented_is_refused_by_name(tmp_path, name, text, message):
    assert message in problems(saved(tmp_path, **{name: text}))


# A network of our own with every feature that is read, exported both ways by PyPSA 1.4.0, whose
# own optimum this is. Its snapshots are an hour apart and weigh three hours each.
MIXED, MIXED_COST = Path(__file__).parent / "pypsa_mixed", 114_563.669_079_62


def test_storage_links_types_and_weights_cost_what_pypsa_says(tmp_path):
    case = read_commitment_case(MIXED)
    result = clear(CommitmentModel(case), Options(gap=0))
    assert result.cost == pytest.approx(MIXED_COST, rel=1e-9)
    theirs = pd.read_csv(MIXED / "buses-marginal_price.csv", index_col=0)
    assert result.prices.energy[theirs.columns].to_numpy() == pytest.approx(theirs.to_numpy())
    convert(MIXED.with_suffix(".nc"), tmp_path)
    converted = read_commitment_case(tmp_path)
    assert clear(CommitmentModel(converted), Options(gap=0)).cost == pytest.approx(MIXED_COST)


def test_a_file_is_read_whatever_the_case_of_its_name(tmp_path):
    net = shutil.copytree(MIXED, tmp_path / "net")
    for name in ("links.csv", "generators.csv", "loads-p_set.csv"):
        (net / name).rename(net / name.upper())
    assert_same(read_commitment_case(net), read_commitment_case(MIXED))


def test_uneven_weights_scale_costs_and_lengthen_a_stores_hours(tmp_path):
    """The store takes 10 MW for the first 4 hours, which is all that the last hour needs."""
    files = {
        "buses": "name\na",
        "generators": "name,bus,p_nom\ng,a,100",
        "generators-marginal_cost": ",g\n0,10\n1,90",
        "loads": "name,bus,p_set\nd,a,40",
        "storage_units": "name,bus,p_nom,max_hours,p_min_pu\ns,a,50,9,-0.2",
        "snapshots": ",snapshot,objective,stores\n0,night,4,4\n1,peak,1,1",
    }
    with pytest.warns(GridclearWarning, match="weights scale its costs"):
        case = read_commitment_case(folder(tmp_path, units=None, load=None, **files))
    assert clear(CommitmentModel(case)).cost == pytest.approx(4 * 50 * 10)


def test_a_file_that_is_no_network_is_refused(tmp_path):
    data = MIXED.with_suffix(".nc").read_bytes()
    for content in (b"CDF\x01", data[: len(data) // 2]):
        (tmp_path / "n.nc").write_bytes(content)
        assert "cannot be read as PyPSA's netCDF-4" in problems(tmp_path / "n.nc")


@pytest.mark.slow
def test_scigrid_costs_what_pypsa_says():
    case = read_commitment_case(shared("pypsa-examples/scigrid-de"))
    assert clear(CommitmentModel(case), Options(gap=0)).cost == pytest.approx(
        6_684_817.32, abs=0.01
    )
