from datetime import datetime

from openpyxl import Workbook

from gridclear.commitment import read_commitment_case
from tests.cases.folders import assert_same, folder, problems

HEADER = ["name", "p_max", "energy_cost", "must_run"]
LOAD = [["period", "system"], [datetime(2005, 4, 3, 13), 80], [datetime(2005, 4, 3, 14), 1.234]]


def workbook(path, **sheets):
    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_reads_as_its_folder_does(tmp_path):
    units = [["Our fleet"], [], HEADER, [101, 100, "2,5", True], ["007", 1.234, 80, False]]
    path = workbook(tmp_path / "my case.xlsx", Units=units, load=LOAD, storage=[["a"], [1]])
    plain = folder(
        tmp_path / "plain",
        units="name,p_max,energy_cost,must_run\n101,100,2.5,true\n007,1.234,80,false\n",
        load="period,system\n2005-04-03 13:00,80\n2005-04-03 14:00,1.234\n",
    )
    case = read_commitment_case(path)
    assert_same(case, read_commitment_case(plain))
    assert "These tables are not used: storage." in case.notes
    assert_same(case, read_commitment_case(path, load=workbook(tmp_path / "l.xlsx", Sheet1=LOAD)))


def test_errors_and_uncomputed_formulas_are_not_blanks(tmp_path):
    units = [HEADER, ["a", 100, "#N/A"], ["b", 100, "=2*10"]]
    message = problems(workbook(tmp_path / "case.xlsx", units=units, load=LOAD))
    assert "sheet units, row 2, column energy_cost: '#N/A' is not a number" in message
    assert "row 3, column energy_cost: 'a formula with no saved result'" in message


def test_a_file_that_is_no_workbook_is_refused(tmp_path):
    (tmp_path / "case.xlsx").write_text("name,p_max\n")
    assert "cannot be read as a workbook" in problems(tmp_path / "case.xlsx")
