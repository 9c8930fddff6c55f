"""One CSV file for each sweep, with a row of results for each of its runs."""

import hashlib
import json
import shutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from gridclear.cases.tables.table import write_table
from gridclear.reports.site.index import Section, sections
from gridclear.reports.site.provenance import typed
from gridclear.reports.site.runs import Summary
from gridclear.reports.site.user_files import announce, free_name

DIGESTS = ".sweeps.json"  # of the files as they were written, by which an edited one is kept


def write_sweeps(summaries: Mapping[str, Summary], scratch: Path) -> None:
    out, written = scratch.parent, {}
    with suppress(OSError, ValueError):
        written = dict(json.loads((out / DIGESTS).read_text(encoding="utf-8")))
    for section in (each for each in sections(summaries) if each.swept):
        path, draft = out / section.table, scratch / section.table
        write_table(_table(section), draft)
        if written.get(path.name) == (new := _digest(draft)) and path.exists():
            continue
        try:
            if path.exists() and _digest(path) not in (written.get(path.name), new):
                announce({path: Path(shutil.copy2(path, free_name(path)))})
            draft.replace(path)
        except OSError:  # as when a spreadsheet holds it open
            print(f"  {path} is in use, so see {draft.rename(free_name(path))}.", file=sys.stderr)
            continue
        written[path.name] = new
        (out / DIGESTS).write_text(json.dumps(written), encoding="utf-8")


def _table(section: Section) -> pd.DataFrame:
    """A result that has a swept parameter's name is told from it by an ending."""
    results = {
        name: name + "_result" * (name in ["run", *section.swept]) for name in section.results
    }
    return pd.DataFrame(
        {"run": folder}
        | {key: typed(value) for key, value in run.get("swept", {}).items()}
        | {column: run.get("results", {}).get(name) for name, column in results.items()}
        for folder, run in section.runs.items()
    )


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
