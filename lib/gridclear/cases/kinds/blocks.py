"""The tables that tie an order book's periods together: blocks, and conditions on orders."""

import pandas as pd

from gridclear.cases.kinds.auction_rows import rows_by_period
from gridclear.cases.kinds.slips import misspelling_of, refuse_two_spellings
from gridclear.cases.kinds.zonal_case import SIDE, ZONE
from gridclear.cases.tables.clock import HOUR
from gridclear.cases.tables.schema import PERIOD, PRICE, QUANTITY, Column, Schema
from gridclear.cases.tables.source import Source

BLOCKS = Schema(
    "blocks",
    (
        Column("id", "text", required=True, aliases=("block", "block_id")),
        *(SIDE, ZONE, PRICE),
        PERIOD,
        QUANTITY,
        Column(
            "min_ratio",
            default=1.0,
            minimum=0,
            maximum=1,
            aliases=("minimum_acceptance_ratio", "mar"),
        ),
        Column("parent", "text"),
        Column("exclusive_group", "text"),
        Column("loop", "text", aliases=("loop_id",)),
    ),
    by="id",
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
OF_THE_WHOLE_BLOCK = ("side", "zone", "price", "min_ratio", "parent", "exclusive_group", "loop")


def check_blocks(source: Source, blocks: pd.DataFrame, zones: set[str]) -> None:
    """`zones` are those that orders and links name."""
    if blocks.empty:
        return
    source.refuse_repeats(BLOCKS, blocks, "id", "period")
    for column in ("id", "exclusive_group", "loop"):
        refuse_two_spellings(source, BLOCKS, blocks[column])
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
    _refuse_misspelt_groups(source, first["exclusive_group"].dropna())
    _check_loops(source, blocks)
    for zone in sorted(set(blocks["zone"]) - zones):
        if meant := misspelling_of(zone, sorted(zones)):
            message = (
                f"no order or link is in the zone {{value}}. Did you mean {meant!r}? If it is a "
                "zone of its own, give it an order with a quantity of 0."
            )
            source.reject(BLOCKS, first["zone"] == zone, "zone", message, first)


def blocks_by_period(source: Source, blocks: pd.DataFrame, hours: pd.Series) -> pd.DataFrame:
    """A block may skip periods, so a gap between its rows makes none of them longer than an hour.

    Where periods are shorter, the rows keep their `minutes`, to be read back as they are.
    """
    short = hours.min() < 1
    if BLOCKS.name in (lengths := source.clock.lengths) and not short:
        lengths[BLOCKS.name] = lengths[BLOCKS.name].fillna(hours.min() * HOUR)
    blocks = rows_by_period(source, BLOCKS, blocks, hours, strict=True)
    if short and len(blocks) and blocks["period"].dtype.kind == "M":
        return blocks.assign(minutes=60 * blocks["period"].map(hours))
    return blocks


def _check_loops(source: Source, blocks: pd.DataFrame) -> None:
    """A loop is cleared as one block, which buys in some places and sells in others."""
    first = blocks.drop_duplicates("id")
    looped, reject = first.dropna(subset="loop"), source.rules(BLOCKS, blocks)
    reject(~looped["loop"].duplicated(keep=False), "loop", "no other block is in the loop {value}.")
    related = first["parent"].notna() & first["loop"].notna() | first["parent"].isin(looped["id"])
    reject(related, "parent", "a block in a loop can have no parent and no child.")
    groups = looped["exclusive_group"].fillna("")
    differs = groups != groups.groupby(looped["loop"]).transform("first")
    reject(differs, "exclusive_group", "a loop's blocks are all in one group, or in none.")
    sides = blocks.dropna(subset="loop").groupby(["loop", "zone", "period"])["side"]
    reject(sides.transform("nunique") > 1, "period", "this loop buys and sells here at once.")


def _refuse_misspelt_groups(source: Source, groups: pd.Series) -> None:
    """A group of one block excludes nothing, so it may be a misspelling of another."""
    for _, alike in groups.groupby(groups.str.replace(r"\D", "", regex=True)):
        for row, group in alike.drop_duplicates(keep=False).items():
            if meant := misspelling_of(group, alike[alike != group].unique(), 0.85):
                message = (
                    f"no other block is in the group {group!r}. Did you mean {meant!r}? If the "
                    "block excludes no other, leave this blank."
                )
                source.reject(BLOCKS, pd.Series(True, [row]), "exclusive_group", message)


def _in_cycles(blocks: pd.DataFrame) -> set[str]:
    """What is left when blocks without children are taken away, again and again."""
    children = blocks.dropna(subset="parent")
    while not (are_parents := children["id"].isin(children["parent"])).all():
        children = children[are_parents]
    return set(children["id"])
