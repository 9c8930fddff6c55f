"""One run, from its notebook to its report."""

import json
from datetime import datetime
from pathlib import Path
from typing import Any

import nbformat

from gridclear.errors import InputError
from gridclear.reports.runner.kernel import execute
from gridclear.reports.runner.notebooks import title, typed_name
from gridclear.reports.runner.plan import Run
from gridclear.reports.runner.stopping import held_signals
from gridclear.reports.site import pages
from gridclear.reports.site.folder import has_succeeded, note_failure, read_summary, replacing
from gridclear.reports.site.provenance import machine

# By exit code. An error's own words may name private files, so they stay off the scoreboard.
FAILURES = {2: "was given bad input", 3: "found no solution"}


def run_report(run: Run, out: Path) -> Path:
    """Make a run and return its page. The previous report is replaced only by a whole new one."""
    target = out / run.folder
    asked = {"source": typed_name(run.notebook), "given": run.parameters, "date": run.date}
    try:
        _write(run, target, asked)
    except Exception as error:
        # Bad input is a slip of typing, unless the same command has worked before.
        if not isinstance(error, InputError) or has_succeeded(target, asked):
            reason = FAILURES.get(getattr(error, "exit_code", 1), "ended in an error")
            note_failure(target, asked | {"notebook": run.notebook.stem}, reason)
        raise
    return target / "index.html"


def _write(run: Run, target: Path, asked: dict[str, Any]) -> None:
    with held_signals() as stop, replacing(target) as folder:
        notebook = execute(run.notebook, run.values, folder, stop)
        stop.check()
        summary = read_summary(folder)
        if summary is None:
            raise InputError(f"{run.notebook} never calls Report.finish, so it has no report.")
        tables = sorted(path.name for path in folder.glob("tables/*.csv"))
        files = ["index.html", "summary.json", f"{run.folder}.ipynb"]
        summary |= asked | {
            "title": title(run.notebook),
            "job": run.job,
            "swept": run.swept,
            "finished": datetime.now().astimezone().isoformat(timespec="seconds"),
            "machine": machine(),
            "files": files + [f"tables/{table}" for table in tables],
        }
        (folder / "summary.json").write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")
        nbformat.write(notebook, folder / f"{run.folder}.ipynb")
        page = pages.report_page(run.folder, notebook, summary, tables)
        (folder / "index.html").write_text(page, encoding="utf-8")
