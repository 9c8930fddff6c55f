"""The paper's problems written out row by row for SCIP. Nothing here comes from gridclear."""

import itertools

import numpy as np
import pandas as pd
from pyscipopt import Model, quicksum


def new_model():
    model = Model()
    model.hideOutput()
    return model


def get(row, key, default):
    value = row.get(key)
    return default if value is None or pd.isna(value) or value == "" else float(value)


def rows(tables, name, **match):
    found = tables[name].to_dict("records") if name in tables else []
    return [row for row in found if all(str(row.get(k)) == str(v) for k, v in match.items())]


def quadratic(model, weight, amount):
    """`weight` times a square, as a variable, since SCIP's objective is linear."""
    if not weight:
        return 0
    term = model.addVar()
    model.addCons(term >= weight * amount * amount)
    return term


def add_unit(model, tables, unit, count):
    """A unit's output in each hour, and its total cost."""
    low, high = get(unit, "p_min", 0), get(unit, "p_max", 0)
    up, down = get(unit, "ramp_up", high), get(unit, "ramp_down", high)
    hours = get(unit, "initial_hours", -99)
    blocks = [
        (float(b["quantity"]), float(b["price"])) for b in rows(tables, "offers", unit=unit["name"])
    ]
    on = {t: model.addVar(vtype="B") for t in range(count)}
    on |= {t: int((hours > 0) == (t >= -abs(hours))) for t in range(-30, 0)}
    power, cost = {-1: get(unit, "initial_output", None)}, 0
    for t in range(count):
        parts = [
            (model.addVar(ub=q), p) for q, p in blocks or [(high, get(unit, "energy_cost", 0))]
        ]
        power[t] = quicksum(part for part, _ in parts)
        start, stop = model.addVar(), model.addVar()
        model.addCons(start >= on[t] - on[t - 1])
        model.addCons(stop >= on[t - 1] - on[t])
        model.addCons(power[t] >= low * on[t])
        model.addCons(power[t] <= high * on[t])
        for k in range(1, int(get(unit, "min_up", 0))):
            model.addCons(on[t] >= on[t - k] - on[t - k - 1])
        for k in range(1, int(get(unit, "min_down", 0))):
            model.addCons(on[t] <= 1 + on[t - k] - on[t - k - 1])
        if power[t - 1] is not None:
            model.addCons(power[t] - power[t - 1] <= up + max(low - up, 0) * (1 - on[t - 1]))
            model.addCons(power[t - 1] - power[t] <= down + max(low - down, 0) * (1 - on[t]))
        cost += (
            quicksum(part * price for part, price in parts) + get(unit, "no_load_cost", 0) * on[t]
        )
        cost += quadratic(model, get(unit, "quadratic_cost", 0), power[t])
        cost += get(unit, "startup_cost", 0) * start + get(unit, "shutdown_cost", 0) * stop
    return [power[t] for t in range(count)], cost


def add_consumer(model, tables, consumer, count):
    """A consumer's demand in each hour, and its total utility."""
    demand, utility = [], 0
    for t in range(count):
        special = rows(tables, "demand", consumer=consumer["name"], period=t + 1) or [{}]
        low, high, value = (
            get(special[0], key, get(consumer, key, usual))
            for key, usual in (("d_min", 0), ("d_max", None), ("value", None))
        )
        d = model.addVar(lb=low, ub=high)
        if bids := rows(tables, "bids", consumer=consumer["name"]):
            parts = [(model.addVar(ub=float(b["quantity"])), float(b["price"])) for b in bids]
            model.addCons(d == quicksum(part for part, _ in parts))
            utility += quicksum(part * price for part, price in parts)
        else:
            utility += value * d - quadratic(model, get(consumer, "quadratic_value", 0), d)
        demand.append(d)
    for before, after in itertools.pairwise(demand):
        model.addCons(after - before <= get(consumer, "ramp_up", 1e6))
        model.addCons(before - after <= get(consumer, "ramp_down", 1e6))
    model.addCons(quicksum(demand) >= get(consumer, "min_energy", 0))
    model.addCons(quicksum(demand) <= get(consumer, "max_energy", 1e9))
    return demand, utility


def add_purchase(model, tables, contract, signed, count):
    most, price = float(contract["quantity"]), float(contract["price"])
    taken = [model.addVar() for _ in range(count)]
    for r in taken:
        model.addCons(r <= most * signed)
        model.addCons(r >= get(contract, "min_quantity", 0) * signed)
    model.addCons(quicksum(taken) >= get(contract, "min_energy", 0) * signed)
    model.addCons(quicksum(taken) <= get(contract, "max_energy", 1e6))
    cost = price * quicksum(taken) + get(contract, "fee", 0) * signed
    for tier in rows(tables, "discounts", contract=contract["name"]):  # one at most
        for amount in taken if contract.get("discount_on") == "period" else [quicksum(taken)]:
            reached, cheaper = model.addVar(vtype="B"), model.addVar()
            model.addCons(amount >= tier["above"] * reached)
            model.addCons(cheaper <= amount)
            model.addCons(cheaper <= most * count * reached)
            cost -= tier["discount"] * cheaper
    return taken, cost


def contract_selection(tables, role, risk_weight, confidence, fixed=None):
    """(2.1), (3.1) or (4.1) as one program: a binary for each contract, and CVaR as Rockafellar
    and Uryasev write it."""
    model, contracts = new_model(), rows(tables, "contracts")
    signed = {c["name"]: model.addVar(vtype="B", lb=int(c.get("signed", 0))) for c in contracts}
    for name, value in (fixed or {}).items():
        model.addCons(signed[name] == value)
    threshold, objective = model.addVar(lb=None), 0
    for _, day in tables["scenarios"].groupby("scenario"):
        count, profit, flows = len(day), 0, []
        for unit in rows(tables, "units"):
            power, cost = add_unit(model, tables, unit, count)
            flows.append(power)
            profit -= cost
        for consumer in rows(tables, "consumers") if role == "consumer" else []:
            demand, utility = add_consumer(model, tables, consumer, count)
            flows.append([-d for d in demand])
            profit += utility
        for c in contracts:
            if c["side"] == "purchase":
                taken, cost = add_purchase(model, tables, c, signed[c["name"]], count)
                flows.append(taken)
                profit -= cost
            elif role != "consumer":
                owed = np.full(count, float(c["quantity"]))
                for row in rows(tables, "profiles", contract=c["name"]):
                    owed[row["period"] - 1] = row["quantity"]
                owed *= day["volume"].to_numpy() if c["follows_volume"] else 1
                flows.append([-mw * signed[c["name"]] for mw in owed])
                profit += (c["price"] * owed.sum() + get(c, "fee", 0)) * signed[c["name"]]
        for t, price in enumerate(day["price"]):
            sold = model.addVar(ub=0 if role == "consumer" else None)
            bought = model.addVar(ub=0 if role == "producer" else None)
            model.addCons(sold - bought == quicksum(flow[t] for flow in flows))
            profit += price * (sold - bought)
        below = model.addVar()
        model.addCons(below >= threshold - profit)
        tail = threshold - below / (1 - confidence)
        objective += day["probability"].iloc[0] * ((1 - risk_weight) * profit + risk_weight * tail)
    model.setObjective(objective, "maximize")
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else None


def multi_period(tables, count, schedule=None):
    """(5.2). With a `schedule` of quantities, its welfare, or None if it is not feasible."""
    model, power, demand, welfare = new_model(), {}, {}, 0
    for unit in rows(tables, "units"):
        power[unit["name"]], cost = add_unit(model, tables, unit, count)
        welfare -= cost
    for consumer in rows(tables, "consumers"):
        demand[consumer["name"]], utility = add_consumer(model, tables, consumer, count)
        welfare += utility
    for t in range(count):
        model.addCons(
            quicksum(p[t] for p in power.values()) == quicksum(d[t] for d in demand.values())
        )
        for name, d in demand.items():
            own = [power[unit["name"]][t] for unit in rows(tables, "units", owner=name)]
            model.addCons(quicksum(own) <= d[t])
        for name, values in (power | demand).items() if schedule is not None else []:
            model.addCons(values[t] == schedule[name].iloc[t])
    model.setObjective(welfare, "maximize")
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else None


def hydro_tree(tables, penalty=1000):
    """(2.2) over every node of the tree, with the product of release and head in its envelope."""
    model, lakes = new_model(), rows(tables, "reservoirs")
    stages = [group.to_dict("records") for _, group in tables["outcomes"].groupby("period")]

    units, contracts, ends = (rows(tables, name) for name in ("units", "contracts", "end_values"))

    def future(t, opening):
        if t == len(stages):
            worth = 0
            for lake in lakes:
                blocks = [block for block in ends if block["reservoir"] == lake["name"]]
                parts = [(model.addVar(ub=b["quantity"]), b["value"]) for b in blocks]
                model.addCons(quicksum(part for part, _ in parts) <= opening[lake["name"]])
                worth += quicksum(part * value for part, value in parts)
            return worth
        total = 0
        for outcome in stages[t]:
            hours, closing, energy = outcome["hours"], {}, 0
            most = {lake["name"]: lake["flow_max"] * 3600 * hours / 1e6 for lake in lakes}
            x = {name: model.addVar(ub=limit) for name, limit in most.items()}
            spill = {name: model.addVar() for name in most}
            for lake in lakes:
                name, low, high = lake["name"], lake["storage_min"], lake["storage_max"]
                above = [up["name"] for up in lakes if up["downstream"] == name]
                arrives = outcome[name] + quicksum(x[up] + spill[up] for up in above)
                closing[name], made = model.addVar(lb=low, ub=high), model.addVar()
                model.addCons(closing[name] == opening[name] + arrives - x[name] - spill[name])
                fill = ((opening[name] + closing[name]) / 2 - low) / (high - low)
                gain = (lake["energy_full"] - lake["energy_empty"]) * fill
                model.addCons(made <= lake["energy_full"] * x[name])
                model.addCons(made <= lake["energy_empty"] * x[name] + most[name] * gain)
                energy += made
            profit, sold, short = 0, model.addVar(), model.addVar()
            for unit in units:
                made = model.addVar(ub=unit["p_max"] * hours)
                energy += made
                profit -= (unit["energy_cost"] + unit.get("no_load_cost", 0) / unit["p_max"]) * made
            for contract in contracts:
                owed = contract["quantity"] * hours * outcome.get("volume", 1)
                energy -= owed
                profit += contract["price"] * owed
            model.addCons(sold == energy + short)
            profit += outcome["price"] * (sold - short) - penalty * short
            total += outcome["probability"] * (profit + future(t + 1, closing))
        return total

    model.setObjective(future(0, {k["name"]: k["initial_storage"] for k in lakes}), "maximize")
    model.optimize()
    return model.getObjVal()
