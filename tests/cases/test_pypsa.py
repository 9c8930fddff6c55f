"""PyPSA's networks. `EXPORT` is one of our own, whose optimum in PyPSA 1.4.0 is 25,180."""

import json
import logging
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest

from gridclear.cases import convert
from gridclear.commitment import CommitmentModel, clear, read_commitment_case
from gridclear.solve import Options
from tests.cases import pypsa_networks as seeded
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


def test_results_and_the_way_that_files_are_saved_change_nothing(tmp_path):
    more = {
        "generators-p": ",coal\n0,1\n",
        "buses": "name,v_nom,operator\na,380,x;y\nb,380,y;z\nc,220,z;x",
        "lines": "Our grid\nBus0;Name;BUS1;x;S_nom;s_max_pu\n;;;;;\na;ab;b;40;100;0,7\n".encode(
            "utf-16"
        ),
        "generators-p_max_pu": "sep=;\n"
        + EXPORT["generators-p_max_pu"].replace(",", ";").replace(".", ","),
        "generators-marginal_cost": "Fuel prices\nGAS,remark\n50,checked\n50\n60\n70\n50\n50\n",
    }
    other = saved(tmp_path / "other", **more)
    for name in ("transformers.csv", "generators.csv", "loads-p_set.csv"):
        (other / name).rename(other / name.upper())
    assert_same(read_commitment_case(saved(tmp_path / "plain")), read_commitment_case(other))


def test_a_carrier_is_a_fuel_whose_emissions_follow_the_efficiency(tmp_path):
    generators = "name,bus,p_nom,carrier,efficiency\ngas,b,300,gas,0.5\nwind,c,60,wind,1\n"
    carriers = "name,co2_emissions\ngas,0.2\nwind,0\n"
    units = read_commitment_case(saved(tmp_path, generators=generators, carriers=carriers)).units
    assert units["fuel"].tolist() == ["gas", "wind"]
    assert units["emission_rate"].fillna(0).tolist() == pytest.approx([0.4, 0])


def test_pypsa_makes_no_request_and_leaves_no_trace(tmp_path, monkeypatch):
    import pypsa

    requests = []
    monkeypatch.setattr("urllib.request.urlopen", requests.append)
    monkeypatch.setattr(logging.root, "handlers", [])
    pypsa.common._check_for_update.cache_clear()

    def state():
        levels = logging.root.level, logging.getLogger("pypsa").level
        allowed = pypsa.options.general.allow_network_requests
        return levels, allowed, [*logging.root.handlers], [*warnings.filters]

    before = state()
    read_commitment_case(saved(tmp_path))
    assert state() == before and not requests


def test_without_pypsa_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypsa", None)
    assert "pip install 'pypsa" in problems(saved(tmp_path))


def test_older_exports_name_their_snapshots_in_the_first_column(tmp_path):
    snapshots = "name,weightings\n" + "".join(f"{k},1.0\n" for k in range(6))
    case = read_commitment_case(saved(tmp_path, snapshots=snapshots))
    assert case.load["b"].to_dict() == {1: 100, 2: 40, 3: 120, 4: 220, 5: 150, 6: 60}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mill,c", "mill,cc", "loads.csv, row 3, column bus: for 'mill', there is no bus 'cc'"),
        ("ab,a,b,40.0", "ab,a,b,x", "lines.csv, row 2, column x: 'x' is not a number"),
        ("5,60.0\n", "", "loads-p_set.csv has 5 rows for 6 snapshots"),
        ("00:30:00,0.5", "00:30:00,0", "objective weight must be above 0"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    assert message in problems(saved(tmp_path, old, new))


def test_a_bad_breakpoint_and_a_network_without_buses_are_named(tmp_path):
    curve = "name,oil,oil\nattribute,p_pu,marginal_cost\nbreakpoint,,\n0,0,0\n1,1,x"
    found = problems(saved(tmp_path / "curve", **{"generators-marginal_cost-pw": curve}))
    assert "-pw.csv, row 5, column oil marginal_cost: 'x' is not a number" in found
    assert "has no buses" in problems(saved(tmp_path, buses="name"))


def test_investment_periods_are_refused(tmp_path):
    snapshots = ",period,timestep\n" + "".join(f"{k},{2030 + k // 3},{k % 3}\n" for k in range(6))
    assert "no investment periods" in problems(saved(tmp_path, snapshots=snapshots))


def test_all_that_cannot_be_represented_is_refused_by_name(tmp_path):
    files = {
        "generators": (
            "name,bus,p_nom,p_min_pu,e_sum_max,p_nom_extendable,committable\n"
            "pump,a,9,-1,,,true\ngas,a,9,,5,,\nwind,a,9,,,true,\n"
        ),
        "lines": "name,bus0,bus1,x,s_nom\nab,a,b,0,5",
        "loads-p_set": EXPORT["loads-p_set"].replace("town", "city"),
        "generators-p_max_pu": "sep=;\n" + EXPORT["generators-p_max_pu"].replace("0.9", ""),
        "global_constraints": "name,constant\nco2,5",
        "processes": "name,bus0,bus1\nkiln,a,b",
        "links": "name,bus0,bus1,bus2,delay\nchp,a,b,c,\nship,a,b,,2",
        "stores": "name,bus,marginal_cost_storage\ntank,a,1",
        "transformers-phase_shift": ",ac\n" + "0,1\n1,2\n" * 3,
    }
    found = problems(saved(tmp_path, **files))
    for message in (
        "generators.csv, row 2, column p_min_pu: for 'pump', a generator that draws",
        "row 3, column e_sum_max: for 'gas', gridclear cannot",
        "for 'wind', the capacity was never optimised",
        "column p_max_pu: for 'wind', its time series has a blank",
        "lines.csv, row 2, column x: for 'ab', an impedance",
        "loads-p_set, column city: this is not among the loads",
        "for 'co2', gridclear cannot represent a global constraint",
        "for 'kiln', gridclear has no processes",
        "column bus2: for 'chp'",
        "column delay: for 'ship'",
        "marginal_cost_storage: for 'tank'",
        "for 'ac', gridclear needs one value for all snapshots",
    ):
        assert message in found


# A network of our own with every feature that is read, exported both ways by PyPSA 1.4.0, whose
# own optimum this is. Its snapshots are an hour apart and weigh three hours each.
MIXED, MIXED_COST = Path(__file__).parent / "pypsa_mixed", 114_563.669_079_62


@pytest.mark.filterwarnings("ignore:.*creates energy")  # the heat pump, in plain tables
def test_storage_links_types_and_weights_cost_what_pypsa_says(tmp_path):
    case = read_commitment_case(MIXED)
    result = clear(CommitmentModel(case), Options(gap=0))
    assert result.cost == pytest.approx(MIXED_COST, rel=1e-9)
    theirs = pd.read_csv(MIXED / "buses-marginal_price.csv", index_col=0)
    assert result.prices.energy[theirs.columns].to_numpy() == pytest.approx(theirs.to_numpy())
    convert(MIXED.with_suffix(".nc"), tmp_path)
    converted = read_commitment_case(tmp_path)
    assert clear(CommitmentModel(converted), Options(gap=0)).cost == pytest.approx(MIXED_COST)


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
    case = read_commitment_case(folder(tmp_path, units=None, load=None, **files))
    assert clear(CommitmentModel(case)).cost == pytest.approx(4 * 50 * 10)


def test_chosen_capacities_are_fixed_and_unjoined_buses_stay_apart(tmp_path):
    files = {
        "buses": "name\na\nb",
        "generators": (
            "name,bus,marginal_cost,p_nom,p_nom_extendable,p_nom_opt\n"
            "built,a,10,0,True,30\nold,a,50,90,False,90\nfar,b,1,90,False,90"
        ),
        "loads": "name,bus,p_set\nd,a,40",
    }
    assert clear(folder(tmp_path, units=None, load=None, **files)).cost == 30 * 10 + 10 * 50


def test_a_file_that_is_no_network_is_refused(tmp_path):
    data = MIXED.with_suffix(".nc").read_bytes()
    for content in (b"CDF\x01", data[: len(data) // 2]):
        (tmp_path / "n.nc").write_bytes(content)
        assert "PyPSA cannot read" in problems(tmp_path / "n.nc")


def assert_agrees(path, answer):
    """Where a price is not unique, PyPSA's lies between the costs of the last MWh and the next."""
    day = clear(path)
    assert day.cost == pytest.approx(answer["cost"], rel=1e-7)
    for bus, prices in answer["prices"].items():
        for period, theirs in zip(day.case.periods, prices, strict=True):
            if abs(day.prices.energy.at[period, bus] - theirs) > 1e-3:
                low, high = day.price_interval(period, bus)
                assert low - 1e-3 <= theirs <= high + 1e-3


@pytest.mark.parametrize(
    "seed", [pytest.param(k, marks=[pytest.mark.slow] * (k >= 3)) for k in seeded.SEEDS]
)
def test_a_seeded_network_has_pypsas_stored_cost_and_prices(tmp_path, seed):
    assert_agrees(seeded.write(seed, tmp_path), json.loads(seeded.ANSWERS.read_text())[seed])


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeded.SEEDS)
def test_a_seeded_network_agrees_with_the_pypsa_that_solved_and_exported_it(
    tmp_path, seed, monkeypatch
):
    """It is solved as a huge network is: with few limits at a time, and with our own presolve."""
    monkeypatch.setattr("gridclear.algorithms.lazy_constraints.MANY_BUSES", 0)
    monkeypatch.setattr("gridclear.solve.duals.MANY_ROWS", 0)
    network = seeded.solved(seeded.write(seed, tmp_path))
    network.export_to_netcdf(tmp_path / "solved.nc")
    assert_agrees(tmp_path / "solved.nc", seeded.answer(network))


@pytest.mark.slow
def test_scigrid_costs_what_pypsa_says():
    case = read_commitment_case(shared("pypsa-examples/scigrid-de"))
    assert clear(CommitmentModel(case), Options(gap=0)).cost == pytest.approx(
        6_684_817.32, abs=0.01
    )
