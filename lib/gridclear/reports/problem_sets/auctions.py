"""Problem set 5: market coupling of RTS-GMLC's three areas, and Greek units as block orders."""

from functools import cache
from types import SimpleNamespace

import pandas as pd

from gridclear.blocks import clear_blocks
from gridclear.cases.kinds.commitment import CommitmentCase
from gridclear.reports.problem_sets.cases import available, installed
from gridclear.reports.problem_sets.marking import SHOWN, Part, Quantity, Trial

CASES = ["rts_gmlc", "greek_day"]
BID = 200.0  # what buyers would pay for each MWh
BLOCK_HOURS = {"U2": (8, 24), "U4": (9, 22), "U6": (9, 24), "U7": (7, 22), "U9": (10, 21)}


def _zonal_book(case: CommitmentCase, hour: str, share: float) -> SimpleNamespace:
    """An hour's orders by area, and links that offer `share` of the AC lines between areas."""

    def area(buses: pd.Series) -> pd.Series:
        return buses.str[0].map({"1": "A", "2": "B", "3": "C"})

    units = case.units.assign(
        quantity=available(case, [hour]).iloc[0], zone=area(case.units["bus"])
    )
    sold = units.rename(columns={"energy_cost": "price"}).round({"price": 2})
    sold = sold.groupby(["zone", "price"], as_index=False)["quantity"].sum().query("quantity > 0")
    load = case.load.loc[hour]
    bought = load.groupby(area(load.index.to_series()).rename("zone")).sum()
    bids = bought.rename("quantity").reset_index().assign(side="buy", price=BID)
    orders = pd.concat([bids, sold.assign(side="sell")], ignore_index=True).round(2)
    ends = {f"{end}_zone": area(case.lines[f"{end}_bus"]) for end in ("from", "to")}
    ties = case.lines.assign(**ends).query("from_zone != to_zone")
    links = (share * ties.groupby(list(ends))["capacity"].sum()).reset_index()
    return SimpleNamespace(orders=orders[["side", "zone", "price", "quantity"]], links=links)


def _block_book(case: CommitmentCase, scale: float) -> SimpleNamespace:
    """Five units offer full output for some hours at average cost. The rest offer by the hour."""
    load = scale * case.load.sum(axis=1)
    hourly = case.units.drop(list(BLOCK_HOURS))
    orders = [(hour, "buy", BID, mw) for hour, mw in load.items()]
    orders += [(t, "sell", u.energy_cost, u.p_max) for t in load.index for u in hourly.itertuples()]
    blocks = pd.DataFrame(BLOCK_HOURS, index=["first_hour", "last_hour"]).T.rename_axis("block")
    units = case.units.loc[blocks.index]
    length = blocks["last_hour"] - blocks["first_hour"] + 1
    fixed = (units["no_load_cost"] + units["startup_cost"] / length) / units["p_max"]
    return SimpleNamespace(
        hourly=pd.DataFrame(orders, columns=["hour", "side", "price", "quantity"]),
        blocks=blocks.assign(
            price=(units["energy_cost"] + fixed).round(2), quantity=units["p_max"]
        ),
    )


def tables(rts: CommitmentCase, greek: CommitmentCase) -> SimpleNamespace:
    zonal = _zonal_book(rts, "2020-01-27 18:00", share=0.2)
    return SimpleNamespace(**vars(zonal), **vars(_block_book(greek, 1)))


@cache
def _coupled() -> list[Trial]:
    rts, greek = map(installed, CASES)
    other = _zonal_book(rts, "2020-07-15 17:00", share=0.1)
    trials = []
    for name, book in {SHOWN: tables(rts, greek), "15 July with smaller links": other}.items():
        auction = clear_blocks({"orders": book.orders, "links": book.links})
        expected = {"welfare": auction.welfare, "price": auction.prices.set_index("zone")["price"]}
        trials.append(Trial(name, (book.orders, book.links), expected))
    return trials


@cache
def _with_blocks(side_payments: bool) -> list[Trial]:
    trials = []
    for name, scale in {SHOWN: 1, "a day with 2% more load": 1.02}.items():
        book = _block_book(installed("greek_day"), scale)
        rows = [
            (block.Index, "sell", block.price, hour, block.quantity)
            for block in book.blocks.itertuples()
            for hour in range(block.first_hour, block.last_hour + 1)
        ]
        case = {
            "orders": book.hourly.rename(columns={"hour": "period"}),
            "blocks": pd.DataFrame(rows, columns=["id", "side", "price", "period", "quantity"]),
        }
        auction = clear_blocks(case, side_payments=side_payments)
        expected = {"welfare": auction.welfare, "losses": auction.side_payments}
        trials.append(Trial(name, (book.hourly, book.blocks), expected))
    return trials


ALL_OR_NOTHING = "A block is accepted in all of its hours or in none. Pass `mip_rel_gap=0`."
PARTS = {
    1: Part(
        _coupled,
        [
            Quantity("welfare", 2, "A link carries up to its capacity in either direction."),
            Quantity("price", 2, "It is the dual of the zone's balance, in alphabetical order."),
        ],
    ),
    2: Part(
        lambda: _with_blocks(side_payments=True),
        [
            Quantity("welfare", 2, ALL_OR_NOTHING, atol=1),
            Quantity(
                "losses", 2, "Net each accepted block over its hours. Add only losses.", atol=1
            ),
        ],
    ),
    3: Part(
        lambda: _with_blocks(side_payments=False),
        [
            Quantity(
                "welfare",
                4,
                "Rule out only the combination that has a loss, as its blocks may gain in another.",
                atol=1,
            )
        ],
    ),
}
