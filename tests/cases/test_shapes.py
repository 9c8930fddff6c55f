"""Rows and columns that are no data, and tables laid out in other ways."""

from decimal import Decimal

import pandas as pd
import pytest

from gridclear import InputError
from gridclear.cases import convert
from gridclear.cases.tables import limits, source
from gridclear.commitment import read_commitment_case
from tests.cases.folders import folder, problems

HEAD = "name,p_max,energy_cost\n"
FLEET = pd.DataFrame({"name": ["a"], "p_max": [50], "energy_cost": [20]})
LOAD = pd.DataFrame({"period": [1], "system": [9]})
GRID = {
    "units": "name,bus,p_max,energy_cost\na,x,100,20\n",
    "lines": "from_bus,to_bus,reactance\nx,y,1\n",
}


@pytest.mark.parametrize(
    "label", ["TOTAL (MW)", "Σύνολο", "Итого:", "Gesamt", "合计", "Sum of all"]
)
def test_a_row_of_totals_is_refused_in_any_language(tmp_path, label):
    units = f"{HEAD}a,70.4,20\nb,30.3,50\n{label},101,\n"
    assert "row 4, column name" in problems(folder(tmp_path, units=units))


def test_subtotals_and_a_total_on_top_are_refused(tmp_path):
    rows = "Total,90,\na,10,1\nb,20,2\nSubtotal coal,30,\nc,60,3\n"
    message = problems(folder(tmp_path, units=HEAD + rows))
    assert "row 2," in message and "row 5," in message
    rows = "Coal,30,\na,10,1\nb,20,2\nGas,11,\nc,5,3\nd,6,4\n"
    message = problems(folder(tmp_path, units=HEAD + rows))
    assert "row 2," in message and "row 5," in message


def test_a_table_under_the_trades_name_for_it_is_not_passed_over(tmp_path):
    case = folder(tmp_path, outages="period,unit,p_max\n1,base,0")
    assert "outages.csv: unknown table. Did you mean 'availability'?" in problems(case)


@pytest.mark.parametrize(
    "row",
    [
        "Works,100,",
        "Total capacity,90,",
        "TOTAL_MW,100,29",
        "Total,90,",
        "Summe,100,70",
        "Average,50,35",
    ],
)
def test_two_signs_of_a_total_are_enough(tmp_path, row):
    message = problems(folder(tmp_path, units=f"{HEAD}a,70,20\nb,30,50\n{row}\n"))
    assert "row 4, column name" in message and "seems to be a total" in message


@pytest.mark.parametrize("row", ["c,100,30", "Total Leuna,80,30", "Summit,100,30"])
def test_a_unit_that_only_resembles_a_total_is_a_unit(tmp_path, row):
    case = read_commitment_case(folder(tmp_path, units=f"{HEAD}a,70,20\nb,30,50\n{row}\n"))
    assert len(case.units) == 3


@pytest.mark.parametrize("header", ["Year", "Hour Ending", "día", "index", "price", "Summe", "z"])
def test_a_column_that_is_no_bus_is_no_load(tmp_path, header):
    case = folder(tmp_path, load=f"period,x,{header}\n1,3,50\n", units=GRID["units"])
    assert f"column {header}: there are several columns" in problems(case)


@pytest.mark.parametrize(
    "tables",
    [
        {"about": "load_zones: [summit, Valley, Both]"},
        {"about": "load_zones: all"},
        {"about": "notes: ['There are no lines, so the load columns are summed: Summit, Valley.']"},
        {"units": "name,bus,p_max,energy_cost\na,Summit,1,1\nb,Valley,1,1\nc,Both,1,1\n"},
    ],
)
def test_zones_are_summed_whatever_their_names_and_shares(tmp_path, tables):
    load = "period,Summit,Valley,Both\n" + "".join(f"{k},{k},{k},{2 * k}\n" for k in range(1, 5))
    convert(folder(tmp_path / "a", load=load, **tables), tmp_path / "b")
    for case in ("a", "b"):
        assert read_commitment_case(tmp_path / case).load["system"].tolist() == [4, 8, 12, 16]


@pytest.mark.parametrize("form", ["{}", "H{:02}", "{}:00"])
def test_hours_across_the_page_are_refused(tmp_path, form):
    load = f"period,{','.join(map(form.format, range(1, 25)))}\n2030-05-01{',5' * 24}\n"
    assert "with a row for each period" in problems(folder(tmp_path, load=load))


@pytest.mark.parametrize("head", ["hour,", "period,hour"])
def test_orders_for_different_hours_never_clear_as_one(tmp_path, head):
    when = ["1,", "2,"] if head == "hour," else ["2030-05-01,1", "2030-05-01,2"]
    orders = f"{head},side,zone,price,quantity\n{when[0]},bid,a,5,5\n{when[1]},offer,a,4,5\n"
    message = problems(folder(tmp_path, units=None, load=None, orders=orders))
    assert "column hour" in message and "call it period" in message


@pytest.mark.parametrize("separator", ",;\t")
def test_an_index_with_no_name_is_read(tmp_path, separator):
    load = pd.DataFrame({"system": [5, 6]}, pd.date_range("2030-05-01", periods=2, freq="h"))
    tables = {"units": FLEET.set_index("name").rename_axis(None), "load": load}
    files = {name: table.to_csv(sep=separator) for name, table in tables.items()}
    for case in map(read_commitment_case, (tables, folder(tmp_path, **files))):
        assert case.load["system"].to_dict() == load["system"].to_dict()
        assert list(case.units.index) == ["a"]
    assert "call it period" in problems(folder(tmp_path, load=",system\n0,5\n1,6\n"))


@pytest.mark.parametrize(("separator", "inside"), [",;", ",|", ",\t", ";,", ";|", "\t;"])
def test_another_separator_inside_cells_is_text(tmp_path, separator, inside):
    rows = ["name owner p_max energy_cost", "a x+y 10 5", "b y+z+x 20 6"]
    units = "\n".join(rows).replace(" ", separator).replace("+", inside)
    assert (
        read_commitment_case(folder(tmp_path, units=units)).units.at["a", "owner"] == f"x{inside}y"
    )


@pytest.mark.parametrize("name", ["case.yaml", "Case.YML", "case.yml.txt"])
def test_settings_are_found_under_their_other_names(tmp_path, name):
    (folder(tmp_path, load="period\tx\n1\t1.234\n") / name).write_text('format: "1"\ndecimal: ","')
    assert read_commitment_case(tmp_path).load.at[1, "x"] == 1234


@pytest.mark.parametrize(
    ("case", "load", "message"),
    [
        (FLEET, None, "This is a DataFrame"),
        (None, None, "This is a NoneType"),
        ({"units": FLEET}, LOAD["system"], "to_frame"),
        ({"units": FLEET, 3: LOAD}, None, "name must be text"),
        ({"units": FLEET.assign(owner=[["x"]])}, LOAD, "row 1, column owner: .* several values"),
        ({"units": FLEET}, LOAD.assign(system=[{1: 2}]), "row 1, column system: .* several values"),
        ({"units": FLEET.assign(min_up=pd.Timedelta("2h"))}, LOAD, "min_up: .* not a number"),
        ({"units": pd.concat({"top": FLEET}, axis=1)}, LOAD, "2 levels of headers"),
    ],
)
def test_odd_frames_are_refused(case, load, message):
    with pytest.raises(InputError, match=message):
        read_commitment_case(case, load=load)


def test_other_types_of_number_and_time_are_read():
    units = FLEET.astype({"name": "category", "p_max": "Int64"})
    units = units.assign(energy_cost=Decimal("20.5"), p_min=pd.array([None], "Float64"))
    load = pd.DataFrame({"x": [1, 2]}, pd.period_range("2030-05-01", periods=2, freq="30min"))
    case = read_commitment_case({"units": units, "load": load})
    assert case.units.loc["a", ["p_min", "p_max", "energy_cost"]].tolist() == [0, 50, 20.5]
    assert case.period_hours == 0.5


@pytest.mark.parametrize(
    ("what", "tables"),
    [
        ("buses", GRID | {"load": "period,x,y\n1,1,1\n"}),
        ("units", {"units": None, "suppliers": "name,market,capacity\na,reserve,1\nb,reserve,1\n"}),
        ("units times periods in a case", {}),
    ],
)
def test_limits_are_checked_before_any_cell_is_read(tmp_path, monkeypatch, what, tables):
    monkeypatch.setitem(limits.LIMITS, what, 1)
    monkeypatch.delattr(source, "ValueReader")
    assert f"{what}; the limit is 1." in problems(folder(tmp_path, **tables))
