"""Small books: written by hand, or drawn at random with every kind of order."""

import numpy as np
import pandas as pd


def tables(**texts):
    """Tables from lines of words. A dash is a blank."""
    rows = {name: [line.split() for line in text.split(";")] for name, text in texts.items()}
    return {name: pd.DataFrame(r[1:], columns=r[0]).replace("-", None) for name, r in rows.items()}


def random_book(seed):
    """Few prices and round quantities make ties, and links are small enough to fill."""
    rng = np.random.default_rng(seed)
    periods, zones = range(1, rng.integers(2, 5)), ["A", "B", "C"][: rng.integers(1, 4)]

    def draw(**terms):
        side = rng.choice(["offer", "bid"], p=[0.8, 0.2])
        return {"side": side, "zone": rng.choice(zones), "price": 10 * rng.integers(3, 6)} | terms

    def some_periods():
        return rng.choice(periods, rng.integers(1, len(periods) + 1), replace=False)

    # Side, range of prices and range of quantities, in tens. Blocks are priced in the cliff.
    curves = [
        ("bid", 8, 13, 2, 5),
        ("bid", 0, 3, 4, 8),
        ("offer", 7, 12, 2, 6),
        ("offer", 0, 9, 1, 2),
    ]
    orders = [
        {"period": period, "zone": zone, "side": side, "price": 10 * rng.integers(low, high)}
        | {"quantity": 10 * rng.integers(least, most), "priority": rng.choice([1, 2, np.nan])}
        for period in periods
        for zone in zones
        for side, low, high, least, most in curves
    ]
    if seed % 3 == 2:  # long curves, most of whose steps the search leaves aside
        for order in orders * 4:
            orders.append(order | {"price": order["price"] + rng.integers(-15, 16), "quantity": 1})
    blocks = []
    for number in range(rng.integers(2, 5)):
        terms = draw(id=f"b{number}", min_ratio=rng.choice([1, 1, 1, 0.8, 0.5, 0.25, 0]))
        terms["parent"] = f"b{rng.integers(number)}" if number and rng.random() < 0.25 else None
        terms["exclusive_group"] = "g" if rng.random() < 0.3 else None
        blocks += [
            terms | {"period": p, "quantity": 10 * rng.integers(3, 8)} for p in some_periods()
        ]
    conditions = [
        {"id": f"c{n}", "fixed_cost": 100 * rng.integers(6)} for n in range(rng.integers(3))
    ]
    for condition in conditions:
        terms = draw(condition=condition["id"])
        for period in some_periods():
            orders.append(
                terms | {"period": period, "quantity": 30, "min_quantity": 10 * rng.integers(4)}
            )
            orders.append(
                terms | {"period": period, "quantity": 10, "price": 10 * rng.integers(2, 10)}
            )
    if rng.random() < 0.4:
        orders.append(draw(period=1, quantity=50, min_quantity=10 * rng.integers(2, 6)))
    pairs = [("A", "B"), ("B", "C"), ("C", "A")][: (0, 1, 3)[len(zones) - 1]]
    links = [(a, b, 10 * rng.integers(4), 10 * rng.integers(4)) for a, b in pairs]
    orders = pd.DataFrame(orders)
    return {
        "orders": orders.assign(id=[f"o{row}" for row in orders.index]),
        "blocks": pd.DataFrame(blocks),
        "conditions": pd.DataFrame(conditions, columns=["id", "fixed_cost"]),
        "links": pd.DataFrame(
            links, columns=["from_zone", "to_zone", "capacity", "reverse_capacity"]
        ),
    }
