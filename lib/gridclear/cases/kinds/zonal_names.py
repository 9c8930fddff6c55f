"""The names in an order book: that none is spelt two ways, and that links reach the zones meant."""

import re
import unicodedata
from collections.abc import Collection, Iterable

import pandas as pd

from gridclear.cases.kinds.zonal_links import LINKS
from gridclear.cases.tables.schema import Schema
from gridclear.cases.tables.source import Source
from gridclear.errors import nearest

# How the notes on links begin. They are written afresh when a changed case is read again.
LINK_NOTES = ("There are no links", "No link reaches")
# What tells `NO3` from `NO4`, and `Zone A` from `Zone B`.
_LABEL = re.compile(r"[1-9]\d*|(?<![^\W_])[^\W\d_]$")


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", name)).casefold().rstrip(".")


def refuse_two_spellings(source: Source, schema: Schema, names: pd.Series) -> None:
    """`north` beside `North` would be a zone, a group or a block of its own."""
    first_spelling: dict[str, str] = {}
    for row, name in names.dropna().drop_duplicates().items():
        if (first := first_spelling.setdefault(_plain(name), name)) != name:
            message = f"{name!r} is spelt {first!r} in an earlier row. Use one spelling."
            source.reject(schema, pd.Series(True, [row]), str(names.name), message)


def misspelling_of(name: str, others: Iterable[str], cutoff: float = 0.75) -> str | None:
    """The name that this one may be a slip for, among those with the same numbers and letter."""
    its = _LABEL.findall(name.casefold())
    return nearest(
        name, (other for other in others if _LABEL.findall(other.casefold()) == its), cutoff
    )


def check_zones(
    source: Source,
    tables: dict[Schema, pd.Series],
    links: pd.DataFrame,
    known: Collection[str],
) -> None:
    """A zone may lack links or orders, unless that looks like a slip in its name.

    `tables` has the zones of each table that trades. The `known` zones have passed before.
    """
    start, end = links["from_zone"], links["to_zone"]
    linked, trading = {*start, *end}, {zone for zones in tables.values() for zone in zones.unique()}
    if not linked:
        if len(trading) > 1:
            source.note("There are no links, so energy moves freely between the zones.")
        return
    empty, stranded = sorted(linked - trading), sorted(trading - linked)
    for zone in (zone for zone in empty if zone not in known):
        neighbours = {*end[start == zone], *start[end == zone]}
        if meant := _meant_for(zone, sorted(trading - neighbours), stranded, len(neighbours) == 1):
            message = (
                f"no order is in the zone {zone!r}. Did you mean {meant!r}? If it is a zone of its "
                "own, give it an order with a quantity of 0."
            )
            for column in ("from_zone", "to_zone"):
                source.reject(LINKS, links[column] == zone, column, message)
    for zone in stranded:
        source.note(f"No link reaches the zone {zone!r}, so it trades alone.")
        # A zone with links and no orders may be this one under another name.
        renamed = (e for e in empty if e in known or _LABEL.sub("", e) != _LABEL.sub("", zone))
        meant = misspelling_of(zone, sorted(linked)) or nearest(zone, renamed, 0)
        if meant and zone not in known:
            message = (
                f"no link reaches the zone {zone!r}. Did you mean {meant!r}? If it trades alone, "
                "give it a link with a capacity of 0."
            )
            for schema, zones in tables.items():
                source.reject(schema, zones.drop_duplicates() == zone, "zone", message)


def _meant_for(zone: str, trading: list[str], stranded: list[str], dead_end: bool) -> str | None:
    """The trading zone that a name in links misspells, where there is good evidence of one.

    Real names can be alike, as SUD and CSUD are. So likeness counts only beside another sign:
    no link reaches the trading zone, or the name is a dead end, whose link can carry nothing.
    """
    for other in trading:
        if _plain(other) == _plain(zone):
            return other
    meant = misspelling_of(zone, stranded, 0.6)
    if meant or not dead_end:
        return meant
    swapped = (other for other in trading if sorted(_plain(other)) == sorted(_plain(zone)))
    return misspelling_of(zone, swapped, 0.6) or misspelling_of(zone, trading, 0.8)
