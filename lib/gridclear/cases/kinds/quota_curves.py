"""Price-quota curves: read as steps, or derived from everybody else's orders."""

import numpy as np
import pandas as pd

from gridclear.cases.catalog import CaseLike, open_case
from gridclear.cases.kinds.plant import leave_out, take_tables
from gridclear.cases.kinds.profiles import within_periods
from gridclear.cases.kinds.zonal import ORDERS
from gridclear.cases.tables.schema import ANY_PERIOD, PRICE, Column, Schema
from gridclear.cases.tables.source import Source

QUOTA = Column("quota", "MW", required=True, minimum=0)
QUOTA_CURVES = Schema("quota_curves", (ANY_PERIOD, QUOTA, PRICE))


def residual_demand(orders: pd.DataFrame) -> pd.DataFrame:
    """One period's price-quota curve: the most that can be sold, `quota`, at each `price`.

    That is the demand bid at the price or above, less the rivals' supply offered below it.
    """
    orders = orders[orders["quantity"] > 0]
    by_price = orders.groupby("price")["quantity"].sum().sort_index(ascending=False)
    quota = (by_price.cumsum() - orders.loc[orders["side"] == "offer", "quantity"].sum()).round(9)
    steps = quota[quota > 0]
    if steps.empty:  # nobody bids, so nothing can be sold
        return pd.DataFrame({"quota": [0.0], "price": [0.0]})
    return pd.DataFrame({"quota": steps.to_numpy(), "price": steps.index})


def read_quota_curves(
    source: Source, periods: pd.Index, order_book: CaseLike | None, simplify: bool
) -> pd.DataFrame | None:
    """`period`, `quota` and `price`: from `order_book`, else quota_curves.csv, else orders.csv."""
    if order_book is not None:
        book = open_case(order_book)
        curves = _from_orders(book, periods, simplify)
        source.notes += [f"The price-quota curves come from {book.name}.", *book.notes]
        return curves
    steps = source.table(QUOTA_CURVES, required=source.has_table(QUOTA_CURVES))
    source.finish()
    if steps.empty:
        return _from_orders(source, periods, simplify) if source.has_table(ORDERS) else None
    change = steps.groupby("period", dropna=False)[["quota", "price"]].diff()
    message = "{value} is not above the previous step's. A quota is where its step ends, in MW."
    source.reject(QUOTA_CURVES, change["quota"] <= 0, "quota", message, steps)
    message = (
        "{value} is above the previous step's, so the price-quota curve rises. "
        "Selling more cannot raise the price."
    )
    source.reject(QUOTA_CURVES, change["price"] > 0, "price", message, steps)
    steps = within_periods(source, QUOTA_CURVES, steps, periods)
    source.finish()
    tables = _in_each_period(source, QUOTA_CURVES, steps, periods)
    return _joined([table[["quota", "price"]] for table in tables], periods)


def beyond_plain_orders(book: Source, orders: pd.DataFrame) -> list[str]:
    """What an order book has besides divisible orders in one zone. Those tables are taken out."""
    features = {
        "several zones": orders["zone"].nunique() > 1,
        "orders with a min_quantity": (orders["min_quantity"] > 0).any(),
    }
    found = [feature for feature, present in features.items() if present]
    return found + take_tables(book, ("blocks", "conditions", "links", "borders", "flow_domain"))


def _from_orders(source: Source, periods: pd.Index, simplify: bool) -> pd.DataFrame:
    orders = source.table(ORDERS)
    source.finish()
    scope = "A price-quota curve comes from divisible orders in one zone"
    leave_out(source, beyond_plain_orders(source, orders), scope, simplify)
    given = pd.Index(orders["period"].dropna().unique()).sort_values()
    if len(given) == 1 < len(periods):
        source.note("The order book has one period, which stands for every period.")
        orders = orders.assign(period=np.nan)
    elif len(given) == len(periods) and not set(given) & set(periods):
        source.note("The order book's periods are matched to the case's in order.")
        orders = orders.assign(period=orders["period"].map(dict(zip(given, periods, strict=True))))
    books = _in_each_period(source, ORDERS, orders, periods)
    return _joined([residual_demand(book) for book in books], periods)


def _in_each_period(
    source: Source, schema: Schema, table: pd.DataFrame, periods: pd.Index
) -> list[pd.DataFrame]:
    """The rows of each period. A table with no periods at all holds in every one."""
    if table["period"].isna().all():
        return [table] * len(periods)
    message = "a period is needed, as other rows have one."
    source.reject(schema, table["period"].isna(), "period", message)
    groups = dict(list(table.groupby("period")))
    for period in [period for period in periods if period not in groups][:1]:
        source.refuse(schema, f"no rows for {period}, a period of the case.", "period")
    source.finish()
    return [groups[period] for period in periods]


def _joined(curves: list[pd.DataFrame], periods: pd.Index) -> pd.DataFrame:
    dated = pd.concat(curves, keys=periods, names=["period", "step"])
    return dated.reset_index("period").reset_index(drop=True)
