"""Views of a participant's units: some of them, without memory, or without binaries."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment import UNITS
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.commitment import Fleet
from gridclear.errors import InfeasibleError
from gridclear.solve import Options, solve

# What is left of a unit when a period stands alone.
TIMELESS = (
    *("name", "bus", "owner", "must_run", "p_min", "p_max"),
    *("energy_cost", "quadratic_cost", "no_load_cost"),
)


def one_unit(plant: CommitmentCase, name: str) -> CommitmentCase:
    return derive(plant, units=plant.units.loc[[name]])


def one_period(plant: CommitmentCase, position: int) -> CommitmentCase:
    """A period by itself: no start-up costs, ramps, minimum times or initial state."""
    blank = {
        column.name: np.nan if column.default is None else column.default
        for column in UNITS.columns
        if column.name not in TIMELESS
    }
    period = plant.window(plant.periods[position], plant.period_hours)
    varying = {name: table for name, table in period.availability.items() if name in TIMELESS}
    units = plant.units.assign(**blank)
    return derive(period, units=units, availability=varying, startup_costs=None)


def without_binaries(
    cost: cp.Expression, rows: Sequence[cp.Constraint]
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """Copies of a cost and its rows in which each binary can take any value from 0 to 1."""
    variables = {id(v): v for part in (cost, *rows) for v in part.variables()}
    swaps = {
        key: cp.Variable(variable.shape, bounds=[0, 1])
        for key, variable in variables.items()
        if variable.attributes["boolean"]
    }
    return cost.tree_copy(swaps), [row.tree_copy(swaps) for row in rows]


def check_units(plant: CommitmentCase, options: Options) -> None:
    """Name a unit that cannot keep to its own limits, if there is one."""
    for name in plant.units.index:
        rows = Fleet(one_unit(plant, name)).constraints.values()
        try:
            solve(cp.Problem(cp.Minimize(0), list(rows)), options)
        except InfeasibleError:
            raise InfeasibleError(
                f"The unit {name!r} has no feasible schedule: its initial state, ramps, minimum "
                "times, availability and must_run contradict each other."
            ) from None


def by_unit(plant: CommitmentCase, values: np.ndarray) -> pd.DataFrame:
    """A units-by-periods array as a table with a row for each period."""
    return pd.DataFrame(np.round(values.T, 9) + 0.0, plant.periods, plant.units.index)
