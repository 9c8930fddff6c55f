"""The auction by brute force, on SciPy, from the tables as written. Periods last an hour.

Every choice of what is in gets its own linear program. Prices support it if they are part of an
optimal solution of that program's dual, which is found by strong duality.
"""

from itertools import compress, product

import numpy as np
from scipy.optimize import linprog

FLOOR, CAP = -500, 4000


def _records(book, name):
    return [
        {k: v for k, v in row.items() if v == v and v is not None}
        for row in book[name].to_dict("records")
    ]


def best_welfares(book):
    """The greatest welfare with no loss, and the greatest of all. None if there is no outcome."""
    orders, blocks, conditions, links = (
        _records(book, name) for name in ("orders", "blocks", "conditions", "links")
    )
    for order in orders:
        if order.get("min_quantity") and "condition" not in order:
            order["condition"] = order["id"]
            conditions.append({"id": order["id"], "fixed_cost": 0})
    domain = _records(book, "flow_domain") if "flow_domain" in book else []
    fixed = {condition["id"]: condition["fixed_cost"] for condition in conditions}
    names = [*sorted({block["id"] for block in blocks}), *fixed]
    programs = [
        Program(orders, blocks, links, fixed, set(compress(names, choice)), domain)
        for choice in product([False, True], repeat=len(names))
    ]
    ranked = sorted((p for p in programs if p.x is not None), key=lambda p: -p.welfare)
    priced = (p.welfare for p in ranked if p.has_prices())
    return next(priced, None), ranked[0].welfare if ranked else None


class Program:
    """Maximise `value @ x`, with `balance @ x == 0`, `rows @ x <= most` and bounds."""

    def __init__(self, orders, blocks, links, fixed, chosen, domain=()):
        nodes = sorted({(order["period"], order["zone"]) for order in orders})
        self.fixed = {name: cost for name, cost in fixed.items() if name in chosen}
        self.terms = {block["id"]: block for block in blocks if block["id"] in chosen}
        columns, self.x = [], None  # owner, value, purchases by node, least, most

        def add(owner, rows, least, most, scale):
            purchases = np.zeros(len(nodes))
            for row in rows:
                sign = 1 if row["side"] == "bid" else -1
                purchases[nodes.index((row["period"], row["zone"]))] = sign * scale(row)
            columns.append((owner, rows[0]["price"] * purchases.sum(), purchases, least, most))

        for name, terms in self.terms.items():
            partners = {b["id"] for b in blocks if b.get("loop", 0) == terms.get("loop")}
            if terms.get("parent", name) not in chosen or partners - chosen:
                return
            rows = [block for block in blocks if block["id"] == name]
            add(name, rows, terms["min_ratio"], 1, lambda row: row["quantity"])
        in_a_mean = set()
        for order in orders:
            periods = range(order["period"], order["period"] + int(order.get("minutes", 60)) // 60)
            in_a_mean.update(periods if len(periods) > 1 else ())
            if (owner := order.get("condition")) is None or owner in chosen:
                rows = [order | {"period": period} for period in periods]
                add(owner, rows, order.get("min_quantity", 0), order["quantity"], lambda _: 1)
        self.limits = [(None, None) if t in in_a_mean or domain else (FLOOR, CAP) for t, _ in nodes]
        trades = len(columns)
        for link, period in product(links, {period for period, _ in nodes}):
            ends = [(period, link["from_zone"]), (period, link["to_zone"])]
            purchases = np.array([(node == ends[0]) - (node == ends[1]) for node in nodes])
            columns.append((None, 0, purchases, -link["reverse_capacity"], link["capacity"]))
        self.owner, self.value, balance, self.low, self.high = map(
            np.array, zip(*columns, strict=True)
        )
        self.balance, rows = balance.T, [(np.zeros(len(columns)), 0)]
        for period, limit in {(row["period"], row["constraint"]) for row in domain}:
            own = [row for row in domain if (row["period"], row["constraint"]) == (period, limit)]
            flow = sum(
                row["ptdf"] * self.balance[nodes.index((period, row["zone"]))] for row in own
            )
            rows.append((flow * (np.arange(len(columns)) >= trades), own[0]["ram"]))
        for name, terms in self.terms.items():
            for partner in self._loop(name):
                rows.append((1.0 * (self.owner == name) - (self.owner == partner), 0))
            if "parent" in terms:
                rows.append((1.0 * (self.owner == name) - (self.owner == terms["parent"]), 0))
            if group := terms.get("exclusive_group"):
                members = [n for n, t in self.terms.items() if t.get("exclusive_group") == group]
                shares = ((self.owner == member) / len(self._loop(member)) for member in members)
                rows.append((sum(shares), 1))
        self.rows, self.most = map(np.array, zip(*rows, strict=True))
        bounds = np.column_stack([self.low, self.high])
        best = linprog(
            -self.value, self.rows, self.most, self.balance, np.zeros(len(nodes)), bounds
        )
        if best.success:
            self.x, self.gross = best.x, -best.fun
            self.welfare = self.gross - sum(self.fixed.values())

    def _loop(self, name):
        loop = self.terms.get(name, {}).get("loop", 0)
        return [other for other, terms in self.terms.items() if terms.get("loop") == loop] or [name]

    def _family(self, name):
        children = (child for child, terms in self.terms.items() if terms.get("parent") == name)
        return sum(
            map(self._family, children), sum(1.0 * (self.owner == n) for n in self._loop(name))
        )

    def has_prices(self):
        """The dual's variables: prices, then those of the rows, upper bounds and lower bounds."""
        nodes, each = len(self.balance), np.eye(len(self.value))
        dual = np.hstack([self.balance.T, self.rows.T, each, -each])
        rows = [np.concatenate([np.zeros(nodes), self.most, self.high, -self.low])]
        most = [self.gross + 1e-7]
        for name in [*self.terms, *self.fixed]:
            trades = self._family(name) * self.x
            rows.append(np.pad(self.balance @ trades, (0, dual.shape[1] - nodes)))
            most.append(self.value @ trades - self.fixed.get(name, 0) + 1e-7)
        bounds = self.limits + [(0, None)] * (dual.shape[1] - nodes)
        return linprog(np.zeros(dual.shape[1]), rows, most, dual, self.value, bounds).success
