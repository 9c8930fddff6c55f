"""The methods for one period, as steps that build on each other."""

from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from gridclear.errors import GridclearError, InfeasibleError, TimeLimitError
from gridclear.solve import Options, Outcome, solve, solve_fixed
from gridclear.solve.deadline import Deadline
from gridclear.solve.outcome import out_of_time, outcome_from_bounds
from gridclear.survivable.cuts import cut_rows
from gridclear.survivable.heuristic import keeps_cover, paper_heuristic, round_up, trim
from gridclear.survivable.market import Market, Plan
from gridclear.survivable.model import Model
from gridclear.survivable.outages import Inequality, Outages
from gridclear.survivable.relaxation import MOST_ROUNDS, Relaxation, stack
from gridclear.survivable.search import redistribute, search

METHODS = ("exact", "rounded", "heuristic", "trimmed", "improved")


class Answer(NamedTuple):
    plan: Plan
    outcome: Outcome


class UnsafeRounding(GridclearError):
    """Rounding up took y from a plant at capacity, and the variable shield needed it."""


class PeriodSolver:
    """One period's model and its lazy constraints so far. Each step is computed once.

    `can_round` says that the model is (16) to (30) and no more, so that rounding up is safe.
    """

    def __init__(self, market: Market, model: Model, options: Options, *, can_round: bool):
        self.market, self.model, self.options = market, model, options
        self._can_round = can_round
        self.outages = Outages(market)
        problem = self._problem(model.cost, [], [])
        self._relaxation = Relaxation(problem, model.output, model.reserved)
        self.undone = 0

    @property
    def outage_rows(self) -> list[Inequality]:
        return [row for row in self._relaxation.rows if row.kind != "cut"]

    @cached_property
    def lp(self) -> tuple[Plan, float]:
        return self._relaxation.solve(self.outages), self._relaxation.value

    @cached_property
    def lp_cuts(self) -> tuple[Plan, float]:
        _, plain = self.lp
        plan = self._relaxation.solve(partial(cut_rows, self.market), self.outages)
        return plan, max(plain, self._relaxation.value)

    @cached_property
    def rounded(self) -> Answer:
        return self._round(*self.lp)

    @cached_property
    def rounded_cuts(self) -> Answer:
        return self._round(*self.lp_cuts)

    @cached_property
    def heuristic(self) -> Answer:
        bound = self.rounded_cuts.outcome.bound
        plan, self.undone = paper_heuristic(self.outages, self.lp_cuts[0])
        return self._answer(plan, bound)

    @cached_property
    def trimmed(self) -> Answer:
        plan, outcome = self.rounded_cuts
        return self._answer(trim(self.outages, plan), outcome.bound)

    @cached_property
    def redistributed(self) -> Answer:
        plan, outcome = self.heuristic
        return self._answer(redistribute(self._relaxation, self.outages, plan), outcome.bound)

    @cached_property
    def improved(self) -> Answer:
        plan, outcome = self.redistributed
        return self._answer(*search(self._relaxation, self.outages, plan, outcome.bound))

    @cached_property
    def exact(self) -> Answer:
        """The integer program, without our cuts, so that it is a check on them."""
        _, bound = self.lp
        return self.minimise(self.model.cost, [], bound=bound, fall_back=self._can_round)

    @cached_property
    def sequential(self) -> Answer:
        """The cheapest energy that can be made to survive, then the cheapest reserve for it."""
        _, bound = self.lp
        first = self.minimise(self.model.energy_cost, [])
        least = first.outcome.value
        cheapest = self.model.energy_cost <= least + 1e-5 + 1e-9 * abs(least)
        try:
            plan, outcome = self.minimise(self.model.cost, [cheapest], bound=bound)
        except TimeLimitError:
            return Answer(
                first.plan, outcome_from_bounds(self.market.cost(first.plan), bound, timed_out=True)
            )
        if first.outcome.status != "optimal":
            outcome = replace(outcome, status=first.outcome.status, bound=bound)
        return Answer(plan, outcome)

    def minimise(
        self,
        cost: cp.Expression,
        extra: list[cp.Constraint],
        *,
        bound: float = -np.inf,
        fall_back: bool = False,
    ) -> Answer:
        """Solve the integer program, adding violated outage constraints until there are none.

        `extra` constraints guide only the choice of the integers. With `fall_back`, a run that is
        out of time gives the `improved` plan if that is better.
        """
        deadline = Deadline(self.options)
        found = []
        for _ in range(MOST_ROUNDS):
            try:
                plan, value, outcome = self._solve_once(cost, extra, deadline.remaining())
            except TimeLimitError:
                break
            bound = max(bound, outcome.bound)
            rows = self.outages.line_rows(plan) + self.outages.supplier_rows(plan)
            if not rows and outcome.status != "time_limit":
                return Answer(
                    plan, outcome_from_bounds(value, bound, proven=outcome.status == "optimal")
                )
            if not rows:
                found.append((value, plan))
                break
            self._relaxation.add(rows)
        else:
            raise GridclearError(
                f"The outage constraints did not converge in {MOST_ROUNDS} rounds."
            )
        if fall_back and keeps_cover(self.market, round_up(self.market, self.lp_cuts[0])):
            plan, outcome = self.improved
            found.append((outcome.value, plan))
            bound = max(bound, outcome.bound)
        if not found:
            raise out_of_time(self.options)
        value, plan = min(found, key=lambda pair: pair[0])
        return Answer(plan, outcome_from_bounds(value, bound, timed_out=True))

    def _solve_once(
        self, cost: cp.Expression, extra: list[cp.Constraint], options: Options
    ) -> tuple[Plan, float, Outcome]:
        """With the constraints so far, and then with the integers fixed, to polish the output.

        SCIP's tolerance grows with the size of a constraint. If its integers are feasible only
        within that, HiGHS, whose tolerance is in MW, takes this round.
        """
        problem = self._problem(cost, extra, self.outage_rows)
        outcome = solve(problem, options)
        try:
            solve_fixed(self._problem(cost, [], self.outage_rows) if extra else problem)
        except InfeasibleError:
            if options.solver != "highs":
                return self._solve_once(cost, extra, replace(options, solver="highs"))
        return self.model.plan(), float(cost.value), outcome

    def _problem(
        self, cost: cp.Expression, extra: list[cp.Constraint], rows: list[Inequality]
    ) -> cp.Problem:
        constraints = [*self.model.constraints.values(), *extra]
        if rows:
            weights, least = stack(rows)
            amounts = cp.hstack([self.model.output, self.model.reserved])
            constraints.append(weights @ amounts >= least)
        return cp.Problem(cp.Minimize(cost), constraints)

    def _round(self, plan: Plan, bound: float) -> Answer:
        rounded = round_up(self.market, plan)
        if not keeps_cover(self.market, rounded):
            raise UnsafeRounding("rounding up would break the variable shield")
        return self._answer(rounded, bound)

    def _answer(self, plan: Plan, bound: float) -> Answer:
        return Answer(plan, outcome_from_bounds(self.market.cost(plan), bound))
