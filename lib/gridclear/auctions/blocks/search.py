"""Branch and bound on the blocks, with the test for prices inside the tree.

Each branch holds a block in or out, and the welfare program bounds what lies below it. An
allocation with no fractional block (one between 0 and its least ratio) counts only if prices
support it. If none do, some block is paradoxically accepted, and the search branches on the blocks
that could move that loser's prices.
"""

import heapq
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from gridclear.auctions.blocks.market import Allocation, BlockMarket
from gridclear.auctions.blocks.supporting_prices import SupportingPrices, price_range
from gridclear.auctions.blocks.welfare import Optimum, WelfareProgram, relaxed_prices, tied_ends
from gridclear.solve import Options
from gridclear.solve.deadline import Deadline

OPEN, OUT, IN = -1, 0, 1
# Welfare that is better by less than this, or by this share, is no better.
ABSOLUTE, RELATIVE = 1e-6, 1e-12
# Dives for a better outcome may take this many linear programs for each branch.
DIVING = 0.5
LOSERS = 2  # how many of an allocation's losing blocks are tested with `_always_loses`


@dataclass(order=True)
class _Branch:
    """`key` is minus a bound on the welfare of any outcome with these `choices`."""

    key: float
    turn: int
    choices: np.ndarray = field(compare=False)


class BlockSearch:
    """The `best` ratios so far, with their `welfare`, and a `bound` on that of any others."""

    def __init__(self, market: BlockMarket, options: Options, *, side_payments: bool):
        self._gap, self._side_payments = options.gap, side_payments
        self.whole = self._program = WelfareProgram(market, relaxed_prices(market))
        self._forced = np.full(market.count, OPEN, dtype=np.int8)
        root = self._solve(self._forced)
        assert root is not None  # the relaxation has just given prices
        self._root = root.welfare, root.prices, root.ratio, root.gain
        self.best, self.welfare = np.zeros(market.count), -np.inf
        self.branches, self._dived, self._deadline = 0, 0, Deadline()
        self._turns, self._narrowed_at, self._undecided = count(), np.inf, -np.inf
        self._queue = [_Branch(-root.welfare, next(self._turns), self._forced.copy())]
        self._improving, self._tries = -np.inf, list[int]()
        # Pseudocosts: what moving each block out, and in, cost per unit of ratio, and how often.
        self._costs, self._trials = np.zeros((2, 2, market.count))

    @property
    def market(self) -> BlockMarket:
        return self._program.market

    @property
    def _cutoff(self) -> float:
        """Only more welfare than this is worth finding."""
        size = abs(self.welfare) if self.welfare > -np.inf else 0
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
        """Search until done, or out of time. Unless a flow is forced, it finds an outcome."""
        self._deadline = deadline
        for choices in (self._forced, np.full(self.market.count, OUT)):
            if self.welfare == -np.inf:
                self._dive(choices)
        while not self.done and not deadline.passed:
            self._narrow()
            self._improve()
            if not self._tries and not self.done:
                self._advance()

    def _advance(self) -> None:
        """Take the branch with the highest bound, and follow it to its end."""
        branch: _Branch | None = heapq.heappop(self._queue)
        while branch and not self._deadline.passed:
            branch = self._expand(branch)
        if branch:
            heapq.heappush(self._queue, branch)

    def _solve(self, choices: np.ndarray) -> Optimum | None:
        return self._program.solve(self.market.blocks.least * (choices == IN), choices != OUT)

    def _expand(self, branch: _Branch) -> _Branch | None:
        """Bound a branch and divide it. Returns the child to explore next, if any."""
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
        if len(optimum.fractional):
            return self._split(choices, *self._branching_block(choices, optimum))
        if not self._keep_if_priced(support := SupportingPrices(self.market, optimum.allocation)):
            self._branch_on_paradoxical(choices, optimum, support)
            if self._dived <= DIVING * self.branches:
                self._dive(np.where(optimum.ratio > 0, choices, OUT))
        return None

    def _split(self, choices: np.ndarray, block: int, bounds: np.ndarray) -> _Branch:
        """Queue the worse of a block's two choices, and return the better."""
        worse = OUT if bounds[IN] > bounds[OUT] else IN
        heapq.heappush(self._queue, self._branch(choices, block, worse, bounds[worse]))
        return self._branch(choices, block, 1 - worse, bounds[1 - worse])

    def _branch(self, choices: np.ndarray, block: int, choice: int, bound: float) -> _Branch:
        choices = choices.copy()
        choices[block] = choice
        return _Branch(-bound, -next(self._turns), choices)

    def _keep_if_priced(self, support: SupportingPrices) -> bool:
        """Keep an allocation if prices support it, and it is the best yet."""
        if not support.exists(side_payments=self._side_payments):
            return False
        if support.allocation.welfare > self.welfare:
            self.best, self.welfare = support.allocation.ratio, support.allocation.welfare
        return True

    def _fix(self, choices: np.ndarray, bound: float, ratio: np.ndarray, gain: np.ndarray) -> None:
        """Reduced-cost fixing: fix each block whose other choice cannot beat the cutoff."""
        spare, is_open = bound - self._cutoff, choices == OPEN
        choices[is_open & (ratio == 0) & (-gain * self.market.blocks.least > spare)] = OUT
        choices[is_open & (ratio == 1) & (gain > spare)] = IN

    def _narrow(self) -> None:
        """Shrink the market whenever the distance from the root bound to the cutoff has halved."""
        bound, prices, ratio, gain = self._root
        if (spare := bound - self._cutoff) < self._narrowed_at / 2:
            self._narrowed_at, whole = spare, self.whole.market
            self._fix(self._forced, bound, ratio, gain)
            smaller = whole.within(*price_range(whole, prices, spare), self._forced == OUT)
            self._program = WelfareProgram(smaller, prices)

    def _branching_block(self, choices: np.ndarray, optimum: Optimum) -> tuple[int, np.ndarray]:
        """Reliability branching: the block that should lower the bound most, and its two bounds."""
        fractional, bounds = optimum.fractional, np.full((2, self.market.count), optimum.welfare)
        distance = np.array([optimum.ratio, self.market.blocks.least - optimum.ratio])
        for block in fractional[self._trials[OUT, fractional] < 2]:
            for choice in (OUT, IN):
                trial = self._solve(np.where(np.arange(len(choices)) == block, choice, choices))
                bounds[choice, block] = trial.welfare if trial else -np.inf
                cost = optimum.welfare - max(bounds[choice, block], self._cutoff)
                self._costs[choice, block] += cost / max(distance[choice, block], 1e-3)
                self._trials[choice, block] += 1
            if bounds[:, block].min() <= self._cutoff or self._deadline.passed:
                return block, bounds[:, block]
        expected = (
            self._costs[:, fractional] / self._trials[:, fractional] * distance[:, fractional]
        )
        block = fractional[np.maximum(expected, ABSOLUTE).prod(axis=0).argmax()]
        return block, bounds[:, block]

    def _branch_on_paradoxical(
        self, choices: np.ndarray, optimum: Optimum, support: SupportingPrices
    ) -> None:
        """Queue all that is left of a branch without its best allocation, which has no prices.

        Each open block in turn changes its choice, while those before it keep theirs. The blocks
        that could help a loser go first: if it always loses without them, the others need no turn.
        """
        ratio, (buys, sells) = optimum.ratio, self.market.sides
        kept, is_open = np.where(ratio > 0, IN, OUT), choices == OPEN
        helps, blocks = np.zeros(len(ratio)), np.flatnonzero(is_open)
        always_loses = False
        losses = support.likely_loss(optimum.prices) * (not self._side_payments)
        for loser in np.argsort(-losses)[: min(LOSERS, np.count_nonzero(losses))]:
            rivalry = (sells - buys) @ (sells - buys)[loser]
            its = is_open * np.maximum(np.where(ratio > 0, rivalry, -rivalry), 0)
            if self._always_loses(np.where(its > 0, kept, choices), loser, optimum):
                helps, blocks, always_loses = its, np.flatnonzero(its), True
                break
            helps = helps if helps.any() else its
        cost = np.where(ratio > 0, ratio * optimum.gain, -self.market.blocks.least * optimum.gain)
        choices = choices.copy()
        for block in blocks[np.argsort(-helps[blocks], kind="stable")]:
            bound = optimum.welfare - max(cost[block], 0)
            heapq.heappush(self._queue, self._branch(choices, block, 1 - kept[block], bound))
            choices[block] = kept[block]
        if not always_loses:
            self._try_tied_allocations(optimum.allocation)

    def _always_loses(self, choices: np.ndarray, loser: int, optimum: Optimum) -> bool:
        """Whether a block that is in would lose even if every choice in its periods went its way.

        Less supply or more demand in any zone lowers no zone's highest supporting price, and the
        reverse raises no lowest one. So one allocation gives the best prices that it can get.
        That fails beside a longer order, where one period's price falls as another's rises, and
        under flow-based limits, where one zone's does.
        """
        market, (buys, sells) = self.market, self.market.sides
        same, opposite = (sells, buys) if sells[loser].any() else (buys, sells)
        periods = same[loser] > 0
        rivals, partners = same[:, periods].any(axis=1), opposite[:, periods].any(axis=1)
        least, most = market.blocks.least * (choices == IN), 1.0 * (choices != OUT)
        has_children = (market.blocks.parent[choices != OUT] == loser).any()
        two_sided = (rivals & partners & (least < most)).any() or opposite[loser].any()
        if least[loser] == 0 or has_children or two_sided or not market.links.plain:
            return False
        # A divisible block can move only as far as the bound has welfare to spare for.
        reach = (optimum.welfare - self._cutoff) / np.maximum(abs(optimum.gain), 1e-12)
        ratio, held = optimum.ratio, choices == IN
        least = np.where(held, np.maximum(least, ratio - reach), least)
        most = np.where(held, np.minimum(most, ratio + reach), most)
        ratio = np.where(rivals, least, np.where(partners, most, ratio))
        best = self._program.solve(
            np.where(rivals | partners, ratio, least), np.where(rivals | partners, ratio, most)
        )
        return (
            best is not None and SupportingPrices(market, best.allocation).minimum_loss[loser] > 0
        )

    def _try_tied_allocations(self, allocation: Allocation) -> None:
        """Where blocks tie within a group, their shares can decide whether a parent is covered.

        The ends of the tie are tried. If they fail too, this welfare stays in the bound.
        """
        ends = tied_ends(self.market, allocation)
        if ends and not any(
            self._keep_if_priced(SupportingPrices(self.market, end)) for end in ends
        ):
            self._undecided = max(self._undecided, allocation.welfare)

    def _dive(self, choices: np.ndarray) -> None:
        """A diving heuristic: round one fractional block after another, then reject the losers."""
        choices, round_up_from = choices.copy(), 2 / 3
        while True:
            self._dived += 1
            optimum = self._solve(choices)
            if optimum is None or optimum.welfare <= self.welfare:
                return
            if len(fractional := optimum.fractional):
                filled = optimum.ratio[fractional] / self.market.blocks.least[fractional]
                nearest = np.minimum(filled, 2 * (1 - filled)).argmin()
                choices[fractional[nearest]] = IN if filled[nearest] > round_up_from else OUT
            elif self._keep_if_priced(support := SupportingPrices(self.market, optimum.allocation)):
                return
            elif (losses := support.likely_loss(optimum.prices)).any():
                choices[self.market.families[[losses.argmax()]].indices] = OUT
            elif (choices == IN).any():
                choices[choices == IN], round_up_from = OPEN, 1
            else:
                return
            if self._deadline.passed:
                return

    def _improve(self) -> None:
        """Dive from the best outcome, after accepting one block that it rejects paradoxically."""
        if self._improving != self.welfare:
            self._improving, self._tries = self.welfare, []
            if optimum := self._solve(np.where(self.best > 0, OPEN, OUT)):
                gain = optimum.gain * (self.best == 0) * (self._forced != OUT)
                self._tries = list(np.argsort(gain)[len(gain) - (gain > 0).sum() :])
        if self._tries:
            choices = np.where(self.best > 0, OPEN, OUT)
            choices[self._tries.pop()] = IN
            self._dive(choices)
