"""The rules that the auctions share: balance, link limits, acceptance at the price, and ties."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gridclear.checks.auctions.flow_domain import congestion, domain_faults
from gridclear.checks.auctions.outcome import MW, PRICE, SHARE, Outcome, Trades, each

_LINK = ["period", "from_zone", "to_zone", "capacity", "reverse_capacity"]


def network_faults(auction: Any, outcome: Outcome, *, marginal_prices: bool) -> Iterator[str]:
    """With `marginal_prices`, two zones' prices may differ only across a congested link.

    Under a flow-based domain that is said of each price with its shadow prices × PTDFs added.
    """
    prices, flows, links = outcome.prices, auction.flows, auction.case.links
    left = sum(outcome.total((t.period, t.zone), t.buys * t.accepted) for t in outcome.trades)
    traded = sum(outcome.total((t.period, t.zone), t.accepted) for t in outcome.trades)
    allowed = MW + SHARE * np.sum(traded, axis=1)
    if len(auction.case.flow_domain):
        yield from domain_faults(auction, outcome, np.negative(left), allowed)
        prices = prices + congestion(auction, outcome)
    if links.empty:
        differ = marginal_prices & (np.ptp(prices, axis=1) > PRICE)
        message = "Prices differ in period {} by an amount that no limit explains."
        yield from each(differ, outcome.periods, message)
        unbalanced = abs(np.sum(left, axis=1)) > allowed
        yield from each(unbalanced, outcome.periods, "Period {} does not balance.")
        return
    stated, reported = (
        sorted(zip(*(t[c].tolist() for c in _LINK), strict=True)) for t in (links, flows)
    )
    if stated != reported:
        yield "The flows are not those of the case's links."
        return
    start, end = outcome.places(flows, "from_zone"), outcome.places(flows, "to_zone")
    flow = flows["flow"].to_numpy(float)
    left = left + outcome.total(start, flow) - outcome.total(end, flow)
    yield from each(abs(left) > allowed[:, None], outcome.node_name, "{} does not balance.")

    def name(link: int) -> str:
        return ", ".join(map(str, flows[_LINK[:3]].iloc[link]))

    ahead, back = flows["capacity"].to_numpy() - flow, flows["reverse_capacity"].to_numpy() + flow
    yield from each(~(ahead >= -MW) | (back < -MW), name, "The link {} is over its limit.")
    rise, room = prices[end] - prices[start], allowed[start[0]]
    idle = ((ahead > room) & (rise > PRICE)) | ((back > room) & (rise < -PRICE))
    yield from each(marginal_prices & idle, name, "The link {} has room towards the higher price.")


def trading(orders: Trades) -> np.ndarray:
    """Which orders are in. One with a minimum is in if it trades, but a border's always is."""
    return (orders.rows["min_quantity"].to_numpy() == 0) | (orders.accepted > 0) | abroad(orders)


def abroad(orders: Trades) -> np.ndarray:
    """Which orders stand for a neighbour's market."""
    return orders.rows["neighbour"].notna().to_numpy()


def _border_faults(orders: Trades) -> Iterator[str]:
    crossing = orders.rows[abroad(orders) & (orders.accepted > MW)]
    ways = crossing.groupby(["period", "zone", "neighbour"])["side"].nunique()
    yield from each(
        ways.to_numpy() > 1,
        lambda border: ", ".join(map(str, ways.index[border])),
        "The border {} trades both ways.",
    )


def quantity_faults(orders: Trades, is_in: np.ndarray) -> Iterator[str]:
    least, most = is_in * orders.rows["min_quantity"].to_numpy(), is_in * orders.quantity
    outside = (orders.accepted < least - MW) | (orders.accepted > most + MW)
    yield from each(outside, orders.name, "The order {} is outside its quantities.")


def acceptance_faults(
    orders: Trades, margin: np.ndarray, least: np.ndarray, most: np.ndarray
) -> Iterator[str]:
    """An order with a positive `margin` gets its `most`, and one that loses its `least`."""
    unfilled, above = orders.accepted < most - MW, orders.accepted > least + MW
    message = "The order {} would gain, but is not filled."
    yield from each((margin > PRICE) & unfilled, orders.name, message)
    yield from each((margin < -PRICE) & above, orders.name, "The order {} trades at a loss.")


def uniform_price_faults(orders: Trades, is_in: np.ndarray) -> Iterator[str]:
    """Every order meets its zone's price. Within a zone, ties go by priority and then pro rata."""
    least, most = is_in * orders.rows["min_quantity"].to_numpy(), is_in * orders.quantity
    yield from quantity_faults(orders, is_in)
    yield from acceptance_faults(orders, orders.margin, least, most)
    yield from _border_faults(orders)
    tied = np.flatnonzero((abs(orders.margin) <= PRICE) & (most - least > MW))
    room, won = (most - least)[tied], (orders.accepted - least)[tied]
    alike = [orders.period, orders.hours.round(9), orders.zone, orders.buys, orders.price]
    level = np.unique(np.column_stack(alike)[tied], axis=0, return_inverse=True)[1]
    priority = priorities(orders)[tied]
    pool = np.unique(np.column_stack([level, priority]), axis=0, return_inverse=True)[1]
    due = room * (np.bincount(pool, won) / np.bincount(pool, room))[pool]

    def name(place: int) -> str:
        return orders.name(tied[place])

    yield from each(abs(won - due) > MW, name, "The orders tied with {} do not share pro rata.")
    early = out_of_turn(level, priority, won > MW, won < room - MW)
    yield from each(early, name, "The order {} trades before its turn.")


def priorities(orders: Trades) -> np.ndarray:
    """Lower goes first, then a blank, and last a border's blank."""
    priority = orders.rows["priority"].to_numpy(float)
    blank = np.where(abroad(orders), np.inf, np.finfo(float).max)
    return np.where(np.isnan(priority), blank, priority)


def out_of_turn(
    queue: np.ndarray, rank: np.ndarray, trades: np.ndarray, unfilled: np.ndarray
) -> np.ndarray:
    """Which orders trade while one of a lower rank in the same queue is unfilled."""
    first_unfilled = np.full(queue.max(initial=0) + 1, np.inf)
    np.minimum.at(first_unfilled, queue[unfilled], rank[unfilled])
    return trades & (rank > first_unfilled[queue])


def welfare_faults(auction: Any, outcome: Outcome, fixed_costs: float = 0) -> Iterator[str]:
    values = np.concatenate([t.buys * t.energy * t.price for t in outcome.trades])
    welfare = values.sum() - fixed_costs
    if not abs(welfare - auction.welfare) <= 1e-2 + 1e-9 * abs(values).sum():
        yield f"The awards give a welfare of {welfare:,.2f}."
