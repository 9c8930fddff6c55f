"""Reserve that covers each risk: the loss of a unit, a group, a line or the DC link.

Numbers in brackets are those of SPD's model formulation, as vSPD cites them.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.kinds.new_zealand_tables import RESERVE_KINDS
from gridclear.new_zealand.interval import Interval
from gridclear.new_zealand.network import adder


class Risks(NamedTuple):
    """A row for each risk and class, with the MW of reserve `needed`, and the `shortfall`."""

    rows: pd.DataFrame
    needed: Any
    shortfall: Any


def cover_risks(now: Interval, free: pd.Series) -> Risks:
    """(6.5.1), (6.5.5): add the two requirements whose duals price reserve and risk.

    The reserve that the other island has `free` counts only if it is borrowed.
    """
    pools, held = now.market.pools, now.taken("held")
    terms = pools.to_frame(index=False).assign(group=range(len(pools)), weight=1.0)
    now.model.constraints["island_reserve"] = (
        now.hours * (held - now.cleared(terms.index, terms)) <= 0
    )
    if (rows := now.case.risks.merge(now.case.cover)).empty:
        return Risks(rows, *[cp.Constant(0)] * 2)
    is_link, pool = rows["kind"] == "link", pd.MultiIndex.from_frame(rows[["island", "product"]])
    elsewhere = (free.sum() - rows["island"].map(free)) * (rows["product"] == "fast")
    given = rows["link_free_reserve"].where(is_link, rows["free_reserve"] - elsewhere)
    lost = _by_members(now, rows) + _by_the_link(now, rows) + (rows["size"] - given).to_numpy()
    needed, shortfall = cp.multiply(rows["factor"].to_numpy(), lost), _shortfall(now, rows)
    cover = adder(pools, pool).T @ held
    cover += adder(pools, pool, rows["effectiveness"] * ~is_link).T @ now.taken("borrowed")
    for event in rows["event"].unique():
        deficit = now.violation(event, pools.map(" ".join))
        cover += adder(pools, pool, rows["event"] == event).T @ deficit
    now.model.constraints["risk"] = now.hours * (needed - shortfall - cover) <= 0
    return Risks(rows, needed, shortfall)


def _by_members(now: Interval, rows: pd.DataFrame) -> Any:
    """The members' reserve, and their output or line flows, which are lost with each risk."""
    members = rows.reset_index(names="group").merge(now.case.risk_members)
    nodes = members.dropna(subset="node").assign(weight=1.0)
    output = nodes[nodes["kind"] != "line"].assign(kind="energy", product="energy")
    reserve = nodes.drop(columns="kind").merge(pd.Series(RESERVE_KINDS, name="kind"), "cross")
    terms = pd.concat([output, reserve])[["group", "weight", "node", "kind", "product"]]
    return now.cleared(rows.index, terms) + _flows(now, rows, members)


def _by_the_link(now: Interval, rows: pd.DataFrame) -> Any:
    """What the DC link delivers to the risk's island, less what it takes from there."""
    lines = now.case.lines
    poles = lines.loc[lines["dc"], ["name", "island"]].set_axis(["line", "to"], axis=1)
    poles = rows[rows["kind"] == "link"].reset_index(names="group").merge(poles, "cross")
    poles["weight"] = np.where(poles["to"] == poles["island"], 1.0, -1.0)
    sent = _flows(now, rows, poles)
    if (own := poles.loc[poles["weight"] > 0, ["group", "line"]].merge(now.market.segments)).empty:
        return sent
    weights = adder(rows.index, own["group"], own["injects"])
    weights = weights @ adder(now.tranches["segments"].names, own["name"]).T
    return sent + weights @ now.taken("segments")


def _flows(now: Interval, rows: pd.DataFrame, terms: pd.DataFrame) -> Any:
    weights = adder(rows.index, terms["group"], terms["weight"])
    weights = weights @ adder(now.model.grid.all_lines, terms["line"]).T
    return weights @ now.flows if weights.nnz else 0.0


def _shortfall(now: Interval, rows: pd.DataFrame) -> Any:
    """(6.5.4): each contingent risk may go uncovered, at the prices of the scarcity tranches."""
    steps = rows[rows["event"] == "contingent"].reset_index(names="group").merge(now.case.scarcity)
    if steps.empty:
        return cp.Constant(np.zeros(len(rows)))
    short = cp.Variable(len(steps), "shortfall", bounds=[0, steps["quantity"].to_numpy()])
    now.charge(steps["price"].to_numpy() @ short)
    return adder(rows.index, steps["group"]) @ short
