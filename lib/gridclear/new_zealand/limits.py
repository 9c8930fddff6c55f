"""The physical limits on what an interval clears. Amounts are in MW.

Numbers in brackets are those of SPD's model formulation, as vSPD cites them.
"""

import cvxpy as cp
import numpy as np
import pandas as pd

from gridclear.cases.kinds.new_zealand_tables import GENERATING, SELLER
from gridclear.new_zealand.interval import Interval
from gridclear.new_zealand.network import adder, in_order

MOVING = 0.0005  # per MWh, so that real time breaks a tie by leaving units as they are


def losses(now: Interval, ordered: pd.Index) -> list[cp.Constraint]:
    """(6.3.1.3), (6.4.1.7): a lossy line's flow is made up of its segments.

    The lines that are `ordered` get binaries, which rule out artificial losses.
    """
    if (segments := now.market.segments).empty:
        return []
    lines, taken = pd.Index(segments["line"].unique()), now.taken("segments")
    flows = adder(now.model.grid.all_lines, lines).T @ now.flows
    order = in_order(segments, taken, ordered) if len(ordered) else []
    return [flows == adder(lines, segments["line"], segments["sign"]) @ taken, *order]


def ramps(now: Interval) -> list[cp.Constraint]:
    """(6.1.1.2), (6.2.1): the traders that offer energy at a node share its ramp."""
    rows = now.case.generators.merge(now.offers.loc[now.offers["kind"] == "energy", SELLER])
    rows = rows.groupby("node")[["initial_output", "ramp_up", "ramp_down"]].max().dropna()
    if rows.empty:
        return []
    initial, up, down = rows.to_numpy().T
    change = adder(rows.index, now.grid.units["bus"]) @ now.output - initial
    beyond = now.violation("ramp", rows.index)
    constraints = [change - beyond <= now.hours * up, -change - beyond <= now.hours * down]
    if now.case.islands["supply"].notna().any():
        moved = cp.Variable(len(rows), "moved")
        now.charge(MOVING * cp.sum(moved))
        constraints += [change <= moved, -change <= moved]
    return constraints


def reserve_limits(now: Interval) -> list[cp.Constraint]:
    """(6.5.3): reserve needs spare capacity, a share of output, or a bid whose load it can drop."""
    offers, units, constraints = now.offers[now.offers["product"] != "energy"], now.grid.units, []
    if len(own := offers[offers["kind"].isin(GENERATING)]):
        own = own[[*SELLER, "party", "product"]].drop_duplicates().merge(now.case.generators)
        weight = own["fast_weight"].where(own["product"] == "fast", own["sustained_weight"])
        terms = own[["party", "product"]].assign(group=own.index, weight=weight)
        held = now.cleared(own.index, terms.merge(pd.Series(GENERATING, name="kind"), "cross"))
        output = adder(units.index, own["party"]).T @ now.output
        constraints.append(output + held <= own["p_max"].to_numpy())
    if len(own := offers[offers["kind"] == "partly_loaded"]):
        held = adder(now.tranches["reserve"].names, own["name"]).T @ now.taken("reserve")
        constraints.append(
            held <= adder(units.index, own["party"], own["share_of_output"]).T @ now.output
        )
    bidders = now.offers.loc[now.offers["kind"] == "bid", "party"]
    if len(own := offers[(offers["kind"] == "interruptible") & offers["party"].isin(bidders)]):
        own = own[["party", "kind", "product"]].drop_duplicates(ignore_index=True)
        own = own.assign(group=own.index, weight=1.0)
        terms = pd.concat([own, own.assign(kind="bid", product="energy", weight=-1.0)])
        constraints.append(now.cleared(own.index, terms) <= 0)
    return constraints


def node_constraints(now: Interval) -> list[cp.Constraint]:
    """(6.6.1.7): limits on sums of what is cleared, as for the stations that keep the frequency."""
    terms = now.case.node_constraints.rename(columns={"name": "group"})
    limits = terms[terms["node"].isin(now.load.index)].groupby("group")[["lower", "upper"]].first()
    if limits.empty:
        return []
    total, beyond = now.cleared(limits.index, terms), now.violation("node_constraint", limits.index)
    return [
        total - beyond <= limits["upper"].fillna(np.inf).to_numpy(),
        total + beyond >= limits["lower"].fillna(-np.inf).to_numpy(),
    ]
