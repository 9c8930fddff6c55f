"""What the participants' models share: views of their units, solving, and showing a result."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.units import FUEL_USE, UNITS
from gridclear.commitment import Fleet
from gridclear.errors import InfeasibleError
from gridclear.results.display import Result
from gridclear.solve import Options, Outcome, solve, solve_fixed
from gridclear.solve.matrix import is_linear, minding_squares
from gridclear.solve.outcome import caveat, weakest

# What is left of a unit when a period stands alone.
TIMELESS = (
    *("name", "bus", "owner", "must_run", "p_min", "p_max"),
    *("energy_cost", "quadratic_cost", "no_load_cost"),
    *(column.name for column in FUEL_USE if column.name != "startup_fuel"),
)


class Solved(Result):
    """A result with a `status` and a `gap`, whose `repr` says so if it is not proven optimal."""

    status: str
    gap: float

    @property
    def caveat(self) -> str:
        """A sentence on any remaining MIP gap or time limit, or "" after a proof of optimality."""
        return caveat(self.status, self.gap)

    def _headline(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{self._headline().strip()}, {self.status}{self.caveat and '. '}{self.caveat}>"


def status_and_gap(outcomes: Iterable[Outcome]) -> tuple[str, float]:
    """What several solves prove together: the weakest status, and the largest MIP gap."""
    statuses, gaps = zip(*((outcome.status, outcome.gap) for outcome in outcomes), strict=True)
    return weakest(statuses), max(gaps)


def solve_and_dispatch(problem: cp.Problem, options: Options) -> Outcome:
    """Solve a problem. If the search stops early, optimise the rest with its integers fixed.

    A solution that is not optimal can have slack in its cost terms, and so misstate its own cost.
    """
    outcome = solve(problem, options)
    if outcome.status == "optimal" or not is_linear(problem):
        return outcome
    solve_fixed(problem)
    return replace(outcome, value=float(problem.objective.value))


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
    cost: cp.Expression, constraints: Sequence[cp.Constraint]
) -> tuple[cp.Expression, list[cp.Constraint]]:
    """Copies of a cost and its constraints in which each binary can take any value from 0 to 1."""
    variables = {id(v): v for part in (cost, *constraints) for v in part.variables()}
    swaps = {
        key: cp.Variable(variable.shape, bounds=[0, 1])
        for key, variable in variables.items()
        if variable.attributes["boolean"]
    }
    with minding_squares():
        return cost.tree_copy(swaps), [each.tree_copy(swaps) for each in constraints]


def check_units(plant: CommitmentCase, options: Options) -> None:
    """Name a unit that cannot keep to its own limits, if there is one."""
    for name in plant.units.index:
        constraints = Fleet(one_unit(plant, name)).constraints.values()
        try:
            solve(cp.Problem(cp.Minimize(0), list(constraints)), options)
        except InfeasibleError:
            raise InfeasibleError(
                f"The unit {name!r} has no feasible schedule: its initial state, ramps, minimum "
                "times, availability and must_run contradict each other."
            ) from None


def by_unit(plant: CommitmentCase, values: np.ndarray) -> pd.DataFrame:
    """A units-by-periods array as a table with a row for each period."""
    return pd.DataFrame(np.round(values.T, 9) + 0.0, plant.periods, plant.units.index)
