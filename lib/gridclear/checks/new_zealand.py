"""Verifying an interval of New Zealand's market, from the case's tables and the result's.

Kirchhoff's laws and the limits on flows are left to the checker of commitment cases.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.kinds.new_zealand import NewZealandCase

TOLERANCE = 1e-3  # MW
Breach = tuple[str, Any, float]  # a rule, the place, and the MW by which it is broken


def check_interval(case: NewZealandCase, result: dict[str, pd.DataFrame]) -> list[str]:
    """The rules that an interval's result breaks, each with its first place. Empty if none."""
    seen, first = _Seen(case, result), dict[str, str]()
    for rules in (_network, _awards, _ramps, _node_constraints, _risks, _sharing):
        for rule, place, excess in rules(seen):
            if not excess <= TOLERANCE:
                first.setdefault(rule, f"{rule}: {place} at {case.periods[0]}, by {excess:.4g}")
    return list(first.values())


def _rows(table: pd.DataFrame) -> list[Any]:
    return list(table.itertuples(index=False))


class _Seen:
    """The result by name. `sold` is by node, trader, kind and product."""

    def __init__(self, case: NewZealandCase, result: dict[str, pd.DataFrame]):
        self.case, self.result, self.awards = case, result, _rows(result["awards"])
        self.lines, self.flows = _rows(case.lines), {r.line: r for r in _rows(result["flows"])}
        self.island = dict(case.pricing_nodes[["node", "island"]].to_numpy())
        self.alive = set(case.node_buses["node"])
        self.broken = {(r.kind, r.name): r.amount for r in _rows(result["violations"])}
        self.reserves = {(r.island, r.product): r for r in _rows(result["reserves"])}
        self.sold, self.at_node = defaultdict[Any, float](float), defaultdict[Any, float](float)
        for row in self.awards:
            self.sold[row.node, row.trader, row.kind, row.product] += row.cleared
            self.at_node[row.node, "bid" if row.kind.endswith("bid") else row.product] += (
                row.cleared
            )
        self.curves = {
            n: rows[["end", "slope"]].to_numpy()
            for n, rows in case.loss_segments.groupby("segments")
        }
        demand = dict.fromkeys(case.islands["island"], 0.0)
        for row in _rows(result["loads"]):
            demand[self.island[row.node]] += row.load
        for row in (r for r in self.awards if r.kind.endswith("bid") and r.node in self.alive):
            demand[self.island[row.node]] += row.quantity
        self.free = {
            r.island: min(r.free_share * (demand[r.island] - r.free_offset), r.free_limit)
            for r in _rows(case.islands)
        }

    def loss(self, segments: int, resistance: float, capacity: float, flow: float) -> float:
        """The last segment runs on past the capacity."""
        lost, begins = 0.0, 0.0
        for k, (end, slope) in enumerate(curve := self.curves.get(segments, ())):
            ends = abs(flow) if k == len(curve) - 1 else min(end * capacity, abs(flow))
            lost, begins = lost + (ends - begins) * slope * resistance * capacity / 100, ends
        return lost


def _network(seen: _Seen) -> Iterator[Breach]:
    spare: dict[str, float] = defaultdict(float)
    for line in seen.lines:
        flow, reported = seen.flows[line.name].flow, seen.flows[line.name].loss
        back = flow < 0 and not np.isnan(line.reverse_capacity)
        capacity = line.reverse_capacity if back else line.capacity
        lost = seen.loss(line.segments, line.resistance, capacity, flow)
        yield "losses", line.name, abs(reported - lost - line.fixed_loss)
        spare[line.from_bus] -= flow + line.fixed_loss / 2 + lost * (flow < 0)
        spare[line.to_bus] += flow - line.fixed_loss / 2 - lost * (flow > 0)
    loads = {row.node: row for row in _rows(seen.result["loads"])}
    for row in _rows(seen.case.node_buses):
        load = loads[row.node]
        yield "unserved load", row.node, max(-load.unserved, load.unserved - max(load.load, 0))
        sent = seen.at_node[row.node, "energy"] - seen.at_node[row.node, "bid"]
        spare[row.bus] += row.share * (sent - load.load + load.unserved)
    for bus, amount in spare.items():
        yield "balance", bus, abs(amount + seen.broken.get(("balance", bus), 0))


def _awards(seen: _Seen) -> Iterator[Breach]:
    sold = seen.sold
    bidders = {(r.node, r.trader) for r in seen.awards if r.kind == "bid" and r.quantity}
    for row in seen.awards:
        seller, size = (row.node, row.trader), abs(row.quantity)
        yield "award beyond its offer", row.node, abs(row.cleared - row.quantity / 2) - size / 2
        if row.all_or_nothing:
            yield "bid cleared in part", row.node, min(abs(row.cleared), size - abs(row.cleared))
        if row.kind == "partly_loaded":
            most = row.share_of_output * sold[*seller, "energy", "energy"]
            yield "reserve beyond its share of output", row.node, row.cleared - most
        if row.kind == "interruptible" and seller in bidders and row.node in seen.alive:
            excess = sold[*seller, row.kind, row.product] - sold[*seller, "bid", "energy"]
            yield "reserve beyond the load that is bid", row.node, excess
        if row.kind != "interruptible" and row.node not in seen.alive:
            yield "award at a dead node", row.node, abs(row.cleared)
    for unit in _rows(seen.case.generators):
        seller = unit.node, unit.trader
        output = sold[*seller, "energy", "energy"]
        yield "output beyond the wind", unit.node, output - np.fmin(unit.potential, np.inf)
        for product, weight in (("fast", unit.fast_weight), ("sustained", unit.sustained_weight)):
            held = sold[*seller, "partly_loaded", product] + sold[*seller, "tail_water", product]
            yield "output and reserve beyond p_max", unit.node, output + weight * held - unit.p_max


def _ramps(seen: _Seen) -> Iterator[Breach]:
    hours = seen.case.intervals["minutes"].item() / 60
    offering = {(r.node, r.trader) for r in seen.awards if r.kind == "energy" and r.quantity}
    by_node = defaultdict(list)
    for unit in _rows(seen.case.generators):
        if (unit.node, unit.trader) in offering and unit.node in seen.alive:
            by_node[unit.node].append((unit.initial_output, unit.ramp_up, unit.ramp_down))
    for node, rows in by_node.items():
        initial, up, down = np.fmax.reduce(rows)
        if not np.isnan(change := seen.at_node[node, "energy"] - initial):
            excess = max(change - hours * up, -change - hours * down)
            yield "ramp", node, excess - seen.broken.get(("ramp", node), 0)


def _node_constraints(seen: _Seen) -> Iterator[Breach]:
    by_name = defaultdict(list)
    for row in _rows(seen.case.node_constraints):
        by_name[row.name].append(row)
    for name, rows in by_name.items():
        if any(row.node in seen.alive for row in rows):
            total = sum(r.weight * seen.sold[r.node, r.trader, r.kind, r.product] for r in rows)
            excess = np.fmax(np.fmax(total - rows[0].upper, rows[0].lower - total), 0)
            yield "node constraint", name, excess - seen.broken.get(("node_constraint", name), 0)


def _risks(seen: _Seen) -> Iterator[Breach]:
    members, case = defaultdict(list), seen.case
    for row in _rows(case.risk_members):
        members[row.name, row.event].append(row)
    reported = {(r.island, r.product, r.event, r.name): r for r in _rows(seen.result["risks"])}
    for (island, product), pool in seen.reserves.items():
        bought = (
            x for (n, p), x in seen.at_node.items() if (seen.island[n], p) == (island, product)
        )
        yield "reserve held but not bought", island, pool.held - sum(bought)
    for risk in _rows(case.risks.merge(case.cover)):
        pool, lost = seen.reserves[risk.island, risk.product], risk.size
        for member in members[risk.name, risk.event]:
            if pd.notna(member.line):
                lost += member.weight * seen.flows[member.line].flow
            else:
                lost += seen.at_node[member.node, risk.product]
                lost += seen.at_node[member.node, "energy"] * (risk.kind != "line")
        if risk.kind == "link":
            cover, lost = pool.held, lost + _delivered(seen, risk.island) - risk.link_free_reserve
        else:
            others = sum(x for island, x in seen.free.items() if island != risk.island)
            lost += others * (risk.product == "fast") - risk.free_reserve
            cover = pool.held + risk.effectiveness * pool.borrowed
        row = reported[risk.island, risk.product, risk.event, risk.name]
        cover += row.shortfall * (risk.event == "contingent")
        cover += seen.broken.get((risk.event, f"{risk.island} {risk.product}"), 0)
        yield "size of a risk", risk.name, abs(row.needed - risk.factor * lost)
        yield "risk uncovered", risk.name, risk.factor * lost - cover


def _delivered(seen: _Seen, island: str) -> float:
    poles = ((line, seen.flows[line.name]) for line in seen.lines if line.dc)
    return sum(
        done.flow - done.loss + line.fixed_loss if line.island == island else -done.flow
        for line, done in poles
    )


def _sharing(seen: _Seen) -> Iterator[Breach]:
    """With no flow, either island may count as the sender."""
    islands, terms = _rows(seen.case.islands), {r.product: r for r in _rows(seen.case.sharing)}
    poles = {i.island: [x for x in seen.lines if x.dc and x.island != i.island] for i in islands}
    sent = {name: sum(seen.flows[x.name].flow for x in own) for name, own in poles.items()}
    yield "the link runs both ways", "DC link", sum(sent.values()) - max(sent.values())
    for each in islands:
        yield "energy beyond link_limit", each.island, sent[each.island] - each.link_limit
    for (island, product), pool in seen.reserves.items():
        most = pool.held + max(seen.free[island], 0) * (product == "fast")
        yield "reserve lent but not held", island, pool.lent - most
        if product not in terms or not any(poles.values()):
            yield "reserve shared without a link", island, pool.borrowed
    senders = [
        i for i in islands if poles[i.island] and sent[i.island] >= max(sent.values()) - 1e-6
    ]
    if terms and senders:
        worst = (
            max(_beyond_the_link(seen, each, poles[each.island], rules) for rules in terms.values())
            for each in senders
        )
        yield "reserve beyond what the link can share", "DC link", min(worst)


def _beyond_the_link(seen: _Seen, sender: Any, poles: list[Any], rules: Any) -> float:
    here = seen.reserves[sender.island, rules.product]
    there = seen.reserves[poles[0].island, rules.product]
    flow, capacity = sum(seen.flows[x.name].flow for x in poles), sum(x.capacity for x in poles)
    resistance = all(x.resistance for x in poles) and 1 / sum(1 / x.resistance for x in poles)

    def more_loss(to: float) -> float:
        segments = max(x.segments for x in poles)
        before, after = (seen.loss(segments, resistance, capacity, x) for x in (flow, to))
        return float(rules.loss_scale * (after - before))

    excesses = [
        here.lent - rules.forward_limit,
        flow + here.lent - min(sender.link_limit, capacity),
        there.borrowed - here.lent + more_loss(flow + here.lent),
        max(there.lent, here.borrowed) - rules.reverse_limit,
        here.borrowed - there.lent + more_loss(flow - here.borrowed),
    ]
    if not flow <= rules.round_power_limit + TOLERANCE:
        excesses.append(here.borrowed - max(flow - rules.least_flow, 0))
        excesses.append(min(rules.least_flow - flow, there.borrowed))
    return float(max(excesses))
