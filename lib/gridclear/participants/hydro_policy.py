"""A release policy: each period's linear program, with cuts for the value of the future."""

from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np

from gridclear.cases.kinds.hydro_case import HydroCase
from gridclear.participants.hydro_stage import Stage
from gridclear.solve.linear import LinearProgram, Solution
from gridclear.solve.quadratic import solve_refining

HEAD_CORRECTIONS = 3
USEFUL_CUT = 1e-7  # in a stage's own unit of money


class StageSolver:
    """A stage kept in HiGHS, so that each solve starts from the last. Money is scaled."""

    def __init__(self, stage: Stage):
        self.stage, self.solver = stage, LinearProgram(stage.matrices, presolve=False)
        self.kept, self.future = stage.column["storage"], int(stage.column["future"][0])
        self.cuts = np.empty((0, len(self.kept) + 1))
        self._given = np.column_stack([np.zeros_like(stage.inflow), stage.inflow, stage.owed])

    def solve(self, opening: np.ndarray, outcome: int) -> tuple[float, Solution]:
        """The profit from this period on, once its outcome is seen, and the solution."""
        stage, solver, given = self.stage, self.solver, self._given[outcome]
        given[: len(opening)] = opening
        solver.set_limits(given, given, stage.given)
        solver.set_cost(stage.trade_costs[outcome], stage.traded)
        squares = stage.matrices.squares
        solution = solve_refining(solver, squares)[0] if squares.size else solver.solve()
        return stage.income[outcome] / stage.scale - solution.value, solution

    def solve_at_true_head(self, opening: np.ndarray, outcome: int) -> tuple[float, Solution]:
        """As `solve`, but with each turbine's yield lowered to the head that the answer leaves."""
        stage = self.stage
        assumed = full = stage.limit("energy_full")
        value, solution = self.solve(opening, outcome)
        for _ in range(HEAD_CORRECTIONS):
            mean = (opening + solution.x[self.kept]) / 2
            true = stage.limit("energy_empty") + stage.head_gain(mean)
            if (true >= assumed - 1e-9).all():
                break
            assumed = np.minimum(assumed, true)
            self._set_yield(assumed)
            value, solution = self.solve(opening, outcome)
        self._set_yield(full)
        return value, solution

    def _set_yield(self, per_hm3: np.ndarray) -> None:
        stage = self.stage
        for row, column, k in zip(
            stage.at_full_head, stage.column["release"], per_hm3, strict=True
        ):
            self.solver.set_entry(row, column, -k)

    def expect(self, opening: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The expected profit from here on, its slope in storage, and each outcome's storage."""
        stage = self.stage
        solved = [self.solve(opening, outcome) for outcome in range(len(stage.price))]
        duals = np.array([each.duals[stage.given[: len(opening)]] for _, each in solved])
        closing = np.array([solution.x for _, solution in solved])[:, self.kept]
        slope = -stage.probability @ duals
        return float(stage.probability @ [value for value, _ in solved]), slope, closing

    def future_bound(self, storage: np.ndarray) -> float:
        """The cuts' upper bound on the expected profit of the later periods."""
        return float(np.min(self.cuts @ np.append(storage, 1), initial=np.inf))

    def add_cut(self, storage: np.ndarray, value: float, slope: np.ndarray) -> None:
        """The future is worth at most `value`, plus `slope` times any change in storage."""
        if value < self.future_bound(storage) - USEFUL_CUT:
            self.impose(slope, value - slope @ storage)

    def impose(self, slope: np.ndarray, intercept: float) -> None:
        self.cuts = np.vstack([self.cuts, np.append(slope, intercept)])
        columns = np.append(self.kept, self.future)
        self.solver.add_rows(np.append(-slope, 1)[None, :], columns, -np.inf, intercept)


class Policy:
    """The stages of a case, and the passes of dual dynamic programming over them.

    The stages of the `horizon` come first, and are then repeated as many times as `beyond` says.
    """

    def __init__(self, case: HydroCase, shortfall_penalty: float, seed: int, beyond: int = 0):
        self.case, self.rng = case, np.random.default_rng(seed)
        self._arguments = case, shortfall_penalty, seed, beyond
        self.stages = [
            StageSolver(Stage(case, position, shortfall_penalty, continued=turn < beyond))
            for turn in range(beyond + 1)
            for position in range(len(case.hours))
        ]
        self.horizon = self.stages[: len(case.hours)]
        self.scale = self.stages[0].stage.scale
        self.initial = case.reservoirs["initial_storage"].to_numpy(float)

    def __reduce__(self) -> tuple[Any, ...]:
        """A solver cannot be pickled, so the stages are built again and given their cuts."""
        return Policy, self._arguments, [solver.cuts for solver in self.stages]

    def __setstate__(self, cuts: list[np.ndarray]) -> None:
        for solver, own in zip(self.stages, cuts, strict=True):
            for cut in own:
                solver.impose(cut[:-1], cut[-1])

    @property
    def nodes(self) -> int:
        return sum(accumulate((len(solver.stage.price) for solver in self.stages), mul))

    def draw(self, solver: StageSolver) -> int:
        cumulative = solver.stage.probability[:-1].cumsum()
        return int(np.searchsorted(cumulative, self.rng.random(), side="right"))

    def anywhere(self) -> np.ndarray:
        """Random storage after each period but the last, so that cuts cover the entire range."""
        low, high = self.case.reservoirs[["storage_min", "storage_max"]].to_numpy().T
        return self.rng.uniform(low, high, (len(self.stages) - 1, len(low)))

    def forward(self) -> np.ndarray:
        """Follow the policy along one random path, and note the storage that it leaves."""
        visited = [self.initial]
        for solver in self.stages[:-1]:
            _, solution = solver.solve(visited[-1], self.draw(solver))
            visited.append(solution.x[solver.kept])
        return np.array(visited[1:])

    def backward(self, visited: np.ndarray) -> float:
        """From the last period to the first, add a cut at each storage. Returns the bound."""
        for position in reversed(range(len(visited))):
            value, slope, _ = self.stages[position + 1].expect(visited[position])
            self.stages[position].add_cut(visited[position], value, slope)
        return self.scale * self.stages[0].expect(self.initial)[0]

    def sampled_gap(self) -> float:
        """Along a random path, the sum of each stage's bound on the future less the next's value.

        Its mean over all paths is exactly the bound less the policy's expected profit.
        """
        total, closing = 0.0, self.stages[0].expect(self.initial)[2]
        for before, solver in zip(self.stages, self.stages[1:], strict=False):
            storage = closing[self.draw(before)]
            value, _, closing = solver.expect(storage)
            total += before.future_bound(storage) - value
        return self.scale * total

    def exact_gap(self) -> float:
        """The mean of `sampled_gap` over every path of a small tree."""
        total, reach = 0.0, self.stages[0].stage.probability
        states = self.stages[0].expect(self.initial)[2]
        for before, solver in zip(self.stages, self.stages[1:], strict=False):
            found = [solver.expect(storage) for storage in states]
            total += reach @ [
                before.future_bound(y) - f[0] for y, f in zip(states, found, strict=True)
            ]
            reach = np.outer(reach, solver.stage.probability).ravel()
            states = np.concatenate([closing for _, _, closing in found])
        return self.scale * total
