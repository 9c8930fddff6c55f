"""Branch and bound on the lumps, with the test for prices inside the tree.

Each branch holds a lump in or out, and the welfare program bounds what lies below it. An
allocation with no lump short of its least ratio counts only if prices support it. If none do, the
search goes on below it, among the lumps that could move the loser's prices.
"""

import heapq
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from gridclear.blocks.market import Allocation, Market
from gridclear.blocks.prices import Support, price_range
from gridclear.blocks.welfare import Optimum, WelfareProgram, tied_ends
from gridclear.solve import Options
from gridclear.solve.deadline import Deadline

OPEN, OUT, IN = -1, 0, 1
# Welfare that is better by less than this, or by this share, is no better.
ABSOLUTE, RELATIVE = 1e-6, 1e-12
# Dives for a better outcome may take this share of the linear programs.
DIVING = 0.2


@dataclass(order=True)
class _Branch:
    """`key` is minus a bound on the welfare of any outcome with these `choices`."""

    key: float
    turn: int
    choices: np.ndarray = field(compare=False)


class Search:
    """The `best` ratios so far, with their `welfare`, and a `bound` on that of any others."""

    def __init__(self, market: Market, options: Options, *, side_payments: bool):
        self._gap, self._side_payments = options.gap, side_payments
        self.whole = self._program = WelfareProgram(market)
        self._forced = np.full(market.count, OPEN, dtype=np.int8)
        root = self._solve(self._forced)
        assert root is not None  # no trade at all is an allocation
        self._root = root.welfare, root.prices, root.ratio, root.gain
        self.best, self.welfare = np.zeros(market.count), -np.inf
        self.branches, self._dived, self._deadline = 0, 0, Deadline()
        self._turns, self._narrowed_at, self._undecided = count(), np.inf, -np.inf
        self._queue = [_Branch(-root.welfare, next(self._turns), self._forced.copy())]
        # What moving each lump out, and in, has cost for each unit of ratio: sums, and counts.
        self._costs, self._trials = np.zeros((2, 2, market.count))

    @property
    def market(self) -> Market:
        return self._program.market

    @property
    def _cutoff(self) -> float:
        """Only more welfare than this is worth finding."""
        size = abs(self.welfare)
        return self.welfare + max(ABSOLUTE + RELATIVE * size, 0.999 * self._gap * size)

    @property
    def done(self) -> bool:
        return not self._queue or -self._queue[0].key <= self._cutoff

    @property
    def bound(self) -> float:
        passed_over = min(self._cutoff, self._root[0]) if self._gap else self.welfare
        if not self.done:
            return max(-self._queue[0].key, self._undecided)
        return max(self.welfare, passed_over, self._undecided)

    def run(self, deadline: Deadline) -> None:
        """Search until done, or out of time. Rejecting every lump is an outcome in any case."""
        self._deadline = deadline
        for choices in (self._forced, np.full(self.market.count, OUT)):
            if self.welfare == -np.inf:
                self._dive(choices)
        while not self.done and not deadline.passed:
            self._narrow()
            self._advance()

    def _advance(self) -> None:
        """Follow the branch of the highest bound to its end, again and again."""
        branch: _Branch | None = heapq.heappop(self._queue)
        while branch and not self._deadline.passed:
            branch = self._expand(branch)
        if branch:
            heapq.heappush(self._queue, branch)

    def _solve(self, choices: np.ndarray) -> Optimum | None:
        return self._program.solve(self.market.lumps.least * (choices == IN), choices != OUT)

    def _expand(self, branch: _Branch) -> _Branch | None:
        """Split a branch in two. One half joins the queue, and the other is returned."""
        choices = np.where(branch.choices == OPEN, self._forced, branch.choices)
        if (
            -branch.key <= self._cutoff
            or ((self._forced != OPEN) & (choices != self._forced)).any()
        ):
            return None
        self.branches += 1
        optimum = self._solve(choices)
        if optimum is None or optimum.welfare <= self._cutoff:
            return None
        self._fix(choices, optimum.welfare, optimum.ratio, optimum.gain)
        if len(optimum.short):
            lump, bounds = self._most_costly(choices, optimum)
        else:
            support = Support(self.market, optimum.allocation)
            if self._offer(support) or (lump := self._remedy(choices, support)) is None:
                return None
            bounds = np.full(2, optimum.welfare)
        if self._dived <= DIVING * self.branches:
            self._dive(choices)
        halves = []
        for choice in (OUT, IN):
            choices[lump] = choice
            halves.append(_Branch(-bounds[choice], -next(self._turns), choices.copy()))
        first = IN if bounds[IN] > bounds[OUT] else OUT
        heapq.heappush(self._queue, halves[1 - first])
        return halves[first]

    def _offer(self, support: Support) -> bool:
        """Keep an allocation if prices support it, and it is the best yet."""
        if not support.exists(side_payments=self._side_payments):
            return False
        if support.allocation.welfare > self.welfare:
            self.best, self.welfare = support.allocation.ratio, support.allocation.welfare
        return True

    def _fix(self, choices: np.ndarray, bound: float, ratio: np.ndarray, gain: np.ndarray) -> None:
        """Settle each lump whose other choice would cost more than the bound has to spare."""
        spare, is_open = bound - self._cutoff, choices == OPEN
        choices[is_open & (ratio == 0) & (-gain * self.market.lumps.least > spare)] = OUT
        choices[is_open & (ratio == 1) & (gain > spare)] = IN

    def _narrow(self) -> None:
        """Go on in a smaller market, whenever the room for a better outcome has halved."""
        bound, prices, ratio, gain = self._root
        if (spare := bound - self._cutoff) < self._narrowed_at / 2:
            self._narrowed_at, whole = spare, self.whole.market
            self._fix(self._forced, bound, ratio, gain)
            smaller = whole.within(*price_range(whole, prices, spare), self._forced == OUT)
            self._program = WelfareProgram(smaller)

    def _most_costly(self, choices: np.ndarray, optimum: Optimum) -> tuple[int, np.ndarray]:
        """The short lump whose two choices should lower the bound most, and bounds for them."""
        short, bounds = optimum.short, np.full((2, self.market.count), optimum.welfare)
        distance = np.array([optimum.ratio, self.market.lumps.least - optimum.ratio])
        for lump in short[self._trials[OUT, short] < 2]:
            for choice in (OUT, IN):
                trial = self._solve(np.where(np.arange(len(choices)) == lump, choice, choices))
                bounds[choice, lump] = trial.welfare if trial else -np.inf
                cost = optimum.welfare - max(bounds[choice, lump], self._cutoff)
                self._costs[choice, lump] += cost / max(distance[choice, lump], 1e-3)
                self._trials[choice, lump] += 1
            if bounds[:, lump].min() <= self._cutoff or self._deadline.passed:
                return lump, bounds[:, lump]
        expected = self._costs[:, short] / self._trials[:, short] * distance[:, short]
        lump = short[np.maximum(expected, ABSOLUTE).prod(axis=0).argmax()]
        return lump, bounds[:, lump]

    def _remedy(self, choices: np.ndarray, support: Support) -> int | None:
        """The open lump to split on, below an allocation without prices. None if none can help."""
        market, ratio, is_open = self.market, support.allocation.ratio, choices == OPEN
        buys, sells = market.sides
        losses = support.sure_loss * (not self._side_payments)
        help_ = np.zeros(market.count)
        for loser in np.argsort(-losses)[: np.count_nonzero(losses)]:
            if is_open[loser]:
                return loser
            if self._hopeless(choices, loser):
                return None
            if not help_.any():
                rivalry = (sells - buys) @ (sells - buys)[loser]
                help_ = is_open * np.maximum(np.where(ratio > 0, rivalry, -rivalry), 0)
        if help_.any():
            return int(help_.argmax())
        if is_open.any():
            return int((is_open * (1 + (ratio > 0)) * (1 + (buys + sells).sum(axis=1))).argmax())
        self._share_otherwise(support.allocation)
        return None

    def _hopeless(self, choices: np.ndarray, loser: int) -> bool:
        """Whether a lump would lose even if every open choice in its periods went its way.

        Less supply or more demand in any zone lowers no zone's highest supporting price, and the
        reverse raises no lowest one. So one allocation gives the best prices that it can hope for.
        """
        market, (buys, sells) = self.market, self.market.sides
        same, opposite = (sells, buys) if sells[loser].any() else (buys, sells)
        periods = same[loser] > 0
        rivals, partners = same[:, periods].any(axis=1), opposite[:, periods].any(axis=1)
        free = (choices == OPEN) | ((choices == IN) & (market.lumps.least < 1))
        has_children = (market.lumps.parent[choices != OUT] == loser).any()
        if has_children or opposite[loser].any() or (rivals & partners & free).any():
            return False
        least, most = market.lumps.least * (choices == IN), choices != OUT
        best = self._program.solve(np.where(partners, most, least), np.where(rivals, least, most))
        return best is not None and Support(market, best.allocation).sure_loss[loser] > 0

    def _share_otherwise(self, allocation: Allocation) -> None:
        """Where blocks tie for a group's room, their shares can decide if a parent is covered.

        The ends of the tie are tried. If they fail too, this welfare stays in the bound.
        """
        ends = tied_ends(self.market, allocation)
        if ends and not any(self._offer(Support(self.market, end)) for end in ends):
            self._undecided = max(self._undecided, allocation.welfare)

    def _dive(self, choices: np.ndarray) -> None:
        """Reject lumps until none is short. As none is held in, none that is left will lose."""
        wanted, choices = choices == IN, np.where(choices == OUT, OUT, OPEN)
        while (optimum := self._solve(choices)) and optimum.welfare > self.welfare:
            self._dived += 1
            if not len(short := optimum.short):
                self._offer(Support(self.market, optimum.allocation))
                return
            if self._deadline.passed:
                return
            filled = optimum.ratio[short] / self.market.lumps.least[short]
            choices[short[(filled + wanted[short]).argmin()]] = OUT
        self._dived += 1
