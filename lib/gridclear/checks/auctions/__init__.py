"""Checks an auction's tables against the rules. It shares no code with the auction."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from gridclear.auctions.block_auction import BlockAuction

MW, PRICE, RATIO = 1e-4, 1e-5, 1e-7
SHOWN = 5


def check_auction(auction: "BlockAuction") -> list[str]:
    """Each way in which the reported awards, flows and prices break a rule. Empty if none.

    It checks that the outcome is allowed, and that its welfare is as reported; not that it is best.
    """
    case, accepted = auction.case, auction.awards["accepted"]
    prices = auction.prices.set_index(["period", "zone"])["price"]
    ratio = auction.blocks.set_index("id")["ratio"]
    orders = _valued(auction, prices, case.orders.assign(accepted=accepted))
    shares = case.blocks["id"].map(ratio).astype(float) * case.blocks["quantity"]
    blocks = _valued(auction, prices, case.blocks.assign(accepted=shares))
    if orders["margin"].isna().any() or blocks["margin"].isna().any():
        return ["Some order or block has no price."]
    if accepted.isna().any() or shares.isna().any():
        return ["Some order or block has no award."]
    orders["condition"] = orders.get("condition", np.nan)
    conditions = auction.conditions.set_index("id")["ratio"]
    fixed = case.conditions.set_index("id")["fixed_cost"] * conditions
    floor, cap = case.price_limits
    problems = [
        *_each(~prices.between(floor, cap), "The price of {} is beyond the floor or the cap."),
        *_network(auction, prices, pd.concat([orders, blocks])),
        *_orders(orders, conditions),
        *_ties(orders, conditions),
        *_blocks(blocks, ratio),
        *_losses(auction, orders, blocks, fixed),
    ]
    worth = sum((t["bought"] * t["hours"] * t["price"]).sum() for t in (orders, blocks))
    if not np.isclose(worth - fixed.sum(), auction.welfare, rtol=1e-9, atol=1e-2):
        problems.append(f"The awards give a welfare of {worth - fixed.sum():,.2f}.")
    return problems


def _valued(auction: "BlockAuction", prices: pd.Series, rows: pd.DataFrame) -> pd.DataFrame:
    """With the `margin` for each MWh at the zone's price, and the MW `bought` (less sold)."""
    buys = np.where(rows["side"] == "bid", 1, -1)
    faced = prices.reindex(pd.MultiIndex.from_frame(rows[["period", "zone"]])).to_numpy()
    hours = auction.case.period_hours.reindex(rows["period"]).to_numpy()
    rows = rows.assign(margin=buys * (rows["price"] - faced), bought=buys * rows["accepted"])
    return rows.assign(hours=hours, gain=rows["margin"] * rows["accepted"] * hours)


def _each(broken: pd.Series, message: str) -> Iterator[str]:
    for label in broken.index[broken.to_numpy(bool)][:SHOWN]:
        yield message.format(", ".join(map(str, label)) if isinstance(label, tuple) else label)


def _network(auction: "BlockAuction", prices: pd.Series, trades: pd.DataFrame) -> Iterator[str]:
    if auction.case.links.empty:
        spread = prices.groupby("period").max() - prices.groupby("period").min()
        yield from _each(spread > PRICE, "Prices differ in period {}, though energy moves freely.")
        left = trades.groupby("period")["bought"].sum()
        yield from _each(left.abs() > MW, "Period {} does not balance.")
        return
    key = ["period", "from_zone", "to_zone", "capacity", "reverse_capacity"]
    stated = auction.case.links[auction.case.links["period"].isin(trades["period"])]
    flows = auction.flows.sort_values(key, ignore_index=True)
    if not flows[key].equals(stated.sort_values(key, ignore_index=True)[key]):
        yield "The flows are not those of the case's links."
    ends = [
        pd.DataFrame({"period": flows["period"], "zone": flows[end], "bought": way * flows["flow"]})
        for end, way in (("from_zone", 1), ("to_zone", -1))
    ]
    left = pd.concat([trades, *ends]).groupby(["period", "zone"])["bought"].sum()
    yield from _each(left.abs() > MW, "{} does not balance.")
    start, end = (prices[pd.MultiIndex.from_frame(e[["period", "zone"]])].to_numpy() for e in ends)
    flows = flows.set_index(key[:3])
    ahead, back = flows["capacity"] - flows["flow"], flows["reverse_capacity"] + flows["flow"]
    yield from _each(~(ahead >= -MW) | (back < -MW), "The link {} is over its limit.")
    idle = ((ahead > MW) & (end > start + PRICE)) | ((back > MW) & (start > end + PRICE))
    yield from _each(idle, "The link {} has room towards the higher price.")


def _is_in(orders: pd.DataFrame, conditions: pd.Series) -> pd.Series:
    """An order with a minimum and no condition is in if it trades."""
    alone = (orders["min_quantity"] == 0) | (orders["accepted"] > MW)
    return alone.where(orders["condition"].isna(), orders["condition"].map(conditions) == 1)


def _orders(orders: pd.DataFrame, conditions: pd.Series) -> Iterator[str]:
    yield from _each(~conditions.isin([0, 1]), "The condition {} is neither in nor out.")
    orders = orders.set_index(["period", "id"])
    is_in = _is_in(orders, conditions).astype(bool)
    accepted, margin = orders["accepted"], orders["margin"]
    above, below = accepted - is_in * orders["min_quantity"], is_in * orders["quantity"] - accepted
    yield from _each((above < -MW) | (below < -MW), "The order {} is outside its quantities.")
    yield from _each((margin > PRICE) & (below > MW), "The order {} would gain, but is not filled.")
    yield from _each((margin < -PRICE) & (above > MW), "The order {} trades at a loss.")


def _ties(orders: pd.DataFrame, conditions: pd.Series) -> Iterator[str]:
    """Within a zone, what is above the minimums goes by priority and then pro rata."""
    room = orders["quantity"] - orders["min_quantity"]
    orders = orders.assign(share=(orders["accepted"] - orders["min_quantity"]) / room)
    tied = orders[(orders["margin"].abs() <= PRICE) & (room > MW)]
    tied = tied[_is_in(tied, conditions).astype(bool)].fillna({"priority": np.inf})
    level = ["period", "zone", "side", "price"]
    shares = tied.groupby([*level, "priority"])["share"].agg(["min", "max"])
    yield from _each(shares["max"] - shares["min"] > MW, "The orders at {} do not share pro rata.")
    worst_before = shares["min"].groupby(level).cummin().groupby(level).shift()
    jumped = (shares["max"] > MW) & (worst_before < 1 - MW)
    yield from _each(jumped, "The orders at {} trade before their turn.")


def _blocks(rows: pd.DataFrame, ratio: pd.Series) -> Iterator[str]:
    energy = rows["quantity"] * rows["hours"]
    blocks = rows.drop_duplicates("id").set_index("id").assign(ratio=ratio)
    margin = (energy * rows["margin"]).groupby(rows["id"]).sum() / energy.groupby(rows["id"]).sum()
    ratio, least, margin = blocks["ratio"], blocks["min_ratio"], margin.reindex(blocks.index)
    allowed = (ratio == 0) | ratio.between(least - RATIO, 1 + RATIO)
    yield from _each(~allowed, "The block {} has a ratio that it does not allow.")
    parents = blocks["parent"].map(ratio).astype(float)
    yield from _each(ratio > parents + RATIO, "The block {} has a higher ratio than its parent.")
    groups = ratio.groupby(blocks["exclusive_group"]).sum()
    yield from _each(groups > 1 + RATIO, "The ratios of the group {} add up to more than 1.")
    at_parent = ratio >= parents - RATIO
    held_down = at_parent | (blocks["exclusive_group"].map(groups).astype(float) >= 1 - RATIO)
    held_up = blocks.index.isin(blocks.loc[at_parent, "parent"])
    eager = (margin > PRICE) & (ratio > 0) & (ratio < 1 - RATIO) & ~held_down
    yield from _each(eager, "The block {} would gain from a higher ratio.")
    loath = (margin < -PRICE) & (ratio > least + RATIO) & ~held_up
    yield from _each(loath, "The block {} would gain from a lower ratio.")


def _losses(
    auction: "BlockAuction", orders: pd.DataFrame, blocks: pd.DataFrame, fixed: pd.Series
) -> Iterator[str]:
    """Nothing accepted loses money, once any side payment is counted."""

    def with_payments(gains: pd.Series, table: pd.DataFrame) -> pd.Series:
        if auction.side_payments is None:
            return gains
        return gains.add(table.set_index("id")["side_payment"], fill_value=0)

    def lenient(rows: pd.DataFrame) -> pd.Series:
        return rows["gain"] + PRICE * (rows["accepted"] * rows["hours"] + 1)

    gains = lenient(orders).groupby(orders["condition"]).sum().sub(fixed, fill_value=0)
    yield from _each(with_payments(gains, auction.conditions) < 0, "The condition {} loses money.")
    if auction.side_payments is None:
        alone = orders[orders["condition"].isna()].set_index(["period", "id"])
        yield from _each(lenient(alone) < 0, "The order {} loses money.")
    own = with_payments(lenient(blocks).groupby(blocks["id"]).sum(), auction.blocks)
    parent = dict(zip(blocks["id"], blocks["parent"], strict=True))
    family = dict.fromkeys(parent, 0.0)
    for block, gain in own.items():
        while block in family:
            family[block] += gain
            block = parent[block]
    yield from _each(pd.Series(family) < 0, "The block {} loses money, with its descendants.")
