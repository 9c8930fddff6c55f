"""A case's tables as a `BlockMarket`, with the way back to its rows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gridclear.auctions.blocks.market import NONE, BlockMarket, BlockOrders, CurveSteps, Nodes
from gridclear.auctions.links import FlowDomain, Links, sorted_links
from gridclear.cases.kinds.zonal_case import ZonalCase

_STEP = ["node", "sign", "price", "owner"]
# For a longer order's mean, or a flow-based limit, a price may be this many times the floor or cap.
BEYOND_LIMITS = 1000


@dataclass(frozen=True)
class IndexedCase:
    """The `market`, and the case's tables with their places in it.

    `orders` has `node, sign, price, owner, priority`, with its energy split into `firm` and `size`.
    Its `first_node` is that of its first period, which differs from `node` for a longer order.
    `block_rows` has the same for the case's `blocks`. `blocks` has a row for each of the market's
    block orders, with `kind` (`block`, `condition` or `order`) and `id`. A loop is one block order,
    under its first id. `links` are the case's, and `limits` has each constraint of its domain.
    """

    market: BlockMarket
    hours: pd.Series
    orders: pd.DataFrame
    block_rows: pd.DataFrame
    blocks: pd.DataFrame
    links: pd.DataFrame
    limits: pd.DataFrame


def index_case(case: ZonalCase) -> IndexedCase:
    hours = case.period_hours
    orders, rows = _placed(case, hours, case.orders), _placed(case, hours, case.blocks)
    orders, shares = _with_longer_orders(case, orders)
    firm = case.orders["min_quantity"] * orders["hours"]
    orders = orders.assign(firm=firm, size=orders["size"] - firm, priority=case.orders["priority"])
    blocks, orders["owner"] = _block_orders(case, orders)
    numbers = blocks.index[blocks["kind"] == "block"].to_series(
        blocks["id"][blocks["kind"] == "block"]
    )
    rows = rows.assign(owner=leaders(case).map(numbers), firm=rows["size"], size=0.0)
    parts = pd.concat([rows, orders[orders["owner"] >= 0]])[[*_STEP, "firm", "size"]]
    parts = parts.astype({"node": int, "owner": int}).sort_values([*_STEP, "firm", "size"])
    links = sorted_links(case)
    network = _links(case, hours, links)
    network = network.with_shares(shares) if shares.nnz else network
    limits, domain = _domain(case, hours, network)
    network, size = replace(network, domain=domain), network.nodes
    energy = (parts["sign"] * parts["firm"]).to_numpy(float)
    profile = sp.csr_array((energy, (parts["owner"], parts["node"])), (len(blocks), size))
    profile.eliminate_zeros()
    value = np.bincount(parts["owner"], energy * parts["price"], len(blocks))
    steps = orders.loc[orders["size"] > 0, [*_STEP, "size"]].sort_values("size")
    steps = steps.groupby(_STEP, as_index=False)["size"].sum()
    market = BlockMarket(
        _nodes(case, orders, shares),
        CurveSteps(**{name: steps[name].to_numpy() for name in steps}),
        network,
        BlockOrders(
            profile,
            value - blocks["fixed_cost"].to_numpy(float),
            blocks["min_ratio"].to_numpy(float),
            blocks["parent"].map(numbers).fillna(NONE).to_numpy(int),
            pd.factorize(blocks["exclusive_group"])[0],
            _identical_blocks(blocks, parts),
        ),
        case.price_limits,
    )
    return IndexedCase(market, hours, orders, rows, blocks, links, limits)


def leaders(case: ZonalCase) -> pd.Series:
    """For each row of `blocks`, the first id in its loop, or else its own."""
    first = case.blocks.groupby("loop")["id"].min()
    return case.blocks["loop"].map(first).astype("str").fillna(case.blocks["id"])


def _domain(
    case: ZonalCase, hours: pd.Series, links: Links
) -> tuple[pd.DataFrame, FlowDomain | None]:
    """A zone's net export is what its ordinary links carry away."""
    rows = case.flow_domain.groupby(["period", "constraint"], as_index=False)
    if (limits := rows["ram"].first()).empty:
        return limits, None
    node = _node(case, hours, case.flow_domain["period"], case.flow_domain["zone"])
    factors = case.flow_domain["ptdf"].to_numpy(float), (rows.ngroup().to_numpy(), node)
    exports = links.exports @ sp.diags_array(1.0 * links.ordinary)
    loading = sp.csr_array(sp.csr_array(factors, (len(limits), links.nodes)) @ exports)
    loading.eliminate_zeros()
    period = hours.index.get_indexer(limits["period"])
    ram = limits["ram"].to_numpy(float) * hours.to_numpy()[period]
    return limits, FlowDomain(period * len(case.zones), loading, ram)


def _node(case: ZonalCase, hours: pd.Series, periods: pd.Series, zones: pd.Series) -> np.ndarray:
    period = hours.index.get_indexer(periods) if len(periods) else np.zeros(0, int)
    return period * len(case.zones) + pd.Index(case.zones).get_indexer(zones)


def _placed(case: ZonalCase, hours: pd.Series, table: pd.DataFrame) -> pd.DataFrame:
    node = _node(case, hours, table["period"], table["zone"])
    length = hours.to_numpy()[node // len(case.zones)]
    columns = {
        "node": node,
        "first_node": node,
        "sign": np.where(np.asarray(table["side"]) == "bid", 1.0, -1.0),
        "price": table["price"].to_numpy(float),
        "hours": length,
        "size": table["quantity"].to_numpy(float) * length,
    }
    return pd.DataFrame(columns, table.index)


def _with_longer_orders(case: ZonalCase, orders: pd.DataFrame) -> tuple[pd.DataFrame, sp.csc_array]:
    """Longer orders at nodes of their own, and each such node's shares in its periods' nodes."""
    zones, hours = len(case.zones), case.period_hours.to_numpy()
    count = case.periods_covered(case.orders)
    longer = count > 1
    keys = np.column_stack([orders["node"], count])[longer]
    spans, span = np.unique(keys, axis=0, return_inverse=True)
    shares, length = sp.lil_array((len(spans), zones * len(hours))), np.zeros(len(spans))
    for row, (first, periods) in enumerate(spans):
        nodes = first + zones * np.arange(periods)
        length[row] = hours[nodes // zones].sum()
        shares[row, nodes] = hours[nodes // zones] / length[row]
    orders.loc[longer, "node"] = shares.shape[1] + span
    orders.loc[longer, "hours"] = length[span]
    return orders.assign(size=case.orders["quantity"] * orders["hours"]), sp.csc_array(shares.T)


def _nodes(case: ZonalCase, orders: pd.DataFrame, shares: sp.csc_array) -> Nodes:
    """A minimum that no block owns is a border's forced flow, which is fixed from the start."""
    period = np.arange(sum(shares.shape)) // len(case.zones)
    period[orders["node"]] = orders["first_node"] // len(case.zones)
    unbounded = np.isin(period, period[shares.indices]) | (len(case.flow_domain) > 0)
    low, high = np.outer(case.price_limits, np.where(unbounded, BEYOND_LIMITS, 1))
    forced = orders["sign"] * orders["firm"] * (orders["owner"] == NONE)
    bought, welfare = (
        np.bincount(orders["node"], each, len(period))
        for each in (forced, forced * orders["price"])
    )
    return Nodes(period, low, high, bought, welfare)


def _block_orders(case: ZonalCase, orders: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Blocks and conditions by id, then each other order with a minimum; and each order's block."""
    named = case.orders["condition"]
    alone = orders[(orders["firm"] > 0) & case.orders["neighbour"].isna()]
    alone = alone.assign(id=case.orders["id"].loc[alone.index])[named.loc[alone.index].isna()]
    alone = alone.sort_values(["node", "sign", "price", "firm", "size", "priority", "id"])
    merged = case.blocks.assign(id=leaders(case)).sort_values(["id", "min_ratio"])
    kinds = {
        "block": merged.drop_duplicates("id", keep="last"),
        "condition": case.conditions.sort_values("id"),
        "order": alone[["id"]],
    }
    columns = ["kind", "id", "min_ratio", "fixed_cost", "parent", "exclusive_group"]
    blocks = pd.concat([t.assign(kind=kind) for kind, t in kinds.items()], ignore_index=True)
    blocks = blocks[columns].fillna({"min_ratio": 1.0, "fixed_cost": 0.0})
    conditions = blocks[blocks["kind"] == "condition"]
    owner = np.append(conditions.index, NONE)[pd.Index(conditions["id"]).get_indexer(named)]
    owner[alone.index] = blocks.index[blocks["kind"] == "order"]
    return blocks, owner


def _identical_blocks(blocks: pd.DataFrame, parts: pd.DataFrame) -> np.ndarray:
    """Among blocks with no parent or child, the last earlier one that is the same in every way."""
    identical_to = np.full(len(blocks), NONE)
    last: dict[object, int] = {}
    rows, owned = parts.drop(columns="owner").to_numpy(float), parts.groupby("owner").indices
    parents = (blocks["kind"] == "block") & blocks["id"].isin(blocks["parent"])
    for block in blocks[blocks["parent"].isna() & ~parents].itertuples():
        its_rows = rows[owned.get(block.Index, [])].tobytes()
        key = (block.min_ratio, block.fixed_cost, repr(block.exclusive_group), its_rows)
        identical_to[block.Index], last[key] = last.get(key, NONE), block.Index
    return identical_to


def _links(case: ZonalCase, hours: pd.Series, links: pd.DataFrame) -> Links:
    zones = len(case.zones)
    if case.links.empty:
        return Links.unlimited(zones, len(hours))
    start, end = (_node(case, hours, links["period"], links[c]) for c in ("from_zone", "to_zone"))
    length = hours.to_numpy()[start // zones]
    limits = (links[c].to_numpy(float) * length for c in ("capacity", "reverse_capacity"))
    return Links(zones * len(hours), start, end, *limits)
