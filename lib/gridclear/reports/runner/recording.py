"""Keeping the compact results of a job file's reports, for `make record`."""

import json
import sys
from collections import defaultdict
from datetime import datetime
from pathlib import Path

import pandas as pd

from gridclear.errors import InputError
from gridclear.paths import JOB_FILES, RECORDS
from gridclear.reports.records import RECORD_JSON, SUFFIX
from gridclear.reports.runner.plan import plan
from gridclear.reports.site.folder import read_summary
from gridclear.reports.site.provenance import command

PREFIX = "evidence_"
KEPT = (f"{PREFIX}*.csv", "samples.csv", "transfers.csv")


def keep(jobs: str, commit: str, reports: Path, target: Path) -> None:
    """Replace the record in `target` with that of the job file's runs in `reports`."""
    runs, tables = {}, defaultdict(list)
    for run in plan([], jobs, {}, datetime.now()):
        folder = reports / run.folder
        if (summary := read_summary(folder)) is None:
            raise InputError(f"{folder} holds no report. Run the job file {jobs} first.")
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
    name, made_at = sys.argv[1:]
    keep(name, made_at, JOB_FILES, RECORDS / name)
