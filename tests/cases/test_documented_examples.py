"""The example tables in docs/formats.md are sound cases, with no column or table unused."""

import re
from pathlib import Path

import pytest

from gridclear.cases import check_case
from gridclear.commitment import CommitmentModel, clear, read_commitment_case
from tests.cases.folders import LOAD, folder

PAGE = Path(__file__).parents[2] / "docs" / "formats.md"


def examples(heading):
    section = PAGE.read_text(encoding="utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return dict(re.findall(r"### (\w+)\.csv\n\n```csv\n(.*?)```", section, re.DOTALL))


@pytest.mark.parametrize(
    ("heading", "load", "count"),
    [("Commitment case", None, 8), ("Zonal case", None, 3), ("Survivable case", LOAD, 4)],
)
def test_the_examples_pass_the_check(tmp_path, heading, load, count):
    checked = check_case(folder(tmp_path, **{"units": None, "load": load} | examples(heading)))
    assert (checked.kinds, len(checked.tables)) == ((heading.lower(),), count)
    assert not [note for note in checked.notes if "not used" in note]


def test_the_commitment_example_clears(tmp_path):
    """In the second hour the tie is full, so gas starts warm and sells 30 MW at that hour's 70."""
    case = read_commitment_case(folder(tmp_path, **examples("Commitment case")))
    assert clear(CommitmentModel(case)).cost == pytest.approx(
        20 * (75 + 130) + 200 + 350 + 50 + 30 * 70
    )
