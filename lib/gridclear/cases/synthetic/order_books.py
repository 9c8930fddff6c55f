"""Synthetic order books on seven zones that are laid out like Italy's."""

import numpy as np
import pandas as pd

from gridclear.cases.tables.source import Source

# Each zone's peak demand, thermal capacity and solar capacity, in MW.
ZONES = pd.DataFrame(
    [
        ("NORD", 20000, 19000, 5000),
        ("CNOR", 3500, 2000, 1000),
        ("CSUD", 6500, 6000, 2500),
        ("SUD", 2500, 5000, 6000),
        ("CALA", 800, 3000, 1000),
        ("SICI", 2200, 2000, 2200),
        ("SARD", 1100, 1200, 2600),
    ],
    columns=["zone", "demand", "thermal", "solar"],
)
LINKS = pd.DataFrame(
    [
        ("NORD", "CNOR", 3500, 2500),
        ("CNOR", "CSUD", 2500, 3500),
        ("CSUD", "SUD", 2500, 4500),
        ("SUD", "CALA", 1200, 2300),
        ("CALA", "SICI", 900, 700),
        ("CSUD", "SARD", 700, 800),
        ("CNOR", "SARD", 300, 300),
    ],
    columns=["from_zone", "to_zone", "capacity", "reverse_capacity"],
)


def synthetic_book(periods: int, orders: int, seed: int) -> Source:
    """Hours spread evenly over a sunny day, each with about this many orders."""
    rng = np.random.default_rng(seed)
    tables = []
    for period in range(1, periods + 1):
        hour = 24 * (period - 0.5) / periods
        sun = max(0.0, np.sin(np.pi * (hour - 6) / 13))
        load = 0.8 - 0.2 * np.cos(np.pi * (hour - 3) / 12)
        # Side, share of the orders, MW by zone, range of prices, and whether it pays zonal.
        kinds = [
            ("bid", 0.28, 0.85 * load * ZONES["demand"], (3000, 3000), False),
            ("bid", 0.18, 0.2 * load * ZONES["demand"], (20, 300), False),
            ("bid", 0.04, 0.05 * ZONES["demand"], (0, 130), True),
            ("offer", 0.15, sun * ZONES["solar"] + 0.15 * ZONES["demand"], (-20, 5), False),
            ("offer", 0.35, ZONES["thermal"], (60, 220), False),
        ]
        for side, share, totals, (low, high), pays_zonal in kinds:
            zone = np.arange(max(round(share * orders), len(ZONES))) % len(ZONES)
            size = rng.lognormal(size=len(zone))
            size *= (totals.to_numpy() / np.bincount(zone, size))[zone]
            columns = {
                "period": period,
                "side": side,
                "zone": ZONES["zone"].to_numpy()[zone],
                "price": rng.uniform(low, high, len(zone)).round(1),
                "quantity": size.round(1),
                "pays_zonal": pays_zonal,
            }
            tables.append(pd.DataFrame(columns))
    table = pd.concat(tables, ignore_index=True)
    table["id"] = table["side"] + (table.groupby(["period", "side"]).cumcount() + 1).astype(str)
    table["priority"] = rng.permutation(len(table))
    return Source.of("synthetic order book", {"orders": table, "links": LINKS})
