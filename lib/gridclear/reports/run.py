"""Running a job through papermill into its folder."""

import json
import logging
import os
import shutil
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill
from filelock import FileLock
from nbclient.exceptions import DeadKernelError

from gridclear import errors
from gridclear.errors import GridclearError, InputError
from gridclear.reports import pages
from gridclear.reports.jobs import Job, title
from gridclear.reports.report import FOLDER_VARIABLE, FORMAT, PROGRESS_FILE
from gridclear.reports.scoreboard import HEADING, scoreboard


def run_job(job: Job, out: Path) -> Path:
    """Run a job and return its page. The previous report is replaced only by a whole new one."""
    target = out / job.name
    _refuse_foreign_files(out, target)
    scratch = out / f".running-{uuid.uuid4().hex}"
    try:
        (scratch / "new").mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}.") from None
    try:
        _write_report(job, scratch / "new")
        with FileLock(out / ".lock"):
            if target.exists():
                _keep_additions(target, scratch / "new")
                target.rename(scratch / "old")
            (scratch / "new").rename(target)
            _write_overview(out, scratch)
    finally:
        if (scratch / "old").exists() and not target.exists():
            (scratch / "old").rename(target)
        shutil.rmtree(scratch, ignore_errors=True)
    return target / "index.html"


def _keep_additions(old: Path, new: Path) -> None:
    """Copy over whatever the last run did not write, such as a user's notes or a checkpoint."""
    written = {old / name for name in (_read_summary(old) or {}).get("files", [])}
    for path in old.rglob("*"):
        twin = new / path.relative_to(old)
        if (path.is_symlink() or path.is_file()) and path not in written and not twin.exists():
            twin.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, twin, follow_symlinks=False)


def _refuse_foreign_files(out: Path, target: Path) -> None:
    own = ("index.html", "summary.json", "tables", f"{target.name}.ipynb")
    clashes = target.is_file() or any((target / name).exists() for name in own)
    foreign = [target] if clashes and _read_summary(target) is None else []
    for path, mark in ((out / "index.html", pages.MARK), (out / "scoreboard.md", HEADING)):
        if path.is_file() and mark not in path.read_text(encoding="utf-8", errors="replace"):
            foreign.append(path)
    if foreign:
        raise InputError(f"{foreign[0]} is not a gridclear report. Move it, or use another --out.")


def _write_report(job: Job, folder: Path) -> None:
    notebook = _execute(job, folder)
    summary = _read_summary(folder)
    if summary is None:
        raise InputError(f"{job.notebook} never calls Report.finish, so it has nothing to report.")
    tables = sorted(path.name for path in folder.glob("tables/*.csv"))
    files = ["index.html", "summary.json", f"{job.name}.ipynb", *(f"tables/{t}" for t in tables)]
    summary |= {"title": title(job.notebook), "given": job.parameters, "files": files}
    (folder / "summary.json").write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")
    nbformat.write(notebook, folder / f"{job.name}.ipynb")
    page = pages.report_page(job.name, notebook, summary, tables)
    (folder / "index.html").write_text(page, encoding="utf-8")


def _execute(job: Job, folder: Path) -> Any:
    logging.getLogger("papermill").setLevel(logging.ERROR)
    os.environ[FOLDER_VARIABLE] = str(folder.resolve())
    try:
        with _relay_progress(folder / PROGRESS_FILE):
            return papermill.execute_notebook(
                nbformat.read(job.notebook, as_version=4),
                None,
                parameters=job.parameters,
                kernel_name="python3",
                progress_bar=False,
                extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
            )
    except papermill.PapermillExecutionError as error:
        kind = getattr(errors, error.ename, None)
        if isinstance(kind, type) and issubclass(kind, GridclearError):
            raise kind(error.evalue) from None
        raise GridclearError(f"The notebook failed.\n{error}") from None
    except DeadKernelError:
        raise GridclearError("The notebook's process died, perhaps for lack of memory.") from None
    finally:
        del os.environ[FOLDER_VARIABLE]


@contextmanager
def _relay_progress(path: Path) -> Iterator[None]:
    """Copy to the terminal the lines that the notebook's process appends to a file."""
    finished = threading.Event()

    def relay() -> None:
        with path.open(encoding="utf-8") as file:
            last = False
            while not last:
                last = finished.wait(0.5)
                for line in file.readlines():
                    print(f"  {line}", end="", file=sys.stderr, flush=True)

    path.touch()
    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
        path.unlink()


def _read_summary(folder: Path) -> dict[str, Any] | None:
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    ours = isinstance(summary, dict) and summary.get("format") == FORMAT
    return summary if ours and {"notebook", "claims"} <= summary.keys() else None


def _write_overview(out: Path, scratch: Path) -> None:
    folders = sorted(path for path in out.iterdir() if path.is_dir())
    summaries = {path.name: summary for path in folders if (summary := _read_summary(path))}
    board = out / "scoreboard.md"
    previous = board.read_text(encoding="utf-8") if board.exists() else ""
    for name, text in (
        ("index.html", pages.index_page(summaries)),
        ("scoreboard.md", scoreboard(summaries, previous)),
    ):
        (scratch / name).write_text(text, encoding="utf-8")
        (scratch / name).replace(out / name)
