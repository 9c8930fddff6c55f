"""The ledger: every payment in a market, as one long table that adds up to zero.

`amount` is what the party receives, and equals `quantity` times `price`. A quantity is positive
for what the party supplies. It is in MWh for energy, in MW held for an hour for reserve, and 1 or
-1 for a lump sum such as a make-whole payment. Costs are not payments, and are not in it.
"""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

COLUMNS = ["market", "period", "party", "product", "location", "quantity", "price", "amount"]
LOAD, CONGESTION, LOSSES = "load", "congestion", "losses"
PRODUCTS = ("energy", "reserve", "ten_minute_reserve", "make_whole")


def entries(
    periods: pd.Index, parties: Any, product: str, locations: Any, quantity: Any, price: Any
) -> pd.DataFrame:
    """Entries from arrays of periods by items. Each item has a party and a location."""
    quantity = np.asarray(quantity, float)
    period, item = np.nonzero(quantity)

    def labels(values: Any) -> np.ndarray:
        return np.broadcast_to(np.asarray(values, object), quantity.shape[1:])[item]

    return pd.DataFrame(
        {
            "period": periods[period],
            "party": labels(parties),
            "product": product,
            "location": labels(locations),
            "quantity": quantity[period, item],
            "price": np.broadcast_to(np.asarray(price, float), quantity.shape)[period, item],
        }
    )


def ledger_of(parts: Iterable[pd.DataFrame], market: str = "day_ahead") -> pd.DataFrame:
    """Tables of `period, party, product, location, quantity, price` as one ledger."""
    parts = list(parts)
    table = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    table = table[table["quantity"] != 0].reset_index(drop=True)
    return table.assign(market=market, amount=table["quantity"] * table["price"] + 0.0)[COLUMNS]


def account_name(name: str, taken: Collection[str]) -> str:
    """The name of an account, such as `load`, kept apart from a participant that is called so."""
    while name in taken:
        name += " (account)"
    return name


class Parties(NamedTuple):
    """The names in a commitment market's ledger: the `sellers`' own, and those of the accounts."""

    sellers: frozenset[str]
    load: str
    congestion: str
    losses: str | None = None

    @classmethod
    def among(cls, sellers: Iterable[str], *, lossy: bool = False) -> "Parties":
        names = frozenset(sellers)
        losses = account_name(LOSSES, names) if lossy else None
        return cls(names, account_name(LOAD, names), account_name(CONGESTION, names), losses)

    def of(self, names: pd.Index, account: str) -> np.ndarray:
        """The parties that a component's members are settled as, given its `account`."""
        party = {"load_payment": self.load, "congestion_rent": self.congestion}.get(account)
        return np.asarray(names if party is None else [party] * len(names), object)

    def account(self, requirement: str) -> str:
        """The account of a user's constraint, which is also the name of its product."""
        taken = {*self.sellers, self.load, self.congestion, self.losses, *PRODUCTS}
        return account_name(requirement, {name for name in taken if name})
