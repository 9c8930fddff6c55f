"""Putting a job file's reports into the files that git tracks: `make scoreboard`, `make record`."""

import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from gridclear.errors import InputError
from gridclear.paths import JOB_FILES, RECORDS
from gridclear.reports.records import RECORD_JSON, SUFFIX
from gridclear.reports.runner.plan import Run, plan
from gridclear.reports.site.folder import read_summary
from gridclear.reports.site.provenance import command
from gridclear.reports.site.scoreboard import BOARD, read_entries, scoreboard, updated

PREFIX = "evidence_"
KEPT = (f"{PREFIX}*.csv", "samples.csv", "transfers.csv")


def _reports(jobs: str, reports: Path) -> Iterator[tuple[Run, dict[str, Any]]]:
    for run in plan([], jobs, {}, datetime.now()):
        if (summary := read_summary(reports / run.folder)) is None:
            raise InputError(f"{reports / run.folder} holds no report. Run {jobs} first.")
        yield run, summary


def publish(jobs: str, reports: Path) -> None:
    """Put the claims of the job file's runs on the published scoreboard in `reports`."""
    entries = read_entries((reports / BOARD).read_text(encoding="utf-8"))
    for run, summary in _reports(jobs, reports):
        entries = updated(entries, {run.folder: summary}, run.folder)
    (reports / BOARD).write_text(scoreboard(entries, published=True), encoding="utf-8")


def keep(jobs: str, commit: str, reports: Path, target: Path) -> None:
    """Replace the record in `target` with that of the job file's runs in `reports`."""
    runs, tables = {}, defaultdict(list)
    for run, summary in _reports(jobs, reports):
        folder = reports / run.folder
        labels = dict.fromkeys(case["label"] for case in summary.get("cases", {}).values())
        runs[run.name] = {"command": command(summary), "data": "; ".join(labels)} | {
            key: summary[key] for key in ("machine", "seconds", "results", "claims")
        }
        for path in (path for pattern in KEPT for path in folder.glob(f"tables/{pattern}")):
            table = pd.read_csv(path, dtype=str, keep_default_na=False)
            tables[path.stem.removeprefix(PREFIX)].append(table.assign(run=run.name))
    target.mkdir(parents=True, exist_ok=True)
    for old in target.glob(f"*{SUFFIX}"):
        old.unlink()
    for name, parts in tables.items():
        pd.concat(parts).to_csv(target / f"{name}{SUFFIX}", index=False, lineterminator="\n")
    text = json.dumps({"commit": commit, "runs": runs}, indent=1, ensure_ascii=False)
    (target / RECORD_JSON).write_text(f"{text}\n", encoding="utf-8")


if __name__ == "__main__":
    name, *made_at = sys.argv[1:]
    publish(name, JOB_FILES)
    if made_at:
        keep(name, made_at[0], JOB_FILES, RECORDS / name)
