"""Tables as people save them give the same values as the clean file, or a message."""

import csv
import io
import random
from datetime import datetime, timedelta

import pandas as pd
import pytest

from gridclear.cases.tables import limits
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import read_table, write_table
from gridclear.commitment import read_commitment_case
from gridclear.errors import InputError
from tests.cases.folders import folder, problems

SCHEMA = Schema(
    "sample",
    (
        Column("period", "period", required=True),
        Column("unit_name", "text", required=True),
        Column("p_max", required=True),
        Column("must_run", "flag", required=True),
    ),
)
NAMES = ["007", "NA", "Évora", "a,b", "x;y", 'say "so"', "<script>", "1e5", "null", "Müller 2"]
DATES = ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M:%S"]
DATES += ["%Y/%m/%d %H:%M", "%d %b %Y %H:%M", "%B %d, %Y %H:%M", "%Y%m%dT%H%M", "%d-%b-%y %H:%M"]
FLAGS = [("true", "false"), ("TRUE", "FALSE"), ("Yes", "No"), ("1", "0"), ("WAHR", "FALSCH")]


def read(path, schema=SCHEMA):
    source = Source("test", {schema.name: read_table(path)})
    table = source.table(schema)
    source.finish()
    return table


def saved(rows, rng):
    """The rows as the bytes of a file, in a random one of the ways that people save them."""
    delimiter, ending = rng.choice(",;\t"), rng.choice(["\n", "\r\n", "\r"])
    point, thousands = rng.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")])
    marks, dates, flags = {46: point, 44: thousands}, rng.choice(DATES), rng.choice(FLAGS)
    style = rng.choice([str, str.upper, lambda name: f" {name.replace('_', ' ').title()} "])
    order, padding = rng.sample(range(4), 4), [""] * rng.randrange(3)
    lines = rng.choice([[], [["Fleet, summer 2005"], []], [["Exported", "today"], ["Rows", "9"]]])
    lines.append([style(SCHEMA.columns[k].name) for k in order] + padding)
    for time, name, number, flag in rows:
        cells = [f"{time:{dates}}", name, f"{number:,.2f}".translate(marks), flags[not flag]]
        lines += [[cells[k] for k in order] + padding] + [["", ""]] * (rng.random() < 0.2)
    text, quoting = io.StringIO(), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(lines)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return text.getvalue().encode(encoding)


def random_rows(rng):
    first = datetime(2005, rng.randint(1, 12), rng.randint(13, 27), rng.randrange(24))
    return [
        (first + timedelta(minutes=15 * k), rng.choice(NAMES), number, rng.random() < 0.5)
        for k in range(rng.randint(1, 8))
        for number in [round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 7), 2)]
    ]


def test_any_way_of_saving_gives_the_same_values(tmp_path):
    for seed in range(150):
        rng = random.Random(seed)
        rows = random_rows(rng)
        (tmp_path / "a file.csv").write_bytes(saved(rows, rng))
        assert list(read(tmp_path / "a file.csv").itertuples(index=False)) == rows, seed


def test_damaged_files_are_read_or_refused_but_never_crash(tmp_path):
    refused = 0
    for seed in range(150):
        rng = random.Random(seed)
        data = bytearray(saved(random_rows(rng), rng))
        for _ in range(3):
            at = rng.randrange(len(data))
            data[at : at + rng.randrange(3)] = rng.choice([b'"', b",", b"\n", b"\0", b"\x81", b"9"])
        (tmp_path / "t.csv").write_bytes(data)
        try:
            read(tmp_path / "t.csv")
        except InputError as error:
            refused += 1
            assert "t.csv" in str(error)
    assert refused > 75


def column(tmp_path, cells, kind="number", delimiter=";"):
    text = "".join(f'{k}{delimiter}"{cell}"\n' for k, cell in enumerate(cells))
    (tmp_path / "t.csv").write_text(f"row{delimiter}x\n{text}", encoding="utf-8")
    return list(read(tmp_path / "t.csv", Schema("t", (Column("x", kind),)))["x"])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1.234", "2,5"], [1234, 2.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["0,123", "1'234.5", "1 000", "−2e3", "１２"], [0.123, 1234.5, 1000, -2000, 12]),
    ],
)
def test_other_cells_settle_a_separator(tmp_path, cells, values):
    assert column(tmp_path, cells) == values


@pytest.mark.parametrize(
    ("cell", "delimiter"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1.500", "\t")]
)
def test_a_lone_separator_is_ambiguous(tmp_path, cell, delimiter):
    with pytest.raises(InputError, match=r"row 3, column x: .* is ambiguous.*case\.yml"):
        column(tmp_path, ["5", cell], delimiter=delimiter)


def test_a_point_among_commas_is_a_decimal_point(tmp_path):
    assert column(tmp_path, ["1.234"], delimiter=",") == [1.234]


@pytest.mark.parametrize("cell", ["1,23,4", "1 2", "10²", "1_000", "12 MW", "#N/A", "NaN", "5%"])
def test_other_text_is_no_number(tmp_path, cell):
    with pytest.raises(InputError, match=r"row 2, column x: .* is not a number"):
        column(tmp_path, [cell])


def test_dates_are_settled_by_a_day_above_twelve_or_by_running_on(tmp_path):
    assert column(tmp_path, ["03/04/2005", "13/04/2005"], "period")[0] == datetime(2005, 4, 3)
    assert column(tmp_path, ["03/04/2005", "03/13/2005"], "period")[0] == datetime(2005, 3, 4)
    hours = ["03/04/2005 22:00", "03/04/2005 23:00", "04/04/2005 00:00"]
    assert column(tmp_path, hours, "period")[0] == datetime(2005, 4, 3, 22)
    for cells in (hours[:2], ["01/01/2005", "01/02/2005", "01/03/2005"]):
        with pytest.raises(InputError, match=r"is ambiguous.*day_first"):
            column(tmp_path, cells, "period")


def test_case_yml_settles_what_cells_cannot(tmp_path):
    load = 'period,system\n03/04/2005 01:00,"1,234"\n'
    assert problems(folder(tmp_path, load=load)).count("ambiguous") == 2
    case = read_commitment_case(folder(tmp_path, load=load, about='decimal: ","\ndates: day_first'))
    assert case.load["system"].to_dict() == {pd.Timestamp("2005-04-03 01:00"): 1.234}
    case = read_commitment_case(folder(tmp_path, load=load, about="decimal: .\ndates: month_first"))
    assert case.load["system"].to_dict() == {pd.Timestamp("2005-03-04 01:00"): 1234}
    assert "should be 'day_first'" in problems(folder(tmp_path, about="dates: dayfirst"))


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ('name,p_max,energy_cost\n"a,100,20\nb,50,80\n', "row 2: check the quotation marks"),
        ("name,p_max,energy_cost\na,1,200,20\n", "row 2, column 4: '20' has no header"),
        ("name,p_max,energy_cost,P Max\na,1,2,3\n", "column P Max: the header is repeated"),
        ("name,p_max,energy_cost\nち,1,2\n".encode("cp932") + b"\x81\x8d", "Save it as UTF-8"),
        ("name,p_max,energy_cost\na,1e200,2\n", "column p_max: '1e200' is beyond"),
        ("name,p_max,energy_cost\na,1,2\nb,3,4\nTotal,4,\n", "row 4, column name: 'Total' seems"),
        ("", "units.csv is empty"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(tmp_path, units, message):
    assert message in problems(folder(tmp_path, units=units))


def test_headers_may_carry_our_units_and_follow_an_index(tmp_path):
    units = "sep=;\n;name;p_max (MW);Energy cost [€/MWh]\n0;a;200;2,5\n"
    case = read_commitment_case(folder(tmp_path, units=units, load=",period,system\n0,1,80\n"))
    assert case.units.loc["a", ["p_max", "energy_cost"]].tolist() == [200, 2.5]
    assert case.load.to_numpy().tolist() == [[80]]


def test_a_title_that_says_period_is_no_header(tmp_path):
    case = read_commitment_case(folder(tmp_path, load="Period,July\n\nperiod,system\n1,80\n"))
    assert case.load["system"].tolist() == [80]


def test_formulas_stay_text_and_come_back_unchanged(tmp_path):
    names = ["=1+1", "+x", "-x", "@x", "'=y", "'plain"]
    write_table(pd.DataFrame({"x": names, "=z": -1.5}), tmp_path / "t.csv")
    rows = list(csv.reader((tmp_path / "t.csv").read_text().splitlines()))
    assert not any(row[0].startswith(tuple("=+-@")) for row in rows)
    assert (rows[0][1], rows[1][1]) == ("'=z", "-1.5")
    assert list(read(tmp_path / "t.csv", Schema("t", (Column("x", "text"),)))["x"]) == names


@pytest.mark.parametrize(
    "what", ["bytes in a file", "rows in a table", "columns in a table", "units"]
)
def test_sizes_beyond_a_limit_are_refused(tmp_path, monkeypatch, what):
    monkeypatch.setitem(limits.LIMITS, what, 1)
    assert f"{what}; the limit is 1." in problems(folder(tmp_path))


def test_load_headers_in_another_case_name_the_same_buses(tmp_path):
    case = folder(
        tmp_path,
        units="name,bus,p_max,energy_cost\nbase,North End,100,20\n",
        lines="from_bus,to_bus,reactance\nNorth End,south,0.1\n",
        load="PERIOD,NORTH_END,SOUTH\n1,1,2\n",
    )
    assert read_commitment_case(case).load.loc[1].to_dict() == {"North End": 1, "south": 2}
