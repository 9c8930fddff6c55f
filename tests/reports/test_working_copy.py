"""Which data a lesson reads, inside a working copy and outside one."""

import shutil

import pytest

from gridclear import InputError
from gridclear.cases import check_case, convert
from gridclear.cases.catalog import open_bundled
from gridclear.commitment import read_commitment_case
from gridclear.paths import STARTED_IN_VARIABLE, WORKING_COPY_FILE
from gridclear.reports.problem_sets import given
from gridclear.reports.runner.lab import copy_workspace


@pytest.fixture
def copy(tmp_path, monkeypatch):
    """A working copy, seen from where the kernel of a problem set runs."""
    copy_workspace(tmp_path / "class", student=True, only=["set_1_dispatch"])
    monkeypatch.chdir(tmp_path / "class/notebooks/problem_sets")
    return tmp_path / "class"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def capacity(case="three_units"):
    return read_commitment_case(case).units.loc["base", "p_max"]


def test_an_edit_counts_in_the_copy_and_is_noted(copy):
    assert not read_commitment_case("three_units").notes
    edit(copy / "data/three_units/units.csv", "base,0,100", "base,0,123")
    assert capacity() == 123
    assert "your own data/three_units" in read_commitment_case("three_units").notes[0]
    assert capacity(open_bundled("three_units")) == 100
    edit(copy / "data/greek_day/units.csv", "U1,2400,3800", "U1,2400,3900")
    assert given("set_1_dispatch").units.loc["U1", "p_max"] == 3900
    shutil.rmtree(copy / "data/three_units")
    assert capacity() == 100


def test_a_bad_edit_is_named_by_file_row_and_column(copy):
    edit(copy / "data/three_units/units.csv", "base,0,100", "base,0,lots")
    with pytest.raises(InputError, match=r"class.data.three_units.units\.csv, row 2, .*p_max"):
        capacity()


def test_outside_a_copy_a_folder_never_replaces_a_bundled_case(copy, monkeypatch):
    edit(copy / "data/three_units/units.csv", "base,0,100", "base,0,123")
    (copy / "thesis").mkdir()
    monkeypatch.chdir(copy / "thesis")
    assert capacity() == 100
    (copy / WORKING_COPY_FILE).unlink()
    for folder in (copy, copy / "data", copy / "notebooks"):
        monkeypatch.chdir(folder)
        assert capacity() == 100


def test_a_copy_never_names_code_to_run(copy):
    folder = copy / "data/rts_gmlc_area"
    folder.mkdir()
    (folder / "case.yml").write_text("generator: cases.catalog:bundled_cases\n")
    with pytest.raises(InputError, match="has no tables"):
        read_commitment_case("rts_gmlc_area")


@pytest.mark.slow
def test_every_copied_case_reads_the_same_once_it_is_touched(copy):
    for folder in (copy / "data").iterdir():
        before = check_case(folder.name)
        (folder / "README").write_text("Mine.")
        after = check_case(folder.name)
        assert "your own" in after.notes[0]
        assert after.tables.keys() == before.tables.keys()
        assert all(table.equals(after.tables[name]) for name, table in before.tables.items())


@pytest.mark.parametrize("place", ["class", "class/data", "."])
def test_a_users_case_is_found_or_the_folders_are_named(copy, monkeypatch, place):
    monkeypatch.setenv(STARTED_IN_VARIABLE, str(copy.parent))
    with pytest.raises(InputError, match="These folders were searched") as error:
        capacity("my_case")
    assert str(copy.parent / place) in str(error.value).rstrip(".").split(": ")[-1].split(", ")
    convert("three_units", copy.parent / place / "my_case")
    assert capacity("my_case") == 100
