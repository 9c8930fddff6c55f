"""All the prices that support an allocation, whether any avoid a loss, and the rule that picks."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from gridclear.auctions.blocks.market import Allocation, BlockMarket
from gridclear.auctions.blocks.mean_prices import with_penalties
from gridclear.auctions.blocks.welfare import EXACT
from gridclear.auctions.order_book import TINY
from gridclear.auctions.prices import ROUNDING, choose_prices
from gridclear.errors import InfeasibleError
from gridclear.solve.lexicographic import LexicographicLP
from gridclear.solve.linear import LinearProgram
from gridclear.solve.matrix import Matrices


class SupportingPrices:
    """The prices at which no step, link or divisible block would gain from another quantity.

    They are the optimal duals of the welfare program with the allocation's blocks held in.
    """

    def __init__(self, market: BlockMarket, allocation: Allocation):
        self.market, self.allocation = market, allocation
        steps, links, flow = market.steps, market.links, allocation.flow
        is_in = np.append(allocation.ratio > 0, True)[steps.owner]
        can_rise = is_in & (allocation.accepted < steps.size - TINY)
        can_fall = allocation.accepted > TINY
        floors, ceilings = (np.where(steps.sign * way > 0, can_rise, can_fall) for way in (1, -1))
        # A node that can send more to another is not the cheaper of the two.
        ahead, back = flow < links.forward - TINY, flow > TINY - links.backward
        self._with_room = ahead, back
        # That fails where the flow loads a binding flow-based limit, which has a shadow price.
        self._binding, self._loading = np.zeros(0, int), sp.csr_array((0, len(flow)))
        if domain := links.domain:
            self._binding = np.flatnonzero(domain.loading @ flow >= domain.ram - TINY)
            self._loading = domain.loading[self._binding]
        direct = links.ordinary & ~np.isin(np.arange(len(flow)), self._loading.indices)
        ahead, back = ahead & direct, back & direct
        self.senders = np.append(links.start[ahead], links.end[back])
        self.receivers = np.append(links.end[ahead], links.start[back])
        self.floor, self.ceiling = np.full(market.size, -np.inf), np.full(market.size, np.inf)
        np.maximum.at(self.floor, steps.node[floors], steps.price[floors])
        np.minimum.at(self.ceiling, steps.node[ceilings], steps.price[ceilings])
        _propagate(np.maximum, self.floor, self.receivers, self.senders)
        _propagate(np.minimum, self.ceiling, self.senders, self.receivers)
        self.low = np.maximum(self.floor, market.nodes.low)
        self.high = np.minimum(self.ceiling, market.nodes.high)

    @cached_property
    def _families(self) -> tuple[np.ndarray, sp.csr_array, np.ndarray]:
        """`BlockMarket.surplus` of each block together with its descendants, and their MWh."""
        value, purchases = self.market.surplus(self.allocation)
        families = self.market.families
        energy = np.maximum(families @ abs(purchases).sum(axis=1), 1)
        return families @ value, families @ purchases, energy

    @cached_property
    def minimum_loss(self) -> np.ndarray:
        """What each block and its descendants lose at the prices that are best for them."""
        return self._loss(self.low, self.high)

    def likely_loss(self, prices: np.ndarray) -> np.ndarray:
        """`minimum_loss`, or the loss at some `prices` where flow-based limits leave that at 0."""
        if self.minimum_loss.any() or not len(self._binding):
            return self.minimum_loss
        return self._loss(prices, prices)

    def _loss(self, buying_at: np.ndarray, selling_at: np.ndarray) -> np.ndarray:
        value, purchases, energy = self._families
        loss = purchases.maximum(0) @ buying_at + purchases.minimum(0) @ selling_at - value
        return np.where(loss > ROUNDING * energy, loss, 0.0)

    def exists(self, *, side_payments: bool) -> bool:
        """Whether any supporting prices are in range and, without side payments, avoid a loss."""
        if (self.low > self.high).any() or (not side_payments and self.minimum_loss.any()):
            return False
        try:
            LinearProgram(self._model(side_payments), presolve=False).solve()
        except InfeasibleError:
            return False
        return True

    def choose(self, *, side_payments: bool) -> tuple[np.ndarray, np.ndarray]:
        """The nodes' prices, and the shadow prices of the flow-based limits.

        They have the least side payments, then the least sum, and are then lower at early nodes.
        """
        model, zonal, links = self._model(side_payments), self._zonal, self.market.links
        prices, of_binding = self._best(model, side_payments, way=1)
        raised = self._off_the_floor(prices)
        if not links.plain and (raised > prices).any():
            # Prices rise only as far as longer orders and flow-based limits allow.
            lower, upper = model.lower.copy(), model.upper.copy()
            lower[:zonal], upper[:zonal] = prices[:zonal], np.maximum(prices, raised)[:zonal]
            model = replace(model, lower=lower, upper=upper)
            raised, of_binding = self._best(model, side_payments, way=-1)
        shadow = np.zeros(len(links.domain.ram) if links.domain else 0)
        shadow[self._binding] = of_binding
        return raised.round(9) + 0.0, shadow.round(9).clip(0) + 0.0

    @property
    def basis(self) -> np.ndarray:
        """What sets each node's price, in the words of the zonal rule."""
        cases = {
            "marginal order": self.floor >= self.ceiling,
            "shared with a longer order": self.market.nodes.high > self.market.price_limits[1],
            "lowest of a range": np.isfinite(self.floor),
            "highest of a range": np.isfinite(self.ceiling),
        }
        return np.select(list(cases.values()), list(cases), "no order in reach")

    @property
    def _zonal(self) -> int:
        """How many nodes are a zone in a single period. They come first."""
        return self.market.size - int(np.count_nonzero(~self.market.links.ordinary))

    def _best(
        self, model: Matrices, side_payments: bool, way: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The prices with the least sum, or the greatest if `way` is -1, and the shadow prices."""
        is_shadow = np.arange(len(model.cost)) >= len(model.cost) - len(self._binding)
        size, objectives = self.market.size, [np.full(self._zonal, way)]
        if not self.market.links.plain:
            model, beyond_limits, uneven = with_penalties(model, self.market)
            objectives = [beyond_limits, *objectives, uneven]
        if side_payments and self.market.count:
            energy = self._families[2]
            objectives.insert(0, np.append(np.zeros(size), energy / energy.max()))
        program = LexicographicLP(model)
        for objective in objectives:
            prices = program.minimise(objective).x[:size]
        for node in range(self._zonal):
            if prices[node] > max(program.lower[node], self.low[node]) + ROUNDING and (
                program.lower[node] < program.upper[node]
            ):
                prices = program.minimise(np.arange(size) == node).x[:size]
        if not is_shadow.any():
            return np.clip(prices, self.low, self.high), np.zeros(0)
        x = program.minimise(is_shadow).x
        return np.clip(x[:size], self.low, self.high), x[np.flatnonzero(is_shadow)]

    def _off_the_floor(self, prices: np.ndarray) -> np.ndarray:
        """Where only the floor holds a price up and no block trades, use the zonal rule's price."""
        periods, prices = self.market.nodes.period[: self._zonal], prices.copy()
        idle = np.isinf(self.floor) & (prices <= self.market.price_limits[0] + ROUNDING)
        idle &= abs(self._families[1]).sum(axis=0) == 0
        for period in np.unique(periods[idle[: self._zonal]]):
            here, sends = np.flatnonzero(periods == period), periods[self.senders] == period
            reach = np.eye(len(here), dtype=bool)
            reach[self.senders[sends] - here[0], self.receivers[sends] - here[0]] = True
            reach = np.linalg.matrix_power(reach, len(here))
            low = np.where(idle[here], -np.inf, prices[here])
            prices[here] = choose_prices(low, self.ceiling[here], reach)[0]
        return prices

    def _model(self, side_payments: bool) -> Matrices:
        """Variables: prices, side payments per MWh, and duals of the binding ratios and limits."""
        market, ratio = self.market, self.allocation.ratio
        blocks, (value, purchases, energy) = market.blocks, self._families
        (ahead, back), differences = self._with_room, market.links.exports.T
        ordered = sp.vstack([differences[ahead], -differences[back]])
        pairs = ordered.shape[0]
        is_in, per_mwh = ratio > 0, sp.diags_array(1 / energy)
        payments = per_mwh @ market.families @ sp.diags_array(energy)
        # A divisible block that could rise gains no more than its rents, and one that could fall
        # gains no less.
        ratio_constraints, most = market.ratio_constraints
        binding = ratio_constraints[ratio_constraints @ ratio >= most - EXACT]
        divisible = np.flatnonzero(is_in & (blocks.least < 1))
        scale = 1 / np.maximum(abs(blocks.profile[divisible]).sum(axis=1), 1)
        worth, by_scale = scale * blocks.value[divisible], sp.diags_array(scale)
        rows = sp.block_array(
            [
                [ordered, None, None],
                [(-per_mwh @ purchases)[is_in], sp.csr_array(payments)[is_in], None],
                [by_scale @ blocks.profile[divisible], None, by_scale @ binding[:, divisible].T],
            ]
        )
        if len(self._binding):
            loads = sp.csr_array(self._loading.T)
            others = sp.csr_array((rows.shape[0] - pairs, len(self._binding)))
            rows = sp.hstack([rows, sp.vstack([loads[ahead], -loads[back], others])])
        could_rise, could_fall = ratio[divisible] < 1, (ratio > blocks.least)[divisible]
        lower = [
            np.zeros(pairs),
            -(value / energy)[is_in],
            np.where(could_rise, worth, -np.inf),
        ]
        upper = [np.full(pairs + is_in.sum(), np.inf), np.where(could_fall, worth, np.inf)]
        paid = np.where(is_in & side_payments, np.inf, 0.0)
        bounds = (
            np.pad(self.low, (0, rows.shape[1] - market.size)),
            np.concatenate(
                [self.high, paid, np.full(binding.shape[0] + len(self._binding), np.inf)]
            ),
        )
        limits = np.concatenate(lower), np.concatenate(upper)
        return Matrices.linear(np.zeros(rows.shape[1]), rows, limits, bounds)


def _propagate(
    extreme: np.ufunc, limit: np.ndarray, source: np.ndarray, target: np.ndarray
) -> None:
    """Pass each node's limit on along the links, until none changes."""
    while (extreme(limit[target], limit[source]) != limit[target]).any():
        extreme.at(limit, target, limit[source])


def price_range(
    market: BlockMarket, prices: np.ndarray, slack: float
) -> tuple[np.ndarray, np.ndarray]:
    """Where prices lie in any outcome whose welfare is within `slack` of the relaxation's.

    `prices` are the relaxation's. An outcome falls short of its welfare by all that orders forgo
    at those prices. If a node's own price is elsewhere, each plain step in between forgoes all
    its gain, so the price cannot pass the step at which those add up to more than `slack`.
    """
    steps = market.steps.take(market.steps.owner < 0)
    ends = []
    for way, limit in ((-1, market.nodes.low), (1, market.nodes.high)):
        distance = way * (steps.price - prices[steps.node])
        order = np.lexsort((distance, steps.node))
        beyond = steps.take(order[distance[order] > 0])
        forgone = np.cumsum(beyond.size * abs(beyond.price - prices[beyond.node]))
        before = np.append(0, forgone)[np.searchsorted(beyond.node, beyond.node)]
        too_far = forgone - before > slack + EXACT * forgone
        end = way * limit
        np.minimum.at(end, beyond.node[too_far], way * beyond.price[too_far])
        ends.append(way * end)
    return ends[0], ends[1]
