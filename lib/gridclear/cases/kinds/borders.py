"""Neighbours whose books are unknown, and two ways to stand in for them with published results.

A neighbour that has borders of its own is a *hub*: energy only passes through it, to those beyond.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from gridclear.cases.case import derive
from gridclear.cases.kinds.zonal_case import ZONE, ZonalCase
from gridclear.cases.tables.schema import PERIOD, Column, Schema, alike
from gridclear.cases.tables.source import Source
from gridclear.errors import InputError

BORDERS = Schema(
    "borders",
    (
        PERIOD,
        ZONE,
        Column("neighbour", "text", required=True, aliases=("neighbor",)),
        *alike("import_capacity export_capacity", "MW", required=True),
        Column("price", "¤/MWh"),
        Column("flow", "MW"),
    ),
    by="name",  # which the reader makes of the zone and the neighbour
)
TREATMENTS = {
    "price": "Each neighbour buys or sells at its published price, up to the border's capacity. "
    "So published results are an input, and wherever a border is uncongested they set the price.",
    "flow": "Each border carries its published flow, as an order at the floor or the cap that "
    "counts in welfare. So published flows are an input, but no published price is.",
}
ROUNDING = 0.05  # MW, as limits and flows are published with one decimal


def check_borders(source: Source, borders: pd.DataFrame, zones: Collection[str]) -> None:
    source.refer(BORDERS, borders["zone"], [*zones, *borders["neighbour"].unique()], "zone")
    same = borders["zone"] == borders["neighbour"]
    source.reject(BORDERS, same, "neighbour", "a zone is not its own neighbour.")
    source.refuse_repeats(BORDERS, borders, "period", "zone", "neighbour")
    message = "no flow satisfies both this limit and export_capacity, as their sum is below 0."
    crossed = borders["import_capacity"] + borders["export_capacity"] < 0
    source.reject(BORDERS, crossed, "import_capacity", message)


def with_borders_as_orders(case: ZonalCase, how: str) -> ZonalCase:
    borders = case.borders
    hubs = sorted(set(borders["zone"]) - set(case.zones))
    if how == "flow":
        borders = borders[~borders["zone"].isin(hubs)]
    elif hubs:
        to_hub = borders["neighbour"].isin(hubs)
        case, borders = _with_hubs(case, hubs, borders[to_hub]), borders[~to_hub]
    for row in borders[borders[how].isna()].head(1).itertuples():
        raise InputError(
            f"The border with {row.neighbour} has no published {how} in period {row.period}. "
            f"Supply it, or set borders to {'flow' if how == 'price' else 'price'}."
        )
    if how == "flow":
        _require_flows_within_limits(case.borders, hubs)
    orders = pd.concat([case.orders, _orders(case, borders, how)], ignore_index=True)
    orders = orders.astype({"condition": "str", "neighbour": "str"})
    notes = (*case.notes, TREATMENTS[how])
    return derive(case, orders=orders, borders=case.borders.head(0), notes=notes)


def _with_hubs(case: ZonalCase, hubs: list[str], borders: pd.DataFrame) -> ZonalCase:
    """Each hub as a zone with no orders, and the borders with it as links."""
    links = case.links
    if links.empty:  # energy moves freely, which now needs saying
        links = pd.MultiIndex.from_product(
            [case.period_hours.index, case.zones[:1], case.zones[1:], [np.inf], [np.inf]],
            names=case.links.columns,
        ).to_frame(index=False)
    as_links = borders[["period", "zone", "neighbour", "export_capacity", "import_capacity"]]
    links = pd.concat([links, as_links.set_axis(links.columns, axis=1)], ignore_index=True)
    links = links.astype({"from_zone": "str", "to_zone": "str"})
    return derive(case, zones=tuple(sorted([*case.zones, *hubs])), links=links)


def _require_flows_within_limits(borders: pd.DataFrame, hubs: list[str]) -> None:
    """What enters a hub must also fit through its other borders together."""
    terms = ["import_capacity", "export_capacity"]
    beyond_hub = borders["zone"].isin(hubs)
    onward = borders[beyond_hub].groupby(["period", "zone"])[terms].sum()
    into = borders[~beyond_hub].groupby(["period", "neighbour"])[["flow"]].sum()
    through = onward.rename_axis(into.index.names).join(into, how="inner").reset_index()
    for table in (borders[~beyond_hub], through):
        excess = np.maximum(table["flow"] - table[terms[1]], -table["flow"] - table[terms[0]])
        for row in table[excess > ROUNDING].head(1).itertuples():
            raise InputError(
                f"In period {row.period}, the published export of {row.flow:g} MW to "
                f"{row.neighbour} is outside the border's limits, {0 - row.import_capacity:g} to "
                f"{row.export_capacity:g} MW. Correct one of them, or set borders to price."
            )


def _orders(case: ZonalCase, borders: pd.DataFrame, how: str) -> pd.DataFrame:
    """Imports as offers and exports as bids. The minimum of each is the flow that is forced."""
    first, sides = case.orders["priority"].fillna(1).min() - 1, []
    for side, word, other, sign, limit in (
        ("offer", "import", "export", -1, case.price_limits[0]),
        ("bid", "export", "import", 1, case.price_limits[1]),
    ):
        at_price = {"price": borders["price"], "quantity": borders[f"{word}_capacity"]}
        at_flow = {"price": limit, "quantity": sign * borders["flow"], "priority": first}
        name = borders["zone"] + f" {word} " + borders["neighbour"]
        orders = borders[["period", "zone", "neighbour"]].assign(id=name, side=side)
        orders = orders.assign(**(at_price if how == "price" else at_flow), pays_zonal=True)
        forced = (0 - borders[f"{other}_capacity"]).clip(lower=0).clip(upper=orders["quantity"])
        sides.append(orders.assign(min_quantity=forced)[orders["quantity"] > 0])
    return pd.concat(sides)
