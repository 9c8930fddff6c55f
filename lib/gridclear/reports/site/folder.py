"""The output folder, which several commands may write at once.

A report is built in a hidden scratch folder, and swapped in whole under the folder's lock.
"""

import json
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from filelock import FileLock, Timeout

from gridclear.errors import GridclearError, InputError
from gridclear.reports.report import FORMAT
from gridclear.reports.site import pages, runs, user_files
from gridclear.reports.site.runs import Entry, Summary, undated, updated
from gridclear.reports.site.scoreboard import HEADING, PUBLISHED, scoreboard
from gridclear.reports.site.sweeps import write_sweeps

SCRATCH = ".building-"
BOARD, LOCAL_BOARD = "scoreboard.md", "scoreboard_local.md"


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary.json of a report, or None if the folder holds no report of ours."""
    try:
        summary = json.loads((folder / user_files.SUMMARY).read_text(encoding="utf-8"))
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
            _refuse_foreign_files(out, target)
            (scratch / "new").mkdir(parents=True)
            in_use = FileLock(scratch / ".lock")
            in_use.acquire()
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from None
    try:
        yield scratch / "new"
        if summary := read_summary(scratch / "new"):
            user_files.record_digests(scratch / "new", summary)
        with lock:
            _swap(scratch, target)
            _write_overview(scratch, target.name)
    finally:
        with lock:
            in_use.release()
            _discard(scratch)


def _swap(scratch: Path, target: Path) -> None:
    """If the old report cannot be moved, as when Excel holds a table, the new goes beside it."""
    new, renamed = scratch / "new", {}
    try:
        if target.exists():
            renamed = user_files.carry_over(target, new, read_summary(target) or {})
            (scratch / "old").mkdir()
            target.rename(scratch / "old" / target.name)
    except OSError as error:
        aside = target.with_name(f"{target.name}_new")
        aside = new.rename(user_files.free_name(aside) if aside.exists() else aside)
        raise GridclearError(
            f"{target} cannot be replaced: {error.strerror or error}. The new report is in {aside}."
        ) from None
    new.rename(target)
    user_files.announce(renamed)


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


def _refuse_foreign_files(out: Path, target: Path | None = None) -> None:
    marks = {out / pages.INDEX: pages.MARK, out / pages.RUNS: pages.MARK}
    marks |= {_board(out): HEADING, _runs_of(_board(out)): runs.HEADING}
    foreign = [path for path, mark in marks.items() if path.exists() and mark not in _text(path)]
    if target and read_summary(target) is None:
        own = ("index.html", "summary.json", "tables", f"{target.name}.ipynb")
        if target.is_file() or any((target / name).exists() for name in own):
            foreign.append(target)
    if foreign:
        raise InputError(f"{foreign[0]} is not a gridclear report. Move it, or use another --out.")


def has_succeeded(target: Path, run: Summary) -> bool:
    """Whether this very command has made one of the reports beside `target`, on any date."""

    def command(folder: str, summary: Summary) -> tuple[Any, ...]:
        return undated(folder, summary), summary.get("source"), summary.get("given")

    with suppress(OSError):
        made = summaries_in(target.parent).items()
        return command(target.name, run) in [command(*report) for report in made]
    return False


def note_failure(target: Path, run: Summary, reason: str) -> None:
    """Say on the scoreboard and the index that a run failed, if those are ours to write."""
    failure = f"The last run of this command {reason}. Any claims here are from an earlier run"
    failed = {target.name: {**run, "claims": [], "failure": failure}}
    with suppress(OSError, InputError):
        revise(_board(target.parent), lambda entries: updated(entries, failed, target.name))


def revise(
    board: Path, change: Callable[[list[Entry]], list[Entry]], *, publish: bool = False
) -> None:
    """Change the runs of a scoreboard, and write again every page that shows them."""
    out = board.parent
    with FileLock(out / ".lock"), TemporaryDirectory(prefix=SCRATCH, dir=out) as scratch:
        _refuse_foreign_files(out)
        published = publish or PUBLISHED in _text(board)
        _write_board(board, change(read_board(board)), Path(scratch), published)
        _write_overview(Path(scratch))


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""


def _board(out: Path) -> Path:
    """The scoreboard that runs write. A published one, such as a clone's, is only read."""
    return out / (LOCAL_BOARD if PUBLISHED in _text(out / BOARD) else BOARD)


def _runs_of(board: Path) -> Path:
    return board.with_stem(f"{board.stem}_runs")


def read_board(board: Path) -> list[Entry]:
    """A scoreboard's runs. One that has no second page yet holds them on its first."""
    return updated(runs.read_entries(f"{_text(board)}\n{_text(_runs_of(board))}"), {})


def _write_board(board: Path, entries: list[Entry], scratch: Path, published: bool = False) -> None:
    second = _runs_of(board)
    only_copy = not second.exists()
    user_files.write_stamped(second, runs.runs_page(entries, board.name), scratch)
    text = scoreboard(entries, second.name, published=published)
    user_files.write_stamped(board, text, scratch, keep=only_copy)


def summaries_in(out: Path) -> dict[str, dict[str, Any]]:
    return {path.name: summary for path in sorted(out.iterdir()) if (summary := read_summary(path))}


def _write_overview(scratch: Path, latest: str | None = None) -> None:
    out = scratch.parent
    board, summaries = _board(out), summaries_in(out)
    entries = updated(read_board(board), summaries, latest)
    _write_board(board, entries, scratch)
    write_sweeps(summaries, scratch)
    shown = updated([*read_board(out / BOARD), *entries], {})
    user_files.write_stamped(out / pages.RUNS, pages.runs_html(shown), scratch)
    user_files.write_stamped(out / pages.INDEX, pages.index_page(summaries, shown), scratch)
