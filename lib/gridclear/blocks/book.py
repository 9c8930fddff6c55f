"""A case's tables as a `Market`, with the way back to its rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.blocks.market import NONE, Links, Lumps, Market, Nodes, Steps
from gridclear.cases.kinds.zonal_case import ZonalCase

_STEP = ["node", "sign", "price", "owner"]


@dataclass(frozen=True)
class Book:
    """The `market`, and the case's tables with their places in it.

    `orders` has `node, sign, price, owner, priority`, with its energy split into `firm` and `size`.
    `lumps` has `kind` (`block`, `condition` or `order`) and `id`. `links` are the case's, sorted.
    """

    market: Market
    hours: pd.Series
    orders: pd.DataFrame
    lumps: pd.DataFrame
    links: pd.DataFrame


def book_of(case: ZonalCase) -> Book:
    hours = case.period_hours
    orders, blocks = _placed(case, hours, case.orders), _placed(case, hours, case.blocks)
    firm = case.orders["min_quantity"] * orders["hours"]
    orders = orders.assign(firm=firm, size=orders["size"] - firm, priority=case.orders["priority"])
    lumps, orders["owner"] = _lumps(case, orders)
    numbers = lumps.index[lumps["kind"] == "block"].to_series(lumps["id"][lumps["kind"] == "block"])
    blocks = blocks.assign(owner=case.blocks["id"].map(numbers), firm=blocks["size"], size=0.0)
    parts = pd.concat([blocks, orders[orders["owner"] >= 0]])[[*_STEP, "firm", "size"]]
    parts = parts.astype({"node": int, "owner": int}).sort_values([*_STEP, "firm", "size"])
    size = len(hours) * len(case.zones)
    energy = (parts["sign"] * parts["firm"]).to_numpy(float)
    profile = sp.csr_array((energy, (parts["owner"], parts["node"])), (len(lumps), size))
    profile.eliminate_zeros()
    value = np.bincount(parts["owner"], energy * parts["price"], len(lumps))
    steps = orders[orders["size"] > 0].sort_values([*_STEP, "size"])
    steps = steps.groupby(_STEP, as_index=False)["size"].sum()
    links = case.links[case.links["period"].isin(hours.index)]
    links = links.sort_values(["period", "from_zone", "to_zone", "capacity", "reverse_capacity"])
    floor, cap = case.price_limits
    period = np.arange(size) // len(case.zones)
    market = Market(
        Nodes(period, np.full(size, floor), np.full(size, cap), np.zeros(size)),
        Steps(**{name: steps[name].to_numpy() for name in steps}),
        _links(case, hours, links),
        Lumps(
            profile,
            value - lumps["fixed_cost"].to_numpy(float),
            lumps["min_ratio"].to_numpy(float),
            lumps["parent"].map(numbers).fillna(NONE).to_numpy(int),
            pd.factorize(lumps["exclusive_group"])[0],
            _twins(lumps, parts),
        ),
    )
    return Book(market, hours, orders, lumps, links.reset_index(drop=True))


def _node(case: ZonalCase, hours: pd.Series, periods: pd.Series, zones: pd.Series) -> np.ndarray:
    period = hours.index.get_indexer(periods) if len(periods) else np.zeros(0, int)
    return period * len(case.zones) + pd.Index(case.zones).get_indexer(zones)


def _placed(case: ZonalCase, hours: pd.Series, table: pd.DataFrame) -> pd.DataFrame:
    node = _node(case, hours, table["period"], table["zone"])
    length = hours.to_numpy()[node // len(case.zones)]
    columns = {
        "node": node,
        "sign": np.where(table["side"] == "bid", 1.0, -1.0),
        "price": table["price"].to_numpy(float),
        "hours": length,
        "size": table["quantity"].to_numpy(float) * length,
    }
    return pd.DataFrame(columns, table.index)


def _lumps(case: ZonalCase, orders: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Blocks and conditions by id, then each other order with a minimum; and each order's lump."""
    named = case.orders["condition"]
    alone = orders.assign(id=case.orders["id"])[named.isna() & (orders["firm"] > 0)]
    alone = alone.sort_values(["node", "sign", "price", "firm", "size", "priority", "id"])
    kinds = {
        "block": case.blocks.drop_duplicates("id").sort_values("id"),
        "condition": case.conditions.sort_values("id"),
        "order": alone[["id"]],
    }
    columns = ["kind", "id", "min_ratio", "fixed_cost", "parent", "exclusive_group"]
    lumps = pd.concat([t.assign(kind=kind) for kind, t in kinds.items()], ignore_index=True)
    lumps = lumps[columns].fillna({"min_ratio": 1.0, "fixed_cost": 0.0})
    conditions = lumps[lumps["kind"] == "condition"]
    owner = named.map(conditions.index.to_series(conditions["id"])).astype(float)
    owner[alone.index] = lumps.index[lumps["kind"] == "order"].to_numpy(float)
    return lumps, owner.fillna(NONE).to_numpy(int)


def _twins(lumps: pd.DataFrame, parts: pd.DataFrame) -> np.ndarray:
    """Among lumps with no parent or child, the last earlier one that is the same in every way."""
    twin = np.full(len(lumps), NONE)
    last: dict[object, int] = {}
    rows, owned = parts.drop(columns="owner").to_numpy(float), parts.groupby("owner").indices
    parents = (lumps["kind"] == "block") & lumps["id"].isin(lumps["parent"])
    for lump in lumps[lumps["parent"].isna() & ~parents].itertuples():
        its_rows = rows[owned.get(lump.Index, [])].tobytes()
        key = (lump.min_ratio, lump.fixed_cost, repr(lump.exclusive_group), its_rows)
        twin[lump.Index], last[key] = last.get(key, NONE), lump.Index
    return twin


def _links(case: ZonalCase, hours: pd.Series, links: pd.DataFrame) -> Links:
    zones = len(case.zones)
    if case.links.empty:  # energy moves freely, by way of the first zone
        end = np.flatnonzero(np.arange(len(hours) * zones) % zones)
        return Links(end - end % zones, end, *np.full((2, len(end)), np.inf))
    start, end = (_node(case, hours, links["period"], links[c]) for c in ("from_zone", "to_zone"))
    length = hours.to_numpy()[start // zones]
    limits = (links[c].to_numpy(float) * length for c in ("capacity", "reverse_capacity"))
    return Links(start, end, *limits)
