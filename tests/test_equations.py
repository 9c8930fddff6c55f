"""docs/equations.md covers every numbered equation, and names code that exists."""

import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

from tests.shared import shared

PAGE = Path(__file__).resolve().parents[1] / "docs" / "equations.md"
ROWS = [
    [cell.strip() for cell in line.strip("|").split("|")]
    for line in PAGE.read_text(encoding="utf-8").splitlines()
    if line.startswith("| ")
][1:]


def up_to(last, first=1):
    return [str(number) for number in range(int(first), int(last) + 1)]


# Each paper's file, and the equation numbers that it prints.
PAPERS = {
    "Sioshansi": ("sioshansi-tignor", up_to(29)),
    "Beraldi": ("beraldi-italian-auction", up_to(41)),
    "Muratore": ("survivable-energy-markets", up_to(30)),
    "Andrianesis": ("andrianesis-energy-reserve", up_to(52)),
    "Conejo": (
        "conejo-prieto",
        ["2.1", "2.2", "2.3", "2.4", "3.1", "3.2", "4.1", "4.2", "5.1", "5.2"],
    ),
}


def numbers(cell):
    """The numbers in `(4)` or `(4)–(9)`. An algorithm's steps have none."""
    ends = re.findall(r"\(([\d.]+)\)", cell)
    return up_to(ends[1], ends[0]) if len(ends) == 2 else ends


def test_each_equation_has_one_row():
    listed = {}
    for paper, equations, _, _, _ in ROWS:
        listed.setdefault(paper, []).extend(numbers(equations))
    assert listed == {paper: printed for paper, (_, printed) in PAPERS.items()}


def test_each_row_names_code_that_exists_or_says_why_none_is_needed():
    for paper, equations, _, built_by, _ in ROWS:
        names = re.findall(r"`(.+?)`", built_by)
        assert names or re.match(r"(Nothing|No row is needed): \w", built_by), (paper, equations)
        for name in names:
            found = resolve_name(f"gridclear.{name}")
            code = getattr(found, "fget", None) or getattr(found, "func", found)
            assert callable(code), name


@pytest.mark.parametrize(("file", "printed"), PAPERS.values(), ids=PAPERS)
def test_these_are_the_numbers_that_the_papers_print(file, printed):
    text = shared(f"../papers/{file}.txt").read_text(encoding="utf-8")
    assert re.findall(r"(?:\\tag\{|\\quad *\(|\((?=\d+\)\s*$))([\d.]+)[})]", text, re.M) == printed
