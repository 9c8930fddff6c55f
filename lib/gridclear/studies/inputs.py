"""Hashes of every input that decides a day, by which a checkpoint recognises its own run."""

import hashlib
import json
from dataclasses import asdict, fields, replace
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.kinds.fuel_costs import per_unit_of_fuel
from gridclear.cases.kinds.security import security_of
from gridclear.cases.kinds.units import FUEL_USE, UNITS
from gridclear.commitment import CommitmentCase, CommitmentModel, Component, Schedule
from gridclear.model.additions import additions_to
from gridclear.model.commitment import built
from gridclear.model.component import flat
from gridclear.model.labelled import Labelled
from gridclear.solve.matrix import BY_COLUMN, Matrices, compile_problem
from gridclear.studies.day import Trajectory

# These fields of a case decide nothing, or do so only through another input.
INERT = {"name", "label", "notes", "day_turn", "origins", "currency", "_as_checked"}
INERT |= {"reserve_rule", "scale_load", "windows_stand_alone", "_held_to_offers", "shed_penalty"}
INERT |= {"actual_load", "actual_availability", "actual_source", "tomorrow"}


def tables_of(window: CommitmentCase) -> dict[str, Any]:
    """Without the columns that only outages or losses use, unless the case has those."""
    tables = {f.name: getattr(window, f.name) for f in fields(window) if f.name not in INERT}
    unused = ["emergency_capacity", "emergency_overload_cost"] * (security_of(window) == "none")
    unused += ["resistance"] * (not window.losses)
    return tables | {"lines": window.lines.drop(columns=unused)}


def deciding(window: CommitmentCase) -> CommitmentCase:
    """The window without its units' labels, and without fuel that changes no cost."""
    known = window.units.columns.isin([column.name for column in UNITS.columns])
    idle = [*window.units.loc[:, ~known].select_dtypes(exclude=["number", "bool"])]
    if window.carbon_price or per_unit_of_fuel(window).any():
        return replace(window, units=window.units.drop(columns=idle))
    steps = {name: getattr(window, name) for name in ("offers", "timed_offers", "startup_costs")}
    burnt = [column.name for column in FUEL_USE]
    return replace(
        window,
        units=window.units.drop(columns=[*idle, *burnt]),
        fuels=None,
        **{k: t.drop(columns=burnt, errors="ignore") for k, t in steps.items() if t is not None},
    )


def settings_of(window: CommitmentCase, trajectory: Trajectory) -> dict[str, Any]:
    """Every setting but `hull`, which adds prices and changes no schedule."""
    components = (built(each, window) for each in trajectory.components)
    forecast = trajectory.forecast
    return {
        "options": asdict(trajectory.options),
        "reserve_rule": trajectory.reserve_rule,
        "demand_curve": trajectory.demand_curve and asdict(trajectory.demand_curve),
        "shed_penalty": trajectory.shed_penalty,
        "components": {each.name: _compiled(each) for each in components},
        "pick": trajectory.pick,
        "constraints": trajectory.constraints and _added(trajectory.model(window)),
        "real_time": trajectory.real_time and asdict(trajectory.real_time),
        "forecast": None if forecast is None else _fingerprint(forecast.loc[window.periods]),
    }


def input_digests(window: CommitmentCase, trajectory: Trajectory) -> dict[str, str]:
    """One digest for each table and setting, so that a refusal can name what differs."""
    settings = settings_of(window, trajectory)
    inputs = tables_of(deciding(window)) | settings.pop("options") | settings
    digests = {name: digest(value) for name, value in plain(inputs).items()}
    return digests | {"reserve_rule": trajectory.reserve_rule}  # which a refusal can then quote


def real_time_digests(
    window: CommitmentCase, trajectory: Trajectory, schedules: list[Schedule]
) -> dict[str, str]:
    """The digests of a day of real time, which also depends on its actuals and the auctions."""
    tables = {f"actual {name}": table for name, table in window.actual_availability.items()}
    tables |= {"actual_load": window.actual_load}
    tables |= {"day-ahead schedule": pd.concat([each.output + each.on for each in schedules])}
    own = {name: _fingerprint(table) for name, table in tables.items() if table is not None}
    return input_digests(window, trajectory) | own


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def plain(value: Any) -> Any:
    """Tables as dictionaries by label, without blanks, so that the order of rows does not count."""
    if isinstance(value, pd.DataFrame | pd.Series):
        value = dict((value if value.ndim == 2 else value.dropna()).items())
    if isinstance(value, dict):
        items = ((str(key), plain(item)) for key, item in value.items())
        return {key: item for key, item in items if item not in (None, {})}
    if isinstance(value, int | float | np.number | np.bool_):
        return float(value) + 0.0
    return None if value is None else str(value)


def _compiled(component: Component) -> str:
    """A user's component is known by its compiled model, as its code may change under one name."""
    amounts = [each <= 0 for each in (component.injection, component.reserve) if each is not None]
    rows = [*amounts, *flat(component.constraints)]
    model = compile_problem(cp.Problem(cp.Minimize(cp.sum(component.cost)), rows))
    return _of_matrices(model, [*component.buses])


def _added(model: CommitmentModel) -> str:
    """The digest of a user's constraints and costs, with the variables that they use."""
    if not (added := additions_to(model)):
        return ""
    used = sorted(each.name() for each in added.ownership.variables if isinstance(each, Labelled))
    return _of_matrices(
        added.ownership.matrices, [used, [*added.constraints], sorted(added.free_of_charge)]
    )


def _fingerprint(table: pd.DataFrame) -> str:
    """Quicker than `plain` for a long table, and as blind to the order of its columns."""
    table = table.dropna(axis=1, how="all").sort_index(axis=1)
    numbers = np.nan_to_num(table.to_numpy(float), nan=-np.inf) + 0.0
    return hashlib.sha256(numbers.tobytes() + str([*table.columns]).encode()).hexdigest()


def _of_matrices(model: Matrices, labels: object) -> str:
    arrays = [model.rows.data, model.rows.indices, model.rows.indptr]
    arrays += [getattr(model, name) for name in ("row_lower", "row_upper", *BY_COLUMN)]
    numbers = np.concatenate(arrays, dtype=float).round(9) + 0.0
    return hashlib.sha256(numbers.tobytes() + str(labels).encode()).hexdigest()
