"""The paper's program written out with loops and voltage angles. It uses nothing of gridclear."""

import math

import numpy as np
import pandas as pd
import pyscipopt
from pyscipopt import quicksum


def ceil(value):
    return math.ceil(round(value, 6))


def given(row, column, default):
    return default if pd.isna(row.get(column)) else row[column]


def stacked(model, steps):
    """An amount made of blocks, and its cost."""
    taken = [model.addVar(ub=quantity) for quantity, _ in steps]
    return quicksum(taken), quicksum(p * q for (_, p), q in zip(steps, taken, strict=True))


def steps_of(tables, table, row, price):
    rows = tables[table].to_dict("records") if table in tables else []
    mine = [
        r for r in rows if (r["unit"], r.get("market", "day_ahead")) == (row["name"], row["market"])
    ]
    return [(r["quantity"], r["price"]) for r in mine] or [(row["capacity"], price)]


def literal_cost(tables, margin, shield, skip=()):
    """The least cost of the first period, or None if it cannot survive."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("numerics/feastol", 1e-7)
    rows, lines = tables["suppliers"].to_dict("records"), tables["lines"].to_dict("records")
    load = tables["load"].drop(columns="period").iloc[0].to_dict()
    demand, cost = sum(load.values()), 0

    def deliver(output, lost_line=None):
        angle = {bus: model.addVar(lb=None) for bus in load}
        net = {bus: pyscipopt.Expr() - mw for bus, mw in load.items()}
        for row, mw in output:
            net[row["bus"]] += mw
        for line in lines:
            if line is not lost_line:
                flow = (angle[line["from_bus"]] - angle[line["to_bus"]]) / line["reactance"]
                net[line["from_bus"]] -= flow
                net[line["to_bus"]] += flow
                if given(line, "capacity", math.inf) < math.inf:
                    model.addCons(-line["capacity"] <= (flow <= line["capacity"]))
        for surplus in net.values():
            model.addCons(surplus == 0)

    for row in rows:
        row["x"] = model.addVar(vtype="I", ub=row["capacity"])
        held, price = stacked(
            model, steps_of(tables, "reservation_offers", row, row["reservation_price"])
        )
        model.addCons(row["x"] == held)
        cost += price
        amounts = [row["x"]]
        if row["market"] == "day_ahead":
            h, price = stacked(model, steps_of(tables, "offers", row, row["energy_price"]))
            row["f"] = h + model.addVar(ub=given(row, "contract_quantity", 0))
            cost += price
            amounts.append(row["f"])
            model.addCons(row["f"] <= row["x"])
            if given(row, "inflexible", False):
                model.addCons(row["f"] >= row["x"] - 0.9999)
            if given(row, "headroom", math.inf) < math.inf:
                model.addCons(row["x"] <= row["f"] + row["headroom"])
        for amount in amounts if given(row, "min_load", 0) else []:
            z = model.addVar(vtype="B")
            model.addCons(amount >= row["min_load"] * z)
            model.addCons(amount <= row["capacity"] * z)

    sellers = [row for row in rows if row["market"] == "day_ahead"]
    y0 = quicksum(row["x"] for row in rows if row["market"] == "reserve")
    model.addCons(quicksum(row["x"] for row in rows) >= ceil((1 + margin) * demand))
    output = [(row, row["f"]) for row in sellers]
    deliver(output)
    for line in lines:
        if line["name"] not in skip:
            deliver(output, line)
    for lost in sellers:
        own = [row for row in rows if row["name"] == lost["name"]]
        others = [row for row in rows if row["name"] != lost["name"]]
        model.addCons(quicksum(row["x"] for row in own) <= max(row["capacity"] for row in own))
        surviving = quicksum(row["f"] for row in sellers if row is not lost)
        model.addCons(surviving >= (demand - y0 if shield == "variable" else shield))
        model.addCons(quicksum(row["x"] for row in others) >= ceil(demand))
        again = [(row, model.addVar()) for row in others]
        for row, mw in again:
            model.addCons(mw <= row["x"])
        deliver(again)
    faster, needed = [], 0
    for kind in tables["reserve_types"].itertuples() if "reserve_types" in tables else []:
        faster += [row["x"] for row in rows if row["reserve_type"] == kind.type]
        needed += kind.requirement
        model.addCons(quicksum(faster) >= needed)
    model.setObjective(cost)
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else None


def awkward_case(seed, *, general=False):
    """A small case that may have twins, bridges, islands, negative prices, or no solution."""
    rng = np.random.default_rng(seed)
    buses, n, m = list("abcd"[: rng.integers(2, 5)]), rng.integers(4, 7), rng.integers(1, 4)

    def sometimes(values, share):
        return np.where(rng.random(n + m) < share, values, np.nan)

    sells = np.arange(n + m) < n
    suppliers = pd.DataFrame(
        {
            "name": [f"s{k}" for k in range(n + m)],
            "market": np.where(sells, "day_ahead", "reserve"),
            "bus": rng.choice(buses, n + m),
            "capacity": rng.uniform(15, 50, n + m).round(rng.integers(2)),
            "energy_price": rng.uniform(-5, 40, n + m).round(1),
            "reservation_price": rng.uniform(0, 12, n + m).round(1),
            "contract_quantity": sometimes(rng.uniform(1, 15, n + m).round(1), 0.3 * sells),
            "contract_price": rng.uniform(5, 50, n + m).round(1),
        }
    )
    if rng.random() < 0.5:
        same = ["name", "bus", "capacity"]
        suppliers.loc[n, same] = suppliers.loc[0, same]
    ends = [rng.choice(buses, 2, replace=False) for _ in range(len(buses) + rng.integers(4))]
    lines = pd.DataFrame(ends, columns=["from_bus", "to_bus"]).assign(
        name=[f"l{k}" for k in range(len(ends))],
        reactance=rng.uniform(0.1, 1, len(ends)).round(2),
        capacity=np.where(rng.random(len(ends)) < 0.8, rng.integers(8, 40, len(ends)), np.nan),
    )
    load = rng.uniform(-0.1, 1, len(buses)) * 110 / len(buses)
    tables = {
        "suppliers": suppliers,
        "lines": lines,
        "load": pd.DataFrame([[1, *load.round(1)]], columns=["period", *buses]),
        "offers": pd.DataFrame({"unit": "s1", "quantity": [7.5, 20], "price": [8, 25]}),
    }
    if general:
        suppliers["min_load"] = sometimes(rng.uniform(3, 14, n + m).round(1), 0.4)
        suppliers["inflexible"] = sells & (rng.random(n + m) < 0.2)
        suppliers["headroom"] = sometimes(rng.uniform(0, 9, n + m).round(1), 0.3 * sells)
        suppliers["reserve_type"] = [None] * n + ["fast", "slow", "slow"][:m]
        tables["reserve_types"] = pd.DataFrame({"type": ["fast", "slow"], "requirement": [3, 6.5]})
        tables["reservation_offers"] = pd.DataFrame(
            {"unit": "s0", "market": "day_ahead", "quantity": [5.5, 30], "price": [1, 6]}
        )
    shield = [0, "variable", round(max(load.sum(), 0) * rng.uniform(0.4, 0.75), 1)][seed % 3]
    return tables, [0, 0.1, 0.5][rng.integers(3)], shield
