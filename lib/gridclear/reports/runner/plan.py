"""The runs that a command asks for, each with its parameters and the name of its folder."""

import hashlib
import itertools
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path, PurePath
from typing import Any

from gridclear.errors import InputError
from gridclear.reports.runner.jobs import Job, find_job_file, read_jobs, refuse_unknown
from gridclear.reports.runner.notebooks import find_notebook, parameter_names
from gridclear.reports.site.provenance import typed

LONGEST_LABEL = 80
DAYS = {"yesterday": -1, "today": 0, "tomorrow": 1}
NO_FOLDER = (None, "", "None")


@dataclass(frozen=True)
class Run:
    """`name` is the job's, followed by the values in `swept`. `date` is empty unless dated.

    `values` are the `parameters` with their dates filled in.
    """

    job: str
    name: str
    date: str
    notebook: Path
    parameters: dict[str, Any]
    swept: dict[str, Any]
    values: dict[str, Any]

    @property
    def folder(self) -> str:
        return f"{self.name}_{self.date}" if self.date else self.name


def plan(
    names: Sequence[str], file: str | None, overrides: Mapping[str, str], now: datetime
) -> list[Run]:
    """Every run of the named jobs. Each job takes those overrides that its notebook has."""
    jobs = _select(list(dict.fromkeys(names)), file)
    accepted = [parameter_names(job.notebook) for job in jobs]
    every = list(dict.fromkeys(itertools.chain(*accepted)))
    refuse_unknown(overrides, every, ", ".join(job.name for job in jobs), "parameter")
    shared = sum("checkpoint" in each for each in accepted) > 1
    runs = []
    for job, known in zip(jobs, accepted, strict=True):
        given = {key: overrides[key] for key in overrides if key in known}
        if shared and given.get("checkpoint") not in NO_FOLDER:
            given["checkpoint"] = str(PurePath(given["checkpoint"], job.name))
        runs += _expand(job, given, now)
    folder, count = Counter(run.folder.casefold() for run in runs).most_common(1)[0]
    if count > 1:
        raise InputError(f"Two runs would write the folder {folder}. Give one another name.")
    return runs


def with_dates(value: Any, now: datetime) -> Any:
    """`{yesterday}` becomes a date such as 2030-07-19, and `{yesterday:%Y%m%d}` 20300719."""
    if isinstance(value, list):
        return [with_dates(each, now) for each in value]

    def date(found: re.Match[str]) -> str:
        return (now + timedelta(days=DAYS[found[1]])).strftime(found[2] or "%Y-%m-%d")

    return value and re.sub(rf"\{{({'|'.join(DAYS)})(?::([^{{}}]+))?\}}", date, value)


def _select(names: Sequence[str], file: str | None) -> list[Job]:
    if names and file is None:
        return [Job.model_construct(name=p.stem, notebook=p) for p in map(find_notebook, names)]
    path = find_job_file(file)
    jobs = {job.name: job for job in read_jobs(path)}
    refuse_unknown(names, list(jobs), str(path), "job")
    return [jobs[name] for name in names or jobs]


def _expand(job: Job, overrides: dict[str, str], now: datetime) -> list[Run]:
    """One run for each combination. An override narrows a swept parameter to its one value."""
    sweep = job.sweep | {key: [value] for key, value in overrides.items() if key in job.sweep}
    points = [dict(zip(sweep, row, strict=True)) for row in itertools.product(*sweep.values())]
    runs = []
    for swept, label in zip(points, _labels(points), strict=True):
        parameters = job.parameters | overrides | swept
        checkpoint = parameters.get("checkpoint")
        if label and checkpoint not in NO_FOLDER and "checkpoint" not in swept:
            # A checkpoint holds the days of one set of inputs.
            parameters["checkpoint"] = str(PurePath(typed(checkpoint), label))
        name = f"{job.name}_{label}" if label else job.name
        date = with_dates(job.dated, now)
        values = {key: with_dates(value, now) for key, value in parameters.items()}
        runs.append(Run(job.name, name, date, job.notebook, parameters, swept, values))
    return runs


def _labels(points: Sequence[Mapping[str, Any]]) -> list[str]:
    """`gap=0.01_solver=scip`, with a digest wherever that alone would not tell the values."""
    exact = ["_".join(f"{key}={typed(value)}" for key, value in p.items()) for p in points]
    readable = [
        "_".join(f"{key}={_safe(typed(value))}" for key, value in point.items())[:LONGEST_LABEL]
        for point in points
    ]
    alike = Counter(label.casefold() for label in readable)  # some disks ignore case
    return [
        label
        if label == whole and alike[label.casefold()] == 1
        else f"{label}_{hashlib.sha256(ascii(point).encode()).hexdigest()[:8]}"
        for point, label, whole in zip(points, readable, exact, strict=True)
    ]


def _safe(value: str) -> str:
    """The last part of a path, in characters that every disk and shell takes."""
    return re.sub(r"[^A-Za-z0-9_.,+-]+", "-", PurePath(value).name).rstrip(".")
