"""Reserve that one island lends to the other, by changing the flow on the DC link."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.kinds.new_zealand import NewZealandCase
from gridclear.cases.kinds.new_zealand_tables import BID_KINDS
from gridclear.network import BASE_MVA
from gridclear.new_zealand.interval import Interval
from gridclear.new_zealand.network import adder

LENDING = 2e-5  # per MWh, so that no more is lent than is needed


class Curve(NamedTuple):
    """The loss on what an island sends: the highest of `intercept + slope * abs(flow)`."""

    ends: np.ndarray
    intercept: np.ndarray
    slope: np.ndarray


def link_curve(case: NewZealandCase, poles: pd.DataFrame) -> Curve:
    """SPD takes the poles that send from an island as one line, with resistances in parallel."""
    capacity, resistance = poles["capacity"].sum(), poles["resistance"].to_numpy()
    curve = case.loss_segments[case.loss_segments["segments"] == poles["segments"].max()]
    if curve.empty or not resistance.all():
        return Curve(np.array([capacity]), np.zeros(1), np.zeros(1))
    ends = capacity * curve["end"].to_numpy()
    slope = curve["slope"].to_numpy() * capacity / BASE_MVA / (1 / resistance).sum()
    return Curve(ends, np.cumsum(slope * np.diff(ends, prepend=0)) - slope * ends, slope)


class Direction:
    """The link while one island sends. `chosen` picks the stretch in which its `flow` lies.

    Within a stretch the `loss` is linear, and the same rules hold for sharing.
    """

    def __init__(self, case: NewZealandCase, poles: pd.DataFrame, flow: cp.Expression):
        self.curve, self.flow = link_curve(case, poles), flow
        turns = case.sharing[["least_flow", "round_power_limit"]].stack().dropna()
        edges = np.unique(np.clip([0, *self.curve.ends, *turns], 0, self.curve.ends[-1]))
        self.low, self.high = edges[:-1], edges[1:]
        # A branch on whether a stretch is reached, rather than chosen, halves the stretches left.
        reached = cp.Variable(len(self.low), "reached", boolean=True)
        self.chosen = (np.eye(reached.size) - np.eye(reached.size, k=1)) @ reached
        self.within = cp.Variable(len(self.low), "flow_in_stretch")
        segment = self.curve.ends.searchsorted(self.high)
        self.loss = self.curve.intercept[segment] @ self.chosen
        self.loss += self.curve.slope[segment] @ self.within
        self.constraints = [
            flow == cp.sum(self.within),
            self.within >= cp.multiply(self.low, self.chosen),
            self.within <= cp.multiply(self.high, self.chosen),
        ]

    def sharing(self, terms: pd.Series, limit: float) -> tuple[cp.Variable, list[cp.Constraint]]:
        """A class of reserve: the MW sent and received forward, and then in reverse.

        Forward, the sender raises the flow, up to its `limit`. In reverse it lowers the flow, but
        not below `least_flow`, unless the poles may run against each other (round power).
        """
        sent, received, sent_back, received_back = amounts = cp.Variable(4, nonneg=True)
        can_turn = self.high <= np.nan_to_num(terms["round_power_limit"])
        has_room = ~can_turn & (self.low >= terms["least_flow"])
        room = has_room @ self.within - terms["least_flow"] * (has_room @ self.chosen)
        may_share = (can_turn | has_room) @ self.chosen
        scale, (_, intercept, slope) = terms["loss_scale"], self.curve

        def more_loss(flow: cp.Expression) -> cp.Expression:
            return scale * (intercept + slope * flow - self.loss)

        return amounts, [
            sent <= terms["forward_limit"] * may_share,
            sent + self.flow <= min(limit, self.high[-1]),
            received <= sent - more_loss(self.flow + sent),
            sent_back <= terms["reverse_limit"] * may_share,
            received_back <= terms["reverse_limit"] * may_share,
            received_back <= room + terms["reverse_limit"] * (can_turn @ self.chosen),
            received_back <= sent_back - more_loss(self.flow - received_back),
            received_back <= sent_back - more_loss(received_back - self.flow),
        ]


def free_to_lend(now: Interval) -> pd.Series:
    """The fast reserve that each island's load gives by itself as the frequency falls."""
    islands, offers = now.case.islands.set_index("island"), now.offers
    bid = offers[offers["kind"].isin(BID_KINDS)].groupby("island")["quantity"].sum()
    load = now.load.groupby(now.case.pricing_nodes.set_index("node")["island"]).sum()
    load = load.add(bid, fill_value=0).reindex(islands.index, fill_value=0.0)
    return np.minimum(
        islands["free_share"] * (load - islands["free_offset"]), islands["free_limit"]
    )


def share(now: Interval, free: pd.Series) -> cp.Expression:
    """Run the link one way, and have each island lend no more than it holds and has `free`.

    Returns what is lent, by island and class.
    """
    islands, lines, pools = now.case.islands.set_index("island"), now.case.lines, now.market.pools
    constraints, directions, amounts, ends = [], [], [cp.Constant(np.zeros(4))], [-1] * 4
    for receiver, poles in lines[lines["dc"]].groupby("island"):
        sender = islands.index.drop(receiver).item()
        flow = cp.sum(now.flows[now.model.grid.all_lines.get_indexer(poles["name"])])
        directions.append(way := Direction(now.case, poles, flow))
        limit = islands.at[sender, "link_limit"]
        constraints += way.constraints + [flow <= limit] * bool(limit < way.high[-1])
        for _, terms in now.case.sharing.iterrows():
            shared, rules = way.sharing(terms, limit)
            here, there = (pools.get_loc((each, terms["product"])) for each in (sender, receiver))
            constraints, amounts = constraints + rules, [*amounts, shared]
            ends += [here, there, there, here]
    if directions:
        constraints.append(sum(cp.sum(way.chosen) for way in directions) == 1)
    lent, borrowed = (
        adder(pd.RangeIndex(len(pools)), ends, np.resize(picked, len(ends))) @ cp.hstack(amounts)
        for picked in ([1, 0], [0, 1])
    )
    gift = np.array([max(free[island], 0) * (product == "fast") for island, product in pools])
    constraints += [lent <= now.taken("held") + gift, now.taken("borrowed") == borrowed]
    now.limit("sharing", constraints)
    now.charge(LENDING * cp.sum(lent))
    return lent
