"""The day-ahead solution, as a point of the real-time model."""

from collections import Counter
from collections.abc import Iterable

import cvxpy as cp
import numpy as np

from gridclear.commitment.result import Solved
from gridclear.model.commitment import CommitmentModel
from gridclear.model.imbalance import Imbalance
from gridclear.model.storage import Storage


def planned(
    solved: Solved, model: CommitmentModel, variables: Iterable[cp.Variable]
) -> dict[cp.Variable, np.ndarray]:
    """The day-ahead value of each variable by period that both models have."""
    earlier, count = solved.model, len(model.case.periods)
    parts = round(earlier.case.period_hours / model.case.period_hours)
    twins = _by_name(solved.values, len(earlier.case.periods))
    values = {
        variable: solved.values[twins[key]].repeat(parts, axis=1)[:, :count]
        for key, variable in _by_name(variables, count).items()
        if key in twins
    }
    for each in (model.demand.shed, *model.components[Imbalance.name].quantities.values()):
        values.setdefault(each, np.zeros(each.shape))  # if the day ahead had no need of them
    fleet = model.fleet
    change = np.diff(values[fleet.on], prepend=fleet.was_on)
    values |= {fleet.start: change.clip(0), fleet.stop: (-change).clip(0)}
    if isinstance(stores := model.components.get("storage"), Storage):
        levels = np.hstack([stores.column("initial_energy"), values[stores.energy][:, ::parts]])
        ends = np.arange(1, count + 1) / parts
        values[stores.energy] = np.array([np.interp(ends, range(len(e)), e) for e in levels])
    return values


def _by_name(variables: Iterable[cp.Variable], periods: int) -> dict[object, cp.Variable]:
    """Variables that share a name and a size are told apart by the order of their making."""
    found: dict[object, cp.Variable] = {}
    seen: Counter[object] = Counter()
    for each in sorted(variables, key=lambda variable: variable.id):
        if each.shape[1:] == (periods,):
            seen[key := (each.name(), each.shape[0])] += 1
            found[key, seen[key]] = each
    return found
