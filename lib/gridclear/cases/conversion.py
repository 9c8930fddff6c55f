"""Writing any case as a folder of plain CSV tables."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd
import yaml
from filelock import FileLock, Timeout

from gridclear.cases.catalog import CaseLike, bundled_folders, case_path, open_case, user_path
from gridclear.cases.check import check_case
from gridclear.cases.tables.case_yml import (
    CASE_YML,
    FORMAT,
    MARKET_SETTINGS,
    SETTINGS_TABLE,
    read_case_yml,
)
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import write_table
from gridclear.errors import InputError

SCRATCH = ".converting-"


def convert(
    case: CaseLike, folder: str | Path, *, load: str | Path | pd.DataFrame | None = None
) -> list[Path]:
    """Check a case, write it as a folder of CSV tables, and return the files.

    The folder must be new or empty, so nothing is overwritten. A conversion that fails or is
    stopped leaves no table behind. `load` replaces the case's own.
    """
    folder = user_path(folder)
    try:
        _require_empty(folder)
        source = open_case(case)
        tables = check_case(source, load=load).tables
        for name in tables:
            if Path(name).name != name:
                raise InputError(f"{name!r} cannot be the name of a file. Rename the table.")
        if "period_hours" in source.settings:
            tables[SETTINGS_TABLE] = pd.DataFrame(
                {"period_hours": [source.settings["period_hours"]]}
            )
        text = yaml.safe_dump(_case_yml(source), sort_keys=False, allow_unicode=True, width=100)
        with _built_aside(folder) as draft:
            for name, table in _with_times(tables).items():
                write_table(table, draft / f"{name}.csv")
            (draft / CASE_YML).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return sorted(folder.iterdir())


def _require_empty(folder: Path) -> None:
    if folder.exists() and (
        not folder.is_dir() or any(not path.name.startswith(SCRATCH) for path in folder.iterdir())
    ):
        raise InputError(f"{folder} already exists and is not empty. Name a new folder.")


@contextmanager
def _built_aside(folder: Path) -> Iterator[Path]:
    """Yields a hidden folder, whose files become those of `folder` only if no error occurs.

    Its name follows from the folder's, so the next try clears what `kill -9` has left.
    """
    target = folder.resolve()
    nearest = next(path for path in (target, *target.parents) if path.exists())
    scratch = nearest / f"{SCRATCH}{hashlib.sha256(os.fsencode(target)).hexdigest()[:12]}"
    scratch.mkdir(exist_ok=True)
    lock, draft = FileLock(scratch / "lock", timeout=0), scratch / "case"
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another command is writing {folder}.") from None
    try:
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        yield draft
        _require_empty(folder)
        _move(draft, target)
    finally:
        lock.release()
        shutil.rmtree(scratch, ignore_errors=True)


def _move(draft: Path, target: Path) -> None:
    """An empty folder that exists is filled and not replaced, as a shell may be standing in it."""
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.rename(target)
        return
    with ExitStack() as undo:
        for file in list(draft.iterdir()):
            undo.callback((target / file.name).unlink, missing_ok=True)
            file.rename(target / file.name)
        undo.pop_all()


def _with_times(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Beside shorter periods, midnights are written in full: a bare date would mean its day."""
    times = {
        name: table["period"].dropna()
        for name, table in tables.items()
        if list(table).count("period") == 1 and table["period"].dtype.kind == "M"
    }
    midnights = [name for name, when in times.items() if (when == when.dt.normalize()).all()]
    if len(midnights) == len(times):
        return tables
    return tables | {
        name: tables[name].assign(period=tables[name]["period"].map(str, na_action="ignore"))
        for name in midnights
    }


def _case_yml(source: Source) -> dict[str, object]:
    entries: dict[str, object] = {"format": FORMAT, "label": source.label}
    folder = bundled_folders(retired=True).get(source.name) or case_path(source.name)
    credit = read_case_yml(folder) if folder.is_dir() else {}
    entries |= {key: credit[key] for key in ("description", "source", "licence") if key in credit}
    if source.kind:
        entries["kind"] = source.kind
    if source.currency:
        entries["currency"] = source.currency
    if zone := getattr(source.clock.timezone, "key", None):
        entries["timezone"] = zone
    entries |= {key: value for key, value in source.settings.items() if key in MARKET_SETTINGS}
    return entries | {"notes": list(map(str, source.notes))}
