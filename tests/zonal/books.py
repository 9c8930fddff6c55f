"""Small order books: written out, or drawn at random."""

import numpy as np
import pandas as pd


def book(orders, links=()):
    """Orders are (id, zone, price, quantity[, minimum]); an id that starts with b is a bid."""
    rows = [(*order, 0)[:5] for order in orders]
    table = pd.DataFrame(rows, columns=["id", "zone", "price", "quantity", "min_quantity"])
    table["side"] = np.where(table["id"].str.startswith("b"), "bid", "offer")
    columns = ["from_zone", "to_zone", "capacity", "reverse_capacity"]
    return {
        "orders": table,
        "links": pd.DataFrame([(*link, None)[:4] for link in links], columns=columns),
    }


def random_book(seed, *, size=14, zones=4, minimums=True):
    """Few prices, so many ties; tight and one-way links; a loop or negative prices in some."""
    rng = np.random.default_rng(seed)
    names = list("ABCDEFGH"[: rng.integers(2, zones + 1)])
    bid = np.arange(size) % 2 == 0
    quantity = rng.integers(1, 13, size) * rng.choice([0.5, 5, 50])
    shift = rng.choice([0, 0, 0, -45])
    orders = pd.DataFrame(
        {
            "id": [f"o{i}" for i in range(size)],
            "side": np.where(bid, "bid", "offer"),
            "zone": rng.choice(names, size),
            "price": 10.0 * (rng.integers(1, 7, size) + bid) + shift,
            "quantity": quantity,
            "min_quantity": quantity * rng.choice([0, 0.1, 0.6, 1], size) * minimums,
            "priority": rng.permutation(size),
            "pays_zonal": bid & (rng.random(size) < 0.25),
        }
    )
    pairs = [(names[rng.integers(k)], names[k]) for k in range(1, len(names))]
    if len(names) > 2 and (names[0], names[-1]) not in pairs and rng.random() < 0.6:
        pairs.append((names[-1], names[0]))
    links = pd.DataFrame(pairs, columns=["from_zone", "to_zone"])
    for column in ("capacity", "reverse_capacity"):
        links[column] = quantity.mean().round(1) * rng.choice([0, 0.3, 0.7, 1, 4], len(links))
    return {"orders": orders, "links": links}


def awards(auction):
    return auction.awards.set_index("id")["accepted"].to_dict()


def prices(auction):
    return auction.prices.set_index("zone")["price"].to_dict()
