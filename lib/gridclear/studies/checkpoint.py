"""Finished days, each saved as its own JSON file."""

import json
import os
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.catalog import bundled_folders
from gridclear.cases.tables.notes import listing
from gridclear.commitment import CommitmentCase, Prices, Schedule
from gridclear.commitment.rolling import first_day
from gridclear.errors import InputError
from gridclear.real_time.dispatch import Dispatched
from gridclear.results.schedule import Activity
from gridclear.solve import Outcome
from gridclear.studies.day import Day, Trajectory
from gridclear.studies.inputs import digest, input_digests
from gridclear.studies.migration import from_format_1, passes_the_checker

FORMAT = 2
REAL_TIME = "real_time_day_{:04}.json"
Inputs = Callable[[], dict[str, str]]
NOT_SAVED = {"demand", "currency"}  # which follow from the schedule and the case
LONG = ("positions", "binding", "reserve_demand")  # tables with a column of periods


class Checkpoint:
    """A folder of days. With no folder, nothing is saved and nothing is found."""

    def __init__(self, folder: str | Path | None):
        self.folder = None if folder is None else Path(folder).expanduser()
        try:
            if self.folder:
                self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"checkpoint: {folder} cannot be made: {error.strerror}.") from None

    def save(self, number: int, window: CommitmentCase, trajectory: Trajectory, day: Day) -> None:
        if path := self._path(number, trajectory):
            tables = {"schedule": day.schedule, "prices": day.prices, "hull": day.hull}
            content = _to_json({k: v for k, v in tables.items() if v}, window.periods)
            content |= {k: v for k, v in (("facts", day.facts), ("notes", day.notes)) if v}
            _write(
                path, input_digests(window, trajectory), content | {"outcome": asdict(day.outcome)}
            )

    def load(self, number: int, window: CommitmentCase, trajectory: Trajectory) -> Day | None:
        with _opened(path := self._path(number, trajectory)) as content:
            return content and _day(path, content, window, trajectory)

    def save_real_time(self, number: int, inputs: Inputs, done: Dispatched) -> None:
        if self.folder:
            tables = {"schedule": done.schedule, "prices": done.prices}
            content = _to_json(tables, done.schedule.on.index) | {"notes": done.notes}
            _write(self.folder / REAL_TIME.format(number + 1), inputs(), content)

    def load_real_time(self, number: int, inputs: Inputs, day: CommitmentCase) -> Dispatched | None:
        """`day` has real time's periods."""
        with _opened(path := self.folder and self.folder / REAL_TIME.format(number + 1)) as content:
            if not content:
                return None
            _require_same(path, content["inputs"], inputs(), day.name)
            schedule, prices = _cleared(content, day)
            return Dispatched(schedule, prices["prices"], content["notes"])

    def _path(self, number: int, trajectory: Trajectory) -> Path | None:
        labels = "_".join(f"{key}_{float(value)!r}" for key, value in trajectory.labels.items())
        return self.folder and self.folder / f"{labels}_day_{number + 1:04}.json"


def _write(path: Path, inputs: dict[str, str], content: dict[str, Any]) -> None:
    content = {"format": FORMAT, "inputs": inputs} | content
    partial = path.with_suffix(f".{os.getpid()}.partial")
    with partial.open("w", encoding="utf-8") as file:
        file.write(json.dumps(content | {"digest": digest(content)}))
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


@contextmanager
def _opened(path: Path | None) -> Iterator[Any]:
    """A file's content, or None if there is no file. Any error in reading it means damage."""
    if not path or not path.exists():
        yield None
        return
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
        if content["format"] not in (1, FORMAT):
            raise InputError(
                f"{path} has format {content['format']}, which is newer than {FORMAT}."
            )
        sealed = "digest" in content or content["format"] > 1
        if sealed and content["digest"] != digest(
            {k: v for k, v in content.items() if k != "digest"}
        ):
            raise ValueError("The content has changed since it was saved.")
        yield content
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"{path} is damaged. Delete it, and that day is solved again.") from None


def _day(path: Path | None, content: Any, window: CommitmentCase, trajectory: Trajectory) -> Day:
    if content["format"] == 1:
        content = from_format_1(content, window, trajectory)
    _require_same(path, content["inputs"], input_digests(window, trajectory), window.name)
    case = first_day(window)
    schedule, prices = _cleared(content, case)
    day = Day(Outcome(**content["outcome"]), schedule, prices["prices"], prices.get("hull"))
    day = replace(day, facts=content.get("facts", {}), notes=tuple(content.get("notes", ())))
    if "digest" not in content and not passes_the_checker(day, case, trajectory):
        raise ValueError("The schedule breaks the case's rules.")
    return day


def _require_same(path: Path | None, saved: dict[str, str], now: dict[str, str], case: str) -> None:
    differing = [name for name in saved if saved[name] != now.get(name)]
    if differing := differing or [name for name in now if name not in saved]:
        rule = f" Its reserve_rule was {saved.get('reserve_rule')}." * ("reserve_rule" in differing)
        was_reduced = f"{case}_v1" in bundled_folders(retired=True)
        raise InputError(
            f"{path} was saved by a run that differs in its {listing(differing)}.{rule} "
            "Use a new checkpoint folder, or the inputs of the first run."
            + (f" The earlier, reduced {case} is now the case {case}_v1." if was_reduced else "")
        )


def _to_json(part: Any, periods: pd.Index) -> Any:
    """Tables, and the dictionaries and dataclasses that hold them. An empty part is left out."""
    if isinstance(part, pd.DataFrame) and "period" in part and part.columns.name is None:
        return part.assign(period=periods.get_indexer(part["period"])).to_dict("list")
    if isinstance(part, pd.Series):
        return {"values": part.tolist(), "element": part.index.tolist()}
    if isinstance(part, pd.DataFrame):
        axis = " ".join(part.columns.names)
        return {"values": part.to_numpy().tolist(), axis: part.columns.tolist()}
    if isinstance(part, str | bool | pd.Index):
        return part.tolist() if isinstance(part, pd.Index) else part
    if isinstance(part, dict):
        return {name: _to_json(each, periods) for name, each in part.items()}
    kept = {name: each for name, each in vars(part).items() if name not in NOT_SAVED}
    return _to_json(
        {k: v for k, v in kept.items() if v is not None and (not isinstance(v, Sized) or len(v))},
        periods,
    )


def _cleared(content: dict[str, Any], case: CommitmentCase) -> tuple[Schedule, dict[str, Prices]]:
    schedule = Schedule(**_from_json(content["schedule"], case))
    return schedule, {
        name: Prices(
            **_from_json(content[name], case), demand=schedule.served, currency=case.currency
        )
        for name in ("prices", "hull")
        if name in content
    }


def _from_json(content: dict[str, Any], case: CommitmentCase) -> dict[str, Any]:
    """The fields of a schedule, of prices, or of an activity."""
    found: dict[str, Any] = {}
    for name, saved in content.items():
        if name == "components":
            found[name] = {key: Activity(**_from_json(each, case)) for key, each in saved.items()}
        elif name in ("quantities", "reserves", "products"):
            found[name] = {key: _table(table, case) for key, table in saved.items()}
        elif name == "requirements":
            found[name] = {
                key: pd.Series(each["values"], pd.Index(each["element"], name="element"), name=key)
                for key, each in saved.items()
            }
        elif name == "zones":
            found[name] = {key: pd.Index(buses, name="bus") for key, buses in saved.items()}
        elif name in LONG:
            found[name] = pd.DataFrame(saved).assign(period=case.periods[saved["period"]])
        else:
            found[name] = saved if isinstance(saved, str | bool) else _table(saved, case)
    return found


def _table(saved: dict[str, Any], case: CommitmentCase) -> pd.DataFrame:
    """Units, buses and lines take the case's order, which may have changed since the save."""
    values = np.array(saved.pop("values"))
    [(axis, names)] = saved.items()
    if axis == "name bus":
        columns = pd.MultiIndex.from_tuples(map(tuple, names), names=axis.split())
        return pd.DataFrame(values, case.periods, columns)
    axes = {"unit": case.units.index, "bus": case.load.columns, "line": case.network.lines}
    order = pd.Index(names, name=axis) if axis in ("name", "party") else axes[axis]
    return pd.DataFrame(values, case.periods, names).reindex(columns=order)
