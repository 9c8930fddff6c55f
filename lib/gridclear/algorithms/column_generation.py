"""The best Lagrangian bound of a model in parts, by column generation (Dantzig and Wolfe).

The *master* is the cheapest mixture of the parts' known solutions that meets the shared
constraints. Its duals price those constraints, and each part's best response to them is a new
column. Any duals give a bound, and the best one equals the master's cost once no better column is
left.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.algorithms.row_pool import BREACH, RowPool
from gridclear.algorithms.subproblems import Subproblems
from gridclear.errors import TimeLimitError
from gridclear.solve.deadline import Deadline
from gridclear.solve.linear import LinearProgram
from gridclear.solve.outcome import UnboundedError, infeasible
from gridclear.solve.presolve import Presolve

# The cost of breaking a row that has no box, at first and at most, in typical duals.
FIRST_PENALTY, LAST_PENALTY = 1e2, 1e8
OPENING = 0.1  # the first box of a lazy row that is priced, likewise
MOST_NEW_ROWS = 300
PATIENCE, MANY_SLACK = 2, 50  # rounds for which a row has no dual, and such rows, before they go
MOST_ROUNDS = 3000
MOST_NEW_COLUMNS = 300
NONE = np.zeros(0, dtype=int)


@dataclass(frozen=True)
class Bound:
    """The Lagrangian `value` at the `duals` of all rows, and the master's last `mixture`."""

    value: float
    duals: np.ndarray
    mixture: np.ndarray
    rounds: int

    def of(self, rows: np.ndarray) -> np.ndarray:
        """The duals of some rows. Those that came later have none."""
        return np.append(self.duals, 0)[np.minimum(rows, len(self.duals))]


class Master:
    """A column is a part's departure from its solution in `base`, which keeps the program sparse.

    Shared constraints can be violated at a cost. That keeps the duals of the `priced` rows within a
    box around the best so far, and makes any set of columns feasible. The pool's lazy rows are left
    out until a mixture breaks them, and `idle` columns stay at 0 until the duals would pay for
    them.
    """

    def __init__(
        self,
        parts: Subproblems,
        priced: Iterable[np.ndarray],
        base: np.ndarray,
        pool: RowPool,
        *,
        idle: np.ndarray = NONE,
        price_lazy: bool = False,
    ):
        """`priced` holds arrays of rows. The duals of each column tend to move together."""
        tables = [np.atleast_2d(rows) for rows in priced]
        self.parts, self.priced, model = parts, np.concatenate(tables, axis=None), parts.model
        self._group = np.concatenate([np.broadcast_to(t[0], t.shape) for t in tables], axis=None)
        self.pool, self._price_lazy, self.first_priced = pool, price_lazy, len(self.priced)
        joint, inner = parts.unowned_rows(np.append(self.priced, pool.lazy))
        self.idle = np.setdiff1d(idle, parts.rows[inner].indices)
        rest = np.setdiff1d(np.flatnonzero(parts.part < 0), self.idle)
        convex = Presolve(model.part(inner, rest).relaxed())
        self._free, self._base = rest[convex.columns], base.copy()
        self._base[rest], self._base[self.idle] = convex.expand(np.zeros(len(convex.columns))), 0
        # The program's first rows keep each part's weights within 1.
        empty = sp.csr_array((parts.count, len(self._free)))
        limits = convex.model.row_lower, convex.model.row_upper
        self._program = LinearProgram(
            replace(
                convex.model,
                offset=model.offset + float(model.cost @ self._base),
                rows=sp.csc_array(sp.vstack([empty, convex.model.rows])),
                row_lower=np.append(np.full(parts.count, -np.inf), limits[0]),
                row_upper=np.append(np.ones(parts.count), limits[1]),
            ),
            presolve=False,
            primal=True,
        )
        self._bounds = convex.model.lower, convex.model.upper
        self._inner = self._program.shape[0]
        # What each column of the program does to the model's, and the model's rows that it has.
        self._effects = sp.eye_array(len(base), format="csc")[:, self._free]
        self._owner = np.full(len(self._free), -1)
        self.rows, self._slacks = np.zeros(0, dtype=int), np.zeros((2, 0), dtype=int)
        self._seen, self._mark = set[Any](), np.random.default_rng(0).random(len(base))
        self._matrix, self._slack_for = sp.csr_array((0, len(base))), NONE
        self.add_rows(np.append(self.priced, joint))

    def add_rows(self, rows: np.ndarray) -> None:
        """Take in some of the model's rows, each with a column to break it either way."""
        pool, (height, width) = self.pool, self._program.shape
        matrix, count = pool.rows(rows), len(rows)
        used = matrix @ self._base
        limits = pool.lower[rows] - used, pool.upper[rows] - used
        self._program.add_sparse_rows(sp.csr_array(matrix @ self._effects), *limits)
        own = sp.eye_array(height + count, count, k=-height)
        self._program.add_columns(np.zeros(2 * count), sp.csc_array(sp.hstack([own, -own])))
        self._effects.resize((len(self._base), width + 2 * count))
        self._owner = np.append(self._owner, np.full(2 * count, -1))
        self._slacks = np.hstack([self._slacks, width + np.arange(2 * count).reshape(2, -1)])
        self.rows = np.append(self.rows, rows)
        self._matrix = sp.vstack([self._matrix, matrix], format="csr")
        self._slack_for = np.append(self._slack_for, np.zeros(count, int))
        if self._price_lazy and len(
            new := np.setdiff1d(np.intersect1d(rows, pool.lazy), self.priced)
        ):
            self.priced, self._group = np.append(self.priced, new), np.append(self._group, new)

    def _drop_slack_rows(self) -> None:
        """Send back to the pool the limits that have long had room, as each fills every column."""
        gone = (self._slack_for >= PATIENCE) & (self.rows >= self.pool.height) & self._price_lazy
        if gone.sum() < MANY_SLACK:
            return
        kept = np.ones(len(self._owner), bool)
        kept[self._slacks[:, gone]] = False
        self._program.delete(self._inner + np.flatnonzero(gone), np.flatnonzero(~kept))
        self._effects, self._owner = self._effects[:, kept], self._owner[kept]
        self._slacks = (kept.cumsum() - 1)[self._slacks[:, ~gone]]
        self.rows, self._slack_for = self.rows[~gone], self._slack_for[~gone]
        self._matrix = self._matrix[~gone]

    def add(self, x: np.ndarray, wanted: Any = slice(None)) -> int:
        """Add the `wanted` parts' solutions in `x` as columns, and count the new ones."""
        parts = self.parts
        change = np.where(parts.part >= 0, x - self._base, 0)
        moved = np.flatnonzero(abs(change) > 1e-10)
        shape = len(x), parts.count
        effects = sp.csc_array((change[moved], (moved, parts.part[moved])), shape)
        marks = (self._mark @ effects).round(9)
        new = [
            k
            for k in np.arange(parts.count)[wanted]
            if marks[k] and (k, marks[k]) not in self._seen
        ]
        self._seen.update((k, marks[k]) for k in new)
        weights = sp.eye_array(self._inner, parts.count, format="csc")[:, new]
        self._add_columns(effects[:, new], weights, np.array(new, dtype=int))
        return len(new)

    def _add_columns(self, effects: sp.csc_array, inner: sp.csc_array, owner: np.ndarray) -> None:
        entries = sp.csc_array(sp.vstack([inner, self._matrix @ effects]))
        self._program.add_columns(self.parts.model.cost @ effects, entries)
        self._effects = sp.csc_array(sp.hstack([self._effects, effects]))
        self._owner = np.append(self._owner, owner)

    def hold(self, known: np.ndarray) -> None:
        """From now on, mix only solutions with these integer values, where they are not NaN."""
        parts = self.parts
        low, high = self._bounds
        self._program.set_bounds(np.fmax(low, known[self._free]), np.fmin(high, known[self._free]))
        columns = np.flatnonzero(~np.isnan(known) & (parts.part >= 0))
        change = (known - self._base)[columns]
        needed = np.bincount(parts.part[columns], change**2, parts.count)
        owned = np.flatnonzero(self._owner >= 0)
        effects = self._effects[columns][:, owned]
        squared_distance = effects.power(2).sum(axis=0) - 2 * change @ effects
        barred = squared_distance + needed[self._owner[owned]] > 0.5
        self._program.set_bounds(0.0 * barred, np.where(barred, 0, np.inf), owned)
        self._program.set_limits(np.where(needed > 0.5, 1, -np.inf), np.ones(parts.count))

    def solve(
        self,
        low: Any,
        high: Any,
        penalty: float,
        deadline: Deadline | None,
        opening: float = np.inf,
    ) -> None:
        """Keep the priced rows' duals from `low` to `high`, and the others' within the penalty.

        Those of rows that become priced meanwhile stay within the `opening`. This sets the
        `mixture` and its `cost`. It flags the rows that it has `broken`, and the priced rows whose
        box, or whose neighbour's, has `boxed` it in.
        """
        boxes = np.array([np.broadcast_to(end, len(self.priced)) for end in (high, -low)])
        self._drop_slack_rows()
        while True:
            place = pd.Index(self.priced).get_indexer(self.rows)
            boxes = np.pad(
                boxes, ((0, 0), (0, len(self.priced) - boxes.shape[1])), constant_values=opening
            )
            cost = np.where(place >= 0, boxes[:, place], penalty)
            barred, slacks = np.isinf(cost).ravel(), self._slacks.ravel()
            self._program.set_cost(np.where(barred, 0, cost.ravel()), slacks)
            self._program.set_bounds(0.0 * barred, np.where(barred, 0, np.inf), slacks)
            self._solution = solution = self._program.solve(deadline)
            self.cost, self.mixture = solution.value, self._base + self._effects @ solution.x
            self.broken = solution.x[self._slacks].max(axis=0) > BREACH
            self.boxed = np.isin(self._group, self._group[place[self.broken & (place >= 0)]])
            self.penalised = bool(self.broken[place < 0].any())
            if self._wake():
                continue
            if not len(rows := self.pool.broken(self.mixture, self.rows)):
                self._slack_for = np.where(
                    solution.duals[self._inner :] == 0, self._slack_for + 1, 0
                )
                return
            self.add_rows(rows[:MOST_NEW_ROWS])

    def _duals(self) -> np.ndarray:
        duals = np.zeros(len(self.pool.lower))
        duals[self.rows] = self._solution.duals[self._inner :]
        return self.pool.admissible(duals)

    def _wake(self) -> bool:
        """Take in the idle columns that pay best at the last duals. True if any pays."""
        if not len(self.idle):
            return False
        gain, model = -self.pool.net_cost(self._duals())[self.idle], self.parts.model
        if not len(paying := np.flatnonzero(gain > 1e-7)):
            return False
        new = self.idle[paying[np.argsort(-gain[paying], kind="stable")[:MOST_NEW_COLUMNS]]]
        effects = sp.csc_array(
            (np.ones(len(new)), (new, range(len(new)))), (len(model.cost), len(new))
        )
        width, self.idle = self._program.shape[1], np.setdiff1d(self.idle, new)
        self._add_columns(effects, sp.csc_array((self._inner, len(new))), np.full(len(new), -1))
        self._program.set_bounds(model.lower[new], model.upper[new], width + np.arange(len(new)))
        return True

    def ingredients(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Points that hold a solution of each part, with every column's share in the `mixture`."""
        part, count, weight = self.parts.part, self.parts.count, self._solution.x
        left = np.flatnonzero((self._owner[: len(weight)] >= 0) & (weight > 0))
        base, mixed = np.where(part >= 0, self._base, self.mixture), []
        while len(left):
            taken = left[np.unique(self._owner[left], return_index=True)[1]]
            shares = np.bincount(self._owner[taken], weight[taken], count + 1)
            mixed.append((base + self._effects[:, taken].sum(axis=1), shares[part]))
            left = np.setdiff1d(left, taken)
        return [(base, 1 - sum((share for _, share in mixed), np.zeros(len(part)))), *mixed]

    def respond(self) -> tuple[float, np.ndarray, int]:
        """The Lagrangian value at the last duals, those duals, and the count of better columns."""
        parts, duals = self.parts, self._duals()
        cost = self.pool.net_cost(duals)
        # The rest of the mixture is already a best response, since the master is optimal.
        x = np.where(parts.part >= 0, parts.best(cost), self.mixture)
        gain = self._solution.duals[: parts.count] - parts.totals(cost * (x - self._base))
        return lagrangian(self.pool, duals, cost @ x), duals, self.add(x, gain > 1e-8)


def lagrangian(pool: RowPool, duals: np.ndarray, least_net_cost: float) -> float:
    """What the rows' limits are worth at these duals, less the most that all could earn at them."""
    limits = np.where(duals > 0, pool.lower, pool.upper)
    return float(pool.model.offset + duals[duals != 0] @ limits[duals != 0] + least_net_cost)


def maximise(
    master: Master,
    centre: np.ndarray,
    gap: float,
    deadline: Deadline,
    *,
    reach: float = 0.01,
    keep: bool = False,
    enough: float = np.inf,
    until: Callable[[int], bool] | None = None,
) -> Bound:
    """Raise the bound until it is `enough` or within `gap` of the master's cost, or time runs out.

    `centre` guesses the priced rows' duals, and to `keep` it is to leave it only for better ones.
    The box around it first has this `reach`, as a share of the typical dual. `until` is told the
    count of rounds, and may end them early. Raises `InfeasibleError` if no mixture seems feasible,
    which proves nothing.
    """
    first = centre[: master.first_priced]
    typical = max(abs(first).sum() / max(np.count_nonzero(first), 1), 1)
    radius, penalty = np.full(len(centre), reach * typical), FIRST_PENALTY * typical
    radius[len(first) :] = reach * np.maximum(abs(centre[len(first) :]), OPENING * typical)
    best: Bound | None = None
    rounds = 0
    while rounds < MOST_ROUNDS:
        if max(penalty, radius.max()) > LAST_PENALTY * typical:
            raise infeasible()
        width, rounds = radius * (rounds > 0 or not keep), rounds + 1
        try:
            box = centre - width, centre + width
            master.solve(*box, penalty, deadline if best else None, OPENING * typical)
        except TimeLimitError:
            break
        except UnboundedError:  # no duals in the box suit the rest of the model
            radius, penalty = 10 * radius, 2 * penalty
            continue
        finally:
            added = 0, len(master.priced) - len(centre)
            centre = np.pad(centre, added)
            radius = np.pad(radius, added, constant_values=OPENING * typical)
        promised, boxed = master.cost, master.boxed
        allowed, new = gap * max(abs(promised), 1), 0
        if best is None or promised - best.value > allowed:
            value, duals, new = master.respond()
            if best is None or value > best.value + allowed / 10:
                if best and value - best.value > (promised - best.value) / 3:
                    radius[boxed] *= 2
                best, centre = Bound(value, duals, master.mixture, rounds), duals[master.priced]
            elif value < best.value:
                radius = np.maximum(0.7 * radius, gap * typical)
        if best.value >= enough or (until and until(rounds)):
            break
        if not new or promised - best.value <= allowed:
            if not master.broken.any():
                break
            radius[boxed] *= 4
            penalty *= 10 if master.penalised else 1
    assert best is not None
    return replace(best, mixture=master.mixture, rounds=rounds)
