"""Notebooks, their parameters, and the jobs that run them."""

import ast
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from gridclear.cases.table import decode
from gridclear.errors import InputError, suggest
from gridclear.paths import JOBS, NOTEBOOKS

FORMAT = 1


@dataclass(frozen=True)
class Job:
    name: str
    notebook: Path
    parameters: dict[str, Any]


def notebooks() -> dict[str, Path]:
    return {path.stem: path for path in sorted(NOTEBOOKS.glob("*.ipynb"))}


def find_notebook(name: str) -> Path:
    """A bundled notebook by name, or the user's own by its path."""
    if name in notebooks():
        return notebooks()[name]
    if name.endswith(".ipynb") and Path(name).is_file():
        return Path(name)
    raise InputError(f"There is no notebook {name!r}. {suggest(name, notebooks())}")


def _cells(notebook: Path) -> list[tuple[list[str], str]]:
    """The tags and source of each cell."""
    try:
        cells = json.loads(decode(notebook))["cells"]
        return [(cell["metadata"].get("tags", []), "".join(cell["source"])) for cell in cells]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{notebook} is not a Jupyter notebook.") from None


def title(notebook: Path) -> str:
    headings = (source for _, source in _cells(notebook) if source.startswith("# "))
    return next(headings, f"# {notebook.stem}").splitlines()[0][2:]


def parameter_cell(notebook: Path) -> str:
    return next((source for tags, source in _cells(notebook) if "parameters" in tags), "")


def parameter_names(notebook: Path) -> list[str]:
    try:
        nodes = ast.walk(ast.parse(parameter_cell(notebook)))
    except SyntaxError as error:
        where = f"{notebook}, line {error.lineno} of the parameters cell"
        raise InputError(f"{where}: only plain Python can stand here.") from None
    return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]


def _refuse_unknown(given: Mapping[Any, Any], known: Sequence[str], where: str, what: str) -> None:
    for key in given:
        if key not in known:
            raise InputError(f"{where}: unknown {what} {key!r}. {suggest(str(key), known)}")


def _read_job(entry: Any, where: str) -> Job:
    if not isinstance(entry, dict) or "notebook" not in entry:
        raise InputError(f"{where}: a job needs a name and a notebook.")
    _refuse_unknown(entry, ("name", "notebook", "parameters"), where, "key")
    try:
        notebook = find_notebook(entry["notebook"])
    except (InputError, TypeError) as error:
        raise InputError(f"{where}: {error}") from None
    name, parameters = entry.get("name", notebook.stem), entry.get("parameters") or {}
    if not isinstance(name, str) or not re.fullmatch(r"\w([\w .\-]*\w)?", name):
        raise InputError(f"{where}: the name {name!r} must be letters, digits, spaces, . - or _.")
    if not isinstance(parameters, dict):
        raise InputError(f"{where}: parameters must be lines of `key: value`.")
    _refuse_unknown(parameters, parameter_names(notebook), where, "parameter")
    nulls = {key: None for key, value in parameters.items() if value in ("null", "~")}
    return Job(name, notebook, parameters | nulls)


def read_jobs(path: Path) -> list[Job]:
    """A job file is a list of jobs, alone or under `jobs` beside `format`."""
    try:
        # Every value stays text, as on the command line: YAML would read `007` as 7.
        content = yaml.load(decode(path), yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if isinstance(content, dict):
        _refuse_unknown(content, ("format", "jobs"), str(path), "key")
        if content.get("format", str(FORMAT)) != str(FORMAT):
            raise InputError(
                f"{path} has format {content['format']}; this gridclear reads {FORMAT}."
            )
        content = content.get("jobs")
    if not isinstance(content, list) or not content:
        raise InputError(f"{path} must hold a list of jobs.")
    jobs = [_read_job(entry, f"{path}, job {number}") for number, entry in enumerate(content, 1)]
    names = [job.name.casefold() for job in jobs]
    for number, name in enumerate(names):
        if name in names[:number]:
            raise InputError(f"{path}, job {number + 1}: an earlier job is also named {name!r}.")
    return jobs


def select(names: Sequence[str], file: Path | None, overrides: Mapping[str, str]) -> list[Job]:
    """The jobs that a command asks for. Each takes those overrides that its notebook has."""
    if names and file is None:
        jobs = [Job(path.stem, path, {}) for path in map(find_notebook, names)]
    else:
        local = Path("reports/jobs.yml")
        file = file or (local if local.is_file() else JOBS)
        known = {job.name: job for job in read_jobs(file)}
        _refuse_unknown(dict.fromkeys(names), list(known), str(file), "job")
        jobs = [known[name] for name in names or known]
    accepted = {job.name: parameter_names(job.notebook) for job in jobs}
    every = list(dict.fromkeys(name for names in accepted.values() for name in names))
    _refuse_unknown(overrides, every, ", ".join(accepted), "parameter")
    return [
        replace(
            job,
            parameters=job.parameters
            | {key: value for key, value in overrides.items() if key in accepted[job.name]},
        )
        for job in jobs
    ]
