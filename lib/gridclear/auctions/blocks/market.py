"""An auction as arrays, in an order that does not depend on the files'.

A *node* is a zone in a period, or in the several periods of a longer order: see `Links`.
A *step* is the orders of one node, side and price, which can be accepted in any part.
A *block* is anything that one binary decision accepts (*in*) or rejects (*out*): a block of the
case, a condition with the minimum quantities of its orders, or one order's minimum.
What those orders offer above their minimums are steps that the block *owns*.
Quantities are energy, in MWh, and a purchase is positive.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from gridclear.auctions.links import Links, ones

NONE = -1


@dataclass(frozen=True)
class _Arrays:
    def take(self, which: np.ndarray) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[which] for f in fields(self)})


@dataclass(frozen=True)
class Nodes(_Arrays):
    """Prices lie from `low` to `high`. `bought` is the net purchase that is already fixed.

    `welfare` is what that purchase is worth. `period` is the first, where a node has several.
    """

    period: np.ndarray
    low: np.ndarray
    high: np.ndarray
    bought: np.ndarray
    welfare: np.ndarray


@dataclass(frozen=True)
class CurveSteps(_Arrays):
    """`sign` is 1 for a bid and -1 for an offer."""

    node: np.ndarray
    sign: np.ndarray
    price: np.ndarray
    size: np.ndarray
    owner: np.ndarray


@dataclass(frozen=True)
class BlockOrders(_Arrays):
    """A block's ratio is 0, or from `least` to 1. At 1 it buys its row of `profile`, for `value`.

    `identical_to` is the last block before it that is the same in every way, and goes first.
    """

    profile: sp.csr_array
    value: np.ndarray
    least: np.ndarray
    parent: np.ndarray
    group: np.ndarray
    identical_to: np.ndarray


@dataclass(frozen=True)
class Allocation:
    """Each block's ratio, the energy accepted of each step, each link's flow, and their welfare."""

    ratio: np.ndarray
    accepted: np.ndarray
    flow: np.ndarray
    welfare: float


@dataclass(frozen=True)
class BlockMarket:
    """`price_limits` are the floor and the cap, which a price passes only if it must."""

    nodes: Nodes
    steps: CurveSteps
    links: Links
    blocks: BlockOrders
    price_limits: tuple[float, float]

    @property
    def settled(self) -> float:
        """The welfare of what the nodes have already bought."""
        return float(self.nodes.welfare.sum())

    @property
    def size(self) -> int:
        return len(self.nodes.low)

    @property
    def count(self) -> int:
        return len(self.blocks.value)

    @cached_property
    def families(self) -> sp.csr_array:
        """A matrix with a row for each block, and 1 for itself and its descendants."""
        generation = families = sp.eye_array(self.count, format="csr")
        children = ones(self.blocks.parent, self.count).T
        while (generation := generation @ children).nnz:
            families = families + generation
        return sp.csr_array(families)

    @cached_property
    def ratio_constraints(self) -> tuple[sp.csr_array, np.ndarray]:
        """`matrix @ ratio <= most`: a child is within its parent, and a group within 1."""
        group = self.blocks.group
        groups = ones(group, group.max(initial=NONE) + 1).T.tocsr()[np.unique(group[group >= 0])]
        children = at_most(self.blocks.parent)
        most = np.repeat([0.0, 1.0], [children.shape[0], groups.shape[0]])
        return sp.vstack([children, groups], format="csr"), most

    @cached_property
    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """The most that each block can buy in each period, and the most that it can sell."""
        owned, firm = self.steps.take(self.steps.owner >= 0), self.blocks.profile.tocoo()
        block, node = np.append(owned.owner, firm.row), np.append(owned.node, firm.col)
        energy = np.append(owned.sign * owned.size, firm.data)
        sides = np.zeros((2, self.count, self.nodes.period.max() + 1))
        np.add.at(sides, ((energy < 0).astype(int), block, self.nodes.period[node]), abs(energy))
        return sides[0], sides[1]

    def surplus(self, allocation: Allocation) -> tuple[np.ndarray, sp.csr_array]:
        """`value` and `purchases`, where each block's surplus is `value - purchases @ prices`."""
        mine = (self.steps.owner >= 0) & (allocation.accepted > 0)
        steps, ratio = self.steps.take(mine), allocation.ratio
        energy = steps.sign * allocation.accepted[mine]
        purchases = sp.csr_array((energy, (steps.owner, steps.node)), (self.count, self.size))
        value = ratio * self.blocks.value + np.bincount(
            steps.owner, energy * steps.price, self.count
        )
        return value, purchases + sp.diags_array(ratio) @ self.blocks.profile

    def parts(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The nodes and the blocks of each set of periods that no order ties to the others."""
        periods = self.nodes.period.max() + 1
        blocks, touches = self.blocks, sp.csr_array(sum(self.sides))
        groups = ones(blocks.group, self.count)
        related = ones(blocks.parent, self.count) + groups @ groups.T
        linked = abs(self.links.exports).T @ ones(self.nodes.period, periods)
        graph = sp.block_array([[related, touches], [None, linked.T @ linked]])
        label = connected_components(graph, directed=False)[1]
        of_block, of_node = label[: self.count], label[self.count :][self.nodes.period]
        return [
            (np.flatnonzero(of_node == part), np.flatnonzero(of_block == part))
            for part in pd.unique(of_node)
        ]

    def part(
        self, nodes: np.ndarray, blocks: np.ndarray
    ) -> tuple["BlockMarket", np.ndarray, np.ndarray]:
        """One of the `parts` as a market of its own, and which steps and links it has."""
        node, block = _renumbering(nodes, self.size), _renumbering(blocks, self.count)
        has_step, has_link = node[self.steps.node] >= 0, node[self.links.start] >= 0
        steps = self.steps.take(has_step)
        mine, places = self.blocks.take(blocks), self.nodes.take(nodes)
        market = BlockMarket(
            replace(places, period=np.unique(places.period, return_inverse=True)[1]),
            replace(steps, node=node[steps.node], owner=block[steps.owner]),
            self.links.among(node),
            replace(
                mine,
                profile=mine.profile[:, nodes],
                parent=block[mine.parent],
                identical_to=block[mine.identical_to],
            ),
            self.price_limits,
        )
        return market, has_step, has_link

    def within(self, low: np.ndarray, high: np.ndarray, out: np.ndarray) -> "BlockMarket":
        """The smaller market that is left if prices lie in a range, and some blocks are `out`.

        Steps that lose at every such price go. Those that gain at every one are fixed, or
        become part of their owner.
        """
        steps = self.steps.take(~np.append(out, False)[self.steps.owner])
        below, above = steps.price < low[steps.node], steps.price > high[steps.node]
        sure = steps.take(np.where(steps.sign > 0, above, below))
        energy, owner = sure.sign * sure.size, sure.owner + 1
        bought = sp.csr_array((energy, (owner, sure.node)), (self.count + 1, self.size))
        worth = sp.csr_array((energy * sure.price, (owner, sure.node)), bought.shape)
        nodes, blocks = self.nodes, self.blocks
        settled = nodes.bought + bought[:1].toarray()[0], nodes.welfare + worth[:1].toarray()[0]
        value = blocks.value + worth[1:].sum(axis=1)
        return replace(
            self,
            nodes=Nodes(nodes.period, low, high, *settled),
            steps=steps.take(~below & ~above),
            blocks=replace(blocks, profile=blocks.profile + bought[1:], value=value),
        )


def at_most(other: np.ndarray) -> sp.csr_array:
    """The matrix of `ratio - ratio[other] <= 0`, where there is another."""
    return (sp.eye_array(len(other), format="csr") - ones(other, len(other)))[other >= 0]


def _renumbering(kept: np.ndarray, count: int) -> np.ndarray:
    """New numbers by old. The last entry leaves `NONE` as it is."""
    numbers = np.full(count + 1, NONE)
    numbers[kept] = np.arange(len(kept))
    return numbers
