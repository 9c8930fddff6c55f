"""Committing unit by unit: a Lagrangian bound, a dive, and a search around what those found.

The *subproblem* of a unit is a dynamic program, which covers offer steps, ramps, start and stop
limits, minimum times, start-up costs by time offline, outages and all kinds of reserve. Quadratic
costs are on their tangents. A unit with a daily energy limit, or with a user's constraint on it
alone, is solved as a small integer program. The *master* holds everything else: the network,
storage, demand, reserve and users' requirements. Its prices start from the merit order, and move
within a box around the best so far.

At the bound's prices, each unit has a best schedule, and a reduced cost for taking the other state
in any period. No schedule with that state costs less than the bound plus that reduced cost. A small
integer program over the fractional units is tried before the dive. The search then frees the 100
and the 400 states of least reduced cost per MW, and ends with all that could still pay. If no
schedule turns up, the whole model is searched, which also explains an infeasible case. No step
depends on the clock unless a time limit binds.

Prices are good long before the master has balanced a large case, so two kinds leave it after six
rounds. Above 150 periods, an integer program frees the states that are fractional, or that a 1%
change in prices would flip. If the master's limits times its units exceed 500,000, the model's
linear relaxation takes its place, with only the states open that a 20% change would flip. The usual
steps follow only if the MIP gap is not yet met.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gridclear.algorithms.column_generation import maximise
from gridclear.algorithms.lagrangian.copper_plate import CopperPlate
from gridclear.algorithms.lagrangian.dive import WHOLE, dive, is_mixed
from gridclear.algorithms.lagrangian.incumbent import Incumbent
from gridclear.algorithms.lagrangian.initial_prices import started
from gridclear.algorithms.lagrangian.neighbourhoods import Neighbourhoods
from gridclear.algorithms.lagrangian.relaxation import tightened
from gridclear.algorithms.lagrangian.subproblems import FleetSubproblems
from gridclear.algorithms.lagrangian.variable_index import CONTINGENCIES, VariableIndex
from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.algorithms.milp import commit as commit_whole
from gridclear.algorithms.row_pool import RowPool
from gridclear.errors import InfeasibleError, TimeLimitError
from gridclear.model.commitment import cuts
from gridclear.solve import Outcome
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import Matrices

OPENED = (100, 400)  # states, in each search that proves nothing
QUICK_ROWS = 15_000  # a search this small is worth trying before the dive
LONG, DENSE = 150, 500_000  # periods, and limits times units, above which the master is slow
EARLY = 6  # its rounds before a schedule is then sought
DOUBT = 0.01  # the states that such a change in prices would turn stay open
MARGIN = 1e-7  # of the cost, for rounding in the reduced costs


def commit(lines: LazyConstraints, deadline: Deadline, *, only_improve: bool = False) -> Outcome:
    """Leave a schedule in the model's variables. The bound holds for the whole model.

    If time runs out first, the last mixture's states are left there, rounded up. Their value is
    infinite, as they have yet to be dispatched. To `only_improve` is to start from the schedule
    that is there, and to stop after the dive.
    """
    model, began = lines.model, time.perf_counter()
    implied = cuts(model)
    lines.forget()
    problem = lines.problem(*implied)
    plate = CopperPlate(lines, problem.matrices)
    whole = needed = plate.model
    # Pricing and checking take about as long as compiling did, and on a large network longer.
    closing = (time.perf_counter() - began) * (3 if lines.large else 1)
    deadline, prices = deadline.moved(-min(closing, deadline.left / 4)), None
    index = VariableIndex(model, whole.without(implied), plate)
    found = Incumbent(RowPool(whole, index.named(*CONTINGENCIES), plate.more), deadline)
    if only_improve:
        start = plate.whole.point({each: each.value for each in problem.variables()})
        found.take(plate.merging(np.nan_to_num(start)))
    try:
        with suppress(InfeasibleError):
            prices = _Prices(found, FleetSubproblems(index, index.unit, deadline), lines.loading)
            prices.round()
            if not (only_improve or found.done or found.best is None):
                needed = prices.narrow()
        if only_improve:
            found.finished = True
        elif found.best is not None and not found.done:
            found.prove(needed)
    except TimeLimitError:
        if found.best is None:
            if prices is None or (model.reserves.is_contingency is not None):
                raise
            plate.whole.assign(problem, plate.restored(prices.rounded_up()))
            lines.watch_loaded()
            return Outcome("time_limit", np.inf, found.lower_bound)
    if found.best is None:  # there may be no schedule, which only the whole model can prove
        outcome = commit_whole(lines, deadline)
        return replace(outcome, bound=max(outcome.bound, min(found.lower_bound, outcome.value)))
    plate.whole.store(problem, plate.restored(found.best))
    lines.watch_loaded()
    return found.outcome()


class _Prices:
    """The Lagrangian bound, and the schedules that its prices lead to."""

    def __init__(self, found: Incumbent, subproblems: FleetSubproblems, loading: float):
        self.loading = loading
        self.found, self.subproblems, self.on = found, subproblems, subproblems.index.on
        self.gap, deadline = float(np.clip(found.gap, 1e-5, 1e-3)), found.deadline
        self.master, centre = started(subproblems, found.pool, deadline)
        self.near = Neighbourhoods(self.master, subproblems)
        self._raise_bound(centre, self._is_slow)

    def _is_slow(self, rounds: int) -> bool:
        """Prices are good long before the master has balanced a long or congested case."""
        return rounds >= EARLY and (self._dense or self.on.shape[1] > LONG)

    @property
    def _limits(self) -> np.ndarray:
        return self.master.rows[self.master.rows >= self.found.pool.height]

    @property
    def _dense(self) -> bool:
        return len(self._limits) * len(self.subproblems.unit_solver.units) > DENSE

    def _raise_bound(self, centre: np.ndarray, until: Callable[[int], bool] | None = None) -> None:
        found, half = self.found, Deadline(self.found.deadline.remaining(0.5))
        self.root = maximise(self.master, centre, self.gap / 30, half, until=until)
        found.lower_bound = max(found.lower_bound, self.root.value)
        found.watch(self.master.rows, self.root.mixture, self.loading)

    def _relax(self) -> None:
        """Price and dive in the linear relaxation."""
        found, began = self.found, time.perf_counter()
        relaxed, self.root = tightened(found, self.near, self.root, self._limits, self.gap)
        # A careful dive takes about as long again as the relaxation did.
        hurried = found.deadline.left < time.perf_counter() - began
        mixture = relaxed.dive(self.subproblems, self.gap, hurried)
        self._settle(mixture, relaxed.binding(self.root))

    def _settle(self, mixture: np.ndarray, rows: np.ndarray) -> None:
        """Keep a dive's last mixture, or search the states that it left mixed."""
        self.found.watch(rows, mixture, self.loading)
        if not self.found.take(mixture):
            states = mixture[self.on]
            self.found.improve(
                self.near.holding(np.where(is_mixed(states), np.nan, states.round()))
            )

    def round(self) -> None:
        """Find a good schedule, near the master's mixture or by diving."""
        found, on = self.found, self.on
        if self._is_slow(self.root.rounds):
            centre, dense = self.root.of(self.master.priced), self._dense
            if dense:
                with suppress(InfeasibleError):
                    self._relax()
            else:
                found.improve(self.near.around(self.root, self.near.in_doubt(self.root, DOUBT)))
            if found.done or (dense and found.best is not None):
                return
            self._raise_bound(centre)
        root = self.root
        congested = root.duals[found.pool.height :].any()  # then a search near the mixture is slow
        if not found.take(root.mixture) and not congested:
            found.improve(self.near.around(root, is_mixed(root.mixture[on])), QUICK_ROWS)
        if found.done:
            return
        last = dive(self.master, self.subproblems, root, self.gap, found.deadline)
        self._settle(last.mixture, self.master.rows)

    def rounded_up(self) -> np.ndarray:
        """The master's mixture, with each planned unit on wherever it is partly so."""
        x, unit_solver = self.master.mixture.copy(), self.subproblems.unit_solver
        unit_solver.hold(np.full(self.on.shape, np.nan))
        units = unit_solver.units
        x[self.on[units]] = unit_solver.nearest(x[self.on].round(6), WHOLE, units)
        return x

    def narrow(self) -> Matrices:
        """Improve the schedule, and return the model with only the states open that may beat it."""
        found, root, on = self.found, self.root, self.on
        assert found.best is not None
        unit_solver, fleet = self.subproblems.unit_solver, self.subproblems.index.model.fleet
        states, *_, reduced_cost = unit_solver.plans(
            self.found.pool.net_cost(root.duals), unit_solver.units, self._spare()
        )
        per_mw = np.where(fleet.must_be_on < fleet.may_be_on, reduced_cost, np.inf) / (
            fleet.p_max + 1e-3
        )
        rank = per_mw.argsort(axis=None, kind="stable").argsort().reshape(on.shape)
        for count in OPENED:
            if not found.done and (reduced_cost <= self._spare()).sum() > 2 * count:
                opened = (rank < count) | (abs(found.best - root.mixture)[on] > 1e-6)
                found.improve(self.near.around(replace(root, mixture=found.best), opened))
        return self.near.holding(
            np.where(reduced_cost <= self._spare(), np.nan, states), shedding=True
        )

    def _spare(self) -> float:
        """The most reduced cost that a schedule can have, if it costs no more than the best."""
        return self.found.value - self.root.value + MARGIN * (1 + abs(self.root.value))
