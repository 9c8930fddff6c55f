"""Job files: finding one, and reading it into checked jobs."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from gridclear.cases.catalog import user_path
from gridclear.cases.tables.table import decode
from gridclear.errors import InputError, suggest
from gridclear.paths import JOB_FILES
from gridclear.reports.runner.notebooks import find_notebook, parameter_names

FORMAT = 1
LONGEST_NAME = 120  # bytes, which leaves room for a sweep's values and a date
LARGEST_SWEEP = 1000
# What `dated` may say, and the date that it gives a folder's name.
DATES = {"false": "", "true": "%Y-%m-%d", "day": "%Y-%m-%d", "minute": "%Y-%m-%dT%H%M"}


@dataclass(frozen=True)
class Job:
    name: str
    notebook: Path
    parameters: dict[str, Any] = field(default_factory=dict)
    sweep: dict[str, list[Any]] = field(default_factory=dict)
    date_format: str = ""


def bundled_job_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(JOB_FILES.glob("*.yml"))}


def find_job_file(name: str | None) -> Path:
    """A job file by its path, or a bundled one by name. None is the default one."""
    if name is None:
        local = Path("reports/jobs.yml")
        return local if local.is_file() else JOB_FILES / local.name
    path, bundled = user_path(name), bundled_job_files()
    if path.is_file():
        return path
    if name in bundled:
        return bundled[name]
    raise InputError(f"There is no job file {name}. The bundled ones are: {', '.join(bundled)}.")


def purpose(file: Path) -> str:
    """The comment on a job file's first line."""
    line = decode(file).partition("\n")[0]
    return line[1:].strip() if line.startswith("#") else ""


def refuse_unknown(given: Iterable[Any], known: Sequence[str], where: str, what: str) -> None:
    for key in given:
        if key not in known:
            raise InputError(f"{where}: unknown {what} {key!r}. {suggest(str(key), known)}")


class _Loader(yaml.BaseLoader):
    """Every value stays text, as on the command line: YAML would read `007` as 7."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for number, (key, _) in enumerate(node.value):
            if key.value in keys[:number]:
                problem = f"{key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


def _load(path: Path) -> Any:
    try:
        return yaml.load(decode(path), _Loader)
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        where = f"{path}, line {mark.line + 1}, column {mark.column + 1}" if mark else path
        raise InputError(f"{where}: not valid YAML: {problem}.") from None


def read_jobs(path: Path) -> list[Job]:
    """A job file is a list of jobs, alone or under `jobs` beside `format` and `dated`."""
    content, date_format = _load(path), ""
    if isinstance(content, dict):
        refuse_unknown(content, ("format", "dated", "jobs"), str(path), "key")
        if content.get("format", str(FORMAT)) != str(FORMAT):
            raise InputError(
                f"{path} has format {content['format']}; this gridclear reads {FORMAT}."
            )
        date_format = _date_format(content, "", str(path))
        content = content.get("jobs")
    if not isinstance(content, list) or not content:
        raise InputError(f"{path} must hold a list of jobs.")
    jobs: dict[str, Job] = {}
    for number, entry in enumerate(content, 1):
        where = f"{path}, job {number}"
        job = _read_job(entry, date_format, where)
        if jobs.setdefault(job.name.casefold(), job) is not job:
            raise InputError(f"{where}: an earlier job is also named {job.name!r}.")
    return list(jobs.values())


def _read_job(entry: Any, date_format: str, where: str) -> Job:
    if isinstance(entry, dict):
        refuse_unknown(entry, ("name", "notebook", "parameters", "sweep", "dated"), where, "key")
    if not isinstance(entry, dict) or not isinstance(entry.get("notebook"), str):
        raise InputError(f"{where}: a job needs a line `notebook: NAME`.")
    try:
        notebook = find_notebook(entry["notebook"])
    except InputError as error:
        raise InputError(f"{where}: {error} {_paths_rule(entry['notebook'])}".strip()) from None
    known = parameter_names(notebook)
    parameters = {
        key: _value(value, f"{where}, parameter {key}")
        for key, value in _mapping(entry, "parameters", known, where).items()
    }
    sweep = _sweep(_mapping(entry, "sweep", known, where), where)
    if both := sorted(parameters.keys() & sweep.keys()):
        raise InputError(f"{where}: {both[0]} is under both parameters and sweep. Keep one.")
    name = _name(entry.get("name", notebook.stem), where)
    return Job(name, notebook, parameters, sweep, _date_format(entry, date_format, where))


def _paths_rule(notebook: str) -> str:
    rule = f"Paths start where the command was typed, in {Path.cwd()}."
    return rule if notebook.endswith(".ipynb") else ""


def _name(name: Any, where: str) -> str:
    name = unicodedata.normalize("NFC", name) if isinstance(name, str) else name
    if not isinstance(name, str) or not re.fullmatch(r"\w([\w .\-]*\w)?", name):
        raise InputError(f"{where}: the name {name!r} must be letters, digits, spaces, . - or _.")
    if len(name.encode()) > LONGEST_NAME:
        raise InputError(f"{where}: the name is too long for a folder.")
    if name.casefold() in ("index.html", "scoreboard.md"):
        raise InputError(f"{where}: the name {name!r} is taken by a file of the output folder.")
    return name


def _mapping(entry: dict[str, Any], key: str, known: Sequence[str], where: str) -> dict[str, Any]:
    mapping = entry.get(key) or {}
    if not isinstance(mapping, dict):
        raise InputError(f"{where}: {key} must be lines of `parameter: value`.")
    refuse_unknown(mapping, known, where, "parameter")
    return mapping


def _value(value: Any, where: str) -> Any:
    if not all(isinstance(item, str) for item in (value if isinstance(value, list) else [value])):
        raise InputError(f"{where}: it must be one value, or a list such as [1, 2].")
    return None if value in ("null", "~") else value


def _sweep(mapping: dict[str, Any], where: str) -> dict[str, list[Any]]:
    sweep = {}
    for key, values in mapping.items():
        place = f"{where}, sweep of {key}"
        if not isinstance(values, list) or not values:
            raise InputError(f"{place}: it needs a list with a value for each run, as in [1, 2].")
        sweep[key] = [_value(value, place) for value in values]
        if len(set(map(repr, sweep[key]))) < len(values):
            raise InputError(f"{place}: a value is repeated.")
    if (size := math.prod(map(len, sweep.values()))) > LARGEST_SWEEP:
        raise InputError(f"{where}: the sweep has {size:,} runs. The most is {LARGEST_SWEEP:,}.")
    return sweep


def _date_format(entry: dict[str, Any], default: str, where: str) -> str:
    if "dated" not in entry:
        return default
    word = str(entry["dated"]).lower()
    word = {"yes": "true", "no": "false"}.get(word, word)
    if word not in DATES:
        raise InputError(f"{where}: dated must be one of {', '.join(DATES)}, not {word!r}.")
    return DATES[word]
