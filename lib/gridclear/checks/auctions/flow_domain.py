"""The rules of a flow-based domain: its limits hold, and only a binding one has a shadow price."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridclear.checks.auctions.outcome import PRICE, Outcome, each

_KEYS = ["period", "constraint"]


def domain_faults(
    auction: Any, outcome: Outcome, exports: np.ndarray, allowed: np.ndarray
) -> Iterator[str]:
    """`exports` are by period and zone, and the rounding that is `allowed` is by period."""
    rows = auction.case.flow_domain
    rows = rows.assign(due=rows["ptdf"] * exports[outcome.places(rows)])
    limits = rows.groupby(_KEYS, as_index=False).agg(limit=("ram", "first"), due=("due", "sum"))
    limits = limits.merge(auction.flow_domain, "left", _KEYS)
    room, rounding = limits["limit"] - limits["due"], allowed[outcome.period_of(limits)]
    faults = {
        "is broken": room < -rounding,
        "has a misreported flow": ~(abs(limits["flow"] - limits["due"]) <= rounding),
        "has no shadow price of 0 or more": ~(limits["price"] >= 0),
        "has a shadow price but does not bind": (room > rounding) & (limits["price"] > PRICE),
    }

    def name(place: int) -> str:
        return ", ".join(map(str, limits[_KEYS].iloc[place]))

    for words, broken in faults.items():
        yield from each(broken.to_numpy(), name, f"The flow-based limit {{}} {words}.")


def congestion(auction: Any, outcome: Outcome) -> np.ndarray:
    """By period and zone, what one more MWh of export costs on the limits."""
    rows = auction.case.flow_domain.merge(auction.flow_domain[[*_KEYS, "price"]])
    return outcome.total(outcome.places(rows), (rows["ptdf"] * rows["price"]).to_numpy())
