"""Gathering commitments of almost least cost, and the range of surpluses over them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.errors import InfeasibleError, InputError, TimeLimitError
from gridclear.pricing.comparison import apply_rule, checked, unit_accounts
from gridclear.pricing.market import Market, MarketLike, as_market
from gridclear.pricing.rules import Rule
from gridclear.solve import Options, scip
from gridclear.solve.deadline import Deadline
from gridclear.solve.matrix import Matrices
from gridclear.solve.problems import solve_matrices
from gridclear.solve.squares import on_tangents


@dataclass(frozen=True, eq=False)
class SurplusRanges:
    """Each unit's `low` and `high` surplus by rule, over the commitments that were found.

    The `ranges` are an inner estimate unless `complete`: then there is proven to be no other
    commitment within the tolerance. `commitments` has each one's cost and how it was found,
    `on` its binaries, and `surpluses` its surplus by rule and unit.
    """

    ranges: pd.DataFrame
    commitments: pd.DataFrame
    on: pd.DataFrame
    surpluses: pd.DataFrame
    complete: bool

    def _repr_html_(self) -> str:
        return str(self.ranges.round(2)._repr_html_())


def allowance(least: float, tolerance: float) -> float:
    """How much more than the `least` cost a commitment may have, with room for rounding."""
    return (tolerance + 1e-9) * abs(least) + 1e-6


class Gathering:
    """Distinct commitments within `tolerance` of least cost, each with the way it was found."""

    def __init__(self, market: Market, tolerance: float, seconds: float | None):
        self.market, self.program = market, market._program
        self.deadline, self.complete = Deadline(replace(market.options, time_limit=seconds)), False
        self.allowance = allowance(market.cost, tolerance)
        with_cuts = on_tangents(self.program.with_cuts, market._x)
        # The row is loose by the solvers' tolerance. Each find is costed exactly afterwards.
        most = market.cost + self.allowance + 1e-6 * abs(market.cost) - with_cuts.offset
        scale = max(abs(with_cuts.cost).max(), 1) ** 0.5
        self.within = with_cuts.with_rows(
            sp.csr_array(with_cuts.cost[None, :] / scale), most / scale
        )
        self.found = {self.key(market._x): ("least cost", market._x)}

    def key(self, x: np.ndarray) -> bytes:
        return (x[self.program.on] > 0.5).tobytes()

    def best(self, model: Matrices) -> np.ndarray:
        return solve_matrices(model, self.deadline.remaining(), self.market._x)[1]

    def pushes(self) -> Iterator[np.ndarray]:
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
        yield from scip.pool(self.within, self.deadline.remaining())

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

    def gather(self, limit: int) -> None:
        ways = {"pool": self.pool, "push": self.pushes, "exclusion": self.exclusions}
        try:
            for way, finds in ways.items():
                for x in finds():
                    if self.key(x) not in self.found:
                        if len(self.found) >= limit:
                            return
                        self.found[self.key(x)] = way, x
        except TimeLimitError:
            return

    def best_for(self, x: np.ndarray) -> np.ndarray:
        """A find's other integers, such as the marks on the largest units, at least cost."""
        with_cuts = self.program.with_cuts
        if with_cuts.integer.sum() == self.program.on.size:
            return x
        lower, upper, on = with_cuts.lower.copy(), with_cuts.upper.copy(), self.program.on
        lower[on] = upper[on] = x[on].round()
        fixed = replace(with_cuts, lower=lower, upper=upper)
        return solve_matrices(fixed, self.market.options, x)[1]


def surplus_ranges(
    market: MarketLike,
    tolerance: float = 1e-3,
    *,
    rules: Mapping[str, Rule] | None = None,
    limit: int | None = None,
    seconds: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SurplusRanges:
    """The range of each unit's surplus over commitments within `tolerance` of least cost.

    `tolerance` is a fraction of the least cost found. Up to `limit` commitments are gathered, by
    default 15 to 500 as the case is large or small. Gathering stops after `seconds`, and so does
    pricing. Each commitment is dispatched at least cost, and priced by every rule.
    """
    market, rules = as_market(market), checked(rules)
    if not 0 <= tolerance < np.inf:
        raise InputError(f"tolerance must be 0 or more, not {tolerance}.")
    if limit is None:
        limit = int(np.clip(3600 // market.schedule.on.size, 15, 500))
    if limit < 1:
        raise InputError(f"At least one commitment is needed, not {limit}.")
    gathering = Gathering(market, tolerance, seconds or None)
    gathering.gather(limit)
    finds = [("least cost", market)]
    finds += [
        (way, market._recommitted(gathering.best_for(x)))
        for way, x in list(gathering.found.values())[1:]
    ]
    # A market cleared to a gap may not have had the least cost.
    least = min(each.cost for _, each in finds)
    finds = [(way, each) for way, each in finds if each.cost <= least + allowance(least, tolerance)]
    deadline, surpluses, kept = Deadline(Options(time_limit=seconds or None)), {}, {}
    if progress:
        progress(0, len(finds))
    for number, (way, each) in enumerate(finds):
        kept[number] = way, each
        for name, rule in rules.items():
            surpluses[number, name] = unit_accounts(each, apply_rule(each, name, rule))["surplus"]
        if progress:
            progress(number + 1, len(finds))
        if deadline.passed:
            break
    table = pd.concat(surpluses, names=["commitment", "rule"]).round(4) + 0.0
    commitments = pd.DataFrame(
        [(each.cost, each.cost - least, way) for way, each in kept.values()],
        columns=["cost", "excess", "found_by"],
    )
    return SurplusRanges(
        ranges=table.groupby(["rule", "unit"], sort=False).agg(low="min", high="max"),
        commitments=commitments.rename_axis("commitment").round(4),
        on=pd.concat({n: each.schedule.on for n, (_, each) in kept.items()}, names=["commitment"]),
        surpluses=table.to_frame(),
        complete=gathering.complete and len(kept) == len(finds),
    )
