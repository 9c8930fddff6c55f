"""Checks that share no code with gridclear.zonal. Each takes the tables of one period."""

from itertools import combinations, product

import numpy as np
import pytest
from pyscipopt import Model, quicksum
from scipy.optimize import linprog


def zones_of(tables):
    links = tables["links"]
    return sorted({*tables["orders"]["zone"], *links["from_zone"], *links["to_zone"]})


def cuts(tables):
    """Gale's condition for transfers: no set of zones exports more than its links carry out."""
    zones = zones_of(tables)
    for size in range(1, len(zones) + 1):
        for inside in combinations(zones, size):
            limit = 0.0
            for link in tables["links"].itertuples():
                if link.from_zone in inside and link.to_zone not in inside:
                    limit += link.capacity
                if link.to_zone in inside and link.from_zone not in inside:
                    limit += link.reverse_capacity
            yield inside, limit


def ranked(orders, side):
    chosen = orders[orders["side"] == side]
    return chosen.sort_values(["price", "priority"], ascending=[side == "offer", True])


def transcription(tables, alpha):
    """The optimum of (10) to (24), row by row as printed. Prices must not be negative."""
    m, orders, zones = Model(), tables["orders"], zones_of(tables)
    m.hideOutput()
    bids, offers = (list(ranked(orders, side).itertuples()) for side in ("bid", "offer"))
    q = {o.id: m.addVar() for o in bids + offers}
    b = {o.id: m.addVar(vtype="B") for o in bids + offers}
    spz, ppz = {k: m.addVar(ub=100) for k in zones}, m.addVar(ub=100)

    def total(side, where):
        return quicksum(q[o.id] for o in side if o.zone in where)

    for o in bids + offers:
        m.addCons(o.min_quantity * b[o.id] <= q[o.id])
        m.addCons(q[o.id] <= o.quantity * b[o.id])
    for inside, limit in cuts(tables):
        m.addCons(total(offers, inside) - total(bids, inside) <= limit)
    for o in offers:
        m.addCons(spz[o.zone] - o.price * b[o.id] >= 0)
    for o, k in product(bids, zones):
        m.addCons(o.price - spz[k] * b[o.id] >= 0)
    m.addCons(total(bids, zones) == total(offers, zones))
    m.addCons(ppz * total(bids, zones) == quicksum(spz[k] * total(offers, [k]) for k in zones))
    for first, later in [*combinations(bids, 2), *combinations(offers, 2)]:
        if first.zone == later.zone:
            m.addCons(q[first.id] >= b[later.id] * first.quantity)
    surplus = quicksum(o.price * q[o.id] for o in bids) - quicksum(
        o.price * q[o.id] for o in offers
    )
    m.setObjective(surplus + alpha * total(offers, zones) - ppz, "maximize")
    m.optimize()
    assert m.getStatus() == "optimal"
    return m.getObjVal()


def best_welfare(tables, lower, upper):
    """The greatest welfare with each order between its bounds, or None if there is none."""
    orders = tables["orders"]
    export = np.where(orders["side"] == "offer", 1.0, -1.0)
    rows, limits = zip(
        *((export * orders["zone"].isin(z), mw) for z, mw in cuts(tables)), strict=True
    )
    bounds = np.column_stack([lower, upper])
    found = linprog(export * orders["price"], np.array(rows), limits, [export], [0], bounds)
    return -found.fun if found.success else None


def enumerated_welfare(tables):
    """The greatest welfare, over every choice of which orders with a minimum trade."""
    orders = tables["orders"]
    choices = product(*([0, 1] if least else [1] for least in orders["min_quantity"]))
    choices = map(np.array, choices)
    found = (
        best_welfare(tables, orders["min_quantity"] * on, orders["quantity"] * on) for on in choices
    )
    return max(value for value in found if value is not None)


def assert_feasible(auction):
    """Quantities and minimums are kept, and flows within their limits balance every zone."""
    orders, flows = auction.awards, auction.flows
    assert (orders["accepted"] >= 0).all() and (orders["accepted"] <= orders["quantity"]).all()
    assert ((orders["accepted"] == 0) | (orders["accepted"] >= orders["min_quantity"] - 1e-6)).all()
    assert flows["flow"].between(-flows["reverse_capacity"] - 1e-6, flows["capacity"] + 1e-6).all()
    export = orders["accepted"].where(orders["side"] == "offer", -orders["accepted"])
    for zone in auction.case.zones:
        out, back = (
            flows.loc[flows[end] == zone, "flow"].sum() for end in ("from_zone", "to_zone")
        )
        assert export[orders["zone"] == zone].sum() == pytest.approx(out - back, abs=1e-4)
    assert np.isfinite(auction.prices["price"]).all()


def assert_papers_rules(auction):
    """(13), (14) and (16) to (18), on the final awards and prices."""
    orders, price = auction.awards, auction.prices.set_index("zone")["price"]
    bids, offers = (ranked(orders, side) for side in ("bid", "offer"))
    for side in (bids, offers):
        for _, ladder in side.groupby("zone"):
            short = (ladder["accepted"] < ladder["quantity"]).to_numpy()
            assert not (ladder["accepted"].to_numpy()[1:][short.cumsum()[:-1] > 0]).any()
    bids, offers = bids[bids["accepted"] > 0], offers[offers["accepted"] > 0]
    dearest = offers.groupby("zone")["price"].max()
    assert price[dearest.index].tolist() == dearest.tolist()
    assert (bids["price"] >= price.max() - 1e-9).all()
    paid = auction.purchase_price["price"].item() * bids["accepted"].sum()
    assert paid == pytest.approx(offers["accepted"] @ offers["zone"].map(price), abs=1e-3)


def assert_equilibrium(auction):
    """No order would trade otherwise at its price, and no link could carry more to a dearer zone.

    A bid at the PUN may go short only where no more energy can reach its zone.
    """
    orders, price = auction.awards, auction.prices.set_index("zone")["price"]
    national = (orders["side"] == "bid") & ~orders["pays_zonal"] & (auction.rule == "gme")
    pun, own = auction.purchase_price["price"].item(), orders["zone"].map(price)
    gain = (orders["price"] - own.mask(national, pun)) * np.where(orders["side"] == "bid", 1, -1)
    assert not ((gain < -1e-6) & (orders["accepted"] > 0)).any()
    tables = {"orders": orders, "links": auction.flows}
    for row in orders.index[(gain > 1e-6) & (orders["accepted"] < orders["quantity"])]:
        assert national[row] and own[row] >= orders["price"][row]
        more = orders["accepted"] * national + 1e-3 * (orders.index == row)
        assert best_welfare(tables, more, orders["quantity"].mask(national, more)) is None
    for link in auction.flows.itertuples():
        rise = price[link.to_zone] - price[link.from_zone]
        if abs(rise) > 1e-6:
            limit = link.capacity if rise > 0 else -link.reverse_capacity
            assert link.flow == pytest.approx(limit, abs=1e-5)
    if (demand := orders["accepted"] * national).any():
        assert pun == pytest.approx(demand @ own / demand.sum())


def pun_equilibria(tables):
    """The welfare of each equilibrium that accepts the PUN bids in full down to some rank.

    Market splitting with that demand fixed has zonal prices for its duals. They are the prices
    at which the dual objective equals the welfare, so one linear program looks among them.
    """
    orders, links, zones = tables["orders"], tables["links"], zones_of(tables)
    national = ranked(orders[~orders["pays_zonal"]], "bid")
    flexible = orders.drop(national.index)
    for count in range(1, len(national) + 1):
        served = national.head(count)
        fixed = orders["quantity"] * orders.index.isin(served.index)
        upper = fixed.where(orders.index.isin(national.index), orders["quantity"])
        welfare = best_welfare(tables, fixed, upper)
        if welfare is None:
            return
        m = Model()
        m.hideOutput()
        price = {k: m.addVar(lb=None, ub=orders["price"].max()) for k in zones}
        dual = quicksum(o.quantity * (o.price - price[o.zone]) for o in served.itertuples())
        margins = [
            (o.quantity, (o.price - price[o.zone]) * (1 if o.side == "bid" else -1))
            for o in flexible.itertuples()
        ]
        for link in links.itertuples():
            rise = price[link.to_zone] - price[link.from_zone]
            margins += [(link.capacity, rise), (link.reverse_capacity, -rise)]
        for size, margin in margins:
            rent = m.addVar()
            m.addCons(rent >= margin)
            dual += size * rent
        m.addCons(dual <= welfare + 1e-6)
        pun = quicksum(o.quantity * price[o.zone] for o in served.itertuples()) / fixed.sum()
        m.addCons(pun <= served["price"].iloc[-1])
        if count < len(national):
            m.addCons(pun >= national["price"].iloc[count])
        m.optimize()
        if m.getStatus() == "optimal":
            yield welfare
