"""(2.2): water values by stochastic dual dynamic programming (Pereira and Pinto)."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import stats

from gridclear.cases.catalog import CaseLike
from gridclear.cases.kinds.hydro import read_hydro_case
from gridclear.cases.kinds.hydro_case import HydroCase
from gridclear.errors import InputError, require_number, require_result
from gridclear.participants.hydro_policy import Policy, StageSolver
from gridclear.participants.hydro_simulation import Simulation, simulate
from gridclear.results.display import Result

EXPLORING_PASSES = 10
PASSES_BETWEEN_TESTS = 20
TEST_PATHS = 30
EXACT_UP_TO_NODES = 1000


@dataclass(frozen=True, eq=False, repr=False)
class HydroSolution(Result):
    """A release policy for a hydro cascade, with an upper bound on any policy's expected profit.

    Attributes
    ----------
    bound
        The upper bound, in the case's currency.
    gap
        The bound less the policy's expected profit, as a fraction of the bound. It is exact on a
        small tree, as `gap_is_exact` says, and is otherwise an upper 95% confidence limit.
    status
        `gap_reached` or `iteration_limit`.
    history
        The `bound` at each `iteration`, and the `gap` wherever it was tested.
    """

    bound: float
    gap: float
    gap_is_exact: bool
    status: str
    history: pd.DataFrame
    _policy: Policy = field(repr=False)
    _chart = "hydro.solution_chart"

    @property
    def case(self) -> HydroCase:
        return self._policy.case

    def __repr__(self) -> str:
        bound = f"{self.bound:,.0f} {self.case.currency}".strip()
        return f"<Policy for {self.case.name}: bound {bound}, gap {self.gap:.2g}, {self.status}>"

    def _main_table(self) -> pd.DataFrame:
        tested = self.history.dropna().set_index("iteration")
        return tested.assign(gap=100 * tested["gap"]).rename(columns={"gap": "gap (%)"})

    def simulate(self, *, paths: int = 300, seed: int = 0, true_head: bool = False) -> Simulation:
        """Follow the policy along random paths that took no part in finding it.

        With `true_head`, output follows the true head in place of its concave envelope, so the
        simulated policy could be carried out.
        """
        return simulate(self._policy, paths, seed, true_head)

    def water_values(self, simulation: Simulation, *, points: int = 11) -> pd.DataFrame:
        """The value of one more hm³ at the start of each period, by reservoir and storage level.

        The columns are `period, reservoir, storage, water_value, per_mwh`. The other reservoirs
        are at their mean storage in the simulation. `per_mwh` divides the `water_value` by the
        energy that the water gives on its way down, at full head.
        """
        require_result(simulation, Simulation, "water_values", "simulate")
        usual = simulation.water.groupby(["period", "reservoir"])["opening"].mean()
        curves = {
            solver.stage.period: self._curves(solver, usual[solver.stage.period], points)
            for solver in self._policy.horizon
        }
        table = pd.concat(curves, names=["period", None])
        return table.reset_index("period").reset_index(drop=True)

    def end_values(self, simulation: Simulation, *, points: int = 11) -> pd.DataFrame:
        """The `water_values` after the last period, which need `beyond` of 1 or more."""
        require_result(simulation, Simulation, "end_values", "simulate")
        policy, water = self._policy, simulation.water
        if len(policy.stages) == len(policy.horizon):
            raise InputError("End values are data, unless solve_hydro is given beyond=1 or more.")
        last = water[water["period"] == policy.horizon[-1].stage.period]
        usual = last.groupby("reservoir")["storage"].mean()
        return self._curves(policy.stages[len(policy.horizon)], usual, points)

    def _curves(self, solver: StageSolver, usual: pd.Series, points: int) -> pd.DataFrame:
        require_number(points=points, least=1, whole=True)
        reservoirs, rows = self._policy.case.reservoirs, []
        # The ends are moved in a little, as the slope at a limit is not unique.
        fill = np.linspace(0, 1, points).clip(1e-4, 1 - 1e-4)
        for k, (name, limits) in enumerate(reservoirs.iterrows()):
            opening = usual[reservoirs.index].to_numpy(float, copy=True)
            levels = limits.storage_min + fill * (limits.storage_max - limits.storage_min)
            for opening[k] in np.unique(levels):
                rows.append((name, opening[k], solver.stage.scale * solver.expect(opening)[1][k]))
        table = pd.DataFrame(rows, columns=["reservoir", "storage", "water_value"])
        table["water_value"] = table["water_value"].round(6) + 0.0
        energy = table["reservoir"].map(_energy_downstream(reservoirs))
        return table.assign(per_mwh=table["water_value"] / energy.where(energy > 0))


def solve_hydro(
    case: CaseLike,
    *,
    tolerance: float = 1e-3,
    iterations: int = 500,
    shortfall_penalty: float = 1000.0,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
    beyond: int = 0,
) -> HydroSolution:
    """Find a release policy and its water values by stochastic dual dynamic programming (SDDP).

    Cuts are added until the policy is within `tolerance` of the bound, with 95% confidence. The
    stages are linear programs on HiGHS, so there is no solver to choose.

    Parameters
    ----------
    case
        A bundled name, a path, a dict of DataFrames, or a case from `read_hydro_case`.
    tolerance
        How far below the bound the policy's expected profit may be, as a fraction of the bound.
    iterations
        The most forward and backward passes to make.
    shortfall_penalty
        Contract energy for which there is no water is bought at the pool price plus this, per MWh.
    seed
        The seed of the random paths.
    progress
        Called with the number of iterations done, and their limit.
    beyond
        The case's periods and contracts are repeated this many more times, undiscounted, to value
        the water left at the horizon. The case's own end values then apply after the last repeat.
        Simulations still stop at the horizon, and their profits include that water's value.

    Returns
    -------
    HydroSolution
        The `bound` on expected profit and the `gap`. Its `simulate` follows the policy, and its
        `water_values` gives the value of water per hm³ and per MWh.

    Raises
    ------
    InputError
        For a bad case or setting.
    InfeasibleError
        If the contracts exceed all capacity.

    Notes
    -----
    **The model.** Release times yield is replaced by its concave envelope, so the bound also holds
    for the true head. Thermal units may run for any fraction of a period, and a `max_daily_energy`
    is refused. All sale contracts are taken as signed.

    **Stopping.** Every 20 iterations, the distance between the bound and the policy is estimated on
    30 new paths. Along each, it is the sum of the cuts' bounds on the future, less the next
    periods' values. The run stops when its upper 95% limit is within the tolerance. That limit is
    approximate, as it is tested repeatedly and 30 paths can miss a rare, costly state, so check it
    with `simulate`. On a tree of up to 1,000 nodes, the distance is exact.

    **Input.** Each period's probabilities sum to 1. Blank `hours` are the time to the next
    timestamp, or 1 for numbered periods. When you edit `case.reservoirs`, an `energy_empty` that
    was blank follows `energy_full`, and `case.end_values` follows `end_value`. `case.with_history`
    gives each outcome the mean price of a past stretch from the same season.

    Examples
    --------
    >>> solve_hydro(read_hydro_case("cascade_monthly").small_tree(20)).status
    'gap_reached'
    """
    require_number(iterations=iterations, least=1, whole=True)
    require_number(beyond=beyond, seed=seed, least=0, whole=True)
    require_number(tolerance=tolerance, shortfall_penalty=shortfall_penalty, least=0)
    policy, rows = Policy(read_hydro_case(case), shortfall_penalty, seed, beyond), []
    exact = policy.nodes <= EXACT_UP_TO_NODES
    for iteration in range(1, iterations + 1):
        exploring = iteration <= EXPLORING_PASSES
        bound = policy.backward(policy.anywhere() if exploring else policy.forward())
        gap = np.nan
        if iteration % PASSES_BETWEEN_TESTS == 0 or iteration == iterations:
            shortfall = policy.exact_gap() if exact else _gap_limit(policy)
            gap = max(shortfall, 0) / max(abs(bound), 1e-3 * policy.scale)
        rows.append((iteration, bound, gap))
        if progress:
            progress(iteration, iterations)
        if gap <= tolerance:
            break
    history = pd.DataFrame(rows, columns=["iteration", "bound", "gap"])
    status = "gap_reached" if gap <= tolerance else "iteration_limit"
    return HydroSolution(bound, gap, exact, status, history, policy)


def _gap_limit(policy: Policy) -> float:
    sample = np.array([policy.sampled_gap() for _ in range(TEST_PATHS)])
    error = sample.std(ddof=1) / np.sqrt(TEST_PATHS)
    return float(sample.mean() + stats.t.ppf(0.95, TEST_PATHS - 1) * error)


def _energy_downstream(reservoirs: pd.DataFrame) -> dict[str, float]:
    def energy(name: object) -> float:
        if name not in reservoirs.index:
            return 0.0
        return reservoirs.loc[name, "energy_full"] + energy(reservoirs.loc[name, "downstream"])

    return {name: energy(name) for name in reservoirs.index}
