"""Where the notebooks, cases, manual, job files and records are, and where a working copy is."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_IN_WHEEL = _PACKAGE / "bundled"
_ROOT = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parents[1]

DATA = _ROOT / "data"
DOCS = _ROOT / "docs"
NOTEBOOKS = _ROOT / "notebooks"
JOB_FILES = _ROOT / "reports"
RECORDS = JOB_FILES / "records"

# `gridclear lab` leaves this file in a working copy, and tells its kernels where it was typed.
WORKING_COPY_FILE = "gridclear-lab.txt"
STARTED_IN_VARIABLE = "GRIDCLEAR_LAB_STARTED_IN"


def working_copy() -> Path | None:
    """The working copy that is the current folder, or whose `notebooks` hold the current folder."""
    try:
        here = Path.cwd()
    except OSError:  # it has been deleted
        return None
    above = [folder.parent for folder in (here, *here.parents) if folder.name == NOTEBOOKS.name]
    return next((root for root in (here, *above) if os.path.isfile(root / WORKING_COPY_FILE)), None)


def case_folders() -> list[Path]:
    """Where a user's case is looked for, in order, when its path is relative."""
    folders = [Path.cwd()]
    if root := working_copy():
        folders += [root / DATA.name, root, Path(os.environ.get(STARTED_IN_VARIABLE, root))]
    return list(dict.fromkeys(folders))
