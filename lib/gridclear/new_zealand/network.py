"""One interval's network: pricing nodes that are spread over buses, and piecewise linear losses."""

from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.cases.kinds.commitment_case import CommitmentCase
from gridclear.cases.kinds.new_zealand import NewZealandCase
from gridclear.model.component import Component
from gridclear.network import BASE_MVA

OVERLOAD = 1.0  # an AC limit is soft, so the last loss segment extends by this share of capacity
# Per MWh lost. Without it, power could be burnt in a line at a price of zero.
TIE_BREAK = 1e-3


def adder(groups: pd.Index, members: Any, weights: Any = 1.0) -> sp.csr_array:
    """The matrix that adds weighted items up by their group. Items in no group are left out."""
    row = groups.get_indexer(members)
    weights, inside = np.broadcast_to(weights, row.shape), np.flatnonzero(row >= 0)
    return sp.csr_array((weights[inside], (row[inside], inside)), (len(groups), len(row)), float)


class PricingNodes(Component):
    """Each node is a bus of its own, whose power reaches the grid's buses in fixed shares.

    So its price is the mean of theirs, by the same shares.
    """

    name, account = "pricing_nodes", "congestion_rent"

    def __init__(self, grid: CommitmentCase, shares: pd.DataFrame):
        nodes = pd.Index(shares["node"].unique())
        super().__init__(grid, [*nodes, *shares["node"]], [*nodes, *shares["bus"]])
        weights = np.r_[-np.ones(len(nodes)), shares["share"]]
        self.injection = adder(nodes, self.names, weights).T @ self.variable("sent", -np.inf)


def loss_segments(case: NewZealandCase) -> pd.DataFrame:
    """A tranche for each `line`, direction (`sign`) and segment. It draws its loss on arrival."""
    curves = case.loss_segments
    curves = curves.assign(
        width=curves["end"] - curves.groupby("segments")["end"].shift().fillna(0)
    )
    curves = curves.assign(last=~curves["segments"].duplicated(keep="last"))
    lines = case.lines.rename(columns={"name": "line"})
    ahead = lines.assign(sign=1.0, bus=lines["to_bus"], limit=lines["capacity"])
    back = lines.assign(sign=-1.0, bus=lines["from_bus"])[~lines["dc"]]
    back["limit"] = back["reverse_capacity"].fillna(back["capacity"])
    rows = pd.concat([ahead, back]).merge(curves)
    lost = rows["slope"] * rows["resistance"] * rows["limit"] / BASE_MVA
    return rows[["line", "sign", "bus"]].assign(
        name=rows.index.astype(str),
        high=(rows["width"] + OVERLOAD * (rows["last"] & ~rows["dc"])) * rows["limit"],
        injects=-lost,
        price=TIE_BREAK * lost,
    )


def fixed_losses(lines: pd.DataFrame) -> pd.DataFrame:
    """A tranche at each bus, for half of the fixed loss of each line that ends there."""
    halves = pd.concat([lines.groupby(end)["fixed_loss"].sum() for end in ("from_bus", "to_bus")])
    drawn = halves[halves > 0].groupby(level=0).sum() / 2
    return pd.DataFrame(
        {"name": drawn.index, "bus": drawn.index, "low": drawn, "high": drawn, "injects": -1.0}
    )


def in_order(segments: pd.DataFrame, taken: cp.Expression, lines: pd.Index) -> list[cp.Constraint]:
    """These lines carry power one way, and fill each segment before the next.

    Minimising cost ensures that, unless a price is negative.
    """
    rows = segments[segments["line"].isin(lines)]
    at, width = rows.index.to_numpy(), rows["high"].to_numpy()
    used = cp.Variable(len(rows), "segment_used", boolean=True)
    first = ~rows.duplicated(["line", "sign"]).to_numpy()
    constraints = [
        taken[at] <= cp.multiply(width, used),
        adder(lines, rows["line"], first) @ used <= 1,
    ]
    if len(later := np.flatnonzero(~first)):
        constraints.append(taken[at[later - 1]] >= cp.multiply(width[later - 1], used[later]))
    return constraints
