"""One run, from its notebook to its report."""

import json
from datetime import datetime
from pathlib import Path

import nbformat

from gridclear.errors import InputError
from gridclear.reports.runner.kernel import execute
from gridclear.reports.runner.notebooks import title, typed_name
from gridclear.reports.runner.plan import Run
from gridclear.reports.runner.stopping import held_signals
from gridclear.reports.site import pages
from gridclear.reports.site.folder import read_summary, replacing
from gridclear.reports.site.provenance import machine


def run_report(run: Run, out: Path) -> Path:
    """Make a run and return its page. The previous report is replaced only by a whole new one."""
    target = out / run.folder
    with held_signals() as stop, replacing(target) as folder:
        notebook = execute(run.notebook, run.parameters, folder, stop)
        stop.check()
        summary = read_summary(folder)
        if summary is None:
            raise InputError(f"{run.notebook} never calls Report.finish, so it has no report.")
        tables = sorted(path.name for path in folder.glob("tables/*.csv"))
        files = ["index.html", "summary.json", f"{run.folder}.ipynb"]
        summary |= {
            "title": title(run.notebook),
            "source": typed_name(run.notebook),
            "given": run.parameters,
            "job": run.job,
            "swept": run.swept,
            "date": run.date,
            "finished": datetime.now().astimezone().isoformat(timespec="seconds"),
            "machine": machine(),
            "files": files + [f"tables/{table}" for table in tables],
        }
        (folder / "summary.json").write_text(json.dumps(summary, indent=1) + "\n", encoding="utf-8")
        nbformat.write(notebook, folder / f"{run.folder}.ipynb")
        page = pages.report_page(run.folder, notebook, summary, tables)
        (folder / "index.html").write_text(page, encoding="utf-8")
    return target / "index.html"
