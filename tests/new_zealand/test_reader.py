"""SPD's files: a made-up case with a known answer, what is refused, and the operator's own."""

import zipfile

import pandas as pd
import pytest

from gridclear import InputError
from gridclear.cases import check_case, convert
from gridclear.cases.tables.limits import LIMITS
from gridclear.new_zealand import clear_new_zealand, read_new_zealand_case
from tests.new_zealand.spd_files import SOLVED, STEM, TOPOLOGY, spd_zip
from tests.shared import shared


def prices(case):
    return clear_new_zealand(case).prices.set_index("node")["price"].round(2).to_dict()


def test_a_made_up_case_has_its_prices_by_hand(tmp_path):
    """Gas at 50 needs fast reserve at 40 and sustained at 0.5. The dead farm takes that price."""
    dispatch = clear_new_zealand(spd_zip(tmp_path))
    assert dispatch.loads.set_index("node")["load"][["NORTH", "SOUTH"]].tolist() == [500, 200]
    by_node = dispatch.prices.set_index("node")["price"].round(2)
    assert by_node[["NORTH", "FARM", "SOUTH"]].tolist() == [90.5, 90.5, 20]
    compared = dispatch.comparison
    assert len(compared) == 4 and (abs(compared["price"] - compared["published"]) < 0.01).all()
    assert dispatch.binding["line"].tolist() == ["DCNmax"]


def test_of_a_solution_only_its_outage_constraints_are_an_input(tmp_path):
    usual = prices(spd_zip(tmp_path))
    assert prices(spd_zip(tmp_path, without=[SOLVED])) == usual
    blanked = clear_new_zealand(spd_zip(tmp_path, ("NORTH,500,90.5", "NORTH,7,"), (",40,.5", ",,")))
    assert blanked.comparison["location"].tolist() == ["SOUTH"]
    assert blanked.prices.set_index("node")["price"].round(2).to_dict() == usual
    tight = clear_new_zealand(spd_zip(tmp_path, ("1,777", "1,360")))
    assert tight.flows.set_index("line")["flow"]["HAY_AKL.1"] == 180
    assert "contingency analysis" in tight.case.notes[0]


def test_the_tables_that_convert_writes_and_an_unpacked_folder_are_the_same_case(tmp_path):
    path = spd_zip(tmp_path)
    assert check_case(path).kinds == ("New Zealand case",)
    convert(path, tmp_path / "tables")
    zipfile.ZipFile(path).extractall(tmp_path / "unpacked")
    tables = read_new_zealand_case(path).tables()
    for other in ("tables", "unpacked", "."):
        for name, table in read_new_zealand_case(tmp_path / other).tables().items():
            pd.testing.assert_frame_equal(table, tables[name], check_dtype=False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("BIDSANDOFFERS", "OTHER", r"\.PERIOD: the table BIDSANDOFFERS is missing"),
        ("MNDCONSTRAINT,", "OTHER,", "the table MNDCONSTRAINT is missing"),
        (
            "NORTH,1,01-JUL-2030 18:00,ILRO,0",
            "FARM,1,01-JUL-2030 18:00,ILRO,0",
            "TRADERPERIODS has no row",
        ),
        ("BEN_HAY1.1,01-JUL-2030 18", "BEN_HAY1.1,01-JUL-2030 19", "HVDCLINK has no row for"),
        ("C,END OF REPORT", "C,", "is cut short"),
        ("ENOF,400,50", "ENOF,400,lots", "BIDSANDOFFERS, row 8, column traderblockprice: 'lots'"),
        ("ENOF,400,50,0,0", "ENOF,400,50,0", "BIDSANDOFFERS, row 8: it has 11 cells"),
        ("ILRO,150", "FKRO,150", "'FKRO' is none of the types"),
        ("RTD,5", "FP,5", "'FP' is none of the schedules"),
        ("PriceTransferEnabled", "TieBreaking", "the option 'TieBreaking' is switched on"),
        (
            "HVDCROUNDPOWER,1.0,01-JUL-2030 18:00,0",
            "HVDCROUNDPOWER,1.0,01-JUL-2030 18:00,1",
            "both ways",
        ),
        ("1,1,1,1,0,0,0\r", "1,1,1,1,0,0,1\r", "the DC link as a secondary risk"),
        ("GAS,1,0,0,0,N/A", "GAS,1,0,0,0,PEAKER", "a secondary offer"),
        (
            "MIXEDCONSTRAINT,INTERVAL",
            "MIXEDCONSTRAINT\r\nD,MSSDATA,MIXEDCONSTRAINTS,1.0,X",
            "a mixed",
        ),
        ("HAY,AKL,1,400", "HAY,AKL,2,400", "row HAY_AKL.1, column capacity: a value is needed"),
    ],
)
def test_what_is_missing_or_not_modelled_is_refused_by_name(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_new_zealand_case(spd_zip(tmp_path, (old, new)))


def test_a_damaged_incomplete_or_huge_archive_is_refused(tmp_path, monkeypatch):
    for file in (f"{STEM}.DAILY", TOPOLOGY):
        with pytest.raises(InputError, match=f"lacks its file {file}"):
            read_new_zealand_case(spd_zip(tmp_path, without=[file]))
    whole = (path := spd_zip(tmp_path)).read_bytes()
    for damaged in (whole[:-200], whole[:80] + b"\0" * 40 + whole[120:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="not a readable ZIP"):
            read_new_zealand_case(path)
    path.write_bytes(whole)
    monkeypatch.setitem(LIMITS, "bytes in an unpacked ZIP", 1000)
    monkeypatch.delattr(zipfile.ZipFile, "read")
    with pytest.raises(InputError, match="too large"):
        read_new_zealand_case(path)


def misses(dispatch):
    """Those that are over a cent off, each of which must be a nodal price that is not unique."""
    rows = dispatch.comparison.query("abs(price - published) > 0.01")
    assert rows["published"].between(rows["low"] - 1e-3, rows["high"] + 1e-3).all()
    return len(rows)


@pytest.mark.parametrize(
    "name", ["ABY-price-transfer-2", "WAI-short-no-transfer", "WHI-DLS2-ENDL-IL-discretemode"]
)
def test_the_edited_intervals_have_spds_prices(name):
    dispatch = clear_new_zealand(shared(f"nz-spd/edited/{name}.ZIP"), ranges=True)
    assert len(dispatch.comparison) > 530 and misses(dispatch) < 10


@pytest.mark.slow
def test_the_seventeen_intervals_have_spds_prices():
    runs = [clear_new_zealand(path, ranges=True) for path in shared("nz-spd").glob("*.ZIP")]
    assert sum(len(run.comparison) for run in runs) == 17 * (532 + 4)
    assert sum(map(misses, runs)) <= 0.005 * 17 * 532
