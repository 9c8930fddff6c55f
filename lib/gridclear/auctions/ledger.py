"""An auction's payments, as entries of the ledger."""

from typing import Any

import numpy as np
import pandas as pd

from gridclear.cases.kinds.zonal_case import ZonalCase
from gridclear.results.ledger import account_name, entries

NATIONAL_PRICE, SIDE_PAYMENTS = "national_price", "side_payments"


def trades(rows: pd.DataFrame, energy: np.ndarray, price: np.ndarray) -> pd.DataFrame:
    """Ledger entries for rows of `orders` or `blocks`, from their accepted MWh and prices."""
    accepted = energy != 0
    return pd.DataFrame(
        {
            "period": rows["period"].array[accepted],
            "party": rows["id"].array[accepted],
            "product": "energy",
            "location": rows["zone"].array[accepted],
            "quantity": np.where(np.asarray(rows["side"]) == "offer", energy, -energy)[accepted],
            "price": price[accepted],
        }
    )


def order_trades(case: ZonalCase, accepted: np.ndarray, price: np.ndarray) -> pd.DataFrame:
    """Entries for each period of each order, from its MW and the prices by period and zone."""
    rows = case.in_each_period(case.orders.assign(accepted=accepted))
    period = case.period_hours.index.get_indexer(rows["period"])
    node = period * len(case.zones) + pd.Index(case.zones).get_indexer(rows["zone"])
    energy = rows["accepted"].to_numpy() * case.period_hours.to_numpy()[period]
    return trades(rows, energy, price[node])


def zone_entries(case: ZonalCase, name: str, product: str, energy: Any, price: Any) -> pd.DataFrame:
    """An account's entries, from arrays by period and zone."""
    shape = len(case.period_hours), len(case.zones)
    energy, price = np.reshape(energy, shape).round(9), np.reshape(price, shape)
    return entries(case.period_hours.index, account(case, name), product, case.zones, energy, price)


def account(case: ZonalCase, name: str) -> str:
    """An account's name, kept apart from the ids of orders, blocks and conditions."""
    tables = case.orders, case.blocks, case.conditions
    return account_name(name, np.concatenate([table["id"] for table in tables]))
