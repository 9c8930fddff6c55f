"""Each lesson runs to a true answer after the changes that it invites.

`edits/LESSON.yml` gives the `parameters` of a small run, and edits that were worked out `by_hand`.
"""

import re
from pathlib import Path

import pytest
import yaml

from gridclear.reports.site.course import LESSONS
from tests.lessons.running import cells_of, invitations, run, tags, words

NOT_A_NUMBER = re.compile(r"\b(nan|inf|NaN|None)\b(?! [a-z]+ [a-z])|[€$−-](nan|inf)\b|\bnan\b")
DISAGREES = re.compile(r"This model differs.*|.*Warning.*")
SETTINGS = {
    path.stem: yaml.safe_load(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).with_name("edits").glob("*.yml"))
}


def small_run(lesson, edits=(), until=None):
    return run(lesson, edits, SETTINGS[lesson].get("parameters", {}), until)


def assert_sound(lesson, edited):
    assert not NOT_A_NUMBER.search(edited.text)
    assert not DISAGREES.findall(edited.text)
    for n, cell in enumerate(cells_of(lesson)):
        if tags(cell) == ["solution"] and n in edited.shown:
            stored = [words(output.get("data", {})) for output in cell.outputs]
            now, stored = (
                [t for t in ts if "<chart>" not in t] for ts in (edited.shown[n], stored)
            )
            assert now == stored, f"the solution in cell {n} depends on what the reader changed"


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_lesson_shows_that_it_agrees_with_the_library_and_asserts_nothing(lesson):
    cells = [cell for cell in cells_of(lesson) if cell.cell_type == "code"]
    assert not [cell.source for cell in cells if re.search(r"^\s*assert ", cell.source, re.M)]
    compared = [cell for cell in cells if "nbval-ignore-output" not in tags(cell)]
    said = "\n".join(words(out.get("data", {})) for cell in compared for out in cell.outputs)
    assert "✓ This model agrees" in said and "This model differs" not in said
    assert len(invitations(lesson)) >= 2 and SETTINGS[lesson]["by_hand"]


@pytest.mark.parametrize("lesson", LESSONS)
def test_every_invited_number_can_be_changed_at_once(lesson):
    edited = small_run(lesson, {line: new[0] for line, new in invitations(lesson).items()})
    assert not edited.stopped and "> **Answer.**" in edited.text
    assert_sound(lesson, edited)


@pytest.mark.parametrize(
    ("lesson", "example"),
    [(name, example) for name, each in SETTINGS.items() for example in each["by_hand"]],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_edit_gives_what_was_worked_out_by_hand(lesson, example):
    def missing(edited):
        return [phrase for phrase in example["says"] if phrase not in edited.text]

    edited = small_run(lesson, example["edit"], until=lambda edited: not missing(edited))
    assert missing(edited) == [], edited.text
    assert not NOT_A_NUMBER.search(edited.text)


@pytest.mark.slow
@pytest.mark.parametrize("lesson", LESSONS)
def test_each_suggestion_alone_changes_the_run_and_keeps_it_sound(lesson):
    before = small_run(lesson)
    for line, suggestions in invitations(lesson).items():
        for new in suggestions:
            print(new)
            edited = small_run(lesson, {line: new})
            assert edited.text != before.text
            assert_sound(lesson, edited)
