"""Grading a folder of submissions into a table of marks, and a page of answers to read."""

import html
import importlib.util
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from gridclear.cases.tables.table import write_table
from gridclear.errors import InputError, require_number, suggest
from gridclear.reports.runner.copies import NO_ANSWER
from gridclear.reports.runner.notebooks import PROBLEM_SETS, notebooks_in
from gridclear.reports.runner.stopping import Stop, held_signals
from gridclear.reports.runner.submissions import (
    Cell,
    Submission,
    answers,
    cells_to_run,
    find_submissions,
    read_cells,
)

MARKS, ANSWERS = "marks.csv", "answers.html"
PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Answers to {name}</title>
<style>
body {{ font: 16px/1.5 sans-serif; max-width: 56em; margin: 2em auto; padding: 0 1em; }}
h2 {{ border-top: 2px solid; margin-top: 2em; }} h3 {{ margin-bottom: 0; font-size: 1em; }}
h3, pre, .written {{ white-space: pre-wrap; overflow-wrap: anywhere; }}
pre, .written {{ background: #f4f4f4; margin: 0.3em 0; padding: 0.5em; }}
</style>
<h1>Answers to {name}</h1>
<p>The written answers come first, and are for you to mark. The code follows, with its checks.</p>
{sections}
</html>
"""


@dataclass
class Graded:
    """A submission that could not be run has no `marks`, which is not the same as none earned."""

    student: str
    marks: dict[str, float] = field(default_factory=dict)
    feedback: dict[str, str] = field(default_factory=dict)
    answers: dict[str, str] = field(default_factory=dict)
    note: str = ""


def grade_folder(problem_set: str, folder: Path, out: Path, seconds: int) -> list[Graded]:
    """Run every submission in `folder`. Both files in `out` are rewritten after each one."""
    sets = notebooks_in(PROBLEM_SETS)
    if problem_set not in sets:
        raise InputError(f"There is no problem set {problem_set!r}. {suggest(problem_set, sets)}")
    require_number(least=1, whole=True, timeout=seconds)
    if not importlib.util.find_spec("nbgrader"):
        raise InputError("Grading needs the extra `grade`. Install it with: pip install nbgrader")
    if existing := [out / name for name in (MARKS, ANSWERS) if (out / name).exists()]:
        raise InputError(
            f"{existing[0]} exists, and may hold your own marks. Name another folder with --out."
        )
    master, graded = read_cells(sets[problem_set]), []
    try:
        submissions = list(find_submissions(folder.resolve(), problem_set))
    except OSError as error:
        raise InputError(f"{folder} cannot be read as a folder: {error.strerror}.") from None
    if not any(submission.cells for submission in submissions):
        raise InputError(f"{folder} holds no readable notebook of {problem_set}.")
    print("Running the students' code, with your access to this computer.", file=sys.stderr)
    try:
        out.mkdir(parents=True, exist_ok=True)
        with held_signals() as stop:
            for submission in submissions:
                graded.append(_grade(submission, master, seconds, stop))
                write_table(_marks_table(graded, master), out / MARKS)
                page = PAGE.format(name=problem_set, sections="\n".join(_sections(graded, master)))
                (out / ANSWERS).write_text(page, encoding="utf-8", errors="replace")
                print(_summary(graded[-1], master), file=sys.stderr, flush=True)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from None
    return graded


def _printable(text: str) -> str:
    """A file's name may hold bytes that are no text, or codes that a terminal would obey."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _grade(submission: Submission, master: list[Cell], seconds: int, stop: Stop) -> Graded:
    from gridclear.reports.runner.autograde import autograde  # needs nbgrader

    graded = Graded(_printable(submission.student))
    if submission.problem:
        graded.note = _printable(f"Not graded. {submission.problem}")
        return graded
    graded.answers = answers(submission.cells, master)
    try:
        marked = autograde(cells_to_run(submission.cells, master), seconds, stop)
    except Exception as error:  # whatever it was, the other students are still to be graded
        graded.note = _printable(f"Not graded. {type(error).__name__}: {error}")
        return graded
    graded.marks = {cell.name: marked.marks.get(cell.name, 0) for cell in master if cell.is_check}
    graded.feedback, graded.note = marked.feedback, " ".join(marked.notes)
    return graded


def _possible(master: list[Cell]) -> int:
    return sum(cell.grading["points"] for cell in master if cell.is_check)


def _summary(graded: Graded, master: list[Cell]) -> str:
    total = f"{sum(graded.marks.values()):g} of {_possible(master)}." if graded.marks else ""
    return " ".join(filter(None, [f"{graded.student}:", total, graded.note]))


def _marks_table(graded: list[Graded], master: list[Cell]) -> pd.DataFrame:
    parts = [cell.name for cell in master if cell.is_check]
    table = pd.DataFrame([one.marks for one in graded], columns=parts).astype("Int64")
    table = table.assign(total=table.sum(axis=1, min_count=1), out_of=_possible(master))
    table.insert(0, "student", [one.student for one in graded])
    return table.assign(note=[one.note for one in graded])


def _words(markdown: str) -> str:
    """Our own Markdown or a check's feedback, as plain text that is safe in a page."""
    return html.escape(html.unescape(re.sub(r"[*`]|^#+ ", "", markdown)))


def _sections(graded: list[Graded], master: list[Cell]) -> Iterator[str]:
    """Each question with every student's answer, so that one question is marked at a time."""
    places = [n for n, cell in enumerate(master) if cell.is_answer]
    for n in sorted(places, key=lambda n: master[n].is_code):
        prompt, model = master[n - 1 : n + 1]
        if model.is_code:
            yield f"<h2>{_words(prompt.source.splitlines()[0])}</h2>"
        else:
            heading, _, question = prompt.source.partition(".** ")
            yield f"<h2>{_words(heading)}</h2><p>{_words(question)}</p>"
            yield f"<p><b>A model answer.</b> {_words(model.source)}</p>"
        for one in graded:
            yield f"<h3>{html.escape(one.student)}</h3>"
            text = one.answers.get(model.name, "")
            if text in ("", NO_ANSWER):
                yield f"<p><i>{html.escape(one.note) if not one.answers else 'No answer.'}</i></p>"
            elif model.is_code:
                yield f"<pre>{html.escape(text)}</pre>"
                yield f"<p>{_words(one.feedback.get(master[n + 1].name, one.note))}</p>"
            else:
                yield f'<div class="written">{html.escape(text)}</div>'
