"""Finding the notebooks that students handed in, and matching their cells to a problem set's."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from gridclear.cases.tables.table import decode
from gridclear.errors import InputError


@dataclass(frozen=True)
class Cell:
    """`name` is nbgrader's `grade_id`, or else the cell's id. `grading` is nbgrader's metadata."""

    name: str
    is_code: bool
    source: str
    grading: dict[str, Any]

    @property
    def is_answer(self) -> bool:
        return bool(self.grading.get("solution"))

    @property
    def is_check(self) -> bool:
        return bool(self.grading.get("grade")) and not self.is_answer


@dataclass
class Submission:
    """`student` is the file's path in the folder. With a `problem`, there is nothing to run."""

    student: str
    cells: list[Cell] = field(default_factory=list)
    problem: str = ""


def read_cells(path: Path) -> list[Cell]:
    """Only what grading needs, so that a notebook with faults elsewhere is still marked."""
    try:
        return [
            Cell(
                str(grading.get("grade_id", cell.get("id", ""))),
                cell["cell_type"] == "code",
                "".join(cell["source"]),
                grading,
            )
            for cell in json.loads(decode(path))["cells"]
            for grading in [cell.get("metadata", {}).get("nbgrader", {})]
        ]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path.name} is damaged, or is not a Jupyter notebook.") from None


def find_submissions(folder: Path, problem_set: str) -> Iterator[Submission]:
    """Every file and folder in `folder` gives at least one, so that no student goes unseen."""
    for entry in sorted(filter(_is_visible, folder.iterdir())):
        if not entry.is_dir():
            yield _read(entry, folder, problem_set) or Submission(
                entry.name, problem=f"It is not a notebook of {problem_set}."
            )
            continue
        inside = [path for path in sorted(entry.rglob("*")) if _is_visible(path.relative_to(entry))]
        found = [one for path in inside if (one := _read(path, folder, problem_set))]
        yield from found or [
            Submission(f"{entry.name}/", problem=f"It holds no notebook of {problem_set}.")
        ]


def _is_visible(path: Path) -> bool:
    parts = [path.name] if path.is_absolute() else path.parts
    return not any(part.startswith((".", "__MACOSX")) for part in parts)


def _read(path: Path, folder: Path, problem_set: str) -> Submission | None:
    """None for another kind of file, or another notebook, which is never run."""
    if ".ipynb" not in path.name.lower() or path.is_dir():
        return None
    student = path.relative_to(folder).as_posix()
    try:
        cells = read_cells(path)
    except InputError as error:
        return Submission(student, problem=str(error))
    names_the_set = any(problem_set in cell.source for cell in cells if cell.is_code)
    return Submission(student, cells) if names_the_set else None


def _originals(cells: list[Cell], master: list[Cell]) -> list[Cell | None]:
    """The problem set's cell that each of a student's began as. Some editors drop cells' names."""
    by_name = {cell.name: cell for cell in master}
    by_source = {cell.source: cell for cell in master if not cell.is_answer}
    return [by_source.get(cell.source) or by_name.get(cell.name) for cell in cells]


def cells_to_run(cells: list[Cell], master: list[Cell]) -> list[Cell]:
    """The student's code, with each of the problem set's own checks where the student had it.

    A check that the student has changed runs as any other cell does, and earns nothing. One that
    was deleted runs last. The student's cells are named by their place in the notebook.
    """
    originals = _originals(cells, master)
    checks = [cell for cell in master if cell.is_check]
    place = {original.name: n for n, original in enumerate(originals) if original}
    run = []
    for n, (cell, original) in enumerate(zip(cells, originals, strict=True)):
        if cell.is_code and not (original in checks and original.source == cell.source):
            run.append(Cell(f"cell {n + 1}", True, cell.source, {}))
        run += [check for check in checks if place.get(check.name) == n]
    return run + [check for check in checks if check.name not in place]


def answers(cells: list[Cell], master: list[Cell]) -> dict[str, str]:
    """What the student wrote for each answer, with any cells that they added beside it."""
    after = {cell.name: following for cell, following in pairwise(master)}
    written: dict[str, list[str]] = {cell.name: [] for cell in master if cell.is_answer}
    current = None
    for cell, original in zip(cells, _originals(cells, master), strict=True):
        if original and not original.is_answer:
            current = after.get(original.name)
        elif (current := original or current) and current.is_answer:
            written[current.name].append(cell.source)
    return {name: "\n\n".join(texts).strip() for name, texts in written.items()}
