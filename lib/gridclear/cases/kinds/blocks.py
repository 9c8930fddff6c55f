"""The tables that tie an order book's periods together: blocks, and conditions on orders."""

import pandas as pd

from gridclear.cases.kinds.grid import lookalike
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source

BLOCKS = Schema(
    "blocks",
    (
        Column("id", "text", required=True),
        Column("side", "text", required=True, choices=("bid", "offer")),
        Column("zone", "text", required=True),
        Column("price", "¤/MWh", required=True),
        Column("period", "period", required=True),
        Column("quantity", "MW", required=True, minimum=0),
        Column("min_ratio", default=1.0, minimum=0, maximum=1),
        Column("parent", "text"),
        Column("exclusive_group", "text"),
    ),
    key=("id", "period"),
)
CONDITIONS = Schema(
    "conditions",
    (Column("id", "text", required=True), Column("fixed_cost", "¤", default=0.0, minimum=0)),
    key=("id",),
)
STATUSES = ("accepted", "rejected", "paradoxically_rejected")
PUBLISHED_BLOCKS = Schema(
    "published_blocks",
    (Column("id", "text", required=True), Column("status", "text", True, choices=STATUSES)),
    key=("id",),
)
OF_THE_WHOLE_BLOCK = ("side", "zone", "price", "min_ratio", "parent", "exclusive_group")


def check_blocks(source: Source, blocks: pd.DataFrame, zones: set[str]) -> None:
    """`zones` are those that orders and links name."""
    first = blocks.drop_duplicates("id")
    first_rows = first.set_index("id").loc[blocks["id"]].set_axis(blocks.index)
    for column in OF_THE_WHOLE_BLOCK:
        here, there = blocks[column], first_rows[column]
        differs = (here != there) & (here.notna() | there.notna())
        message = f"a block has one {column}, and this differs from that of its first row."
        source.reject(BLOCKS, differs, column, message)
    source.refer(BLOCKS, first["parent"], first["id"], "block")
    message = "the parents form a cycle: by way of {value}, this block is its own ancestor."
    source.reject(BLOCKS, first["id"].isin(_in_cycles(first)), "parent", message, first)
    for zone in sorted(set(blocks["zone"]) - zones):
        if meant := lookalike(zone, zones, 0.75):
            message = (
                f"no order or link is in the zone {{value}}. Did you mean {meant!r}? If it is a "
                "zone of its own, give it an order with a quantity of 0."
            )
            source.reject(BLOCKS, first["zone"] == zone, "zone", message, first)


def _in_cycles(blocks: pd.DataFrame) -> set[str]:
    """What is left when blocks without children are taken away, again and again."""
    children = blocks.dropna(subset="parent")
    while not (are_parents := children["id"].isin(children["parent"])).all():
        children = children[are_parents]
    return set(children["id"])
