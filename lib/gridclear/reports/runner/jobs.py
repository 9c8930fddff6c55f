"""Job files: finding one, and reading it into checked jobs."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    ValidationError,
    model_validator,
)

from gridclear.cases.catalog import user_path
from gridclear.cases.tables.table import decode
from gridclear.errors import InputError, suggest
from gridclear.paths import JOB_FILES
from gridclear.reports.runner.notebooks import find_notebook, parameter_names

FORMAT = 1
LONGEST_NAME = 120  # bytes, which leaves room for a sweep's values and a date
LARGEST_SWEEP = 1000
# What `dated` may say, and the date that it gives a folder's name.
DATES = {"false": "", "true": "{today}", "day": "{today}", "minute": "{today:%Y-%m-%dT%H%M}"}
DATES |= {"yesterday": "{yesterday}", "tomorrow": "{tomorrow}"}
NO_NOTEBOOK = "a job needs a line `notebook: NAME`."
ONE_VALUE = 'it must be one value, or a list such as [1, 2]. Put "{yesterday}" in quotes.'


def _notebook(name: object) -> Path:
    if not isinstance(name, str):
        raise ValueError(NO_NOTEBOOK)
    try:
        return find_notebook(name)
    except InputError as error:
        rule = f" Paths start where the command was typed, in {Path.cwd()}."
        raise ValueError(f"{error}{rule * name.endswith('.ipynb')}") from None


def _name(name: object) -> str:
    name = unicodedata.normalize("NFC", name) if isinstance(name, str) else name
    if not isinstance(name, str) or not re.fullmatch(r"\w([\w .\-]*\w)?", name):
        raise ValueError(f"the name {name!r} must be letters, digits, spaces, . - or _.")
    if len(name.encode()) > LONGEST_NAME:
        raise ValueError("the name is too long for a folder.")
    if re.fullmatch(r"index\.html|scoreboard(_local)?(_runs)?\.(md|html)", name, re.I):
        raise ValueError(f"the name {name!r} is taken by a file of the output folder.")
    return name


def _date_format(value: object) -> str:
    word = str(value).lower()
    word = {"yes": "true", "no": "false"}.get(word, word)
    if word not in DATES:
        raise ValueError(f"dated must be one of {', '.join(DATES)}, not {word!r}.")
    return DATES[word]


def _distinct(values: list[Any]) -> list[Any]:
    if len(set(map(repr, values))) < len(values):
        raise ValueError("a value is repeated.")
    return values


Value = Annotated[str | list[str], AfterValidator(lambda v: None if v in ("null", "~") else v)]
Values = Annotated[list[Value], Field(min_length=1), AfterValidator(_distinct)]
DateFormat = Annotated[str, BeforeValidator(_date_format)]
MAY_BE_BLANK = BeforeValidator(lambda lines: lines or {})


class Job(BaseModel, extra="forbid"):
    """`dated` stands for the date in the folder's name, and empty for none."""

    notebook: Annotated[Path, BeforeValidator(_notebook)]
    name: Annotated[str, BeforeValidator(_name)] = ""
    parameters: Annotated[dict[str, Value], MAY_BE_BLANK] = {}
    sweep: Annotated[dict[str, Values], MAY_BE_BLANK] = {}
    dated: DateFormat = ""

    @model_validator(mode="after")
    def _fits_its_notebook(self) -> Self:
        self.name = self.name or _name(self.notebook.stem)
        known = parameter_names(self.notebook)
        for key in [*self.parameters, *self.sweep]:
            if key not in known:
                raise ValueError(_unknown("parameter", key, known))
        if both := sorted(self.parameters.keys() & self.sweep.keys()):
            raise ValueError(f"{both[0]} is under both parameters and sweep. Keep one.")
        if (size := math.prod(map(len, self.sweep.values()))) > LARGEST_SWEEP:
            raise ValueError(f"the sweep has {size:,} runs. The most is {LARGEST_SWEEP:,}.")
        return self


class JobFile(BaseModel, extra="forbid"):
    format: str = str(FORMAT)
    dated: DateFormat = ""
    jobs: list[Job] = Field(min_length=1)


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
            raise InputError(f"{where}: {_unknown(what, key, known)}")


def _unknown(what: str, key: object, known: Iterable[str]) -> str:
    return f"unknown {what} {key!r}. {suggest(str(key), known)}"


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
    content = _load(path)
    content = content if isinstance(content, dict) else {"jobs": content}
    if content.get("format", str(FORMAT)) != str(FORMAT):
        raise InputError(f"{path} has format {content['format']}; this gridclear reads {FORMAT}.")
    try:
        file = JobFile.model_validate(content)
    except ValidationError as error:
        lines = dict.fromkeys(f"{path}{_in_words(problem)}" for problem in error.errors())
        raise InputError("\n".join(lines)) from None
    named: dict[str, Job] = {}
    for number, job in enumerate(file.jobs, 1):
        if named.setdefault(job.name.casefold(), job) is not job:
            raise InputError(f"{path}, job {number}: an earlier job is also named {job.name!r}.")
        if "dated" not in job.model_fields_set:
            job.dated = file.dated
    return file.jobs


def _in_words(problem: Any) -> str:
    """One of pydantic's errors, as the words that follow the file's name."""
    place, where = problem["loc"], ""
    if place == ("jobs",):
        return " must hold a list of jobs."
    if place[0] == "jobs":
        place, where = place[2:], f", job {place[1] + 1}"
    match place:
        case (key,) if problem["type"] == "extra_forbidden":
            words = _unknown("key", key, (Job if where else JobFile).model_fields)
        case ("parameters" | "sweep" as key,):
            words = f"{key} must be lines of `parameter: value`."
        case ("parameters", key, *_):
            where, words = f"{where}, parameter {key}", ONE_VALUE
        case ("sweep", key, *item):
            where += f", sweep of {key}"
            words = (
                ONE_VALUE if item else "it needs a list with a value for each run, as in [1, 2]."
            )
        case _:
            words = NO_NOTEBOOK
    return f"{where}: {problem.get('ctx', {}).get('error', words)}"
