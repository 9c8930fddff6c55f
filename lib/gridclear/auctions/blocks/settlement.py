"""An allocation and its prices as tables: the awards, each block's gain, and the ledger."""

import numpy as np
import pandas as pd

from gridclear.auctions.blocks.book import IndexedCase
from gridclear.auctions.blocks.market import Allocation, BlockMarket
from gridclear.auctions.ledger import SIDE_PAYMENTS, account, order_trades, trades, zone_entries
from gridclear.auctions.prices import ROUNDING
from gridclear.auctions.result import prices_by_node
from gridclear.auctions.ties import TiedOrders, share_ties
from gridclear.cases.kinds.zonal_case import ZonalCase
from gridclear.results.ledger import CONGESTION, ledger_of

# A gain or a loss below this is rounding.
MONEY_ROUNDING = 1e-4


def settled_tables(
    case: ZonalCase,
    book: IndexedCase,
    allocation: Allocation,
    prices: np.ndarray,
    shadow: np.ndarray,
) -> tuple[dict[str, pd.DataFrame], float]:
    """The tables of a `BlockAuction`, and the total of its side payments."""
    market, orders, rows = book.market, book.orders, book.block_rows
    energy, flow = awarded(case, book, allocation, prices, shadow)
    hours = book.hours.to_numpy()[market.nodes.period[market.links.start]]
    gains = _gains(book, allocation, prices)
    shared = ["id", "ratio", "surplus", "status", "forgone", "side_payment"]
    blocks = _by_block(case, book, gains, prices)
    conditions = gains[gains["kind"] == "condition"].reset_index(drop=True)
    block_energy = allocation.ratio[rows["owner"].to_numpy(int)] * rows["firm"].to_numpy()
    zonal = len(book.hours) * len(case.zones)  # the other nodes are those of longer orders
    imports = -(market.links.exports @ (flow * market.links.ordinary))[:zonal]
    loads = np.zeros(0)
    if domain := market.links.domain:
        loads = domain.loading @ flow / book.hours.to_numpy()[market.nodes.period[domain.node]]
    payments = [
        order_trades(case, energy / orders["hours"].to_numpy(), prices),
        trades(case.blocks, block_energy, prices[rows["node"]]),
        zone_entries(case, CONGESTION, "energy", imports, prices[:zonal]),
        *_side_payment_entries(case, book, gains[gains["side_payment"] > 0]),
    ]
    tables = {
        "prices": prices_by_node(case, price=prices[:zonal]),
        "awards": case.orders.assign(accepted=(energy / orders["hours"]).round(9)),
        "blocks": blocks[[*shared, "side", "zone", "price", "energy"]],
        "conditions": conditions[[*shared, "fixed_cost", "energy"]],
        "flows": book.links.assign(flow=(flow / hours).round(9)[: len(book.links)] + 0.0),
        "flow_domain": book.limits.assign(flow=loads.round(9) + 0.0, price=shadow),
        "ledger": ledger_of(payments),
    }
    return tables, float(gains["side_payment"].sum())


def awarded(
    case: ZonalCase,
    book: IndexedCase,
    allocation: Allocation,
    prices: np.ndarray,
    shadow: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The MWh accepted of each order, with ties shared, and each link's flow."""
    market, steps = book.market, book.market.steps
    node, sign, price, size = (book.orders[c].to_numpy() for c in ("node", "sign", "price", "size"))
    is_in = np.append(allocation.ratio > 0, True)[book.orders["owner"]]
    gain = sign * (price - prices[node])
    energy = is_in * (book.orders["firm"].to_numpy() + size * (gain > ROUNDING))
    at_price = is_in & (abs(gain) <= ROUNDING) & (size > 0)
    priority = book.orders["priority"].fillna(np.inf).to_numpy(float)
    abroad = case.orders["neighbour"].notna().to_numpy() & np.isinf(priority)
    columns = market.nodes.period[node], node, sign, price, priority, size, abroad
    tied = TiedOrders(*(column[at_price] for column in columns))
    marginal = abs(steps.price - prices[steps.node]) <= ROUNDING
    bought = np.bincount(steps.node, marginal * steps.sign * allocation.accepted, market.size)
    shares, flow = share_ties(tied, bought, market.links, allocation.flow, prices, shadow)
    energy[at_price] += shares
    return energy, flow


def _gains(book: IndexedCase, allocation: Allocation, prices: np.ndarray) -> pd.DataFrame:
    """What each block order gains, forgoes or is owed at the prices."""
    market, steps, is_in = book.market, book.market.steps, allocation.ratio > 0
    value, purchases = market.surplus(allocation)
    surplus = value - purchases @ prices
    forgone = np.where(is_in, 0, _forgone(market, is_in, surplus, prices))
    owned = np.bincount(steps.owner + 1, steps.size, market.count + 1)[1:]
    return book.blocks.assign(
        ratio=allocation.ratio,
        surplus=surplus.round(6) + 0.0,
        status=np.select([is_in, forgone > 0], ["accepted", "paradoxically_rejected"], "rejected"),
        forgone=forgone.round(6),
        side_payment=_side_payments(market, surplus).round(6),
        energy=abs(market.blocks.profile).sum(axis=1) + owned,
    )


def _by_block(
    case: ZonalCase, book: IndexedCase, gains: pd.DataFrame, prices: np.ndarray
) -> pd.DataFrame:
    """A loop's blocks share its ratio and status. Its first has what it forgoes or is owed."""
    rows = book.block_rows
    margin = rows["sign"] * (rows["price"] - prices[rows["node"]])
    own = case.blocks.assign(owner=rows["owner"], energy=rows["firm"], gain=rows["firm"] * margin)
    own = own.sort_values(["id", "period"]).groupby("id", as_index=False)
    own = own[["side", "zone", "price", "owner"]].first().merge(own[["energy", "gain"]].sum())
    whole = gains.loc[own["owner"]].set_axis(own.index)
    return own.assign(
        ratio=whole["ratio"],
        surplus=(whole["ratio"] * own["gain"]).round(6) + 0.0,
        status=whole["status"],
        **{name: whole[name] * (whole["id"] == own["id"]) for name in ("forgone", "side_payment")},
    )


def _side_payment_entries(
    case: ZonalCase, book: IndexedCase, owed: pd.DataFrame
) -> list[pd.DataFrame]:
    """Each payment is a lump sum in its party's first period, from the account `side_payments`."""
    if owed.empty:
        return []
    first_node = pd.concat([book.orders, book.block_rows]).groupby("owner")["first_node"].min()
    period, zone = np.divmod(first_node.loc[owed.index].to_numpy(int), len(case.zones))
    received = pd.DataFrame(
        {
            "period": book.hours.index[period],
            "party": owed["id"].to_numpy(),
            "product": "side_payment",
            "location": np.array(case.zones)[zone],
            "quantity": 1.0,
            "price": owed["side_payment"].to_numpy(),
        }
    )
    return [received, received.assign(party=account(case, SIDE_PAYMENTS), price=-received["price"])]


def _children_first(market: BlockMarket) -> np.ndarray:
    return np.argsort(-market.families.sum(axis=0), kind="stable")


def _side_payments(market: BlockMarket, surplus: np.ndarray) -> np.ndarray:
    """What each block loses, beyond what its descendants gain."""
    carried, payments = np.append(surplus, 0), np.zeros(market.count)
    for block in _children_first(market):
        payments[block] = -carried[block] if carried[block] < -MONEY_ROUNDING else 0
        carried[market.blocks.parent[block]] += max(carried[block], 0)
    return payments


def _forgone(
    market: BlockMarket, is_in: np.ndarray, surplus: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """What each block would gain with its best descendants, over what its group now gains.

    It is zero for the child of a parent that is rightly rejected.
    """
    blocks, steps = market.blocks, market.steps
    in_the_money = steps.size * np.maximum(steps.sign * (steps.price - prices[steps.node]), 0)
    gain = blocks.value - blocks.profile @ prices
    gain += np.bincount(steps.owner + 1, in_the_money, market.count + 1)[1:]
    of_group = np.bincount(blocks.group + 1, market.families @ surplus)[blocks.group + 1]
    gain = np.append(gain - np.where(blocks.group >= 0, of_group, 0), 0)
    order = _children_first(market)
    for block in order:
        gain[blocks.parent[block]] += max(gain[block], 0)
    for block in order[::-1]:
        parent = blocks.parent[block]
        if gain[block] < MONEY_ROUNDING or (parent >= 0 and not is_in[parent] and not gain[parent]):
            gain[block] = 0
    return gain[:-1]
