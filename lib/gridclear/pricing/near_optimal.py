"""Gathering commitments of almost least cost, and pricing each."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.algorithms.lazy_constraints import LazyConstraints
from gridclear.algorithms.near_optimal import DRAW_USES, Candidate, CostPerturbation, allowance
from gridclear.commitment import Prices
from gridclear.errors import InfeasibleError, TimeLimitError, require_number
from gridclear.pricing.comparison import settled_by
from gridclear.pricing.compiled_model import refuse_losses
from gridclear.pricing.market import Market
from gridclear.pricing.rules import Rule
from gridclear.solve import Options, Outcome, scip
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import Matrices
from gridclear.solve.outcome import StoppingRule
from gridclear.solve.quadratic import dispatched, on_tangents, tangents

Progress = Callable[[int, int], None] | None
STRONGER = 10.0
MISSES = 12  # draws in a row that add nothing, after which no more are tried
ENDS = {"least online": -1, "most online": 1}
# Up to this many on/off decisions, the extremes are searched for exactly, within a node limit.
FEW_STATES, NODES = 200, 2000


@dataclass(frozen=True)
class Priced:
    """A commitment dispatched at least cost, with each rule's prices and accounts by unit."""

    way: str
    market: Market
    prices: dict[str, Prices]
    accounts: dict[str, pd.DataFrame]
    load_payments: dict[str, float]


class SolutionPool:
    """Distinct commitments within `tolerance` of least cost, each with the way it was found.

    It is `complete` once there is proven to be no other. `ends_proven` counts the ends that are.
    """

    def __init__(self, market: Market, tolerance: float, seconds: float | None):
        require_number(tolerance=tolerance, seconds=seconds or 0, least=0)
        refuse_losses(market.model, "Near-optimal schedules")
        self.market, self.program, self.tolerance = market, market._program, tolerance
        self.deadline = Deadline(replace(market.options, time_limit=seconds or None))
        self.allowance = allowance(market.cost, tolerance)
        self.complete, self.ends_proven, self.late = False, 0, False
        self.found = {self.key(market._x): ("least cost", market._x)}
        # The limit allows for the solvers' tolerance. Each result is costed exactly later.
        self._most = market.cost + self.allowance + 1e-6 * abs(market.cost)
        self._tangent_points = [market._x]

    @cached_property
    def within(self) -> Matrices:
        """The model with a limit on its cost."""
        with_cuts = self.program.with_cuts
        most = self._most - with_cuts.offset
        scale = max(abs(with_cuts.cost).max(), 1) ** 0.5
        return with_cuts.with_rows(sp.csr_array(with_cuts.cost[None, :] / scale), most / scale)

    @cached_property
    def nearby(self) -> CostPerturbation:
        self.program.assign(self.market._x)
        return CostPerturbation(LazyConstraints(self.program.model), self.tolerance, self.deadline)

    def key(self, x: np.ndarray) -> bytes:
        return (x[self.program.on] > 0.5).tobytes()

    def best(self, model: Matrices) -> np.ndarray:
        return self._search(model, self.deadline.remaining, self.market._x)[1]

    def _search(
        self, model: Matrices, options: Callable[[], Options], start: np.ndarray
    ) -> tuple[Outcome, np.ndarray]:
        """Solve a variant of `within`, and again while its answer truly costs too much."""
        refused = set()
        while True:
            outcome, x = self.program.search(self._linear(model), options, start)
            if self.key(x) in refused or self._affordable(x):
                return outcome, x
            refused.add(self.key(x))

    def _linear(self, model: Matrices) -> Matrices:
        """A limit on cost can see quadratic costs only through the tangents found so far."""
        if not (squares := model.squares).size:
            return model
        levels = np.array(self._tangent_points)[:, squares[1]]
        return on_tangents(model, tangents(squares, levels, len(model.cost)))

    def _affordable(self, x: np.ndarray) -> bool:
        """Give `x` its exact dispatch. If that exceeds the limit, its tangents rule it out."""
        with_cuts = self.program.with_cuts
        if not with_cuts.squares.size:
            return True
        x[:] = dispatched(with_cuts, x, self.deadline)
        if with_cuts.value(x) <= self._most:
            return True
        self._tangent_points.append(x)
        return False

    def extreme_commitments(self) -> Iterator[np.ndarray]:
        """Keep each unit online for as many periods as the tolerance allows, and as few."""
        fleet, x = self.program.model.fleet, self.market._x
        # Small units move most easily, so they come first.
        for unit in np.argsort(fleet.p_max.max(axis=1), kind="stable"):
            on = self.program.on[unit]
            for sign, limit in ((-1, fleet.may_be_on), (1, fleet.must_be_on)):
                if (x[on].round() != limit[unit]).any():
                    cost = self.within.cost.copy()
                    cost[on] += sign * 2 * self.allowance
                    yield self.best(replace(self.within, cost=cost))

    def pool(self) -> Iterator[np.ndarray]:
        """Every schedule that SCIP meets on its way to the best."""
        finds = scip.pool(self._linear(self.within), self.deadline.remaining())
        for x in filter(self._affordable, finds):
            with suppress(InfeasibleError):  # it may break limits that were not watched
                yield x if self.program.lines.complete else self.program.fixed(x).answer

    def exclusions(self) -> Iterator[np.ndarray]:
        """Forbid all the commitments found so far, and take the cheapest one that is left."""
        while True:
            ons = np.array([x[self.program.on].ravel().round() for _, x in self.found.values()])
            rows = np.zeros((len(ons), len(self.within.cost)))
            rows[:, self.program.on.ravel()] = 2 * ons - 1
            others = self.within.with_rows(sp.csr_array(rows), ons.sum(axis=1) - 1)
            try:
                yield self.best(others)
            except InfeasibleError:
                self.complete = True
                return

    def draws(self, count: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Random commitments. Those that use little of the tolerance stay in the minority.

        They make up the sample only where no other turns up.
        """
        nearby, lead, misses, waiting, lumpy = self.nearby, 0, 0, [], False
        while len(self.found) <= count and misses < MISSES and not nearby.late:
            x = self._limited_draw(rng) if lumpy else self._point(nearby.draw(rng))
            excess = self.program.matrices.value(x) - self.market.cost
            costly, misses = excess >= DRAW_USES * self.allowance, misses + 1
            if self.key(x) not in self.found and (costly or lead > 1):
                lead, misses = lead + (1 if costly else -1), 0
                yield x
            else:
                waiting.append((excess, x))
                lumpy = not nearby.large
        if len(self.found) == 1:
            for _, x in sorted(waiting, key=lambda each: -each[0]):
                if len(self.found) <= count:
                    yield x
        self.late |= nearby.late

    def _limited_draw(self, rng: np.random.Generator) -> np.ndarray:
        """Where few commitments fit, prices overshoot. Stronger ones then meet a limit on cost."""
        cost = self.within.cost.copy()
        cost[self.program.on] += STRONGER * self.nearby.charges(self.nearby.random_prices(rng))
        return self.best(replace(self.within, cost=cost))

    def end(self, sign: int) -> Iterator[np.ndarray]:
        """The most capacity online that the tolerance allows if `sign` is 1, else the least."""
        x, fleet = self._point(self.nearby.push(sign)), self.program.model.fleet
        self.late |= self.nearby.late
        if fleet.choices <= FEW_STATES and not self.late:
            cost = np.zeros(len(self.within.cost))
            cost[self.program.on] = -sign * fleet.p_max
            online = replace(self.within, cost=cost, offset=0.0)
            outcome, exact = self._search(online, self._few_nodes, x)
            if self.dispatched(exact).cost <= self.market.cost + self.allowance:
                x, self.ends_proven = exact, self.ends_proven + (outcome.status == "optimal")
        yield x

    def _few_nodes(self) -> Options:
        return StoppingRule(**vars(replace(self.deadline.remaining(), gap=0)), nodes=NODES)

    def _point(self, find: Candidate) -> np.ndarray:
        return self.program.point(find.values)

    def gather(
        self, ways: Mapping[str, Iterator[np.ndarray]], limit: int, progress: Progress = None
    ) -> None:
        """Keep what is new from each search in turn, until there are `limit` or time runs out."""
        try:
            for way, finds in ways.items():
                for x in finds:
                    if self.key(x) not in self.found:
                        if len(self.found) >= limit:
                            return
                        self.found[self.key(x)] = way, x
                        if progress:
                            progress(len(self.found), limit)
        except TimeLimitError:
            self.late = True

    def dispatched(self, x: np.ndarray) -> Market:
        """With its other integers, such as the choice of contingencies, at least cost."""
        with_cuts, on = self.program.with_cuts, self.program.on
        others = with_cuts.integer.copy()
        others[on] = False
        if others.any():
            lower, upper = with_cuts.lower.copy(), with_cuts.upper.copy()
            lower[on] = upper[on] = x[on].round()
            held = replace(with_cuts, lower=lower, upper=upper)
            x = self.program.search(held, lambda: self.market.options, x)[1]
        return self.market._recommitted(x)

    def priced(self, rules: Mapping[str, Rule], progress: Progress) -> tuple[list[Priced], float]:
        """The commitments within the tolerance of the least cost among them, and that cost.

        Pricing has as long as gathering had.
        """
        (way, _), *others = self.found.values()
        finds = [(way, self.market), *((way, self.dispatched(x)) for way, x in others)]
        # A market cleared to a gap may not have had the least cost.
        least = min(each.cost for _, each in finds)
        finds = [f for f in finds if f[1].cost <= least + allowance(least, self.tolerance)]
        deadline, kept = Deadline(Options(time_limit=self.deadline.options.time_limit)), []
        if progress:
            progress(0, len(finds))
        for way, each in finds:
            settled = {name: settled_by(each, name, rule) for name, rule in rules.items()}
            prices = {name: one.prices for name, one in settled.items()}
            accounts = {name: one.by_seller() for name, one in settled.items()}
            paid = {name: sum(one.load_payments().values()) for name, one in settled.items()}
            kept.append(Priced(way, each, prices, accounts, paid))
            if progress:
                progress(len(kept), len(finds))
            if deadline.passed:
                break
        self.late |= len(kept) < len(finds)
        return kept, least


def surpluses(finds: list[Priced], number: str) -> pd.Series:
    """By the commitment's number, rule and unit."""
    parts = {
        (n, rule): accounts["surplus"]
        for n, find in enumerate(finds)
        for rule, accounts in find.accounts.items()
    }
    return pd.concat(parts, names=[number, "rule"]).round(4) + 0.0


def states(finds: list[Priced], number: str) -> pd.DataFrame:
    """Which units are on, by the commitment's number and period."""
    return pd.concat({n: find.market.schedule.on for n, find in enumerate(finds)}, names=[number])
