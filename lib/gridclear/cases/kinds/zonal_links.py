"""The links between an order book's zones."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from gridclear.cases.kinds.auction_periods import rows_with_orders
from gridclear.cases.kinds.grid import lookalike
from gridclear.cases.tables.schema import Column, Schema
from gridclear.cases.tables.source import Source
from gridclear.cases.tables.table import plain_header

LINKS = Schema(
    "links",
    (
        Column("period", "period"),
        Column("from_zone", "text", required=True),
        Column("to_zone", "text", required=True),
        Column("capacity", "MW", default=np.inf, minimum=0),
        Column("reverse_capacity", "MW", minimum=0, unlimited=True),
    ),
)


class LinkNote(str):
    """A note on how the zones are joined. It is made afresh when a changed case is read again."""


def check_zones(
    source: Source, trading: set[str], links: pd.DataFrame, known: Collection[str]
) -> None:
    """Energy may pass through a zone with no orders, unless its name looks like a mistake.

    The `known` zones have passed this check before.
    """
    start, end = links["from_zone"], links["to_zone"]
    linked = {*start, *end}
    if not linked:
        if len(trading) > 1:
            source.note(LinkNote("There are no links, so energy moves freely between the zones."))
        return
    for zone in sorted(trading - linked):
        source.note(LinkNote(f"No link reaches the zone {zone!r}, so it trades alone."))
    for zone in sorted(linked - trading):
        neighbours = {*end[start == zone], *start[end == zone]}
        meant = _meant_for(zone, sorted(trading - neighbours), linked, len(neighbours) == 1)
        if meant is None or zone in known:
            source.note(LinkNote(f"The zone {zone!r} has links but no orders."))
            continue
        message = (
            f"no order is in the zone {zone!r}. Did you mean {meant!r}? If it is a zone of its "
            "own, give it an order with a quantity of 0."
        )
        for column in ("from_zone", "to_zone"):
            source.reject(LINKS, links[column] == zone, column, message)


def _meant_for(zone: str, trading: list[str], linked: set[str], dead_end: bool) -> str | None:
    """The trading zone that a name in links misspells, where there is good evidence of one.

    Real names can be alike, as SUD and CSUD are. So likeness counts only beside another sign:
    no link reaches the trading zone, or the name is a dead end, whose link can carry nothing.
    """
    name = plain_header(zone)
    for other in trading:
        if plain_header(other) == name:
            return other
    stranded = lookalike(zone, (other for other in trading if other not in linked), 0.6)
    if stranded or not dead_end:
        return stranded
    # Letters swapped, dropped or added. One changed letter is how Zone A differs from Zone B.
    swapped = (other for other in trading if sorted(plain_header(other)) == sorted(name))
    resized = (other for other in trading if len(other) != len(zone))
    return lookalike(zone, swapped, 0.6) or lookalike(zone, resized, 0.85)


def check_links(source: Source, links: pd.DataFrame, periods: pd.Index) -> pd.DataFrame:
    """Links with both limits, and a row for each period."""
    if links.empty:
        return links.astype({"period": periods.dtype})
    start, end = links["from_zone"], links["to_zone"]
    source.reject(LINKS, start == end, "to_zone", "the link's ends are one zone.")
    if not source.has_column(LINKS, "capacity"):
        source.problems.append(f"{source.file(LINKS)}: the column capacity is missing.")
    pair = pd.Series(list(map(frozenset, zip(start, end, strict=True))), links.index)
    always = links["period"].isna()
    message = "another row joins these zones in every period. Give each row its period."
    source.reject(LINKS, ~always & pair.isin(set(pair[always])), "period", message)
    parallel = links.assign(pair=pair).duplicated(["period", "pair"])
    for zones in pair[parallel].unique():
        note = (
            "Several rows join {!r} and {!r}: they are parallel links, whose limits add up. For "
            "one link with two limits, use one row with reverse_capacity."
        )
        source.note(LinkNote(note.format(*sorted(zones))))
    links = links.assign(reverse_capacity=links["reverse_capacity"].fillna(links["capacity"]))
    dated = links[~always]
    if len(dated) and not dated["period"].astype(object).isin(set(periods)).any():
        message = "no order has the period {value}, or that of any other row here."
        source.reject(LINKS, dated["period"].head(1).notna(), "period", message, dated)
    dated = rows_with_orders(source, LINKS, dated, periods)
    repeated = periods.to_frame(index=False).merge(links[always].drop(columns="period"), "cross")
    links = pd.concat([dated, repeated], ignore_index=True)
    for period in periods.difference(links["period"]):
        source.note(LinkNote(f"Period {period} has no links, so each zone trades alone in it."))
    return links
