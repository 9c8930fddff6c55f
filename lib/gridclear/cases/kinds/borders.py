"""Neighbours whose books are unknown, and two ways to stand in for them with published results."""

import pandas as pd

from gridclear.cases.tables.schema import Column, Schema
from gridclear.errors import InputError

BORDERS = Schema(
    "borders",
    (
        Column("period", "period", required=True),
        Column("zone", "text", required=True),
        Column("neighbour", "text", required=True),
        Column("import_capacity", "MW", required=True, minimum=0),
        Column("export_capacity", "MW", required=True, minimum=0),
        Column("price", "¤/MWh"),
        Column("flow", "MW"),
    ),
    key=("period", "zone", "neighbour"),
)
TREATMENTS = {
    "price": "Each neighbour buys and sells at its published price, up to the border's capacity. "
    "So published results are an input, and wherever a border has room they set the price.",
    "flow": "Each border carries its published flow, as an order at the floor or the cap that "
    "counts in welfare. So published flows are an input, but no published price is.",
}


def border_orders(
    borders: pd.DataFrame, how: str, limits: tuple[float, float], priority: float
) -> pd.DataFrame:
    """Imports as offers and exports as bids.

    A published flow is priced at one of the `limits`, the floor and the cap, with this `priority`.
    """
    for row in borders[borders[how].isna()].head(1).itertuples():
        raise InputError(
            f"The border with {row.neighbour} has no published {how} in period {row.period}. "
            f"Supply it, or set borders to {'flow' if how == 'price' else 'price'}."
        )
    sides = []
    for side, word, sign, limit in zip(
        ("offer", "bid"), ("import", "export"), (-1, 1), limits, strict=True
    ):
        at_price = {"price": borders["price"], "quantity": borders[f"{word}_capacity"]}
        at_flow = {"price": limit, "quantity": sign * borders["flow"], "priority": priority}
        name = borders["zone"] + f" {word} " + borders["neighbour"]
        orders = borders[["period", "zone"]].assign(id=name, side=side)
        sides.append(orders.assign(**(at_price if how == "price" else at_flow)))
    orders = pd.concat(sides).assign(min_quantity=0.0, pays_zonal=True)
    return orders[orders["quantity"] > 0]
