"""Equations (1) to (24) as printed, a row at a time, on scipy. No code is shared with the library.

Corrections: (18) and (19) sum over τ periods, and (14) allows max(p_min, ramp) in the hours of
a start and a stop. The network uses voltage angles, where the library uses shift factors.
"""

import itertools
import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

INF = math.inf


class Program:
    def __init__(self):
        self.columns, self.rows = [], []

    def variable(self, low=0.0, high=INF, cost=0.0, whole=False):
        self.columns.append((low, high, cost, whole))
        return len(self.columns) - 1

    def binary(self, cost=0.0):
        return self.variable(0, 1, cost, True)

    def row(self, terms, low=-INF, high=INF):
        self.rows.append((terms, low, high))

    def minimum(self):
        """The least cost, or None if infeasible."""
        matrix = dok_array((len(self.rows), len(self.columns)))
        for number, (terms, _, _) in enumerate(self.rows):
            for coefficient, column in terms:
                matrix[number, column] += coefficient
        low, high, cost, whole = map(np.array, zip(*self.columns, strict=True))
        rows = LinearConstraint(matrix, [r[1] for r in self.rows], [r[2] for r in self.rows])
        result = milp(
            cost,
            constraints=rows,
            integrality=whole,
            bounds=Bounds(low, high),
            options={"mip_rel_gap": 0},
        )
        assert result.status in (0, 2), result.message
        return result.fun if result.status == 0 else None


def given(row, key, default):
    value = row.get(key)
    return default if value is None or value != value else value


def least_cost(tables, rule, elasticity=None, steps=100, shed_penalty=None):
    """The objective (1), as generation cost plus the value of demand forgone."""
    m = Program()
    units = tables["units"].to_dict("records")
    load = tables["load"].drop(columns="period")
    hours = range(len(load))
    offers = tables["offers"].to_dict("records") if "offers" in tables else []
    special = {}
    if "availability" in tables:
        special = {
            (r["unit"], r["period"] - 1): r for r in tables["availability"].to_dict("records")
        }

    def limit(unit, t, key):
        return given(special.get((unit["name"], t), {}), key, given(unit, key, 0))

    q, r10, r30, u, s, h = ({} for _ in range(6))
    for (g, unit), t in itertools.product(enumerate(units), hours):
        blocks = [o for o in offers if o["unit"] == unit["name"]]
        q[g, t] = m.variable(cost=0 if blocks else unit["energy_cost"])
        if blocks:
            parts = [(-1, m.variable(0, o["quantity"], o["price"])) for o in blocks]
            m.row([(1, q[g, t]), *parts], 0, 0)
        r10[g, t], r30[g, t] = (
            m.variable(cost=given(unit, "reserve_cost", 0)) for _ in "12"
        )  # (22)
        u[g, t] = m.binary(given(unit, "no_load_cost", 0))
        s[g, t] = m.binary(given(unit, "startup_cost", 0))
        h[g, t] = m.binary(given(unit, "shutdown_cost", 0))

    for g, unit in enumerate(units):
        before = given(unit, "initial_hours", -1000)
        u[g, -1] = m.variable(before > 0, before > 0)
        for t in range(-30, 0):  # the last switch before the horizon
            s[g, t] = m.variable(*[before > 0 and t == -before] * 2)
            h[g, t] = m.variable(*[before < 0 and t == before] * 2)
        if (initial := given(unit, "initial_output", None)) is not None:
            q[g, -1] = m.variable(initial, initial)
        up, down = given(unit, "ramp_up", 1e4), given(unit, "ramp_down", 1e4)
        for t in hours:
            low, high = limit(unit, t, "p_min"), limit(unit, t, "p_max")
            m.row([(low, u[g, t]), (-1, q[g, t])], high=0)  # (12)
            m.row([(1, q[g, t]), (1, r10[g, t]), (1, r30[g, t]), (-high, u[g, t])], high=0)  # (13)
            m.row([(1, r10[g, t]), (1, r30[g, t])], high=given(unit, "reserve_max", INF))
            if (g, t - 1) in q:  # (14)
                change = [(1, q[g, t]), (-1, q[g, t - 1])]
                low_before = limit(unit, max(t - 1, 0), "p_min")
                m.row([*change, (-max(low - up, 0), s[g, t])], high=up)
                m.row([*change, (max(low_before - down, 0), h[g, t])], low=-down)
            m.row([(1, u[g, t]), (-1, u[g, t - 1]), (-1, s[g, t]), (1, h[g, t])], 0, 0)  # (17)
            off, on = (max(int(given(unit, key, 1)), 1) for key in ("min_down", "min_up"))
            m.row(
                [*((1, h[g, i]) for i in range(t - off + 1, t + 1)), (1, u[g, t])], high=1
            )  # (18)
            m.row(
                [*((1, s[g, i]) for i in range(t - on + 1, t + 1)), (-1, u[g, t])], high=0
            )  # (19)
            m.row([(1, u[g, t])], low=float(limit(unit, t, "must_run")))  # (20)

    fleet = range(len(units))
    lines = tables["lines"].to_dict("records") if "lines" in tables else []
    for t in hours:
        d = {n: _demand(m, load[n].iloc[t], elasticity, steps, shed_penalty) for n in load}
        angle = {n: m.variable(-INF) for n in load}
        exports = {n: [] for n in load}
        for line in lines:  # (3), (21)
            a, b, y = line["from_bus"], line["to_bus"], 1 / line["reactance"]
            flow, most = [(y, angle[a]), (-y, angle[b])], given(line, "capacity", INF)
            m.row(flow, -most, most)
            exports[a] += [(-c, x) for c, x in flow]
            exports[b] += flow
        for n in load:  # (2)
            here = [(1, q[g, t]) for g in fleet if not lines or units[g]["bus"] == n]
            m.row([*here, (-1, d[n]), *exports[n]], 0, 0)
        if rule == "fixed":
            held = [(1, r[g, t]) for g in fleet for r in (r10, r30)]
            m.row(held, low=tables["reserve"]["requirement"].iloc[t])
        ramp = [given(unit, "ramp_up", 1e4) for unit in units]
        if rule == "any_outage":
            for a, b in itertools.permutations(fleet, 2):
                rest = [g for g in fleet if g not in (a, b)]
                m.row([*((1, r10[g, t]) for g in rest), (-1, q[a, t])], low=0)
                held = [(1, r[g, t]) for g in rest for r in (r10, r30)]
                m.row([*held, (-1, q[a, t]), (-1, q[b, t])], low=0)
            for g in fleet:
                m.row([(1, r10[g, t])], high=ramp[g] / 6)
                m.row([(1, r10[g, t]), (1, r30[g, t])], high=ramp[g] / 2)
        if rule == "paper":
            big = max(limit(unit, t, "p_max") for unit in units)
            phi1, phi2 = m.variable(-INF), m.variable(-INF)
            xi1, xi2 = [m.binary() for _ in fleet], [m.binary() for _ in fleet]
            for g in fleet:
                m.row([(1, phi1), (-1, q[g, t])], low=0)  # (4)
                m.row([(1, phi1), (-1, q[g, t]), (big, xi1[g])], high=big)  # (5)
                m.row(
                    [(1, phi2), (-1, q[g, t]), (limit(units[g], t, "p_max"), xi1[g])], low=0
                )  # (7)
                m.row([(1, phi2), (-1, q[g, t]), (big, xi2[g])], high=big)  # (8)
                m.row([(1, r10[g, t]), (ramp[g] / 6, xi1[g])], high=ramp[g] / 6)  # (15)
                barred = [(ramp[g] / 2, xi1[g]), (ramp[g] / 2, xi2[g])]
                m.row([(1, r10[g, t]), (1, r30[g, t]), *barred], high=ramp[g] / 2)  # (16)
            m.row([(1, x) for x in xi1], 1, 1)  # (6)
            m.row([(1, x) for x in xi2], 1, 1)  # (9)
            spare = [(1, x[g, t]) for g in fleet for x in (q, r10)] + [(-1, x) for x in d.values()]
            m.row([*spare, (-1, phi1)], low=0)  # (10)
            m.row([*spare, *((1, r30[g, t]) for g in fleet), (-1, phi1), (-1, phi2)], low=0)  # (11)
    return m.minimum()


def _demand(m, load, elasticity, steps, shed_penalty):
    """The variable d of (23), tied to the steps that it forgoes and the load that is shed."""
    least = most = load
    unserved = []
    if elasticity:
        least, most = (load * (price / 120) ** elasticity for price in (1000, 10))
        width = (most - least) / steps
        for step in range(steps):
            value = 120 * ((least + (step + 0.5) * width) / load) ** (1 / elasticity)
            unserved.append(m.variable(0, width, value))
    if shed_penalty:
        unserved.append(m.variable(0, least, shed_penalty))
    d = m.variable()
    m.row([(1, d), *((1, x) for x in unserved)], most, most)
    return d
