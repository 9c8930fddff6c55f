"""Finished days, each saved as its own JSON file."""

import hashlib
import json
import os
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.kinds.commitment import UNITS
from gridclear.cases.tables.schema import LINES
from gridclear.commitment import CommitmentCase, Component, Prices, Schedule, check_schedule
from gridclear.errors import InputError
from gridclear.model.commitment import built
from gridclear.model.component import flat
from gridclear.results.schedule import Activity
from gridclear.solve import Outcome
from gridclear.solve.matrix import BY_COLUMN, compile_problem
from gridclear.studies.day import Day, Trajectory, first_day

FORMAT = 1
PARTS = {"format", "inputs", "outcome", "schedule", "prices"}
OPTIONAL = {"hull", "facts"}
_DEFAULTS = {column.name: column.default for schema in (UNITS, LINES) for column in schema.columns}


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
        if not (path := self._path(number, trajectory)):
            return
        content = {
            "format": FORMAT,
            "inputs": fingerprint(window, trajectory),
            "outcome": asdict(day.outcome),
            "schedule": _to_json(day.schedule),
            "prices": _to_json(day.prices),
        }
        content |= {"hull": _to_json(day.hull)} if day.hull else {}
        content |= {"facts": day.facts} if day.facts else {}
        content["digest"] = _seal(content)
        partial = path.with_suffix(f".{os.getpid()}.partial")
        with partial.open("w", encoding="utf-8") as file:
            json.dump(content, file)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)

    def load(self, number: int, window: CommitmentCase, trajectory: Trajectory) -> Day | None:
        path = self._path(number, trajectory)
        if not path or not path.exists():
            return None
        try:
            content = json.loads(path.read_text(encoding="utf-8"))
            if content["format"] != FORMAT:
                raise InputError(f"{path} has format {content['format']}, not {FORMAT}.")
            digest = content.pop("digest", None)
            parts = content.keys() - (OPTIONAL if digest else set())
            if digest not in (None, _seal(content)) or parts != PARTS:
                raise ValueError
            if content["inputs"] != fingerprint(window, trajectory):
                raise InputError(
                    f"{path} was saved with another case, start or settings. "
                    "Use a new checkpoint folder, or the inputs of the first run."
                )
            case = first_day(window)
            day = Day(
                Outcome(**content["outcome"]),
                Schedule(**_from_json(content["schedule"], case)),
                Prices(**_from_json(content["prices"], case)),
                Prices(**_from_json(content["hull"], case)) if "hull" in content else None,
                content.get("facts", {}),
            )
            if digest is None and not _is_sound(day, case, trajectory):
                raise ValueError
            return day
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
            raise InputError(
                f"{path} is damaged. Delete it, and that day is solved again."
            ) from None

    def _path(self, number: int, trajectory: Trajectory) -> Path | None:
        labels = "_".join(f"{key}_{float(value)!r}" for key, value in trajectory.labels.items())
        return self.folder and self.folder / f"{labels}_day_{number + 1:04}.json"


def _seal(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _is_sound(day: Day, case: CommitmentCase, trajectory: Trajectory) -> bool:
    """What can be checked of a day that an earlier release saved without a digest."""
    faults = check_schedule(
        case,
        day.schedule,
        reserve_rule=trajectory.reserve_rule or ("paper" if case.reserve is None else "fixed"),
        demand_curve=trajectory.demand_curve,
        shed_penalty=trajectory.shed_penalty,
    )
    return not faults and bool(np.isfinite(day.prices.energy.to_numpy(float)).all())


def _to_json(part: Any) -> Any:
    """Tables, and the dictionaries and dataclasses that hold them. An empty part is left out."""
    if isinstance(part, pd.Series | pd.DataFrame):
        saved = {"values": part.to_numpy().tolist()}
        if part.ndim == 2:
            saved[" ".join(part.columns.names)] = part.columns.tolist()
        return saved
    if isinstance(part, str | bool):
        return part
    items = (part if isinstance(part, dict) else vars(part)).items()
    return {
        name: _to_json(each) for name, each in items if not (isinstance(each, dict) and not each)
    }


def _from_json(content: dict[str, Any], case: CommitmentCase) -> dict[str, Any]:
    """The fields of a schedule, of prices, or of an activity."""
    found: dict[str, Any] = {}
    for name, saved in content.items():
        if name == "components":
            found[name] = {key: Activity(**_from_json(each, case)) for key, each in saved.items()}
        elif name in ("quantities", "offsets"):
            found[name] = {key: _table(table, case) for key, table in saved.items()}
        else:
            found[name] = saved if isinstance(saved, str | bool) else _table(saved, case)
    return found


def _table(saved: dict[str, Any], case: CommitmentCase) -> pd.DataFrame | pd.Series:
    """Units, buses and lines take the case's order, which may have changed since the save."""
    values = np.array(saved.pop("values"))
    if not saved:
        return pd.Series(values, case.periods)
    [(axis, names)] = saved.items()
    if axis == "name bus":
        columns = pd.MultiIndex.from_tuples(map(tuple, names), names=axis.split())
        return pd.DataFrame(values, case.periods, columns)
    axes = {"unit": case.units.index, "bus": case.load.columns, "line": case.network.lines}
    order = pd.Index(names, name=axis) if axis == "name" else axes[axis]
    return pd.DataFrame(values, case.periods, names).reindex(columns=order)


def fingerprint(window: CommitmentCase, trajectory: Trajectory) -> str:
    """A digest of all that decides a day.

    Whatever is absent or at its default is left out, so that new optional inputs do not
    invalidate old checkpoints.
    """
    inputs = {field.name: getattr(window, field.name) for field in fields(window)}
    inputs |= dict.fromkeys(("name", "label", "notes", "day_turn", "origins", "currency"))
    inputs["trajectory"] = asdict(replace(trajectory, components=(), hull=None)) | {
        "components": {
            c.name: _digest(c) for c in (built(k, window) for k in trajectory.components)
        }
    }
    return hashlib.sha256(json.dumps(_essence(inputs), sort_keys=True).encode()).hexdigest()


def _digest(component: Component) -> str:
    """A user's component is known by its compiled model, as its code may change under one name."""
    amounts = [each <= 0 for each in (component.injection, component.reserve) if each is not None]
    rows = [*amounts, *flat(component.constraints)]
    model = compile_problem(cp.Problem(cp.Minimize(cp.sum(component.cost)), rows))
    arrays = [
        model.rows.data,
        model.rows.indices,
        model.rows.indptr,
        model.row_lower,
        model.row_upper,
    ]
    arrays += [getattr(model, name) for name in BY_COLUMN]
    numbers = np.concatenate(arrays, dtype=float).round(9) + 0.0
    return hashlib.sha256(numbers.tobytes() + str([*component.buses]).encode()).hexdigest()


def _essence(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = {
            name: column
            for name, column in value.items()
            if not (column.isna() | (column == _DEFAULTS.get(name))).all()
        }
    if isinstance(value, pd.Series):
        value = {str(key): item for key, item in value.dropna().items()}
    if isinstance(value, dict):
        items = ((str(key), _essence(item)) for key, item in value.items())
        return {key: item for key, item in items if item not in (None, {})}
    if isinstance(value, int | float | np.number | np.bool_):
        return float(value) + 0.0
    return None if value is None else str(value)
