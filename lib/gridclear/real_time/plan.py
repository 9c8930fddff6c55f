"""The day-ahead schedules, as a point of the real-time model."""

from collections.abc import Callable, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.model.commitment import CommitmentModel
from gridclear.model.dc_lines import DCLines
from gridclear.model.reserves import largest_contingencies
from gridclear.model.storage import Storage
from gridclear.results.schedule import Schedule


def joined(
    schedules: Sequence[Schedule], table: Callable[[Schedule], pd.DataFrame | None], parts: int
) -> Any:
    """Each day's table as one array, with a column for each part of a period. None counts as 0."""
    tables = [(table(each), len(each.on)) for each in schedules]
    width = max(0 if each is None else each.shape[1] for each, _ in tables) or 1
    values = [
        np.zeros((count, width)) if each is None else each.to_numpy() for each, count in tables
    ]
    return np.vstack(values).T.repeat(parts, axis=1)


def planned(model: CommitmentModel, schedules: Sequence[Schedule], parts: int) -> dict[Any, Any]:
    """The values of the variables that a schedule shows."""
    fleet, reserves, count = model.fleet, model.reserves, len(model.case.periods)

    def of(table: Callable[[Schedule], pd.DataFrame | None]) -> np.ndarray:
        return joined(schedules, table, parts)[:, :count]

    def field(name: str) -> np.ndarray:
        return of(lambda day: getattr(day, name))

    def quantity(component: str, name: str) -> np.ndarray:
        return of(
            lambda day: day.components[component][name] if component in day.components else None
        )

    def held(holder: str, product: str) -> np.ndarray:
        return of(
            lambda day: (day if holder == fleet.name else day.components[holder]).products[product]
        )

    values = {getattr(fleet, name): field(name) for name in ("on", "output", "reserve")}
    on, flows = values[fleet.on], [field("flows")[: len(model.grid.lines)]]
    change = np.diff(on, prepend=fleet.was_on)
    values |= {fleet.start: change.clip(0), fleet.stop: (-change).clip(0)}
    values |= {model.demand.shed: field("shed"), reserves.ten_minute: field("ten_minute")}
    if reserves.is_contingency is not None:
        largest = largest_contingencies(model.zones, on, values[fleet.output])
        values[reserves.is_contingency] = largest[reserves.contingency_units]
    for holder, holding in reserves.holdings.items():
        state = on if holder == fleet.name else 1
        for pool, able in zip(holding.pools, (state, state, 1 - state), strict=True):
            values |= {each: able * held(holder, name) for name, each in pool.held.items()}
    for each in model.others:
        values |= {
            variable: quantity(each.name, name) for name, variable in each.quantities.items()
        }
        if isinstance(each, DCLines):
            flows.append(flow := quantity(each.name, "flow"))
            values |= {each.ahead: flow.clip(0), each.back: (-flow).clip(0)}
        if isinstance(each, Storage):
            values[each.charge], values[each.discharge] = (
                quantity(each.name, name) for name in ("charge", "discharge")
            )
            ends = np.hstack([each.column("initial_energy"), values[each.energy][:, ::parts]])
            within = np.arange(1, count + 1) / parts
            values[each.energy] = np.array([np.interp(within, range(len(e)), e) for e in ends])
    values[model.flows] = np.vstack(flows)
    return {each: value for each, value in values.items() if isinstance(each, cp.Variable)}
