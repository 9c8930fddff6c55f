"""The output folder, which several commands may write at once.

A report is built in a hidden scratch folder, and swapped in whole under the folder's lock.
"""

import itertools
import json
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from gridclear.errors import GridclearError, InputError
from gridclear.reports.report import FORMAT
from gridclear.reports.site import pages
from gridclear.reports.site.scoreboard import (
    HEADING,
    Entry,
    Summary,
    read_entries,
    scoreboard,
    updated,
    with_failure,
)

SCRATCH = ".building-"


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary.json of a report, or None if the folder holds no report of ours."""
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    ours = isinstance(summary, dict) and summary.get("format") == FORMAT
    return summary if ours and {"notebook", "claims"} <= summary.keys() else None


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yields an empty folder, which becomes `target` only if the block ends well."""
    out = target.parent
    scratch, lock = out / f"{SCRATCH}{uuid.uuid4().hex}", FileLock(out / ".lock")
    try:
        out.mkdir(parents=True, exist_ok=True)
        with lock:
            _clear_abandoned(out)
            _refuse_foreign_files(target)
            (scratch / "new").mkdir(parents=True)
            in_use = FileLock(scratch / ".lock")
            in_use.acquire()
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from None
    try:
        yield scratch / "new"
        with lock:
            _swap(scratch, target)
            _write_overview(scratch, _entries(out), target.name)
    finally:
        with lock:
            in_use.release()
            _discard(scratch)


def _swap(scratch: Path, target: Path) -> None:
    """If the old report cannot be moved, as when Excel holds a table, the new goes beside it."""
    try:
        if target.exists():
            _keep_additions(target, scratch / "new")
            (scratch / "old").mkdir()
            target.rename(scratch / "old" / target.name)
    except OSError as error:
        aside = (scratch / "new").rename(_free_name(target.with_name(f"{target.name}_new")))
        raise GridclearError(
            f"{target} cannot be replaced: {error.strerror or error}. The new report is in {aside}."
        ) from None
    (scratch / "new").rename(target)


def _free_name(path: Path) -> Path:
    numbered = (path.with_stem(f"{path.stem}_{number}") for number in itertools.count(2))
    return next(free for free in itertools.chain([path], numbered) if not free.exists())


def _discard(scratch: Path) -> None:
    """Remove a scratch folder, after putting back a report that was caught in mid-swap."""
    for old in scratch.glob("old/*"):
        if (scratch / "new").exists() and not (scratch.parent / old.name).exists():
            old.rename(scratch.parent / old.name)
    shutil.rmtree(scratch, ignore_errors=True)


def _clear_abandoned(out: Path) -> None:
    """A scratch folder whose lock is free belongs to a command that was killed."""
    for scratch in out.glob(f"{SCRATCH}*"):
        with suppress(Timeout, PermissionError):
            with FileLock(scratch / ".lock", timeout=0):
                pass
            _discard(scratch)


def _refuse_foreign_files(target: Path) -> None:
    own = ("index.html", "summary.json", "tables", f"{target.name}.ipynb")
    clashes = target.is_file() or any((target / name).exists() for name in own)
    foreign = [target] if clashes and read_summary(target) is None else []
    for name, mark in (("index.html", pages.MARK), ("scoreboard.md", HEADING)):
        path = target.parent / name
        if path.is_file() and mark not in path.read_text(encoding="utf-8", errors="replace"):
            foreign.append(path)
    if foreign:
        raise InputError(f"{foreign[0]} is not a gridclear report. Move it, or use another --out.")


def _keep_additions(old: Path, new: Path) -> None:
    """Copy over whatever the last run did not write, such as a user's notes or a checkpoint."""
    written = _written(old, new)
    for path in old.rglob("*"):
        if (path.is_symlink() or path.is_file()) and path not in written:
            twin = new / path.relative_to(old)
            twin.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, _free_name(twin), follow_symlinks=False)


def _written(old: Path, new: Path) -> set[Path]:
    """The last run's files. A summary of format 1 need not list them: then they are this run's."""
    names = (read_summary(old) or {}).get("files") or (p.relative_to(new) for p in new.rglob("*"))
    return {old / name for name in names}


def note_failure(target: Path, run: Summary, reason: str) -> None:
    """Say on the scoreboard and the index that a run failed, if those are ours to write."""
    out = target.parent
    with suppress(OSError, InputError), FileLock(out / ".lock"):
        _refuse_foreign_files(target)
        scratch = out / f"{SCRATCH}{uuid.uuid4().hex}"
        try:
            scratch.mkdir()
            _write_overview(scratch, with_failure(_entries(out), target.name, run, reason))
        finally:
            _discard(scratch)


def _entries(out: Path) -> list[Entry]:
    board = out / "scoreboard.md"
    return read_entries(board.read_text(encoding="utf-8")) if board.exists() else []


def _write_overview(scratch: Path, previous: list[Entry], latest: str | None = None) -> None:
    out = scratch.parent
    folders = sorted(path for path in out.iterdir() if path.is_dir())
    summaries = {path.name: summary for path in folders if (summary := read_summary(path))}
    entries = updated(previous, summaries, latest)
    for name, text in (
        ("index.html", pages.index_page(summaries, entries)),
        ("scoreboard.md", scoreboard(entries)),
    ):
        (scratch / name).write_text(text, encoding="utf-8")
        (scratch / name).replace(out / name)
